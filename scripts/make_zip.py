"""Builds the ZIP that QGIS installs. Usage: make_zip.py [FOLDER]. Needs only Python itself."""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FILES = ("__init__.py", "plugin.py", "metadata.txt", "LICENSE", "README.md")
FOLDERS = ("algorithms", "core", "ui", "icons", "docs")


def plugin_files() -> list[Path]:
    found = [Path(name) for name in FILES]
    for folder in FOLDERS:
        paths = (path.relative_to(ROOT) for path in (ROOT / folder).rglob("*") if path.is_file())
        found += [p for p in paths if not any(n[0] == "." or n == "__pycache__" for n in p.parts)]
    return sorted(found)


def make_zip(folder: Path) -> Path:
    """The same source always gives the same bytes."""
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"isogal-{metadata['general']['version']}.zip"
    partial = target.with_suffix(".part")
    with zipfile.ZipFile(partial, "w") as archive:
        for path in plugin_files():
            entry = zipfile.ZipInfo(f"isogal/{path.as_posix()}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, (ROOT / path).read_bytes(), zipfile.ZIP_DEFLATED)
    partial.replace(target)
    return target


if __name__ == "__main__":
    print(make_zip(Path(sys.argv[1] if len(sys.argv) > 1 else "dist")))

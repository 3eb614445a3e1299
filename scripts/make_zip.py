"""Builds the ZIP that QGIS installs. Needs only Python itself."""

from __future__ import annotations

import argparse
import configparser
import re
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FILES = ("__init__.py", "plugin.py", "metadata.txt", "LICENSE", "README.md")
FOLDERS = ("algorithms", "core", "ui", "icons", "docs")
OWNER = ("email", "repository", "tracker", "homepage")  # which the plugin repository requires


def plugin_files() -> list[Path]:
    found = [Path(name) for name in FILES]
    for folder in FOLDERS:
        paths = (path.relative_to(ROOT) for path in (ROOT / folder).rglob("*") if path.is_file())
        found += [p for p in paths if not any(n[0] == "." or n == "__pycache__" for n in p.parts)]
    return sorted(found)


def with_owner(metadata: str, owner: dict[str, str]) -> str:
    """The text of metadata.txt with these entries set."""
    for key, value in owner.items():
        metadata = re.sub(rf"^{key}=.*\n", "", metadata, flags=re.MULTILINE)
        metadata += f"{key}={value.replace('%', '%%')}\n"
    return metadata


def make_zip(folder: Path, owner: dict[str, str] | None = None) -> Path:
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
            data = (ROOT / path).read_bytes()
            if path.name == "metadata.txt" and owner:
                data = with_owner(data.decode().replace("\r", ""), owner).encode()
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    partial.replace(target)
    return target


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default="dist", type=Path)
    for key in OWNER:
        parser.add_argument(f"--{key}", default="", help="for publishing; goes into metadata.txt")
    options = vars(parser.parse_args())
    owner = {key: options[key].strip() for key in OWNER if options[key].strip()}
    for key, value in owner.items():
        if not re.fullmatch(r"[^@\s]+@[^@\s]+" if key == "email" else r"https?://\S+", value):
            parser.error(f"{value!r} is no {'e-mail' if key == 'email' else 'web'} address")
    print(make_zip(options["folder"], owner))


if __name__ == "__main__":
    main()

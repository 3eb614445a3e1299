"""Writing files whole or not at all, and the user's cache folder."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..feedback import InputError


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path to write. On success it, and any sidecars, move to `path`."""
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".isogal-", dir=target.parent) as folder:
            scratch = Path(folder, target.name)
            yield scratch
            sidecars = [file for file in Path(folder).iterdir() if file != scratch]
            # GDAL's statistics of the file that is being replaced would pass for the new one's.
            Path(f"{target}.aux.xml").unlink(missing_ok=True)
            for file in [scratch, *sidecars]:
                os.replace(file, target.parent / file.name)
    except OSError as error:
        raise InputError(
            f"{target} cannot be written ({error.strerror or error}). Close any program or layer "
            "that has it open, or choose another folder."
        ) from error


def cache_folder() -> Path:
    """A per-user folder outside the plugin, which may be read-only. ISOGAL_CACHE overrides it."""
    if chosen := os.environ.get("ISOGAL_CACHE"):
        return Path(chosen)
    if sys.platform == "win32":
        base = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
    elif sys.platform == "darwin":
        base = "~/Library/Caches"
    else:
        base = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(base), "isogal")

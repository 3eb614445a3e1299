"""Writing files whole or not at all, and the user's cache folder."""

from __future__ import annotations

import os
import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ..feedback import InputError

INCOMPLETE = "it came out incomplete"  # the cause, where an output fails its check


@contextmanager
def writing(target: str | Path) -> Iterator[None]:
    """Turns the system's errors into one that names the file and the remedy."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{target} cannot be written ({error.strerror or error}). Close any program or layer "
            "that has it open, check that the disk has room, or choose another folder."
        ) from error


def check_writable(target: Path, companions: Iterable[Path] = ()) -> None:
    """Fail now, and not after the work, if these files could not be replaced."""
    with writing(target):
        _new_folder(next(folder for folder in target.absolute().parents if folder.exists())).rmdir()
    for file in filter(Path.exists, (target, *companions)):
        with writing(file):
            if file.is_dir() or not os.access(file, os.W_OK):
                raise PermissionError(0, "it is a folder" if file.is_dir() else "it is read-only")
            os.replace(file, file)  # nothing, but Windows refuses it for a file that is in use


def _new_folder(parent: Path) -> Path:
    """Not `tempfile`'s: on Windows that retries almost for ever where writing is denied, and
    makes a folder whose files only their owner can read, wherever they are moved."""
    folder = parent / f".isogal-{uuid.uuid4().hex[:8]}"
    os.mkdir(folder)
    return folder


@dataclass(frozen=True)
class _Staged:
    target: Path
    folder: Path
    outdated: tuple[Path, ...]


class Replacement:
    """Files that are written beside their places, and then take those places all or none."""

    def __init__(self) -> None:
        self._staged: list[_Staged] = []
        self._folders: list[Path] = []

    def stage(self, target: Path, outdated: Iterable[Path] = ()) -> Path:
        """The file to write for `target`. Sidecars written beside it go with it.

        `outdated` are companions of the old file that would pass for the new one's.
        """
        folder = self.workspace(target)
        self._staged.append(_Staged(target, folder, (Path(f"{target}.aux.xml"), *outdated)))
        return folder / target.name

    def workspace(self, target: Path) -> Path:
        """An empty folder on the target's disk, which `discard` removes."""
        with writing(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            self._folders.append(_new_folder(target.parent))
        return self._folders[-1]

    def changes(self) -> Iterator[tuple[Path, Path | None, Path]]:
        """Each file that will change, the one that replaces it or None, and its output."""
        for staged in self._staged:
            main = staged.folder / staged.target.name
            new = [*(file for file in sorted(staged.folder.iterdir()) if file != main), main]
            places = {staged.target.with_name(file.name): file for file in new}
            for file in staged.outdated:
                if file not in places and file.exists():
                    yield file, None, staged.target
            for place, file in places.items():
                yield place, file, staged.target

    @contextmanager
    def in_place(self) -> Iterator[None]:
        """Move the files. If that or the block fails, the earlier ones are put back."""
        changes, done = list(self.changes()), []
        for place, new, _ in changes:
            if new is not None:
                with writing(place), new.open("r+b") as file:
                    os.fsync(file.fileno())  # some disks report that they are full only now
        try:
            for place, new, _ in changes:
                with writing(place):
                    done.append((place, self._set_aside(place, keep=new is not None)))
                    if new is not None:
                        os.replace(new, place)
            yield
        except BaseException:
            for place, earlier in reversed(done):
                self._put_back(place, earlier)
            raise

    def _set_aside(self, place: Path, keep: bool) -> Path | None:
        """With `keep`, by a second link where the disk has those: a kill then leaves no gap."""
        if not place.exists():
            return None
        earlier = self.workspace(place) / place.name
        if keep:
            with suppress(OSError):
                os.link(place, earlier)
                return earlier
        os.replace(place, earlier)
        return earlier

    def _put_back(self, place: Path, earlier: Path | None) -> None:
        try:
            if earlier is None:
                place.unlink(missing_ok=True)
            elif not (place.exists() and place.samefile(earlier)):
                os.replace(earlier, place)
        except OSError:
            if earlier is not None:  # it is the only copy
                self._folders.remove(earlier.parent)

    def discard(self) -> None:
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)
        self._staged.clear()
        self._folders.clear()


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path to write. On success it, and any sidecars, move to `path`."""
    replacement = Replacement()
    try:
        with writing(path):
            yield replacement.stage(Path(path))
        with replacement.in_place():
            pass
    finally:
        replacement.discard()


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

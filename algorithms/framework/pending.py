"""The outputs of a run, which are put in place together when it has ended well."""

from __future__ import annotations

import filecmp
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ...core.runtime.files import Replacement
from .destinations import Place, companions, refuse_foreign_sidecar
from .geopackage import GeoPackageChanges

_running = threading.local()


class Pending:
    """A run that fails or is cancelled leaves earlier files and tables as they were."""

    def __init__(self) -> None:
        self._files = Replacement()
        self._geopackages: dict[Path, GeoPackageChanges] = {}
        self.inputs: list[Place] = []  # which no sidecar may replace
        self.writes: list[Callable[[], object]] = []  # to databases, which have no scratch copy
        self.handed_on: list[Any] = []  # what one step of a model gives the next
        self.styled: list[Path] = []  # the outputs that have style files
        self.on_map: list[Any] = []  # the loaded results, for their order

    @staticmethod
    def of_model() -> Pending | None:
        """That of the bundled model which is running on this thread."""
        return getattr(_running, "model", None)

    def scratch(self, path: str) -> Path:
        """The file to write in place of `path`."""
        return self._files.stage(Path(path), companions(Path(path)))

    def workspace(self, path: str) -> Path:
        """A folder beside `path`, for files that are not outputs themselves."""
        return self._files.workspace(Path(path))

    def geopackage(self, path: str) -> GeoPackageChanges:
        """The changes to a GeoPackage whose other tables are to stay."""
        file = Path(path).resolve()
        if file not in self._geopackages:
            new = None if file.exists() and file.stat().st_size else self.scratch(path)
            self._geopackages[file] = GeoPackageChanges(file, new)
        return self._geopackages[file]

    @contextmanager
    def kept_on_success(self, model: bool = False) -> Iterator[None]:
        """A model's steps join its run, and so their outputs wait for the last step."""
        if self is self.of_model():
            yield
            return
        try:
            try:
                _running.model = self if model else None
                yield
            finally:
                _running.model = None
                for result in self.handed_on:
                    result.close()
            self._put_in_place()
        finally:
            self._files.discard()
            self.writes.clear()  # they refer to the job, and would keep its input files open

    def _put_in_place(self) -> None:
        """What can be undone comes first: tables are filled, files move, and tables commit."""
        with ExitStack() as transactions:
            commits = [
                transactions.enter_context(changes.applied())
                for _, changes in sorted(self._geopackages.items())
            ]
            for place, new, output in self._files.changes():
                if place != output and not (new and _same_bytes(place, new)):
                    refuse_foreign_sidecar(place, output, self.inputs)
            with self._files.in_place():
                for write in (*self.writes, *commits):
                    write()


def _same_bytes(one: Path, other: Path) -> bool:
    return one.exists() and filecmp.cmp(one, other, shallow=False)

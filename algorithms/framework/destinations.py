"""Where outputs go: never onto an input or each other, and only once the whole run has worked."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import ogr
from qgis.core import QgsDataSourceUri, QgsProviderRegistry

from ...core.feedback import InputError
from ...core.runtime.files import whole_file

_SHAPEFILE_PARTS = (".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx")


@dataclass(frozen=True)
class Place:
    """A file, or one table in it."""

    path: str
    table: str | None = None

    @classmethod
    def of_layer(cls, layer: Any) -> Place:
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        path, table = parts.get("path") or "", parts.get("layerName") or None
        if table is None and layer.providerType() == "ogr" and path.lower().endswith(".gpkg"):
            with suppress(RuntimeError, AttributeError):
                container = ogr.Open(path)
                table = container.GetLayer(int(parts.get("layerId") or 0)).GetName()
        return cls(path, table or layer.name())

    @classmethod
    def of_target(cls, target: str) -> Place | None:
        """None for a temporary output, and for one on a server."""
        if target.startswith("ogr:"):
            uri = QgsDataSourceUri(target[4:])
            if uri.database():
                return cls(uri.database(), uri.table() or None)
            target = target[4:]
        if target in ("", "TEMPORARY_OUTPUT") or re.match(r"\w{3,}:", target):
            return None
        return cls(target.partition("|")[0])

    def overlaps(self, other: Place) -> bool:
        if self.table and other.table and self.table.lower() != other.table.lower():
            return False
        if os.path.exists(self.path) and os.path.exists(other.path):
            return os.path.samefile(self.path, other.path)
        one, two = (os.path.normcase(os.path.realpath(place.path)) for place in (self, other))
        return one == two


def refuse_overlaps(inputs: Sequence[Place], outputs: Mapping[str, Place]) -> None:
    """`outputs` are by their labels."""
    earlier: dict[str, Place] = {}
    for label, place in outputs.items():
        for source in inputs:
            if place.overlaps(source):
                remedy = ', or "Save to GeoPackage" with a new layer name'
                raise InputError(
                    f'"{label}" would overwrite the input {source.path}. Choose another file name'
                    f"{remedy if source.path.lower().endswith('.gpkg') else ''}."
                )
        for other, taken in earlier.items():
            if place.overlaps(taken):
                raise InputError(
                    f'"{other}" and "{label}" would both be saved as {place.path}. Give each a '
                    "name of its own."
                )
        earlier[label] = place


class Pending:
    """The outputs of a run. A run that fails or is cancelled leaves earlier files as they were."""

    def __init__(self) -> None:
        self._files = ExitStack()
        self.writes: list[Callable[[], None]] = []  # to databases, which have no scratch copy
        self.finishes: list[Callable[[], None]] = []  # once everything is in place

    def scratch(self, path: str) -> Path:
        """The file to write in place of `path`."""
        return self._files.enter_context(_replacing(Path(path)))

    @contextmanager
    def kept_on_success(self) -> Iterator[None]:
        try:
            with self._files:
                yield
                for write in self.writes:
                    write()
            for finish in self.finishes:
                finish()
        finally:  # they refer to the job, and would keep its input files open
            self.writes.clear()
            self.finishes.clear()


@contextmanager
def _replacing(target: Path) -> Iterator[Path]:
    """Indexes, overviews and journals of the file that is replaced would pass for the new one's."""
    stale = [Path(f"{target}{ending}") for ending in (".ovr", ".msk", "-wal", "-shm")]
    if target.suffix == ".shp":
        stale += map(target.with_suffix, _SHAPEFILE_PARTS)
    with whole_file(target) as scratch:
        yield scratch
        stale = [file for file in stale if not scratch.with_name(file.name).exists()]
    for file in stale:
        with suppress(OSError):
            file.unlink()

"""Where outputs go: never onto an input, another file's sidecar, or each other."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr
from qgis.core import QgsDataSourceUri, QgsProviderRegistry

from ...core.feedback import InputError
from .gdal_errors import quiet_gdal

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx")
_SIDECAR_OWNERS = {  # sidecars that files of several formats name alike
    **dict.fromkeys(_SHAPEFILE_PARTS, (".shp",)),
    ".prj": (".shp", ".asc", ".bil", ".flt", ".sdat", ".dfn"),
    ".hdr": (".bil", ".flt", ".bsq", ".dat"),
}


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

    @property
    def is_geopackage(self) -> bool:
        return self.path.lower().endswith(".gpkg")

    @property
    def can_be_staged(self) -> bool:
        """Whether it can be written aside first: a file on disk, or a GeoPackage's table."""
        return not self.path.startswith("/vsi") and (self.table is None or self.is_geopackage)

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
                    f"{remedy if source.is_geopackage else ''}."
                )
        for other, taken in earlier.items():
            if place.overlaps(taken):
                raise InputError(
                    f'"{other}" and "{label}" would both be saved as {place.path}. Give each a '
                    "name of its own."
                )
        earlier[label] = place


def refuse_foreign_sidecar(file: Path, output: Path, inputs: Sequence[Place]) -> None:
    """`file` is about to change along with `output`. It must be nothing else's."""
    if not file.exists():
        return
    owners = [file.with_suffix(ending) for ending in _SIDECAR_OWNERS.get(file.suffix.lower(), ())]
    others = [owner for owner in owners if owner.exists() and owner.name != output.name]
    if others or any(Place(str(file)).overlaps(place) for place in inputs):
        whose = others[0].name if others else "an input"
        raise InputError(
            f"Saving {output.name} would overwrite {file.name}, which belongs to {whose}. Choose "
            "another file name."
        )


def companions(target: Path) -> list[Path]:
    """The other parts of a file, and its indexes, overviews and journals."""
    found = [Path(f"{target}{ending}") for ending in (".ovr", ".msk", "-wal", "-shm")]
    if target.suffix.lower() == ".shp":
        found += map(target.with_suffix, _SHAPEFILE_PARTS)
    return found


def files_behind(path: str) -> list[str]:
    """Every other file that GDAL reads for this one: its sidecars, and a VRT's tiles."""
    found, waiting = {path}, [path]
    while waiting:
        with suppress(RuntimeError, AttributeError), quiet_gdal():
            listed = set(gdal.OpenEx(waiting.pop()).GetFileList() or ()) - found
            found |= listed
            waiting += [name for name in listed if name.lower().endswith(".vrt")]
    return sorted(found - {path})

"""Where a layer keeps the records of its fields and bands."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsLayerMetadata
from qgis.PyQt.QtXml import QDomDocument

from ...core.quantities.records import (
    BAND_ITEM,
    FIELDS_KEYWORD,
    Record,
    Records,
    band_record_of,
    band_text,
    records_from_text,
    records_to_text,
)
from ...core.reductions.old_records import band_record_of_version_0_1, records_of_version_0_1
from .destinations import Place
from .gdal_errors import open_raster_file


def set_field_records(metadata: Any, records: Records) -> None:
    if records:
        metadata.addKeywords(FIELDS_KEYWORD, [records_to_text(records)])


def field_records(layer: Any) -> dict[str, Record]:
    """The records of the fields that the layer still has."""
    metadata, names = _metadata(layer), layer.fields().names()
    records = records_from_text("".join(metadata.keywords(FIELDS_KEYWORD)))
    records = records or records_of_version_0_1(metadata.history(), names)
    return {name: record for name, record in records.items() if name in names}


def _metadata(layer: Any) -> Any:
    """Processing opens files without their sidecars, and so does QGIS's text loader."""
    if layer.metadata().history():
        return layer.metadata()
    place, metadata = Place.of_layer(layer), QgsLayerMetadata()
    if os.path.isfile(place.path):
        with suppress(OSError):
            document = QDomDocument()
            document.setContent(Path(place.path).with_suffix(".qmd").read_bytes())
            metadata.readMetadataXml(document.documentElement())
    return metadata


def set_band_record(dataset: Any, number: int, record: Record) -> None:
    band, text = dataset.GetRasterBand(number), band_text(record)
    band.SetUnitType(record.unit)
    for holder in (band, dataset) if number == 1 else (band,):
        holder.SetMetadataItem(BAND_ITEM, text)


def band_record(source: str, number: int) -> tuple[Record | None, str]:
    """Isogal's record of a band of a file, and the unit that the file states for it."""
    dataset = open_raster_file(source)
    if dataset is None or not 1 <= number <= dataset.RasterCount:
        return None, ""
    band = dataset.GetRasterBand(number)
    # Formats that keep nothing with a band get the first band's record on the whole file.
    text = band.GetMetadataItem(BAND_ITEM) or (number == 1 and dataset.GetMetadataItem(BAND_ITEM))
    old = band_record_of_version_0_1(dataset.GetMetadataItem("ISOGAL") or "", band.GetDescription())
    return band_record_of(text or "") or old, band.GetUnitType() or ""

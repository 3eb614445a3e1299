"""What a field or a band holds, in a form that is stored with it."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any
from urllib.parse import quote, unquote

from .catalogue import Quantity

FORMAT = 1  # of the stored text
FIELDS_KEYWORD = "isogal:fields"  # its place in a layer's metadata, which QGIS saves and exports
BAND_ITEM = "ISOGAL_RECORD"  # and in GDAL's metadata of a band


@dataclass(frozen=True)
class Record:
    """A quantity's key, its unit, the algorithm that made it, and what later steps must know.

    The usual `settings` are `density` (kg/m³), `pole` (true once reduced to the pole), `equator`,
    `level` (m above sea level), `line_direction` (° from true north), `line_spacing` (m), and `of`
    (the quantity that a derivative, an edge map or an error belongs to).
    """

    quantity: str
    unit: str = ""
    meaning: str = ""  # a few words, for legends and the glossary
    step: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls, quantity: Quantity, meaning: str = "", unit: str | None = None, **settings: Any
    ) -> Record:
        unit = quantity.unit if unit is None else unit
        return cls(quantity.key, unit, meaning or quantity.title, "", settings)

    def holds(self, *quantities: Quantity) -> bool:
        return any(self.quantity == quantity.key for quantity in quantities)

    def having(self, **settings: Any) -> Record:
        """The same, with these settings added or changed."""
        return replace(self, settings={**self.settings, **settings})

    def derived(self, quantity: Quantity, meaning: str, unit: str, **settings: Any) -> Record:
        """The record of something else computed from this, which inherits its settings."""
        inherited = {"of": self.quantity, **self.settings, **settings}
        return Record(quantity.key, unit, meaning, "", inherited)


Records = Mapping[str, Record]
"""By the name of the field, from the oldest to the newest."""


def newest(records: Records, quantities: Collection[Quantity]) -> str | None:
    """The latest field that holds one of `quantities` and has any values."""
    for name in reversed(list(records)):
        if records[name].holds(*quantities) and not records[name].settings.get("empty"):
            return name
    return None


def records_to_text(records: Records) -> str:
    entries = [{"name": name, **asdict(record)} for name, record in records.items()]
    return json.dumps({"format": FORMAT, "fields": entries}, default=lambda number: number.item())


def records_from_text(text: str | None) -> dict[str, Record]:
    """Empty where the text is missing or damaged: the fields' names then have to do."""
    try:
        return {
            str(entry["name"]): Record(
                **{key: str(entry[key]) for key in ("quantity", "unit", "meaning", "step")},
                settings=dict(entry["settings"]),
            )
            for entry in json.loads(text or "")["fields"]
        }
    except (ValueError, KeyError, TypeError):
        return {}


def band_text(record: Record) -> str:
    """Percent-encoded: GDAL's netCDF driver drops quotes, and takes braces for a list."""
    return quote(records_to_text({"": record}), safe=" :,[]/")


def band_record_of(text: str | None) -> Record | None:
    return records_from_text(unquote(text or "")).get("")

"""Records for the outputs of version 0.1, which kept their settings only as a line of history."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..feedback import Messages
from ..quantities.catalogue import GRAVITY_ANOMALY, MAGNETIC_ANOMALY, TERRAIN_CORRECTION
from ..quantities.names import ANOMALY_FIELDS
from ..quantities.records import Record
from ..quantities.units import density_in_si

_LINE = re.compile(r"Isogal 0\.1\.\d+, isogal:(terraincorrection|bougueranomaly): (.*)", re.DOTALL)


def records_of_version_0_1(history: Sequence[str], fields: Sequence[str]) -> dict[str, Record]:
    """The record of the terrain correction that such a layer's step computed, with its density.

    The format is frozen. Nothing else that version 0.1 wrote is needed by a later step.
    """
    line = _LINE.fullmatch(history[-1]) if history else None
    corrections = [name for name in fields if re.fullmatch(r"tc(_\d+)?", name)]
    if line is None or not corrections:
        return {}
    step, settings = line.groups()
    density = re.search(r"; DENSITY=(\d+\.?\d*)(;|$)", settings)
    if density is None or "; DEM=" not in settings:
        return {}
    used = {"density": density_in_si(float(density[1]), Messages())}
    return {corrections[-1]: Record(TERRAIN_CORRECTION.key, "mGal", "", step, used)}


def band_record_of_version_0_1(provenance: str, band: str) -> Record | None:
    """That version named a gridded band after its field, and a reduced one after the pole."""
    if not provenance.startswith("Isogal 0.1."):
        return None
    if band == "Reduced to the pole" and not re.search(r" INCLINATION=-?90(\.0)?;", provenance):
        return Record.of(MAGNETIC_ANOMALY, band, pole=True)
    return Record.of(GRAVITY_ANOMALY, band) if band in ANOMALY_FIELDS else None

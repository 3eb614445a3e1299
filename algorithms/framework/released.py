"""Keeps the models that users saved with an earlier version valid.

Older QGIS calls a step broken if it lacks a value for any parameter that is not optional, even one
with a default. There, those that were added to a released algorithm are optional.
"""

from __future__ import annotations

from typing import Any

from ...ui import compat

_ADDED = {
    "auvgravity": "CALIBRATE UNFILTERED PRESSURE_UNIT AIR_PRESSURE",
    "bougueranomaly": "FILL_DENSITY GRAVITY_ERROR",
    "edgelines": "LINE_METHOD",
    "estimatedensity": "FILL_DENSITY",
    "gridpoints": "METHOD FOLLOW_TRENDS LEAVE_TIES DRAPE DESPIKE",
    "importtable": "DATE_ORDER",
    "levellines": "VARYING_DRIFT SPLIT ALLOW_NO_TIES",
    "reducereadings": "TRANSFER_HEIGHT ESTIMATE_SCALE MAX_DRIFT DATE_ORDER",
    "reducetopole": "TARGET",
    "temperaturecorrection": "FIT",
    "terraincorrection": "FILL_DENSITY",
    "terraincorrectiongrid": "FILL_DENSITY",
    "terraineffect": "STATION_FIT",
    "tiltdepth": "SCREEN DEPTH_METHOD",
}


def spare_saved_models(key: str, definition: Any) -> None:
    if not compat.MODELS_KNOW_DEFAULTS and definition.name() in _ADDED.get(key, "").split():
        definition.setFlags(definition.flags() | compat.FLAG_OPTIONAL)

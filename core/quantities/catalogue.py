"""The quantities that Isogal knows. Their keys are stored in users' files, and never change."""

from __future__ import annotations

from dataclasses import dataclass

from .ranges import DEEPEST, GRAVITY_RANGE, Range


@dataclass(frozen=True)
class Quantity:
    """`unit` is the one that Isogal computes in; `plausible` is in that unit."""

    key: str
    title: str
    unit: str
    plausible: Range | None = None


GRAVITY = Quantity("gravity", "absolute gravity", "mGal", GRAVITY_RANGE)
RELATIVE_GRAVITY = Quantity("relative_gravity", "relative gravity", "mGal")
NORMAL_GRAVITY = Quantity("normal_gravity", "normal gravity", "mGal")
FREE_AIR = Quantity("free_air_anomaly", "free-air anomaly", "mGal")
SIMPLE_BOUGUER = Quantity("simple_bouguer_anomaly", "simple Bouguer anomaly", "mGal")
COMPLETE_BOUGUER = Quantity("complete_bouguer_anomaly", "complete Bouguer anomaly", "mGal")
ISOSTATIC = Quantity("isostatic_anomaly", "isostatic anomaly", "mGal")
GRAVITY_ANOMALY = Quantity("gravity_anomaly", "gravity anomaly", "mGal")  # of no stated kind
REFERENCE_ANOMALY = Quantity("reference_anomaly", "reference anomaly", "mGal")
TERRAIN_CORRECTION = Quantity("terrain_correction", "terrain correction", "mGal")
GRAVITY_TERM = Quantity("gravity_term", "term of a gravity reduction", "mGal")
TOTAL_FIELD = Quantity("total_field", "total magnetic field", "nT")
MAGNETIC_ANOMALY = Quantity("magnetic_anomaly", "magnetic anomaly", "nT")
MAGNETIC_TERM = Quantity("magnetic_term", "term of a magnetic reduction", "nT")
POTENTIAL_FIELD = Quantity("potential_field", "gravity or magnetic field", "")  # not known which
DERIVATIVE = Quantity("derivative", "derivative", "")
EDGE_MAP = Quantity("edge_map", "edge map", "")
HEIGHT = Quantity("height", "height", "m", (-DEEPEST, 99_000.0))
DEPTH = Quantity("depth", "depth", "m", (-99_000.0, DEEPEST))
SOURCE_DEPTH = Quantity("source_depth", "depth of a source", "m")
LENGTH = Quantity("length", "length", "m")
ANGLE = Quantity("angle", "angle", "°")
DENSITY = Quantity("density", "density", "kg/m³")
TEMPERATURE = Quantity("temperature", "temperature", "°C")
TIME = Quantity("time", "time", "")
STANDARD_ERROR = Quantity("standard_error", "standard error", "")
NUMBER = Quantity("number", "number", "")  # any other, such as a count or a share
LABEL = Quantity("label", "label", "")  # names, flags and remarks

GRAVITY_ANOMALIES = (FREE_AIR, SIMPLE_BOUGUER, COMPLETE_BOUGUER, ISOSTATIC, GRAVITY_ANOMALY)
MAGNETIC_FIELDS = (TOTAL_FIELD, MAGNETIC_ANOMALY)
POTENTIAL_FIELDS = (
    GRAVITY,
    RELATIVE_GRAVITY,
    *GRAVITY_ANOMALIES,
    *MAGNETIC_FIELDS,
    POTENTIAL_FIELD,
)
"""What a survey measures, at any stage of its reduction: the quantities worth gridding."""

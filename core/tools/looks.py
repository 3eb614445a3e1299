"""How a tool would have its results drawn. The plugin's styles extend these."""

from __future__ import annotations

from dataclasses import dataclass

DIVERGING = "RdBu_r"


@dataclass(frozen=True)
class GridLook:
    unit: str = ""
    ramp: str = "viridis"
    limits: tuple[float, float] | None = None
    symmetric: bool = False  # centre the ramp on zero


@dataclass(frozen=True)
class FieldLook:
    field: str
    unit: str = ""
    ramp: str = "viridis"
    size: float = 2.4  # mm across a point; lines are a quarter as wide


ABOUT_ZERO = GridLook(ramp=DIVERGING, symmetric=True)
BY_DEPTH = FieldLook("depth", "m", "plasma_r", size=1.6)

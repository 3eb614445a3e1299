"""Colour ramps, and what every style has in common."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from qgis.PyQt.QtGui import QColor


class Style(Protocol):
    def apply(self, layer: Any) -> None: ...


def colours(ramp: str, count: int) -> list[QColor]:
    """Evenly spaced colours of a matplotlib colour map."""
    from matplotlib import colormaps

    return [
        QColor.fromRgbF(*map(float, rgba)) for rgba in colormaps[ramp](np.linspace(0, 1, count))
    ]

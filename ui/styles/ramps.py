"""Colour ramps, and what every style has in common."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from qgis.PyQt.QtGui import QColor


class Style(Protocol):
    def apply(self, layer: Any) -> None: ...


def colours(ramp: str, count: int) -> list[QColor]:
    """Evenly spaced colours of a matplotlib colour map."""
    import matplotlib.cm

    # The registry came with matplotlib 3.5, and `get_cmap` went with 3.9.
    registry = getattr(matplotlib, "colormaps", None)
    colour_map = registry[ramp] if registry else matplotlib.cm.get_cmap(ramp)
    return [QColor.fromRgbF(*map(float, rgba)) for rgba in colour_map(np.linspace(0, 1, count))]

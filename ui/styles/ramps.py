"""Colour ramps, and what every style has in common."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from qgis.PyQt.QtGui import QColor

RAINBOW = "rainbow of the trade"
"""Blue to pink, as on most published magnetic maps. Its steps are uneven to the eye."""

_RAINBOW = (
    "#0000c8", "#0050ff", "#00a8ff", "#00e8e0", "#00e070", "#50e000", "#c8f000", "#ffe000",
    "#ffa000", "#ff5000", "#f00020", "#ff20a0", "#ffa0f0",
)  # fmt: skip


class Style(Protocol):
    def apply(self, layer: Any) -> None: ...


def colour_map(ramp: str) -> Any:
    """One of matplotlib's by its name, or `RAINBOW`."""
    import matplotlib.cm
    import matplotlib.colors

    if ramp == RAINBOW:
        return matplotlib.colors.LinearSegmentedColormap.from_list(ramp, _RAINBOW)
    # The registry came with matplotlib 3.5, and `get_cmap` went with 3.9.
    registry = getattr(matplotlib, "colormaps", None)
    return registry[ramp] if registry else matplotlib.cm.get_cmap(ramp)


def colours(ramp: str, count: int) -> list[QColor]:
    """Evenly spaced colours of a ramp."""
    return [
        QColor.fromRgbF(*map(float, rgba)) for rgba in colour_map(ramp)(np.linspace(0, 1, count))
    ]

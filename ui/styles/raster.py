"""Styles of grids."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)

from .. import compat
from ..reports.page import fixed
from .ramps import colours


def _sample(values: np.ndarray) -> np.ndarray:
    flat = np.asarray(values).reshape(-1)
    if flat.size > 200_000:
        flat = flat[np.random.default_rng(0).integers(0, flat.size, 200_000)]
    return flat[np.isfinite(flat)].astype(float)


@dataclass(frozen=True)
class RasterStyle:
    """A continuous ramp. `limits` left None are set from the values' 1st and 99th percentile."""

    unit: str = ""
    ramp: str = "viridis"
    limits: tuple[float, float] | None = None
    symmetric: bool = False  # centre the ramp on zero
    band: int = 1

    def fitted(self, values: np.ndarray) -> RasterStyle:
        if self.limits is not None:
            return self
        sample = _sample(values)
        low, high = np.percentile(sample, [1, 99]) if sample.size else (0.0, 0.0)
        if self.symmetric:
            high = max(abs(low), abs(high))
            low = -high
        elif 0 < low < 0.01 * high:  # a gradient's legend starts at 0, not at 4.02e-06
            low = 0.0
        if not high > low:
            low, high = low - 1, high + 1
        return replace(self, limits=(float(low), float(high)))

    def apply(self, layer: Any) -> None:
        low, high = self.limits or (0.0, 1.0)
        shades = colours(self.ramp, 17)
        shares = np.linspace(0, 1, len(shades)).tolist()
        stops = [QgsGradientStop(*stop) for stop in zip(shares[1:-1], shades[1:-1])]
        ramp = QgsGradientColorRamp(shades[0], shades[-1], False, stops)
        function = QgsColorRampShader(low, high, ramp, compat.RAMP_LINEAR)
        levels = [low + (high - low) * share for share in shares]
        function.setColorRampItemList(
            [
                QgsColorRampShader.ColorRampItem(level, shade, self._label(level))
                for level, shade in zip(levels, shades)
            ]
        )
        legend = QgsColorRampLegendNodeSettings()
        legend.setMinimumLabel(self._label(low))
        legend.setMaximumLabel(self._label(high))
        function.setLegendSettings(legend)
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(function)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), self.band, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        layer.setRenderer(renderer)

    def _label(self, value: float) -> str:
        """With about three digits of the ramp's span, on whatever level that lies."""
        low, high = self.limits or (0.0, 1.0)
        digits = max(0, 2 - int(np.floor(np.log10(high - low or 1.0))))
        number = fixed(value, digits) if digits < 7 and abs(value) < 1e9 else f"{value:.3g}"
        return f"{number} {self.unit}".strip()

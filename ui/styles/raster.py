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

from ...core.quantities.catalogue import DERIVATIVE, POTENTIAL_FIELDS
from ...core.quantities.records import Record
from ...core.tools.looks import GridLook
from .. import compat
from ..raster_values import resample_smoothly
from ..reports.page import fixed
from .ramps import colours
from .shading import Sun, set_sun

_STOPS = 13  # enough to follow a ramp and a histogram, and few enough to list in a legend
_TAIL = 0.005  # the share of cells beyond each end of an equalised ramp


def _sample(values: np.ndarray) -> np.ndarray:
    flat = np.asarray(values).reshape(-1)
    if flat.size > 200_000:
        flat = flat[np.random.default_rng(0).integers(0, flat.size, 200_000)]
    return flat[np.isfinite(flat)].astype(float)


@dataclass(frozen=True)
class RasterStyle(GridLook):
    """A continuous ramp. `limits` left None are set from the values' 1st and 99th percentile.

    Equalised, each colour covers the same area, so that one strong anomaly does not flatten all
    the others. `levels` are then the values of the ramp's evenly spaced colours.
    """

    band: int = 1
    equalised: bool | None = None  # None: as suits what the band holds
    sun: Sun | None = None
    levels: tuple[float, ...] = ()

    def suited_to(self, record: Record | None) -> RasterStyle:
        """With the band's unit. A field, or a grid of unknown kind, is equalised and shaded."""
        style = replace(self, unit=self.unit or (record.unit if record else ""))
        is_field = record is None or record.holds(*POTENTIAL_FIELDS, DERIVATIVE)
        if self.equalised is None and self.limits is None and is_field:
            return replace(style, equalised=True, sun=Sun())
        return style

    def fitted(self, values: np.ndarray) -> RasterStyle:
        if self.limits is not None:
            return self
        sample = _sample(values)
        if self.equalised and (levels := _equal_areas(sample, self.symmetric)):
            return replace(self, limits=(levels[0], levels[-1]), levels=levels)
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
        levels = self.levels or np.linspace(low, high, _STOPS).tolist()
        shades = colours(self.ramp, len(levels))
        function = QgsColorRampShader(low, high, even_ramp(shades), compat.RAMP_LINEAR)
        function.setColorRampItemList(
            [
                QgsColorRampShader.ColorRampItem(level, shade, self._label(level))
                for level, shade in zip(levels, shades)
            ]
        )
        legend = QgsColorRampLegendNodeSettings()
        legend.setMinimumLabel(self._label(low))
        legend.setMaximumLabel(self._label(high))
        # QGIS's bar is linear in the value, and would show an equalised ramp as two colours.
        legend.setUseContinuousLegend(not self.levels)
        function.setLegendSettings(legend)
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(function)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), self.band, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        layer.setRenderer(renderer)
        resample_smoothly(layer)
        set_sun(layer, self.sun)

    def _label(self, value: float) -> str:
        """With about three digits of the ramp's span, or enough for its finest step."""
        low, high = self.limits or (0.0, 1.0)
        span = 30 * min(np.diff(self.levels)) if self.levels else high - low
        digits = max(0, 2 - int(np.floor(np.log10(span or 1.0))))
        number = fixed(value, digits) if digits < 7 and abs(value) < 1e9 else f"{value:.3g}"
        return f"{number} {self.unit}".strip()


def even_ramp(shades: list[Any]) -> Any:
    shares = np.linspace(0, 1, len(shades)).tolist()
    stops = [QgsGradientStop(*stop) for stop in zip(shares[1:-1], shades[1:-1])]
    return QgsGradientColorRamp(shades[0], shades[-1], False, stops)


def _equal_areas(sample: np.ndarray, symmetric: bool) -> tuple[float, ...]:
    """Rising levels with equal shares of the cells between; none where the grid is too flat."""
    if not sample.size:
        return ()
    if symmetric:
        sizes = np.quantile(np.abs(sample), np.linspace(0, 1 - 2 * _TAIL, _STOPS // 2 + 1))[1:]
        sizes = np.unique(sizes[sizes > 0])
        levels = np.r_[-sizes[::-1], 0.0, sizes]
    else:
        levels = np.unique(np.quantile(sample, np.linspace(_TAIL, 1 - _TAIL, _STOPS)))
    return tuple(levels.tolist()) if len(levels) > _STOPS // 2 else ()

"""Layer styles: perceptually uniform ramps, with the quantity and its unit in the legend."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsExpression,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsRasterShader,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
)
from qgis.PyQt.QtGui import QColor

from . import compat

CLASSES = 7


class Style(Protocol):
    def apply(self, layer: Any) -> None: ...


def colours(ramp: str, count: int) -> list[QColor]:
    """Evenly spaced colours of a matplotlib colour map."""
    from matplotlib import colormaps

    return [
        QColor.fromRgbF(*map(float, rgba)) for rgba in colormaps[ramp](np.linspace(0, 1, count))
    ]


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
        number = f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
        return f"{number} {self.unit}".strip()


def _symbol(layer: Any, colour: QColor, size: float) -> Any:
    kind = compat.geometry_name(layer)
    name = colour.name()
    if kind == "line":
        return QgsLineSymbol.createSimple({"color": name, "width": str(size / 4)})
    if kind == "polygon":
        return QgsFillSymbol.createSimple(
            {"style": "no", "outline_color": name, "outline_width": str(size / 4)}
        )
    # Outlines would hide the colours of a dense track.
    outline = "no" if layer.featureCount() > 2000 else "solid"
    return QgsMarkerSymbol.createSimple(
        {"color": name, "size": str(size), "outline_style": outline, "outline_color": "#333333"}
    )


@dataclass(frozen=True)
class GraduatedStyle:
    """Points or lines in classes of equal count, with a grey class for rows that are NULL."""

    field: str
    unit: str = ""
    ramp: str = "viridis"
    size: float = 2.4  # mm across a point; lines are a quarter as wide
    breaks: tuple[float, ...] = ()
    has_nulls: bool = False

    def fitted(self, values: np.ndarray, field: str) -> GraduatedStyle:
        """The style for these values, under the name that the field was given."""
        numbers = np.asarray(values, float)
        finite = numbers[np.isfinite(numbers)]
        breaks = (
            np.unique(np.quantile(finite, np.linspace(0, 1, CLASSES + 1))) if finite.size else ()
        )
        return replace(
            self,
            field=field,
            breaks=tuple(map(float, breaks)),
            has_nulls=finite.size < numbers.size,
        )

    def apply(self, layer: Any) -> None:
        if not self.breaks:
            PlainStyle("#999999", self.size).apply(layer)
            return
        edges = list(self.breaks) * (2 if len(self.breaks) == 1 else 1)
        step = min(np.diff(edges)) or 0.1
        digits = int(np.clip(1 - np.floor(np.log10(step)), 0, 8))
        labels = [f"{edge:.{digits}f}" for edge in edges]
        margin = 1e-6 * max(abs(edges[0]), abs(edges[-1]), step)  # formats round what they store
        edges[0], edges[-1] = edges[0] - margin, edges[-1] + margin
        symbols = [_symbol(layer, shade, self.size) for shade in colours(self.ramp, len(edges) - 1)]
        for symbol in symbols:
            symbol.symbolLayer(0).setRenderingPass(1)  # over the grey ones
        ranges = [
            QgsRendererRange(
                edges[i],
                edges[i + 1],
                symbol,
                f"{labels[i]} to {labels[i + 1]} {self.unit}".strip(),
            )
            for i, symbol in enumerate(symbols)
        ]
        attribute = self.field
        if self.has_nulls:
            # A graduated renderer hides NULL rows; give them a class below the real values.
            missing = float(np.floor(edges[0] - 2 * max(edges[-1] - edges[0], 1.0)))
            attribute = f"coalesce({QgsExpression.quotedColumnRef(self.field)}, {missing!r})"
            grey = _symbol(layer, QColor("#bbbbbb"), self.size * 0.7)
            ranges.append(QgsRendererRange(missing - 0.5, missing + 0.5, grey, "no value"))
        renderer = QgsGraduatedSymbolRenderer(attribute, ranges)
        renderer.setUsingSymbolLevels(self.has_nulls)
        layer.setRenderer(renderer)


@dataclass(frozen=True)
class PlainStyle:
    """One colour. Polygons are drawn as outlines."""

    colour: str = "#3b528b"
    size: float = 2.0

    def apply(self, layer: Any) -> None:
        layer.setRenderer(QgsSingleSymbolRenderer(_symbol(layer, QColor(self.colour), self.size)))

"""Styles of points, lines and outlines."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRendererRange,
    QgsSimpleLineSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ...core.tools.looks import FieldLook
from .. import compat
from ..reports.page import fixed
from .ramps import colours

CLASSES = 8  # about as many as the eye tells apart


def _symbol(layer: Any, colour: QColor, size: float, crowded: bool = False) -> Any:
    kind = compat.geometry_name(layer)
    name = colour.name()
    if kind == "line":
        return QgsLineSymbol.createSimple({"color": name, "width": str(size / 4)})
    if kind == "polygon":
        return QgsFillSymbol.createSimple(
            {"style": "no", "outline_color": name, "outline_width": str(size / 4)}
        )
    # Outlines would hide the colours of small or crowded points.
    outline = "no" if size < 1.8 or crowded else "solid"
    return QgsMarkerSymbol.createSimple(
        {"color": name, "size": str(size), "outline_style": outline, "outline_color": "#333333"}
    )


def _weighted_line(weight: float) -> Any:
    """Black in a white halo, which reads on any ground. `weight` is from 0 to 1."""
    width = 0.35 + 0.65 * weight
    symbol = QgsLineSymbol.createSimple({"color": "#111111", "width": str(width)})
    halo = QgsSimpleLineSymbolLayer(QColor("#ffffff"), width + 0.35)
    halo.setLocked(True)
    symbol.insertSymbolLayer(0, halo)
    for index in range(2):
        symbol.symbolLayer(index).setPenCapStyle(Qt.PenCapStyle.RoundCap)
        symbol.symbolLayer(index).setPenJoinStyle(Qt.PenJoinStyle.RoundJoin)
    return symbol


def class_breaks(values: np.ndarray) -> tuple[float, ...]:
    """The limits of classes that hold all of these finite values.

    They are round and evenly spaced, so that colours mean what they do on a grid of the same
    values, and the end classes take the outliers. Where that would give most values one colour,
    the classes have equal counts.
    """
    if not values.size:
        return ()
    least, most = values.min(), values.max()
    low, high = np.percentile(values, [1, 99])
    if high - low > 1e-9 * max(abs(low), abs(high)):
        width = (high - low) / CLASSES
        steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(width))
        step = steps[np.argmin(np.abs(np.log(steps / width)))]
        inner = step * np.arange(np.ceil(low / step + 0.25), np.floor(high / step - 0.25) + 1)
        breaks = np.r_[least, inner, most]
        if np.histogram(values, breaks)[0].max() <= 0.7 * values.size:
            return tuple(breaks.tolist())
    return tuple(np.unique(np.quantile(values, np.linspace(0, 1, CLASSES + 1))).tolist())


@dataclass(frozen=True)
class GraduatedStyle(FieldLook):
    """Points in classes of colour, or lines in classes of width. Rows that are NULL are grey."""

    breaks: tuple[float, ...] = ()
    has_nulls: bool = False
    crowded: bool = False

    def fitted(self, values: np.ndarray, field: str) -> GraduatedStyle:
        """The style for these values, under the name that the field was given."""
        numbers = np.asarray(values, float)
        finite = numbers[np.isfinite(numbers)]
        return replace(
            self,
            field=field,
            breaks=class_breaks(finite),
            has_nulls=finite.size < numbers.size,
            crowded=numbers.size > 2000,
        )

    def apply(self, layer: Any) -> None:
        if not self.breaks:
            PlainStyle("#999999", self.size).apply(layer)
            return
        edges = list(self.breaks) * (2 if len(self.breaks) == 1 else 1)
        step = min(np.diff(edges)) or 0.1
        digits = int(np.clip(-np.floor(np.log10(step / 2)), 0, 8))
        labels = [fixed(edge, digits) for edge in edges]
        margin = 1e-6 * max(abs(edges[0]), abs(edges[-1]), step)  # formats round what they store
        edges[0], edges[-1] = edges[0] - margin, edges[-1] + margin
        if compat.geometry_name(layer) == "line":
            symbols = list(map(_weighted_line, np.linspace(1, 0, len(edges) - 1)[::-1]))
        else:
            shades = colours(self.ramp, len(edges) - 1)
            symbols = [_symbol(layer, shade, self.size, self.crowded) for shade in shades]
        for symbol in symbols:
            for index in range(symbol.symbolLayerCount()):
                symbol.symbolLayer(index).setRenderingPass(1 + index)  # over the grey ones
        ranges = [
            QgsRendererRange(
                edges[i],
                edges[i + 1],
                symbol,
                f"{labels[i]} to {labels[i + 1]} {self.unit}".strip() + f" ({self.field})",
            )
            for i, symbol in enumerate(symbols)
        ]
        attribute = self.field
        if self.has_nulls:
            # A graduated renderer hides NULL rows; give them a class below the real values.
            missing = float(np.floor(edges[0] - 2 * max(edges[-1] - edges[0], 1.0)))
            attribute = f"coalesce({QgsExpression.quotedColumnRef(self.field)}, {missing!r})"
            grey = _symbol(layer, QColor("#bbbbbb"), self.size * 0.7, self.crowded)
            ranges.append(QgsRendererRange(missing - 0.5, missing + 0.5, grey, "no value"))
        renderer = QgsGraduatedSymbolRenderer(attribute, ranges)
        renderer.setUsingSymbolLevels(self.has_nulls or compat.geometry_name(layer) == "line")
        layer.setRenderer(renderer)


@dataclass(frozen=True)
class PlainStyle:
    """One colour. Polygons are drawn as outlines."""

    colour: str = "#3b528b"
    size: float = 2.0

    def apply(self, layer: Any) -> None:
        layer.setRenderer(QgsSingleSymbolRenderer(_symbol(layer, QColor(self.colour), self.size)))


@dataclass(frozen=True)
class ContourStyle:
    """Thin lines, labelled along themselves by `field`."""

    field: str

    def apply(self, layer: Any) -> None:
        PlainStyle("#222222", 0.6).apply(layer)
        text = QgsTextFormat()
        text.setSize(7)
        halo = text.buffer()
        halo.setEnabled(True)
        halo.setSize(0.5)
        text.setBuffer(halo)
        labels = QgsPalLayerSettings()
        labels.fieldName, labels.placement = self.field, compat.CURVED_LABELS
        labels.repeatDistance = 120  # mm
        labels.lineSettings().setPlacementFlags(compat.ON_LINE)
        labels.thinningSettings().setMinimumFeatureSize(25)
        labels.setFormat(text)
        layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
        layer.setLabelsEnabled(True)

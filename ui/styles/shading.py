"""Sun shading: a second layer on the grid's own file, which QGIS shades as it draws.

A grid's style holds its sun, so the shading comes back whenever the grid is added to a project.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsHillshadeRenderer, QgsRasterLayer
from qgis.PyQt.QtGui import QPainter

from .. import compat
from ..raster_values import overview, resample_smoothly, shown_band

_SUN = "isogal/sun"  # a custom property of the grid's layer
_SHADES = "isogal/shades"  # one of the shading layer: the grid's id
_USUAL_SLOPE = 0.33  # of the relief, at the upper quartile of the grid's gradients
_STRENGTH = 0.6


@dataclass(frozen=True)
class Sun:
    """Degrees. At an altitude of 30°, level ground is mid-grey, which leaves its colour true."""

    azimuth: float = 45.0
    altitude: float = 30.0


def set_sun(layer: Any, sun: Sun | None) -> None:
    if sun is None:
        layer.removeCustomProperty(_SUN)
    else:
        layer.setCustomProperty(_SUN, f"{sun.azimuth:g} {sun.altitude:g}")


def shaded_grid(layer: Any) -> str:
    """The id of the grid that this layer shades, or "" if it is no shading."""
    return str(layer.customProperty(_SHADES, "") or "")


def shading_of(project: Any, identifier: str) -> Any:
    layers = project.mapLayers().values()
    return next((layer for layer in layers if shaded_grid(layer) == identifier), None)


def new_shading(layer: Any) -> Any:
    """The layer that shades this one, or None if its style has no sun."""
    if not (stored := str(layer.customProperty(_SUN, "") or "")):
        return None
    options = QgsRasterLayer.LayerOptions(False, layer.transformContext())
    options.skipCrsValidation = True
    name = f"{layer.name()} (shading)"
    shading = QgsRasterLayer(layer.source(), name, layer.providerType(), options)
    if not shading.isValid():
        return None
    shading.setCrs(layer.crs())
    band = shown_band(layer)
    shading.dataProvider().setUserNoDataValue(band, layer.dataProvider().userNoDataValues(band))
    azimuth, altitude = map(float, stored.split())
    # What QGIS calls the altitude, it computes with as the angle from the zenith.
    renderer = QgsHillshadeRenderer(shading.dataProvider(), band, azimuth, 90 - altitude)
    renderer.setZFactor(_exaggeration(layer))
    renderer.setOpacity(_STRENGTH)
    shading.setRenderer(renderer)
    resample_smoothly(shading, compat.CUBIC)  # a bilinear surface would show its facets
    shading.setBlendMode(QPainter.CompositionMode.CompositionMode_HardLight)
    shading.setCustomProperty(_SHADES, layer.id())
    return shading


def _exaggeration(layer: Any) -> float:
    """From the gradients per unit of the layer's CRS, so degrees do as well as metres."""
    values = overview(layer, 700)
    step = layer.extent().height() / len(values)
    change = np.hypot(np.diff(values, axis=0)[:, 1:], np.diff(values, axis=1)[1:])
    change = change[change > 0]
    return _USUAL_SLOPE * step / float(np.quantile(change, 0.75)) if change.size else 1.0


def update_shading(project: Any, layer: Any) -> None:
    """Give a grid of the project the shading that its style asks for, just above it."""
    if (earlier := shading_of(project, layer.id())) is not None:
        project.removeMapLayer(earlier.id())
    node = project.layerTreeRoot().findLayer(layer.id())
    if node is not None and (shading := new_shading(layer)) is not None:
        project.addMapLayer(shading, False)
        added = node.parent().insertLayer(node.parent().children().index(node), shading)
        added.setItemVisibilityChecked(node.itemVisibilityChecked())
        added.setExpanded(False)

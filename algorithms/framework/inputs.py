"""What a run needs of its input layers, taken on their own thread before the work starts.

A layer may be removed, or edited, while an algorithm runs. These stand in for it.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsExpressionContext,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ...core.feedback import InputError
from ...ui import compat
from .destinations import Place, files_behind
from .own_layers import unwatched
from .stored_records import field_records

OPENING = threading.RLock()
"""Held while a file is opened as a layer: two threads that do so at once can hang QGIS."""


class Input:
    """`description` is for an output's provenance, and `place` is where the data are stored."""

    def __init__(self, name: str, description: str, place: Place, layer: Any = None) -> None:
        self.name, self.description, self.place = name, description, place
        self.layer = layer  # only for algorithms that run on the main thread
        self.identity = place if layer is None else layer.id()
        self.result: Any = None  # where a model's step made it: that step's own result

    def places(self) -> list[Place]:
        """All the files that it is read from."""
        if not os.path.isfile(self.place.path):
            return []
        alone = self.place.is_geopackage or self.place.path.lower().endswith((".csv", "json"))
        return [self.place, *map(Place, () if alone else files_behind(self.place.path))]

    def close(self) -> None:
        self.layer = None


class LayerInput(Input):
    def __init__(self, layer: Any) -> None:
        in_memory = layer.providerType() == "memory"
        description = layer.name() if in_memory else layer.publicSource()  # no passwords
        super().__init__(str(layer.name()), str(description), Place.of_layer(layer), layer)
        self.crs = layer.crs()
        self.uri, self.provider_type = str(layer.source()), str(layer.providerType())


class VectorInput(LayerInput):
    """The features of a layer, with the dialog's selection, filter and limit honoured.

    Its methods are named as those of QGIS's own feature sources.
    """

    def __init__(self, layer: Any, options: Any = None, context: Any = None) -> None:
        super().__init__(layer)
        self.records = field_records(layer)
        self._features = QgsVectorLayerFeatureSource(layer)
        self._fields, self._wkb_type = layer.fields(), layer.wkbType()
        self._count = layer.featureCount()
        self._selection: set[int] | None = None
        if getattr(options, "selectedFeaturesOnly", False):
            self._selection = set(layer.selectedFeatureIds())
            self._count = len(self._selection)
            self.description += " (selected features)"
        self._filter = getattr(options, "filterExpression", "")
        if self._filter:
            self._scopes = QgsExpressionContext(context.expressionContext())
            self._scopes.appendScope(layer.createExpressionContextScope())
        limit = getattr(options, "featureLimit", -1)
        self._limit = limit if limit >= 0 else None
        narrowed = self._selection is not None or self._filter or limit >= 0 or layer.subsetString()
        changed = layer.isModified() or self._fields != layer.dataProvider().fields()
        # Whether the file's table holds just these features, and so may be read directly.
        self.is_whole_table = self.place.is_geopackage and not (narrowed or changed)

    @property
    def names(self) -> list[str]:
        return list(self._fields.names())

    def spelling(self, wanted: str) -> str | None:
        index = self._fields.lookupField(wanted)
        return None if index < 0 else self.names[index]

    def fields(self) -> Any:
        return self._fields

    def wkbType(self) -> Any:
        return self._wkb_type

    def sourceCrs(self) -> Any:
        return self.crs

    def sourceName(self) -> str:
        return self.name

    def featureCount(self) -> int:
        """An estimate, for progress bars."""
        return int(self._count)

    def features(self, request: Any = None) -> Iterator[Any]:
        """In the layer's order, those with a broken geometry included."""
        request, selection = request or QgsFeatureRequest(), self._selection
        if self._filter:
            request.setFilterExpression(self._filter).setExpressionContext(self._scopes)
        elif selection is not None:
            request.setFilterFids(list(selection)).addOrderBy("$id")
        found = iter(self._features.getFeatures(request))
        if self._filter and selection is not None:
            found = (feature for feature in found if feature.id() in selection)
        return islice(found, self._limit)

    def close(self) -> None:
        self.layer = self._features = None


class RasterInput(LayerInput):
    def __init__(self, layer: Any) -> None:
        super().__init__(layer)
        provider, bands = layer.dataProvider(), range(1, layer.bandCount() + 1)
        self.provider = unwatched(provider.clone())
        self.provider.enableProviderResampling(False)
        self.gdal_source = self.uri if self.provider_type == "gdal" else ""
        self.extent, self.shape = layer.extent(), (layer.height(), layer.width())
        self.no_data_ranges = {band: provider.userNoDataValues(band) for band in bands}
        self.uses_no_data = {band: bool(provider.useSourceNoDataValue(band)) for band in bands}

    def close(self) -> None:
        self.layer = self.provider = None


class FileInput(Input):
    """A file that Isogal reads itself."""

    def __init__(self, path: str) -> None:
        super().__init__(Path(path).stem, path, Place(path))

    def places(self) -> list[Place]:
        return [self.place] if os.path.isfile(self.place.path) else []


def plain_value(value: Any, definition: Any, context: Any) -> Any:
    """A parameter's value without its wrappings, or its default."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    elif isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    return definition.defaultValue() if compat.is_null(value) else value


def take_inputs(algorithm: Any, parameters: Any, context: Any) -> dict[str, Any]:
    """The parameters, with an `Input` for each layer that opens, and no other tie to a layer."""
    # QGIS reads a NumPy number from a script as if the parameter had been left out.
    taken = {k: v.item() if isinstance(v, np.generic) else v for k, v in parameters.items()}
    for definition in algorithm.parameterDefinitions():
        name, kind = definition.name(), definition.type()
        value = plain_value(taken.get(name), definition, context)
        if compat.is_null(value) or (isinstance(value, str) and not value):
            continue
        if kind in ("source", "vector", "raster", "layer"):
            taken[name] = _take(value, kind, taken.get(name), context)
        elif kind == "multilayer" and definition.layerType() != compat.SOURCE_FILE:
            kind = "raster" if definition.layerType() == compat.SOURCE_RASTER else "layer"
            values = value if isinstance(value, (list, tuple)) else [value]
            taken[name] = [_take(item, kind, None, context) for item in values]
        elif kind == "crs" and (crs := algorithm.parameterAsCrs(taken, name, context)).isValid():
            taken[name] = crs
        elif kind == "extent":
            with OPENING:
                box = algorithm.parameterAsExtent(taken, name, context)
                crs = algorithm.parameterAsExtentCrs(taken, name, context)
            if not box.isNull():
                taken[name] = QgsReferencedRectangle(box, crs)
    return taken


def _take(value: Any, kind: str, options: Any, context: Any) -> Any:
    """What does not open stays as text, for the error of the algorithm that needs it."""
    if isinstance(value, Input):
        return value
    if kind == "raster" and is_own_grid(value):
        return FileInput(value)
    layer = value
    if isinstance(value, str):
        hints = QgsProcessingUtils.LayerHint
        hint = {"raster": hints.Raster, "layer": hints.UnknownType}.get(kind, hints.Vector)
        with OPENING:
            layer = QgsProcessingUtils.mapLayerFromString(value, context, True, hint)
    if isinstance(layer, QgsVectorLayer) and kind != "raster" and layer.isValid():
        return VectorInput(layer, options, context)
    if isinstance(layer, QgsRasterLayer) and kind in ("raster", "layer") and layer.isValid():
        return RasterInput(layer)
    if isinstance(layer, QgsMapLayer):
        return LayerInput(layer) if kind == "layer" else str(layer.name())
    return value


def is_own_grid(value: Any) -> bool:
    """Whether this names a grid file that Isogal reads and QGIS does not, such as Geosoft's."""
    from ...core.formats.grids import grid_format

    with suppress(InputError):
        return isinstance(value, str) and os.path.isfile(value) and bool(grid_format(value))
    return False


def check_values(algorithm: Any, parameters: Any, context: Any, usual: Any) -> tuple[bool, str]:
    """QGIS's `usual` check of the parameters, but that it would refuse Isogal's own grids."""
    definitions = algorithm.parameterDefinitions()
    rest = [
        d for d in definitions if d.type() != "raster" or not is_own_grid(parameters.get(d.name()))
    ]
    if len(rest) == len(definitions):
        return usual(parameters, context)
    for definition in rest:
        if not definition.checkValueIsAcceptable(parameters.get(definition.name()), context):
            return False, f"Incorrect parameter value for {definition.name()}"
    return True, ""

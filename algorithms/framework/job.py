"""One run of an algorithm: its parameter values, its log and its results."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsRectangle,
)

from ... import __version__
from ...core.feedback import Cancelled, InputError, Messages, Progress, stage
from ...core.quantities.records import Record, Records
from ...ui import compat
from ...ui.reports.page import Report
from .destinations import Pending, Place, refuse_overlaps
from .stored_records import field_records

OPENING = threading.RLock()
"""Held while a file is opened as a layer: two threads that do so at once can hang QGIS 3.44."""


class Job:
    def __init__(self, algorithm: Any, parameters: Any, context: Any, feedback: Any) -> None:
        self.algorithm = algorithm
        # QGIS reads a NumPy number from a script as if the parameter had been left out.
        self.parameters = {
            name: value.item() if isinstance(value, np.generic) else value
            for name, value in parameters.items()
        }
        self.context = context
        self.feedback = feedback or QgsProcessingFeedback()
        self.results: dict[str, Any] = {}
        self.messages = Messages()  # all that has been logged
        self.chosen: dict[str, Any] = {}  # what the run picked for parameters left blank
        self.facts: dict[str, Any] = {}  # settings for the record of every field and band written
        self.written_as: dict[str, str] = {}  # each new field's name in the output
        self.conclusion = ""
        self.pending = Pending()

    def progress(self, share: float) -> None:
        """The core's progress callback for the whole run."""
        if self.feedback.isCanceled():
            raise Cancelled
        self.feedback.setProgress(100.0 * share)

    def stage(self, start: float, end: float) -> Progress:
        return stage(self.progress, start, end)

    def check_cancel(self, share: float = 0.0) -> None:
        """A progress callback for short steps: it cancels, and leaves the bar where it is."""
        if self.feedback.isCanceled():
            raise Cancelled

    def note(self, text: str) -> None:
        if text not in self.messages.notes:
            self.messages.note(text)
            self.feedback.pushInfo(text)

    def warn(self, text: str) -> None:
        if text not in self.messages.warnings:
            self.messages.warn(text)
            self.feedback.pushWarning(text)

    def conclude(self, text: str) -> None:
        """The result in a line. It ends the log, once the outputs are in place."""
        self.conclusion = text

    def log(self, messages: Messages) -> None:
        for text in messages.notes:
            self.note(text)
        for text in messages.warnings:
            self.warn(text)

    @contextmanager
    def logging(self) -> Iterator[Messages]:
        """Messages for a core function to fill, which are logged when the block ends."""
        messages = Messages()
        yield messages
        self.log(messages)

    def value(self, kind: str, name: str, *more: Any) -> Any:
        """`parameterAs<kind>`, for the kinds that have no method here."""
        read = getattr(self.algorithm, f"parameterAs{kind}")
        return read(self.parameters, name, self.context, *more)

    def given(self, name: str) -> bool:
        """Whether the parameter has a value, its default included."""
        value = self._raw(name)
        if isinstance(value, QgsCoordinateReferenceSystem):
            return bool(value.isValid())
        if isinstance(value, QgsRectangle):
            return not value.isNull()
        return not (compat.is_null(value) or (isinstance(value, (str, list)) and not value))

    def number(self, name: str) -> float:
        return float(self.value("Double", name))

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def integer(self, name: str) -> int:
        return int(self.value("Int", name))

    def flag(self, name: str) -> bool:
        return bool(self.value("Boolean", name))

    def choice(self, name: str) -> int:
        return int(self.value("Enum", name))

    def choices(self, name: str) -> list[int]:
        return list(self.value("Enums", name))

    def text(self, name: str) -> str:
        return str(self.value("String", name)) if self.given(name) else ""

    def texts(self, name: str) -> list[str]:
        """The names in a parameter that takes several fields."""
        kind = "Strings" if hasattr(self.algorithm, "parameterAsStrings") else "Fields"
        return list(self.value(kind, name)) if self.given(name) else []

    def label(self, name: str) -> str:
        return str(self.algorithm.parameterDefinition(name).description())

    def source(self, name: str) -> Any:
        """A vector input, with "selected features only" honoured."""
        source = self.value("Source", name)
        if source is None:
            raise InputError(f'"{self.label(name)}" could not be opened. Choose a vector layer.')
        # QGIS hands over a selection in any order; `points.features` restores the layer's.
        source.is_selection = self._is_selection(name)
        layer = self.input_layer(name)
        source.records = {} if layer is None else field_records(layer)
        return source

    def same_layer(self, name: str, other: str) -> bool:
        layer = self.input_layer(name)
        return layer is not None and layer is self.input_layer(other)

    def record(self, name: str, given: Records | None = None) -> Record | None:
        """The record of a field or band that this run writes: the one given, else as declared."""
        record = (given or {}).get(name) or self.algorithm.writes.get(name)
        if record is None:
            return None
        settings = {**record.settings, **self.facts}
        settings.pop("empty", None)
        return replace(record, step=self.algorithm.name(), settings=settings)

    def target(self, name: str) -> str:
        """An output's destination as it was given; empty where it is skipped."""
        return str(self._raw(name)) if self.given(name) else ""

    def input_layer(self, name: str) -> Any:
        """The map layer behind an input, or None."""
        return self._layer(self.algorithm.parameterDefinition(name))

    def write_report(self, report: Report, name: str = "REPORT") -> None:
        """Save a report. Call it only where `given(name)`: drawing takes time."""
        path = self.value("FileOutput", name)
        self.pending.scratch(path).write_text(report.html(self.provenance()), encoding="utf-8")
        self.results[name] = path

    def provenance(self) -> str:
        """The version, algorithm and settings of this run, for an output's metadata."""
        settings = []
        for definition in self.algorithm.parameterDefinitions():
            name = definition.name()
            if name in self.chosen:
                settings.append(f"{name}={self.chosen[name]}")
            elif self.given(name) and not definition.isDestination():
                settings.append(f"{name}={self._describe(definition)}")
        return f"Isogal {__version__}, isogal:{self.algorithm.name()}: " + "; ".join(settings)

    def refuse_to_overwrite_inputs(self) -> None:
        outputs = {}
        for definition in self.algorithm.destinationParameterDefinitions():
            if (place := Place.of_target(self.target(definition.name()))) is not None:
                if definition.type() == "sink" and not os.path.splitext(place.path)[1]:
                    place = Place(f"{place.path}.{definition.defaultFileExtension()}", place.table)
                outputs[definition.description()] = place
        refuse_overlaps(self.input_places(), outputs)

    def input_places(self) -> list[Place]:
        """The inputs that are files. Those that are layers have a table."""
        places = []
        for definition in self.algorithm.parameterDefinitions():
            if definition.isDestination() or not self.given(definition.name()):
                continue
            if (layer := self._layer(definition)) is not None:
                places.append(Place.of_layer(layer))
            elif definition.type() == "file":
                places.append(Place(self.value("File", definition.name())))
        return [place for place in places if os.path.isfile(place.path)]

    def _is_selection(self, name: str) -> bool:
        return bool(getattr(self.parameters.get(name), "selectedFeaturesOnly", False))

    def _raw(self, name: str) -> Any:
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        elif isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        definition = self.algorithm.parameterDefinition(name)
        return definition.defaultValue() if compat.is_null(value) else value

    def _layer(self, definition: Any) -> Any:
        value = self._raw(definition.name())
        if definition.type() in ("source", "vector", "raster") and isinstance(value, str):
            hints = QgsProcessingUtils.LayerHint
            hint = hints.Raster if definition.type() == "raster" else hints.Vector
            with OPENING:  # the context keeps the layer for the readers
                return QgsProcessingUtils.mapLayerFromString(value, self.context, True, hint)
        return value if isinstance(value, QgsMapLayer) else None

    def _describe(self, definition: Any) -> str:
        name = definition.name()
        if (layer := self._layer(definition)) is not None:
            in_memory = layer.providerType() == "memory"
            source = layer.name() if in_memory else layer.publicSource()  # no passwords
            return str(source) + (" (selected features)" if self._is_selection(name) else "")
        if definition.type() == "crs":
            crs = self.value("Crs", name)
            return str(crs.authid() or crs.toProj())
        if definition.type() == "extent":
            return str(definition.valueAsPythonString(self._raw(name), self.context)).strip("'")
        return str(self._raw(name))

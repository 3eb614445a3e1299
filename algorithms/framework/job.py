"""One run of an algorithm: its parameter values, its log and its results."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingFeedback,
    QgsRectangle,
)

from ... import __version__
from ...core.feedback import Cancelled, InputError
from ...core.runtime.files import check_writable, writing
from ...core.tools.job import ToolJob
from ...ui import compat
from ...ui.reports.page import Report
from .destinations import Place, companions, refuse_foreign_sidecar, refuse_overlaps
from .inputs import FileInput, Input, VectorInput, plain_value
from .pending import Pending


class Job(ToolJob):
    """`parameters` come from `take_inputs`."""

    def __init__(self, algorithm: Any, parameters: Any, context: Any, feedback: Any) -> None:
        super().__init__(algorithm.name(), getattr(algorithm, "writes", {}))
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.feedback = feedback or QgsProcessingFeedback()
        self.pending = Pending.of_model() or Pending()

    def check_cancel(self, share: float = 0.0) -> None:
        """A progress callback for short steps: it cancels, and leaves the bar where it is."""
        if self.feedback.isCanceled():
            raise Cancelled

    def show_progress(self, share: float) -> None:
        self.feedback.setProgress(100.0 * share)

    def show(self, text: str, warning: bool) -> None:
        (self.feedback.pushWarning if warning else self.feedback.pushInfo)(text)

    def left_out(self, name: str) -> bool:
        return self.parameters.get(name) is None

    def value(self, kind: str, name: str, *more: Any) -> Any:
        """`parameterAs<kind>`, for the kinds that have no method here."""
        read = getattr(self.algorithm, f"parameterAs{kind}")
        return read({name: self.parameters.get(name)}, name, self.context, *more)

    def given(self, name: str) -> bool:
        """Whether the parameter has a value, its default included."""
        value = self._raw(name)
        if isinstance(value, QgsCoordinateReferenceSystem):
            return bool(value.isValid())
        if isinstance(value, QgsRectangle):
            return not value.isNull()
        return not (compat.is_null(value) or (isinstance(value, (str, list)) and not value))

    def choices(self, name: str) -> list[int]:
        return list(self.value("Enums", name))

    def texts(self, name: str) -> list[str]:
        """The names in a parameter that takes several fields."""
        kind = "Strings" if hasattr(self.algorithm, "parameterAsStrings") else "Fields"
        return list(self.value(kind, name)) if self.given(name) else []

    def label(self, name: str) -> str:
        return str(self.algorithm.parameterDefinition(name).description())

    def fields_beside(self, name: str) -> list[str]:
        fields = [d for d in self.algorithm.parameterDefinitions() if d.type() == "field"]
        layers = {d.name(): d.parentLayerParameterName() for d in fields}
        return [other for other in layers if other != name and layers[other] == layers.get(name)]

    def inputs(self, name: str) -> list[Any]:
        """The layers of a parameter, or its files, each as an `Input`."""
        if not self.given(name):
            return []
        definition, value = self.algorithm.parameterDefinition(name), self.parameters.get(name)
        if definition.type() == "file":
            return [FileInput(self.value("File", name))]
        if definition.type() == "multilayer" and definition.layerType() == compat.SOURCE_FILE:
            return list(map(FileInput, self.value("FileList", name)))
        values = value if isinstance(value, list) else [value]
        return [item for item in values if isinstance(item, Input)]

    def source(self, name: str) -> VectorInput:
        source = self.parameters.get(name)
        if not isinstance(source, VectorInput):
            raise InputError(f'"{self.label(name)}" could not be opened. Choose a vector layer.')
        return source

    def files(self, name: str) -> list[str]:
        """The paths in a parameter that takes several files."""
        return [found.place.path for found in self.inputs(name)]

    def raster_count(self, name: str) -> int:
        """The number of rasters in a parameter that takes several."""
        return len(self.parameters[name]) if self.given(name) else 0

    def same_layer(self, name: str, other: str) -> bool:
        ones, others = self.inputs(name), self.inputs(other)
        return bool(ones and others) and ones[0].identity == others[0].identity

    def survey_name(self) -> str:
        """The name of the main input, without what Isogal has added to it."""
        names = [found.name for found in self.all_inputs()]
        return names[0].split(": ")[0] if names else ""

    def target(self, name: str) -> str:
        """An output's destination as it was given; empty where it is skipped."""
        return str(self._raw(name)) if self.given(name) else ""

    def write_report(self, report: Report, name: str = "REPORT") -> None:
        """Save a report. Call it only where `given(name)`: drawing takes time."""
        path = self.value("FileOutput", name)
        with writing(path):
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

    def check_outputs(self) -> None:
        """Refuse, before any work, outputs that would replace an input or cannot be written."""
        self.pending.inputs += [place for found in self.all_inputs() for place in found.places()]
        outputs = {}
        for definition in self.algorithm.destinationParameterDefinitions():
            if definition.type() != "folderDestination" and (
                place := self.place(definition.name())
            ):
                outputs[definition.description()] = place
        refuse_overlaps(self.pending.inputs, outputs)
        for place in outputs.values():
            path = Path(place.path)
            if place.table is None and place.can_be_staged:
                refuse_foreign_sidecar(path, path, ())
                check_writable(path, companions(path))

    def place(self, name: str) -> Place | None:
        """Where an output is to be saved; None if it is temporary, skipped or on a server."""
        place = Place.of_target(self.target(name))
        definition = self.algorithm.parameterDefinition(name)
        if place is None or definition is None:
            return place
        if definition.type() == "sink" and not Path(place.path).suffix:
            return Place(f"{place.path}.{definition.defaultFileExtension()}", place.table)
        if definition.type() == "rasterDestination" and place.is_geopackage:
            return Place(place.path, Path(place.path).stem)
        return place

    def all_inputs(self) -> list[Input]:
        definitions = self.algorithm.parameterDefinitions()
        return [
            item for d in definitions if not d.isDestination() for item in self.inputs(d.name())
        ]

    def _raw(self, name: str) -> Any:
        definition = self.algorithm.parameterDefinition(name)
        return plain_value(self.parameters.get(name), definition, self.context)

    def _describe(self, definition: Any) -> str:
        name = definition.name()
        if inputs := self.inputs(name):
            return ", ".join(found.description for found in inputs)
        if definition.type() == "crs":
            crs = self.value("Crs", name)
            return str(crs.authid() or crs.toProj())
        if definition.type() == "extent":
            return str(definition.valueAsPythonString(self._raw(name), self.context)).strip("'")
        return str(self.flag(name) if definition.type() == "boolean" else self._raw(name))

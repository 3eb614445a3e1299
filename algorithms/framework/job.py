"""One run of an algorithm: its parameter values, its log and its results."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingFeedback,
    QgsRectangle,
)

from ... import __version__
from ...core.feedback import Cancelled, InputError, Messages, Progress, stage
from ...core.quantities.records import Record, Records
from ...core.runtime.files import check_writable, writing
from ...ui import compat
from ...ui.reports.page import Report
from .destinations import Place, companions, refuse_foreign_sidecar, refuse_overlaps
from .inputs import FileInput, Input, VectorInput, plain_value
from .pending import Pending


class Job:
    """`parameters` come from `take_inputs`."""

    def __init__(self, algorithm: Any, parameters: Any, context: Any, feedback: Any) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.feedback = feedback or QgsProcessingFeedback()
        self.results: dict[str, Any] = {}
        self.messages = Messages()  # all that has been logged
        self.chosen: dict[str, Any] = {}  # what the run picked for parameters left blank
        self.facts: dict[str, Any] = {}  # settings for the record of every field and band written
        self.written_as: dict[str, str] = {}  # each new field's name in the output
        self.credits: list[str] = []  # lines for the outputs' metadata, owed to data providers
        self.conclusion = ""
        self._guesses: dict[str, bool] = {}  # whether each has been logged
        self.pending = Pending.of_model() or Pending()

    def progress(self, share: float) -> None:
        """The core's progress callback for the whole run."""
        if self.feedback.isCanceled():
            raise Cancelled
        self.tell_guesses()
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

    def guess(self, field: str, role: str) -> None:
        """A field that was found automatically. The log gives them all in one line."""
        self._guesses.setdefault(f'"{field}" was taken as the {role}', False)

    def tell_guesses(self) -> None:
        if untold := [text for text, told in self._guesses.items() if not told]:
            self._guesses.update(dict.fromkeys(untold, True))
            self.note(f"The field {'; '.join(untold)}.")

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
        return read({name: self.parameters.get(name)}, name, self.context, *more)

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
        return str(self._raw(name))

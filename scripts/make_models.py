"""Writes the bundled models into algorithms/models.

Run it on the oldest QGIS that Isogal supports: newer ones read its files, and not the reverse.
"""

from __future__ import annotations

import xml.etree.ElementTree as ElementTree
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtCore import QPointF, QSizeF

import checkout

INPUTS_X, STEPS_X, OUTPUTS_X = 170.0, 640.0, 1010.0
ROW = 50.0


class Builder:
    """Lays a model out from the top down: inputs on the left, steps, and outputs on the right."""

    def __init__(self, title: str, about: str) -> None:
        self.model = QgsProcessingModelAlgorithm(title, "Models")
        paragraphs = [" ".join(part.split()) for part in about.split("\n\n")]
        self.help = {"ALG_DESC": "\n".join(paragraphs), "SHORT_DESCRIPTION": paragraphs[0]}
        self.order: list[str] = []
        self.y = ROW

    def step(
        self,
        name: str,
        key: str,
        asks: dict[str, str] | None = None,
        takes: dict[str, Any] | None = None,
        gives: dict[str, str] | None = None,
        required: tuple[str, ...] = (),
    ) -> Any:
        """Add a step, and return its OUTPUT for later steps to take.

        `asks` are the parameters that become the model's own, each with a new label or "".
        `takes` are fixed values and earlier outputs, and `gives` the results' names.
        """
        algorithm = QgsApplication.processingRegistry().algorithmById(f"isogal:{key}")
        child = QgsProcessingModelChildAlgorithm(algorithm.id())
        child.setChildId(name)
        child.setDescription(algorithm.displayName())
        asks, gives = asks or {}, gives or {}
        rows = max(len(asks), len(gives), 2)
        middle = self.y + ROW * (rows - 1) / 2
        _place(child, STEPS_X, middle)
        # The designer of QGIS 3.22 calls a step broken until every required value is written out.
        sources = {
            definition.name(): definition.defaultValue()
            for definition in algorithm.parameterDefinitions()
            if not definition.isDestination() and not definition.flags() & definition.FlagOptional
        } | (takes or {})
        for row, (parameter, label) in enumerate(asks.items()):
            definition = algorithm.parameterDefinition(parameter).clone()
            self._ask(definition, label, parameter in required, self.y + ROW * row)
            sources[parameter] = Source.fromModelParameter(parameter)
        for parameter, value in sources.items():
            assert algorithm.parameterDefinition(parameter), f"{key} has no {parameter}"
            source = value if isinstance(value, Source) else Source.fromStaticValue(value)
            child.addParameterSources(parameter, [source])
        outputs = {}
        for row, (parameter, label) in enumerate(gives.items()):
            output = outputs[label] = QgsProcessingModelOutput(label, label)
            output.setChildId(name)
            output.setChildOutputName(parameter)
            _place(output, OUTPUTS_X, middle + ROW * (row + 0.8))
            self.help[f"{name}:{label}"] = algorithm.parameterDefinition(parameter).help()
        child.setModelOutputs(outputs)
        self.model.addChildAlgorithm(child)
        self.y += ROW * (rows + 0.4)
        return Source.fromChildOutput(name, "OUTPUT")

    def _ask(self, definition: Any, label: str, required: bool, y: float) -> None:
        definition.setDescription(label or definition.description())
        if required:
            definition.setFlags(definition.flags() & ~definition.FlagOptional)
        component = QgsProcessingModelParameter(definition.name())
        _place(component, INPUTS_X, y)
        self.order.append(definition.name())
        self.help[definition.name()] = definition.help()
        self.model.addModelParameter(definition, component)

    def save(self, key: str) -> None:
        self.model.setParameterOrder(self.order)
        self.model.setHelpContent(self.help)
        self.model.updateDestinationParameters()
        path = checkout.ROOT / "algorithms" / "models" / f"{key}.model3"
        assert self.model.toFile(str(path))
        _tidy(path)


def _place(component: Any, x: float, y: float) -> None:
    component.setPosition(QPointF(x, y))
    component.setSize(QSizeF(280, 32))


def _tidy(path: Path) -> None:
    """Qt writes attributes in a random order, which would change the file on every run."""
    text = ElementTree.canonicalize(from_file=path).replace("></Option>", "/>")
    path.write_text(f"<!DOCTYPE model>\n{text}\n", encoding="utf-8")


def same(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, "")


def bouguer_map() -> None:
    model = Builder(
        "Stations to Bouguer map",
        """From gravity stations and a DEM to a map of the complete Bouguer anomaly, and its edges.

        It runs "Bouguer anomaly", "Grid points" and the MGTHG edge filter, whose maxima mark
        contacts and faults. Try it on the volcano survey of "Example data".""",
    )
    asks = same("INPUT", "GRAVITY_FIELD", "HEIGHT_FIELD", "DEM", "REGIONAL_DEM")
    stations = model.step(
        "stations",
        "bougueranomaly",
        asks | same("DENSITY", "WATER_DENSITY", "RADIUS"),
        gives={"OUTPUT": "Stations"},
        required=("DEM",),
    )
    grid = model.step(
        "grid", "gridpoints", same("CELL_SIZE"), {"INPUT": stations}, {"OUTPUT": "Bouguer"}
    )
    model.step("edges", "mgthg", same("UPWARD"), {"INPUT": grid}, {"OUTPUT": "Edges"})
    model.save("bouguermap")


def magnetic_lineaments() -> None:
    model = Builder(
        "Magnetic grid to lineaments and depths",
        """From a total-field anomaly grid to an edge map, lineaments and the depths of contacts.

        It reduces the grid to the pole, traces the ridges of the MGTHG filter, and runs the
        tilt-depth method. Depths are below the level of the grid. Try it on the total field of
        the magnetic prism model of "Example data": inclination 50, declination 15.""",
    )
    asks = same("INPUT", "INCLINATION", "DECLINATION")
    pole = model.step("pole", "reducetopole", asks, gives={"OUTPUT": "Pole-reduced grid"})
    edges = model.step(
        "edges", "mgthg", same("DENOISE", "UPWARD"), {"INPUT": pole}, {"OUTPUT": "Edges"}
    )
    gives = {"OUTPUT": "Lineaments", "REPORT": "Rose diagram"}
    model.step("lines", "edgelines", same("MIN_LENGTH"), {"INPUT": edges}, gives)
    takes = {name: Source.fromModelParameter(name) for name in ("DENOISE", "UPWARD")}
    gives = {"OUTPUT": "Depths", "REPORT": "Histogram"}
    model.step("depths", "tiltdepth", takes={"INPUT": pole, **takes}, gives=gives)
    model.save("magneticlineaments")


def auv_chain() -> None:
    model = Builder(
        "AUV records to validated anomalies",
        """From raw AUV records, ship gravity and bathymetry to a track with the corrected anomaly
        (fa_corr) and the ship's reference at the same depth (dc_ref), and a report.

        Fields are found by their usual names: time, depth, heading, pitch, roll, ax1 to az2,
        temperature and profile. For other names, or a lever arm, open the model in the designer.
        The filter has been checked on simulated records only. Try it on the AUV survey of
        "Example data".""",
    )
    gravity = model.step("gravity", "auvgravity", same("INPUT"))
    anomaly = model.step("anomaly", "underwateranomaly", takes={"INPUT": gravity})
    reference = model.step(
        "reference",
        "downwardcontinuation",
        same("SURFACE", "ANOMALY_FIELD", "BATHYMETRY", "MODEL"),
        {"INPUT": anomaly},
    )
    track = model.step(
        "track",
        "temperaturecorrection",
        same("T0", "GRADIENT", "CALIBRATION_PROFILES"),
        {"INPUT": reference},
        {"OUTPUT": "Track"},
    )
    gives = {"OUTPUT": "Statistics", "REPORT": "Report"}
    model.step("validation", "validatesurvey", takes={"INPUT": track}, gives=gives)
    model.save("auvchain")


if __name__ == "__main__":
    checkout.start_qgis()
    bouguer_map()
    magnetic_lineaments()
    auv_chain()

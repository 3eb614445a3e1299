"""Lays out a Processing model, and saves it among the bundled ones."""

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

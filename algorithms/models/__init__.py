"""The "Models" toolbox group. scripts/make_models.py writes the files in this folder."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsExpressionContextUtils,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
)
from qgis.PyQt.QtGui import QIcon

from ..framework.base import attempt, dialog_for, group_icon, help_url, results_or_error
from ..framework.inputs import Input, check_values, take_inputs
from ..framework.job import Job

TITLE = "Models"
FOLDER = Path(__file__).parent


class BundledModel(QgsProcessingModelAlgorithm):
    """A model whose id is its file's name; QGIS would use its title.

    It guards its inputs, and puts its outputs in place together, as a single algorithm does.
    """

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.fromFile(str(path))

    def name(self) -> str:
        return self.path.stem

    def groupId(self) -> str:
        return "models"

    def tags(self) -> list[str]:
        return ["model", "workflow", "chain", "example", "gravity"]

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return group_icon("models")

    def helpUrl(self) -> str:
        return help_url(self)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return dialog_for(self, parent)

    def createInstance(self) -> BundledModel:
        return BundledModel(self.path)

    def checkParameterValues(self, parameters: Any, context: Any) -> tuple[bool, str]:
        return check_values(self, parameters, context, super().checkParameterValues)

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        # Else QGIS builds the project's scope on the worker thread, and two runs at once crash it.
        if not (scopes := context.expressionContext()).scopeCount():
            scopes.appendScope(QgsExpressionContextUtils.globalScope())
            scopes.appendScope(QgsExpressionContextUtils.projectScope(context.project()))
        self._taken = [take_inputs(self, parameters, context)]
        return True

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        outcome = attempt(Job(self, self._taken.pop(), context, feedback), self._run, model=True)
        del parameters, context, feedback
        return results_or_error(outcome)

    def _run(self, job: Job) -> None:
        """The steps get `Input`s, and hand them on, so that QGIS opens no layer between them."""
        job.pending.handed_on += job.all_inputs()
        parameters = dict(job.parameters)
        for name in (output.name() for output in self.destinationParameterDefinitions()):
            if job.given(name) and isinstance(parameters.get(name), str):
                parameters[name] = QgsProcessingOutputLayerDefinition(parameters[name])
        results = super().processAlgorithm(parameters, job.context, job.feedback)
        job.results.update(_for_caller(results))


def _for_caller(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _for_caller(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_for_caller, value))
    return (value.result or value.description) if isinstance(value, Input) else value


def bundled_models() -> list[BundledModel]:
    """The provider must be registered first: a model looks up its steps as it loads."""
    return [BundledModel(path) for path in sorted(FOLDER.glob("*.model3"))]

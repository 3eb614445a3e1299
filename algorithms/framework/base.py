"""What every Isogal algorithm shares."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from importlib import import_module
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputDefinition,
)
from qgis.PyQt.QtGui import QIcon

from ...core.feedback import Cancelled, InputError
from ...core.tools.parameters import Parameter
from ...core.tools.tool import Tool
from ..layers.layer_job import LayerJob
from . import settings
from .inputs import check_values, take_inputs
from .job import Job
from .parameters import dialog_help, qgis_definition
from .released import spare_saved_models

ICON = str(Path(__file__).parents[2] / "icons" / "isogal.svg")


def group_icon(group: str) -> str:
    path = Path(ICON).with_name(f"{group}.svg")
    return str(path) if path.exists() else ICON


def help_url(algorithm: Any) -> str:
    from ...ui.manual import page_url

    return str(page_url("algorithms.md", algorithm.displayName()).toString())


def dialog_for(algorithm: Any, parent: Any) -> Any:
    from ...ui.dialog import algorithm_dialog

    return algorithm_dialog(algorithm, parent)


class Algorithm(Tool, QgsProcessingAlgorithm):
    """A tool in the toolbox. Its group is the folder that its module is in."""

    selects_result = True  # its top layer becomes the active one

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return self.title

    def groupId(self) -> str:
        return type(self).__module__.split(".")[-2]

    def group(self) -> str:
        return str(import_module(f"..{self.groupId()}", __package__).TITLE)

    def tags(self) -> list[str]:
        return [word.strip() for word in self.keywords.split(",")]

    def shortDescription(self) -> str:
        return self.paragraphs()[0]

    def shortHelpString(self) -> str:
        parts = [escape(part, quote=False) for part in self.paragraphs()]
        if QgsApplication.platform() == "desktop":  # qgis_process lists the parameters itself
            parts += dialog_help(self.parameterDefinitions())
        return "\n".join(parts)

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return group_icon(self.groupId())

    def helpUrl(self) -> str:
        return help_url(self)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return dialog_for(self, parent)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for item in self.define():
            item = qgis_definition(item) if isinstance(item, Parameter) else item
            if isinstance(item, QgsProcessingOutputDefinition):
                self.addOutput(item)
            else:
                spare_saved_models(self.key, item)
                self.addParameter(item)

    def checkParameterValues(self, parameters: Any, context: Any) -> tuple[bool, str]:
        return check_values(self, parameters, context, super().checkParameterValues)

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        self._taken = [take_inputs(self, parameters, context)]
        return True

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        outcome = attempt(LayerJob(self, self._taken.pop(), context, feedback), self.execute)
        # QGIS never frees a traceback, which would keep the input files open and locked.
        del parameters, context, feedback
        return results_or_error(outcome)


def attempt(job: Job, work: Callable[[Job], None], model: bool = False) -> dict[str, Any] | str:
    """Do the work and put its outputs in place. Gives the results, or the message of an error."""
    while settings.pending_warnings:
        job.warn(settings.pending_warnings.pop())
    try:
        job.check_outputs()
        with job.pending.kept_on_success(model):
            try:
                work(job)
            finally:
                job.tell_guesses()
            job.check_cancel()
    except Cancelled:
        job.note("Cancelled.")
        return {}
    except (InputError, QgsProcessingException) as error:
        return str(error)
    except MemoryError:
        return (
            "The computer ran out of memory. Close other programs, or use a smaller area or "
            "larger cells."
        )
    if job.conclusion:
        job.note(job.conclusion)
    return job.results


def results_or_error(outcome: dict[str, Any] | str) -> dict[str, Any]:
    if isinstance(outcome, str):
        raise QgsProcessingException(outcome)
    return outcome

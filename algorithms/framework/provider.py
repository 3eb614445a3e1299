"""The Processing provider: finds the algorithms and models, and holds the numba setting."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ... import __version__
from ...core.tools import all_tools
from ..models import bundled_models
from . import settings
from .base import ICON, Algorithm

GROUPS = ("land", "edges", "grids", "lines", "marine", "maps", "data")


def all_algorithms() -> Iterator[Algorithm]:
    """The core's tools, and each class in the `ALGORITHMS` of a group folder's modules."""
    for tool in all_tools():
        yield type(tool.__name__, (tool, Algorithm), {"__module__": tool.__module__})()
    for group in GROUPS:
        for found in pkgutil.iter_modules([str(Path(__file__).parents[1] / group)]):
            module = import_module(f"..{group}.{found.name}", __package__)
            for algorithm in getattr(module, "ALGORITHMS", ()):
                yield algorithm()


class IsogalProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "isogal"

    def name(self) -> str:
        return "Isogal"

    def longName(self) -> str:
        return "Isogal: gravity and magnetic surveys"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def supportsNonFileBasedOutput(self) -> bool:
        return True

    def load(self) -> bool:
        settings.register(self.name(), self.icon())
        self.refreshAlgorithms()
        QgsApplication.processingRegistry().providerAdded.connect(self._add_models)
        return True

    def unload(self) -> None:
        registry = QgsApplication.processingRegistry()
        if registry is not None:  # it goes first as qgis_process exits
            registry.providerAdded.disconnect(self._add_models)
        settings.unregister(self.name())

    def loadAlgorithms(self) -> None:
        for algorithm in all_algorithms():
            self.addAlgorithm(algorithm)
        if QgsApplication.processingRegistry().providerById(self.id()) is not None:
            for model in bundled_models():
                self.addAlgorithm(model)

    def _add_models(self, added: str) -> None:
        """Models can load only once the registry knows the algorithms that they call."""
        if added == self.id():
            self.refreshAlgorithms()

"""The plugin object: registers the Processing provider and adds the menu."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .algorithms.data.exampledata import EXAMPLES
from .algorithms.framework.base import ICON
from .algorithms.framework.provider import IsogalProvider
from .algorithms.models import BundledModel
from .ui.extras import optional_extra


class IsogalPlugin:
    """`iface` is None under qgis_process, which calls `initProcessing` alone."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: IsogalProvider | None = None
        self.menu: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = IsogalProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        if self.iface is not None and self.provider is not None and self.menu is None:
            models = [item for item in self.provider.algorithms() if isinstance(item, BundledModel)]
            with optional_extra("The Isogal menu"):
                from .ui.menu import IsogalMenu

                self.menu = IsogalMenu(self.iface, ICON, EXAMPLES, models)

    def unload(self) -> None:
        if self.menu is not None:
            with optional_extra("Removing the Isogal menu"):
                self.menu.unload()
            self.menu = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None

"""The plugin object: registers the Processing provider."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .algorithms.provider import IsogalProvider


class IsogalPlugin:
    """`iface` is None under qgis_process, which calls `initProcessing` alone."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: IsogalProvider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = IsogalProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None

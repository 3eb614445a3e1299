"""Isogal: gravity and magnetic survey processing, in QGIS and without it."""

from typing import Any

__version__ = "0.1.0"


def classFactory(iface: Any) -> Any:
    """Entry point that QGIS calls. Nothing of QGIS is imported before this."""
    from .plugin import IsogalPlugin

    return IsogalPlugin(iface)

"""Menus and other conveniences, none of which may keep the algorithms from loading."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qgis.core import QgsMessageLog

from . import compat


@contextmanager
def optional_extra(what: str) -> Iterator[None]:
    """A failure in the block, as on a QGIS newer than Isogal, is only logged."""
    try:
        yield
    except Exception as error:
        text = f"{what} is not available in this QGIS ({type(error).__name__}: {error})."
        QgsMessageLog.logMessage(text, "Isogal", compat.LOG_WARNING)

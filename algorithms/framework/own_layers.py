"""Layers and providers that a run makes for itself, and deletes on its own thread.

PyQt watches each QObject that C++ made, and hears of its end on the main thread, late. It then
kills the wrapper of whatever has that address by then, such as the next output's provider.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any


def unwatched(made: Any) -> Any:
    """The same new QObject. PyQt would watch it again if this wrapper were dropped first."""
    with suppress(TypeError, AttributeError):  # nothing watches it, or it could not be made
        made.destroyed.disconnect()
    return made


def own_layer(layer: Any) -> Any:
    """The same new layer, with neither it nor its provider watched."""
    layer.kept_provider = unwatched(layer.dataProvider())
    return unwatched(layer)

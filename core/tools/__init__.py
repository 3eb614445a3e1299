"""The grid and line tools, defined once for the Processing toolbox and the command line.

A `Tool` declares its parameters, and does its steps on a `ToolJob`. Each front end has its own kind
of job, which reads and writes the data. The folders are the toolbox's groups.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Iterator
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .tool import Tool


def all_tools() -> Iterator[type[Tool]]:
    """Each class that a module of a group's folder lists in its `TOOLS`."""
    for found in pkgutil.walk_packages(__path__, f"{__name__}."):
        yield from getattr(import_module(found.name), "TOOLS", ())

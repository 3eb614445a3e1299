"""Short ways to declare parameters. Each one requires its help text."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..constants import ROCK_DENSITY, SEA_DENSITY

HUGE = sys.float_info.max
POINTS, LINES, POLYGONS, TABLE = "points", "lines", "polygons", "table"


@dataclass
class Parameter:
    """`kind` is the name of the function here that declares it."""

    kind: str
    name: str
    label: str
    help: str = ""
    default: Any = None
    optional: bool = False
    limits: tuple[float, float] = (-HUGE, HUGE)
    decimals: int | None = None
    options: Sequence[str] = ()
    several: bool = False
    parent: str = ""  # the layer that a field or a band belongs to
    holds: str = ""  # a layer's kind of shape, or a file's patterns
    advanced: bool = False
    dialog_default: Any = None
    skipped: bool = False

    def __post_init__(self) -> None:
        self.help = " ".join(self.help.split())


def advanced(parameter: Parameter) -> Parameter:
    """Move a rarely used parameter under "Advanced parameters"."""
    parameter.advanced = True
    return parameter


def off(output: Parameter) -> Parameter:
    """An optional output that the dialog skips until the user asks for it."""
    output.skipped = True
    return output


def in_dialog(parameter: Parameter, default: Any) -> Parameter:
    """Give the dialog a better default. A script that leaves the parameter out keeps the old."""
    parameter.dialog_default = default
    return parameter


def layer(
    name: str, label: str, help: str, kind: str = POINTS, optional: bool = False
) -> Parameter:
    return Parameter("layer", name, label, help, optional=optional, holds=kind)


def raster(name: str, label: str, help: str, optional: bool = False) -> Parameter:
    return Parameter("raster", name, label, help, optional=optional)


def rasters(name: str, label: str, help: str) -> Parameter:
    """Any number of rasters, or none."""
    return Parameter("rasters", name, label, help, optional=True)


def layers(name: str, label: str, help: str) -> Parameter:
    """Any number of layers of any kind, or none."""
    return Parameter("layers", name, label, help, optional=True)


def files(name: str, label: str, help: str) -> Parameter:
    """Any number of files, or none."""
    return Parameter("files", name, label, help, optional=True)


def band(name: str = "BAND", parent: str = "INPUT") -> Parameter:
    help = "The band of the raster that holds the values."
    return advanced(Parameter("band", name, "Band", help, 1, True, parent=parent))


def field(
    name: str, label: str, help: str, parent: str = "INPUT", several: bool = False
) -> Parameter:
    """A field of any type, since numbers may be stored as text. It may be left blank."""
    return Parameter("field", name, label, help, optional=True, several=several, parent=parent)


def number(
    name: str,
    label: str,
    help: str,
    default: float | None,
    minimum: float = -HUGE,
    maximum: float = HUGE,
    decimals: int | None = None,
) -> Parameter:
    """A real number. With no default it may be left blank.

    The dialog shows a default with `decimals` places, and takes no more than that. Left None, a
    default gets three, and a blank keeps QGIS's six, since it has no zeros to show.
    """
    if decimals is None and default is not None:
        decimals = 1 if label.endswith("(m)") and default >= 10 else 3
    limits = minimum, maximum
    return Parameter("number", name, label, help, default, default is None, limits, decimals)


def integer(
    name: str, label: str, help: str, default: int | None, minimum: int = 0, maximum: int = 10**9
) -> Parameter:
    return Parameter("integer", name, label, help, default, default is None, (minimum, maximum))


def flag(name: str, label: str, help: str, default: bool) -> Parameter:
    return Parameter("flag", name, label, help, default)


def choice(
    name: str, label: str, help: str, options: Sequence[str], default: int | list[int] = 0
) -> Parameter:
    """One option, or several where the default is a list. Options only ever grow at the end."""
    several = isinstance(default, list)
    return Parameter("choice", name, label, help, default, options=list(options), several=several)


def text(name: str, label: str, help: str, default: str | None = None) -> Parameter:
    return Parameter("text", name, label, help, default, optional=True)


def file(name: str, label: str, help: str, pattern: str, optional: bool = False) -> Parameter:
    """`pattern` is a dialog filter such as "Models (*.gfc *.zip)". Any file may be chosen."""
    return Parameter("file", name, label, help, optional=optional, holds=pattern)


def crs(name: str, label: str, help: str) -> Parameter:
    return Parameter("crs", name, label, help, optional=True)


def extent(name: str, label: str, help: str) -> Parameter:
    return Parameter("extent", name, label, help, optional=True)


def density() -> Parameter:
    help = "The density of the rock. A value under 30 is read as g/cm³."
    return number("DENSITY", "Rock density (kg/m³)", help, ROCK_DENSITY, 0, decimals=3)


def water_density(more: str = "") -> Parameter:
    help = f"The density of sea water. A value under 30 is read as g/cm³. {more}"
    return number("WATER_DENSITY", "Sea water density (kg/m³)", help, SEA_DENSITY, 0, decimals=3)


def vector_output(
    label: str, help: str, name: str = "OUTPUT", kind: str = POINTS, optional: bool = False
) -> Parameter:
    return Parameter("vector_output", name, label, help, optional=optional, holds=kind)


def raster_output(label: str, help: str, name: str = "OUTPUT", optional: bool = False) -> Parameter:
    return Parameter("raster_output", name, label, help, optional=optional)


def file_output(label: str, help: str, pattern: str) -> Parameter:
    return Parameter("file_output", "OUTPUT", label, help, holds=pattern)


def folder_output(label: str, help: str) -> Parameter:
    return Parameter("folder_output", "OUTPUT", label, help)


def report_output(label: str, help: str, name: str = "REPORT") -> Parameter:
    """An HTML report: made by default in the dialog, and skipped where it is left out."""
    return Parameter("report_output", name, label, help, None, True, holds="HTML files (*.html)")


def number_result(name: str, label: str) -> Parameter:
    """A number for a model's later steps."""
    return Parameter("number_result", name, label)


def text_result(name: str, label: str) -> Parameter:
    return Parameter("text_result", name, label)

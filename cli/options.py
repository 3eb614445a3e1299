"""The options that several commands share, and reading them."""

from __future__ import annotations

import argparse
import math
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from .. import __version__
from ..core.feedback import InputError, Messages
from ..core.geodesy import Projection
from ..core.grid import Raster
from ..core.terrain.dem import in_metres
from ..core.terrain.settings import ZONE_PRESETS, StationFit, TerrainSettings, Voids
from .rasters import open_raster

FITS = dict(zip(("bend", "move", "leave"), StationFit))
VOIDS = dict(zip(("interpolate", "sea-level"), Voids))
PRESETS = dict(zip(("1", "2", "3", "4", "regional"), ZONE_PRESETS.values()))
UNITS = ("metres", "feet")
_ZONE_OPTIONS = ("zone2_radius", "zone3_radius", "resampling", "refinement")


def number(text: str) -> float:
    value = float(text)
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def positive_integer(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def add_output(parser: argparse.ArgumentParser, name: str, help: str) -> None:
    parser.add_argument("-o", "--output", required=True, type=Path, metavar=name, help=help)


def add_terrain_options(parser: argparse.ArgumentParser) -> None:
    usual = TerrainSettings()
    group = parser.add_argument_group("terrain")
    group.add_argument("--regional-dem", metavar="DEM", help="a wider DEM that fills the rest")
    for flag, unit, default, help in (
        ("--density", "KG_M3", usual.density, "of the rock; under 30 is read as g/cm3"),
        ("--water-density", "KG_M3", usual.water_density, "0: ground below sea level is dry"),
        ("--radius", "M", usual.radius, "how far out terrain counts"),
        ("--inner-radius", "M", usual.inner_radius, "nearer ground is left out"),
    ):
        help += f" (default: {default:g})"
        group.add_argument(flag, type=number, default=default, metavar=unit, help=help)
    group.add_argument(
        "--curvature",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="allow for the Earth's curvature, as is the default",
    )
    group.add_argument(
        "--voids",
        choices=VOIDS,
        default="interpolate",
        help="what no-data in the DEM becomes (default: interpolate)",
    )
    for flag in ("--dem-unit", "--regional-unit"):
        group.add_argument(
            flag, choices=UNITS, default="metres", help="of its heights (default: metres)"
        )
    group.add_argument(
        "--method",
        choices=("adaptive", "maetec"),
        default="adaptive",
        help="adaptive (the default) is faster and more accurate",
    )
    group = parser.add_argument_group("MAETEC zones, with --method maetec")
    group.add_argument("--preset", choices=PRESETS, help="the paper's scenario (default: 4)")
    group.add_argument("--zone2-radius", type=number, metavar="M", help="of the fine prisms")
    group.add_argument("--zone3-radius", type=number, metavar="M", help="of the coarse prisms")
    group.add_argument("--resampling", type=int, metavar="N", help="fine cells across a coarse one")
    group.add_argument("--refinement", type=int, metavar="N", help="fine cells across a DEM cell")


def terrain_settings(options: argparse.Namespace) -> TerrainSettings:
    given = {name: value for name in _ZONE_OPTIONS if (value := getattr(options, name)) is not None}
    zones = None
    if options.method == "maetec":
        zones = replace(PRESETS[options.preset or "4"], **given)
    elif given or options.preset:
        raise InputError("Zones are set, but the method is adaptive. Add --method maetec.")
    return TerrainSettings(
        options.density,
        options.water_density,
        options.radius,
        options.inner_radius,
        options.curvature,
        VOIDS[options.voids],
        FITS[getattr(options, "station_fit", "bend")],
        zones,
    )


def open_dems(
    options: argparse.Namespace, messages: Messages, stations: Projection | None = None
) -> list[Raster]:
    named = (options.dem, options.dem_unit), (options.regional_dem, options.regional_unit)
    return [
        in_metres(open_raster(path, messages, stations=stations), unit == "feet", path, messages)
        for path, unit in named
        if path
    ]


def check_output(output: Path, suffixes: tuple[str, ...], inputs: Iterable[str | None]) -> None:
    """Refuse, before any work, an output that cannot be written or is one of the inputs."""
    for path in inputs:
        if path and os.path.exists(path) and output.exists() and output.samefile(path):
            raise InputError(f"--output would overwrite the input {path}. Choose another name.")
    if output.suffix.lower() not in suffixes or output.is_dir():
        raise InputError(
            f"{output} cannot be written. Give a file name that ends in {suffixes[0]}."
        )
    folder = next(parent for parent in output.resolve().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{output} cannot be written: choose a folder that you can write to.")


def provenance(options: argparse.Namespace) -> str:
    """The version, the command and each setting that bears on the result."""
    skipped = ("command", "output", "quiet", "threads", "scheduler")
    settings = (f"{k}={v}" for k, v in vars(options).items() if k not in skipped and v is not None)
    return f"Isogal {__version__}, isogal {options.command}: " + "; ".join(settings)

"""The options that several commands share, and reading them."""

from __future__ import annotations

import argparse
import glob
import math
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import __version__
from ..core.feedback import InputError, Messages
from ..core.geodesy import Projection
from ..core.grid import Raster
from ..core.terrain.dem import in_metres
from ..core.terrain.masses.bodies import ICE_DENSITY, Bodies
from ..core.terrain.mosaic import Mosaic
from ..core.terrain.settings import ZONE_PRESETS, StationFit, TerrainSettings, Voids
from .rasters import open_raster, open_with_unit
from .vectors.polygons import files_of, read_outlines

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


def add_table_options(group: Any, otherwise: str = "none") -> None:
    help = "a .prj beside the table, else WGS 84 for degrees"
    group.add_argument("--crs", help=f"such as EPSG:32631 (default: {help}, else {otherwise})")
    for flag, usual in (("--x-field", "lon, x"), ("--y-field", "lat, y")):
        help = f"default: a name such as {usual}"
        group.add_argument(flag, default="", metavar="COLUMN", help=help)
    for flag, help in (
        ("--sheet", "of a workbook"),
        ("--encoding", "such as cp1251"),
        ("--separator", "between columns"),
        ("--decimal", "the decimal mark, . or ,"),
    ):
        group.add_argument(flag, default="", help=f"{help} (default: found from the file)")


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
            flag,
            choices=UNITS,
            default="metres",
            help="of its heights (default: as the file states, else metres)",
        )
    group.add_argument(
        "--method",
        choices=("adaptive", "maetec"),
        default="adaptive",
        help="adaptive (the default) is faster and more accurate",
    )
    # Later options have no default, so that the settings of a run read as those of its checkpoint.
    for flag, whose in (("--dem-tiles", "DEM"), ("--regional-tiles", "regional DEM")):
        help = f"further files of the {whose}; * stands for any text"
        group.add_argument(flag, nargs="+", metavar="DEM", help=help)
    group = parser.add_argument_group(
        "lakes, ice and densities (POLYGONS: .geojson, .gpkg or .shp)"
    )
    for flag, kind, help in (
        ("--lakes", "POLYGONS", "fresh water from the DEM up to each one's level"),
        ("--level-field", "COLUMN", "of the lakes (default: level)"),
        ("--bed", "GRID", "heights of the rock under ice or a lake; the fill reaches the DEM"),
        ("--dry-land", "POLYGONS", "where ground below sea level has no sea on it"),
        ("--density-grid", "GRID", "the rock's density from sea level up to the ground"),
    ):
        group.add_argument(flag, metavar=kind, help=help)
    help = f"of what lies on the bed (default: {ICE_DENSITY:g}, ice)"
    group.add_argument("--fill-density", type=number, metavar="KG_M3", help=help)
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
        getattr(options, "dem_error", None),
    )


def open_dems(
    options: argparse.Namespace, messages: Messages, stations: Projection | None = None
) -> list[Raster]:
    dems: list[Raster] = []
    for paths, unit in zip(_dem_paths(options), (options.dem_unit, options.regional_unit)):
        tiles = []
        for path in paths:
            raster, stated = open_with_unit(path, messages, stations=stations)
            tiles.append(in_metres(raster, unit == "feet", path, messages, stated))
        dems += tiles if len(tiles) < 2 else [Mosaic(tiles)]
    return dems


def _dem_paths(options: argparse.Namespace) -> list[list[str]]:
    """Those of the DEM and of the regional one. Windows leaves patterns to the program."""

    def named(first: str | None, more: list[str] | None) -> list[str]:
        paths = [first] if first else []
        for name in more or ():
            paths += [name] if os.path.exists(name) else sorted(glob.glob(name)) or [name]
        return list(dict.fromkeys(paths))

    return [
        named(options.dem, options.dem_tiles),
        named(options.regional_dem, options.regional_tiles),
    ]


def open_bodies(options: argparse.Namespace, dem: Projection | None, messages: Messages) -> Bodies:
    """`dem` is the DEM's CRS, for files that have none."""
    bed, fill, level = None, options.fill_density, options.level_field or ""
    if options.bed:
        raster, stated = open_with_unit(options.bed, messages, stations=dem)
        feet = options.dem_unit == "feet" and not stated
        bed = in_metres(raster, feet, options.bed, messages, stated)
    elif fill is not None:
        raise InputError("--fill-density is set, but there is no bed. Add --bed.")
    return Bodies(
        read_outlines(options.lakes, dem, messages, level) if options.lakes else (),
        bed,
        ICE_DENSITY if fill is None else fill,
        read_outlines(options.dry_land, dem, messages) if options.dry_land else (),
        open_raster(options.density_grid, messages, stations=dem) if options.density_grid else None,
    )


def terrain_files(options: argparse.Namespace) -> list[str]:
    """Every raster and layer that the terrain options name."""
    rasters = [path for path in (options.bed, options.density_grid, options.geoid) if path]
    layers = [files_of(path) for path in (options.lakes, options.dry_land) if path]
    return [path for paths in (*_dem_paths(options), rasters, *layers) for path in paths]


def check_output(output: Path, suffixes: tuple[str, ...], inputs: Iterable[str | None]) -> None:
    """Refuse, before any work, an output that cannot be written or is one of the inputs."""
    for path in inputs:
        if path and os.path.exists(path) and output.exists() and output.samefile(path):
            raise InputError(f"The output would overwrite the input {path}. Choose another name.")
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

"""Makes edge maps of a gravity grid, or of a magnetic grid that is reduced to the pole. The output
has one band for each filter. Angles are in radians, and gradients per ground metre."""

from __future__ import annotations

import argparse
from dataclasses import replace

from ..core.feedback import InputError, Messages
from ..core.filters.contents import check_field, check_pole, grid_record
from ..core.filters.edges import FILTERS, EdgeSettings, edge_maps
from ..core.filters.intake import BYTES_PER_CELL
from ..core.filters.vertical import Method, Vertical
from ..core.grid import load_grid
from ..core.runtime.files import whole_file
from . import options as shared
from .console import Console
from .rasters import TIFF, band_record, new_tiff, open_raster, set_band_record, write_block

SUMMARY = "edge maps of a gravity or magnetic grid"
EXAMPLE = "isogal edges bouguer.tif --filter mgthg --denoise --output edges.tif"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    usual = Vertical()
    parser.add_argument("grid", metavar="GRID", help="any grid that GDAL reads, or a Geosoft .grd")
    shared.add_output(parser, "TIF", "the GeoTIFF to write")
    parser.add_argument(
        "--filter",
        action="append",
        type=str.lower,
        choices=FILTERS,
        metavar="NAME",
        help=f"one of {', '.join(FILTERS)}; repeat it for more bands (default: mgthg)",
    )
    parser.add_argument("--band", type=int, default=1, metavar="N", help="of the grid (default: 1)")
    parser.add_argument("--denoise", action="store_true", help="remove what the noise explains")
    parser.add_argument("--detrend", action="store_true", help="remove the regional slope")
    parser.add_argument(
        "--vertical",
        choices=("avgr", "fft"),
        default="avgr",
        help="the vertical derivative: avgr (the default) is stable, fft is exact",
    )
    for flag, unit, default, help in (
        ("--upward", "M", 0.0, "continue the field up by this much first"),
        ("--noise", "STD", None, "the noise level for --denoise (default: estimated)"),
        ("--m", "M", None, "the sharpness of gf and thgmth (default: each one's own)"),
        (
            "--alpha",
            "ALPHA",
            usual.alpha,
            f"a larger one damps avgr more (default: {usual.alpha:g})",
        ),
        ("--delta-h", "CELLS", usual.step, f"the height step of avgr (default: {usual.step:g})"),
    ):
        parser.add_argument(flag, type=shared.number, default=default, metavar=unit, help=help)


def run(options: argparse.Namespace, console: Console) -> None:
    shared.check_output(options.output, TIFF, [options.grid])
    if options.noise is not None and not options.denoise:
        raise InputError("--noise is used only with --denoise. Add that, or leave --noise out.")
    keys = options.filter = list(dict.fromkeys(options.filter or ["mgthg"]))
    vertical = Vertical(Method[options.vertical.upper()], options.alpha, options.delta_h)
    settings = EdgeSettings(
        vertical, options.upward, options.denoise, options.noise, options.m, options.detrend
    )
    messages = Messages()
    grid = load_grid(open_raster(options.grid, messages, options.band), messages, BYTES_PER_CELL)
    given = grid_record(*band_record(options.grid, options.band))
    check_field(given, grid.values, messages)
    if keys != ["analyticsignal"]:
        check_pole(given, messages)
    console.log(messages)
    wanted = [(key, options.m) for key in keys]
    maps = edge_maps(grid, wanted, settings, messages, console.bar("Filters"))
    labels = [FILTERS[key].label for key in keys]
    with (
        whole_file(options.output) as scratch,
        new_tiff(scratch, grid.frame, labels, shared.provenance(options)) as file,
    ):
        for band, (key, result) in enumerate(zip(keys, maps), 1):
            write_block(file, result.values, band=band)
            set_band_record(file, band, replace(FILTERS[key].record(given, settings), step=key))
    console.log(messages)
    console.note(f"Wrote {options.output}.")

"""A new look for any raster."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from qgis.core import QgsGeometry
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QThread

from ...core.feedback import InputError
from ...core.grid import Grid
from ...core.quantities.catalogue import NUMBER
from ...core.quantities.records import Record, Records
from ...core.tools import parameters as p
from ...core.tools.looks import DIVERGING
from ...ui import compat
from ...ui.styles import ContourStyle, RasterStyle
from ...ui.styles.ramps import RAINBOW
from ...ui.styles.shading import Sun, update_shading
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.projections import crs_of
from ..layers.raster_writer import write_grids
from ..layers.rasters import input_record, read_grid
from ..layers.sinks import write_features
from .contours import contour_levels, contour_lines

RAMPS = {
    "Viridis": "viridis",
    "Rainbow, as in the trade": RAINBOW,
    "Blue, white and red, about zero": DIVERGING,
    "Magma": "magma",
    "Cividis": "cividis",
    "Grey": "gray",
}


class StyleGrid(Algorithm):
    key = "stylegrid"
    title = "Style a grid"
    keywords = "colour, color, rainbow, histogram equalisation, sun shading, hillshade, contours"
    about = """
        Gives any raster the colours and the sun shading of a geophysical map, and can draw
        labelled contours.

        The layer itself is restyled, and its file is not changed. The shading is a second layer on
        the same file.
    """
    writes: ClassVar[Records] = {"level": Record.of(NUMBER, "the contour's value")}
    _restyle: tuple[Any, RasterStyle] | None = None

    def define(self) -> Iterator[Any]:
        yield p.raster("INPUT", "Grid", "Any raster of values.")
        help = "All but the rainbow change evenly to the eye, and so invent no edges."
        yield p.choice("RAMP", "Colours", help, list(RAMPS))
        help = "Equalised, each colour covers the same area, so weak anomalies show beside strong."
        yield p.choice("STRETCH", "Stretch", help, ["Histogram-equalised", "Linear"])
        yield p.flag("SHADING", "Sun shading", "Shows the grid as a lit relief.", True)
        help = "Where the light comes from. Features that strike towards it are faint."
        yield p.number("SUN_AZIMUTH", "Sun's azimuth (°)", help, Sun().azimuth, 0, 360, 0)
        help = "In the grid's unit. Blank: a round number that gives about ten contours."
        yield p.number("INTERVAL", "Contour interval", help, None, 0)
        yield p.band()
        help = "A higher sun gives a paler map."
        yield p.advanced(
            p.number("SUN_ALTITUDE", "Sun's altitude (°)", help, Sun().altitude, 1, 89, 0)
        )
        for name, end in (("MINIMUM", "Lowest"), ("MAXIMUM", "Highest")):
            help = "Give both ends to colour several grids alike, with a linear stretch."
            yield p.advanced(p.number(name, f"{end} value of the colours", help, None))
        yield p.advanced(p.text("UNIT", "Unit for the legend", "Blank: the one in the file."))
        help = "Labelled contour lines. Choose a temporary layer or a file to get them."
        yield p.off(p.vector_output("Contours", help, "CONTOURS", p.LINES, True))
        help = "A copy of the band that opens with this style. The input then keeps its own."
        yield p.off(p.raster_output("Styled copy", help, optional=True))

    def execute(self, job: Job) -> None:
        band = job.integer("BAND") or 1
        grid = read_grid(job, band=band, bytes_per_cell=28, progress=job.stage(0, 0.4))
        if not np.isfinite(grid.values).any():
            raise InputError("Every cell of the grid is no-data. Check its band.")
        record, unit = input_record(job, band=band)
        style = _style(job, job.text("UNIT") or unit)
        stretch = "equalised" if style.equalised and not style.limits else "linear"
        job.conclude(f"Styled with {stretch} colours{', and shaded' if style.sun else ''}.")
        if job.given("CONTOURS") or job.given("INTERVAL"):
            _write_contours(job, grid, style.unit)
        if job.given("OUTPUT"):
            name = record.meaning if record else "Values"
            records = {name: replace(record, unit=style.unit)} if record else {}
            write_grids(
                job, {name: grid}, style, "OUTPUT", job.stage(0.7, 1), grid.values.dtype, records
            )
            return
        layer = job.inputs("INPUT")[0].layer
        if layer is None:
            raise InputError('QGIS cannot draw this file itself. Choose a "Styled copy".')
        self._restyle = layer, replace(style, band=band).fitted(grid.values)
        job.results["OUTPUT"] = job.inputs("INPUT")[0].identity

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        """This runs on the layer's own thread, but for a step of a model."""
        (layer, style), self._restyle = self._restyle or (None, RasterStyle()), None
        if layer is None or sip.isdeleted(layer) or (feedback and feedback.isCanceled()):
            return {}
        if layer.thread() != QThread.currentThread():
            feedback.pushWarning('In a model, a layer is not restyled. Choose a "Styled copy".')
            return {}
        style.apply(layer)
        if context.project() is not None:
            update_shading(context.project(), layer)
        layer.emitStyleChanged()
        layer.triggerRepaint()
        return {}


def _style(job: Job, unit: str) -> RasterStyle:
    low, high = job.optional_number("MINIMUM"), job.optional_number("MAXIMUM")
    limits = None if low is None or high is None else (low, high)
    if (low, high) != (None, None) and not (limits and limits[0] < limits[1]):
        raise InputError("Give both the lowest and a greater highest value, or leave both blank.")
    ramp = list(RAMPS.values())[job.choice("RAMP")]
    sun = (
        Sun(job.number("SUN_AZIMUTH"), job.number("SUN_ALTITUDE")) if job.flag("SHADING") else None
    )
    return RasterStyle(unit, ramp, limits, ramp == DIVERGING, 1, job.choice("STRETCH") == 0, sun)


def _write_contours(job: Job, grid: Grid, unit: str) -> None:
    if not job.given("CONTOURS"):
        return job.warn('There is a contour interval, but "Contours" is skipped. Give it a name.')
    levels, interval = contour_levels(grid.values, job.optional_number("INTERVAL"))
    job.chosen["INTERVAL"] = interval
    shapes, values = contour_lines(job, grid, levels)
    geometries = [QgsGeometry() for _ in shapes]
    for geometry, shape in zip(geometries, shapes):
        geometry.fromWkb(shape)
    write_features(
        job,
        geometries,
        compat.WKB_LINE,
        crs_of(grid.projection),
        {"level": values},
        ContourStyle("level"),
        "CONTOURS",
        job.stage(0.5, 0.7),
        {"level": replace(StyleGrid.writes["level"], unit=unit)},
    )
    job.conclude(f"Contours every {interval:g} {unit}".strip() + ".")


ALGORITHMS = (StyleGrid,)

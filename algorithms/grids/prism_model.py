"""Simulated gravity and magnetic grids from prisms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any, ClassVar

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY

from ...core.examples.prism_models import MODEL_CRS, MODELS
from ...core.feedback import InputError, Messages, counted
from ...core.filters.spectrum import Result
from ...core.forward.prism_table import prisms_of_table
from ...core.forward.prisms import Prism, PrismSettings, model_frame, outline, prism_grid
from ...core.grid import Frame
from ...core.quantities.catalogue import (
    ANGLE,
    DENSITY,
    GRAVITY_ANOMALY,
    LENGTH,
    MAGNETIC_ANOMALY,
    NUMBER,
    SOURCE_DEPTH,
)
from ...core.quantities.missing_crs import assumed_projection
from ...core.quantities.records import Record, Records
from ...core.tools import parameters as p
from ...core.tools.grids.filter_inputs import read_remanence, remanence_parameters, write_result
from ...core.tools.looks import DIVERGING
from ...ui import compat
from ...ui.styles import PlainStyle, RasterStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.points import read_points
from ..layers.projections import crs_of, projection_of
from ..layers.sinks import write_features


class PrismModelAlgorithm(Algorithm):
    key = "prismmodel"
    title = "Simulate a grid from prisms"
    about = """Computes the gravity or total-field magnetic anomaly of upright rectangular prisms,
    with optional noise. Use it to test an idea, or to see how a filter treats a known body.

    Without a table it makes one of the two test models of Alvandi et al. (2025).

    A table has one row for each prism, with the fields x and y (the centre, unless the layer is
    points), width, length, top and bottom (metres; depths positive down), strike (of the length, in
    degrees clockwise from the map's north), and density (kg/m³) or magnetisation (A/m). The
    outlines of a test model are such a table, ready to edit."""
    keywords = "prism, forward model, synthetic, simulate, test, noise, gravity, magnetic"
    writes: ClassVar[Records] = {
        "x": Record.of(NUMBER, "the x coordinate of the prism's centre"),
        "y": Record.of(NUMBER, "the y coordinate of the prism's centre"),
        "width": Record.of(LENGTH, "the prism's size across its strike"),
        "length": Record.of(LENGTH, "the prism's size along its strike"),
        "top": Record.of(SOURCE_DEPTH, "the depth of the prism's top"),
        "bottom": Record.of(SOURCE_DEPTH, "the depth of the prism's base"),
        "density": Record.of(DENSITY, "the prism's density contrast"),
        "mag": Record.of(NUMBER, "the prism's magnetisation", "A/m"),
        "strike": Record.of(ANGLE, "the prism's strike, clockwise from the map's north"),
    }

    def define(self) -> Iterator[Any]:
        help = "One row for each prism. Blank: the test model below."
        yield p.layer("INPUT", "Table of prisms", help, p.TABLE, optional=True)
        titles = [f"Table {number}: {model.title}" for number, model in enumerate(MODELS, 1)]
        yield p.choice("PRESET", "Test model", "Used where no table is given.", titles)
        yield p.choice(
            "FIELD_TYPE",
            "Kind of field",
            'Needed if the table has both density and magnetisation, or only a "contrast".',
            ["Magnetic", "Gravity", "From the table's fields"],
            2,
        )
        help = "For a magnetic model. Positive down; 90° is the pole."
        yield p.number("INCLINATION", "Inclination of the field (°)", help, 90.0, -90, 90, 2)
        help = "For a magnetic model. Positive east of true north."
        yield p.number("DECLINATION", "Declination of the field (°)", help, 0.0, -360, 360, 2)
        help = "The standard deviation of Gaussian noise, in per cent of the largest anomaly."
        yield p.number("NOISE", "Noise (%)", help, 0.0, 0, 100, 1)
        help = "Blank: 1 km for a test model, and otherwise about 300 cells across."
        yield p.number("CELL_SIZE", "Cell size (m)", help, None, 0, decimals=2)
        help = "The height of the grid above the level that the depths count from."
        rare = [
            p.extent("EXTENT", "Extent", "Blank: the prisms, with a margin around them."),
            p.crs("CRS", "CRS of x and y", "For a table that has no CRS of its own."),
            p.number("HEIGHT", "Height of the grid (m)", help, 0.0, decimals=1),
            p.integer("SEED", "Random seed", "The same seed gives the same noise.", 0),
        ]
        yield from map(p.advanced, rare)
        yield from remanence_parameters()
        yield p.raster_output("Simulated anomaly", "In mGal or nT.")
        help = "The prisms from above, with their values."
        yield p.vector_output("Prism outlines", help, "OUTLINES", p.POLYGONS, True)

    def execute(self, job: Job) -> None:
        settings = PrismSettings(
            False,
            job.number("INCLINATION"),
            job.number("DECLINATION"),
            *read_remanence(job),
            job.number("HEIGHT"),
            job.number("NOISE"),
            job.integer("SEED"),
        )
        prisms, magnetic, frame = _from_table(job) if job.given("INPUT") else _from_preset(job)
        grid = prism_grid(prisms, frame, replace(settings, magnetic=magnetic), job.stage(0, 0.9))
        record = Record.of(GRAVITY_ANOMALY, "Simulated gravity")
        if magnetic:
            dips = settings.inclination, settings.magnetisation_inclination
            pole = all(dip is None or abs(dip) == 90 for dip in dips)
            record = Record.of(MAGNETIC_ANOMALY, "Simulated total-field anomaly", pole=pole)
        write_result(
            job, Result(grid, Messages()), record, RasterStyle(ramp=DIVERGING, symmetric=True)
        )
        job.conclude(
            f"{counted(len(prisms), 'prism')}: from {grid.values.min():.4g} to "
            f"{grid.values.max():.4g} {record.unit}."
        )
        if job.given("OUTLINES"):
            _write_outlines(job, prisms, magnetic, frame)


def _frame(job: Job, prisms: Sequence[Prism], crs: Any, usual: Frame | None = None) -> Frame:
    extent, cell_size = None, job.optional_number("CELL_SIZE")
    if job.given("EXTENT"):
        box = job.value("Extent", "EXTENT", crs)
        extent = [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
    if usual is not None:
        west, step, _, north, _, _ = usual.transform
        height, width = usual.shape
        extent = extent or [west, north - height * step, west + width * step, north]
        cell_size = step if cell_size is None else cell_size
    return model_frame(prisms, projection_of(crs, job.context), cell_size, extent)


def _from_preset(job: Job) -> tuple[Sequence[Prism], bool, Frame]:
    model = MODELS[job.choice("PRESET")]
    if job.choice("FIELD_TYPE") == int(model.magnetic):
        raise InputError(
            f'The kind of field does not suit "{model.title}". Choose the other test model.'
        )
    job.note(f"Simulated: {model.title}.")
    crs = QgsCoordinateReferenceSystem(MODEL_CRS)
    return model.prisms, model.magnetic, _frame(job, model.prisms, crs, model.frame())


def _from_table(job: Job) -> tuple[Sequence[Prism], bool, Frame]:
    source, messages = job.source("INPUT"), Messages()
    first = next(iter(source.features()), None)
    if first is None:
        raise InputError(f'"{source.sourceName()}" has no rows. Check its filter and selection.')
    shape = first.geometry()
    single = not shape.isEmpty() and shape.constGet().nCoordinates() == 1
    points = read_points(job, source, source.fields().names())
    prisms, magnetic = prisms_of_table(
        points.columns,
        (True, False, None)[job.choice("FIELD_TYPE")],
        (points.x, points.y) if single else None,
        messages,
        job.number("HEIGHT"),
    )
    job.log(messages)
    crs = source.sourceCrs() if source.sourceCrs().isValid() else job.value("Crs", "CRS")
    if not crs.isValid():
        with job.logging() as messages:
            assumed_projection(source.sourceName(), messages, remedy='choose the "CRS of x and y"')
    return prisms, magnetic, _frame(job, prisms, crs)


def _write_outlines(job: Job, prisms: Sequence[Prism], magnetic: bool, frame: Frame) -> None:
    renamed = {"contrast": "mag" if magnetic else "density"}
    columns = {
        renamed.get(field.name, field.name): np.array([getattr(one, field.name) for one in prisms])
        for field in fields(Prism)
    }
    rings = ([QgsPointXY(*corner) for corner in outline(one, frame).tolist()] for one in prisms)
    shapes = (QgsGeometry.fromPolygonXY([ring]) for ring in rings)
    crs = crs_of(frame.projection)
    write_features(job, shapes, compat.WKB_POLYGON, crs, columns, PlainStyle("#222222"), "OUTLINES")


ALGORITHMS = (PrismModelAlgorithm,)

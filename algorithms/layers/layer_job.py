"""A job that reads and writes QGIS's layers for the tools of the core."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsLineString, QgsWkbTypes

from ...core.feedback import Progress
from ...core.filters.separation.ensembles import SpectralDepths
from ...core.geodesy import Projection
from ...core.grid import Grid, Raster
from ...core.interpretation.euler import EulerDepths
from ...core.interpretation.lineaments import Lineaments
from ...core.interpretation.ridges import EdgeLines
from ...core.interpretation.tilt_depth import Depths
from ...core.lines.levelling import Levelling
from ...core.lines.microlevelling import MicroLevelling
from ...core.quantities.records import Record, Records
from ...core.tools.job import Columns
from ...core.tools.looks import FieldLook, GridLook
from ...core.tools.points import SAMPLE, Points, Shapes
from ...ui import compat
from ...ui.reports import edges, levelling, spectrum
from ...ui.reports.page import Report
from ...ui.styles import GraduatedStyle, RasterStyle
from ..framework.job import Job
from . import raster_writer, rasters, sinks
from .points import read_points
from .projections import QgisProjection, crs_of, projection_of
from .text_files import sampled_fields

_REPORTS: dict[type, Callable[..., Report]] = {
    Depths: edges.depth_report,
    EulerDepths: edges.depth_report,
    EdgeLines: edges.line_report,
    Lineaments: edges.line_report,
    Levelling: levelling.levelling_report,
    MicroLevelling: levelling.micro_levelling_report,
    SpectralDepths: spectrum.spectrum_report,
}


class LayerJob(Job):
    def projection(self, name: str) -> Projection | None:
        return projection_of(self.value("Crs", name), self.context)

    def epsg(self, code: int) -> Projection:
        crs = QgsCoordinateReferenceSystem(f"EPSG:{code}")
        return QgisProjection(crs, self.context.transformContext())

    def sample(self, source: Any) -> tuple[dict[str, list[Any]], list[float]]:
        count = SAMPLE if QgsWkbTypes.hasZ(source.wkbType()) else 0
        shapes = (feature.geometry() for feature in islice(source.features(), count))
        z = [np.nan if shape.isEmpty() else shape.vertexAt(0).z() for shape in shapes]
        return sampled_fields(self, source), z

    def read_points(
        self, source: Any, fields: Iterable[str | None] = (), progress: Progress | None = None
    ) -> Points:
        return read_points(self, source, fields, progress)

    def raster(self, name: str, stations: Projection | None) -> tuple[Raster, str]:
        raster = rasters.LayerRaster(self, name, stations=stations)
        return raster, raster.unit

    def read_grid(self, name: str, band: int, bytes_per_cell: float, progress: Progress) -> Grid:
        return rasters.read_grid(self, name, band, bytes_per_cell, progress)

    def input_record(self, name: str, band: int) -> tuple[Record | None, str]:
        return rasters.input_record(self, name, band)

    def write_grids(
        self,
        grids: Mapping[str, Grid],
        look: GridLook,
        name: str = "OUTPUT",
        progress: Progress | None = None,
        dtype: Any = np.float32,
        records: Records | None = None,
    ) -> None:
        style = RasterStyle(**vars(look))
        raster_writer.write_grids(self, grids, style, name, progress, dtype, records)

    def append_columns(
        self,
        points: Points,
        columns: Columns,
        look: FieldLook,
        name: str = "OUTPUT",
        progress: Progress | None = None,
        records: Records | None = None,
    ) -> None:
        style = GraduatedStyle(**vars(look))
        sinks.append_columns(self, points, columns, style, name, progress, records)

    def write_features(
        self,
        shapes: Shapes | None,
        columns: Columns,
        look: FieldLook | None,
        name: str = "OUTPUT",
        progress: Progress | None = None,
        records: Records | None = None,
    ) -> None:
        style = None if look is None else GraduatedStyle(**vars(look))
        sinks.write_features(self, *_geometries(shapes), columns, style, name, progress, records)

    def report_on(self, result: Any, *more: Any) -> None:
        self.write_report(_REPORTS[type(result)](result, *more))


def _geometries(shapes: Shapes | None) -> tuple[Iterable[Any] | None, Any, Any]:
    """With their type and their CRS."""
    if shapes is None:
        return None, compat.WKB_NONE, crs_of(None)
    crs = shapes.like.crs if shapes.like and not shapes.projection else crs_of(shapes.projection)
    if shapes.points is not None:
        return sinks.point_geometries(*shapes.points), compat.WKB_POINT, crs
    lines = (QgsGeometry(QgsLineString(*path.T.tolist())) for path in shapes.lines)
    return lines, compat.WKB_LINE, crs

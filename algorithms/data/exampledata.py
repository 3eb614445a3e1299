"""Simulated surveys to try the other algorithms on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
)

from ...core.examples.prism_models import GRAVITY_MODEL, MAGNETIC_MODEL, MODEL_CRS, PrismModel
from ...core.feedback import InputError
from ...core.forward.prisms import PrismSettings
from ...core.grid import Grid
from ...core.quantities import catalogue as q
from ...core.quantities.records import Record
from ...core.tools import parameters as p
from ...core.tools.job import Columns
from ...ui import compat
from ...ui.styles import GraduatedStyle, PlainStyle, RasterStyle, Style
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.projections import QgisProjection, wgs84
from ..layers.raster_writer import write_grids
from ..layers.sinks import point_geometries, write_features

EXAMPLES = (
    "Volcano survey",
    "Gravity prism model",
    "Magnetic prism model",
    "AUV survey",
    "Aeromagnetic survey",
)
_PREFIXES = ("volcano", "gravity_model", "magnetic_model", "auv", "aeromagnetic")
_VECTORS = {
    "STATIONS": "Gravity stations",
    "TRACK": "AUV track",
    "SHIP": "Ship gravity",
    "BODIES": "True outlines",
    "LINES": "Flight lines",
    "BASE": "Base station",
}
_RASTERS = {
    "DEM": "DEM",
    "REGIONAL_DEM": "Regional DEM",
    "GRID": "Anomaly grid",
    "NOISY_GRID": "Anomaly grid with noise",
    "INCLINED_GRID": "Total field, I 50°, D 15°",
    "BATHYMETRY": "Bathymetry",
}
# Before 3.32 QGIS stacks results by file name, so the wide and opaque ones must sort first.
_STEMS = {
    "REGIONAL_DEM": "dem_regional",
    "DEM": "dem_survey",
    "NOISY_GRID": "grid_noisy",
    "INCLINED_GRID": "grid_tilted_field",
    "BODIES": "outlines",
}
_GROUND = Record.of(q.HEIGHT, "height of the ground or the seabed")
_RECORDS = {
    **dict.fromkeys(("station", "name", "line", "profile"), Record.of(q.LABEL, "name or number")),
    **dict.fromkeys(("lon", "lat", "heading", "pitch", "roll"), Record.of(q.ANGLE)),
    **dict.fromkeys(("top", "bottom"), Record.of(q.SOURCE_DEPTH)),
    **{f"a{a}{n}": Record.of(q.NUMBER, "specific force", "m/s²") for a in "xyz" for n in "12"},
    "contrast": Record.of(q.NUMBER, "density contrast in kg/m³, or magnetisation in A/m"),
    "height": Record.of(q.HEIGHT, "height above sea level"),
    "depth": Record.of(q.DEPTH),
    "time": Record.of(q.TIME),
    "temperature": Record.of(q.TEMPERATURE),
    "gravity": Record.of(q.GRAVITY),
    "free_air": Record.of(q.FREE_AIR),
    "mag": Record.of(q.TOTAL_FIELD),
}


class ExampleData(Algorithm):
    key = "exampledata"
    title = "Example data"
    selects_result = False  # the menu selects an example's main layer
    keywords = (
        "sample, demo, tutorial, simulated, synthetic, volcano, prism, auv, flight lines, test"
    )
    about = """
        Writes a simulated survey to a folder, to try the other algorithms on. Nothing is
        downloaded, and none of it is real data.

        Volcano survey: gravity stations, a DEM and a regional DEM, over three buried bodies. The
        rock density is 2670 kg/m³. Try "Bouguer anomaly" on it, with both DEMs.

        Prism models: the gravity and the magnetic test grid of Alvandi et al. (2025), clean and
        with 3% noise. Try the edge filters on them. The magnetic one is at the pole, and also comes
        at an inclination of 50° and a declination of 15°, for "Reduce to the pole".

        AUV survey: raw records of two dives, ship gravity and bathymetry. Try the model "AUV
        records to validated anomalies" on it.

        Aeromagnetic survey: raw flight lines over three dykes and a block, with spikes and level
        errors, and a base station's records. Try the model "Flight lines to lineaments and depths".
    """

    def define(self) -> Iterable[Any]:
        yield p.choice("EXAMPLE", "Example", "The survey to simulate.", EXAMPLES)
        yield p.flag("LOAD", "Add the layers to the project", "Else only files are made.", True)
        yield p.folder_output(
            "Folder",
            "Where the files go. Those of an earlier run of the same example are replaced.",
        )
        yield from (QgsProcessingOutputVectorLayer(*item) for item in _VECTORS.items())
        yield from (QgsProcessingOutputRasterLayer(*item) for item in _RASTERS.items())

    def execute(self, job: Job) -> None:
        folder = Path(job.value("FileOutput", "OUTPUT"))
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{folder} cannot be made ({error.strerror}). Choose another."
            ) from None
        example = job.choice("EXAMPLE")
        files = _Files(job, folder, _PREFIXES[example])
        if example in (1, 2):
            _prisms(files, GRAVITY_MODEL if example == 1 else MAGNETIC_MODEL)
        else:
            {0: _volcano, 3: _auv, 4: _aeromagnetic}[example](files)
        job.results.update(files.results, OUTPUT=str(folder))
        job.conclude(f"The simulated data is in {folder}.")


class _Files(Job):
    """Lets the usual writers make files in the folder, though no parameter names them."""

    def __init__(self, job: Job, folder: Path, prefix: str) -> None:
        super().__init__(job.algorithm, job.parameters, job.context, job.feedback)
        self._folder, self._prefix = folder, prefix
        self.pending = job.pending

    def given(self, name: str) -> bool:
        return name in _RASTERS or super().given(name)

    def target(self, name: str) -> str:
        ending = "tif" if name in _RASTERS else "gpkg"
        return str(self._folder / f"{self._prefix}_{_STEMS.get(name, name.lower())}.{ending}")

    def value(self, kind: str, name: str, *more: Any) -> Any:
        if name not in _RASTERS and name not in _VECTORS:
            return super().value(kind, name, *more)
        path = self.target(name)
        if self.flag("LOAD"):
            title = f"{({**_VECTORS, **_RASTERS})[name]} (simulated)"
            details = QgsProcessingContext.LayerDetails(title, self.context.project(), name)
            details.forceName = True
            details.layerSortKey = len(self.results)  # later layers on top, from QGIS 3.32
            self.context.addLayerToLoadOnCompletion(path, details)
        return path

    def projection(self, code: str) -> QgisProjection:
        return QgisProjection(QgsCoordinateReferenceSystem(code), self.context.transformContext())

    def grid(self, name: str, band: str, grid: Grid, style: RasterStyle, record: Record) -> None:
        write_grids(self, {band: grid}, style, name, records={band: record})

    def points(self, name: str, xy: Sequence[Any], crs: Any, table: Columns, style: Style) -> None:
        write_features(
            self, point_geometries(*xy), compat.WKB_POINT, crs, table, style, name, records=_RECORDS
        )

    def outlines(self, rings: Iterable[np.ndarray], crs: Any, table: Columns) -> None:
        shapes = (QgsGeometry.fromPolygonXY([[QgsPointXY(*xy) for xy in ring]]) for ring in rings)
        style = PlainStyle("#e6007e", 1.4)
        write_features(
            self, shapes, compat.WKB_POLYGON, crs, table, style, "BODIES", records=_RECORDS
        )


def _volcano(files: _Files) -> None:
    from ...core.examples.volcano import BODIES, VOLCANO_CRS, volcano_survey

    projection = files.projection(VOLCANO_CRS)
    survey = volcano_survey(projection, files.stage(0, 0.9))
    heights = RasterStyle("m", "gray", (0.0, float(np.ceil(survey.dem.values.max()))))
    files.grid("REGIONAL_DEM", "Height", survey.regional_dem, heights, _GROUND)
    files.grid("DEM", "Height", survey.dem, heights, _GROUND)
    table = {key: np.array([getattr(body, key) for body in BODIES]) for key in ("name", "contrast")}
    files.outlines([body.outline() for body in BODIES], projection.crs, table)
    style = GraduatedStyle("gravity", "mGal", size=1.8)
    files.points("STATIONS", (survey.x, survey.y), projection.crs, survey.stations, style)


def _prisms(files: _Files, model: PrismModel) -> None:
    projection = files.projection(MODEL_CRS)
    style = RasterStyle(model.unit)
    record = (
        Record.of(q.MAGNETIC_ANOMALY, pole=True) if model.magnetic else Record.of(q.GRAVITY_ANOMALY)
    )
    files.grid("GRID", "Anomaly", model.grid(projection), style, record)
    files.grid(
        "NOISY_GRID", "Anomaly", model.grid(projection, PrismSettings(noise=3)), style, record
    )
    if model.magnetic:
        inclined = model.grid(projection, PrismSettings(inclination=50, declination=15))
        files.grid("INCLINED_GRID", "Anomaly", inclined, style, Record.of(q.MAGNETIC_ANOMALY))
    table = {"name": np.array(model.names)}
    for key in ("top", "bottom", "contrast"):
        table[key] = np.array([float(getattr(prism, key)) for prism in model.prisms])
    files.outlines(model.outlines(), projection.crs, table)


def _auv(files: _Files) -> None:
    from ...core.examples.auv import auv_survey

    survey = auv_survey()
    depths = RasterStyle("m", "gray", (-3000.0, -2000.0))
    files.grid("BATHYMETRY", "Height", survey.bathymetry, depths, _GROUND)
    for name, table, style in (
        ("SHIP", survey.ship, GraduatedStyle("free_air", "mGal", size=1.8)),
        ("TRACK", survey.track, PlainStyle("#c8402f", 1.2)),
    ):
        files.points(name, (table["lon"], table["lat"]), wgs84(), table, style)


def _aeromagnetic(files: _Files) -> None:
    from ...core.examples.flight_lines import SURVEY_CRS, flight_survey

    projection = files.projection(SURVEY_CRS)
    survey = flight_survey(projection, progress=files.stage(0, 0.7))
    files.points("BASE", survey.base_xy, projection.crs, survey.base, PlainStyle("#222222", 2.5))
    style = GraduatedStyle("mag", "nT", size=1.0)
    files.points("LINES", (survey.x, survey.y), projection.crs, survey.readings, style)
    table = {"name": np.array(list(survey.bodies))}
    for key in ("top", "contrast"):
        table[key] = np.array([float(getattr(prism, key)) for prism in survey.bodies.values()])
    files.outlines(survey.outlines, projection.crs, table)


ALGORITHMS = (ExampleData,)

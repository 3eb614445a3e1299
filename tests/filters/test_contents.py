"""What grids hold passes from step to step, and the wrong thing is warned of."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsApplication, QgsProcessingException

from filter_cases import SURVEY, cell_centres, dipole, misfit, survey
from isogal.algorithms.framework.stored_records import band_record
from isogal.core.feedback import InputError
from isogal.core.filters.contents import looks_like_edge_map, per_metre
from isogal.core.filters.edges import edge_map
from isogal.core.filters.pole import PoleSettings, reduce_to_pole
from isogal.core.geodesy import Degrees, local_offsets
from isogal.core.grid import Frame, Grid
from support import write_raster


@pytest.fixture
def saved(tmp_path):
    def save(values, unit=""):
        path = write_raster(
            tmp_path / f"{len(list(tmp_path.iterdir()))}.tif", values, SURVEY.transform
        )
        dataset = gdal.Open(path, gdal.GA_Update)
        dataset.GetRasterBand(1).SetUnitType(unit)
        dataset.FlushCache()
        return path

    return save


def record(out, band=1):
    return band_record(out["OUTPUT"], band)[0]


def simulated(run, preset, **more):
    return run("prismmodel", PRESET=preset, CELL_SIZE=4000, **more)["OUTPUT"]


def test_units_follow_a_plain_band_unit(run, saved):
    path = saved(survey().values, "nanotesla")
    first = run("derivative", INPUT=path)
    assert record(first).unit == "nT/m" and not first.warnings
    assert record(run("thg", INPUT=first["OUTPUT"])).unit == "nT/m²"
    both = run("compareedges", INPUT=path, FILTERS=[5, 1])
    assert [record(both, band).unit for band in (1, 2)] == ["nT/m²", "rad"] and not both.warnings
    higher = run("continuegrid", INPUT=path, HEIGHT=300)
    lower = record(run("continuegrid", INPUT=higher["OUTPUT"], HEIGHT=-100))
    assert (lower.unit, lower.quantity, lower.settings["upward"]) == ("nT", "magnetic_anomaly", 200)
    assert [per_metre(""), per_metre("per m", 2)] == ["per m", "per m³"]


def test_records_tell_whether_a_grid_is_at_the_pole(run):
    inclined = simulated(run, 1, INCLINATION=50)
    assert "not reduced" in run("mgthg", INPUT=inclined).warnings[0]
    assert not run("analyticsignal", INPUT=inclined).warnings
    idle = run("reducetopole", INPUT=inclined)
    assert "90°" in idle.warnings[0] and record(idle).settings["pole"] is False
    reduced = run("reducetopole", INPUT=inclined, INCLINATION=50)
    assert not reduced.warnings and not run("mgthg", INPUT=reduced["OUTPUT"]).warnings
    assert "already" in run("reducetopole", INPUT=reduced["OUTPUT"], INCLINATION=50).warnings[0]


def test_gravity_is_known_by_its_record(run):
    gravity = simulated(run, 0)
    assert "holds gravity" in run("reducetopole", INPUT=gravity, INCLINATION=50).warnings[0]
    assert "taken as gravity" in run("tiltdepth", INPUT=gravity).log
    assert "holds gravity" in run("tiltdepth", INPUT=gravity, FIELD_TYPE=0).warnings[0]
    assert "is a plain field" in run("edgelines", INPUT=gravity).warnings[0]
    edges = run("mgthg", INPUT=gravity)["OUTPUT"]
    for key in ("tiltdepth", "euler", "lineaments"):
        with pytest.raises(QgsProcessingException, match="edge map"):
            run(key, INPUT=edges)


def test_values_tell_where_there_is_no_record(run, saved):
    field = survey()
    for key in ("mgthg", "tilt", "thg", "tdx", "ithg"):
        assert looks_like_edge_map(edge_map(field, key).grid.values), key
    for values in (field.values, field.values - field.values.min(), field.values / 1e3 + 5e4):
        assert not looks_like_edge_map(values)
    edges = saved(edge_map(field, "mgthg").grid.values)
    assert "edge map" in run("tiltdepth", INPUT=edges).warnings[0]
    assert not run("edgelines", INPUT=edges).warnings
    assert "plain field" in run("edgelines", INPUT=saved(field.values)).warnings[0]


@pytest.mark.parametrize("key", ["derivative", "tilt", "analyticsignal"])
def test_dialogs_start_on_fft_and_scripts_do_not(provider, key):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"isogal:{key}")
    method = algorithm.parameterDefinition("VERTICAL")
    assert (method.defaultValueForGui(), method.defaultValue()) == (1, 0)


def igrf_angles(longitude, latitude):
    ppigrf = pytest.importorskip("ppigrf")
    from datetime import datetime

    east, north, up = (
        part.item() for part in ppigrf.igrf(longitude, latitude, 0, datetime(1990, 7, 2))
    )
    return np.degrees([np.arctan2(-up, np.hypot(east, north)), np.arctan2(east, north)])


def test_date_gives_the_fields_direction(run, tmp_path):
    frame = Frame((90, 90), (140.5, 0.001, 0, -22, 0, -0.001), Degrees())
    east, north = local_offsets(*frame.xy(*cell_centres(frame)), 140.545, -22.045)
    values = dipole(east, north, 500, *igrf_angles(140.545, -22.045))
    path = write_raster(tmp_path / "a.tif", values, frame.transform, "EPSG:4326")
    out = run("reducetopole", INPUT=path, DATE="1990")
    assert misfit(out.array(), dipole(east, north, 500, 90, 0)) < 0.01 and not out.warnings
    assert "not used" in run("reducetopole", INPUT=path, DATE="1990", INCLINATION=-50).warnings[0]
    with pytest.raises(InputError, match="no CRS"):
        reduce_to_pole(survey(), PoleSettings(date="1990"))


def test_fields_change_across_a_large_grid_is_followed():
    frame = Frame((160, 120), (125, 0.125, 0, -10, 0, -0.125), Degrees())
    field, pole = np.zeros((2, *frame.shape))
    for place in ((129, -13), (136, -20), (130, -27)):
        offsets = local_offsets(*frame.xy(*cell_centres(frame)), *place)
        field += dipole(*offsets, 45e3, *igrf_angles(*place))
        pole += dipole(*offsets, 45e3, 90, 0)
    grid = Grid(field, frame.transform, frame.projection)
    fixed = reduce_to_pole(grid, PoleSettings(*igrf_angles(132.5, -20)))
    assert misfit(fixed.grid.values, pole) > 0.15 and "date" in fixed.messages.warnings[0]
    assert misfit(reduce_to_pole(grid, PoleSettings(date="1990")).grid.values, pole) < 0.04


@pytest.mark.parametrize("inclination", [0, -8, 25])
def test_reduction_to_the_equator(inclination):
    result = reduce_to_pole(
        survey(inclination=inclination, declination=20), PoleSettings(inclination, 20, equator=True)
    )
    assert misfit(result.grid.values, survey(inclination=0, declination=20).values) < 0.03

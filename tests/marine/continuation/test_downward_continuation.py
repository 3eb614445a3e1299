"""The whole algorithm, with its bathymetry."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from isogal.core.feedback import Messages
from isogal.core.marine.continuation.seabed import residual_terrain
from isogal.core.terrain.effect import terrain_effect
from isogal.core.terrain.settings import EffectSettings
from simulated_sea import Sea, generated_model, write_gfc
from support import csv_layer, point_layer, rms, write_raster

SEA = Sea(origin=(-179.97, 70), seabed=1500, relief=700, burial=(3000, 9000), half_width=12e3)


@pytest.fixture(scope="module")
def survey():
    return (
        SEA.track(count=60, reach=4e3),
        SEA.ship(spacing=3000, step=800),
        SEA.bathymetry(250, 25e3),
    )


@pytest.fixture
def continued(run, survey, tmp_path):
    (lon, lat, depth, _), ship, seabed = survey

    def call(heights=seabed.values, fields=None, **parameters):
        if heights is not None:
            path = write_raster(tmp_path / "seabed.tif", heights, seabed.transform, "EPSG:4326")
            parameters["BATHYMETRY"] = path
        return run(
            "downwardcontinuation",
            INPUT=point_layer(lon, lat, **({"depth": depth} if fields is None else fields)),
            SURFACE=point_layer(*ship[:2], faa=ship[2]),
            **parameters,
        )

    return call


@pytest.mark.slow
def test_simulated_canyon_with_defaults(run, shared, tmp_path):
    out = run(
        "downwardcontinuation",
        INPUT=csv_layer(shared("auv-simulated/truth.csv")),
        SURFACE=csv_layer(shared("auv-simulated/ship.csv")),
        BATHYMETRY=shared("auv-simulated/bathymetry.tif"),
        REPORT=tmp_path / "report.html",
    )
    error = rms(out.column("dc_ref") - out.column("true_free_air"))
    assert error < 0.7
    assert 0.3 < error / rms(out.column("dc_sigma")) < 2
    assert not out.warnings
    assert not out.column("dc_ggm").any()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for part in ("Ship − residual terrain", "Covariance", "Cross-validation"):
        assert part in page


def test_ridges_across_the_date_line_with_either_sign(continued, survey):
    (_, _, depth, truth), _, seabed = survey
    out, bare = continued(), continued(None)
    error = rms(out.column("dc_ref") - truth)
    assert error < 0.5 * rms(bare.column("dc_ref") - truth)
    assert 0.3 < error / rms(out.column("dc_sigma")) < 2
    assert "no bathymetry" in bare.log
    flipped = continued(-seabed.values, {"z": -depth})
    np.testing.assert_allclose(flipped.column("dc_ref"), out.column("dc_ref"), atol=1e-6)
    assert "positive depths" in flipped.warnings[0]


@pytest.mark.slow
def test_dummies_and_the_unit_of_a_bathymetry(continued, survey, tmp_path):
    from osgeo import gdal

    heights = survey[2].values.copy()
    heights[98:101, 98:101] = np.nan
    expected = continued(heights).column("dc_ref")
    fathoms = np.nan_to_num(-heights / 1.8288, nan=-9999.0)
    path = write_raster(tmp_path / "fathoms.tif", fathoms, survey[2].transform, "EPSG:4326")
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.GetRasterBand(1).SetUnitType("fathom")
    del dataset
    out = continued(None, BATHYMETRY=path)
    np.testing.assert_allclose(out.column("dc_ref"), expected, atol=0.01)


def test_bathymetry_that_is_not_the_seabed_is_refused(continued, survey):
    heights = survey[2].values
    for wrong, message in (
        (0 * heights, "land only"),
        (-heights / 1000, "positive depths"),
        (heights / 1000, "kilometres"),
        (np.nan * heights, "under neither"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            continued(wrong)


def test_points_under_the_seabed_or_without_a_depth(continued, survey):
    depth = survey[0][2].copy()
    depth[[10, 20]] += [300, np.nan]
    out = continued(fields={"depth": depth})
    assert "1 track point under the seabed" in out.log
    assert "1 track point with no usable depth" in out.log
    assert out.column("dc_sigma")[10] > 10
    assert np.flatnonzero(np.isnan(out.column("dc_ref"))).tolist() == [20]


def test_a_small_bathymetry_is_reported_and_still_helps(continued, survey):
    truth, heights = survey[0][3], survey[2].values
    small = np.full_like(heights, np.nan)
    small[72:-72, 72:-72] = heights[72:-72, 72:-72]
    errors = [rms(continued(grid).column("dc_ref") - truth) for grid in (small, None)]
    assert errors[0] < 0.7 * errors[1]


@pytest.mark.slow
def test_the_smoothing_follows_the_model(continued, tmp_path):
    model = write_gfc(tmp_path / "model.gfc", generated_model(210))
    out = continued(MODEL=model, MAX_DEGREE=200, REPORT=tmp_path / "report.html")
    assert "100.0 km moving average" in out.log
    assert out.column("dc_ggm").all()
    assert "global model − residual terrain" in (tmp_path / "report.html").read_text("utf-8")


def test_upward_by_a_height_field_or_the_sign(continued):
    up = np.full(60, 1000.0)
    by_name = continued(None, {"height": up}).column("dc_ref")
    by_sign = continued(None, {"z": up}, DEPTH_SIGN=2).column("dc_ref")
    as_depth = continued(None, {"z": up})
    np.testing.assert_array_equal(by_name, by_sign)
    assert by_name.std() < as_depth.column("dc_ref").std()
    assert "read as a depth" in as_depth.log


def test_the_terrain_effect_between_knots(survey):
    along = np.arange(0, 900, 1.5)
    depth = SEA.seabed - SEA.rise(along, along) - 60 + 0.5 * np.sin(along / 5)
    track = np.array([*SEA.lonlat(along, along), depth])
    settings = EffectSettings(radius=10e3, smoothing=9e3)
    effect = residual_terrain(track[:2, :1], track, [survey[2]], settings, Messages())[1]
    exact = terrain_effect(track[0], track[1], -depth, [survey[2]], settings).effect
    np.testing.assert_allclose(effect, exact, atol=0.03)

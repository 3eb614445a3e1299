import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import QgsProcessingException

from isogal.core.feedback import InputError
from isogal.core.geodesy import displaced
from isogal.core.reductions.bouguer import (
    BouguerSettings,
    atmospheric_correction,
    cap_excess,
    plate,
)
from isogal.core.reductions.complete import reduce_survey
from isogal.core.reductions.density import estimate_density, survey_density
from isogal.core.reductions.normal import height_change, normal_gravity
from support import point_layer, write_raster

PLATE = 4.1936e-5  # mGal per m and kg/m³


def waves(random, x, y, length, count=30):
    """A random smooth surface of unit variance."""
    kx, ky = random.normal(0, 1 / length, (2, count, 1))
    return np.sqrt(2 / count) * np.cos(kx * x + ky * y + random.uniform(0, 7, (count, 1))).sum(0)


@given(st.floats(1600, 3200), st.floats(-0.01, 0.01))
def test_both_methods_see_through_a_regional_slope(density, slope):
    random = np.random.default_rng(0)
    x, y = random.uniform(0, 5000, (2, 40))
    height = 0.05 * x + 80 * waves(random, x, y, 800)
    pull = PLATE * height - random.uniform(0, 1e-3, 40)
    result = estimate_density(x, y, height, density * pull + slope * x - 40, pull)
    assert result.parasnis.density == pytest.approx(density)
    assert result.nettleton.density == pytest.approx(density)
    assert result.correlation(density - 100) > 0.8 > -0.8 > result.correlation(density + 100)


@pytest.mark.parametrize(
    ("count", "length", "blunder"),
    [(15, 1, 0), (150, 1, 0), (40, 1000, 0), (150, 1000, 0), (100, 1, 15)],
    ids=["few", "noise", "few on geology", "geology", "blunder"],
)
def test_the_standard_errors_are_of_the_size_of_the_real_errors(count, length, blunder):
    random = np.random.default_rng(1)
    errors, sigmas = [], []
    for _ in range(80):
        x, y = random.uniform(0, 1e4, (2, count))
        height = 100 * waves(random, x, y, 1000)
        pull = PLATE * (height + 50 * waves(random, x, y, 500))
        anomaly = 2500 * pull + waves(random, x, y, length)
        anomaly[0] += blunder
        found = estimate_density(x, y, height, anomaly, pull)
        errors.append([found.parasnis.density - 2500, found.nettleton.density - 2500])
        sigmas.append([found.parasnis.sigma, found.nettleton.sigma])
    ratios = np.linalg.norm(errors, axis=0) / np.linalg.norm(sigmas, axis=0)
    assert ((ratios > 0.6) & (ratios < 1.3)).all()


def test_a_blunder_is_left_out_and_a_lone_hilltop_is_not():
    random = np.random.default_rng(0)
    lon, lat = displaced(3, 0, *random.uniform(0, 1000, (2, 30)))
    height = np.append(random.uniform(95, 105, 29), 400)
    gravity = normal_gravity(lat) + height_change(lat, height) - atmospheric_correction(height)
    gravity += plate(height, 2000) + cap_excess(height, 2000)
    gravity[0] += 90
    survey = reduce_survey(lon, lat, height, gravity, BouguerSettings())
    assert np.flatnonzero(survey.suspects.rows).tolist() == [0, 29]
    result = survey_density(survey)
    assert result.parasnis.density == pytest.approx(2000) and len(result.height) == 29
    assert result.messages.warnings[0].startswith("1 suspect station left out")


def test_one_straight_traverse_is_enough():
    x = np.linspace(0, 3000, 12)
    height = 100 * np.sin(x / 1000)
    result = estimate_density(
        list(x), list(2 * x), list(height), 2300 * PLATE * height + 1e-3 * x, PLATE * height
    )
    assert result.nettleton.density == pytest.approx(2300)


def test_flat_ground_and_too_few_stations_are_refused():
    x, y = np.random.default_rng(0).uniform(0, 5000, (2, 20))
    with pytest.raises(InputError, match="one even slope"):
        estimate_density(x, y, 0.1 * x, x, PLATE * 0.1 * x)
    with pytest.raises(InputError, match="at least 7"):
        estimate_density(x[:4], y[:4], x[:4], x[:4], x[:4])


@pytest.fixture
def island(run, tmp_path):
    """Stations on an island of 2300 kg/m³, and its terrain parameters."""
    x, y = np.meshgrid(*[np.linspace(-8000, 8000, 161)] * 2)
    ground = 1400 * np.exp(-(x**2 + y**2) / 2500**2) - 400
    dem = write_raster(tmp_path / "dem.tif", ground, (491950, 100, 0, 8050, 0, -100))
    chosen = np.random.default_rng(0).choice(np.flatnonzero(ground > 5), 40, replace=False)
    x, y, h = x.flat[chosen], -y.flat[chosen], ground.flat[chosen]
    terrain = {"DEM": dem, "RADIUS": 5000}
    bare = point_layer(x + 5e5, y, "EPSG:32631", h=h)
    tc = run("terraincorrection", INPUT=bare, DENSITY=2300, **terrain).column("tc")
    latitude = displaced(3, 0, x, y)[1]
    gravity = normal_gravity(latitude) + height_change(latitude, h) - atmospheric_correction(h)
    gravity += plate(h, 2300) + cap_excess(h, 2300) - tc + 1e-3 * x
    return point_layer(x + 5e5, y, "EPSG:32631", h=h, g=gravity), terrain


def test_one_terrain_run_gives_the_density_beside_the_sea(run, island, tmp_path):
    layer, terrain = island
    out = run("estimatedensity", INPUT=layer, REPORT=tmp_path / "a.html", **terrain)
    assert out.column("density") == pytest.approx([2300, 2300], abs=0.5)
    assert out["PARASNIS"] == out.values("density")[0] and out["NETTLETON_SIGMA"] < 1
    assert (tmp_path / "a.html").read_text("utf-8").count("<img") == 2
    rough = run("estimatedensity", INPUT=layer)
    assert rough["PARASNIS"] < 2200 and "too low" in rough.warnings[0]


def test_a_tc_field_is_rescaled_from_its_recorded_density(run, island):
    layer, terrain = island
    corrected = run("terraincorrection", INPUT=layer, DENSITY=2000, **terrain)["OUTPUT"]
    out = run("estimatedensity", INPUT=corrected)
    assert "made with 2000 kg/m³" in out.log
    assert out["PARASNIS"] == pytest.approx(2300, abs=10)
    with pytest.raises(QgsProcessingException, match="density is 0"):
        run("estimatedensity", INPUT=corrected, DENSITY=0)

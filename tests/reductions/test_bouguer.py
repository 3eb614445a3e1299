import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import QgsProcessingException
from scipy.integrate import dblquad

from isogal.core.geodesy import radii_of_curvature
from isogal.core.reductions.bouguer import cap_excess, plate
from isogal.core.reductions.normal import ELLIPSOIDS, height_change, normal_gravity
from support import csv_layer, point_layer, write_raster

G, R = 6.6743e-11, 6371e3
GAMMA_43 = 980439.0721


def stations(height=(100.0, 900.0), gravity=(980420.0, 980200.0), **more):
    count = len(height)
    return point_layer([7.0] * count, [43.0] * count, height=height, gravity=gravity, **more)


def test_bullard_b_has_lafehrs_values():
    found = cap_excess([0, 500, 1000, 2000, 4000], 2670)
    np.testing.assert_allclose(found, [0, 0.6442, 1.1117, 1.5170, 0.2113], atol=1e-4)


def test_below_sea_level_the_cap_is_missing_rock_above_the_station():
    """Inside a whole Earth gravity lacks the shell overhead; the cap's pull is taken off that."""
    r, rim = R - 400, 166735 / R

    def upward(log_angle, s):
        angle = np.exp(log_angle)
        rise, across = s - r - 2 * s * np.sin(angle / 2) ** 2, s * np.sin(angle)
        return s * across * angle * rise / np.hypot(rise, across) ** 3

    cap = dblquad(upward, r, R, -28, np.log(rim), epsabs=1e-3, epsrel=1e-7)[0]
    expected = 2 * np.pi * G * 2670e5 * (cap - 2 * (R**3 - r**3) / (3 * r**2))
    assert plate(-400, 2670) + cap_excess(-400, 2670) == pytest.approx(expected, abs=1e-3)


@given(st.floats(-90, 90), st.floats(-400, 8000))
def test_free_air_follows_the_published_grs80_series(latitude, height):
    sin2 = np.sin(np.radians(latitude)) ** 2
    series = -(0.3087691 - 0.0004398 * sin2) * height + 7.2125e-8 * height**2
    assert height_change(latitude, height) == pytest.approx(series, rel=5e-5, abs=1e-6)


@given(st.floats(-90, 90))
def test_the_ellipsoids_differ_as_published(latitude):
    sin2 = np.sin(np.radians(latitude)) ** 2
    grs80, wgs84, grs67 = (normal_gravity(latitude, ellipsoid) for ellipsoid in ELLIPSOIDS)
    assert grs80 - wgs84 == pytest.approx(0.1433, abs=1e-3)
    assert grs80 - grs67 == pytest.approx(0.8316 + 0.0782 * sin2 - 0.0007 * sin2**2, abs=1e-3)


@given(st.floats(-90, 90))
def test_the_free_air_gradient_obeys_bruns(latitude):
    curvature = sum(1 / radius for radius in radii_of_curvature(latitude))
    gradient = normal_gravity(latitude) * curvature + 2e5 * 7.292115e-5**2
    assert -height_change(latitude, 1.0) == pytest.approx(gradient, rel=4e-5)


def test_okataina_agrees_with_gsolve(run, shared):
    path = shared("stations/okataina.csv")
    layer = csv_layer(path, "longitude", "latitude")
    out = run("bougueranomaly", INPUT=layer, GRAVITY_FIELD="absolute_gravity",
              HEIGHT_FIELD="height_ellipsoidal")  # fmt: skip
    rows = list(csv.DictReader(path.read_text().splitlines()))
    for ours, theirs in (("free_air", "free_air_anomaly"), ("sba", "bouguer_anomaly_simple")):
        worst = np.abs(out.column(ours) - [float(row[theirs]) for row in rows]).max()
        assert worst < 0.02
    assert set(out.values("cba")) == {None}
    assert out.layer().renderer().classAttribute() == "sba"


def test_at_sea_level_only_the_atmosphere_is_left(run):
    layer = stations([0.0], [GAMMA_43 + 12])
    out = run("bougueranomaly", INPUT=layer)
    assert out.column("normal_g") == pytest.approx(GAMMA_43, abs=1e-4)
    assert out.column("free_air") == pytest.approx(12, abs=1e-4)
    assert out.column("sba") == pytest.approx(12.874, abs=1e-4)
    airless = run("bougueranomaly", INPUT=layer, ATMOSPHERE=False)
    assert airless.column("sba") == pytest.approx(12, abs=1e-4)


def test_an_existing_tc_is_used_and_not_repeated(run):
    out = run("bougueranomaly", INPUT=stations(tc=[1.5, None]), DENSITY=2.67)
    assert "tc_2" not in out.layer().fields().names()
    assert out.column("bullard_a") == pytest.approx([11.1969, 100.7719], abs=1e-4)
    assert out.values("cba") == [out.values("sba")[0] + 1.5, None]
    assert len(out.warnings) == 1 and "1 station with no terrain correction" in out.log
    named = run("bougueranomaly", INPUT=stations(ring=["0,5", "2"]), TERRAIN_FIELD="ring")
    assert named.values("tc") == [0.5, 2]


@pytest.mark.parametrize(
    ("factor", "unit"), [(1e-5, "m/s²"), (1e-3, "Gal"), (10, "µm"), (1e3, "µG")]
)
def test_other_gravity_units_are_recognised(run, factor, unit):
    out = run("bougueranomaly", INPUT=stations([0.0], [(GAMMA_43 + 12) * factor]))
    assert out.column("free_air") == pytest.approx(12, abs=1e-4)
    assert f"read as {unit}" in out.warnings[0]


def test_relative_gravity_needs_its_base(run):
    layer = stations([0.0] * 3, [3.0, 9.8, 14.0])
    with pytest.raises(QgsProcessingException, match="not absolute gravity"):
        run("bougueranomaly", INPUT=layer)
    out = run("bougueranomaly", INPUT=layer, GRAVITY_OFFSET=GAMMA_43)
    assert out.column("free_air") == pytest.approx([3, 9.8, 14], abs=1e-4)
    with pytest.raises(QgsProcessingException, match="absolute already"):
        run("bougueranomaly", INPUT=stations(), GRAVITY_OFFSET=GAMMA_43)


def test_bad_rows_are_kept_as_null_and_counted(run):
    layer = point_layer(
        [7, np.nan, 7, 7, 7, 7],
        [43] * 6,
        elev=["-30,5", "0", None, "-9999", "0", "0"],
        g=[GAMMA_43] * 4 + [0.0, None],
    )
    out = run("bougueranomaly", INPUT=layer)
    assert np.isfinite(out.column("sba")).tolist() == [True] + [False] * 5
    assert out.column("bullard_a")[0] == pytest.approx(-3.415, abs=1e-3)
    for counted in (
        "1 row with a no-data code",
        "2 stations with no height",
        "1 station with no p",
    ):
        assert counted in out.log
    assert "1 station with no gravity" in out.log and "1 station with a gravity outside" in out.log


def test_height_comes_from_z(run):
    out = run("bougueranomaly", INPUT=point_layer([7], [43], z=[100], g=[GAMMA_43]))
    assert out.column("free_air") == pytest.approx(30.856, abs=2e-3)
    flat = run("bougueranomaly", INPUT=point_layer([7], [43], z=[0], g=[GAMMA_43]))
    assert "Every height is 0" in flat.warnings[0]
    with pytest.raises(QgsProcessingException, match="usual name for the height"):
        run("bougueranomaly", INPUT=point_layer([7], [43], g=[GAMMA_43]))


def test_suspect_surveys_get_a_warning(run):
    swapped = point_layer([43], [7], h=[0.0], g=[GAMMA_43])
    assert "swapped" in run("bougueranomaly", INPUT=swapped).warnings[0]
    assert "ship" in run("bougueranomaly", INPUT=stations([-800.0], [GAMMA_43])).warnings[0]


def level_dem(path, height):
    values = np.full((201, 281), height, np.float32)
    return write_raster(path, values, (4.19, 0.02, 0, 45.01, 0, -0.02), "EPSG:4326")


def test_a_ship_station_has_the_sea_filled_with_rock(run, tmp_path):
    dem = level_dem(tmp_path / "sea.tif", -1000)
    out = run("bougueranomaly", INPUT=stations([0.0], [GAMMA_43]), DEM=dem, ATMOSPHERE=False)
    assert out.column("sba") == pytest.approx(0, abs=1e-4)
    cap = plate(1000, 1640) + cap_excess(1000, 1640)
    assert out.column("cba") == pytest.approx(cap, abs=0.03)


def test_without_heights_the_stations_stand_on_the_dem(run, tmp_path):
    layer = point_layer([7], [43], g=[GAMMA_43])
    out = run("bougueranomaly", INPUT=layer, DEM=level_dem(tmp_path / "plain.tif", 1000))
    assert out.column("bullard_b") == pytest.approx(1.1117, abs=1e-4)
    assert out.column("tc") == pytest.approx(0, abs=1e-3)
    assert "taken from the DEM" in out.warnings[0]


@pytest.mark.parametrize("name", ["TEMPORARY_OUTPUT", "tc.gpkg", "tc.shp"])
def test_it_follows_terraincorrection_and_notices_another_density(run, tmp_path, name):
    hills = 500 + 200 * np.sin(np.add.outer(np.arange(101) / 7, np.arange(101) / 5))
    dem = write_raster(tmp_path / "a.tif", hills, (6.9495, 1e-3, 0, 43.0505, 0, -1e-3), "EPSG:4326")
    layer = stations([float(hills[50, 50])], [980300.0])
    terrain = {"DEM": dem, "RADIUS": 3000, "DENSITY": 2.4}
    output = str(tmp_path / name) if "." in name else name
    corrected = run("terraincorrection", INPUT=layer, OUTPUT=output, **terrain)["OUTPUT"]
    chained = run("bougueranomaly", INPUT=corrected, DENSITY=2400)
    direct = run("bougueranomaly", INPUT=layer, **terrain)
    assert direct.column("tc") > 1
    assert chained.column("cba") == pytest.approx(direct.column("cba"))
    assert not chained.warnings
    assert "made with 2400 kg/m³" in run("bougueranomaly", INPUT=corrected).warnings[0]


def test_a_field_is_added_to_a_dem_only_inside_an_inner_radius(run, tmp_path):
    both = {
        "INPUT": stations([1000.0], [980200.0], near=[0.3]),
        "DEM": level_dem(tmp_path / "plain.tif", 1000),
        "TERRAIN_FIELD": "near",
    }
    with pytest.raises(QgsProcessingException, match="twice"):
        run("bougueranomaly", **both)
    assert run("bougueranomaly", INNER_RADIUS=50, **both).column("tc") == pytest.approx(0.3, 1e-2)

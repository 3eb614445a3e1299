"""Invented files with the faults of real ones, through the importers and through QGIS's loader."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from isogal.algorithms.framework.base import Algorithm
from isogal.algorithms.layers.points import read_points
from isogal.core.feedback import Messages
from isogal.core.formats.gfc import read_gfc
from isogal.core.formats.grids import read_grid_file
from isogal.core.formats.kinds import file_kind
from isogal.core.formats.mgd77 import read_track
from isogal.core.formats.tables.table import TableOptions, read_table
from isogal.core.quantities.catalogue import HEIGHT
from isogal.core.tools import parameters as p
from isogal.core.tools.fields import height_field, measured
from support import csv_layer, point_layer

FOLDER = Path(__file__).parents[1] / "data" / "awkward"
CLEAN = np.genfromtxt(FOLDER / "stations_ok.csv", delimiter=",", skip_header=1)[:, 1:4].T
PLACED_BY = {
    "dms_mins_secs.csv": ("Long deg", "Lat deg"),
    "dms_two_header.csv": ("Longitude", "Latitude"),
    "west_in_header.csv": ("Longitude (W)", "lat"),
    "west_unitrow.csv": ("lon", "lat"),
    "hemi_cols_before.csv": ("lon", "lat"),
}


@pytest.fixture
def copied(tmp_path):
    return lambda name: Path(shutil.copy(FOLDER / name, tmp_path))


@pytest.fixture
def seen(provider):
    """The x, y and height that any algorithm gets from a layer, and its warnings."""
    from qgis.core import QgsProcessingContext

    from support import Log

    found = []

    class Probe(Algorithm):
        key = title = about = keywords = "probe"

        def define(self):
            yield p.layer("INPUT", "Points", "Any.")
            yield p.field("HEIGHT_FIELD", "Height", "Any.")

        def execute(self, job):
            source = job.source("INPUT")
            field = height_field(job, source)
            points = read_points(job, source, [field])
            found[:] = points.x, points.y, measured(job, points, field, HEIGHT)

    def look(layer):
        log, algorithm = Log(), Probe()
        algorithm.initAlgorithm()
        algorithm.run({"INPUT": layer}, QgsProcessingContext(), log, {}, False)
        return np.array(found), log.warnings

    return look


@pytest.mark.parametrize(
    "name", [*PLACED_BY, "dms_merged_header.xlsx", "station_named_std.csv", "stations.ods"]
)
def test_imported_stations_are_the_clean_ones(run, seen, name):
    out = run("importtable", INPUT=FOLDER / name)
    found, warnings = seen(out.layer())
    np.testing.assert_allclose(found, CLEAN, rtol=1e-12)
    assert not out.warnings and not warnings


@pytest.mark.parametrize("name", PLACED_BY)
def test_points_that_qgis_misplaces_are_put_right_and_warned_of(seen, copied, name):
    found, warnings = seen(csv_layer(copied(name), *PLACED_BY[name]))
    np.testing.assert_allclose(found, CLEAN, rtol=1e-12)
    assert len(warnings) == 1 and "wrong place" in warnings[0]


@pytest.mark.parametrize(
    ("name", "axis", "third"),
    [
        ("elev_ft.csv", 2, 240.1),
        ("unitrow_ft_dot.csv", 2, 240.1),
        ("h_is_instrument_height.csv", 2, 240.1),
        ("height_thousands.csv", 2, 1020),
        ("height_minus999_25.csv", 2, np.nan),
        ("position_0_0.csv", 0, np.nan),
    ],
)
def test_both_loaders_give_the_same_station(run, seen, copied, name, axis, third):
    for layer in (run("importtable", INPUT=FOLDER / name).layer(), csv_layer(copied(name))):
        assert seen(layer)[0][axis, 2] == pytest.approx(third, abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "day_first"),
    [("readings_two_digit_year.csv", None), ("readings_merged_date.xlsx", None),
     ("readings_dd_mm.csv", True)],
)  # fmt: skip
def test_field_books(name, day_first):
    table = read_table(FOLDER / name, TableOptions(day_first=day_first))
    assert table["time"].values[1] == np.datetime64("2024-03-08T08:30")
    assert not table.messages.warnings


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("geosoft_nohead.xyz", [1010, 1020, 1030, 1040]),
        ("geosoft_suffix.xyz", [1010, 1020, 1030, 9010]),
        ("geosoft_trend.xyz", ["1010", "1010.1", "30", "1"]),
    ],
)
def test_geosoft_xyz(run, name, lines):
    out = run("importtable", INPUT=FOLDER / name, CRS="EPSG:32610")
    assert tuple(next(out.layer().getFeatures()).geometry().asPoint()) == (500_000, 6_200_000)
    assert out.values("line") == [line for line in lines for _ in range(12)]
    assert not out.warnings


def test_drone_files():
    assert np.isfinite(read_table(FOLDER / "magdrone.csv").position.x).sum() == 4
    table = read_table(FOLDER / "magarrow_quotes.csv")
    assert table["GgaSentence"].values[0].startswith("$GNGGA,100000.00,0806.0,N")
    assert (len(table), table.messages.warnings) == (48, [])


def test_number_formats_of_workbooks():
    assert read_table(FOLDER / "padded_number_format.xlsx")["height"].values[0] == 123.4
    times = read_table(FOLDER / "east_asian_dates.xlsx")["time"].values
    assert times[0] == np.datetime64("2024-03-18T12:00")
    assert read_table(FOLDER / "elapsed_hours.xlsx")["time"].text == ["23:45:36", "24:14:24"]


def test_a_row_of_totals_is_no_prism():
    assert len(read_table(FOLDER / "prisms_total_row.csv")) == 3


def test_mgd77_records():
    assert str(read_track(FOLDER / "type3_year_01.mgd77").columns["time"][0]).startswith(
        "2001-08-13"
    )
    assert read_track(FOLDER / "blank_after_sign.mgd77").columns["free_air"][0] == -1.2
    columns = read_track(FOLDER / "unsigned_nines.mgd77").columns
    assert np.isnan([columns[name][0] for name in ("free_air", "eotvos", "mag_resid")]).all()


def test_gravsoft_label_on_two_lines():
    grid = read_grid_file(FOLDER / "gravsoft_two_line.gri").grid
    assert grid.values.tolist() == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
    assert grid.transform == (-107.5, 1, 0, 33.5, 0, -1)


def test_prose_is_not_a_models_header():
    assert read_gfc(FOLDER / "prose_before_head.gfc", Messages()).cosine[2, 2] == 2.4e-6


def test_each_file_finds_its_importer():
    kinds = {".mgd77": "track", ".gri": "grid", ".gfc": "model"}
    for path in FOLDER.iterdir():
        assert file_kind(path) == kinds.get(path.suffix, "table"), path.name
    assert [file_kind(path) for path in (__file__, FOLDER, FOLDER / "absent.csv", "")] == [""] * 4


@pytest.mark.parametrize("ending", ["shp", "gpkg"])
def test_a_unit_survives_saving(run, seen, tmp_path, ending):
    saved = run("importtable", INPUT=FOLDER / "unitrow_ft_dot.csv", OUTPUT=tmp_path / f"a.{ending}")
    assert seen(saved["OUTPUT"])[0][2, 2] == pytest.approx(240.1, abs=1e-3)


def test_a_name_that_a_shapefile_has_cut_is_known(seen):
    assert seen(point_layer([7], [43], orthometri=[215.0], tc=[1.5]))[0][2, 0] == 215


@pytest.mark.parametrize("header", ["Longitude [rad],Latitude [rad],z", "lon,lat,z\nrad,rad,m"])
def test_positions_in_radians(run, seen, tmp_path, header):
    path = tmp_path / "a.csv"
    path.write_text(f"{header}\n0.6095,0.5734,12\n0.6096,0.5735,13\n")
    expected = np.degrees([[0.6095, 0.6096], [0.5734, 0.5735]])
    for layer in (run("importtable", INPUT=path).layer(), csv_layer(path, *header.split(",")[:2])):
        np.testing.assert_allclose(np.array(seen(layer)[0])[:2], expected)

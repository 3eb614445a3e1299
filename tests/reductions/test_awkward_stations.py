"""Station tables as people really keep them, through "Import table" and through QGIS's loader."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support import csv_layer, point_layer, write_raster

FOLDER = Path(__file__).parents[1] / "data" / "awkward"
CLEAN = {0: -195.17, 1: -196.31, 2: -198.17}
FEET = {0: -20.0}
AXES = {
    "dms_mins_secs.csv": ("Long deg", "Lat deg"),
    "dms_two_header.csv": ("Longitude", "Latitude"),
    "west_in_header.csv": ("Longitude (W)", "lat"),
}
RIGHT = {
    **dict.fromkeys(AXES, CLEAN),
    **dict.fromkeys(("stations_ok.csv", "station_named_std.csv"), CLEAN),
    **dict.fromkeys(("west_unitrow.csv", "hemi_cols_before.csv"), CLEAN),
    **dict.fromkeys(("dms_merged_header.xlsx", "stations.ods"), CLEAN),
    **dict.fromkeys(("elev_ft.csv", "unitrow_ft_dot.csv", "h_is_instrument_height.csv"), FEET),
    "height_thousands.csv": {2: -54.99},
    "rel_gu_offset.csv": CLEAN,
}


@pytest.fixture
def reduce(run, tmp_path):
    def reduced(name, loader):
        path = tmp_path / name
        path.write_bytes((FOLDER / name).read_bytes())
        if loader == "importtable":
            layer = run("importtable", INPUT=path).layer()
        else:
            layer = csv_layer(path, *AXES.get(name, ("lon", "lat")))
        return run("bougueranomaly", INPUT=layer, GRAVITY_OFFSET=979612.345 * ("offset" in name))

    return reduced


@pytest.mark.parametrize(
    ("name", "loader"),
    [(name, "importtable") for name in RIGHT] + [(name, "qgis") for name in RIGHT if "csv" in name],
)
def test_the_right_anomaly_comes_out(reduce, name, loader):
    out = reduce(name, loader)
    sba = out.column("sba")
    assert len(sba) == (6 if RIGHT[name] is CLEAN else 3)
    assert {row: sba[row] for row in RIGHT[name]} == pytest.approx(RIGHT[name], abs=0.006)
    assert set(out.values("qc")) == {None}
    if loader == "importtable" or name == "stations_ok.csv":
        assert not out.warnings


@pytest.mark.parametrize("loader", ["importtable", "qgis"])
@pytest.mark.parametrize("name", ["position_0_0.csv", "height_minus999_25.csv"])
def test_a_dummy_gives_null_and_is_counted(reduce, name, loader):
    out = reduce(name, loader)
    sba = out.column("sba")
    assert np.isnan(sba).tolist() == [False, False, True, False, False, False]
    assert sba[1] == pytest.approx(CLEAN[1], abs=0.006)
    assert any(warning.startswith("1 station") for warning in out.warnings)


@pytest.mark.parametrize("loader", ["importtable", "qgis"])
@pytest.mark.parametrize("name", ["gravity_digits_swapped.csv", "height_0.csv"])
def test_a_blunder_is_flagged(reduce, name, loader):
    out = reduce(name, loader)
    assert [bool(reason) for reason in out.values("qc")] == [False, False, True] + [False] * 3
    (warning,) = out.warnings
    assert warning.startswith("1 station flagged") and "unlike" in out.values("qc")[2]


def test_the_dem_and_z_never_replace_a_column_that_could_be_the_height(run, tmp_path):
    plain = np.full((21, 21), 500, np.float32)
    dem = write_raster(tmp_path / "a.tif", plain, (6.9, 0.01, 0, 43.1, 0, -0.01), "EPSG:4326")

    def plate_height(**column):
        layer = point_layer([7, 7.01], [43, 43], z=[0, 0], g=[980340.0, 980341.0], **column)
        out = run("bougueranomaly", INPUT=layer, DEM=dem, RADIUS=2000)
        return out.column("bullard_a") / 0.111969

    for name in ("Elev_NAVD88", "Ortho_Ht", "Station height", "site_elev", "point_z"):
        assert plate_height(**{name: [503.2, 498.7]}) == pytest.approx([503.2, 498.7], abs=0.01)
    with pytest.raises(QgsProcessingException, match="korg"):
        plate_height(korg=[503.2, 498.7])

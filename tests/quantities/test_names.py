"""Columns are recognised by the parts of their names."""

import pytest

from isogal.core.feedback import InputError
from isogal.core.quantities import names as usual
from isogal.core.quantities.heights import height_column
from isogal.core.quantities.names import find_column, is_ellipsoidal

FOUND = {
    usual.HEIGHT_NAMES: """Elev_NAVD88|Ortho_Ht|Höhe|Hoehe [m ü. NN]|cota|altitud|Высота, м|高程
        |ELEVFT|Elevation (m asl)|STN_ELEV|RL_mAHD|H_ortho|OrthoHeight|height_sea_level_m|z
        |Elev (ft)|H_m
        |GPSAlt|height_ellipsoidal|Altura (msnm)|ORTHOMETRIC_HEIGHT|elev_Smith|Z_NGF""",
    usual.GRAVITY_NAMES: "g (µGal)|Obs_Grav|dg (gu)|gravity_mgal|Schwere|G_OBS|OBSGRAV|g (m/s²)",
    usual.MAGNETIC_NAMES: "total_field_anomaly_nt|MAG_LEV|TMI|MagRaw|Mag|tmi_final|F (nT)",
    usual.PROFILE_NAMES: "line_number|LINE|Linie|FlightLine|profile_id|LineNo",
    usual.TIME_NAMES: "Timestamp [ms]|GPS_Time|Uhrzeit|date_time|time_utc",
    usual.STATION_NAMES: "Station No.|Estación|station_id|id|STN",
    usual.FREE_AIR_NAMES: "FreeAir_mGal|FAA|free air anomaly (gu)",
    usual.INSTRUMENT_HEIGHT_NAMES: "inst_h (cm)|InstrHeight|Tripod height|meter_height|HI",
}


@pytest.mark.parametrize("role", FOUND, ids=lambda role: role[0])
def test_names_are_recognised(role):
    names = [name.strip() for name in FOUND[role].split("|")]
    assert [name for name in names if not find_column(["lon", "note", name], role, "")] == []


def test_other_heights_are_never_the_stations():
    names = """inst_h|InstrHeight|Instrument height (m)|elev_sd|sigma_h|dem_elev|SRTM_height|dem_z
        |geoid_height|radar_alt|meter_height|tree_height|height_corr|Elev_Accuracy|hi|z_err"""
    for name in names.split("|"):
        assert find_column([name.strip()], usual.HEIGHT_NAMES, "") is None, name


@pytest.mark.parametrize(
    ("role", "names"),
    [
        (usual.HEIGHT_NAMES, ["Elev_NAVD88", "elevation", "alt", "ElevGPS"]),
        (usual.HEIGHT_NAMES, ["Ortho_Ht", "height", "h", "Ellip_Ht"]),
        (usual.ELLIPSOIDAL_HEIGHT_NAMES, ["Ellip_Ht", "height", "Ortho_Ht"]),
        (usual.SENSOR_HEIGHT_NAMES, ["gps_alt", "altitude", "elevation", "radar_alt"]),
        (usual.MAGNETIC_NAMES, ["MAG_LEV", "MAG", "MAG_RAW", "MAG_BASE"]),
        (usual.GRAVITY_NAMES, ["obs_gravity", "gravity", "g", "normal_gravity"]),
        (usual.STATION_NAMES, ["station_id", "name", "id"]),
    ],
)
def test_the_better_name_wins_in_any_order(role, names):
    for at in range(len(names) - 1):
        assert find_column(names[at:], role, "") == names[at]
        assert find_column(names[at:][::-1], role, "") == names[at]


def test_ellipsoidal_heights_are_told_by_name():
    assert all(map(is_ellipsoidal, ["h_ell", "HAE", "EllipsoidHeight", "Height (WGS84)", "ELLHT"]))
    assert not any(map(is_ellipsoidal, ["height", "Ortho_Ht", "gps_alt", "Elev_WGS84_EGM96"]))


def test_no_fallback_while_a_column_could_be_the_height():
    known = {"fid": [1, 2], "lon": [7.1, 7.2], "tc": [0.3, 0.4], "note": ["a", "b"]}
    assert height_column({**known, "dem_z": [210.0, 230.0], "inst_h": [0.2, 0.3]}) is None
    with pytest.raises(InputError, match='"korgus" could hold it'):
        height_column({**known, "korgus": [215.2, 228.6]})
    with pytest.raises(InputError, match="korgus"):
        height_column({"h": [0.25, 0.25], "korgus": [215.2, 228.6]})
    with pytest.raises(InputError, match="gps_alt, bm_ht"):
        height_column({"gps_alt": [219.0, 221.0], "bm_ht": [215.2, 228.6]})


def test_a_gps_height_does_not_stand_in_for_an_unknown_column_like_it():
    with pytest.raises(InputError, match="gps_alt, korgus"):
        height_column({"gps_alt": [219.0, 221.0], "korgus": [215.2, 228.6], "other": [3.1, 4.0]})
    assert height_column({"gps_alt": [219.0, 221.0], "other": [3.1, 4.0]}) == "gps_alt"


def test_a_tripods_height_and_an_empty_column_give_way():
    assert height_column({"height": [0.25, 0.31], "z": [215.2, 228.6]}) == "z"
    assert height_column({"height": [None, None], "alt": [215.2, 228.6]}) == "alt"
    assert height_column({"height": [0.0, 0.0]}) == "height"

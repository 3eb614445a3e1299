"""The names that people give their columns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..feedback import InputError
from .roles import NameFit, Role, fit_of
from .roles import plain_name as plain_name
from .words import word_set, words_of

_SEA_LEVEL = """ortho orth orthometric orthometrisch orthometrische ortometrica orthometrique msl
    amsl asl masl mamsl fasl sealevel meansealevel snm msnm slm mdpl navd ngvd cgvd ahd mahd nzvd
    evrf evrs dhhn nhn nn ngf ign nap odn aod lhn rh dvr egm levelled leveled surveyed survey nivel
    abovegeoid abovethegeoid normalhöhe абс абсолютная надуровнемморя"""
_ELLIPSOID = """ellipsoid ellipsoidal ellip ellips ell elip elips elipsoidal ellipsoidisch
    ellipsoidische ellipsoidale ellissoidica hae wgs grs etrs itrf geodetic geometrica
    эллипсоидальная 大地高"""
_SATELLITES = "gps gnss dgps rtk ppk"
_NO_HEIGHT = """inst instr instrument instrumento instrumental tripod stativ ant antenna pole rod
    staff transfer hi ih dem dtm dsm srtm aster etopo gebco copernicus mnt mde dgm geoidheight
    geoidht geoidhgt undulation und sep separation correction anom anomaly gradient delta offset
    radar radalt ralt rad laser agl aboveground clearance drape water snow tide tidal wave tree
    canopy building depth min max acc vel velocity speed rate прибора"""
_PERHAPS_HEIGHT = "geoid geoide model ice base ref reference datum corr"
_ELEVATION = """elevation elev elevn elv elevacion elevacao elevasi cota cote kote kot quota rakım
    geländehöhe gelaendehoehe seehöhe meereshöhe stationshöhe punkthöhe normalhöhe отметка 高程 海拔
    标高 標高"""
_HEIGHT = """height heights hgt ht hght höhe hoehe altura hauteur hoogte høyde højde höjd korkeus
    wysokość výška yükseklik ketinggian tinggi высота 高度 ارتفاع rl reducedlevel hae 大地高"""
_ALTITUDE = "altitude altitud altitudine"
_AT_STATION = "station stn sta site point pt ground gnd surface mark collar final adj adjusted"
_HEIGHTS = (
    "height", "elevation", "elev", "z", "h", "alt", "altitude", "hgt", "rl",
    "height_sea_level", "orthometric_height", "height_orthometric",
)  # fmt: skip


def _station_heights(favoured: str, weak: str) -> Role:
    return Role(
        _HEIGHTS,
        "m",
        stems=f"{_ELEVATION} {_ALTITUDE}",
        loose=f"{_HEIGHT} masl mamsl mahd msnm mdpl msl amsl navd ngvd ahd meterelev",
        terse="h z alt",
        favoured=favoured,
        weak=f"{weak} user baro barometric approx raw handheld map topo lidar sensor gravimeter",
        neutral=f"{_AT_STATION} coord meter",
        doubtful=_PERHAPS_HEIGHT,
        barred=f"{_NO_HEIGHT} meteralt meterheight meterht meterh meterhgt sensorheight sensorht",
    )


HEIGHT_NAMES = _station_heights(_SEA_LEVEL, f"{_ELLIPSOID} {_SATELLITES} meterelev")
"""A station's height above sea level."""
ELLIPSOIDAL_HEIGHT_NAMES = _station_heights(_ELLIPSOID, _SEA_LEVEL)
"""A station's height where the one above the ellipsoid is wanted."""
SENSOR_HEIGHT_NAMES = Role(
    (*_HEIGHTS, "galt", "gpsz"),
    "m",
    stems=_ALTITUDE,
    loose=f"{_HEIGHT} alt galt",
    terse=f"h z {_ELEVATION}",
    favoured=f"{_SEA_LEVEL} {_SATELLITES} sensor flight aircraft bird drone uav",
    weak="baro barometric raw",
    neutral=f"{_ELLIPSOID} final",
    doubtful=_PERHAPS_HEIGHT,
    barred=f"{_NO_HEIGHT} ground gnd terrain topo surface",
)
"""The height of a moving sensor above sea level: neither its clearance nor the ground's height."""
INSTRUMENT_HEIGHT_NAMES = Role(
    ("inst_h", "instrument_height", "instr_height", "meter_height"),
    "m",
    stems=" ".join(
        f"{what}{height} {height}{what}"
        for what in word_set("inst instr instrument instrumento meter tripod stativ gravimeter")
        for height in word_set("h ht hgt height höhe hoehe altura hauteur")
    )
    + " instrumentenhöhe instrumentenhoehe высотаприбора 仪器高",
    terse="hi ih",
    barred="corr correction",
)
_ANOMALY = "anomaly anomalies anom anomalia anomalie аномалия"
_NO_GRAVITY = """normal theoretical theor theo lat latitude tide tidal drift terrain tc gradient
    grad eotvos model time date base"""
GRAVITY_NAMES = Role(
    ("gravity", "g", "grav", "gobs", "obs_gravity", "observed_gravity", "absolute_gravity",
     "abs_gravity"),
    "mGal",
    loose="""gravity grav gobs gabs obsg gravedad gravidade gravité gravità pesanteur schwere
        schwerewert zwaartekracht gayaberat силатяжести 重力 重力值""",
    terse="g dg og deltag",
    favoured="""obs gobs obsg observed observada observée abs gabs absolute absolut absoluta igsn
        isogal aagd набл""",
    weak="rel relative raw reading meter delta potsdam",
    neutral="final adj adjusted corrected meas measured station stn",
    barred=f"{_NO_GRAVITY} {_ANOMALY} bouguer freeair fa faa corr correction disturbance residual",
)  # fmt: skip
FREE_AIR_NAMES = Role(
    ("free_air", "free_air_anomaly", "faa", "fa", "anomaly", "gravity_anomaly"),
    "mGal",
    loose="freeair faa fa airelibre arlivre airlibre freiluft freiluftanomalie faye",
    terse=_ANOMALY,
    neutral="gravity grav g final",
    barred=f"{_NO_GRAVITY} corr correction bouguer isostatic mag magnetic",
)
BOUGUER_NAMES = Role(
    ("cba", "sba", "bouguer", "bouguer_anomaly"),
    "mGal",
    stems="bouguer boug bougueranomalie буге",
    loose="cba sba scba ba",
    favoured="complete completa cba scba",
    neutral=f"{_ANOMALY} simple gravity grav spherical cap final",
    barred="corr correction slab plate density",
)
MAGNETIC_NAMES = Role(
    ("tmi", "mag", "total_field", "magnetic_anomaly", "total_field_anomaly"),
    "nT",
    stems="tmi totalfield totalintensity campototal champtotal totalfeld",
    loose="mag magnetic magnetics magnetometer magn tmf tfa rmi rmf mtf magnetico магнитное 磁场",
    terse="tf f nt dt field",
    favoured="lev levelled leveled lvl level mlev microlev microlevelled final fin",
    weak="raw uncomp uncompensated unlev unlevelled",
    neutral=f"{_ANOMALY} total intensity comp compensated corrected residual res",
    barred="""base diurnal igrf dgrf model gradient grad vd hg as tilt x y z inc dec inclination
        declination heading time date sus susc susceptibility signal flux fluxgate true""",
)
"""The total field or its anomaly; a levelled one goes before a raw one."""
ANOMALY_FIELDS = ("cba", "sba", "fa_corr", "free_air")
"""Isogal's own gravity anomalies, from the most reduced to the least."""
VALUE_NAMES = ("value", "anomaly", "bouguer", "bouguer_anomaly", "gravity", "tmi", "mag")
TIME_NAMES = Role(
    ("time", "datetime", "timestamp", "utc", "time_utc", "utc_time", "seconds", "t"),
    loose="time datetime timestamp utc zeit uhrzeit hora heure ora tijd waktu время 时间 fechahora",
    terse="t seconds",
    weak="local",
    neutral="gps gnss gmt unix epoch s sec ms iso obs reading hhmm hhmmss hh ss",
    barred="zone offset duration elapsed",
)
DATE_NAMES = Role(
    ("date",),
    loose="date datum fecha data tanggal дата 日期",
    terse="day",
    neutral="utc gps gmt local obs survey flight datum yyyymmdd yymmdd yyyy yy",
    barred="time",
)
DEPTH_NAMES = Role(
    ("depth", "auv_depth", "vehicle_depth", "z"),
    "m",
    loose="depth tiefe profondeur profundidad profundidade profondità diepte глубина 深度",
    terse="z",
    neutral="auv vehicle rov sensor station pressure",
    barred="water seafloor seabed bottom bathy bathymetry top source rate",
)
PROFILE_NAMES = Role(
    ("profile", "line", "line_id", "profile_id", "line_no"),
    loose="""profile line flightline traverse transect profil perfil profilo linie ligne linea linha
        lintasan профиль маршрут 测线""",
    terse="ln track",
    neutral="id no nr num number name label survey flight",
    barred="km length spacing direction dir heading azimuth distance dist",
)
STATION_NAMES = Role(
    ("station", "name", "site", "id", "stn", "sta", "point", "label", "station_id", "station_name",
     "station_no", "station_number", "site_id", "site_name", "point_id", "point_name"),
    loose="""stationid siteid pointid stnid station stn sta stat site point estación
        estação stazione stasiun punkt punto ponto messpunkt пункт пикет станция 测点 点号""",
    terse="name label nombre nom nome id",
    weak="id",
    neutral="no nr num number nummer code",
    barred="x y z base",
)  # fmt: skip
_FRAMES = """wgs nad gda agd etrs ed itrf sirgas nzgd osgb utm mga amg nztm bng gk lambert zone gps
    gnss coord coords coordinate coordenada station stn point user final"""


def _angles(names: tuple[str, ...], stems: str, loose: str) -> Role:
    return Role(
        names,
        stems=stems,
        loose=loose,
        neutral=f"{_FRAMES} d dms dec decimal geodetic s n e w o south north east west",
        weak="raw min mins minute minutes sec secs second seconds hem hemi dir ref ns ew",
        barred="corr correction base",
    )


def _axis(names: tuple[str, ...], loose: str, terse: str) -> Role:
    barred = "vel velocity acc mag tilt gradient offset"
    return Role(names, loose=loose, terse=terse, neutral=_FRAMES, weak="raw local", barred=barred)


LONGITUDE_NAMES = _angles(
    ("longitude", "lon", "long", "lng", "lon_dd", "long_dd", "longitude_dd", "lon_dms", "long_dms",
     "longitude_dms", "lon_wgs84", "long_wgs84", "longitude_wgs84", "longitud", "länge", "bujur",
     "долгота", "经度"),
    "longitude longitud longitudine долгота 经度 経度",
    "lon long lng länge laenge längengrad bujur boylam",
)  # fmt: skip
LATITUDE_NAMES = _angles(
    ("latitude", "lat", "lat_dd", "latitude_dd", "lat_dms", "latitude_dms", "lat_wgs84",
     "latitude_wgs84", "latitud", "breite", "lintang", "широта", "纬度"),
    "latitude latitud latitudine широта 纬度 緯度",
    "lat breite breitengrad lintang enlem",
)  # fmt: skip
EASTING_NAMES = _axis(
    ("x", "easting", "east", "e", "utm_x", "x_utm", "utm_e", "utm_east", "utm_easting", "x_coord",
     "coord_x", "point_x", "rechtswert", "este"),
    "x easting eastings east rechtswert rechts ostwert este leste",
    "e",
)  # fmt: skip
NORTHING_NAMES = _axis(
    ("y", "northing", "north", "n", "utm_y", "y_utm", "utm_n", "utm_north", "utm_northing",
     "y_coord", "coord_y", "point_y", "hochwert", "norte"),
    "y northing northings north hochwert hoch nordwert norte",
    "n",
)  # fmt: skip


def fits(name: str, *roles: Iterable[str]) -> bool:
    """Whether a column of this name would be taken for any of these roles."""
    return any(fit_of(name, role) >= NameFit.WEAK for role in roles)


def is_ellipsoidal(name: str) -> bool:
    """Whether a height's name says that it is above the ellipsoid, as "h_ell" and "HAE" do."""
    favoured = ELLIPSOIDAL_HEIGHT_NAMES.favoured
    return ELLIPSOIDAL_HEIGHT_NAMES.fit(name) == NameFit.FAVOURED or (
        bool(favoured.intersection(words_of(name)))
        and not HEIGHT_NAMES.favoured.intersection(words_of(name))
    )


def best_columns(names: Sequence[str], usual: Iterable[str]) -> list[str]:
    """The names that fit best, where any fits."""
    usual = usual if isinstance(usual, tuple) else tuple(usual)
    ranks = [fit_of(name, usual) for name in names]
    best = max([NameFit.WEAK, *ranks])
    return [name for name, rank in zip(names, ranks) if rank == best]


def find_column(names: Sequence[str], usual: Iterable[str], role: str) -> str | None:
    """The column whose name fits `role` best, or None. Two that fit alike are an error."""
    found = best_columns(names, usual)
    if len(found) > 1:
        raise InputError(
            f"More than one field could hold the {role}: {', '.join(found)}. Choose one. "
            f"The fields are: {', '.join(names)}."
        )
    return found[0] if found else None


def require_column(names: Sequence[str], usual: Iterable[str], role: str) -> str:
    """Like `find_column`, where the column must exist."""
    found = find_column(names, usual, role)
    if found is None:
        raise InputError(
            f"No field has a usual name for the {role}. Choose one of the fields: "
            f"{', '.join(names) or 'there are none'}."
        )
    return found


def free_name(name: str, taken: Iterable[str]) -> str:
    """`name`, or a numbered form of at most ten characters that is not taken in any case."""
    used = {other.lower() for other in taken}
    candidate, number = name, 1
    while candidate.lower() in used:
        number += 1
        suffix = f"_{number}"
        candidate = name[: 10 - len(suffix)] + suffix
    return candidate

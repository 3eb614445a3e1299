"""A meter's dump, its readings as a layer, and stations with a mirror of DEM tiles."""

import numpy as np

import dem_tiles
import format_files as files
from everywhere_inputs import layer_of
from isogal.core.reductions.readings.tide import tide_correction

CASES = {
    "reducereadings": {"INPUT": "readings.gpkg", "BASE_GRAVITY": 978600.0},
    "importmeter": {"INPUT": "meter.dat"},
    "downloaddem": {"INPUT": "sites.gpkg", "RADIUS": 8000.0, "MIRROR": "mirror.tiles"},
    "surveymap": {"INPUT": "sites.gpkg", "RADIUS": 3000.0, "MIRROR": "mirror.tiles"},
}


def inputs(folder, random):
    times = np.datetime64("2023-05-04T06:00:00") + np.arange(7) * np.timedelta64(50, "m")
    stops = np.array([0, 1, 2, 0, 3, 1, 0])
    names, lon, lat = np.array(list("ABCD"))[stops], 28.3 + stops / 100, np.full(7, -25.6)
    reading, tide = 3000 + 2.5 * stops + np.arange(7) / 100, tide_correction(times, lon, lat)
    dump = files.cg6(zip(names, times, reading, tide, 0 * lon, lon, lat, 1200.0 + stops))
    files.save(folder, dump, "meter.dat")
    readings = {"station": names, "time": times, "reading": reading, "lon": lon, "lat": lat}
    return {
        "readings": layer_of({**readings, "tide": tide, "tide_on": stops >= 0}),
        "sites": _sites(folder / "mirror.tiles", random),
    }


def _sites(mirror, random):
    """Stations on a slope, and a folder with its tiles."""
    dem_tiles.copernicus(mirror, 28, -26)
    dem_tiles.etopo(mirror, 15, -15)
    dem_tiles.geoid(mirror)
    lon, lat = random.uniform(-0.04, 0.04, (2, 30)) + np.array([[28.5], [-25.5]])
    height = dem_tiles.slope(lon, lat)
    gravity = 978900 - 0.2 * height + 3 * np.sin(60 * lon)
    return layer_of({"lon": lon, "lat": lat, "height": height, "gravity": gravity})

"""A meter's dump, and its readings as a layer."""

import numpy as np

import format_files as files
from everywhere_inputs import layer_of
from isogal.core.reductions.readings.tide import tide_correction

CASES = {
    "reducereadings": {"INPUT": "readings.gpkg", "BASE_GRAVITY": 978600.0},
    "importmeter": {"INPUT": "meter.dat"},
}


def inputs(folder, random):
    times = np.datetime64("2023-05-04T06:00:00") + np.arange(7) * np.timedelta64(50, "m")
    stops = np.array([0, 1, 2, 0, 3, 1, 0])
    names, lon, lat = np.array(list("ABCD"))[stops], 28.3 + stops / 100, np.full(7, -25.6)
    reading, tide = 3000 + 2.5 * stops + np.arange(7) / 100, tide_correction(times, lon, lat)
    dump = files.cg6(zip(names, times, reading, tide, 0 * lon, lon, lat, 1200.0 + stops))
    files.save(folder, dump, "meter.dat")
    readings = {"station": names, "time": times, "reading": reading, "lon": lon, "lat": lat}
    return {"readings": layer_of({**readings, "tide": tide, "tide_on": stops >= 0})}

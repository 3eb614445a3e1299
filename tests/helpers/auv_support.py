"""Simulated AUV dives, as core records and as layers."""

from dataclasses import replace
from functools import cache

import numpy as np

from isogal.core.examples.auv import AuvSimulation, auv_track
from isogal.core.lines.profiles import to_seconds
from isogal.core.marine.auv.records import AuvRecords

SHORT_DIVE = AuvSimulation(headings=(70.0,), length=2400.0, rate=2.0, gradient=0.0)
ACCELEROMETERS = ("ax1", "ay1", "az1", "ax2", "ay2", "az2")
NAVIGATION = ("lon", "lat", "depth", "heading", "pitch", "roll")
QUIET = {"accelerometer_noise": 0, "depth_noise": 0, "position_noise": 0, "attitude_noise": 0}

_simulated = cache(auv_track)


def dive(**changes):
    """A track and its truth that the caller may change."""
    tables = _simulated(replace(SHORT_DIVE, **changes))
    return [{name: column.copy() for name, column in table.items()} for table in tables]


def take(table, rows):
    return {name: column[rows] for name, column in table.items()}


def records(track):
    triads = [[track[f"a{axis}{n}"] for axis in "xyz"] for n in "12" if f"ax{n}" in track]
    return AuvRecords(
        to_seconds(track["time"]),
        track["lon"],
        track["lat"],
        track["depth"],
        np.column_stack([track["heading"], track["pitch"], track["roll"]]),
        np.transpose(triads, (0, 2, 1)),
        track["profile"].tolist() if "profile" in track else None,
    )


def logged_late(track, offset, ppm=0.0, names=NAVIGATION):
    """Make the navigation's clock run ahead, so that each row holds an earlier moment."""
    from scipy.interpolate import CubicSpline

    time = to_seconds(track["time"])
    for profile in np.unique(track["profile"]):
        rows = track["profile"] == profile
        then = time[rows] - offset - 1e-6 * ppm * (time[rows] - time[0])
        for name in names:
            spline = CubicSpline(time[rows], track[name][rows], extrapolate=False)
            track[name][rows] = spline(then)


def logged_slowly(track, every, join):
    """Keep the navigation of every so many rows: joined by "lines", "held", or with "nulls"."""
    for profile in np.unique(track["profile"]):
        rows = np.flatnonzero(track["profile"] == profile)
        at = np.arange(len(rows))
        for name in NAVIGATION:
            fixes = track[name][rows[::every]]
            track[name][rows] = {
                "lines": np.interp(at, at[::every], fixes),
                "held": fixes[at // every],
                "nulls": np.where(at % every, np.nan, fixes[at // every]),
            }[join]


def waves(count, interval, size, periods, seed=0):
    """Normal noise of an RMS `size`, between two periods."""
    frequency = np.fft.rfftfreq(2 * count, interval)
    terms = np.fft.rfft(np.random.default_rng(seed).normal(size=2 * count))
    noise = np.fft.irfft(terms * (frequency * periods[0] < 1) * (frequency * periods[1] > 1))
    return size * noise[:count] / noise.std()


def table_layer(table):
    from support import point_layer

    columns = {k: v.astype(str) if v.dtype.kind == "M" else v for k, v in table.items()}
    return point_layer(columns.pop("lon"), columns.pop("lat"), **columns)


def straight_lines(ends, spacing=50.0, origin=(6.0, 43.0)):
    """A table of lines 1, 2 and on, each from one (east, north) to another, in metres."""
    from isogal.core.geodesy import displaced, wrap_longitude

    parts = [
        np.linspace(start, stop, round(np.hypot(*np.subtract(stop, start)) / spacing) + 1)
        for start, stop in ends
    ]
    east, north = np.concatenate(parts).T
    lon, lat = displaced(*origin, east, north)
    return {
        "lon": wrap_longitude(lon),
        "lat": lat,
        "east": east,
        "north": north,
        "line": np.repeat(np.arange(1, len(parts) + 1), [len(part) for part in parts]),
    }

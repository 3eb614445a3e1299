"""Cutting a track into the straight, unbroken runs that are filtered one by one."""

from __future__ import annotations

import numpy as np

from ...feedback import InputError
from ...geodesy import geocentric

FASTEST = 15.0  # m/s: a position that moves faster has jumped
_LEAST_LEAP = 30.0  # m: acoustic positioning corrects a track by less
_TURNS = ((60, 20.0), (300, 45.0))  # a turn changes the course in these seconds by these degrees
_SWAYING = 8.0  # s over which the heading is averaged, to leave the course


def split_at_gaps(time: np.ndarray, complete: np.ndarray, max_gap: float) -> list[slice]:
    """Runs of rows, in time order, that begin and end with a complete one."""
    rows = np.flatnonzero(complete)
    pieces = np.split(rows, np.flatnonzero(np.diff(time[rows]) > max_gap) + 1)
    return [slice(piece[0], piece[-1] + 1) for piece in pieces if piece.size]


def split_at_jumps(time: np.ndarray, longitude: np.ndarray, latitude: np.ndarray) -> list[slice]:
    """Runs of rows, in time order, between which the position leaps."""
    rows = np.flatnonzero(np.isfinite(longitude + latitude))
    moves = np.linalg.norm(np.diff(geocentric(longitude[rows], latitude[rows]), axis=0), axis=1)
    jumps = moves > _LEAST_LEAP + FASTEST * np.diff(time[rows])
    if len(jumps) > 20 and jumps.mean() > 0.2:
        raise InputError(
            "The position leaps back and forth from one time to the next. If the times start "
            "again in each profile, choose the profile field. Numeric times must be in seconds."
        )
    edges = (rows[1:][jumps]).tolist()
    return [slice(*span) for span in zip([0, *edges], [*edges, len(time)])]


def in_turn(time: np.ndarray, heading: np.ndarray) -> np.ndarray:
    """Whether each row is in a turn. Heading is in radians, and its usual swaying is no turn."""
    from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

    known = np.isfinite(heading)
    if not known.any():
        return known
    seconds = np.arange(time[0], time[-1] + 1)
    course = np.degrees(np.interp(seconds, time[known], np.unwrap(heading[known])))
    course = gaussian_filter1d(course, _SWAYING, mode="nearest")
    turning = np.zeros(len(seconds), bool)
    for window, angle in _TURNS:
        change = maximum_filter1d(course, window) - minimum_filter1d(course, window)
        turning |= (change > angle) & ~maximum_filter1d(turning, window)
    for pause in runs_of(~turning):  # where a loop changes hand, or a lane change runs straight
        if pause.start > 0 and pause.stop < min(pause.start + 60, len(turning)):
            turning[pause] = True
    return np.interp(time, seconds, turning) > 0


def runs_of(rows: np.ndarray) -> list[slice]:
    """The runs of true values."""
    edges = np.flatnonzero(np.diff(rows, prepend=False, append=False)).tolist()
    return [slice(*span) for span in zip(edges[::2], edges[1::2])]

"""Finding the straight lines in a track that has no line numbers."""

from __future__ import annotations

import cmath
from collections.abc import Callable

import numpy as np

from ..feedback import Progress, silent
from .profiles import Profiles

_STEADY = np.radians(3.0)  # the usual change of heading between chords that noise does not rule
_OFF_COURSE = np.radians(20.0)  # pilots and helmsmen hold a line far better than this
_STRAIGHT = np.radians(6.0)  # a piece of a turn is typically half of `_OFF_COURSE` off its chord
_SHORTEST = 0.15  # of a usual line: anything shorter is the step from one line to the next
_FEWEST_CHORDS = 4
_MOST_CHORDS = 200_000  # of a whole track, which keeps the search under a second
_GAP = 5.0  # usual steps


def spaced_rows(
    xy: np.ndarray, spacing: float, shortest_gap: float
) -> tuple[np.ndarray, np.ndarray]:
    """Rows at least `spacing` apart on a track of complex positions, and where a gap follows one.

    Both ends of every gap are among them. A stop, however long, gives no rows, and so does not
    count towards the usual step by which gaps are told.
    """
    rows, last = [0], complex(xy[0])
    for index, point in enumerate(xy.tolist()):
        if abs(point - last) >= spacing:
            rows.append(index)
            last = point
    moves = np.abs(np.diff(xy))
    usual = float(np.median(moves[np.array(rows[1:]) - 1])) if len(rows) > 1 and spacing else 0.0
    gap = np.append(moves > max(_GAP * usual, shortest_gap), False)
    kept = gap | np.roll(gap, 1)
    kept[rows] = kept[-1] = True
    return np.flatnonzero(kept), gap[kept]


def find_lines(xy: np.ndarray, track: Profiles, progress: Progress = silent) -> Profiles:
    """Split tracks where they turn. No size is assumed: a drone's lines are found as a ship's are.

    Parameters
    ----------
    xy
        East + i north of each row, in metres.
    track
        The rows of each track, in the order of travel.

    Returns
    -------
    Profiles
        The lines, numbered from 1. The turns belong to none.
    """
    found: list[np.ndarray] = []
    for done, rows in enumerate(track.rows):
        progress(done / len(track))
        placed = np.flatnonzero(np.isfinite(xy[rows]))
        points = xy[rows[placed]]
        chord = _steady_chord(points, lambda: progress(done / len(track)))  # noqa: B023
        if chord and (lines := _straight_parts(points, chord)):
            progress(done / len(track))
            # Chords of a fiftieth of a line pass over gusts and swerves.
            longer = float(np.median([abs(points[b] - points[a]) for a, b in lines])) / 50
            lines = _straight_parts(points, longer) if longer > chord else lines
            found += [rows[placed[a] : placed[b] + 1] for a, b in lines]
    return Profiles([str(number + 1) for number in range(len(found))], found)


def _steady_chord(xy: np.ndarray, poll: Callable[[], None]) -> float:
    """The shortest chord whose heading is steady; 0 where the points are no track."""
    moves = np.abs(np.diff(xy))
    if np.count_nonzero(moves) < 2 * _FEWEST_CHORDS:
        return 0.0
    chord = float(np.median(moves[moves > 0])) * max(0.5, len(xy) / _MOST_CHORDS)
    while len(xy) > 2 * _FEWEST_CHORDS:
        poll()
        xy = xy[spaced_rows(xy, chord, np.inf)[0]]
        steps = np.diff(xy)
        if len(steps) > 1 and np.median(np.abs(np.angle(steps[1:] * steps[:-1].conj()))) < _STEADY:
            return chord
        chord *= 2
    return 0.0


def _straight_parts(xy: np.ndarray, chord: float) -> list[tuple[int, int]]:
    """The first and last row of each line."""
    rows, gap = spaced_rows(xy, chord, chord / 4)
    nodes, parts, start = xy[rows].tolist(), [], 0
    for index, jump in enumerate(gap[:-1].tolist()):
        step, run = nodes[index + 1] - nodes[index], nodes[index] - nodes[start]
        turned = (jump or abs(step) > chord / 2) and _angle(step, run) > _OFF_COURSE
        if (run and turned) or (jump and abs(step) > 3 * chord):
            parts.append((start, index))
            start = index + jump
    parts = [(a, b) for a, b in [*parts, (start, len(nodes) - 1)] if b - a >= _FEWEST_CHORDS]
    joined = parts[:1]
    for a, b in parts[1:]:  # a stop, a swerve or a gap does not end a line
        first, last = joined[-1]
        run, hop = nodes[last] - nodes[first], nodes[a] - nodes[last]
        aside = abs((hop * run.conjugate()).imag) / (abs(run) or 1.0)
        ahead = _angle(nodes[b] - nodes[a], run) < _OFF_COURSE / 2
        ahead = ahead and (hop * run.conjugate()).real > -3 * chord * abs(run)
        if ahead and aside < 2 * chord + 0.1 * abs(hop):
            joined[-1] = (first, b)
        else:
            joined.append((a, b))
    if not joined:
        return []
    lengths = np.array([abs(nodes[b] - nodes[a]) for a, b in joined])
    usual = weighted_median(lengths, np.sqrt(lengths))
    lines, free = [], 0
    for (a, b), length in zip(joined, lengths):
        off = np.abs(np.angle(np.diff(nodes[a : b + 1]) * (nodes[b] - nodes[a]).conjugate()))
        if length > usual / 2 or (length > _SHORTEST * usual and np.median(off) < _STRAIGHT):
            lines.append((max(int(rows[a]), free), int(rows[b])))
            free = int(rows[b]) + 1
    return lines


def _angle(one: complex, other: complex) -> float:
    return abs(cmath.phase(one * other.conjugate()))


def weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])

"""Where survey lines cross or run along each other, found by position alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import Progress, silent
from ..geodesy import local_plane, track_distance
from ..runtime.machine import chunks
from .profiles import Profiles

_NODE_SPACING = 40.0  # m: far above the noise of navigation, far below any anomaly
_PARALLEL = np.cos(np.radians(20.0))
_SHORTEST_REPEAT = 500.0  # m, or half the shorter line


@dataclass(frozen=True)
class Overlap:
    """One crossing, or the points of one repeat, as places on `Lines` of the two profiles."""

    first: int
    second: int
    on_first: np.ndarray
    on_second: np.ndarray
    repeat: bool
    length: float = 0.0  # m


@dataclass(frozen=True)
class Lines:
    """The usable rows of every profile, end to end. A place is a fractional index into them."""

    rows: np.ndarray
    profile: np.ndarray
    along: np.ndarray  # m from the start of the profile
    overlaps: list[Overlap]

    def at(self, values: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Values of the input's rows, interpolated."""
        before = np.minimum(places.astype(int), len(self.rows) - 2)
        low, high = values[self.rows[before]], values[self.rows[before + 1]]
        return low + (places - before) * (high - low)

    def difference(self, values: np.ndarray, overlap: Overlap) -> np.ndarray:
        """The first profile's values minus the second's."""
        return self.at(values, overlap.on_first) - self.at(values, overlap.on_second)

    def distance(self, places: np.ndarray) -> np.ndarray:
        before = np.minimum(places.astype(int), len(self.rows) - 2)
        return self.along[before] + (places - before) * (
            self.along[before + 1] - self.along[before]
        )

    def same_depth(
        self, depth: np.ndarray | None, overlap: Overlap, tolerance: float
    ) -> np.ndarray:
        """Whether the two profiles are within `tolerance` in depth, or the depth is unknown."""
        if depth is None:
            return np.ones(len(overlap.on_first), bool)
        return ~(np.abs(self.difference(depth, overlap)) > tolerance)


def find_overlaps(
    longitude: np.ndarray,
    latitude: np.ndarray,
    profiles: Profiles,
    usable: np.ndarray,
    tolerance: float = 50.0,
    progress: Progress = silent,
) -> Lines:
    """Crossings, and repeats within `tolerance` metres. Nothing is interpolated across a gap."""
    usable = usable & np.isfinite(longitude + latitude)
    members = [rows[usable[rows]] for rows in profiles.rows]
    rows = np.concatenate([np.zeros(0, int), *members])
    profile = np.repeat(np.arange(len(members)), [len(member) for member in members])
    along = np.zeros(len(rows))
    if len(rows) < 2:
        return Lines(rows, profile, along, [])
    east, north = local_plane(longitude[rows], latitude[rows])
    xy = east + 1j * north
    spans, start = [np.zeros((0, 2), int)], 0
    for member in members:
        progress(0.3 * start / len(rows))
        stop = start + len(member)
        if len(member) > 1:
            span, along[start:stop] = _spans(xy[start:stop])
            spans.append(start + span)
        start = stop
    lines = Lines(rows, profile, along, [])
    if len(pieces := np.concatenate(spans)):
        lines.overlaps.extend(_overlaps(xy, pieces, lines, tolerance, progress))
    return lines


def _spans(xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last row of each straight piece of a line, and the distance of every row."""
    moves = np.abs(np.diff(xy))
    moving = moves[moves > 0]
    gap = moves > max(5 * np.median(moving) if moving.size else 0, 2.5 * _NODE_SPACING)
    spacing = min(_NODE_SPACING, float(np.hypot(np.ptp(xy.real), np.ptp(xy.imag))) / 20)
    forced = np.append(gap, True) | np.append(True, gap)
    nodes, last = [], xy[0]
    for index, (point, needed) in enumerate(zip(xy.tolist(), forced.tolist())):
        if needed or abs(point - last) >= spacing:
            nodes.append(index)
            last = point
    ends = np.array(nodes)
    corners = np.column_stack([xy[ends].real, xy[ends].imag])
    along = np.interp(np.arange(len(xy)), ends, track_distance(corners))
    return np.column_stack([ends[:-1], ends[1:]])[~gap[ends[:-1]] & (np.diff(xy[ends]) != 0)], along


def _overlaps(
    xy: np.ndarray, spans: np.ndarray, lines: Lines, tolerance: float, progress: Progress
) -> list[Overlap]:
    from scipy.spatial import cKDTree

    # Long pieces are divided, so that one search radius suits them all.
    whole = xy[spans[:, 1]] - xy[spans[:, 0]]
    longest = max(1.5 * float(np.median(np.abs(whole))), float(np.abs(whole).sum()) / 1e6)
    parts = np.ceil(np.abs(whole) / longest).astype(int)
    owner = np.repeat(np.arange(len(spans)), parts)
    share = (np.arange(len(owner)) - (np.cumsum(parts) - parts)[owner]) / parts[owner]
    start, step = xy[spans[owner, 0]] + share * whole[owner], (whole / parts)[owner]
    count = np.diff(spans)[owner, 0]
    place, stride = spans[owner, 0] + share * count, count / parts[owner]
    line, middle = lines.profile[spans[owner, 0]], start + step / 2
    points = np.column_stack([middle.real, middle.imag])
    tree = cKDTree(points)

    crossings, besides = [], []
    for part in chunks(len(points), 5000):
        progress(0.3 + 0.6 * part.start / len(points))
        near = cKDTree(points[part]).sparse_distance_matrix(
            tree, longest + tolerance, output_type="ndarray"
        )
        a, b = near["i"] + part.start, near["j"]
        a, b = a[line[a] < line[b]], b[line[a] < line[b]]
        turn = step[b] * step[a].conj()
        parallel = np.abs(turn.real) > _PARALLEL * np.abs(turn)
        with np.errstate(divide="ignore", invalid="ignore"):
            t, u = (((start[b] - start[a]).conj() * step[c]).imag / turn.imag for c in (b, a))
            meet = (np.abs(t - 0.5) < 0.5 + 1e-6) & (np.abs(u - 0.5) < 0.5 + 1e-6)
            on_a, on_b = (
                place[c] + np.clip(v, 1e-9, 1 - 1e-9) * stride[c] for c, v in ((a, t), (b, u))
            )
            table = [line[a], line[b], on_a, on_b, parallel]
        crossings.append(np.column_stack(table)[meet])
        foot = (middle[a] - start[b]) / step[b]
        beyond = np.abs(foot.real - 0.5) - 0.5
        beside = parallel & (beyond < 0.25) & (np.abs(foot.imag * step[b]) <= tolerance)
        on_b = place[b] + np.clip(foot.real, 1e-9, 1 - 1e-9) * stride[b]
        table = [line[a], line[b], place[a] + stride[a] / 2, on_b, beyond, np.abs(step[a])]
        besides.append(np.column_stack(table)[beside])

    repeats = _repeats(np.concatenate(besides), lines)
    return repeats + _crossings(np.concatenate(crossings), repeats, lines)


def _repeats(table: np.ndarray, lines: Lines) -> list[Overlap]:
    if not len(table):
        return []
    table = table[np.lexsort(table[:, [4, 2, 1, 0]].T)]
    table = table[np.diff(table[:, :3], axis=0, prepend=-1).any(axis=1)]  # the nearest foot
    lengths = np.zeros(lines.profile.max() + 1)
    np.maximum.at(lengths, lines.profile, lines.along)
    repeats = []
    for pair in np.split(table, np.flatnonzero(np.diff(table[:, :2], axis=0).any(axis=1)) + 1):
        first, second, length = int(pair[0, 0]), int(pair[0, 1]), float(pair[:, 5].sum())
        if length >= min(_SHORTEST_REPEAT, lengths[first] / 2, lengths[second] / 2):
            repeats.append(Overlap(first, second, pair[:, 2], pair[:, 3], True, length))
    return repeats


def _crossings(table: np.ndarray, repeats: list[Overlap], lines: Lines) -> list[Overlap]:
    """Lines that weave along each other do not cross, and a crossing at a node counts once."""
    repeated = {(repeat.first, repeat.second) for repeat in repeats}
    table = table[np.lexsort(table[:, [2, 1, 0]].T)]
    crossings, last, last_distance = [], (-1, -1), 0.0
    for row, distance in zip(table, lines.distance(table[:, 2]).tolist()):
        pair = int(row[0]), int(row[1])
        if (row[4] and pair in repeated) or (pair == last and distance - last_distance < 1.0):
            continue
        crossings.append(Overlap(*pair, row[2:3], row[3:4], False))
        last, last_distance = pair, distance
    return crossings

"""Where survey lines cross or run along each other, found by position alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import Progress, silent
from ..geodesy import local_plane
from ..runtime.machine import chunks
from .profiles import Profiles
from .tracks import spaced_rows

NODE_SPACING = 40.0  # m: far above the noise of navigation, far below any anomaly
_PARALLEL = np.cos(np.radians(20.0))
_SHORTEST_LOOP = 10.0  # node spacings: less is the jitter of a stop
_SHORTEST_REPEAT = 500.0  # m, or half the shorter line


@dataclass(frozen=True)
class Overlap:
    """One crossing, or the points of one repeat, as places on `JoinedLines` of the two profiles."""

    first: int
    second: int
    on_first: np.ndarray
    on_second: np.ndarray
    repeat: bool
    length: float = 0.0  # m


@dataclass(frozen=True)
class JoinedLines:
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
) -> JoinedLines:
    """Crossings, and repeats within `tolerance` metres. Nothing is interpolated across a gap."""
    return overlaps_in_plane(in_plane(longitude, latitude), profiles, usable, tolerance, progress)


def in_plane(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """East + i north, in ground metres from the points' middle."""
    if not np.isfinite(longitude + latitude).any():
        return np.full(len(longitude), np.nan, complex)
    east, north = local_plane(longitude, latitude)
    return east + 1j * north


def overlaps_in_plane(
    xy: np.ndarray,
    profiles: Profiles,
    usable: np.ndarray,
    tolerance: float,
    progress: Progress = silent,
    loops: bool = False,
    node_spacing: float = NODE_SPACING,
) -> JoinedLines:
    """`find_overlaps` for positions `in_plane`. With `loops`, a line may also cross itself."""
    usable = usable & np.isfinite(xy)
    members = [rows[usable[rows]] for rows in profiles.rows]
    rows = np.concatenate([np.zeros(0, int), *members])
    profile = np.repeat(np.arange(len(members)), [len(member) for member in members])
    along = np.zeros(len(rows))
    xy = xy[rows]
    spans, start = [np.zeros((0, 2), int)], 0
    for member in members:
        progress(0.3 * start / max(len(rows), 1))
        stop = start + len(member)
        if len(member) > 1:
            span, along[start:stop] = _spans(xy[start:stop], node_spacing)
            spans.append(start + span)
        start = stop
    lines = JoinedLines(rows, profile, along, [])
    if len(pieces := np.concatenate(spans)):
        lines.overlaps.extend(_overlaps(xy, pieces, lines, tolerance, loops, progress))
    return lines


def _spans(xy: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """The first and last row of each straight piece of a line, and the distance of every row."""
    spacing = min(spacing, float(np.hypot(np.ptp(xy.real), np.ptp(xy.imag))) / 20)
    ends, gap = spaced_rows(xy, spacing, 2.5 * spacing)
    chords = np.diff(xy[ends])
    lengths = np.abs(chords)
    # Rows are placed by where they are on their piece, since the speed may change, or be none.
    piece = np.minimum(np.searchsorted(ends, np.arange(len(xy)), "right") - 1, len(chords) - 1)
    ahead = ((xy - xy[ends[piece]]) * chords[piece].conj()).real / np.maximum(lengths[piece], 1e-9)
    along = (np.cumsum(lengths) - lengths)[piece] + np.clip(ahead, 0, lengths[piece])
    along = (np.maximum.accumulate(along) + np.minimum.accumulate(along[::-1])[::-1]) / 2
    return np.column_stack([ends[:-1], ends[1:]])[~gap[:-1] & (chords != 0)], along


def _overlaps(
    xy: np.ndarray,
    spans: np.ndarray,
    lines: JoinedLines,
    tolerance: float,
    loops: bool,
    progress: Progress,
) -> list[Overlap]:
    from scipy.spatial import cKDTree

    # Long pieces are divided, so that one search radius suits them all.
    whole = xy[spans[:, 1]] - xy[spans[:, 0]]
    longest = max(1.5 * float(np.median(np.abs(whole))), float(np.abs(whole).sum()) / 1e6)
    parts = np.ceil(np.abs(whole) / longest).astype(int)
    owner = np.repeat(np.arange(len(spans)), parts)
    share = (np.arange(len(owner)) - (np.cumsum(parts) - parts)[owner]) / parts[owner]
    start, step = xy[spans[owner, 0]] + share * whole[owner], (whole / parts)[owner]
    run = np.append(0.0, np.cumsum(np.abs(np.diff(lines.along)) + 1e-6))  # through all lines
    length = np.diff(run[spans])[owner, 0]
    place, stride = run[spans[owner, 0]] + share * length, length / parts[owner]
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
        looped = loops & (place[b] - place[a] > _SHORTEST_LOOP * longest)
        wanted = (line[a] < line[b]) | looped
        a, b = a[wanted], b[wanted]
        turn = step[b] * step[a].conj()
        parallel = np.abs(turn.real) > _PARALLEL * np.abs(turn)
        with np.errstate(divide="ignore", invalid="ignore"):
            t, u = (((start[b] - start[a]).conj() * step[c]).imag / turn.imag for c in (b, a))
            meet = (np.abs(t - 0.5) < 0.5 + 1e-6) & (np.abs(u - 0.5) < 0.5 + 1e-6)
            on_a, on_b = (
                place[c] + np.clip(v, 1e-9, 1 - 1e-9) * stride[c] for c, v in ((a, t), (b, u))
            )
            table = [line[a], line[b], on_a, on_b, parallel]
        own = line[a] == line[b]
        crossings.append(np.column_stack(table)[meet & ~(own & parallel)])
        foot = (middle[a] - start[b]) / step[b]
        beyond = np.abs(foot.real - 0.5) - 0.5
        beside = parallel & ~own & (beyond < 0.25) & (np.abs(foot.imag * step[b]) <= tolerance)
        on_b = place[b] + np.clip(foot.real, 1e-9, 1 - 1e-9) * stride[b]
        table = [line[a], line[b], place[a] + stride[a] / 2, on_b, beyond, np.abs(step[a])]
        besides.append(np.column_stack(table)[beside])

    tables = [np.concatenate(besides), np.concatenate(crossings)]
    for found in tables:
        found[:, 2:4] = np.interp(found[:, 2:4], run, np.arange(len(run)))
    repeats = _repeats(tables[0], lines)
    return repeats + _crossings(tables[1], repeats, lines)


def _repeats(table: np.ndarray, lines: JoinedLines) -> list[Overlap]:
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


def _crossings(table: np.ndarray, repeats: list[Overlap], lines: JoinedLines) -> list[Overlap]:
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

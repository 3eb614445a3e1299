"""The ridges of an edge map as lines, with their length, strike and strength."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..feedback import InputError, Messages, Progress, counted, silent, stage
from ..filters.extension import fill_gaps
from ..filters.geometry import Ground, second_differences, strips
from ..filters.intake import usable_values
from ..geodesy import local_offsets
from ..grid import Frame, Grid
from ..runtime.machine import chunks, in_threads

USUAL_LENGTH = 5.0  # cells
BEND_CELLS, BEND_SHARE = 1.5, 0.08  # a line is cut where it leaves its chord by more than both
LINK_CELLS = 2.5
TURN = np.cos(np.radians(50))  # between the directions of neighbouring ridge points


@dataclass(frozen=True)
class LineSettings:
    threshold: float | None = None  # None: from the map's values
    minimum_length: float | None = None  # m; None: `USUAL_LENGTH` cells
    zero_crossings: bool = False  # trace these, for a tilt map, and not the ridges


@dataclass(frozen=True)
class Lines:
    paths: list[np.ndarray]  # each (vertices, 2), in map coordinates
    length: np.ndarray  # m
    strike: np.ndarray  # degrees east of true north, from 0 to under 180
    strength: np.ndarray  # the map's mean value; for zero crossings its gradient, per km
    threshold: float
    messages: Messages


DEFAULTS = LineSettings()


def edge_lines(grid: Grid, settings: LineSettings = DEFAULTS, progress: Progress = silent) -> Lines:
    """Trace an edge map, and cut the traces at their bends so that each line has one strike."""
    messages = Messages()
    values, gaps = usable_values(grid, messages)
    ground = Ground(grid.frame)
    if settings.minimum_length is not None and not settings.minimum_length >= 0:
        raise InputError("The shortest length is negative. Give 0 m or more, or leave it blank.")
    values = values.astype(np.float32, order="C")
    if gaps is not None:
        fill_gaps(values, gaps, 1.0, stage(progress, 0, 0.2))
    known = np.ones(values.shape, bool) if gaps is None else ~gaps
    height = ground.slope(values) * 1000 if settings.zero_crossings else values
    threshold = settings.threshold
    if threshold is None:
        threshold = _usual_threshold(height[known], settings.zero_crossings)
        messages.note(f"The threshold was set to {threshold:.3g}. Lower it for fainter lines.")
    points, tangents, strengths = _line_points(
        values, height, known & (height > threshold), settings, stage(progress, 0.2, 0.4)
    )
    links = _links(points, tangents, stage(progress, 0.4, 0.6))
    shortest = settings.minimum_length
    shortest = USUAL_LENGTH * ground.cell if shortest is None else shortest
    pieces = [
        piece
        for chain in _chains(links, stage(progress, 0.6, 0.9))
        if len(chain) * LINK_CELLS * np.abs(ground.steps).sum() >= shortest
        for piece in _straight_pieces(chain, points)
    ]
    paths, measures = [], [np.zeros((3, 0))]
    for part in chunks(len(pieces), 2000):
        progress(0.9 + 0.1 * part.start / len(pieces))
        more, measured = _measured(pieces[part], points, strengths, grid.frame, shortest)
        paths += more
        measures.append(measured)
    length, strike, strength = np.hstack(measures)
    if paths:
        messages.note(f"{counted(len(paths), 'line')}, {length.sum() / 1e3:,.1f} km in all.")
    else:
        messages.warn(
            "No lines were found. Check that the grid is an edge map, such as MGTHG, or lower the "
            "threshold or the shortest length."
        )
    progress(1.0)
    return Lines(paths, length, strike, strength, float(threshold), messages)


def _usual_threshold(values: np.ndarray, zero_crossings: bool) -> float:
    sample = values[:: 1 + values.size // 500_000].astype(float)
    if zero_crossings:
        return float(np.median(sample))
    low, high = sample.min(), sample.max()
    if low < 0 < high and max(-low, high) <= np.pi / 2 + 1e-6:  # MGTHG, TATHG and GF
        return 0.5 if max(-low, high) <= 1 + 1e-6 else np.pi / 4
    sample = np.minimum(sample, np.percentile(sample, 99))
    return float(sample.mean() + sample.std() / 2)


def _line_points(
    values: np.ndarray,
    height: np.ndarray,
    wanted: np.ndarray,
    settings: LineSettings,
    progress: Progress,
) -> list[np.ndarray]:
    """The (column, row), direction and `height` of the points on lines, among `wanted` cells."""
    from scipy.ndimage import gaussian_filter

    zeros, margin = settings.zero_crossings, 5

    def work(strip: slice) -> tuple[np.ndarray, ...]:
        top = max(strip.start - margin, 0)
        # Smoothing rounds the flat tops of saturated filters.
        smooth = gaussian_filter(
            values[top : strip.stop + margin], 0.5 if zeros else 1.0, mode="nearest"
        )
        first = max(strip.start, 1)
        cells = np.argwhere(wanted[first : min(strip.stop, len(values) - 1), 1:-1])
        rows, columns = cells[:, 0] + first, cells[:, 1] + 1
        points, tangents, kept = _crest_points(smooth, rows - top, columns, zeros)
        points[:, 1] += top
        return points, tangents, height[rows[kept], columns[kept]]

    return [np.concatenate(parts) for parts in zip(*in_threads(work, strips(values), progress))]


def _crest_points(
    smooth: np.ndarray, rows: np.ndarray, columns: np.ndarray, zeros: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of these cells, those on a line: its (column, row) there, its direction, and which cells.

    The line is located along the axis that crosses it more squarely, which gives one point for
    each row or column.
    """
    block = np.array([[smooth[rows + i, columns + j] for j in (-1, 0, 1)] for i in (-1, 0, 1)])
    if zeros:
        angle = np.arctan2(block[2, 1] - block[0, 1], block[1, 2] - block[1, 0])
    else:  # the direction in which the map bends down most
        xx, xy, yy = (term[0, 0] for term in second_differences(block))
        angle = np.arctan2(-2 * xy, yy - xx) / 2
    sideways = np.abs(np.cos(angle)) >= np.abs(np.sin(angle))
    before, middle, after = np.where(sideways, block[1], block[:, 1])
    if zeros:
        kept = (middle > 0) != (after > 0)
        offset = middle[kept] / (middle - after)[kept]
    else:
        bend = 2 * middle - before - after
        kept = (middle > before) & (middle >= after) & (xx + yy < 0)
        kept &= bend > 16 * np.finfo(np.float32).eps * np.abs(middle)
        offset = (after - before)[kept] / (2 * bend[kept])
    shift = offset * np.array([sideways[kept], ~sideways[kept]])
    points = (np.array([columns[kept], rows[kept]]) + shift).T
    return points, np.column_stack([-np.sin(angle[kept]), np.cos(angle[kept])]), kept


def _links(points: np.ndarray, tangents: np.ndarray, progress: Progress) -> np.ndarray:
    """For each point its neighbour ahead and behind, or -1. Both points must choose the link."""
    from scipy.spatial import cKDTree

    count = len(points)
    chosen = np.full((count, 2), -1)
    if count < 2:
        return chosen
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
    for start in range(0, count, 20_000):
        progress(start / count)
        part = slice(start, start + 20_000)
        distance, near = tree.query(points[part], range(2, 8), distance_upper_bound=LINK_CELLS)
        near = np.minimum(near, count - 1)
        ahead = np.einsum("nkj,nj->nk", points[near] - points[part, None], tangents[part])
        aligned = np.abs(np.einsum("nkj,nj->nk", tangents[near], tangents[part])) >= TURN
        for side, sign in enumerate((1, -1)):
            fits = aligned & (sign * ahead >= 0.5 * distance) & (distance > 0)
            first = near[np.arange(len(near)), fits.argmax(axis=1)]
            chosen[part, side] = np.where(fits.any(axis=1), first, -1)
    mutual = (chosen[chosen] == np.arange(count)[:, None, None]).any(axis=2)
    return np.where(mutual, chosen, -1)


def _chains(links: np.ndarray, progress: Progress) -> Iterator[np.ndarray]:
    """The open chains from their ends, then the rings, which end where they start."""
    ones, others = links.T.tolist()
    degree = (links >= 0).sum(axis=1)
    seen = bytearray(len(ones))
    done = reported = 0
    for start in np.concatenate([np.flatnonzero(degree == n) for n in (1, 2)]).tolist():
        if seen[start]:
            continue
        if done >= reported:
            progress(done / len(ones))
            reported = done + 2000
        chain, previous, here = [], -1, start
        while here >= 0:
            chain.append(here)
            if seen[here]:
                break
            seen[here] = True
            one, other = ones[here], others[here]
            previous, here = here, other if one == previous else one
        done += len(chain) - 1
        yield np.array(chain)


def _straight_pieces(chain: np.ndarray, points: np.ndarray) -> Iterator[np.ndarray]:
    if chain[0] == chain[-1]:  # open a ring at a corner, not in the middle of a side
        ring = points[chain[:-1]]
        corner = np.square(ring - ring.mean(axis=0)).sum(axis=1).argmax()
        chain = np.concatenate([chain[corner:-1], chain[: corner + 1]])
    waiting = [chain]
    while waiting:
        piece = waiting.pop()
        x, y = (points[piece] - points[piece[0]]).T
        chord = float(np.hypot(x[-1], y[-1]))
        away = np.abs(x * y[-1] - y * x[-1]) / chord if chord else np.hypot(x, y)
        bend = int(away.argmax())
        if away[bend] > max(BEND_CELLS, BEND_SHARE * chord) or _has_corner(x, y, bend, away[bend]):
            waiting += [piece[bend:], piece[: bend + 1]]
        elif chord:
            yield piece


def _has_corner(x: np.ndarray, y: np.ndarray, bend: int, away: float) -> bool:
    """Whether a short arm at one end turns sharply from a long one."""
    arm = min(np.hypot(x[bend], y[bend]), np.hypot(x[-1] - x[bend], y[-1] - y[bend]))
    return bool(away > max(BEND_CELLS, arm / 2))


def _measured(
    pieces: list[np.ndarray],
    points: np.ndarray,
    strengths: np.ndarray,
    frame: Frame,
    shortest: float,
) -> tuple[list[np.ndarray], np.ndarray]:
    """The pieces that are long enough: their paths, and rows of length, strike and strength."""
    sizes = np.array([len(piece) for piece in pieces])
    owner, starts = np.repeat(np.arange(len(pieces)), sizes), np.cumsum(sizes) - sizes
    indices = np.concatenate(pieces)
    u, v = frame.lonlat(*points[indices].T)
    middle = (starts + sizes // 2)[owner]
    if frame.projection is None:
        east, north = u - u[middle], v - v[middle]
    else:
        east, north = local_offsets(u, v, u[middle], v[middle])

    def mean(terms: np.ndarray) -> np.ndarray:
        return np.bincount(owner, terms) / sizes

    steps = np.hypot(np.diff(east), np.diff(north)) * (np.diff(owner) == 0)
    length = np.bincount(owner[1:], steps)
    east, north = east - mean(east)[owner], north - mean(north)[owner]
    axis = np.arctan2(2 * mean(east * north), mean(north * north - east * east)) / 2
    strike = np.round(np.degrees(axis), 2) % 180
    paths = np.split(np.column_stack(frame.xy(*points[indices].T)), starts[1:])
    kept = np.flatnonzero(length >= shortest)
    return [paths[i] for i in kept], np.array([length, strike, mean(strengths[indices])])[:, kept]

"""The ridges of an edge map as lines, with their length, strike and strength."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import InputError, Messages, Progress, silent, stage
from ..filters.extension import fill_gaps
from ..filters.geometry import Ground, second_differences, strips
from ..filters.intake import usable_values
from ..grid import Grid
from ..runtime.machine import chunks, in_threads
from .tracing import LINK_CELLS, chains, link_points, measure_paths, straight_pieces

USUAL_LENGTH = 5.0  # cells
BEND_SHARE = 0.08  # of its chord, by which a line with one strike may stray
TURN = 50.0  # the most degrees between the directions of neighbouring ridge points


@dataclass(frozen=True)
class LineSettings:
    threshold: float | None = None  # None: from the map's values
    minimum_length: float | None = None  # m; None: `USUAL_LENGTH` cells
    zero_crossings: bool = False  # trace these, for a tilt map, and not the ridges


@dataclass(frozen=True)
class EdgeLines:
    paths: list[np.ndarray]  # each (vertices, 2), in map coordinates
    length: np.ndarray  # m
    strike: np.ndarray  # degrees east of true north, from 0 to under 180
    strength: np.ndarray  # the map's mean value; for zero crossings its gradient, per km
    threshold: float
    messages: Messages


DEFAULTS = LineSettings()


def edge_lines(
    grid: Grid, settings: LineSettings = DEFAULTS, progress: Progress = silent
) -> EdgeLines:
    """Trace an edge map, and cut the traces at their bends so that each line has one strike.

    Parameters
    ----------
    grid
        The result of `edge_map`.
    settings
        Whether ridges or zero crossings are traced, and which are left out.

    Returns
    -------
    EdgeLines
        Paths in map coordinates, with lengths in ground metres and strikes from true north.
    """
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
    links = link_points(points, tangents, TURN, stage(progress, 0.4, 0.6))
    shortest = settings.minimum_length
    shortest = USUAL_LENGTH * ground.cell if shortest is None else shortest
    pieces = [
        piece
        for chain in chains(links, stage(progress, 0.6, 0.9))
        if len(chain) * LINK_CELLS * np.abs(ground.steps).sum() >= shortest
        for piece in straight_pieces(chain, points, BEND_SHARE)
    ]
    paths, measures = [], [np.zeros((3, 0))]
    for part in chunks(len(pieces), 2000):
        progress(0.9 + 0.1 * part.start / len(pieces))
        more, measured = measure_paths(pieces[part], points, strengths, grid.frame, shortest)
        paths += more
        measures.append(measured)
    length, strike, strength = np.hstack(measures)
    if not paths:
        messages.warn(
            "No lines were found. Check that the grid is an edge map, such as MGTHG, or lower the "
            "threshold or the shortest length."
        )
    progress(1.0)
    return EdgeLines(paths, length, strike, strength, float(threshold), messages)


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

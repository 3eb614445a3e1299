"""Tilt-depth: the depth to a contact from the spacing of the tilt's ±45° contours."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import Messages, Progress, counted, silent, stage
from ..filters.derivatives import DEFAULTS, Derivatives, EdgeSettings
from ..filters.geometry import Waves
from ..geodesy import Pair
from ..grid import Grid
from ..runtime.machine import chunks, in_threads
from .traces import clear_traces

SETBACK = 0.1  # rad by which the tilt may turn back on its way to 45°
LOPSIDED = 3.5  # the most that one contour may be farther from the zero than the other
PEAKED = 1.4  # the least gradient at the zero over that at the contours; a contact's is 2


@dataclass(frozen=True)
class Depths:
    """Points on the tilt's zero contour, in map coordinates."""

    x: np.ndarray
    y: np.ndarray
    depth: np.ndarray  # m below the level of the grid
    half_width: np.ndarray  # m, half the distance between the ±45° contours
    strength: np.ndarray  # the horizontal gradient there
    messages: Messages


def tilt_depth(
    grid: Grid,
    gravity: bool = False,
    settings: EdgeSettings = DEFAULTS,
    progress: Progress = silent,
    screen: bool = False,
) -> Depths:
    """Depths to the tops of steep contacts, along the tilt's zero contour.

    Parameters
    ----------
    grid
        A magnetic anomaly that is reduced to the pole, or a gravity anomaly.
    gravity
        Whether it is gravity, which is first replaced by its downward derivative.
    settings
        How the derivatives are taken.
    screen
        Keep only the points on the contacts that `find_lineaments` finds.

    Returns
    -------
    Depths
        In metres below the level of the grid.

    Notes
    -----
    At a distance x from a contact at depth d the tilt is atan(x / d), so it is ±45° at x = ±d
    (Salem et al. 2008).
    """
    from scipy.ndimage import spline_filter1d

    messages = Messages()
    if screen:
        on_contact = _contacts(grid, gravity, stage(progress, 0, 0.7))
        progress = stage(progress, 0.7, 1)
    d = Derivatives(grid, settings, messages, stage(progress, 0, 0.7))
    if gravity:
        slope = d.ithg
        down = d.spectrum.filtered(lambda w: d.low_pass(w) * d.downward(w) ** 2, d.step())
    else:
        slope, down = d.thg, d.dz
    tilt = d.surface.blanked(d.cells(np.arctan2, down, slope)).values
    zeros = _zero_crossings(tilt, ~d.within_noise(slope, int(gravity), 6), d.step())
    spline = slope
    for axis in (0, 1):  # the gradient's peak is too sharp for bilinear sampling
        d.step()(0.0)
        spline = spline_filter1d(spline, axis=axis, output=slope.dtype)
    parts = in_threads(
        lambda part: _measure(tilt, spline, d, zeros[:, part]),
        chunks(max(zeros.shape[1], 1), 20_000),
        stage(progress, 0.7, 1),
    )
    half_width, apparent = np.hstack(parts)
    depth = _depths(apparent, d, gravity)
    found = depth > 0
    if not found.all():
        messages.note(
            f"At {counted(int((~found).sum()), 'point')} of the zero contour the tilt is not that "
            "of a contact."
        )
    if screen and found.any():
        stray = found & ~on_contact(zeros[::-1].T)
        messages.note(f"Left out: {counted(int(stray.sum()), 'depth')} on no clear contact.")
        found &= ~stray
    if found.any():
        if np.median(depth[found]) < 1.5 * d.ground.cell:
            messages.warn(
                "Most depths are under one and a half cells, less than the grid can resolve. They "
                'may be thin sheets or noise: try "Suppress noise" (DENOISE), or a finer grid.'
            )
    else:
        messages.warn(
            "No depths were found: nowhere does the tilt look like that of a contact. Check the "
            "kind of field, and that a magnetic grid is reduced to the pole. For dykes, use "
            '"Euler depths".'
        )
    zeros = zeros[:, found]
    x, y = grid.frame.xy(zeros[1], zeros[0])
    return Depths(x, y, depth[found], half_width[found], _sample(slope, zeros), messages)


def _contacts(grid: Grid, gravity: bool, progress: Progress) -> Callable[[np.ndarray], np.ndarray]:
    """Tells which (column, row) are nearer to a clear contact than about its depth."""
    from scipy.spatial import cKDTree

    views, traces = clear_traces(grid, gravity, Messages(), progress)
    traces = [trace for trace in traces if not trace.dyke]
    if not traces:
        return lambda places: np.zeros(len(places), bool)
    to_metres = views[0].ground.steps.T
    tree = cKDTree(np.vstack([trace.path for trace in traces]) @ to_metres)
    reach = np.concatenate([np.full(len(t.path), 0.7 * t.scale) for t in traces])

    def near(places: np.ndarray) -> np.ndarray:
        distance, nearest = tree.query(places @ to_metres)
        return distance < reach[nearest]

    return near


def _sample(values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Bilinear values at (row, column); NaN outside."""
    from scipy.ndimage import map_coordinates

    return map_coordinates(values, points, float, order=1, cval=np.nan)


def _zero_crossings(tilt: np.ndarray, usable: np.ndarray, progress: Progress) -> np.ndarray:
    """Rows and columns, where the zero contour passes between two cell centres."""
    found: list[np.ndarray] = []
    for order, values, mask in ((1, tilt, usable), (-1, tilt.T, usable.T)):
        progress(len(found) / 2)
        i, j = np.nonzero(((values[:-1] > 0) != (values[1:] > 0)) & mask[:-1] & mask[1:])
        share = values[i, j] / (values[i, j] - values[i + 1, j])
        points = np.array([i + share, j])[::order, np.isfinite(share)]
        # One point for each cell of contour: keep the axis that crosses it more squarely.
        own, other = np.abs(_gradient(tilt, points))[::order]
        found.append(points[:, own >= other])
    return np.hstack(found)


def _gradient(values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The change per row and per column."""
    steps = np.eye(2)[:, :, None]
    return np.array([_sample(values, points + s) - _sample(values, points - s) for s in steps]) / 2


def _measure(tilt: np.ndarray, spline: np.ndarray, d: Derivatives, zeros: np.ndarray) -> np.ndarray:
    """The half widths and the apparent depths; NaN where the shape is not a contact's."""
    from scipy.ndimage import map_coordinates

    per_metre = d.ground.per_metre(zeros[0])
    normal = np.einsum("ijn,jn->in", per_metre, _gradient(tilt, zeros)[::-1])
    normal /= np.maximum(np.hypot(*normal), 1e-300)
    heading = np.einsum("ijn,in->jn", per_metre, normal)[::-1]  # rows and columns per metre
    sides = [_walk(tilt, zeros, heading, sign, d.ground.cell) for sign in (1, -1)]
    ahead, behind = sides
    peak, *flanks = (
        map_coordinates(spline, zeros + heading * np.nan_to_num(x), float, prefilter=False)
        for x in (0, ahead, -behind)
    )
    good = np.maximum(*sides) <= LOPSIDED * np.minimum(*sides)
    good &= peak > PEAKED * (flanks[0] + flanks[1]) / 2
    result = np.full((2, len(peak)), np.nan)
    result[0, good] = (ahead + behind)[good] / 2
    result[1, good] = _apparent_depth(*(v[good] for v in (ahead, behind, peak, *flanks)))
    return result


def _apparent_depth(ahead: Any, behind: Any, peak: Any, at_ahead: Any, at_behind: Any) -> Any:
    """The depth from the distances to the ±45° contours and the horizontal gradient at all three.

    Across a contact, THG + i·dz is A / (x − p), and the depth is the imaginary part of p: half
    the distance between the contours. A body's base, its far side and a regional slope add
    nearly a constant to that. Three points give p whatever A and that constant are.
    """
    ratio = (at_ahead * (1 + 1j) - peak) / (at_behind * (1 - 1j) - peak)
    return np.abs(np.imag(ahead * behind * (ratio - 1) / (ratio * behind + ahead)))


def _walk(
    tilt: np.ndarray, starts: np.ndarray, heading: np.ndarray, sign: int, cell: float
) -> np.ndarray:
    """The metres from each start to a tilt of sign × 45°, if it gets there steadily."""
    result = np.full(starts.shape[1], np.nan)
    active = np.arange(len(result))
    last, highest, distance = np.zeros(len(result)), np.zeros(len(result)), 0.0
    while active.size and distance < cell * max(tilt.shape):
        step = max(cell / 4, distance / 16)
        distance += step
        now = sign * _sample(tilt, starts[:, active] + sign * distance * heading[:, active])
        there = now >= np.pi / 4
        result[active[there]] = distance - step * (now[there] - np.pi / 4) / (now - last)[there]
        going = ~there & (now > highest - SETBACK)
        active, last, highest = active[going], now[going], np.maximum(highest, now)[going]
    return result


def _depths(apparent: np.ndarray, d: Derivatives, gravity: bool) -> np.ndarray:
    """The depths of the ideal contacts that these derivatives would show at these depths.

    With exact derivatives that only takes off the upward continuation. αVGR, smoothing
    and central differences all widen a contact, the more the shallower it is.
    """
    shown, true = _calibration(d, gravity)
    return apparent + np.interp(apparent, shown, true - shown, left=np.nan)


def _calibration(d: Derivatives, gravity: bool) -> Pair:
    cell = d.ground.cell
    depths = cell * np.geomspace(0.2, 200, 50)
    unit = np.array(
        [[np.cos(np.pi / 8)], [np.sin(np.pi / 8)]]
    )  # halfway between an axis and a diagonal
    shown = []
    for depth in depths:
        scale = depth + d.settings.upward
        k = (np.arange(200) + 0.5) / 200 * min(np.pi / cell, 12 / scale)
        waves = Waves(unit[0] * cell * k, unit[1] * cell * k, np.eye(2) / cell)
        damped = d.downward(waves) / waves.radial
        source = np.exp(-k * depth) * d.low_pass(waves) * (damped if gravity else 1)
        blur = cell * (d.smoothing + 1 + d.settings.vertical.alpha * d.settings.vertical.step)
        x = np.linspace(0, 1.5 * (scale + blur), 100)
        down = np.sin(np.outer(x, k)) @ (source * damped)
        across = np.cos(np.outer(x, k)) @ (source * waves.differenced().radial / waves.radial)
        tilt = np.maximum.accumulate(np.arctan2(down, np.abs(across)))
        width = np.interp(np.pi / 4, tilt, x)
        flank = np.interp(width, x, across)
        shown.append(_apparent_depth(width, width, across[0], flank, flank))
    return np.maximum.accumulate(shown), depths

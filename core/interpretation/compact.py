"""Compact sources, such as pipes and pods: Euler's equation in a window on each peak.

    (x − x₀) ∂F/∂x + (y − y₀) ∂F/∂y + (z − z₀) ∂F/∂z = −N (F − B)

(Reid et al. 1990), with z down, N the structural index and B a background that is a plane.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..runtime.machine import chunks
from .views import View

CLEAR = 6.0  # backgrounds by which a peak stands out; noise all but never reaches 5
MISFIT = 0.06  # of Euler's equation, over its depth term: a single source's is less
INDICES = (1.5, 3.5)  # a pipe's 2 and a sphere's 3; long sources have their own method
_AXIS = np.linspace(-1.5, 1.5, 9)
WINDOW = np.array([(x, y) for x in _AXIS for y in _AXIS if np.hypot(x, y) < 1.6])  # in depths


@dataclass(frozen=True)
class CompactSource:
    place: np.ndarray  # the grid's (column, row)
    depth: float  # m below the grid
    error: float  # m; the depth's standard error if the residuals were independent
    index: float
    misfit: float
    height: float  # m of its view above the grid

    @property
    def scale(self) -> float:
        return self.depth + self.height


def compact_sources(view: View, index: float | None) -> list[CompactSource]:
    """The sources under the peaks of a view's analytic signal. `index` None: chosen for each."""
    from scipy.ndimage import maximum_filter

    east, north, down = view.curvature
    size = np.hypot(np.hypot(east, north), down)
    # Of noise's three parts, the downward one has half the power.
    peaks = view.inside & (size > CLEAR * view.background(size))
    rows, columns = np.nonzero(peaks & (size == maximum_filter(size, 3)))
    around = sum(size[rows + i, columns + j] for i, j in ((0, 1), (0, -1), (1, 0), (-1, 0))) / 4
    # Over a pipe or a sphere the signal falls as 1 − 2.5 (r / depth)², or so.
    scale = view.ground.cell * np.sqrt(2.5 / np.maximum(1 - around / size[rows, columns], 1e-3))
    places = np.column_stack([columns, rows]).astype(float)
    return [
        source
        for part in chunks(len(places), 2000)
        for source in _solved(view, places[part], scale[part], index)
    ]


def _solved(
    view: View, places: np.ndarray, scale: np.ndarray, given: float | None
) -> list[CompactSource]:
    axes = np.moveaxis(view.ground.per_metre(places[:, 1]), -1, 0)  # cells per metre
    for _ in range(2):  # the first centres and sizes the window
        samples = places[:, None] + WINDOW @ axes * scale[:, None, None]
        *gradient, field = view.sample(samples, 4)
        gradient = np.array(gradient) * scale[:, None]
        known = view.has_data(samples)
        free = _euler(gradient, field, known, None)[0][:, -1]
        index = np.clip(np.rint(free), 2, 3) if given is None else np.full(len(free), given)
        terms, misfit, error = _euler(gradient, field, known, index)
        shift, depth = terms[:, :2], terms[:, 2]
        places = places + (np.clip(shift, -1, 1)[:, None] @ axes)[:, 0] * scale[:, None]
        error, scale = error * scale, scale * np.clip(depth, 0.4, 2.5)
    sound = (misfit < MISFIT) & (free > INDICES[0]) & (free < INDICES[1]) & (scale > view.height)
    sound &= (np.hypot(*shift.T) < 0.3) & (depth > 0.5) & (depth < 2) & (known.mean(axis=1) > 0.8)
    return [
        CompactSource(
            places[n] * view.stride,
            scale[n] - view.height,
            error[n],
            index[n],
            misfit[n],
            view.height,
        )
        for n in np.flatnonzero(sound & view.has_data(places))
    ]


def _euler(
    gradient: np.ndarray, field: np.ndarray, known: np.ndarray, index: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each window x₀, y₀, z₀, the plane and with no `index` that; the misfit; z₀'s error."""
    size = np.maximum(np.abs(gradient).max(axis=(0, 2)), 1e-300)[:, None]
    east, north, down = gradient / size
    field = (field - field.mean(axis=1, keepdims=True)) / size
    x, y = WINDOW.T
    data = x * east + y * north + (0 if index is None else index[:, None] * field)
    columns = [east, north, down, 1.0, x, y, *([-field] if index is None else [])]
    weight = known / (1 + x * x + y * y)
    design = np.stack(np.broadcast_arrays(*columns), axis=2) * weight[..., None]
    adjoint, data = design.transpose(0, 2, 1), data * weight
    inverse = np.linalg.inv(adjoint @ design + 1e-9 * np.eye(len(columns)))
    terms = (inverse @ (adjoint @ data[..., None]))[..., 0]
    residual = np.linalg.norm(data - (design @ terms[..., None])[..., 0], axis=1)
    misfit = residual / np.maximum(np.linalg.norm(terms[:, 2:3] * design[..., 2], axis=1), 1e-300)
    return terms, misfit, residual * np.sqrt(np.abs(inverse[:, 2, 2]) / (len(x) - len(columns)))

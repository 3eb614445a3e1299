"""Chooses the plate's tension and how closely it follows the points, by cross-validation.

Without a lattice the plate is a sum of Green's functions, and the error made at each point when
it is left out has a closed form. That is cheap for patches of a few hundred points.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree, distance
from scipy.special import k0

from ..feedback import Progress

_PATCHES = 16
_PATCH_POINTS = 150
_FEWEST_POINTS = 30  # fewer than this cannot tell the choices apart
_REACHES = np.array([0.4, 1.2, 20.0])  # in spacings: the plate bends as a membrane beyond it
_TIE = 1.03  # errors within 3% differ by chance
_WEIGHTS = np.array([10.0, 30.0, 100.0, 300.0])


@dataclass(frozen=True)
class Plate:
    """The terms of `spline.fit_surface`."""

    weight: float
    stretch: float


def _green(distances: np.ndarray, reach: float) -> np.ndarray:
    scaled = np.maximum(distances / reach, 1e-9)
    return -(reach**2) / (2 * np.pi) * (k0(scaled) + np.log(scaled / 2) + np.euler_gamma)


def _left_out_errors(points: np.ndarray, values: np.ndarray, reach: float) -> np.ndarray:
    """One row of errors for each of `_WEIGHTS`."""
    trend = np.column_stack([np.ones(len(points)), points - points.mean(axis=0)])
    free = np.linalg.svd(trend)[0][:, 3:]  # all that no plane explains
    eigenvalues, vectors = np.linalg.eigh(
        free.T @ distance.squareform(_green(distance.pdist(points), reach)) @ free
    )
    modes = free @ vectors
    gains = 1 / (np.maximum(eigenvalues, 0) + 1 / _WEIGHTS[:, None])
    return (gains * (values @ modes)) @ modes.T / np.maximum(gains @ (modes**2).T, 1e-30)


def choose_plate(
    x: np.ndarray, y: np.ndarray, values: np.ndarray, spacing: float, progress: Progress
) -> Plate:
    """Positions and `spacing` are in knot spacings."""
    spacing = max(spacing, 1.0)
    if len(x) < _FEWEST_POINTS:
        return Plate(100.0, (1.5 * spacing) ** -2)
    points = np.stack([x, y], axis=1)
    count = min(_PATCHES, 1 + len(x) // _PATCH_POINTS)
    centres = points[((np.arange(count) + 0.5) * len(x) / count).astype(int)]
    patches = cKDTree(points, balanced_tree=False).query(centres, min(_PATCH_POINTS, len(x)))[1]
    found = []
    for done, patch in enumerate(patches):
        progress(done / count)
        found.append(
            [_left_out_errors(points[patch], values[patch], r * spacing) for r in _REACHES]
        )
    errors = np.concatenate(found, axis=-1)
    score = np.abs(errors).mean(axis=-1)  # squares would let one blunder decide
    # Of the choices that the data cannot tell apart, the smoothest and tautest overshoots least.
    weight, reach = np.argwhere(_TIE * score.min() >= score.T)[0]
    return Plate(float(_WEIGHTS[weight]), float(_REACHES[reach] * spacing) ** -2)

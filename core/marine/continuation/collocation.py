"""Least-squares collocation from the sea surface to points at any depth or height.

The track is covered by overlapping patches, each solved with the ship data around it. Their
weights fall smoothly to zero, so the blend has no seam, and the work grows with the track's length.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...feedback import Progress, silent, stage
from ...runtime.machine import chunks
from .covariance import Covariance
from .covariance_fit import Block, Fit, fit_covariance
from .ship_data import Bins, Neighbourhoods

_OVERLAP = 1.5  # a patch's radius, over the farthest that a point is from its nearest centre
_PATCH_BINS = 1000
_FIT_BINS, _FIT_SITES = 2400, 4
_ZONE_TOPS = (0.0, 1 / 9, 1 / 3)  # of the greatest depth
_LATTICE = 40  # nodes within the distance over which the prediction changes


@dataclass(frozen=True)
class Patch:
    centre: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    bins: np.ndarray


@dataclass(frozen=True)
class Zone:
    """Patches of like depth, which share a covariance.

    D must exceed twice the depth, so a deep dive's D would smooth away the detail of a shallow one.
    """

    deepest: float
    patches: list[Patch]
    fit_bins: np.ndarray


@dataclass(frozen=True)
class Prediction:
    value: np.ndarray
    variance: np.ndarray
    fits: list[Fit]  # one for each zone


def bin_size(depth: np.ndarray) -> float:
    """The length over which ship points can be averaged without losing what reaches the track."""
    return float(np.clip(np.percentile(np.abs(depth), 10) / 3, 100.0, 800.0))


def least_d(deepest: float) -> float:
    """The shallowest D that is fitted: it puts the sources a little under the deepest point."""
    return 2.1 * max(deepest, 0.0) + 200.0


def plan_zones(
    places: np.ndarray, depth: np.ndarray, near: Neighbourhoods, progress: Progress = silent
) -> list[Zone]:
    """Cover the track with patches, and choose the ship data of each. The deepest zone is first."""
    from scipy.spatial import cKDTree

    tree = cKDTree(places)
    covered = np.zeros(len(places), bool)
    spacing = float(np.clip(2 * np.abs(depth).max(), 3000.0, 10e3))
    radius = _OVERLAP * spacing
    greatest = max(float(depth.max()), 600.0)
    members: dict[int, list[Patch]] = {}
    for seed in np.lexsort(places.T).tolist():
        if covered[seed]:
            continue
        progress(float(covered.mean()))
        targets = np.array(tree.query_ball_point(places[seed], radius))
        distance = np.linalg.norm(places[targets] - places[seed], axis=1)
        covered[targets[distance <= spacing]] = True
        core = radius + 1.5 * np.abs(depth[targets]).max()
        weights = (1 - (distance / radius) ** 2) ** 2
        patch = Patch(places[seed], targets, weights, near.around(places[seed], core, _PATCH_BINS))
        level = np.searchsorted(_ZONE_TOPS[1:], depth[targets].max() / greatest)
        members.setdefault(int(level), []).append(patch)
    zones = []
    for _, patches in sorted(members.items(), reverse=True):
        centres = np.array([patch.centre for patch in patches])
        sites = _spread(centres, near.distance(centres), 2 * radius)
        chosen = [near.around(site, 2 * radius, _FIT_BINS // len(sites)) for site in sites]
        deepest = max(float(depth[patch.targets].max()) for patch in patches)
        zones.append(Zone(deepest, patches, np.unique(np.concatenate(chosen))))
    return zones


def _spread(centres: np.ndarray, to_ship: np.ndarray, apart: float) -> list[np.ndarray]:
    """A few centres that are well apart, among those with ship data nearby."""
    centres = centres[to_ship <= to_ship.min() + apart]
    sites = [centres[np.linalg.norm(centres - centres.mean(axis=0), axis=1).argmin()]]
    while len(sites) < _FIT_SITES:
        gap = np.min([np.linalg.norm(centres - site, axis=1) for site in sites], axis=0)
        if gap.max() < 2 * apart:
            break
        sites.append(centres[gap.argmax()])
    return sites


def collocate(
    places: np.ndarray,
    depth: np.ndarray,
    terrain: np.ndarray,
    zones: list[Zone],
    bins: Bins,
    bin_values: np.ndarray,
    bin_terrain: np.ndarray,
    relief: np.ndarray,
    given: Mapping[str, float],
    progress: Progress = silent,
) -> Prediction:
    """Fit each zone's covariance, and predict the residual anomaly with its error variance.

    The variance includes what a wrong density would leave of the terrain effect: the part of it at
    the track that cannot be predicted from the part at the surface.
    """
    value, variance, total = np.zeros((3, len(depth)))
    fits = []
    work = np.cumsum([0] + [20 + len(zone.patches) for zone in zones])
    for zone, start in zip(zones, work):
        fitting = stage(progress, start / work[-1], (start + 20) / work[-1])
        floor = least_d(zone.deepest)
        fit = fit_covariance(bins, zone.fit_bins, bin_values, relief, given, floor, fitting)
        fits.append(fit)
        for done, patch in enumerate(zone.patches, start + 20):
            rows = patch.targets
            data = np.column_stack([bin_values[patch.bins], bin_terrain[patch.bins]])
            solving = stage(progress, done / work[-1], (done + 1) / work[-1])
            residual, seen, own = _solve(
                patch, places[rows], depth[rows], bins, data, fit.covariance, solving
            )
            unseen = np.hypot(*fit.terrain_excess) * (terrain[rows] - seen)
            value[rows] += patch.weights * residual
            variance[rows] += patch.weights * (own + unseen**2)
            total[rows] += patch.weights
    return Prediction(value / total, variance / total, fits)


def _solve(
    patch: Patch,
    places: np.ndarray,
    depth: np.ndarray,
    bins: Bins,
    data: np.ndarray,
    model: Covariance,
    progress: Progress,
) -> np.ndarray:
    """Predictions of each column of `data`, whose means are unknown, then the error variance."""
    from scipy.linalg import solve_triangular
    from scipy.spatial.distance import cdist

    progress(0.0)
    factor = Block(bins, patch.bins).factor(model)

    def whitened(columns: np.ndarray) -> np.ndarray:
        return np.asarray(solve_triangular(factor, columns, lower=True, check_finite=False))

    ones, white = whitened(np.ones(len(data))), whitened(data)
    means = ones @ white / (ones @ ones)
    white -= np.outer(ones, means)
    nodes, node_depth, corners, shares = _lattice(patch.centre, places, depth, model)
    answers = np.empty((len(nodes), data.shape[1] + 1))
    for part in chunks(len(nodes), 128):
        progress(part.start / len(nodes))
        squared = cdist(nodes[part], bins.places[patch.bins], "sqeuclidean")
        gain = whitened(model.signal(squared, node_depth[part, None]).T).T
        answers[part, :-1] = means + gain @ white
        left = model.signal(0.0, 2 * node_depth[part]) - np.einsum("ij,ij->i", gain, gain)
        answers[part, -1] = np.maximum(left, 0.0) + (1 - gain @ ones) ** 2 / (ones @ ones)
    return np.einsum("pc,pck->kp", shares, answers[corners])


def _lattice(
    centre: np.ndarray, places: np.ndarray, depth: np.ndarray, model: Covariance
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Where to predict, and each point's nodes and their shares.

    A track sampled every metre is far denser than its anomaly needs. It is interpolated from the
    corners of the cells that it passes through, wherever those are fewer than its points.
    """
    up = centre / np.linalg.norm(centre)
    axes = np.linalg.svd(up[None])[2][1:]
    local = np.column_stack([(places - centre) @ axes.T, depth])
    step = min((model.d - depth.max()) / _LATTICE, 100.0)
    low, span = local.min(axis=0), np.maximum(np.ptp(local, axis=0), 1e-6)
    cells = np.ceil(span / [step, step, max(min(step, (model.d - 2 * depth.max()) / 8), 0.01)])
    position = (local - low) / span * cells
    cell = np.minimum(position.astype(np.int64), cells.astype(np.int64) - 1)
    offsets = np.array(list(product((0, 1), repeat=3)))
    shape = tuple(int(count) + 1 for count in cells)
    visited, of_point = np.unique(np.ravel_multi_index(tuple(cell.T), shape), return_inverse=True)
    around = visited[:, None] + np.ravel_multi_index(tuple(offsets.T), shape)
    keys, corners = np.unique(around.ravel(), return_inverse=True)
    if len(keys) >= len(depth):
        return places, depth, np.arange(len(depth))[:, None], np.ones((len(depth), 1))
    nodes = low + np.column_stack(np.unravel_index(keys, shape)) * span / cells
    inside = (position - cell)[:, None]
    shares = np.where(offsets, inside, 1 - inside).prod(axis=2)
    drop = np.sum(nodes[:, :2] ** 2, axis=1) / (2 * np.linalg.norm(centre))
    at_surface = centre + nodes[:, :2] @ axes - drop[:, None] * up
    return at_surface, nodes[:, 2], corners.reshape(-1, 8)[of_point], shares

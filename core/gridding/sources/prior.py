"""Depths, powers, noise and offsets for the whole survey, by maximum likelihood on a sample."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import linalg

from ...feedback import Progress, stage
from ...runtime.machine import in_threads
from .blocks import BlockTree
from .layers import SourceLayers
from .system import TINY, SourcePrior, TileSystem, inverted
from .tiles import SourceTile

_SAMPLE_TILES = 12
_SAMPLE_BLOCKS = 300
_SHARED_TILES = 3  # for each survey: those in which it meets the others most
_FREE = 100.0  # the variance of a level of which nothing is known
_STRIDE = 1.3  # the plain fixed-point step falls short; beyond 2 it would swing
_ROUGHEST = 2.0  # times the usual tile's power: an ore body must not speak for the whole survey
_NEEDED = 0.05  # observations of a tile: a deep layer that accounts for fewer is dropped
_FINE_LAYERS = 4  # the shallowest double in depth, and are all kept: some tile may need them
_DEEP_LAYERS = 4
_CLEARLY_LIKELIER = 4.0  # in −2 ln(likelihood) for each tile; else flat layers, which are exact
_SIGNIFICANT = 2.0  # standard errors


def trial_depths(shallowest: float, extent: float) -> np.ndarray:
    """Layers from `shallowest` down to half the survey's width. Their mix mimics any depth."""
    fine = shallowest * 2.0 ** np.arange(_FINE_LAYERS)
    doublings = np.log2(extent / 2 / fine[-1])
    count = int(np.clip(np.ceil(doublings), 1, _DEEP_LAYERS))
    return np.append(fine, fine[-1] * 2 ** (max(doublings / count, 1) * np.arange(1, count + 1)))


def fit_prior(
    blocks: BlockTree,
    tiles: list[SourceTile],
    shapes: list[SourceLayers],
    zero: float,
    noise: float | None,
    progress: Progress,
) -> SourcePrior:
    """The likeliest prior, with the likelier of `shapes`.

    `zero` is where the user's zero lies among the blocks' values; `noise` is a variance.
    """
    count, surveys = len(shapes[0].depths), blocks.surveys
    picked = [blocks.around(t.centre, t.reach, _SAMPLE_BLOCKS) for t in _sample(blocks, tiles)]
    ends = np.linspace(0, 0.55, len(shapes) + 1)
    trials = [
        _trial(blocks, picked, layers, noise, stage(progress, start, end))
        for layers, start, end in zip(shapes, ends, ends[1:])
    ]
    if len(trials) > 1 and trials[1][0] > trials[0][0] - _CLEARLY_LIKELIER * len(picked):
        del trials[1]
    _, prior, systems = trials[-1]
    if surveys > 1:
        prior = _with_offsets(prior, systems, picked, stage(progress, 0.55, 0.6))

    background, variance = _background(prior, blocks)
    # An anomaly dies away beyond its sources, unless the data show that it stands on a level.
    if (background - zero) ** 2 < _SIGNIFICANT**2 * variance:
        background = zero
    power = prior.power.copy()
    power[count - 1] = max(power[count - 1], variance)
    covariance = prior.shift_covariance if surveys > 1 else np.zeros((1, 1))
    prior = replace(prior, power=power, shift=prior.shift + background, shift_covariance=covariance)
    prior, shares = _climb(prior, systems, 10, stage(progress, 0.6, 1))
    kept = shares > _NEEDED
    kept[:_FINE_LAYERS] = kept[count:] = True
    return replace(prior, layers=prior.layers.only(kept[:count]), power=prior.power[kept])


def _trial(
    blocks: BlockTree,
    picked: list[np.ndarray],
    layers: SourceLayers,
    noise: float | None,
    progress: Progress,
) -> tuple[float, SourcePrior, list[TileSystem]]:
    """−2 ln(likelihood) of one shape of the layers, at its best powers, with all levels free."""
    systems = in_threads(lambda r: TileSystem(blocks, r, layers), picked, stage(progress, 0, 0.2))
    start = np.minimum(layers.depths / layers.depths[_FINE_LAYERS - 1], 1) ** 2 / 4
    power = np.append(start, np.full(blocks.surveys, 0.01 if noise is None else max(noise, TINY)))
    free = _FREE * np.eye(blocks.surveys)
    prior = SourcePrior(layers, power, np.zeros(blocks.surveys), free, noise is not None)
    prior, _ = _climb(prior, systems, 10, stage(progress, 0.2, 1))
    cost = 0.0
    for system in systems:
        factor = system.factor(prior.power, free)
        whitened = linalg.solve_triangular(factor, system.value, lower=True)
        cost += whitened @ whitened + 2 * np.log(factor.diagonal()).sum()
    return cost, prior, systems


def _sample(blocks: BlockTree, tiles: list[SourceTile]) -> list[SourceTile]:
    """Tiles from all over the area, and those that tie each survey to the others."""
    chosen = set(np.linspace(0, len(tiles) - 1, _SAMPLE_TILES).astype(int))
    if blocks.surveys > 1:
        leaves = blocks.leaves
        leaves = leaves[np.argsort(blocks.place[leaves, 0])]
        xy, survey = np.asfortranarray(blocks.place[leaves, :2]), blocks.survey[leaves]
        own = np.zeros((len(tiles), blocks.surveys))
        for counts, tile in zip(own, tiles):
            near = tile.within_reach(xy)
            counts += np.bincount(survey[near], minlength=blocks.surveys)
        shared = np.minimum(own, own.sum(axis=1, keepdims=True) - own + 0.5)
        chosen.update(np.argsort(-shared, axis=0, kind="stable")[:_SHARED_TILES].ravel())
    return [tiles[index] for index in sorted(chosen)]


def _climb(
    prior: SourcePrior, systems: list[TileSystem], steps: int, progress: Progress
) -> tuple[SourcePrior, np.ndarray]:
    """The likeliest powers, and the observations of a tile that each accounts for."""

    def weigh(system: TileSystem) -> np.ndarray:
        inverse = inverted(system.factor(prior.power, prior.shift_covariance))
        weights = inverse @ (system.value - prior.shift[system.survey])
        if step % 3 == 0:
            system.screen(inverse, weights)
        return system.evidence(prior.power, inverse, weights)

    for step in range(steps):
        share = stage(progress, step / steps, (step + 1) / steps)
        evidence = np.array(in_threads(weigh, systems, share))
        totals = evidence.sum(axis=2)
        roughness = totals[:, 0] / totals[:, 1]
        evidence[:, 0] *= np.minimum(_ROUGHEST * np.median(roughness) / roughness, 1)[:, None]
        found, expected = evidence.mean(axis=0)
        change = (found / expected) ** _STRIDE
        if prior.noise_is_known:
            change[len(prior.layers.depths) :] = 1
        prior = replace(prior, power=np.maximum(prior.power * change, TINY))
    return prior, expected


def _with_offsets(
    prior: SourcePrior, systems: list[TileSystem], picked: list[np.ndarray], progress: Progress
) -> SourcePrior:
    """What each survey reads above the first, by generalised least squares."""
    common = np.full_like(prior.shift_covariance, _FREE)

    def normal_equations(system: TileSystem) -> np.ndarray:
        inverse, others = inverted(system.factor(prior.power, common)), system.members[:, 1:]
        return others.T @ inverse @ np.column_stack([others, system.value])

    total = np.sum(in_threads(normal_equations, systems, progress), axis=0)
    covariance = np.linalg.inv(total[:, :-1] + np.eye(len(total)) / _FREE)
    uses = np.bincount(np.concatenate(picked))
    repeats = np.sum(uses**2) / uses.sum()  # the tiles overlap, and count a block this often
    return replace(
        prior,
        shift=np.append(0.0, covariance @ total[:, -1]),
        shift_covariance=np.pad(repeats * covariance, (1, 0)),
    )


def _background(prior: SourcePrior, blocks: BlockTree) -> tuple[float, float]:
    """The level that the field tends to far from the survey, and its variance."""
    xy = blocks.place[:, :2]
    rows = blocks.around(xy.mean(axis=0), np.ptp(xy, axis=0) + 1, _SAMPLE_BLOCKS)
    system = TileSystem(blocks, rows, prior.layers)
    # The deepest layer looks like a level, so the data cannot rule out that it is a strong one.
    power, deepest = prior.power.copy(), len(prior.layers.depths) - 1
    power[deepest] = max(power[deepest], 1.0)
    values, free = system.value - prior.shift[system.survey], np.full((blocks.surveys,) * 2, _FREE)
    inverse = inverted(system.factor(power, free))
    system.screen(inverse, inverse @ values)
    weights = inverted(system.factor(power, 0 * free)).sum(axis=0)
    low, high = np.percentile(values, [2, 98])
    level = np.clip(weights @ values / weights.sum(), low - 1, high + 1)
    return float(level), float(1 / weights.sum())

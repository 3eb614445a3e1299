"""The sources of one tile, with their power adapted to the anomalies there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage
from scipy.spatial.distance import cdist

from ...runtime.machine import chunks
from .blocks import BlockTree
from .layers import NEAREST, drape_variance, layer_covariance, layer_variance, point_field
from .system import TINY, SourcePrior, TileSystem, inverted
from .tiles import SourceTile

TILE_LEAVES = 250  # within a tile's reach
_TILE_BLOCKS = 400  # those leaves, and the rest of the survey ever more coarsely
_ROUNDS = (2, 5)  # of adapting: more would gather the power under the points and starve the gaps
_SETTLED = 3.0  # the most by which a telling power changes in the last round
_TRUST = 3.0  # the survey's own powers count as this many observations in a tile
_LATTICE_SHARE = 0.7  # of the main layer's power, which goes to sources with a power each
_LATTICE_MARGIN = 2  # sources beyond the tile's reach
_MOST_SOURCES = 900
_NEIGHBOURHOOD = 2.0  # source spacings over which the evidence for their power is pooled
_SOURCE_TRUST = 0.1  # as `_TRUST`, for each source


@dataclass(frozen=True)
class SourceLattice:
    """Point sources in one layer, as far apart as that is deep."""

    layer: int
    depth: float
    east: np.ndarray
    north: np.ndarray
    height: np.ndarray  # of each source

    @classmethod
    def under(cls, tile: SourceTile, prior: SourcePrior) -> SourceLattice:
        """In the main layer, or in a deeper one where that would take too many sources."""
        depths = prior.layers.depths
        counts = (tile.reach / depths[:, None]).astype(int) + _LATTICE_MARGIN
        fitting = np.flatnonzero(np.prod(2.0 * counts + 1, axis=1) <= _MOST_SOURCES)
        layer = max(prior.main, int(fitting[0])) if fitting.size else len(depths) - 1
        count = counts[layer] if fitting.size else (0, 0)
        east, north = (c + depths[layer] * np.arange(-n, n + 1) for c, n in zip(tile.centre, count))
        xy = np.stack(np.meshgrid(east, north, indexing="ij"), axis=-1).reshape(-1, 2)
        return cls(layer, float(depths[layer]), east, north, prior.layers.height(layer, xy))

    def field(self, places: np.ndarray, order: int = 0) -> np.ndarray:
        """(places, sources), scaled so that sources of unit power match `layer_covariance`."""
        east, north = (places[:, :1] - self.east) ** 2, (places[:, 1:2] - self.north) ** 2
        squared = (east[:, :, None] + north[:, None, :]).reshape(len(places), -1)
        height, nearest = places[:, 2:] - self.height, NEAREST * self.depth
        if places[:, 2].min() - self.height.max() < nearest:  # a stray point may meet a source
            np.maximum(squared, nearest**2 - height**2, out=squared)
        return point_field(squared, height, order) * (self.depth**2 * np.sqrt(2 / np.pi))

    def pooled(self, values: np.ndarray) -> np.ndarray:
        grid = values.reshape(len(self.east), len(self.north))
        return np.asarray(ndimage.gaussian_filter(grid, _NEIGHBOURHOOD)).ravel()


@dataclass(frozen=True)
class TileSources:
    """All that a tile needs to give its field anywhere."""

    tile: SourceTile
    rows: np.ndarray  # of its blocks
    power: np.ndarray  # as in `SourcePrior`
    lattice: SourceLattice
    source_power: np.ndarray
    doubt: np.ndarray  # as in `TileSystem`
    weights: np.ndarray  # the inverse covariance times the values
    strengths: np.ndarray  # of the lattice's sources
    misses: np.ndarray  # of the tile's own blocks, in cross-validation

    def field(
        self, blocks: BlockTree, prior: SourcePrior, places: np.ndarray, order: int, errors: bool
    ) -> np.ndarray:
        """Two rows: the field at `places`, and its standard error if `errors` are wanted."""
        known = blocks.place[self.rows]
        under, clearance = prior.layers.clearance(known), prior.layers.clearance(places)
        if errors:
            design = self.lattice.field(known)
            scaled = design * self.source_power
            system = TileSystem(blocks, self.rows, prior.layers)
            system.doubt, slopes = self.doubt, prior.layers.squared_slopes(known[:, :2])
            factor = system.factor(self.power, prior.shift_covariance, scaled @ design.T)
        result = np.zeros((2, len(places)))
        for part in chunks(len(places), 128):
            xy, above = places[part, :2], clearance[:, part]
            squared = cdist(xy, known[:, :2], "sqeuclidean")
            sources = self.lattice.field(places[part], order)
            result[0, part] = sources @ self.strengths
            if errors:
                shared = sources @ scaled.T
            for power, one, other, depth in zip(self.power, above, under, prior.layers.depths):
                covariance = layer_covariance(squared, one, other, depth, order)
                result[0, part] += power * (covariance @ self.weights)
                if errors:
                    shared += power * covariance
            if errors:
                whole = self.power[: len(above)] @ (
                    layer_variance(above) + drape_variance(above, slopes)
                )
                whole += sources**2 @ self.source_power
                told = linalg.solve_triangular(factor, shared.T, lower=True, check_finite=False)
                result[1, part] = np.sqrt(np.maximum(whole - np.sum(told**2, axis=0), 0))
        return result


def fit_tile(tile: SourceTile, blocks: BlockTree, prior: SourcePrior, gap: float) -> TileSources:
    """Solve a tile. Cross-validation leaves out squares whose side is `gap` metres."""
    rows = blocks.around(tile.centre, tile.reach, _TILE_BLOCKS)
    system, lattice = TileSystem(blocks, rows, prior.layers), SourceLattice.under(tile, prior)
    values = system.value - prior.shift[system.survey]
    design = lattice.field(system.place)
    usual, layer = prior.power.copy(), lattice.layer
    source_power = np.full(design.shape[1], _LATTICE_SHARE * usual[layer])
    usual[layer] *= 1 - _LATTICE_SHARE
    power = usual

    def factor() -> np.ndarray:
        scaled = design * np.sqrt(source_power)
        return system.factor(power, prior.shift_covariance, scaled @ scaled.T)

    for done in range(1, _ROUNDS[1] + 1):
        inverse = inverted(factor())
        weights = inverse @ values
        system.screen(inverse, weights)
        before, (found, expected) = power, system.evidence(power, inverse, weights)
        power, telling = _adapted(power, usual, found, expected), expected > 3 * _TRUST
        if prior.noise_is_known:
            power[-blocks.surveys :] = usual[-blocks.surveys :]
        found = lattice.pooled(source_power * (weights @ design) ** 2)
        expected = lattice.pooled(source_power * np.sum(inverse @ design * design, axis=0))
        even = power[layer] * _LATTICE_SHARE / (1 - _LATTICE_SHARE)
        source_power = (source_power * found + _SOURCE_TRUST * even) / (
            np.maximum(expected, 0) + _SOURCE_TRUST
        )
        if done >= _ROUNDS[0] and np.all(
            np.abs(np.log(power / before))[telling] < np.log(_SETTLED)
        ):
            break
    misses = _left_out(system, tile, inverse, weights, gap)
    weights = linalg.cho_solve((factor(), True), values, check_finite=False)
    strengths = source_power * (weights @ design)
    return TileSources(
        tile, rows, power, lattice, source_power, system.doubt, weights, strengths, misses
    )


def _adapted(
    power: np.ndarray, usual: np.ndarray, found: np.ndarray, expected: np.ndarray
) -> np.ndarray:
    """One step to the tile's likeliest powers, held to the survey's where it has little to tell.

    Going down the two are averaged as logarithms, so that a calm tile can fall far.
    """
    up = (power * found + _TRUST * usual) / (expected + _TRUST)
    share = expected / (expected + _TRUST)
    down = (power * found / expected) ** share * usual ** (1 - share)
    return np.maximum(np.where(found > expected, up, down), TINY)


def _left_out(
    system: TileSystem, tile: SourceTile, inverse: np.ndarray, weights: np.ndarray, gap: float
) -> np.ndarray:
    """By how much the tile's own blocks are missed, when all in their square are left out.

    Leaving out single samples of a line would test only the step along it.
    """
    sound = np.flatnonzero(system.doubt == 0)
    xy = system.place[sound, :2]
    own, square = tile.holds(xy), np.floor(xy / gap) @ [1, 1j]
    misses = np.zeros(len(sound))
    for name in np.unique(square[own]):
        group = sound[square == name]
        misses[square == name] = np.linalg.solve(inverse[np.ix_(group, group)], weights[group])
    return misses[own]

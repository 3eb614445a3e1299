"""Fitting equivalent sources to points, and their field at other places."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...feedback import InputError, Progress, silent, stage
from ...geodesy import Pair
from ...runtime.machine import in_threads, threaded
from ...statistics import rms
from ..spacing import survey_spacing
from .blocks import BlockTree
from .layers import NEAREST, SourceLayers
from .local import TILE_LEAVES, TileSources, fit_tile
from .prior import fit_prior, trial_depths
from .system import DISTRUST, SourcePrior
from .tiles import cover

FEWEST_POINTS = 10  # fewer cannot tell noise from signal
MOST_SURVEYS = 30  # each takes up some of every tile's blocks
_WORTH_TELLING = 0.02  # of the values' scatter: a smaller blunder would not show on the map
_LEAVES_PER_SPACING = 4  # closer points are averaged: the shallowest layer is smooth over that


@dataclass(frozen=True)
class SourceModel:
    """Fitted equivalent sources. Lengths are metres, and values are in the data's unit."""

    blocks: BlockTree
    prior: SourcePrior
    tiles: list[TileSources]
    mean: float  # the blocks hold (value − mean) / scale
    scale: float
    spacing: float

    @property
    def depth(self) -> float:
        """Of the shallowest layer that matters, below the lowest points nearby."""
        return float(self.prior.layers.depths[self.prior.top])

    @property
    def noise(self) -> np.ndarray:
        """The standard deviation of one reading, for each survey."""
        return self.scale * np.sqrt(self.prior.power[-self.blocks.surveys :])

    @property
    def offsets(self) -> Pair:
        """What each survey reads above the first, and the standard errors of that."""
        shift, covariance = self.prior.shift, self.prior.shift_covariance
        return self.scale * (shift - shift[0]), self.scale * np.sqrt(covariance.diagonal())

    @property
    def cross_validated_error(self) -> float:
        """The RMS miss of the points, when squares one spacing wide are left out in turn."""
        return self.scale * rms(np.concatenate([tile.misses for tile in self.tiles]))

    @property
    def blunders(self) -> np.ndarray:
        """East, north and height of the readings that were given no weight, the worst first."""
        rows = np.concatenate([tile.rows for tile in self.tiles])
        doubt = np.concatenate(
            [tile.doubt * tile.tile.holds(self.blocks.place[tile.rows, :2]) for tile in self.tiles]
        )
        count = np.count_nonzero(doubt > DISTRUST * _WORTH_TELLING**2)
        return self.blocks.place[rows[np.argsort(-doubt)[:count]]]

    def lowest_height(self, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """The height under which a place is among the sources, and has no field."""
        top = self.prior.layers.height(self.prior.top, np.column_stack([east, north]))
        return top + NEAREST * self.depth

    def predict(
        self, east: ArrayLike, north: ArrayLike, height: ArrayLike, progress: Progress = silent
    ) -> np.ndarray:
        """The field, on the first survey's datum. The arguments broadcast.

        It is NaN where a coordinate is NaN, and below `lowest_height`.
        """
        return self._blend(east, north, height, 0, False, progress)[0] + self._background

    def predict_with_error(
        self, east: ArrayLike, north: ArrayLike, height: ArrayLike, progress: Progress = silent
    ) -> Pair:
        """`predict`, and its standard error."""
        field, error = self._blend(east, north, height, 0, True, progress)
        return field + self._background, error

    def vertical_derivative(
        self, east: ArrayLike, north: ArrayLike, height: ArrayLike, progress: Progress = silent
    ) -> np.ndarray:
        """The field's change per metre downwards: positive over a dense body."""
        return self._blend(east, north, height, 1, False, progress)[0]

    @property
    def _background(self) -> float:
        return self.mean + self.scale * float(self.prior.shift[0])

    def _blend(
        self,
        east: ArrayLike,
        north: ArrayLike,
        height: ArrayLike,
        order: int,
        errors: bool,
        progress: Progress,
    ) -> Pair:
        given = np.stack(np.broadcast_arrays(east, north, height), axis=-1).astype(float)
        places = given.reshape(-1, 3)
        valid = np.flatnonzero(np.isfinite(places).all(axis=1))
        valid = valid[places[valid, 2] >= self.lowest_height(*places[valid, :2].T)]
        valid = valid[np.argsort(places[valid, 0], kind="stable")]
        # Places outside the survey belong to the tiles on its border.
        leaves = self.blocks.place[self.blocks.leaves, :2]
        xy = np.asfortranarray(np.clip(places[valid, :2], leaves.min(axis=0), leaves.max(axis=0)))

        def work(sources: TileSources) -> tuple[np.ndarray, np.ndarray]:
            near = sources.tile.within_reach(xy)
            sums = np.ones((3, len(near)))
            if len(near):
                at = places[valid[near]]
                sums[:2] = sources.field(self.blocks, self.prior, at, order, errors)
            return valid[near], sums * sources.tile.weight(xy[near])

        # Neighbouring tiles err alike, so their standard errors blend as their fields do.
        total = np.zeros((3, len(places)))
        for where, sums in threaded(work, self.tiles, progress):
            total[:, where] += sums
        field, error = total[:2] / np.where(total[2] > 0, total[2], np.nan)
        shape = given.shape[:-1]
        return self.scale * field.reshape(shape), self.scale * error.reshape(shape)


def fit_sources(
    east: ArrayLike,
    north: ArrayLike,
    height: ArrayLike,
    values: ArrayLike,
    survey: ArrayLike | None = None,
    spacing: float | None = None,
    depth: float | None = None,
    noise: float | None = None,
    progress: Progress = silent,
) -> SourceModel:
    """Fit layers of point sources to a gravity or magnetic anomaly (Dampney 1969).

    The strengths are the likeliest, given random sources and white noise whose powers are found
    from the data by maximum likelihood: f = C_fd (C_dd + N)⁻¹ d.

    Parameters
    ----------
    east, north, height
        Finite metres in a plane, with height upwards.
    values
        The anomaly, in any unit.
    survey
        0, 1, 2 … for each point. Each survey has its own noise, and its own offset from survey 0.
    spacing
        Metres between stations or lines. Points within a quarter of it are averaged.
    depth
        Of the shallowest layer, in metres below the points. By default half the spacing.
    noise
        The standard deviation of one reading, which sets the damping.

    Returns
    -------
    SourceModel
    """
    places, data = np.column_stack([east, north, height]).astype(float), np.asarray(values, float)
    surveys = np.zeros(len(data), int) if survey is None else np.unique(survey, False, True)[1]
    check_counts(len(data), surveys.max(initial=0) + 1)
    if not (np.isfinite(places).all() and np.isfinite(data).all()):
        raise InputError("Some points have no position, height or value. Leave those out.")
    if not all(0 < given < np.inf for given in (spacing, depth, noise) if given is not None):
        raise InputError("The spacing, the depth and the noise must be above 0, or left blank.")
    spacing = spacing or survey_spacing(places[:, 0], places[:, 1]).dense
    depth = depth or spacing / 2
    tame = np.clip(data, *np.percentile(data, [2, 98]))  # a blunder must not set the scale
    mean, scale = float(tame.mean()), float(tame.std() or data.std()) or 1.0
    leaf = min(spacing, 2 * depth) / _LEAVES_PER_SPACING
    blocks = BlockTree.of_points(
        places, (data - mean) / scale, surveys, leaf, stage(progress, 0, 0.05)
    )
    leaves = blocks.place[blocks.leaves]
    depths = trial_depths(depth, max(float(np.ptp(leaves[:, :2], axis=0).max()), spacing))
    shapes, tiles = in_threads(
        lambda _: (
            SourceLayers.under(leaves, depths, spacing),
            cover(leaves[:, :2], TILE_LEAVES, leaf),
        ),
        [0],
        stage(progress, 0.05, 0.06),
    )[0]
    middle = 0.06 + 0.94 * 50 / (50 + len(tiles))  # the prior costs as much as fifty tiles
    variance = None if noise is None else (noise / scale) ** 2
    prior = fit_prior(blocks, tiles, shapes, -mean / scale, variance, stage(progress, 0.06, middle))
    fitted = in_threads(
        lambda tile: fit_tile(tile, blocks, prior, spacing), tiles, stage(progress, middle, 1)
    )
    return SourceModel(blocks, prior, fitted, mean, scale, spacing)


def check_counts(points: int, surveys: int) -> None:
    if points < FEWEST_POINTS:
        raise InputError(
            f"Equivalent sources need at least {FEWEST_POINTS} points with a position, a height "
            f'and a value, and there are {points}. Check the fields, or use "Grid points".'
        )
    if surveys > MOST_SURVEYS:
        raise InputError(
            f"There are {surveys:,} surveys, and at most {MOST_SURVEYS} can be joined. If these "
            "are lines, level them first, and give no survey field."
        )

"""The equations of one tile: the covariance of its blocks, and what the data say of its terms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from .blocks import BlockTree
from .layers import SourceLayers, layer_covariance

# A blunder misses what the others predict by this many times as much as its neighbours do. Real
# anomalies seldom pass 5, since they disturb the neighbours too.
BLUNDER = 7.0
DISTRUST = 1e4  # a blunder's variance, in squares of its size
_NEIGHBOURS = 12
_MOST_BLUNDERS = 0.03  # of a tile's blocks: more than that is noise
_WIDEST = 0.6  # of ζ: in a wider block the layer averages out, and its whole power is to spare
_REAL_PART = 0.3  # of the strongest layer's: a weaker one may be no more than noise
_ROUNDING = 1e-9  # of the variance, added so that data without noise can be solved
TINY = 1e-14  # the least power, where the values' variance is 1


@dataclass(frozen=True)
class SourcePrior:
    """What holds for the whole survey, in units in which the values' variance is 1."""

    layers: SourceLayers
    power: np.ndarray  # the variance from each layer, then that of each survey's noise
    shift: np.ndarray  # what each survey reads where the sources have no field
    shift_covariance: np.ndarray
    noise_is_known: bool = False

    @property
    def main(self) -> int:
        """The layer that shapes the anomalies: between the strongest in field and in gradient."""
        depths = self.layers.depths[:-1]  # the deepest carries the regional field
        return int(np.argmax(self.power[: len(depths)] / depths**1.5))

    @property
    def top(self) -> int:
        """The shallowest layer that has a real part in the field's gradient."""
        gradient = self.power[: len(self.layers.depths)] / self.layers.depths**2
        return int(np.argmax(gradient >= _REAL_PART * gradient.max()))


class TileSystem:
    """The blocks `rows` as observations of the layers, each with its survey's noise."""

    def __init__(self, blocks: BlockTree, rows: np.ndarray, layers: SourceLayers) -> None:
        self.place, self.value = blocks.place[rows], blocks.value[rows]
        self.survey, self.count = blocks.survey[rows], blocks.count[rows]
        self.members = np.eye(blocks.surveys)[self.survey]
        self.clearance = layers.clearance(self.place)
        self.squared = cdist(self.place[:, :2], self.place[:, :2], "sqeuclidean")
        size = blocks.size[rows]
        self.kernels = np.empty((len(layers.depths), len(rows), len(rows)))
        for kernel, above, depth in zip(self.kernels, self.clearance, layers.depths):
            for start in range(0, len(rows), 64):  # the temporary arrays stay in the cache
                part = slice(start, start + 64)
                kernel[part] = layer_covariance(self.squared[part], above[part], above, depth)
            # A block's mean is not quite the value at its middle: they differ by f″ size² / 24.
            bent = 45 / 24**2 * np.minimum(size / (2 * depth * above), _WIDEST) ** 4
            kernel.flat[:: len(rows) + 1] *= 1 + bent
        self.doubt = np.zeros(len(rows))  # variance that takes a blunder's weight away

    def factor(
        self, power: np.ndarray, shift_covariance: np.ndarray, more: np.ndarray | None = None
    ) -> np.ndarray:
        """The lower Cholesky factor of the blocks' covariance, to which `more` is added."""
        layers = len(self.kernels)
        matrix = np.tensordot(power[:layers], self.kernels, 1)
        if more is not None:
            matrix += more
        noise = power[layers:][self.survey] / self.count + self.doubt
        rounding = _ROUNDING * matrix.diagonal().mean() + TINY * (1 + 1e3 * shift_covariance.max())
        if shift_covariance.any():
            matrix += self.members @ shift_covariance @ self.members.T
        matrix.flat[:: len(matrix) + 1] += noise + rounding
        factor, failed = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)
        if failed:
            raise ArithmeticError("The covariance of the points is not positive definite.")
        return np.asarray(factor)

    def evidence(self, power: np.ndarray, inverse: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For each term of `power`, the size that the fit gives it, and the size expected.

        The likelihood is greatest where the two are equal (MacKay 1992). The second is also the
        number of observations that the term accounts for.
        """
        flat = self.kernels.reshape(len(self.kernels), -1)
        found = np.append(self.kernels @ weights @ weights, weights**2 / self.count @ self.members)
        expected = np.append(flat @ inverse.ravel(), inverse.diagonal() / self.count @ self.members)
        return np.maximum(power * np.array([found, expected]), TINY)

    def screen(self, inverse: np.ndarray, weights: np.ndarray) -> None:
        """Find blunders, and take them out of `inverse` and `weights` in place."""
        if len(weights) <= 2 * _NEIGHBOURS:
            return
        for _ in range(int(np.ceil(_MOST_BLUNDERS * len(weights)))):
            sound = self.doubt == 0
            diagonal = np.where(sound, inverse.diagonal(), np.inf)
            misses = weights**2 / diagonal  # each block's, when it is left out, in variances
            worst = int(misses.argmax())
            column = inverse[worst] / diagonal[worst]
            without = weights - column * weights[worst]
            sound[worst] = False
            others = (
                without[sound] ** 2 / np.maximum(diagonal - column * inverse[worst], TINY)[sound]
            )
            nearest = np.argsort(self.squared[worst, sound])[:_NEIGHBOURS]
            # The median, for the tile as a whole, lets no second blunder hide the first.
            usual = max(others[nearest].mean(), np.median(others) / 0.455, 1.0)
            if misses[worst] <= BLUNDER**2 * usual:
                return
            self.doubt[worst] = DISTRUST * (weights[worst] / diagonal[worst]) ** 2
            inverse -= np.outer(column, inverse[worst])
            weights[:] = without


def inverted(factor: np.ndarray) -> np.ndarray:
    """The inverse of a matrix from its lower Cholesky factor, which is overwritten."""
    lower = lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
    inverse = lower.T + lower
    np.fill_diagonal(inverse, lower.diagonal())
    return np.ascontiguousarray(inverse)

"""Layers of random sources under a survey, and the covariance of their field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

# A layer stays flat while the lowest points are between these multiples of its depth above it.
_FLAT = (0.5, 2.0)
_DRAPED = (0.85, 1.15)  # for sources in the hills themselves
_DRAPED_LAYERS = 3  # the shallowest; deeper sources do not follow the relief
NEAREST = 0.25  # in depths: closer to a layer than this, its field means nothing
_MOST_CELLS = 512  # along a side of the raster that holds a layer's shape


@dataclass(frozen=True)
class SourceLayers:
    """Sheets of sources, one under another."""

    depths: np.ndarray  # m below the points
    sheets: np.ndarray  # (layers, cells east, cells north): their heights, m
    corner: np.ndarray  # east and north of the first cell
    cell: float

    @classmethod
    def under(cls, places: np.ndarray, depths: np.ndarray, spacing: float) -> list[SourceLayers]:
        """Layers at these depths under points (east, north, height) about `spacing` apart.

        The first set is as flat as may be. In rugged country a second follows the relief.
        """
        places = places[~stray_heights(places[:, 2], spacing)]
        corner = places[:, :2].min(axis=0)
        cell = max(spacing / 2, float(np.ptp(places[:, :2], axis=0).max()) / _MOST_CELLS)
        index = np.rint((places[:, :2] - corner) / cell).astype(int)
        floor = np.full(index.max(axis=0) + 1, np.inf)
        np.minimum.at(floor, tuple(index.T), places[:, 2])
        nearest = ndimage.distance_transform_edt(
            np.isinf(floor), return_distances=False, return_indices=True
        )
        floor = floor[tuple(nearest)]
        flat = np.array([_sheet(floor, depth, _FLAT) for depth in depths])
        if np.ptp(np.percentile(floor, [5, 95])) < depths[0]:
            return [cls(depths, flat, corner, cell)]
        draped = flat.copy()
        draped[:_DRAPED_LAYERS] = [_sheet(floor, d, _DRAPED) for d in depths[:_DRAPED_LAYERS]]
        return [cls(depths, sheets, corner, cell) for sheets in (flat, draped)]

    def only(self, kept: np.ndarray) -> SourceLayers:
        return SourceLayers(self.depths[kept], self.sheets[kept], self.corner, self.cell)

    def height(self, layer: int, xy: np.ndarray) -> np.ndarray:
        """Of one layer, under places (east, north)."""
        at, sheet = ((xy - self.corner) / self.cell).T, self.sheets[layer]
        at = np.clip(at, 0, np.array(sheet.shape)[:, None] - 1)
        return np.asarray(ndimage.map_coordinates(sheet, at, mode="mirror", prefilter=False))

    def clearance(self, places: np.ndarray) -> np.ndarray:
        """The height of places above each layer, in its depths: (layers, places).

        A layer gives way where a place comes closer to it than `NEAREST`.
        """
        below = np.array([self.height(layer, places[:, :2]) for layer in range(len(self.depths))])
        return np.maximum((places[:, 2] - below) / self.depths[:, None], NEAREST)

    def squared_slopes(self, xy: np.ndarray) -> np.ndarray:
        """The mean of each layer's squared slope under places."""
        steps = self.cell / 2 * np.eye(2)
        rises = [
            [self.height(layer, xy + step) - self.height(layer, xy - step) for step in steps]
            for layer in range(len(self.depths))
        ]
        return np.square(rises).sum(axis=1).mean(axis=1) / self.cell**2


def stray_heights(height: np.ndarray, spacing: float) -> np.ndarray:
    """Which heights are further from the bulk than that is wide, and than two spacings."""
    low, high = np.percentile(height, [2, 98])
    margin = max(high - low, 2 * spacing)
    return np.asarray((height < low - margin) | (height > high + margin))


def _sheet(floor: np.ndarray, depth: float, clearance: tuple[float, float]) -> np.ndarray:
    """Start flat, and bend only where the clearance asks for it, as broadly as will do."""
    sheet = np.full(floor.shape, np.median(floor) - depth)
    width = max(floor.shape)
    while width >= 2:
        above = floor - sheet
        excess = above - np.clip(above, clearance[0] * depth, clearance[1] * depth)
        for _ in range(2):
            excess = ndimage.uniform_filter(excess, width | 1, mode="reflect")
        sheet += excess
        width = width * 2 // 3
    return sheet


def point_field(squared: np.ndarray, height: np.ndarray, order: int = 0) -> np.ndarray:
    """The field of a point source, z / (s² + z²)^(3/2), or with `order` 1 its downward derivative.

    `squared` is s², the squared horizontal distance, and `height` is z, above the source.
    """
    tall = height * height
    square = tall + squared
    cube = np.sqrt(square)
    cube *= square
    return np.divide(3 * tall / square - 1 if order else height, cube, out=cube)


def layer_covariance(
    squared: np.ndarray, one: np.ndarray, other: np.ndarray, depth: float, order: int = 0
) -> np.ndarray:
    """The covariance of the field of one layer of uncorrelated point sources.

    Parameters
    ----------
    squared
        Squared horizontal distances s², m², with a row for each of `one`.
    one, other
        The clearances of the two sets of places, in depths.
    depth
        The layer's depth D, m.
    order
        1 for the downward derivative at `one`, per metre.

    Returns
    -------
    ndarray
        4 D² ζ / (s² + ζ²)^(3/2), where ζ is the sum of the two heights above the layer. It is 1 at
        one place a depth above the layer, and its spectrum is exp(−kζ).
    """
    if np.ptp(one) < 1e-12:  # a level over a flat layer, which saves half the work
        one = one[:1]
    field = point_field(squared, depth * one[:, None] + depth * other, order)
    field *= 4 * depth**2
    return field


def layer_variance(clearance: np.ndarray) -> np.ndarray:
    """`layer_covariance` of places with themselves."""
    return clearance**-2.0


def drape_variance(clearance: np.ndarray, squared_slopes: np.ndarray) -> np.ndarray:
    """The error of `layer_covariance` over sloping layers, on the scale of `layer_variance`.

    It carries the field straight up from the points, which are about a depth above the layer, and
    the true field moves at right angles to the slope. The error is that sideways step times the
    field's horizontal gradient, whose variance is 0.75 / (D² clearance⁴).
    """
    return 0.75 * squared_slopes[:, None] * (clearance - 1) ** 2 / clearance**4

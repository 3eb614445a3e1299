"""The weight of the topography on a coarse lattice, from DEMs of any fineness and any CRS."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..feedback import Progress, stage
from ..geodesy import Pair
from ..grid import Raster
from ..terrain.box import Box
from ..terrain.dem import Dem
from ..terrain.settings import Voids

_READ_SIDE = 1024  # DEM cells each way at a time


def rock_equivalent(
    dems: Sequence[Raster],
    position: Pair,
    cell: float,
    sea_weight: float,
    voids: Voids,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The height of rock that weighs as much as the relief, in cells `cell` metres wide.

    A metre of sea counts as `sea_weight`, 1 − ρw/ρ, of a metre of missing rock. As for the terrain
    correction, the last DEM fills the first's gaps and gives the depths where the first holds 0.

    Returns
    -------
    mean, spread, cover
        At each longitude and latitude of `position`: that height's mean and standard deviation in
        metres, with missing ground as 0, and the share of the cell that has data.
    """
    mean = square = cover = np.zeros(position[0].shape)
    for done, raster in enumerate(reversed(dems)):
        dem = Dem(raster, None if done else voids)
        part = stage(progress, done / len(dems), (done + 1) / len(dems))
        own, own_square, known, at_zero = _means(dem, position, cell, sea_weight, part)
        filled = 1 - known + at_zero * (mean < 0) * (sea_weight < 1)
        mean, square = own + filled * mean, own_square + filled * square
        cover = known + (1 - known) * cover
    return mean, np.sqrt(np.maximum(square - mean**2, 0)), cover


def _means(
    dem: Dem, position: Pair, cell: float, sea_weight: float, progress: Progress
) -> np.ndarray:
    """Rock-equivalent height, its square, the share with data and the share at exactly 0."""
    from scipy.ndimage import map_coordinates

    frame, means = dem.raster.frame, np.zeros((4, *position[0].shape))
    u, v = frame.cell_of_lonlat(*position)
    on = dem.nodes.holds(u + 0.5, v + 0.5)
    if not on.any():
        return means
    steps = np.hypot(*frame.ground_steps(*(float(np.median(x[on])) for x in (u, v))))
    wide, tall = (int(np.clip(round(cell / step), 1, _READ_SIDE)) for step in steps)
    reached = dem.nodes.grown(wide - 1, tall - 1)  # by a block that holds any of the DEM
    near = reached.holds(u + 0.5, v + 0.5)
    u = (u[near].clip(reached.u0, reached.u1 - 1) - (wide - 1) / 2) / wide
    v = (v[near].clip(reached.v0, reached.v1 - 1) - (tall - 1) / 2) / tall
    blocks = Box.around(u, v).corners()
    averaged = np.zeros((4, *blocks.shape))
    pieces = list(blocks.tiles(max(_READ_SIDE // max(wide, tall), 1)))
    for done, piece in enumerate(pieces):
        progress(done / len(pieces))
        heights = dem.heights(Box(*np.multiply(piece, (wide, tall, wide, tall)).tolist()))
        known = np.isfinite(heights)
        load = np.where(known, np.where(heights < 0, sea_weight * heights, heights), 0)
        for layer, values in zip(averaged, (load, load**2, known, heights == 0)):
            rows = values.reshape(piece.shape[0], tall, -1).sum(axis=1, dtype=np.float32)
            layer[piece.inside(blocks)] = rows.reshape(*piece.shape, wide).sum(axis=2)
    for layer, result in zip(averaged / (wide * tall), means):
        result[near] = map_coordinates(layer, [v - blocks.v0, u - blocks.u0], order=1)
    return means

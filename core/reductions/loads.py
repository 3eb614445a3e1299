"""The weight of the topography on a coarse lattice, from DEMs of any fineness and any CRS."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..feedback import Progress, stage
from ..geodesy import Pair
from ..grid import Raster, row_strips
from ..terrain.box import Box
from ..terrain.dem import Dem
from ..terrain.settings import Voids

_READ_SIDE = 1024  # DEM cells each way at a time


class Load(NamedTuple):
    """For each cell of a lattice. Missing ground counts as height 0."""

    mean: np.ndarray  # m of rock
    spread: np.ndarray  # m of rock: the standard deviation within the cell
    cover: np.ndarray  # the share of the cell that has data
    at_zero: np.ndarray  # the share at exactly 0, as DEMs without depths store the sea


def rock_equivalent(
    dems: Sequence[Raster],
    position: Pair,
    cell: float,
    sea_weight: float,
    voids: Voids,
    progress: Progress,
) -> Load:
    """The height of rock that weighs as much as the relief, about each longitude and latitude.

    A metre of sea counts as `sea_weight`, 1 − ρw/ρ, of a metre of missing rock. As for the terrain
    correction, the last DEM fills the first's gaps and gives the depths where the first holds 0.
    `cell` is the lattice's spacing in metres.
    """
    mean = square = cover = zero = np.zeros(position[0].shape)
    for done, raster in enumerate(reversed(dems)):
        dem = Dem(raster, None if done else voids)
        part = stage(progress, done / len(dems), (done + 1) / len(dems))
        own, own_square, known, at_zero = _means(dem, position, cell, sea_weight, part)
        deepened = at_zero * (mean < 0) * (sea_weight < 1)
        filled = 1 - known + deepened
        mean, square = own + filled * mean, own_square + filled * square
        cover = known + (1 - known) * cover
        zero = at_zero - deepened + (1 - known) * zero
    return Load(mean, np.sqrt(np.maximum(square - mean**2, 0)), cover, zero)


def in_strips(
    convert: Callable[[np.ndarray, np.ndarray], Pair], nodes: Pair, progress: Progress
) -> Pair:
    """Convert a lattice's coordinates a little at a time, so that the work can be cancelled."""
    converted = np.empty((2, *nodes[0].shape))
    for rows in row_strips((len(nodes[0]), nodes[0].shape[1]), 1 << 15):
        progress(rows.start / len(nodes[0]))
        converted[:, rows] = convert(nodes[0][rows], nodes[1][rows])
    return converted[0], converted[1]


def _means(
    dem: Dem, position: Pair, cell: float, sea_weight: float, progress: Progress
) -> np.ndarray:
    """Rock-equivalent height, its square, the share with data and the share at exactly 0."""
    from scipy.ndimage import map_coordinates

    frame, means = dem.raster.frame, np.zeros((4, *position[0].shape))
    u, v = in_strips(frame.cell_of_lonlat, position, stage(progress, 0, 0))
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

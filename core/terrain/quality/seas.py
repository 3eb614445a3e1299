"""Sea that may be none, and no-data that may be sea, from an overview of the DEM."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...constants import MGAL, G
from ...feedback import Messages, Progress, stage
from ...geodesy import Pair
from ...quantities.dummies import could_be_dummy
from ...runtime.machine import threaded
from ..box import Box
from ..dem import Dem
from ..engine import Terrain
from ..ground import Sheet
from ..masses.faces import Masses
from ..prisms import prism
from ..settings import Voids

NOTICEABLE = 0.05  # mGal: a good land survey's error. Less water than this is not worth a warning
_NEAREST, _FARTHEST = 512, 2048  # cells each way that are looked at, which bounds the time
_BLOCKS = 256  # each way in the overview
_PROBES = 24  # points at which the pull of a basin's water is estimated
_SHORE_HEIGHT = 3.0  # m, plus what a coast of `_SHORE_SLOPE` rises in a cell
_SHORE_SLOPE = 0.1
_SHORE_SHARE = 0.3  # of the rim of the no-data: the rest may be cliffs, or the edge of the survey
_SHORTEST_SHORE = 50  # cells; a void in a marsh has fewer


class _Overview(NamedTuple):
    """Blocks of `side` cells."""

    open: np.ndarray  # has no data somewhere, so the sea may come in there
    low: np.ndarray  # reaches down to sea level
    water: np.ndarray  # the mean depth of its sea, in metres
    coded: np.ndarray  # the lowest height that could be a no-data code, or 0
    real: np.ndarray  # the lowest that could not, or 0


def _surroundings(sheet: Sheet, u: np.ndarray, v: np.ndarray) -> Box:
    """The nodes around the points: past the radius, as a basin may be wider than that."""
    known = sheet.window.grown(*sheet.geometry.reach).holds(u, v)
    if not known.any():
        return Box(0, 0, 0, 0)
    margin = np.clip(np.multiply(sheet.geometry.reach, 2), _NEAREST, _FARTHEST)
    middle = Box.around(np.median(u[known]), np.median(v[known])).grown(_FARTHEST, _FARTHEST)
    return Box.around(u[known], v[known]).grown(*margin).within(middle).within(sheet.dem.nodes)


def _by_tiles(work: Callable[[Box], np.ndarray], box: Box, side: int, progress: Progress) -> list:
    tiles = list(box.tiles(side))
    return list(zip(threaded(work, tiles, stage(progress, 0, 0)), tiles))


def check_sea(
    terrain: Terrain,
    cells: Sequence[Pair],
    height: np.ndarray | None,
    messages: Messages,
    progress: Progress,
) -> None:
    """Warn where water that these points feel lies in a basin with no way to the open sea.

    With no `height` they stand for a grid, which has a point in any basin among them.
    """
    for masses, (u, v) in zip(terrain.masses, cells):
        if masses is None or not (nodes := _surroundings(masses.sheet, u, v)).size:
            continue
        if height is not None and not masses.sheet.dem.found_depths:
            continue  # the stations' own sums have read all that they feel
        side = -(-max(nodes.shape) // _BLOCKS)
        box = nodes.blocks(side).grown(1, 1)
        view = _overview(masses, box, side, progress)
        if view.coded.min() < 2 * view.real.min() - 1 / NOTICEABLE:
            messages.warn(
                f"The DEM holds {view.coded.min():g}, far below its other heights: that was taken "
                "as deep sea. If it means no data, set it as the layer's no-data value."
            )
            return
        water = view.water * _enclosed(view)
        if water.any():
            i, j = (u + 0.5) / side - box.u0, (v + 0.5) / side - box.v0
            size = side * np.hypot(*masses.sheet.frame.ground_steps())
            pull, (row, column) = _greatest_pull(water, i, j, height, size, terrain)
            if pull > NOTICEABLE:
                x, y = masses.sheet.frame.lonlat((column + box.u0) * side, (row + box.v0) * side)
                messages.warn(
                    f"Ground below sea level near {x:.3f}, {y:.3f} is an enclosed basin, with no "
                    f"way to the open sea, but was filled with sea water (about {pull:.2f} mGal). "
                    "If it is dry, outline it as dry land (DRY_LAND), or set the water density "
                    "to 0; if it holds a lake, give that with its level (LAKES)."
                )
                return


def _overview(masses: Masses, box: Box, side: int, progress: Progress) -> _Overview:
    dem = Dem(masses.sheet.dem.raster, None)

    def work(tile: Box) -> np.ndarray:
        def over(reduce: np.ufunc, values: np.ndarray) -> np.ndarray:
            rows = reduce.reduce(values.reshape(tile.shape[0], side, -1), axis=1)
            return reduce.reduce(rows.reshape(*tile.shape, side), axis=2)

        heights = dem.heights(tile.cells(side))
        lowest = over(np.minimum, heights)
        if not (over(np.fmin, heights) < 0).any():
            return np.array([np.isnan(lowest), ~(lowest > 0), *np.zeros((3, *tile.shape))])
        floor = np.fmin(heights, 0)
        water = over(np.add, -floor * masses.water(tile.cells(side), -0.5)[0]) / side**2
        deepest = over(np.minimum, floor)
        coded = could_be_dummy(deepest) | (deepest == -99)
        return np.array([np.isnan(lowest), ~(lowest > 0), water, deepest * coded, deepest * ~coded])

    view = np.zeros((5, *box.shape))
    for values, tile in _by_tiles(work, box, max(1, 512 // side), progress):
        view[(slice(None), *tile.inside(box))] = values
    return _Overview(view[0] > 0, view[1] > 0, *view[2:])


def _enclosed(view: _Overview) -> np.ndarray:
    """The low blocks that no path of low ones joins to no-data or to the edge of the overview."""
    from scipy.ndimage import label

    basins = label(view.low, np.ones((3, 3)))[0]
    outlets = view.open.copy()
    outlets[[0, -1]] = outlets[:, [0, -1]] = True
    return view.low & ~np.isin(basins, basins[outlets])


def _greatest_pull(
    water: np.ndarray,
    i: np.ndarray,
    j: np.ndarray,
    height: np.ndarray | None,
    size: np.ndarray,
    terrain: Terrain,
) -> tuple[float, tuple[int, int]]:
    """The most that blocks of water pull, in mGal, at the points (i, j) that are nearest to them,
    and the block that pulls most there."""
    from scipy.ndimage import distance_transform_edt

    row, column = np.nonzero(water)
    depth, known = water[row, column], np.isfinite(i) & np.isfinite(j)
    if height is None:
        among = np.flatnonzero(Box.around(i[known], j[known]).holds(column, row))
        deepest = among[np.argsort(-depth[among])[:1]]
        i, j = np.append(i[known], column[deepest] + 0.5), np.append(j[known], row[deepest] + 0.5)
        height = np.zeros_like(i)
    else:
        i, j, height = i[known], j[known], height[known]
    block = j.astype(int).clip(0, len(water) - 1), i.astype(int).clip(0, water.shape[1] - 1)
    nearest = np.lexsort((-water[block], distance_transform_edt(water == 0)[block]))
    most, where = 0.0, 0
    for n in nearest[:_PROBES]:
        x, y = (column + 0.5 - i[n]) * size[0], (row + 0.5 - j[n]) * size[1]
        pulls = prism(x, y, size[0] / 2, size[1] / 2, -height[n], -depth - height[n])
        pulls *= np.hypot(x, y) <= terrain.model.radius + size.max() / 2
        if abs(pulls.sum()) > most:
            most, where = abs(pulls.sum()), int(np.abs(pulls).argmax())
    density = terrain.model.densities(Messages())[1]
    return G * MGAL * density * most, (row[where], column[where])


def check_no_data(
    terrain: Terrain, cells: Sequence[Pair], messages: Messages, progress: Progress
) -> None:
    """Warn where the widest DEM's no-data begins at sea level, as it does along a coast."""
    present = [(sheet, at) for sheet, at in zip(terrain.sheets, cells) if sheet]
    if terrain.model.voids == Voids.SEA_LEVEL or not present:
        return
    sheet, at = present[-1]
    dem, shore = Dem(sheet.dem.raster, None), _SHORE_HEIGHT + _SHORE_SLOPE * sheet.geometry.longest

    def work(tile: Box) -> np.ndarray:
        """How many cells there are with data, and of those low, at the rim, and both."""
        heights = dem.heights(tile.grown(1, 1).within(dem.nodes))
        missing, inner = np.isnan(heights), heights[1:-1, 1:-1]
        rim = missing[:-2, 1:-1] | missing[2:, 1:-1] | missing[1:-1, :-2] | missing[1:-1, 2:]
        known, low = ~missing[1:-1, 1:-1], np.abs(inner) < shore
        return np.array([np.count_nonzero(x) for x in (known, low, rim & known, rim & low)])

    nodes = _surroundings(sheet, *at).within(sheet.window.corners())
    counts = [values for values, _ in _by_tiles(work, nodes, 512, progress)]
    known, low, rim, coast = np.sum(counts, axis=0) if counts else np.zeros(4)
    # In a lowland the rim of any gap is low: a coast's is lower than the land behind it.
    if coast > max(_SHORTEST_SHORE, _SHORE_SHARE * rim) and coast / rim > 1.5 * low / known:
        messages.warn(
            "The DEM's no-data looks like sea: much of its rim is at sea level. It was bridged "
            'with land, or left out. If it is sea, set "No-data in the DEM" (VOIDS) to "Is sea '
            'level", or add a regional DEM with depths.'
        )

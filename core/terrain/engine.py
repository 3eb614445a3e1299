"""The one terrain engine: places points on the DEMs and integrates over all the sheets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..constants import MGAL, G
from ..feedback import InputError, Messages, Progress, silent, stage
from ..geodesy import Pair, mean_longitude
from ..grid import Raster
from ..quantities.dummies import is_dummy_height
from ..runtime.accel import use_numba
from . import prisms
from .adaptive import numba_driver
from .adaptive.method import TILE, Adaptive
from .box import Box, neighbourhoods
from .dem import centred_on
from .ground import Sheet, lay_sheets
from .integrand import BEND_CELLS, FieldPoints
from .masses.bodies import Bodies
from .masses.faces import Interface, Masses, density_steps
from .settings import MassModel, Zones
from .zones import Zoned

NUMPY_SECONDS = 0.8e-3  # per point and sheet, roughly
ZONED_SECONDS = 12e-3
FULL_COVER = 0.9995  # the areas of cut blocks are not more exact than this


class Integrals(NamedTuple):
    """Sums of I over the faces, and the ring's share with data. Without `Bodies`, the first two
    are I(ground, level) and I(sea floor, sea level)."""

    ground: np.ndarray  # m; to be multiplied by the rock's density
    sea: np.ndarray  # m; by that of sea water, and subtracted
    cover: np.ndarray
    bodies: np.ndarray  # kg/m²; what has a density of its own

    def pull(self, rock: float, water: float) -> np.ndarray:
        """In mGal, downward: that of the real masses, less that of rock up to the level."""
        return G * MGAL * (rock * self.ground - water * self.sea + self.bodies)


@dataclass(frozen=True)
class Terrain:
    """The ground around a survey. `cells` arguments hold the points' (u, v) on each raster."""

    rasters: list[Raster]
    masses: list[Masses | None]  # None for a DEM that is out of reach
    model: MassModel
    bodies: Bodies

    @staticmethod
    def around(
        longitude: np.ndarray,
        latitude: np.ndarray,
        dems: Sequence[Raster],
        model: MassModel,
        bodies: Bodies | None = None,
        progress: Progress = silent,
    ) -> tuple[Terrain, list[Pair]]:
        """The terrain for these points, and their cells."""
        if not 1 <= len(dems) <= 2:
            raise InputError("Give one DEM, or a local and a regional one.")
        if len({dem.frame.projection is None for dem in dems}) > 1:
            raise InputError("Only one of the two DEMs has a CRS. Assign one to the other too.")
        centre = mean_longitude(longitude) if np.isfinite(longitude).any() else 0.0
        rasters = [centred_on(dem, centre) for dem in dems]
        cells = [raster.frame.cell_of_lonlat(longitude, latitude) for raster in rasters]
        bodies, own = (bodies or Bodies()).around(centre, dems[0]), dems[0].frame.projection
        sheets = lay_sheets(rasters, cells, model)
        masses = [Masses(sheet, bodies, own, progress) if sheet else None for sheet in sheets]
        return Terrain(rasters, masses, model, bodies), cells

    @property
    def sheets(self) -> list[Sheet | None]:
        return [masses.sheet if masses else None for masses in self.masses]

    def changed(self, **fields: Any) -> Terrain:
        """The same with these fields of every sheet replaced, and no bodies."""
        sheets = [sheet and replace(sheet, **fields) for sheet in self.sheets]
        masses = [Masses(sheet, Bodies(), None, silent) if sheet else None for sheet in sheets]
        return replace(self, masses=masses, bodies=Bodies())

    def owners(self, cells: Sequence[Pair]) -> np.ndarray:
        """The number of the sheet under each point, or −1."""
        owner = np.full(len(cells[0][0]), -1)
        for number, (sheet, (u, v)) in enumerate(zip(self.sheets, cells)):
            if sheet is not None:
                mine = (owner < 0) & sheet.window.grown(1, 1).holds(u, v)
                if sheet.regional is not None and sheet.rectangle is not None:
                    mine &= sheet.rectangle.holds(*cells[1])
                owner[mine] = number
        return owner

    def surface(self, cells: Sequence[Pair], progress: Progress) -> np.ndarray:
        """The ground's height under each point, NaN off the DEMs."""
        height, owner = np.full(len(cells[0][0]), np.nan), self.owners(cells)
        for number, (sheet, (u, v)) in enumerate(zip(self.sheets, cells)):
            if sheet is not None:
                mine = np.isnan(height) & (owner <= number)
                height[mine] = sheet.surface(u[mine], v[mine], progress)
        return height

    def water_level(self, cells: Sequence[Pair]) -> np.ndarray:
        """The height of the sea or of a lake at each point. Ground below it is under water."""
        level, owner = np.full(len(cells[0][0]), -np.inf), self.owners(cells)
        for number, (masses, (u, v)) in enumerate(zip(self.masses, cells)):
            if masses is not None:
                mine = owner == number
                level[mine] = masses.water_level(u[mine], v[mine])
        return level

    def cell_size(self, cells: Sequence[Pair]) -> np.ndarray:
        """The size in metres of the finest DEM's cell under each point."""
        size = np.full(len(cells[0][0]), np.nan)
        for sheet, (u, v) in zip(self.sheets, cells):
            if sheet is not None:
                mine = np.isnan(size) & sheet.window.grown(1, 1).holds(u, v)
                size[mine] = sheet.geometry.cell_size(u[mine], v[mine])
        return size

    @property
    def found_voids(self) -> bool:
        """Whether any has been filled in what was read so far."""
        return any(sheet and sheet.dem.found_voids for sheet in self.sheets)

    @property
    def found_no_data(self) -> bool:
        """Whether the widest DEM has had any in what was read so far, filled or not."""
        return any([sheet.dem.found_no_data for sheet in self.sheets if sheet][-1:])


def choose_driver(count: int, zones: Zones | None, messages: Messages, progress: Progress) -> bool:
    """Whether `count` integrals are taken with numba, which is then ready."""
    if zones is not None:
        return use_numba(prisms.warm_up, count * ZONED_SECONDS, messages, progress)
    return use_numba(numba_driver.warm_up, count * NUMPY_SECONDS, messages, progress)


def _in_reach(sheet: Sheet, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return sheet.window.grown(*sheet.geometry.reach).holds(u, v)


def areas_of(terrain: Terrain, cells: Sequence[Pair]) -> list[list[Box]]:
    """For each sheet, small boxes that hold the points in its reach."""
    return [
        [Box.around(u[i], v[i]) for i in neighbourhoods(u, v, _in_reach(sheet, u, v), TILE)]
        if sheet
        else []
        for sheet, (u, v) in zip(terrain.sheets, cells)
    ]


class Engine:
    """Holds what all points share. It can be pickled where the rasters can."""

    def __init__(
        self, terrain: Terrain, areas: list[list[Box]], zones: Zones | None, progress: Progress
    ) -> None:
        self.terrain = terrain
        self.methods: dict[int, Adaptive | Zoned] = {}
        for number, masses in enumerate(terrain.masses):
            part = stage(progress, number / len(areas), (number + 1) / len(areas))
            if masses is not None and areas[number]:
                self.methods[number] = (
                    Adaptive(masses, terrain.model, areas[number], part)
                    if zones is None
                    else Zoned(masses, terrain.model, zones, part)
                )

    def integrate(
        self,
        cells: Sequence[Pair],
        height: np.ndarray,
        level: np.ndarray,
        fast: bool,
        progress: Progress,
        bend: Pair | None = None,
        gridded: bool = False,
    ) -> Integrals:
        """`bend` is how much to raise the ground at each point, and the cell size there.

        `gridded` points, whose level is their height, share their distant terrain where they are
        dense.
        """
        rise, size = bend or (np.zeros_like(height), np.ones_like(height))
        total = np.zeros((len(Interface) + 1, len(height)))
        for done, (number, method) in enumerate(self.methods.items()):
            at = FieldPoints(*cells[number], height, level, rise, BEND_CELLS * size)
            near = _in_reach(method.sheet, at.u, at.v)
            part = stage(progress, done / len(self.methods), (done + 1) / len(self.methods))
            if near.any():
                total[:, near] += method.integrate(at.take(near), fast, gridded, part)
        model = self.terrain.model
        cover = total[-1] / (np.pi * (model.radius**2 - model.inner_radius**2))
        ground, sea, bodies = density_steps(self.terrain.bodies.fill_density).T @ total[:-1]
        return Integrals(ground, sea, np.where(cover > FULL_COVER, 1.0, cover.clip(0)), bodies)


def usable_points(
    longitude: np.ndarray,
    latitude: np.ndarray,
    height: np.ndarray,
    ground: np.ndarray,
    noun: str,
    messages: Messages,
) -> np.ndarray:
    """Which points can be computed. The others are counted by cause; having none is an error."""
    placed = np.isfinite(longitude) & np.isfinite(latitude)
    on_dem = np.isfinite(ground)
    if not placed.any():
        raise InputError(f"No {noun} has a position. Check the layer's geometry.")
    if not on_dem.any():
        raise InputError(
            f"No {noun} lies on the DEM; the first is at {longitude[placed][0]:.5f}, "
            f"{latitude[placed][0]:.5f}. Check whether x and y (longitude and latitude) are "
            f"swapped, and whether the {noun}s and the DEM have the right CRS."
        )
    has_height = (height > -12_000) & (height < 99_999) & ~is_dummy_height(height)
    if not (on_dem & has_height).any():
        raise InputError(f"No {noun} on the DEM has a height. Choose a field that holds numbers.")
    messages.warn_rows(~placed, noun, "with no geometry or position: left NULL.")
    messages.warn_rows(placed & ~on_dem, noun, "outside the DEM: left NULL.")
    messages.warn_rows(on_dem & ~has_height, noun, "with no height: left NULL.")
    return on_dem & has_height


def scattered(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The values of the usable rows among all rows, with NaN for the others."""
    result = np.full(len(rows), np.nan)
    result[rows] = values
    return result

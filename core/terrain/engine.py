"""The one terrain engine: places points on the DEMs and integrates over all the sheets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..feedback import InputError, Messages, Progress, counted, stage
from ..geodesy import Pair, mean_longitude
from ..grid import Raster
from ..quantities.dummies import is_dummy_height
from ..runtime.accel import use_numba
from .adaptive import numba_driver
from .adaptive.layout import BEND_CELLS, Stations
from .adaptive.method import TILE, Adaptive
from .box import Box, neighbourhoods
from .dem import centred_on
from .ground import Sheet, lay_sheets
from .settings import Model, Voids, Zones
from .zones import Zoned

NUMPY_SECONDS = 2.5e-3  # per point and sheet, roughly
FULL_COVER = 0.9995  # the areas of cut blocks are not more exact than this


class Integrals(NamedTuple):
    """I(ground, level) and I(sea floor, sea level) in metres, and the ring's share with data."""

    ground: np.ndarray
    sea: np.ndarray
    cover: np.ndarray


@dataclass(frozen=True)
class Terrain:
    """The ground around a survey. `cells` arguments hold the points' (u, v) on each raster."""

    rasters: list[Raster]
    sheets: list[Sheet | None]
    model: Model

    @staticmethod
    def around(
        longitude: np.ndarray, latitude: np.ndarray, dems: Sequence[Raster], model: Model
    ) -> tuple[Terrain, list[Pair]]:
        """The terrain for these points, and their cells."""
        if not 1 <= len(dems) <= 2:
            raise InputError("Give one DEM, or a local and a regional one.")
        if len({dem.frame.projection is None for dem in dems}) > 1:
            raise InputError("Only one of the two DEMs has a CRS. Assign one to the other too.")
        centre = mean_longitude(longitude) if np.isfinite(longitude).any() else 0.0
        rasters = [centred_on(dem, centre) for dem in dems]
        cells = [raster.frame.cell_of_lonlat(longitude, latitude) for raster in rasters]
        return Terrain(rasters, lay_sheets(rasters, cells, model), model), cells

    def surface(self, cells: Sequence[Pair], progress: Progress) -> np.ndarray:
        """The ground's height under each point, NaN off the DEMs."""
        height = np.full(len(cells[0][0]), np.nan)
        for sheet, (u, v) in zip(self.sheets, cells):
            if sheet is not None:
                mine = np.isnan(height)
                if sheet.regional is not None and sheet.rectangle is not None:
                    mine &= sheet.rectangle.holds(*cells[1])
                height[mine] = sheet.surface(u[mine], v[mine], progress)
        return height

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


def choose_driver(
    count: int, zones: Zones | None, gridded: bool, messages: Messages, progress: Progress
) -> bool:
    """Whether `count` integrals are taken with numba, which is then ready."""
    if zones is not None:
        messages.note("Computed with NumPy (MAETEC's zones have no numba kernel).")
        return False
    warm_up = numba_driver.warm_up_single_precision if gridded else numba_driver.warm_up
    return use_numba(warm_up, count * NUMPY_SECONDS, messages, progress)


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
        for number, sheet in enumerate(terrain.sheets):
            part = stage(progress, number / len(areas), (number + 1) / len(areas))
            if sheet is not None and areas[number]:
                self.methods[number] = (
                    Adaptive(sheet, terrain.model, areas[number], part)
                    if zones is None
                    else Zoned(sheet, terrain.model, zones, part)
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
        dense, and are summed in single precision.
        """
        rise, size = bend or (np.zeros_like(height), np.ones_like(height))
        total = np.zeros((3, len(height)))
        for done, (number, method) in enumerate(self.methods.items()):
            at = Stations(*cells[number], height, level, rise, BEND_CELLS * size)
            near = _in_reach(method.sheet, at.u, at.v)
            part = stage(progress, done / len(self.methods), (done + 1) / len(self.methods))
            if near.any():
                total[:, near] += method.integrate(at.take(near), fast, gridded, part)
        model = self.terrain.model
        cover = total[2] / (np.pi * (model.radius**2 - model.inner_radius**2))
        return Integrals(total[0], total[1], np.where(cover > FULL_COVER, 1.0, cover.clip(0)))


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


class Gaps(NamedTuple):
    """What the DEMs lacked around a set of points."""

    short: int = 0  # points whose ring is not covered
    least: float = 1.0  # the lowest cover
    voids: bool = False

    @staticmethod
    def of(cover: np.ndarray, terrain: Terrain) -> Gaps:
        return Gaps(int((cover < 1).sum()), float(cover.min(initial=1)), terrain.found_voids)

    def plus(self, other: Gaps) -> Gaps:
        return Gaps(
            self.short + other.short, min(self.least, other.least), self.voids or other.voids
        )

    def tell(self, noun: str, model: Model, messages: Messages) -> None:
        if self.voids:
            how = "interpolated" if model.voids == Voids.INTERPOLATE else "set to sea level"
            messages.note(f"The DEM has voids near the survey: they were {how}.")
        if self.short:
            messages.warn(
                f"The DEM does not reach the radius of {model.radius:,.0f} m around "
                f"{counted(self.short, noun)}: at worst it covers {self.least:.1%} of the ring. "
                "Missing ground counts as nothing. Add a regional DEM, or lower the radius."
            )


def scattered(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The values of the usable rows among all rows, with NaN for the others."""
    result = np.full(len(rows), np.nan)
    result[rows] = values
    return result

"""What is there besides uniform rock and the sea."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...feedback import InputError, Messages, counted
from ...geodesy import Projection
from ...grid import Raster
from ...quantities.catalogue import HEIGHT
from ...quantities.intake import measure
from ...quantities.missing_crs import assumed_projection, degrees_like
from ...quantities.ranges import HEIGHT_RANGE, within
from ...quantities.units import density_in_si
from ..dem import centred_on

FRESH_WATER_DENSITY = 1000.0  # kg/m³
ICE_DENSITY = 917.0
LEVEL_NAMES = ("level", "lake_level", "water_level")

Shape = list[list[np.ndarray]]  # the rings of each part of a feature


@dataclass(frozen=True)
class Outline:
    """A polygon.

    Parameters
    ----------
    rings
        Its outlines and holes, each as rows of x and y. Inside is what an odd number enclose.
    projection
        That of x and y. None: they are the first DEM's own coordinates.
    level
        For a lake, the height of its surface in metres above sea level.
    """

    rings: Sequence[ArrayLike]
    projection: Projection | None = None
    level: float = float("nan")


@dataclass(frozen=True)
class Bodies:
    """Lakes, ice, dry basins and a map of density. Any of them may go together, and with the sea.

    Parameters
    ----------
    lakes
        Each holds fresh water from the DEM up to its level, and no sea.
    bed
        Heights in metres. Where it lies below the DEM, `fill_density` fills the space between.
    fill_density
        In kg/m³; under 30 is read as g/cm³.
    dry_land
        Here ground below sea level has no sea on it.
    density_grid
        The density from sea level up to the ground, or to the bed, in kg/m³ or g/cm³. Where it
        has no data the rock has the density of the settings.
    """

    lakes: Sequence[Outline] = ()
    bed: Raster | None = None
    fill_density: float = ICE_DENSITY
    dry_land: Sequence[Outline] = ()
    density_grid: Raster | None = None

    def __post_init__(self) -> None:
        if not np.all(within([lake.level for lake in self.lakes], HEIGHT_RANGE)):
            raise InputError("A lake has no level. Give each its height above sea level in metres.")

    def in_si(self, messages: Messages) -> Bodies:
        """The same with the fill's density in kg/m³, whichever unit it was given in."""
        if self.bed is None:
            return self
        fill = density_in_si(self.fill_density, messages, "density of the fill")
        return replace(self, fill_density=fill)

    def around(self, longitude: float, dem: Raster) -> Bodies:
        """The same with rasters that have no seam near a survey on this DEM."""
        rasters = {"bed": self.bed, "density_grid": self.density_grid}
        given = {name: raster for name, raster in rasters.items() if raster is not None}
        for name, raster in given.items():
            if (raster.frame.projection is None) != (dem.frame.projection is None):
                raise InputError(
                    f"Either the DEM or the {name.replace('_', ' ')} has no CRS. Assign it one."
                )
        bed, density_grid = (
            raster and centred_on(raster, longitude) for raster in rasters.values()
        )
        return replace(self, bed=bed, density_grid=density_grid)


def lake_levels(cells: Sequence[Any], name: str, messages: Messages) -> np.ndarray:
    """A column of levels in metres. A lake without one would silently be dry, so it is refused."""
    levels = measure(cells, HEIGHT, name, messages) if cells else np.zeros(0)
    if missing := int(np.isnan(levels).sum()):
        raise InputError(
            f'{counted(missing, "lake")} with no level in "{name}". Give each its height above '
            "sea level, or leave it out."
        )
    return levels


def outlines_of(
    shapes: Sequence[Shape],
    levels: np.ndarray | None,
    projection: Projection | None,
    dem: Projection | None,
    name: str,
    messages: Messages,
) -> list[Outline]:
    """The polygons of the layer `name`. `dem` is the DEM's CRS, for a layer that has none."""
    rings = [ring for shape in shapes for part in shape for ring in part]
    if not rings:
        raise InputError(f'"{name}" has no polygons. Check its filter and its selection.')
    if projection is None and dem is not None:
        x, y = np.vstack(rings).T
        degrees = degrees_like(x, y, dem)
        projection = assumed_projection(name, messages, degrees, dem, "the DEM's")
    levels = np.full(len(shapes), np.nan) if levels is None else levels
    return [
        Outline(part, projection, float(level))
        for shape, level in zip(shapes, levels)
        for part in shape
    ]

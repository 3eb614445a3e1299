"""What the inputs lacked, told once for all points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...feedback import Messages, counted
from ...grid import Raster
from ..engine import Integrals, Terrain
from ..lattice import cell_size
from ..masses.faces import Interface
from ..settings import Voids

# One product is within this of itself at another latitude or in another CRS.
_CLEARLY_FINER = 0.8


def check_dems(dems: Sequence[Raster], messages: Messages) -> None:
    """Warn where the local and the regional DEM seem to be swapped."""
    if len(dems) == 2:
        local, regional = (cell_size(dem.frame) for dem in dems)
        if regional < _CLEARLY_FINER * local:
            messages.warn(
                f"The regional DEM is finer than the local one ({regional:,.0f} m against "
                f"{local:,.0f} m), and is used only where that has no data. Swap the two DEMs."
            )


class Gaps(NamedTuple):
    """What the DEMs had and lacked around a set of points."""

    short: int = 0  # points whose ring is not covered
    least: float = 1.0  # the lowest cover
    voids: bool = False
    met: int = 0  # a bit for each Interface that was met

    @staticmethod
    def of(integrals: Integrals, terrain: Terrain) -> Gaps:
        met = {interface for masses in terrain.masses if masses for interface in masses.met.copy()}
        short, least = int((integrals.cover < 1).sum()), float(integrals.cover.min(initial=1))
        return Gaps(short, least, terrain.found_voids, sum(1 << interface for interface in met))

    def plus(self, other: Gaps) -> Gaps:
        least, voids = min(self.least, other.least), self.voids or other.voids
        return Gaps(self.short + other.short, least, voids, self.met | other.met)

    def has(self, interface: Interface) -> bool:
        return bool(self.met >> interface & 1)

    def tell(self, noun: str, terrain: Terrain, messages: Messages, bounded: bool = False) -> None:
        """`bounded`: ground is missing too where a reference DEM has none."""
        model = terrain.model
        if self.voids:
            how = "interpolated" if model.voids == Voids.INTERPOLATE else "set to sea level"
            messages.note(f"The DEM has voids near the survey: they were {how}.")
        if self.short:
            which, remedy = "The DEM", "Add a regional DEM"
            if len(terrain.rasters) == 2:
                remedy = "Choose a wider regional DEM"
            if bounded:
                which, remedy = "The DEM or the reference DEM", "Choose wider ones"
            messages.warn(
                f"{which} does not reach the radius of {model.radius:,.0f} m around "
                f"{counted(self.short, noun)}: at worst it covers {self.least:.1%} of the ring. "
                f"Missing ground counts as nothing. {remedy}, or lower the radius."
            )
        self._tell_of_idle_bodies(terrain, messages)

    def _tell_of_idle_bodies(self, terrain: Terrain, messages: Messages) -> None:
        bodies, present = terrain.bodies, [masses for masses in terrain.masses if masses]
        for name, given, placed in (
            ("lakes (LAKES)", bodies.lakes, [masses.lakes for masses in present]),
            ("dry land (DRY_LAND)", bodies.dry_land, [masses.dry_land for masses in present]),
        ):
            if given and not any(polygons and polygons.in_window for polygons in placed):
                messages.warn(f"No polygon of the {name} lies within the radius. Check their CRS.")
        near_lakes = any(masses.lakes and masses.lakes.in_window for masses in present)
        if near_lakes and not self.has(Interface.LAKE_BED):
            messages.warn(
                "The lakes hold no water: the DEM is nowhere below their level. If it shows their "
                "surface, give their floor as the bed (BED), with a fill density (FILL_DENSITY) "
                "of 1000."
            )
        if bodies.bed is not None and not self.has(Interface.FILL_BED):
            messages.warn(
                "The bed (BED) is nowhere below the DEM within the radius, so nothing is filled. "
                "Check its CRS, and that it holds heights above sea level."
            )
        if bodies.density_grid is not None and not self.has(Interface.MAPPED_TOP):
            messages.warn(
                "The density grid (DENSITY_GRID) has no data within the radius. Check its CRS."
            )

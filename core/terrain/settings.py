"""Settings of the terrain correction and the terrain effect."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from ..constants import CAP_RADIUS, EARTH_RADIUS, ROCK_DENSITY, SEA_DENSITY
from ..feedback import InputError, Messages
from ..quantities.units import density_in_si
from .integrand import Ring

MAX_RADIUS = 500_000.0  # m; beyond this a parabola no longer describes the Earth's curvature


class StationFit(IntEnum):
    """What to do with a land station that is off the DEM's surface."""

    BEND_DEM = 0
    MOVE_STATION = 1
    LEAVE = 2


class Voids(IntEnum):
    INTERPOLATE = 0
    SEA_LEVEL = 1


@dataclass(frozen=True)
class Zones:
    """MAETEC's zones. The fine grid is the DEM's, with each cell split `refinement` times each
    way; a coarse cell is `resampling` fine cells wide. Radii are in metres."""

    zone2_radius: float = 1600.0
    zone3_radius: float = 14000.0
    resampling: int = 8
    refinement: int = 1

    def __post_init__(self) -> None:
        if not 0 <= self.zone2_radius <= self.zone3_radius:
            raise InputError("The radius of zone 3 is less than that of zone 2. Raise it.")
        if min(self.resampling, self.refinement) < 1:
            raise InputError("The resampling and refinement factors must be 1 or more.")


ZONE_PRESETS = {
    "Scenario 1": Zones(1600, 14000, 4),
    "Scenario 2": Zones(800, 10000, 4),
    "Scenario 3": Zones(800, 10000, 8),
    "Scenario 4": Zones(1600, 14000, 8),
    "Regional": Zones(4000, 20000, 8, 8),
}


@dataclass(frozen=True)
class MassModel:
    """The masses that count. A water density of 0 makes ground below sea level dry land."""

    density: float = ROCK_DENSITY
    water_density: float = SEA_DENSITY
    radius: float = CAP_RADIUS
    inner_radius: float = 0.0
    curvature: bool = True
    voids: Voids = Voids.INTERPOLATE

    def __post_init__(self) -> None:
        if not 0 <= self.inner_radius < self.radius:
            raise InputError(
                f"The radius ({self.radius:g} m) must be larger than the inner radius "
                f"({self.inner_radius:g} m), which cannot be negative. Give both in metres."
            )
        if self.radius > MAX_RADIUS:
            raise InputError(
                f"The radius {self.radius:,.0f} m is too large for the model of the Earth's "
                f"curvature. Use at most {MAX_RADIUS:,.0f} m; {CAP_RADIUS:,.0f} m is the standard."
            )

    @property
    def sea(self) -> bool:
        return self.water_density > 0

    @property
    def ring(self) -> Ring:
        drop = 0.5 / EARTH_RADIUS if self.curvature else 0.0
        return Ring(float(self.inner_radius), float(self.radius), drop)

    def densities(self, messages: Messages) -> tuple[float, float]:
        """Those of rock and water in kg/m³, whichever unit they were given in."""
        rock = density_in_si(self.density, messages)
        if rock == 0:
            raise InputError("The rock density is 0. Give it in kg/m³, such as 2670.")
        return rock, density_in_si(self.water_density, messages, "water density")


@dataclass(frozen=True)
class TerrainSettings(MassModel):
    station_fit: StationFit = StationFit.BEND_DEM
    zones: Zones | None = None  # None: the adaptive method
    dem_error: float | None = None  # σ of the DEM's heights, m; None: from the stations' offsets

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dem_error is not None and not 0 <= self.dem_error < float("inf"):
            raise InputError("The DEM's error is negative. Give its standard deviation in metres.")


@dataclass(frozen=True)
class EffectSettings(MassModel):
    smoothing: float = 0.0  # width of the RTM's moving average in metres; 0: from sea level
    station_fit: StationFit = StationFit.LEAVE

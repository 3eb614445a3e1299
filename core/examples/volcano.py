"""A simulated land gravity survey around a volcano, over three buried bodies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..constants import MGAL, ROCK_DENSITY, G
from ..feedback import Progress, silent
from ..geodesy import Projection
from ..grid import Grid
from ..reductions.bouguer import atmospheric_correction, cap_excess, plate
from ..reductions.normal import height_change, normal_gravity
from ..runtime.machine import chunks
from ..terrain.correction import terrain_correction

VOLCANO_CRS = "EPSG:32631"
CENTRE = (500_000.0, 2_400_000.0)
PLAIN = 600.0  # m above sea level
NOISE = 0.02  # mGal


@dataclass(frozen=True)
class Body:
    """An upright body with an elliptical plan; x and y are metres from the summit."""

    name: str
    x: float
    y: float
    across: float  # half the width
    along: float  # half the length
    strike: float
    top: float  # heights above sea level
    bottom: float
    contrast: float  # kg/m³

    def offsets(self, across: np.ndarray, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points of the unit circle's plane, as metres from the summit."""
        sin, cos = np.sin(np.radians(self.strike)), np.cos(np.radians(self.strike))
        u, v = across * self.across, along * self.along
        return self.x + u * cos + v * sin, self.y - u * sin + v * cos

    def outline(self) -> np.ndarray:
        """A closed ring of map coordinates."""
        angle = np.linspace(0, 2 * np.pi, 121)
        return np.column_stack(self.offsets(np.cos(angle), np.sin(angle))) + CENTRE


BODIES = (
    Body("Buried caldera", -4200, 4000, 2200, 2500, 40, 150, -700, -300),
    Body("Intrusion", -3300, -4400, 1500, 2900, 115, 100, -900, 250),
    Body("Graben", 4800, 0, 1400, 6400, 12, 150, -500, -300),
)


@dataclass(frozen=True)
class VolcanoSurvey:
    x: np.ndarray
    y: np.ndarray
    stations: dict[str, np.ndarray]  # station, height, gravity
    anomaly: np.ndarray  # the bodies' pull: what the complete Bouguer anomaly should be
    dem: Grid
    regional_dem: Grid


def _ground(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A gullied cone with a crater and two side vents, on a rolling plain among far hills."""
    r, bearing = np.hypot(x, y), np.arctan2(x, y)
    cone = 1700 * np.exp(-np.hypot(r, 350) / 2700) - 330 * np.exp(-((r / 420) ** 2))
    ribs = np.sin(11 * bearing + 2 * np.sin(3 * bearing) + np.sin(r / 900))
    ribs += 0.5 * np.sin(26 * bearing + 3 * np.cos(5 * bearing) + np.sin(r / 600))
    height = PLAIN + cone + 42 * ribs * (r / 2300) ** 2 * np.exp(2 - 2 * r / 2300)
    for east, north, rise, width in ((2900, -3600, 230, 620), (-5200, -700, 170, 520)):
        height += rise * np.exp(-((x - east) ** 2 + (y - north) ** 2) / width**2)
    generator = np.random.default_rng(3)
    for length in np.geomspace(1500, 90_000, 28):
        angle, phase = generator.uniform(0, 2 * np.pi, 2)
        wave = np.sin(2 * np.pi * (x * np.cos(angle) + y * np.sin(angle)) / length + phase)
        height += wave * 9e-4 * length * (1 - np.exp(-r / length))
    return height


def _dem(cell: float, cells: int, projection: Projection) -> Grid:
    offsets = (np.arange(cells) - cells // 2) * cell
    values = _ground(offsets[None, :], -offsets[:, None]).astype(np.float32)
    half = cells * cell / 2
    return Grid(values, (CENTRE[0] - half, cell, 0.0, CENTRE[1] + half, 0.0, -cell), projection)


def _pull(body: Body, x: np.ndarray, y: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Of vertical line masses of equal area, laid out like the seeds of a sunflower."""
    index = np.arange(3000)
    radius, angle = np.sqrt((index + 0.5) / len(index)), index * np.pi * (3 - np.sqrt(5))
    east, north = body.offsets(radius * np.cos(angle), radius * np.sin(angle))
    pull = np.empty(len(x))
    for part in chunks(len(x), 200):
        across = (x[part, None] - east) ** 2 + (y[part, None] - north) ** 2
        top, bottom = (height[part, None] - level for level in (body.top, body.bottom))
        pull[part] = (1 / np.sqrt(across + top**2) - 1 / np.sqrt(across + bottom**2)).mean(axis=1)
    return G * MGAL * body.contrast * np.pi * body.across * body.along * pull


def volcano_survey(projection: Projection, progress: Progress = silent) -> VolcanoSurvey:
    """`projection` is that of `VOLCANO_CRS`. The regional DEM reaches the standard radius."""
    generator = np.random.default_rng(1)
    dem, regional = _dem(40.0, 701, projection), _dem(600.0, 621, projection)
    lattice = np.reshape(np.meshgrid(*[np.arange(-8500.0, 8501.0, 500.0)] * 2), (2, -1))
    x, y = np.round(lattice + generator.uniform(-150, 150, lattice.shape))
    height = np.round(_ground(x, y), 2)
    longitude, latitude = projection.to_lonlat(x + CENTRE[0], y + CENTRE[1])
    tc = terrain_correction(longitude, latitude, height, [dem, regional], progress=progress).tc
    anomaly = np.sum([_pull(body, x, y, height) for body in BODIES], axis=0)
    gravity = (
        normal_gravity(latitude)
        + height_change(latitude, height)
        - atmospheric_correction(height)
        + (plate(height, ROCK_DENSITY) + cap_excess(height, ROCK_DENSITY) - tc)
        + anomaly
        + generator.normal(0, NOISE, len(x))
    )
    names = np.array([f"V{number:04d}" for number in range(1, len(x) + 1)])
    stations = {"station": names, "height": height, "gravity": np.round(gravity, 3)}
    return VolcanoSurvey(x + CENTRE[0], y + CENTRE[1], stations, anomaly, dem, regional)

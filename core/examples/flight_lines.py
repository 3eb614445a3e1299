"""A simulated aeromagnetic survey over dykes and a block, with the faults of a raw one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates

from ..feedback import Progress, silent, stage
from ..forward.prisms import Prism, PrismSettings, outline, prism_grid
from ..geodesy import Projection
from ..grid import Frame, Grid
from ..magnetics.igrf import main_field

SURVEY_CRS = "EPSG:32630"
CENTRE = (500_000.0, 4_400_000.0)
START = np.datetime64("2024-05-14T08:00:00", "ms")
LEVEL = 100.0  # m above the ground, which is flat and at sea level
_BODIES = {  # east, north, width, length, top, bottom, A/m, strike
    "Long dyke": (-900, 900, 30, 6000, 60, 2000, 2.0, 50),
    "Reversed dyke": (-2100, -2500, 30, 2600, 90, 2000, -1.8, 135),
    "Short dyke": (2700, 1800, 30, 2800, 70, 2000, 1.6, 150),
    "Block": (1900, -1700, 2000, 2200, 150, 2500, 0.5, 20),
}
_SPEED = 60.0  # m/s
_TURN = 90.0  # s
_HEIGHT_STEP = 40.0  # m between the levels on which the anomaly is computed


@dataclass(frozen=True)
class FlightSimulation:
    """Metres, degrees and nT. With no `inclination`, the field's direction is the IGRF's."""

    direction: float = 0.0
    spacing: float = 200.0
    tie_spacing: float = 1800.0
    step: float = 25.0
    size: float = 8000.0
    inclination: float | None = None
    declination: float = 0.0
    noise: float = 0.3
    bias: float = 3.0  # of each line, and as much again with its heading
    drift: float = 1.0  # that the base station does not see
    height_error: float = 12.0
    spikes: int = 8
    seed: int = 1


@dataclass(frozen=True)
class FlightSurvey:
    x: np.ndarray
    y: np.ndarray
    readings: dict[str, np.ndarray]
    anomaly: np.ndarray  # the truth at each reading
    diurnal: np.ndarray
    base_xy: tuple[np.ndarray, np.ndarray]
    base: dict[str, np.ndarray]
    truth: Grid  # the anomaly at `LEVEL`
    bodies: dict[str, Prism]
    outlines: list[np.ndarray]


def flight_survey(
    projection: Projection,
    simulation: FlightSimulation = FlightSimulation(),
    progress: Progress = silent,
) -> FlightSurvey:
    """`projection` is that of `SURVEY_CRS`, or any in metres that holds `CENTRE`."""
    s, generator = simulation, np.random.default_rng(simulation.seed)
    lines = _lines(s, generator)
    xy, counts = np.concatenate(lines), [len(line) for line in lines]
    x, y, line = xy.real + CENTRE[0], xy.imag + CENTRE[1], np.repeat(range(len(lines)), counts)
    seconds = np.arange(len(x)) * s.step / _SPEED + line * _TURN
    time = START + np.round(seconds * 1000).astype("timedelta64[ms]")

    def wander(length: float) -> np.ndarray:
        return np.concatenate([_wander(generator, count, length / s.step) for count in counts])

    height = np.round(LEVEL + s.height_error * wander(1000.0), 1)
    field = main_field(*projection.to_lonlat(x, y), height, time, stage(progress, 0, 0.2))
    angles = s.inclination, s.declination
    if s.inclination is None:
        angles = float(field.inclination.mean()), float(field.declination.mean())
    bodies = {
        n: Prism(e + CENTRE[0], north + CENTRE[1], *rest)
        for n, (e, north, *rest) in _BODIES.items()
    }
    truth, anomaly = _anomaly(list(bodies.values()), angles, x, y, height, stage(progress, 0.2, 1))

    base_seconds = np.arange(-600, seconds[-1] + 600, 10.0)
    variation = 15 * np.sin(base_seconds / 5000) + 3 * _wander(generator, len(base_seconds), 12)
    diurnal = np.interp(seconds, base_seconds, variation)
    bias = s.bias * (generator.normal(size=len(lines)) + np.arange(len(lines)) % 2)
    error = bias[line] + s.drift * wander(2000.0) + generator.normal(0, s.noise, len(x))
    error[generator.choice(len(x), s.spikes, replace=False)] += generator.choice(
        [-300, 80, 900], s.spikes
    )
    mag = np.round(field.total + anomaly + diurnal + error, 2)
    base = {
        "time": START + (base_seconds * 1000).astype("timedelta64[ms]"),
        "mag": np.round(
            field.total.mean() + variation + generator.normal(0, 0.05, len(variation)), 2
        ),
    }
    base_x, base_y = np.add(CENTRE, -0.55 * s.size)[:, None] + np.zeros(len(variation))
    readings = {"line": 1000 + 10 * line, "time": time, "height": height, "mag": mag}
    rings = [outline(prism, truth.frame) for prism in bodies.values()]
    return FlightSurvey(
        x, y, readings, anomaly, diurnal, (base_x, base_y), base, truth, bodies, rings
    )


def _wander(generator: np.random.Generator, count: int, width: float) -> np.ndarray:
    """Noise of unit variance that is smooth over `width` samples."""
    margin = int(3 * width) + 1
    noise = gaussian_filter1d(generator.normal(size=count + 2 * margin), width)[margin:-margin]
    return noise * np.sqrt(2 * np.sqrt(np.pi) * width)


def _lines(s: FlightSimulation, generator: np.random.Generator) -> list[np.ndarray]:
    """The traverses and then the ties, flown to and fro over a square, as east + i north."""
    lines: list[np.ndarray] = []
    along = np.arange(-0.75 * s.size, 0.75 * s.size, s.step)
    for turn, spacing in ((0, s.spacing), (90, s.tie_spacing)):
        heading = 1j * np.exp(-1j * np.radians(s.direction + turn))
        reach = int(0.75 * s.size / spacing)
        for across in spacing * np.arange(-reach, reach + 1) + s.spacing / 3:
            aside = across + s.spacing / 25 * _wander(generator, len(along), 500 / s.step)
            line = (along + 1j * aside) * heading
            inside = np.flatnonzero(np.maximum(np.abs(line.real), np.abs(line.imag)) < s.size / 2)
            if len(inside) * s.step > s.size / 8:
                lines.append(line[inside][:: -1 if len(lines) % 2 else 1])
    return lines


def _anomaly(
    prisms: list[Prism],
    angles: tuple[float | None, float],
    x: np.ndarray,
    y: np.ndarray,
    height: np.ndarray,
    progress: Progress,
) -> tuple[Grid, np.ndarray]:
    """On the level, and at the readings by a parabola through three levels."""
    cell, left, top = 50.0, x.min() // 50 * 50 - 200, y.max() // 50 * 50 + 250
    shape = int((top - y.min()) / cell) + 5, int((x.max() - left) / cell) + 5
    frame = Frame(shape, (left, cell, 0.0, top, 0.0, -cell))
    grids = []
    for step in (-1, 0, 1):
        progress((step + 1) / 3)
        settings = PrismSettings(
            True, angles[0] or 0.0, angles[1], height=LEVEL + step * _HEIGHT_STEP
        )
        grids.append(prism_grid(prisms, frame, settings))
    low, middle, high = (
        map_coordinates(g.values, frame.cell(x, y)[::-1], mode="nearest") for g in grids
    )
    up = (height - LEVEL) / _HEIGHT_STEP
    return grids[1], middle + up * (high - low) / 2 + up**2 * (high - 2 * middle + low) / 2

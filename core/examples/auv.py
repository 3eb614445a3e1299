"""A simulated AUV gravity survey over two seamounts, with the ship data above it.

The vehicle moves in Earth-centred, Earth-fixed coordinates, and its accelerations are differences
of those positions. Nothing here uses the local-level equations of the filter that it checks.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..constants import MGAL, ROCK_DENSITY, SEA_DENSITY, G
from ..geodesy import Degrees, displaced, geocentric, local_offsets, wrap_longitude
from ..grid import Grid
from ..reductions.normal import GRS80, height_change, normal_gravity
from ..runtime.machine import chunks

Table = dict[str, np.ndarray]
Curve = Callable[[np.ndarray], np.ndarray]

SEABED = 2500.0  # m, the depth of the plain
SEAMOUNTS = ((500.0, 300.0, 450.0, 900.0), (-3500.0, 2500.0, 350.0, 1200.0))  # x, y, height, width
BODIES = ((-4000.0, -3000.0, 8000.0, 1.5e14), (6000.0, 2000.0, 9000.0, -1.2e14))  # x, y, depth, kg
TURN_SECONDS = 240.0
START = np.datetime64("2025-06-02T08:00:00", "ms")


@dataclass(frozen=True)
class AuvSimulation:
    """Each heading is one dive on a day of its own: a profile, a turn, and the way back."""

    longitude: float = -28.0
    latitude: float = 37.0
    headings: tuple[float, ...] = (70.0, 160.0)
    length: float = 4000.0  # m, of a profile
    depth: float = 1700.0
    undulation: float = 0.0  # m by which the depth rises and falls along a profile
    speed: float = 1.5
    rate: float = 1.0  # Hz
    jitter: float = 0.0  # how far times stray from even, as a share of the interval
    record_turns: bool = False  # if so, the records of a turn have profile 0
    triads: int = 2
    lever_arm: tuple[float, float, float] = (0.0, 0.0, 0.0)  # forward, right, down
    roughness: float = 1.0  # scales the vehicle's swaying
    vibration: float = 0.0  # m/s², at just over 1 Hz
    gradient: float = 66.934  # mGal/°C
    calibration_temperature: float = 23.8
    accelerometer_noise: float = 10.0  # mGal
    position_noise: float = 0.05
    depth_noise: float = 0.02
    attitude_noise: float = 0.005  # degrees; four times as much in heading
    temperature_noise: float = 0.002
    seed: int = 1


@dataclass(frozen=True)
class AuvSurvey:
    """Columns by name. Positions are `lon` and `lat` in WGS 84."""

    track: Table  # profile, time, lon, lat, depth, heading, pitch, roll, ax1 ... az2, temperature
    ship: Table  # line, lon, lat, free_air
    bathymetry: Grid  # heights in metres, negative under the sea
    truth: Table  # gravity, free_air, g_north and g_east at each row of the track


def auv_survey(settings: AuvSimulation = AuvSimulation()) -> AuvSurvey:
    """The whole survey. The same settings give the same numbers."""
    track, truth = auv_track(settings)
    return AuvSurvey(track, _ship(settings), _bathymetry(settings), truth)


def auv_track(settings: AuvSimulation) -> tuple[Table, Table]:
    """The raw records and the truth alone."""
    rng = np.random.default_rng(settings.seed)
    dives = [_dive(settings, day, rng) for day in range(len(settings.headings))]
    track, truth = (
        {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        for tables in zip(*dives)
    )
    return track, truth


def _relief(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    hills = [
        height * np.exp(-((east - x) ** 2 + (north - y) ** 2) / (2 * width**2))
        for x, y, height, width in SEAMOUNTS
    ]
    return np.sum(hills, axis=0)


def _anomaly(east: np.ndarray, north: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """The pull north, east and down, in mGal, of the seamounts and the buried bodies."""
    cell = 250.0
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(-9000.0, 9000.0, cell) + 0.37] * 2))
    height = _relief(x, y)
    x, y, height = x[height > 0.3], y[height > 0.3], height[height > 0.3]
    pull = np.zeros((len(east), 3))
    for part in chunks(len(east), 100):  # one vertical line mass under each cell
        dx, dy = x - east[part, None], y - north[part, None]
        bottom = SEABED - depth[part, None]
        top, across = bottom - height, dx * dx + dy * dy
        near, far = 1 / np.sqrt(across + top**2), 1 / np.sqrt(across + bottom**2)
        sideways = (bottom * far - top * near) / across
        pull[part] = np.column_stack(
            [(sideways * dy).sum(1), (sideways * dx).sum(1), (near - far).sum(1)]
        )
    pull *= (ROCK_DENSITY - SEA_DENSITY) * cell**2
    for body_east, body_north, body_depth, mass in BODIES:
        offset = np.column_stack([body_north - north, body_east - east, body_depth - depth])
        pull += mass * offset / np.linalg.norm(offset, axis=1, keepdims=True) ** 3
    return G * MGAL * pull


def _ship(settings: AuvSimulation) -> Table:
    """Seventeen lines one way and five ties, with 0.3 mGal of noise."""
    along = np.arange(-10000.0, 10001.0, 400.0)
    lines = [(along, np.full_like(along, y)) for y in np.linspace(-9600, 9600, 17)]
    lines += [(np.full_like(along, x), along) for x in np.linspace(-8100, 8300, 5)]
    east, north = np.concatenate(lines, axis=1)
    lon, lat = displaced(settings.longitude, settings.latitude, east, north)
    noise = np.random.default_rng([settings.seed, 1]).normal(0, 0.3, len(east))
    return {
        "line": np.repeat(np.arange(1, len(lines) + 1), len(along)),
        "lon": wrap_longitude(lon),
        "lat": lat,
        "free_air": _anomaly(east, north, np.zeros_like(east))[:, 2] + noise,
    }


def _bathymetry(settings: AuvSimulation) -> Grid:
    cells, height = 241, 0.002
    width = height / float(np.cos(np.radians(settings.latitude)))
    west, top = settings.longitude - width * cells / 2, settings.latitude + height * cells / 2
    grid = Grid(np.empty((cells, cells)), (west, width, 0.0, top, 0.0, -height), Degrees())
    lon, lat = grid.frame.xy(*np.meshgrid(np.arange(cells), np.arange(cells)))
    relief = _relief(*local_offsets(lon, lat, settings.longitude, settings.latitude))
    return grid.with_values((relief - SEABED).astype(np.float32))


def _swaying(rng: np.random.Generator, *bands: tuple[float, float]) -> Curve:
    """A sum of sines: three for each band, which is an amplitude and a period in seconds."""
    amplitude, period = np.repeat(bands, 3, axis=0).T
    frequency = 2 * np.pi / (period * rng.uniform(0.75, 1.3, len(period)))
    phase = rng.uniform(0, 2 * np.pi, len(period))
    return lambda time: np.sin(time[:, None] * frequency + phase) @ (amplitude / np.sqrt(3))


def _route(settings: AuvSimulation, heading: float) -> tuple[Curve, Curve]:
    """The course in radians, and east, north and depth, as functions of time."""
    from scipy.interpolate import make_interp_spline
    from scipy.optimize import brentq

    leg = settings.length / settings.speed

    def turned(time: np.ndarray, swing: float) -> np.ndarray:
        share = np.clip((time - leg) / TURN_SECONDS, 0, 1)
        angle = 2 * np.pi * share
        return (angle - np.sin(angle)) / 2 + swing * np.sin(angle / 2) ** 2

    turn = leg + np.linspace(0, TURN_SECONDS, 400)
    swing = brentq(lambda s: np.sin(turned(turn, s)).sum(), 0, 2.5)  # back onto the same line

    def course(time: np.ndarray) -> np.ndarray:
        return np.radians(heading) + turned(time, swing)

    knots = np.arange(-20.0, 2 * leg + TURN_SECONDS + 20, 2.0)
    velocity = settings.speed * np.column_stack([np.sin(course(knots)), np.cos(course(knots))])
    travelled = make_interp_spline(knots, velocity, k=5).antiderivative()
    origin = travelled(leg / 2)

    def place(time: np.ndarray) -> np.ndarray:
        east, north = (travelled(time) - origin).T
        wave = np.sin((east + 0.6 * north) / 200.0)
        return np.array([east, north, settings.depth + settings.undulation * wave])

    return course, place


def _level_axes(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Matrices whose columns are north, east and down in Earth-fixed coordinates."""
    lam, phi = np.radians(lon), np.radians(lat)
    down = -np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    east = np.column_stack([-np.sin(lam), np.cos(lam), np.zeros_like(lam)])
    return np.stack([np.cross(east, down), east, down], axis=-1)


def _dive(settings: AuvSimulation, day: int, rng: np.random.Generator) -> tuple[Table, Table]:
    from scipy.interpolate import CubicSpline
    from scipy.spatial.transform import Rotation

    s = settings
    leg = s.length / s.speed
    duration = 2 * leg + TURN_SECONDS
    ticks = np.arange(int(duration * s.rate))
    milliseconds = np.round(1000 * (ticks + s.jitter * rng.uniform(-1, 1, len(ticks))) / s.rate)
    time = milliseconds / 1000
    profile = np.where(time < leg, 2 * day + 1, np.where(time < leg + TURN_SECONDS, 0, 2 * day + 2))
    kept = (profile > 0) | s.record_turns
    milliseconds, time, profile = milliseconds[kept], time[kept], profile[kept]

    course, place = _route(s, s.headings[day])
    drifts = [_swaying(rng, (0.8, 110), (0.08, 17)) for _ in range(2)]
    drifts.append(_swaying(rng, (0.4, 130), (0.15, 30), (0.06, 10)))
    tilts = [
        _swaying(rng, (1.5, 90), (0.3, 24)),
        _swaying(rng, (1.2, 36), (0.3, 12)),
        _swaying(rng, (0.9, 17), (0.3, 9)),
    ]

    def state(at: np.ndarray) -> tuple[np.ndarray, ...]:
        """Longitude, latitude, depth, attitude, body axes and the sensor's position."""
        east, north, depth = place(at) + s.roughness * np.array([drift(at) for drift in drifts])
        lon, lat = displaced(s.longitude, s.latitude, east, north)
        angles = s.roughness * np.column_stack([tilt(at) for tilt in tilts]) + (0.0, 0.7, 0.0)
        angles[:, 0] += np.degrees(course(at))
        axes = _level_axes(lon, lat) @ Rotation.from_euler("ZYX", angles, degrees=True).as_matrix()
        return lon, lat, depth, angles, axes, geocentric(lon, lat, -depth) + axes @ s.lever_arm

    lon, lat, depth, angles, axes, here = state(time)
    step = 0.2
    back2, back, on, on2 = (state(time + k * step)[-1] - here for k in (-2, -1, 1, 2))
    velocity = (8 * (on - back) - (on2 - back2)) / (12 * step)
    acceleration = (16 * (on + back) - (on2 + back2)) / (12 * step**2)

    def normal(below: np.ndarray) -> np.ndarray:
        water = 4 * np.pi * G * SEA_DENSITY * MGAL * below
        return normal_gravity(lat) + height_change(lat, -below) - water

    nodes = np.linspace(-1, duration + 1, int(duration * s.speed / 50) + 4)
    anomaly = CubicSpline(nodes, _anomaly(*place(nodes)))(time)
    level = _level_axes(lon, lat)
    sensor_depth = depth + np.sum(level[:, :, 2] * (axes @ s.lever_arm), axis=1)
    gravity = (anomaly + np.outer(normal(sensor_depth), (0, 0, 1))) / MGAL
    shaking = np.outer(s.vibration * np.sin(2 * np.pi * 1.0013 * time), (0.3, 0.3, 1))
    force = acceleration + 2 * np.cross((0, 0, GRS80.angular_velocity), velocity)
    force += np.einsum("nij,nj->ni", level, shaking - gravity)
    force = np.einsum("nji,nj->ni", axes, force)

    temperature = 14.6 + 0.5 * (day % 4) - 0.6 * np.exp(-time / 2000)
    force[:, 2] -= s.gradient * (temperature - s.calibration_temperature) / MGAL

    def noise(size: float) -> np.ndarray:
        return rng.normal(0, size, len(time))

    lon, lat = displaced(lon, lat, noise(s.position_noise), noise(s.position_noise))
    track = {
        "profile": profile,
        "time": START + (milliseconds + day * 86_400_000).astype("timedelta64[ms]"),
        "lon": wrap_longitude(lon),
        "lat": lat,
        "depth": depth + noise(s.depth_noise),
        "heading": (angles[:, 0] + noise(4 * s.attitude_noise)) % 360,
        "pitch": angles[:, 1] + noise(s.attitude_noise),
        "roll": angles[:, 2] + noise(s.attitude_noise),
    }
    for triad in range(1, s.triads + 1):
        for axis, reading in zip("xyz", force.T):
            track[f"a{axis}{triad}"] = reading + noise(s.accelerometer_noise / MGAL)
    track["temperature"] = temperature + noise(s.temperature_noise)
    north, east, down = anomaly.T
    return track, {
        "gravity": normal(depth) + down,
        "free_air": down,
        "g_north": north,
        "g_east": east,
    }

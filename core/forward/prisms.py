"""The gravity and the total-field anomaly of upright, rotated rectangular prisms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass

import numpy as np

from ..constants import MGAL, G
from ..feedback import InputError, Progress, silent
from ..filters.geometry import directions, map_axes, map_north
from ..geodesy import Projection, is_true_scale
from ..grid import Frame, Grid, row_strips
from ..runtime.machine import require_memory, threaded

NANOTESLA = 100.0  # μ0 / 4π, in nT per A/m
MAXIMUM_CELLS = 10**9


@dataclass(frozen=True)
class Prism:
    """`x` and `y` are the centre in map coordinates; sizes and depths are metres.

    The length runs along `strike`, in degrees clockwise from the map's y axis. `contrast` is a
    density in kg/m³ or a magnetisation in A/m.
    """

    x: float
    y: float
    width: float
    length: float
    top: float
    bottom: float
    contrast: float
    strike: float = 0.0


@dataclass(frozen=True)
class PrismSettings:
    """Angles are degrees: inclination down, declination east of true north."""

    magnetic: bool = False
    inclination: float = 90.0
    declination: float = 0.0
    magnetisation_inclination: float | None = None  # None: along the field
    magnetisation_declination: float | None = None
    height: float = 0.0  # m of the grid above the level that depths count from
    noise: float = 0.0  # standard deviation, in per cent of the peak
    seed: int = 0


def check_prism(prism: Prism, name: str, height: float = 0.0) -> None:
    if not np.isfinite(astuple(prism)).all():
        raise InputError(f"{name} has a value that is missing or no number. Fill it in.")
    if min(prism.width, prism.length) <= 0:
        raise InputError(f"{name} has no width or no length. Give both in metres, above 0.")
    if prism.bottom <= prism.top:
        raise InputError(
            f"{name} has its bottom ({prism.bottom:g} m) at or above its top ({prism.top:g} m). "
            "Give both as depths, positive down."
        )
    if prism.top + height < 0:
        raise InputError(
            f"{name} reaches above the grid. Give its top as a depth, positive down, or raise "
            "the grid's height."
        )


def metres_per_unit(frame: Frame) -> np.ndarray:
    """The matrix from map offsets to metres along the map's axes.

    A map within 1% of ground metres, such as UTM, is taken as it is: a model drawn on it then
    has round coordinates.
    """
    t = frame.transform
    scale = map_axes(frame) @ frame.ground_steps() @ np.linalg.inv([t[1:3], t[4:6]])
    return np.eye(2) if is_true_scale(scale, np.eye(2)) else scale


def outline(prism: Prism, frame: Frame) -> np.ndarray:
    """The closed ring of a prism's five corners, in map coordinates."""
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) / 2
    metres = corners * (prism.width, prism.length) @ _own_axes(prism)
    return metres @ np.linalg.inv(metres_per_unit(frame)).T + (prism.x, prism.y)


def model_frame(
    prisms: Sequence[Prism],
    projection: Projection | None = None,
    cell_size: float | None = None,
    extent: Sequence[float] | None = None,
) -> Frame:
    """A north-up frame over `extent` (west, south, east, north), or around the prisms."""
    x, y = np.mean([(prism.x, prism.y) for prism in prisms], axis=0)
    probe = Frame((1, 1), (x, 1e-3, 0.0, y, 0.0, -1e-3), projection)
    metres = np.abs(np.diag(metres_per_unit(probe)))
    if extent is None:
        corners = np.vstack([outline(prism, probe) for prism in prisms])
        low, high = corners.min(axis=0), corners.max(axis=0)
        margin = max(((high - low) * metres).max() / 2, 5 * max(prism.top for prism in prisms))
        low, high = low - margin / metres, high + margin / metres
    else:
        low, high = np.array(extent[:2], float), np.array(extent[2:], float)
    if cell_size is None:
        cell_size = float(f"{((high - low) * metres).max() / 300:.1g}")
    if not cell_size > 0 or not (high > low).all():
        raise InputError("The model's cell size and extent must be above 0. Leave them blank.")
    step = cell_size / metres
    counts = np.maximum(np.ceil((high - low) / step - 1e-6), 1)
    if counts.prod() > MAXIMUM_CELLS:
        raise InputError(
            f"Cells of {cell_size:g} m make a grid of {counts.prod():.1e} cells, which is too "
            "large. Choose larger cells or a smaller extent."
        )
    transform = (float(low[0]), float(step[0]), 0.0, float(high[1]), 0.0, -float(step[1]))
    return Frame((int(counts[1]), int(counts[0])), transform, projection)


def prism_grid(
    prisms: Sequence[Prism],
    frame: Frame,
    settings: PrismSettings = PrismSettings(),
    progress: Progress = silent,
) -> Grid:
    """The anomaly of upright rectangular prisms, at the cell centres of a frame.

    Parameters
    ----------
    prisms
        In metres, with contrasts in kg/m³ or A/m.
    frame
        Where to compute; see `model_frame`.
    settings
        The kind of field, its direction, the grid's height and its noise.

    Returns
    -------
    Grid
        The downward pull in mGal, or the total-field anomaly in nT.

    Notes
    -----
    The pull is Gρ Σ ±[z atan(xy / zr) − x ln(y + r) − y ln(x + r)] over the eight corners. The
    magnetic field is from the second derivatives of the same potential (Blakely 1995).
    """
    for number, prism in enumerate(prisms, 1):
        check_prism(prism, f"Prism {number}", settings.height)
    height, width = frame.shape
    require_memory(
        24.0 * height * width, f"A grid of {width:,} × {height:,} cells", "Choose larger cells."
    )
    scale = metres_per_unit(frame)
    field, moment = directions(
        (settings.inclination, settings.declination),
        (settings.magnetisation_inclination, settings.magnetisation_declination),
        map_north(frame),
    )

    def effect(task: tuple[slice, Prism]) -> np.ndarray:
        rows, prism = task
        x, y = frame.xy(np.arange(width), np.arange(rows.start, rows.stop)[:, None])
        turn = np.eye(3)
        turn[:2, :2] = _own_axes(prism)
        across, along = np.tensordot(turn[:2, :2] @ scale, [x - prism.x, y - prism.y], 1)
        corners = _corners(prism, across, along, settings.height)
        if settings.magnetic:
            pairs = np.outer(turn @ field, turn @ moment) * NANOTESLA * prism.contrast
            return np.sum([sign * _magnetic(*corner, pairs) for sign, corner in corners], axis=0)
        pull = np.sum([sign * _gravity(*corner) for sign, corner in corners], axis=0)
        return G * MGAL * prism.contrast * pull

    values = np.zeros(frame.shape)
    tasks = [(rows, prism) for rows in row_strips(frame.shape, 1 << 15) for prism in prisms]
    for index, part in enumerate(threaded(effect, tasks, progress)):
        values[tasks[index][0]] += part
    if settings.noise:
        deviation = settings.noise / 100 * np.abs(values).max()
        values += np.random.default_rng(settings.seed).normal(0, deviation, values.shape)
    return Grid(values, frame.transform, frame.projection)


def _own_axes(prism: Prism) -> np.ndarray:
    """Rows: the unit vectors across and along the strike."""
    sin, cos = np.sin(np.radians(prism.strike)), np.cos(np.radians(prism.strike))
    return np.array([[cos, -sin], [sin, cos]])


def _corners(
    prism: Prism, across: np.ndarray, along: np.ndarray, height: float
) -> Iterator[tuple[int, tuple[np.ndarray, np.ndarray, float]]]:
    """Each corner as seen from the cells, z down, with its sign in the triple integral."""
    # The magnetic field is infinite on the edge of an outcrop, so the top is never quite at 0.
    top = max(prism.top + height, 1e-6 * min(prism.width, prism.length, prism.bottom - prism.top))
    for i in (-1, 1):
        for j in (-1, 1):
            for k, z in ((-1, top), (1, prism.bottom + height)):
                yield i * j * k, (i * prism.width / 2 - across, j * prism.length / 2 - along, z)


def _log_of_sum(u: np.ndarray, other: np.ndarray, z: float) -> np.ndarray:
    """ln(u + r) without its term that is the same at both ends of u: no cancelling for u < 0."""
    return np.arcsinh(u / np.sqrt(other * other + z * z))


def _gravity(x: np.ndarray, y: np.ndarray, z: float) -> np.ndarray:
    r = np.sqrt(x * x + y * y + z * z)
    return z * np.arctan2(x * y, z * r) - x * _log_of_sum(y, x, z) - y * _log_of_sum(x, y, z)


def _magnetic(x: np.ndarray, y: np.ndarray, z: float, pairs: np.ndarray) -> np.ndarray:
    """The second derivatives of the volume potential, weighted by field times magnetisation."""
    r = np.sqrt(x * x + y * y + z * z)
    zz = -np.arctan2(x * y, z * r)
    xx = np.arctan2(x * y, x * x + z * z + z * r)  # the form that is continuous across x = 0
    return (
        pairs[0, 0] * xx
        - pairs[1, 1] * (xx + zz)
        + pairs[2, 2] * zz
        + (pairs[0, 1] + pairs[1, 0]) * np.log(z + r)
        + (pairs[0, 2] + pairs[2, 0]) * _log_of_sum(y, x, z)
        + (pairs[1, 2] + pairs[2, 1]) * _log_of_sum(x, y, z)
    )

"""Reduction to the pole, stabilised at low inclinations, and reduction to the equator."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import InputError, Messages, Progress, silent, stage
from ..geodesy import Pair
from ..grid import Frame, Grid
from ..magnetics.igrf import main_field
from .artefacts import check_resampling
from .geometry import Ground, Transfer, Waves, directions, map_north
from .spectrum import Result, Spectrum, prepare

EXACT_GAIN = 4.0  # the exact operator's gain at 30° of inclination: up to here it is used as it is
MAXIMUM_GAIN = 25.0
STRIKE_MARGIN = 10.0  # the power that geology may have along one strike, over its mean
FADE = 0.2  # of the wavenumbers, the highest: waves under 2.5 cells are as much alias as signal
NODE_TURN = 5.0  # degrees of field direction between blended reductions: an error under 1%
MOST_NODES = 9  # each way


@dataclass(frozen=True)
class PoleSettings:
    """Degrees: inclinations down, declinations east of true north.

    With a `date` the field's direction is the IGRF's, place by place, and not the two angles.
    """

    inclination: float = 90.0
    declination: float = 0.0
    magnetisation_inclination: float | None = None  # None: along the field
    magnetisation_declination: float | None = None
    maximum_gain: float = MAXIMUM_GAIN
    date: str | None = None  # of the survey, such as "1990-06-30"
    equator: bool = False  # reduce to the equator instead


def _phase(waves: Waves, unit: np.ndarray) -> np.ndarray:
    """What a direction of field or magnetisation does to each wave, compared with the vertical."""
    east, north, down = unit.tolist()
    along = (east * waves.east + north * waves.north) / np.maximum(waves.radial, 1e-30)
    return down + 1j * along


def reduce_to_pole(grid: Grid, settings: PoleSettings, progress: Progress = silent) -> Result:
    """The total-field anomaly as it would be with field and magnetisation straight down.

    Parameters
    ----------
    grid
        A total-field anomaly, in any unit.
    settings
        The directions of field and magnetisation, or the survey's date.

    Returns
    -------
    Result
        In the grid's unit. A constant level and a regional slope have no reduced form, and are
        kept as they are.

    Notes
    -----
    The spectrum is divided by Θ(field) Θ(magnetisation), where a unit vector u has
    Θ = u_down + i (u_east k_east + u_north k_north) / |k| (Blakely 1995). For the equator
    it is then multiplied by Θ² of the horizontal direction along the declination.
    """
    remanence = settings.magnetisation_inclination, settings.magnetisation_declination
    angles = directions((settings.inclination, settings.declination), remanence)
    if not settings.maximum_gain >= EXACT_GAIN:
        raise InputError(f"The largest gain is too small. Give at least {EXACT_GAIN:g}.")
    messages = Messages()
    surface, noise = prepare(grid, messages, stage(progress, 0, 0.3))
    check_resampling(grid.values, noise, messages)
    height, width = grid.values.shape
    rows, columns = np.zeros(1), np.zeros(1)
    if settings.date:
        rows, columns = _nodes(surface.ground, settings.date, messages)
    spectrum = Spectrum(surface, stage(progress, 0.3, 0.6))
    _describe_north(grid, messages, bool(settings.date))
    reduced = np.zeros_like(surface.residual)
    nodes = [(row, column) for row in rows for column in columns]
    for number, (row, column) in enumerate(nodes):
        field, moment = angles
        if settings.date:
            field = _field_at(surface.ground, column, row, settings.date)
            moment = field if remanence == (None, None) else moment
        if settings.equator:
            transfer = _to_equator(field, moment, settings.maximum_gain)
        else:
            transfer = _to_pole(field, moment, spectrum, noise.deviation, settings, messages)
        share = stage(stage(progress, 0.6, 1), number / len(nodes), (number + 1) / len(nodes))
        part = spectrum.filtered(_without_ringing(transfer), share)
        if len(nodes) > 1:
            part *= np.interp(np.arange(height), rows, rows == row)[:, None]
            part *= np.interp(np.arange(width), columns, columns == column)
        reduced += part
    return Result(surface.restored(reduced), messages)


def _without_ringing(transfer: Transfer) -> Transfer:
    """Faded to 1 at two cells a wave, where the phase would jump and chequer calm ground."""

    def fade(angles: np.ndarray) -> np.ndarray:
        return np.sin(np.pi / 2 * np.minimum((1 - np.abs(angles) / np.pi) / FADE, 1)) ** 2

    return lambda waves: 1 + (transfer(waves) - 1) * (fade(waves.across) * fade(waves.down))


def field_angles(frame: Frame, date: str) -> tuple[float, float]:
    """The IGRF's direction in the middle of a grid.

    Parameters
    ----------
    frame
        Of the grid, with a projection.
    date
        Such as "1990-06-30", or a year.

    Returns
    -------
    tuple[float, float]
        The inclination and the declination, in degrees.
    """
    if frame.projection is None:
        raise InputError(
            "The grid has no CRS, so the date does not tell the field's direction. Assign the "
            "layer's CRS, or give the inclination and the declination."
        )
    field = main_field(*frame.lonlat(*frame.centre), 0.0, date)
    return float(field.inclination), float(field.declination)


def _field_at(ground: Ground, column: float, row: float, date: str) -> np.ndarray:
    """The unit vector of the IGRF at a cell, with the plane's east and north."""
    field = main_field(*ground.frame.lonlat(column, row), 0.0, date)
    level = ground.turn(ground.frame.ground_steps(column, row)) @ [field.east, field.north]
    return np.append(level, field.down) / field.total


def _nodes(ground: Ground, date: str, messages: Messages) -> Pair:
    """The rows and the columns whose reductions are blended. A small grid needs one."""
    inclination, declination = field_angles(ground.frame, date)
    messages.note(
        f"In the middle of the grid the IGRF for {date} has an inclination of {inclination:.1f}° "
        f"and a declination of {declination:.1f}°."
    )
    column, row = ground.frame.centre
    shares = np.linspace(0, 2, 5)
    nodes = []
    for middle, places in (
        (row, [(column, row * s) for s in shares]),
        (column, [(column * s, row) for s in shares]),
    ):
        fields = [_field_at(ground, across, down, date) for across, down in places]
        turn = np.degrees(np.linalg.norm(np.diff(fields, axis=0), axis=1).sum())
        count = min(2 + int(turn / NODE_TURN), MOST_NODES)
        nodes.append(np.linspace(0, 2 * middle, count) if turn > 0.5 else np.array([middle]))
        if turn > 0.5:
            messages.note("The field's direction changes across the grid, which is allowed for.")
    return nodes[0], nodes[1]


def _to_equator(field: np.ndarray, moment: np.ndarray, maximum_gain: float) -> Transfer:
    """For induced magnetisation its gain is at most 1, at any inclination."""
    azimuth = np.arctan2(field[0], field[1])
    level = np.array([np.sin(azimuth), np.cos(azimuth), 0.0])

    def transfer(waves: Waves) -> np.ndarray:
        skew = _phase(waves, field) * _phase(waves, moment)
        wanted = _phase(waves, level) ** 2
        factor = np.divide(wanted, skew, out=np.ones_like(skew), where=np.abs(skew) > 1e-12)
        factor /= np.maximum(np.abs(factor) / maximum_gain, 1)
        return np.where(waves.radial > 0, factor, 1).astype(factor.dtype)

    return transfer


def _to_pole(
    field: np.ndarray,
    moment: np.ndarray,
    spectrum: Spectrum,
    deviation: float,
    settings: PoleSettings,
    messages: Messages,
) -> Transfer:
    def skew(waves: Waves) -> np.ndarray:
        return _phase(waves, field) * _phase(waves, moment)

    angles = np.radians(np.arange(0, 180, 0.25))
    strength = np.abs(skew(Waves(np.cos(angles), np.sin(angles), np.eye(2))))
    weakest = float(strength.min())
    stable = weakest * EXACT_GAIN >= 1 - 1e-9
    if not stable:
        damping = _noise_to_signal(spectrum, skew, strength, deviation)
        _describe_damping(weakest, settings, messages)

    def transfer(waves: Waves) -> np.ndarray:
        factor = skew(waves)
        size = np.maximum(np.abs(factor), 1e-12)
        gain = 1 / size
        if not stable:
            # Wiener's filter for sources with no preferred strike, but never a smoothing.
            wiener = size / (size * size + np.interp(waves.radial, *damping))
            gain = np.minimum(gain, np.maximum(wiener, max(1.0, EXACT_GAIN**2 * weakest)))
            gain = np.minimum(gain, size * settings.maximum_gain**2)
        return np.where(waves.radial > 0, factor.conj() * (gain / size), 1).astype(factor.dtype)

    return transfer


def _noise_to_signal(
    spectrum: Spectrum, skew: Transfer, strength: np.ndarray, deviation: float
) -> Pair:
    """Wavenumbers, and at each the power of the noise over that of the field at the pole.

    Waves that strike along the declination carry almost no signal. Power there beyond what
    geology explains is noise, even where gridding has made it smooth.
    """
    radial, power = spectrum.radial_power()
    white = deviation**2
    signal = np.maximum(power - white, 1e-3 * white) / np.mean(strength**2)
    edge = np.percentile(strength, 10) * 1.001
    in_wedge = np.interp(radial, *spectrum.radial_power(lambda w: 1.0 * (np.abs(skew(w)) <= edge)))
    explained = STRIKE_MARGIN * signal * np.mean(strength[strength <= edge] ** 2)
    return radial, np.maximum(white, in_wedge - explained) / np.maximum(signal, 1e-300)


def _describe_north(grid: Grid, messages: Messages, dated: bool) -> None:
    frame = grid.frame
    if frame.projection is None:
        messages.note("The grid is not tied to the Earth: its y axis was taken as true north.")
        return
    north = map_north(frame)
    if abs(north) >= 0.05:
        messages.note(
            f"The map's north is {abs(north):.1f}° {'east' if north > 0 else 'west'} of true "
            "north. The declination was taken from true north."
        )
    latitude = frame.lonlat(frame.centre[0], np.array([0, frame.shape[0] - 1]))[1]
    if (span := float(np.ptp(latitude))) > 8 and not dated:
        messages.warn(
            f"The grid spans {span:.0f}° of latitude, over which the field's direction changes. "
            "One inclination suits its middle only: give the survey's date in place of the angles."
        )


def _describe_damping(weakest: float, settings: PoleSettings, messages: Messages) -> None:
    messages.note("At this low inclination the reduction is stabilised against the grid's noise.")
    if weakest * settings.maximum_gain < 1:
        messages.warn(
            "So near the magnetic equator, edges that strike along the declination leave almost "
            "no anomaly, and come out too weak. Compare with the analytic signal, or reduce to the "
            "equator."
        )

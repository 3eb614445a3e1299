"""Reduction to the pole, stabilised at low inclinations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import InputError, Messages, Progress, silent, stage
from ..geodesy import Pair
from ..grid import Grid
from .geometry import Transfer, Waves, directions, map_north
from .spectrum import Result, Spectrum, prepare

EXACT_GAIN = 4.0  # the exact operator's gain at 30° of inclination: up to here it is used as it is
MAXIMUM_GAIN = 25.0
STRIKE_MARGIN = 10.0  # the power that geology may have along one strike, over its mean


@dataclass(frozen=True)
class PoleSettings:
    """Degrees: inclinations down, declinations east of true north."""

    inclination: float
    declination: float = 0.0
    magnetisation_inclination: float | None = None  # None: along the field
    magnetisation_declination: float | None = None
    maximum_gain: float = MAXIMUM_GAIN


def _phase(waves: Waves, unit: np.ndarray) -> np.ndarray:
    """What a direction of field or magnetisation does to each wave, compared with the vertical."""
    east, north, down = unit.tolist()
    along = (east * waves.east + north * waves.north) / np.maximum(waves.radial, 1e-30)
    return down + 1j * along


def reduce_to_pole(grid: Grid, settings: PoleSettings, progress: Progress = silent) -> Result:
    """The total-field anomaly as it would be with field and magnetisation straight down.

    A constant level and a regional slope have no pole-reduced form, and are kept as they are.
    """
    field, moment = directions(
        (settings.inclination, settings.declination),
        (settings.magnetisation_inclination, settings.magnetisation_declination),
    )
    if not settings.maximum_gain >= EXACT_GAIN:
        raise InputError(f"The largest gain is too small. Give at least {EXACT_GAIN:g}.")
    messages = Messages()
    surface, noise = prepare(grid, messages, stage(progress, 0, 0.3))
    spectrum = Spectrum(surface, stage(progress, 0.3, 0.6))
    _describe_north(grid, messages)

    def skew(waves: Waves) -> np.ndarray:
        return _phase(waves, field) * _phase(waves, moment)

    angles = np.radians(np.arange(0, 180, 0.25))
    strength = np.abs(skew(Waves(np.cos(angles), np.sin(angles), np.eye(2))))
    weakest = float(strength.min())
    stable = weakest * EXACT_GAIN >= 1 - 1e-9
    if not stable:
        damping = _noise_to_signal(spectrum, skew, strength, noise.deviation)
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

    reduced = spectrum.filtered(transfer, stage(progress, 0.6, 1))
    return Result(surface.restored(reduced), messages)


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


def _describe_north(grid: Grid, messages: Messages) -> None:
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
    if (span := float(np.ptp(latitude))) > 8:
        messages.warn(
            f"The grid spans {span:.0f}° of latitude, over which the field's direction changes. "
            "One inclination suits its middle only: reduce it in parts."
        )


def _describe_damping(weakest: float, settings: PoleSettings, messages: Messages) -> None:
    messages.note("At this low inclination the reduction is stabilised against the grid's noise.")
    if weakest * settings.maximum_gain < 1:
        messages.warn(
            "So near the magnetic equator, edges that strike along the declination leave almost "
            "no anomaly, and come out too weak. Compare with the analytic signal."
        )

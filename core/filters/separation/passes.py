"""Filters that keep some wavelengths, or some strikes."""

from __future__ import annotations

import numpy as np

from ...feedback import InputError, Messages, Progress, silent, stage
from ...grid import Frame, Grid
from ..geometry import Ground, Waves
from ..spectrum import Result, Spectrum, prepare
from ..vertical import decay
from .power import grid_width, tapered_power

ORDER = 8  # an octave from the cut the gain is within 0.4% of 0 or 1, with little ringing
HALF_WIDTH = 20.0  # degrees: strikes 40° off, and so the diagonals, are then untouched
_WHOLE = 0.9  # a band whose gain peaks under this is too narrow for the filter's steepness


def usual_band(frame: Frame) -> tuple[float, float]:
    """From four cells, under which a grid is mostly noise, to a third of the grid's width."""
    shortest = 4 * Ground(frame).cell
    return float(f"{shortest:.2g}"), float(f"{max(grid_width(frame) / 3, 4 * shortest):.2g}")


def low_pass_gain(radial: np.ndarray, wavelength: float, order: int | None = ORDER) -> np.ndarray:
    """Butterworth's 1 / (1 + (k / k₀)ⁿ), which is ½ at the wavelength 2π / k₀.

    With no `order` it is the Gaussian exp(−k² / 2k₀²), which is 0.61 there.
    """
    if order is None:
        return decay(-0.5 * (radial * (wavelength / (2 * np.pi))) ** 2)
    ratio = np.clip(radial * (wavelength / (2 * np.pi)), 10 ** (-12 / order), 10 ** (12 / order))
    return 1 / (1 + ratio**order)


def band_pass(
    grid: Grid,
    shortest: float | None = None,
    longest: float | None = None,
    order: int | None = ORDER,
    progress: Progress = silent,
) -> Result:
    """Keep the wavelengths between two cuts.

    Parameters
    ----------
    grid
        Of any field. No-data is filled for the transform, and put back.
    shortest, longest
        Ground metres. Without `longest` it is a low pass, which keeps the level and the slope;
        without `shortest`, a high pass.
    order
        The steepness n of `low_pass_gain`; None for its Gaussian.

    Returns
    -------
    Result
        In the grid's unit. The gain is the difference of two low passes, so adjoining bands add up
        to the grid.
    """
    cuts = [cut for cut in (shortest, longest) if cut is not None]
    if not cuts or not all(0 < cut < np.inf for cut in cuts) or (order is not None and order < 1):
        raise InputError("Give a shortest or a longest wavelength, and a steepness, above 0.")
    if shortest and longest and shortest >= longest:
        raise InputError(
            f"The shortest wavelength, {shortest:g} m, is not below the longest, {longest:g} m, so "
            "nothing would be kept. Swap them."
        )
    messages = Messages()
    surface, _ = prepare(grid, messages, stage(progress, 0, 0.3))
    _check_cuts(surface.ground, shortest, longest, messages)

    def gain(radial: np.ndarray) -> np.ndarray:
        upper = low_pass_gain(radial, shortest, order) if shortest else 1.0
        return np.asarray(upper - (low_pass_gain(radial, longest, order) if longest else 0.0))

    if shortest and longest and (peak := gain(2 * np.pi / np.sqrt(shortest * longest))) < _WHOLE:
        messages.warn(
            f"The band is so narrow that even its middle keeps only {peak:.0%} of its amplitude. "
            "Widen it, or use a steeper Butterworth filter."
        )
    spectrum = Spectrum(surface, stage(progress, 0.3, 0.6))
    kept = spectrum.filtered(lambda waves: gain(waves.radial), stage(progress, 0.6, 1))
    return Result(surface.blanked(kept) if longest else surface.restored(kept), messages)


def _check_cuts(
    ground: Ground, shortest: float | None, longest: float | None, messages: Messages
) -> None:
    finest = 2 * float(np.hypot(*ground.steps).min())
    too_short = f"The grid holds no wavelength under {finest:.3g} m, two cells"
    if longest and longest <= finest:
        raise InputError(f"{too_short}, so nothing would be kept. Give the wavelength in metres.")
    if shortest and shortest < 0.99 * finest:
        messages.warn(f"{too_short}, so a cut at {shortest:g} m does little. Give it in metres.")
    if (cut := max(shortest or 0, longest or 0)) > (width := grid_width(ground.frame)):
        messages.warn(
            f"A wavelength of {cut:g} m is longer than the grid is wide, {width:,.0f} m. Such "
            "waves depend on ground outside the grid: use a wider grid, or a shorter wavelength."
        )


def directional_filter(
    grid: Grid,
    strike: float,
    keep: bool = False,
    half_width: float = HALF_WIDTH,
    longest: float | None = None,
    progress: Progress = silent,
) -> Result:
    """Remove the features that run along one direction, or keep only those.

    Parameters
    ----------
    grid
        Of any field. No-data is filled for the transform, and put back.
    strike
        Of the features, in degrees clockwise from true north.
    keep
        Whether what is selected is kept, rather than removed.
    half_width
        w, in degrees. A wave that strikes Δ off is selected by cos²(π Δ / 4w), out to Δ = 2w.
    longest
        Ground metres. Longer waves are not selected, whatever their strike.

    Returns
    -------
    Result
        In the grid's unit. What is kept and what is left after removal add up to the grid; the
        level and the slope go with the latter.
    """
    if not (np.isfinite(strike) and 0 < half_width <= 45):
        raise InputError("Give the strike in degrees, and a half width above 0° and up to 45°.")
    messages = Messages()
    surface, _ = prepare(grid, messages, stage(progress, 0, 0.3))
    _check_cuts(surface.ground, None, longest, messages)
    east, north = float(np.sin(np.radians(strike))), float(np.cos(np.radians(strike)))

    def transfer(waves: Waves) -> np.ndarray:
        along = np.abs(east * waves.east + north * waves.north) / np.maximum(waves.radial, 1e-30)
        off = np.minimum(np.degrees(np.arcsin(np.minimum(along, 1))) / (2 * half_width), 1)
        selected = np.cos(np.pi / 2 * off) ** 2 * (waves.radial > 0)
        if longest:
            selected *= 1 - low_pass_gain(waves.radial, longest)
        return np.asarray(selected if keep else 1 - selected)

    values = Spectrum(surface, stage(progress, 0.3, 0.6)).filtered(
        transfer, stage(progress, 0.6, 1)
    )
    return Result(surface.blanked(values) if keep else surface.restored(values), messages)


def dominant_strike(grid: Grid, progress: Progress = silent) -> float:
    """The strike with the most power in a grid's gradient.

    Parameters
    ----------
    grid
        Of any field.

    Returns
    -------
    float
        Whole degrees clockwise from true north, from 0 to 179.
    """
    surface, _ = prepare(grid, Messages(), stage(progress, 0, 0.4))
    power = np.zeros(180)
    for waves, squares in tapered_power(surface, stage(progress, 0.4, 1)):
        strike = np.rint(np.degrees(np.arctan2(waves.east, waves.north)) + 90).astype(int) % 180
        # The corners of the spectrum would favour the diagonals.
        weight = waves.radial**2 * (waves.radial < np.pi / np.hypot(*surface.ground.steps).max())
        power += np.bincount(strike.ravel(), (squares * weight).ravel(), 180)
    offsets = np.arange(-10, 11)
    return float(np.argmax(sum((11 - abs(off)) * np.roll(power, off) for off in offsets)))

"""Derivatives of a grid, and its continuation up and down."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from ..feedback import InputError, Messages, Progress, silent, stage
from ..grid import Grid
from .artefacts import check_artefacts, check_resampling
from .derivatives import note_damping
from .geometry import Waves, map_axes, map_north
from .noise import Noise
from .spectrum import Result, Spectrum, prepare
from .vertical import AVGR, Vertical, decay

MAXIMUM_ORDER = 4
MAXIMUM_GAIN = 100.0


class Direction(IntEnum):
    EAST = 0
    NORTH = 1
    DOWN = 2


def derivative(
    grid: Grid,
    direction: Direction,
    order: int = 1,
    vertical: Vertical = AVGR,
    true_north: bool = False,
    progress: Progress = silent,
) -> Result:
    """The rate of change of a field towards the east, the north or downwards.

    Parameters
    ----------
    grid
        A gravity or magnetic field.
    direction, order
        The order is 1 to 4.
    vertical
        The method of a downward derivative.
    true_north
        Take east and north from the grid's middle meridian, and not from the map's axes.

    Returns
    -------
    Result
        In the grid's unit per ground metre to the power `order`.

    Notes
    -----
    Horizontal derivatives are central differences. The downward one multiplies the spectrum by
    |k| (Blakely 1995), or by αVGR's damped form of it.
    """
    if order not in range(1, MAXIMUM_ORDER + 1):
        raise InputError(f"There is no derivative of order {order}. Give 1 to {MAXIMUM_ORDER}.")
    messages = Messages()
    surface, noise = prepare(grid, messages, stage(progress, 0, 0.3))
    check_artefacts(grid.values, surface, noise, messages)
    ground = surface.ground
    if direction == Direction.DOWN:
        spectrum = Spectrum(surface, stage(progress, 0.3, 0.6))
        note_damping(spectrum, vertical, order, noise.deviation, messages)
        values = spectrum.filtered(
            lambda waves: vertical.response(waves.radial, ground.cell) ** order,
            stage(progress, 0.6, 1),
        )
        return Result(surface.blanked(values), messages)
    towards = (np.eye(2) if true_north else map_axes(grid.frame))[direction]
    if not true_north and abs(north := map_north(grid.frame)) > 10:
        messages.warn(
            f"East and north are the map's x and y axes, which here are turned {abs(north):.0f}° "
            'from the true directions. For those, choose "Use true north".'
        )
    values = surface.residual
    passes = [2] * (order // 2) + [1] * (order % 2)
    plane = surface.trend.slopes if order == 1 else (0.0, 0.0)
    for index, count in enumerate(passes):
        share = stage(stage(progress, 0.3, 1), index / len(passes), (index + 1) / len(passes))
        values = ground.derivative(values, towards, count, share, plane)
    return Result(surface.blanked(values), messages)


def continue_grid(
    grid: Grid, height: float, maximum_gain: float = MAXIMUM_GAIN, progress: Progress = silent
) -> Result:
    """The field as it would be measured higher or lower.

    Parameters
    ----------
    grid
        A gravity or magnetic field on a level.
    height
        Metres up; negative goes down.
    maximum_gain
        The most that any wave is amplified going down.

    Returns
    -------
    Result
        In the grid's unit.

    Notes
    -----
    The spectrum is multiplied by exp(−|k| height) (Blakely 1995). Going down, that is rolled off
    where the signal sinks into the noise.
    """
    if not (np.isfinite(height) and maximum_gain > 1):
        raise InputError("Give the height as a number of metres, and a largest gain above 1.")
    messages = Messages()
    surface, noise = prepare(grid, messages, stage(progress, 0, 0.3))
    spectrum = Spectrum(surface, stage(progress, 0.3, 0.6))
    if height < surface.ground.cell:
        check_resampling(grid.values, noise, messages)
    if height > min(grid.values.shape) * surface.ground.cell / 6:
        messages.warn(
            "The height is over a sixth of the grid's width. The field up there depends much on "
            "ground outside the grid: use a wider grid."
        )
    cutoff = _cutoff(spectrum, noise, -height, maximum_gain, messages) if height < 0 else np.inf

    def transfer(waves: Waves) -> np.ndarray:
        if height >= 0:
            return decay(-height * waves.radial)
        gain = np.exp(np.minimum(-height * waves.radial.astype(float), 50))
        damped = gain / (1 + ((gain - 1) / np.expm1(-height * cutoff)) ** 4)
        return np.maximum(damped, 1e-12).astype(waves.radial.dtype)

    return Result(surface.restored(spectrum.filtered(transfer, stage(progress, 0.6, 1))), messages)


def _cutoff(
    spectrum: Spectrum, measured: Noise, depth: float, maximum_gain: float, messages: Messages
) -> float:
    """The wavenumber at which the signal sinks into the noise, or the gain reaches its limit."""
    radial, power = spectrum.radial_power()
    noise = max(measured.deviation, measured.rounding) ** 2
    peak = int(power.argmax())
    drowned = radial[peak:][power[peak:] < 2 * noise]
    by_gain = float(np.log(maximum_gain) / depth)
    cutoff = max(min([by_gain, *drowned[:1]]), min(by_gain, float(radial[1])))
    if cutoff < radial[-1]:
        reason = "the largest gain" if cutoff == by_gain else "the grid's noise"
        messages.note(f"Wavelengths under {2 * np.pi / cutoff:,.0f} m are damped, for {reason}.")
    # Above its sources a field's gradient has most of its power well before the cutoff.
    kept = radial <= cutoff
    continued = (power - noise)[kept] * np.exp(2 * depth * radial[kept]) * radial[kept] ** 4
    if continued.size > 4 and depth * cutoff > 1 and continued[-3:].max() >= continued.max() > 0:
        messages.warn(
            "The new level seems to be below the top of some sources, where continuation is not "
            "valid and makes ripples. Try a smaller distance."
        )
    return cutoff

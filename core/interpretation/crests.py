"""Where a field is linear: the crests of its analytic signal, taken one strike at a time.

A fan filter keeps the waves that strike within about 15° of one direction. That averages along
the strike, so a dyke that gridding has broken into beads is one ridge again, and two that cross do
not disturb each other. Each strike has a background of its own, which flight-line stripes raise.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import Progress
from ..filters.geometry import Waves
from ..filters.vertical import decay
from .views import View

STRIKES = 12  # 15° apart, the width of the fan
FAN = np.radians(15.0)  # its standard deviation
FAINTEST = 1.8  # backgrounds: noise passes this at one cell in five, which lets a line fade


@dataclass(frozen=True)
class Crests:
    """Points on the ridges."""

    places: np.ndarray  # (column, row)
    strike: np.ndarray  # radians east of north
    signal: np.ndarray  # complex: real over a dyke, imaginary over a contact
    contrast: np.ndarray  # the size over the background
    width: np.ndarray  # m; about the depth of the source below the view
    support: np.ndarray  # the field there over its mean along the strike: 1 on a line
    purity: np.ndarray  # its share of the power of all strikes there: 1 on a line, 0.3 in noise


def _fan_signal(view: View, strike: float) -> np.ndarray:
    """The complex analytic signal of the downward derivative, across one strike."""
    cos, sin = float(np.cos(strike)), float(np.sin(strike))

    def even(waves: Waves) -> np.ndarray:
        along = (sin * waves.east + cos * waves.north) / np.maximum(waves.radial, 1e-30)
        fan = decay(along * along * float(-0.5 / FAN**2))
        return fan * view.sharpened(waves)

    def odd(waves: Waves) -> np.ndarray:
        return 1j * (np.sign(cos * waves.east - sin * waves.north) * even(waves))

    return view.filtered(even) - 1j * view.filtered(odd)


def find_crests(view: View, progress: Progress) -> tuple[Crests, Crests]:
    """The points where the signal peaks among the strikes, and its size across the strike.

    Dykes that lie side by side have one level signal together, in which only its real part peaks
    over each. The second result holds those peaks.
    """
    east, north, down = view.curvature
    step = np.pi / STRIKES
    before = last = np.abs(_fan_signal(view, -step))
    signal = _fan_signal(view, 0.0)
    size = first = np.abs(signal)
    lone: list[tuple[np.ndarray, ...]] = []
    swarms: list[tuple[np.ndarray, ...]] = []
    for index in range(STRIKES):
        progress(index / STRIKES)
        strike = index * step
        following = _fan_signal(view, strike + step) if index < STRIKES - 1 else first
        after = last if index == STRIKES - 2 else np.abs(following)
        quiet = view.background(size)
        wanted = view.inside & (size > FAINTEST * quiet) & (size > before) & (size >= after)
        for parts, ridges in ((lone, size), (swarms, signal.real)):
            places, width = _ridge(view, ridges, wanted & (ridges > 0.7 * size), strike)
            if parts is swarms:
                level = _in_swarm(view, signal, places, width, strike)
                places, width = places[level], 2 * width[level]  # these peaks are twice as sharp
            at = tuple(np.rint(places[:, ::-1]).astype(int).T)
            turn = _peak(*(np.log(part[at] + 1e-6 * size[at]) for part in (before, size, after)))[0]
            local = down[at] - 1j * (np.cos(strike) * east[at] - np.sin(strike) * north[at])
            support = (local / signal[at]).real
            purity = (
                size[at]
                / np.hypot(np.hypot(east[at], north[at]), np.abs(down[at]) + 1e-6 * size[at])
            ) ** 2
            measures = signal[at], size[at] / quiet, width, support, purity
            parts.append((places, strike + turn * step, *measures))
        before, size, signal = size, after, following
    return Crests(*map(np.concatenate, zip(*lone))), Crests(*map(np.concatenate, zip(*swarms)))


def _in_swarm(
    view: View, signal: np.ndarray, places: np.ndarray, width: np.ndarray, strike: float
) -> np.ndarray:
    """Whether the signal keeps its size out to a trough beside each peak, and hides no greater.

    That leaves out a lone dyke, the shoulder of a contact, and the flanks of a reversed dyke.
    """
    from scipy.ndimage import map_coordinates

    quarter = view.cell_steps(places[:, 1], np.outer(width, [np.cos(strike), -np.sin(strike)]))
    samples = places + np.arange(-2, 3)[:, None, None] * quarter  # of a wavelength
    at = np.moveaxis(samples, -1, 0)[::-1]
    real, imaginary = (
        map_coordinates(part, at, order=1, mode="nearest") for part in (signal.real, signal.imag)
    )
    sizes = np.hypot(real, imaginary)
    level = (sizes[[0, -1]].max(axis=0) > 0.6 * sizes[2]) & (sizes.max(axis=0) < 1.6 * sizes[2])
    return level & (real[[0, -1]].max(axis=0) < -0.1 * real[2])


def _peak(
    before: np.ndarray, middle: np.ndarray, after: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The offset of the top of a parabola through three values, and its downward bend."""
    bend = np.maximum(2 * middle - before - after, 1e-30)
    return np.clip((after - before) / (2 * bend), -0.499, 0.499), bend


def _ridge(
    view: View, size: np.ndarray, wanted: np.ndarray, strike: float
) -> tuple[np.ndarray, np.ndarray]:
    """The ridge points among `wanted`, and their widths: one for each row or column."""
    metres = view.ground.steps.T @ [np.cos(strike), -np.sin(strike)]  # across, per column and row
    right, below = (1, 0) if abs(metres[0]) >= abs(metres[1]) else (0, 1)
    rows, columns = np.nonzero(wanted)
    before, middle, after = (size[rows + i * below, columns + i * right] for i in (-1, 0, 1))
    top = (middle > before) & (middle >= after)
    offset, bend = _peak(*(part[top] / middle[top] for part in (before, middle, after)))
    rows, columns = rows[top], columns[top]
    places = np.column_stack([columns + right * offset, rows + below * offset])
    # The signal is (x² + depth²)^(-p/2), with p = 2 over a contact and 3 over a dyke.
    return places, np.abs(metres).max() * np.sqrt(2.5 / bend)

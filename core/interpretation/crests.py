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
FAINTEST = 2.0  # backgrounds: noise passes this at one cell in eight, which lets a line fade


@dataclass(frozen=True)
class Crests:
    """Points on the ridges."""

    places: np.ndarray  # (column, row)
    strike: np.ndarray  # radians east of north
    size: np.ndarray  # of the signal
    contrast: np.ndarray  # the size over the background
    width: np.ndarray  # m; about the depth of the source below the view
    support: np.ndarray  # the field there over its mean along the strike: 1 on a line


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


def find_crests(view: View, progress: Progress) -> Crests:
    """The points where the signal peaks both across the strike and among the strikes."""
    east, north, down = view.curvature
    step = np.pi / STRIKES
    before = last = np.abs(_fan_signal(view, -step))
    signal = _fan_signal(view, 0.0)
    size = first = np.abs(signal)
    parts = []
    for index in range(STRIKES):
        progress(index / STRIKES)
        strike = index * step
        following = _fan_signal(view, strike + step) if index < STRIKES - 1 else first
        after = last if index == STRIKES - 2 else np.abs(following)
        quiet = view.background(size)
        wanted = view.inside & (size > FAINTEST * quiet) & (size > before) & (size >= after)
        places, at, width = _ridge(view, size, wanted, strike)
        turn = _peak(*(np.log(part[at] + 1e-6 * size[at]) for part in (before, size, after)))[0]
        local = down[at] - 1j * (np.cos(strike) * east[at] - np.sin(strike) * north[at])
        support = (local / signal[at]).real
        parts.append((places, strike + turn * step, size[at], size[at] / quiet, width, support))
        before, size, signal = size, after, following
    return Crests(*map(np.concatenate, zip(*parts)))


def _peak(
    before: np.ndarray, middle: np.ndarray, after: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The offset of the top of a parabola through three values, and its downward bend."""
    bend = np.maximum(2 * middle - before - after, 1e-30)
    return np.clip((after - before) / (2 * bend), -0.5, 0.5), bend


def _ridge(
    view: View, size: np.ndarray, wanted: np.ndarray, strike: float
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray], np.ndarray]:
    """The ridge points among `wanted`, their cells and widths: one for each row or column."""
    metres = view.ground.steps.T @ [np.cos(strike), -np.sin(strike)]  # across, per column and row
    right, below = (1, 0) if abs(metres[0]) >= abs(metres[1]) else (0, 1)
    rows, columns = np.nonzero(wanted)
    before, middle, after = (size[rows + i * below, columns + i * right] for i in (-1, 0, 1))
    top = (middle > before) & (middle >= after)
    offset, bend = _peak(*(part[top] / middle[top] for part in (before, middle, after)))
    rows, columns = rows[top], columns[top]
    places = np.column_stack([columns + right * offset, rows + below * offset])
    # The signal is (x² + depth²)^(-p/2), with p = 2 over a contact and 3 over a dyke.
    return places, (rows, columns), np.abs(metres).max() * np.sqrt(2.5 / bend)

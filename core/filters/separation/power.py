"""A grid's power, averaged over rings of equal wavenumber."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...feedback import Progress, silent, stage
from ...grid import Frame
from ..geometry import Waves, strips
from ..spectrum import Spectrum, Surface

_EVEN_RINGS = 40  # of one width; beyond them each is wider by one part in this many
_TAPER_SHARING = (35 / 18) ** 2  # Hann's taper makes this many neighbouring waves act as one


@dataclass(frozen=True)
class RadialPower:
    wavenumber: np.ndarray  # radians per metre
    power: np.ndarray  # (the grid's unit)² m²: white noise has its variance times a cell's area
    samples: np.ndarray  # the independent waves in each ring
    fundamental: float  # the wavenumber of one wave across the grid


def grid_width(frame: Frame) -> float:
    """The shorter side, in ground metres."""
    return float(min(np.hypot(*frame.ground_steps()) * frame.shape[::-1]))


def _taper(has_data: np.ndarray) -> np.ndarray:
    """Hann's, over the rows or columns from the first with data to the last."""
    first, last = np.flatnonzero(has_data)[[0, -1]]
    share = (np.arange(len(has_data)) - first + 0.5) / (last - first + 1)
    return np.sin(np.pi * np.clip(share, 0, 1)) ** 2


def tapered_power(surface: Surface, progress: Progress) -> Iterator[tuple[Waves, np.ndarray]]:
    """Strips of wavenumbers, each with its power. White noise's is its variance.

    The driver's padding suits filters, but would leak the strong long waves into the weak short
    ones. So the grid is tapered first.
    """
    values = surface.residual
    known = np.ones(values.shape, bool) if surface.gaps is None else ~surface.gaps
    down, across = _taper(known.any(axis=1)), _taper(known.any(axis=0))
    level = down @ values @ across / (down.sum() * across.sum())
    tapered = np.empty_like(values)
    weight = 0.0
    for rows in strips(values):
        progress(0.0)
        taper = down[rows, None] * across
        tapered[rows] = (values[rows] - level) * taper
        weight += float(np.sum(taper**2 * known[rows]))
    spectrum = Spectrum(replace(surface, residual=tapered), stage(progress, 0, 0.6))
    for lines in strips(spectrum.terms):
        progress(0.6 + 0.4 * lines.start / len(spectrum.terms))
        waves = spectrum.waves(lines, surface.ground.frame.centre[1])
        yield waves, np.abs(spectrum.terms[lines]).astype(float) ** 2 / weight


def radial_power(surface: Surface, progress: Progress = silent) -> RadialPower:
    """From one wave across the grid to two cells a wave."""
    ground = surface.ground
    step = 2 * np.pi / grid_width(ground.frame)
    finest = np.pi / float(np.hypot(*ground.steps).max())
    edges = [0.5 * step, 1.5 * step]
    while (edge := edges[-1] + max(step, edges[-1] / _EVEN_RINGS)) <= finest:
        edges.append(edge)
    sums = np.zeros((3, len(edges) + 1))
    for waves, squares in tapered_power(surface, progress):
        ring = np.searchsorted(edges, waves.radial.ravel())
        # The waves straight down the columns are stored with their mirror images.
        once = np.broadcast_to(np.where(waves.across == 0, 0.5, 1.0), squares.shape).ravel()
        for total, term in zip(sums, (1.0, waves.radial.ravel(), squares.ravel())):
            total += np.bincount(ring, once * term, len(total))
    count, radial, power = sums[:, 1:-1]
    cells = surface.residual.size - (0 if surface.gaps is None else surface.gaps.sum())
    waves_in_ring = cells * ground.cell**2 * np.diff(np.square(edges)) / (8 * np.pi)
    used = count > 0
    return RadialPower(
        radial[used] / count[used],
        power[used] / count[used] * ground.cell**2,
        waves_in_ring[used] / _TAPER_SHARING,
        step,
    )

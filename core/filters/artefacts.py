"""What surveying and resampling leave in a grid: flight-line stripes, and repeated cells."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..feedback import Messages, Progress, stage
from ..statistics import robust_sigma
from .geometry import Transfer, Waves
from .noise import Noise
from .spectrum import Spectrum, Surface
from .vertical import decay

TILE = 32  # cells: a few line spacings, at the usual four or five cells to one
MOST_TILES = 14  # each way
STRIPED = 3.0  # the power along one strike over that 30° to each side; geology's grain gives less
UNEVEN = 5.0  # the most that their size differs between calm and usual tiles; flanks differ more
PLAIN_SHARE = 0.25  # of the calm tiles' curvature, from which stripes make false edges
ACROSS, ALONG = 4.0, 12.0  # cells: stripes are waves under 25 across, and even over 30 along
REPEATED_SHARE = 0.01  # of the steps along a slope; measured values never repeat there


@dataclass(frozen=True)
class Stripes:
    strike: float  # degrees east of true north
    share: float  # of the squared curvature in the grid's calm parts


def find_stripes(surface: Surface, floor: float) -> Stripes | None:
    """Ripples with one strike that are all over the grid, as a dyke or a contact is not.

    Those with a standard deviation under `floor` do not count.
    """
    tiles = _tiles(surface)
    if len(tiles) < 9:
        return None
    axis = np.linspace(-1, 1, TILE)
    x, y = (part.ravel() for part in np.meshgrid(axis, axis))
    cubics = np.linalg.qr(np.array([x**i * y**j for i in range(4) for j in range(4 - i)]).T)[0]
    tiles = tiles.reshape(len(tiles), -1)
    taper = (np.cos(np.pi / 2 * x) * np.cos(np.pi / 2 * y)) ** 2
    ripples = ((tiles - tiles @ cubics @ cubics.T) * taper).reshape(-1, TILE, TILE)
    power = np.quantile(np.abs(np.fft.fft2(ripples)) ** 2, 0.3, axis=0)
    angles = 2 * np.pi * np.fft.fftfreq(TILE, 1.0)
    ground = surface.ground
    waves = Waves(angles, angles[:, None], ground.per_metre(ground.frame.centre[1]))
    size = np.hypot(angles, angles[:, None])
    band = (size > 0.55) & (size < 2.5)
    bending = (power * size**4 * np.exp(-(size**2) / 2))[band]
    calm, usual = np.quantile(ripples.std(axis=(1, 2)), [0.15, 0.5])
    if not floor < calm > usual / UNEVEN or power[band].sum() < 0.15 * power.sum():
        return None  # the calm tiles hold only rounding, or the flanks of anomalies
    strikes = np.radians(np.arange(180))[:, None]
    along = np.sin(strikes) * waves.east[band] + np.cos(strikes) * waves.north[band]
    near = np.exp(-0.5 * (along * ground.cell / angles[1] / 0.7) ** 2)
    level = near @ bending / near.sum(axis=1)
    sides = (np.roll(level, 30) + np.roll(level, -30)) / 2
    best = int(level.argmax())
    if not level[best] > STRIPED * sides[best]:
        return None
    share = np.minimum(3 * near[best], 1) @ bending / bending.sum()
    return Stripes(float(best), float(share * (1 - sides[best] / level[best])))


def without_stripes(surface: Surface, strike: float, progress: Progress) -> Surface:
    """The surface less what is short across a strike, long along it, and small (Minty 1991).

    The mean along the strike is Huber's, so that an anomaly which crosses leaves no streak. One
    that follows the strike loses no more than the stripes' own size.
    """
    cell = surface.ground.cell
    east, north = (cell * float(part(np.radians(strike))) for part in (np.sin, np.cos))
    known = slice(None) if surface.gaps is None else ~surface.gaps

    def filtered(values: np.ndarray, transfer: Transfer, step: int) -> np.ndarray:
        spectrum = Spectrum(replace(surface, residual=values), lambda _: progress(step / 5))
        return spectrum.filtered(transfer, stage(progress, step / 5, (step + 1) / 5))

    def short(waves: Waves) -> np.ndarray:
        return 1 - decay(-((waves.radial * (cell * ACROSS)) ** 4))

    def long(waves: Waves) -> np.ndarray:
        return decay(-0.5 * (ALONG * (east * waves.east + north * waves.north)) ** 2)

    ripples = filtered(surface.residual, short, 0)
    stripes = np.zeros_like(ripples)
    for step in range(1, 5):
        rest = ripples - stripes
        limit = 1.5 * robust_sigma(rest[known][::3], 0.0)
        stripes += filtered(np.clip(rest, -limit, limit), long, step)
    limit = 3 * robust_sigma(stripes[known][::3], 0.0)
    return replace(surface, residual=surface.residual - np.clip(stripes, -limit, limit))


def _tiles(surface: Surface) -> np.ndarray:
    """An even sample of the squares that have no gap."""
    if min(surface.residual.shape) < 2 * TILE:
        return np.zeros((0, TILE, TILE))
    rows, columns = (
        np.linspace(0, size - TILE, min(2 * size // TILE - 1, MOST_TILES)).astype(int)
        for size in surface.residual.shape
    )
    boxes = [np.s_[top : top + TILE, left : left + TILE] for top in rows for left in columns]
    whole = [box for box in boxes if surface.gaps is None or not surface.gaps[box].any()]
    return np.array([surface.residual[box] for box in whole], float)


def is_resampled(values: np.ndarray, step: float) -> bool:
    """Whether values repeat on slopes, as after resampling by nearest neighbour.

    `step` is that of the stored values: whole numbers repeat too, but only on gentle slopes.
    """
    for lines in (values, values.T):
        sample = np.ascontiguousarray(lines[:: 1 + len(lines) // 40])
        change = np.diff(sample, append=np.nan).ravel()
        at = np.flatnonzero(change != 0)
        before, after, run = change[at[:-1]], change[at[1:]], np.diff(at)
        steep = (np.sign(before) == np.sign(after)) & (
            np.minimum(abs(before), abs(after)) > 3 * step
        )
        if np.count_nonzero(steep & (run > 1)) > max(REPEATED_SHARE * steep.sum(), 20):
            return True
    return False


def check_resampling(values: np.ndarray, noise: Noise, messages: Messages) -> bool:
    """Warn of repeated cells. A transform hides them from later steps, and keeps their edges."""
    if resampled := is_resampled(values, noise.step):
        messages.warn(
            "Neighbouring cells repeat their values: the grid seems to be resampled by nearest "
            "neighbour, and each step becomes a false edge. Use the original grid, in any CRS, or "
            "resample it by cubic convolution."
        )
    return resampled


def check_artefacts(
    values: np.ndarray, surface: Surface, noise: Noise, messages: Messages
) -> Stripes | None:
    """Warn of what would make false edges, and return the stripes, however faint."""
    stripes = find_stripes(surface, max(noise.rounding, noise.step / 4))
    if not check_resampling(values, noise, messages) and stripes and stripes.share > PLAIN_SHARE:
        messages.warn(
            f"The grid has stripes that strike {stripes.strike:.0f}°. If the survey's lines run "
            "that way, distrust edges of this strike, and level or micro-level the lines."
        )
    return stripes

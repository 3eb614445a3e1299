"""The depth and the kind of a long source, from cross-sections of its anomaly.

Across a source that is long, Euler's equation has one solution (Nabighian 1972):

    ∂F/∂z − i ∂F/∂x = a / (d − i (x − x₀))^(N + 1),

with d the depth, N the structural index, and a complex a that holds the dip and the
magnetisation. It is fitted by Gauss-Newton steps, beside a background for the neighbours.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geodesy import track_distance
from ..statistics import rms
from .views import View

OFFSETS = np.linspace(-2.0, 2.0, 17)  # of a section's samples, in depths below the view
STRETCH = 2  # sections on each side that are averaged with one; they are half a depth apart
MISFIT = (0.35, 0.2)  # the most of a source's section; less in higher views, which blend sources
BETTER = 0.75  # of a bottomless contact's misfit, for one with a base
FAR_BETTER = 0.5  # of the misfit: noise alone seldom lets a wrong shape gain as much
SHAPE_ERROR = 0.005  # of the depth: what the cells and the border leave of an ideal source
SOUND_SHARE = 0.5  # of a line's sections, which must fit


@dataclass(frozen=True)
class SourceShape:
    dyke: bool  # otherwise a contact
    index: float
    thickness: float = np.inf  # m from its top to its base
    doubt: float = 0.0  # m; the spread of the depths of the shapes that fit about as well


@dataclass(frozen=True)
class SectionFit:
    """One value for each section. Lengths are in the unit of `OFFSETS`."""

    depth: np.ndarray
    shift: np.ndarray  # x₀
    peak: np.ndarray  # the source's complex signal right above it
    misfit: np.ndarray  # the residual's RMS over that of the source's signal
    error: np.ndarray  # the depth's standard error if the residuals were independent


def cross_sections(
    view: View, places: np.ndarray, strike: np.ndarray, scale: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The signal at `OFFSETS` times `scale` metres from evenly spaced places along a line.

    Returns it averaged along the line, which samples have data, and the cells in one `scale`.
    """
    normal = np.column_stack([np.cos(strike), -np.sin(strike)])
    across = view.cell_steps(places[:, 1], normal * scale)
    samples = places[:, None] + OFFSETS[:, None] * across[:, None]
    east, north, down = view.sample(samples)
    known = view.has_data(samples)
    signal = down - 1j * (normal[:, :1] * east + normal[:, 1:] * north)
    count = _summed_along(known.astype(float))
    return _summed_along(signal * known) / np.maximum(count, 1), count > 0, across


def _summed_along(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, [(STRETCH, STRETCH), (0, 0)])
    return np.sum([padded[i : i + len(values)] for i in range(2 * STRETCH + 1)], axis=0)


def _source(distance: np.ndarray, index: float, thickness: float) -> tuple[np.ndarray, np.ndarray]:
    """The signal at complex distances from the top, and its slope. A base is a top reversed."""
    signal = (1 / distance) ** (index + 1)
    slope = -(index + 1) * signal / distance
    if np.isfinite(thickness):
        base = _source(distance + thickness, index, np.inf)
        return signal - base[0], slope - base[1]
    return signal, slope


def fit_sections(
    signal: np.ndarray, known: np.ndarray, index: float, thickness: float
) -> SectionFit:
    """Fit a source of one structural index and thickness to each row of `signal`."""
    size = np.maximum(np.abs(signal).max(axis=1, keepdims=True), 1e-300)
    weight = known / (1 + (OFFSETS / 2) ** 2)  # the flanks hold more of the neighbours
    data = signal / size * weight
    pole = np.ones((len(signal), 1), complex)  # d + i x₀
    for _ in range(7):
        columns = [*_source(pole - 1j * OFFSETS, index, thickness), np.ones_like(data)]
        design = np.stack(columns, axis=2) * weight[..., None]
        adjoint = design.conj().transpose(0, 2, 1)
        inverse = np.linalg.inv(adjoint @ design + 1e-9 * np.eye(3))
        terms = inverse @ (adjoint @ data[..., None])
        strength = terms[:, 0] + 1e-12
        step = terms[:, 1] / strength
        pole = pole + step / np.maximum(1, np.abs(step) / (0.3 * pole.real))
        if np.mean(np.abs(step) < 0.005 * pole.real) > 0.9:
            break
    residual = np.linalg.norm(data - (design @ terms)[..., 0], axis=1)
    source = np.linalg.norm(strength * design[..., 0], axis=1)
    settled = (np.abs(step) < 0.05 * pole.real)[:, 0] & (known.mean(axis=1) > 0.6)
    misfit = np.where(settled, residual / np.maximum(source, 1e-300), np.inf)
    spread = np.sqrt(np.abs(inverse[:, 1, 1]) / (2 * (len(OFFSETS) - 3)))
    peak = (size * strength * _source(pole.real, index, thickness)[0])[:, 0]
    error = residual * spread / np.abs(strength[:, 0])
    return SectionFit(pole.real[:, 0], pole.imag[:, 0], peak, misfit, error)


@dataclass(frozen=True)
class LineFit:
    """A line's sections in one view."""

    height: float  # m of the view above the grid
    shape: SourceShape
    places: np.ndarray  # the grid's (column, row) above the source
    across: np.ndarray  # the grid's columns and rows in a metre across the line
    depths: np.ndarray  # m below the grid; NaN where the section does not fit
    errors: np.ndarray  # m; see `SectionFit.error`
    depth: float  # their median
    misfit: float
    span: tuple[float, float]  # the shares of the path at which the source starts and ends
    shift: np.ndarray  # from the path to the source, in the grid's cells
    peak: float  # the size of the gradient above the source

    @property
    def scale(self) -> float:
        """The half width of the anomaly in the view, in metres."""
        return self.depth + self.height


def fit_line(
    view: View,
    path: np.ndarray,
    strike: np.ndarray,
    scale: float,
    shape: SourceShape | None = None,
) -> LineFit | None:
    """A line as a source, or None where its anomaly is not that of a dyke or a contact.

    `path` is in the grid's cells, with a `strike` in radians at each point. `scale` is a guess at
    the depth below the view. Without a `shape`, one is chosen.
    """
    path = path / view.stride
    distance = track_distance(path @ view.ground.steps.T)
    for attempt in range(2):  # the first finds the width of the sections
        steps = np.linspace(0, distance[-1], 2 + int(2 * distance[-1] / scale))
        places = np.column_stack([np.interp(steps, distance, part) for part in path.T])
        strikes = np.interp(steps, distance, strike)
        signal, known, across = cross_sections(view, places, strikes, scale)
        chosen = shape or _best_shape(signal, known, scale)
        fit = fit_sections(signal, known, chosen.index, chosen.thickness / scale)
        sound = (fit.misfit < MISFIT[view.stride > 2]) & (np.abs(fit.shift) < 0.5 * fit.depth)
        if sound.mean() < SOUND_SHARE / (2 - attempt):
            return None
        used, scale = scale, scale * float(np.median(fit.depth[sound]))
        if abs(scale / used - 1) < 0.2 and sound.mean() >= SOUND_SHARE:
            break
    if scale <= view.height:
        return None
    rows = np.arange(len(sound))
    shift = across * np.interp(rows, rows[sound], fit.shift[sound])[:, None] * view.stride
    return LineFit(
        view.height,
        chosen,
        places * view.stride + shift,
        across * (view.stride / used),
        np.where(sound, fit.depth * used - view.height, np.nan),
        fit.error * used,
        scale - view.height,
        float(np.median(fit.misfit[sound])),
        (_start(fit.peak, sound), 1 - _start(fit.peak[::-1], sound[::-1])),
        shift,
        float(np.median(np.abs(fit.peak[sound]))),
    )


def shape_error(depths: list[float]) -> float:
    """The error that noise does not show, from a source's depths in its views, the best first.

    An ideal source has the same depth in all.
    """
    return float(np.hypot(depths[0] - depths[min(1, len(depths) - 1)], SHAPE_ERROR * depths[0]))


def line_error(fits: list[LineFit]) -> float:
    """The error in metres that all depths along a line share, from its fits, the best first."""
    return float(np.hypot(shape_error([fit.depth for fit in fits]), fits[0].shape.doubt))


def _start(peak: np.ndarray, sound: np.ndarray) -> float:
    """The share of a line's sections that lie before its source, where the signal is under half."""
    inner = peak[sound][: 6 * STRETCH]
    usual = np.median(inner.real) + 1j * np.median(inner.imag)
    over = sound & ((peak * usual.conj()).real >= 0.55 * abs(usual) ** 2)
    return max(int(over.argmax()) - 0.5, 0) / (len(peak) - 1)


def _best_shape(signal: np.ndarray, known: np.ndarray, scale: float) -> SourceShape:
    """At the pole a dyke's anomaly is symmetric, and a contact's is a step.

    A less usual shape is taken only where it fits clearly better: a dipping contact, one with a
    shallow base, or the edge of a thin sheet.
    """
    some = slice(None, None, 1 + len(signal) // 16)

    def tried(index: int, thickness: float = np.inf) -> tuple[float, float, int, SectionFit]:
        fit = fit_sections(signal[some], known[some], index, thickness)
        return float(np.median(np.minimum(fit.misfit, 1))), thickness * scale, index, fit

    contact, sheet = tried(0), tried(1)
    peak = (contact if contact[0] < sheet[0] else sheet)[3].peak
    if np.median(np.abs(peak.real) - np.abs(peak.imag)) > 0:
        dyke = contact[0] >= FAR_BETTER * sheet[0]
        return SourceShape(dyke, int(dyke))
    steps = [contact, sheet]
    if min(contact[0], sheet[0]) < MISFIT[0]:
        steps += [tried(0, thickness) for thickness in (0.5, 1.0, 2.0)]
    best = min(steps, key=lambda step: step[0])
    _, thickness, index, fit = best if best[0] < BETTER * contact[0] else contact
    depths = [np.median(step[3].depth) for step in steps if FAR_BETTER * step[0] <= best[0]]
    return SourceShape(False, index, thickness, scale * rms(depths - np.median(fit.depth)))

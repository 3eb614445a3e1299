"""From crest points to lines that start and end with their sources."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..feedback import Progress, stage
from .crests import Crests
from .tracing import bridged, chains, link_points, straight_pieces
from .views import View

TURN = 20.0  # the most degrees between the strikes of neighbouring crest points
BEND_SHARE = 0.35  # of its chord: a line that turns about has no one strike, and is cut in two
FADING = 3.0  # widths past a source's end from which its crest fades with the distance
GAP = 8.0  # widths that a line is carried across a break, as where another crosses it
CLEAR = (4.0, 2.8)  # backgrounds by which a line's median stands out; noise stays below
CLEAR_LENGTHS = (8.0, 24.0)  # in widths, for these two: noise seldom keeps up for long
SUPPORT = (0.4, 2.0)  # less is past the end of a source, more is a compact body
PURITY = 0.3  # less is a chance alignment in mottled ground
PHASE_TURN = 65.0  # degrees within one source; a dyke's and a contact's signals are 90° apart


def crest_lines(view: View, crests: Crests, progress: Progress) -> list[np.ndarray]:
    """The crest points of each line that stands clear of the background."""
    places, cell = crests.places, view.ground.cell
    along = np.column_stack([np.sin(crests.strike), np.cos(crests.strike)])
    tangents = view.cell_steps(places[:, 1], along)
    tangents /= np.hypot(*tangents.T)[:, None]
    links = link_points(places, tangents, TURN, stage(progress, 0, 0.3))
    likely = (
        (crests.contrast >= min(CLEAR)) & (crests.purity > PURITY) & (crests.support > SUPPORT[0])
    )
    runs = [
        run
        for chain in chains(links, stage(progress, 0.3, 1))
        if len(chain) >= 4 and np.count_nonzero(likely[chain]) >= 4
        for run in _runs(chain, crests, cell)
    ]
    reach = np.array([GAP * np.median(crests.width[run]) / cell for run in runs])
    return [
        piece
        for line in bridged(runs, places, tangents, reach, partial(_one_source, view, crests))
        if len(line) >= 6
        for piece in straight_pieces(line, places, BEND_SHARE)
        if np.median(crests.contrast[piece])
        >= np.interp(len(piece) * cell / np.median(crests.width[piece]), CLEAR_LENGTHS, CLEAR)
    ]


def _signal(crests: Crests, points: np.ndarray, strike: float) -> np.ndarray:
    """The signal at some points, all with the side of one strike: 170° is −10° turned about."""
    signal = crests.signal[points]
    if np.abs(crests.strike[points] - strike).max() < np.pi / 2:
        return signal
    along = np.unwrap(2 * np.append(strike, crests.strike[points]))[1:] / 2
    return np.where(np.cos(along - crests.strike[points]) > 0, signal, signal.conj())


def _runs(chain: np.ndarray, crests: Crests, cell: float) -> Iterator[np.ndarray]:
    """The parts of a chain that each lie over one source.

    At a source's end its signal has fallen to half, and beyond it a ray goes on, fading.
    """
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    signal = _signal(crests, chain, crests.strike[chain[0]])
    size, support = np.abs(signal), crests.support[chain]
    width = int(np.clip(crests.width[chain[size.argmax()]] / cell, 2, len(chain)))
    own = uniform_filter1d(size * np.clip(support, 0, 1.2), width | 1)
    shadow = np.max(
        [maximum_filter1d(size, 2 * int(n * FADING * width) + 1) / n for n in (1, 1.5, 2.2, 3.3)], 0
    )
    strong = own >= 0.5 * shadow
    ahead, behind = (signal.take(np.arange(len(chain)) + s, mode="clip") for s in (width, -width))
    strong &= np.abs(np.angle(ahead * behind.conj(), deg=True)) < PHASE_TURN
    supported = (support > SUPPORT[0]) & (support < SUPPORT[1])
    for part in np.split(np.arange(len(chain)), np.flatnonzero(np.diff(strong)) + 1):
        sound = part[supported[part] & strong[part]]
        if len(sound) >= max(3, width, len(part) / 2):
            run = chain[sound[0] : sound[-1] + 1]
            if np.median(crests.contrast[run]) >= min(CLEAR):
                yield run


def _one_source(view: View, crests: Crests, one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two runs have like signals at a gap, in which it goes on or another source lies."""
    view.cancel(0.0)
    count = int(4 * crests.width[one[0]] / view.ground.cell) + 3
    here, there = (
        _signal(crests, run[:count], crests.strike[one[0]]).mean() for run in (one, other)
    )
    weaker, stronger = sorted((abs(here), abs(there)))
    if weaker < stronger / 3 or abs(np.angle(here * there.conj(), deg=True)) > PHASE_TURN:
        return False
    gap = np.linspace(crests.places[one[0]], crests.places[other[0]], 9)
    own = np.vstack([crests.places[one[:count]], crests.places[other[:count]]])
    within, beside = (
        np.array([part[tuple(np.rint(places[:, ::-1]).astype(int).T)] for part in view.curvature])
        for places in (gap, own)
    )
    strike = crests.strike[one[0]]
    local = within[2] - 1j * (np.cos(strike) * within[0] - np.sin(strike) * within[1])
    goes_on = np.median((local / here).real) > 0.3 * weaker / abs(here)
    short = np.hypot(*(gap[-1] - gap[0])) < count * 0.6
    crossed = np.median(np.linalg.norm(within, axis=0)) > np.median(np.linalg.norm(beside, axis=0))
    return bool(view.has_data(gap).all() and (short or goes_on or crossed))

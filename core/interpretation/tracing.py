"""From points with directions to lines. Points are (column, row), and distances are cells."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..feedback import Progress
from ..geodesy import local_offsets
from ..grid import Frame

BEND_CELLS = 1.5  # a bend smaller than this is the cells' own doing
LINK_CELLS = 2.5  # across one missing point
BRIDGE_TURN = 25.0  # degrees between two ends that are taken for one line


def link_points(
    points: np.ndarray, tangents: np.ndarray, turn: float, progress: Progress
) -> np.ndarray:
    """For each point its neighbour ahead and behind, or -1. Both points must choose the link.

    Their directions differ by at most `turn` degrees.
    """
    from scipy.spatial import cKDTree

    count, parallel = len(points), np.cos(np.radians(turn))
    chosen = np.full((count, 2), -1)
    if count < 2:
        return chosen
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
    for start in range(0, count, 20_000):
        progress(start / count)
        part = slice(start, start + 20_000)
        distance, near = tree.query(points[part], range(2, 8), distance_upper_bound=LINK_CELLS)
        near = np.minimum(near, count - 1)
        ahead = np.einsum("nkj,nj->nk", points[near] - points[part, None], tangents[part])
        aligned = np.abs(np.einsum("nkj,nj->nk", tangents[near], tangents[part])) >= parallel
        for side, sign in enumerate((1, -1)):
            fits = aligned & (sign * ahead >= 0.5 * distance) & (distance > 0)
            first = near[np.arange(len(near)), fits.argmax(axis=1)]
            chosen[part, side] = np.where(fits.any(axis=1), first, -1)
    mutual = (chosen[chosen] == np.arange(count)[:, None, None]).any(axis=2)
    return np.where(mutual, chosen, -1)


def chains(links: np.ndarray, progress: Progress) -> Iterator[np.ndarray]:
    """The open chains from their ends, then the rings, which end where they start."""
    ones, others = links.T.tolist()
    degree = (links >= 0).sum(axis=1)
    seen = bytearray(len(ones))
    done = reported = 0
    for start in np.concatenate([np.flatnonzero(degree == n) for n in (1, 2)]).tolist():
        if seen[start]:
            continue
        if done >= reported:
            progress(done / len(ones))
            reported = done + 2000
        chain, previous, here = [], -1, start
        while here >= 0:
            chain.append(here)
            if seen[here]:
                break
            seen[here] = True
            one, other = ones[here], others[here]
            previous, here = here, other if one == previous else one
        done += len(chain) - 1
        yield np.array(chain)


def straight_pieces(chain: np.ndarray, points: np.ndarray, share: float) -> Iterator[np.ndarray]:
    """A chain cut at its corners, and where it leaves its chord by over `share` of it."""
    if chain[0] == chain[-1]:  # open a ring at a corner, not in the middle of a side
        ring = points[chain[:-1]]
        corner = np.square(ring - ring.mean(axis=0)).sum(axis=1).argmax()
        chain = np.concatenate([chain[corner:-1], chain[: corner + 1]])
    waiting = [chain]
    while waiting:
        piece = waiting.pop()
        x, y = (points[piece] - points[piece[0]]).T
        chord = float(np.hypot(x[-1], y[-1]))
        away = np.abs(x * y[-1] - y * x[-1]) / chord if chord else np.hypot(x, y)
        bend = int(away.argmax())
        if away[bend] > max(BEND_CELLS, share * chord) or _has_corner(x, y, bend, away[bend]):
            waiting += [piece[bend:], piece[: bend + 1]]
        elif chord:
            yield piece


def _has_corner(x: np.ndarray, y: np.ndarray, bend: int, away: float) -> bool:
    """Whether a short arm at one end turns sharply from a long one."""
    arm = min(np.hypot(x[bend], y[bend]), np.hypot(x[-1] - x[bend], y[-1] - y[bend]))
    return bool(away > max(BEND_CELLS, arm / 2))


def measure_paths(
    pieces: list[np.ndarray],
    points: np.ndarray,
    strengths: np.ndarray,
    frame: Frame,
    shortest: float,
) -> tuple[list[np.ndarray], np.ndarray]:
    """The pieces that are long enough: their paths, and rows of length, strike and strength."""
    sizes = np.array([len(piece) for piece in pieces])
    owner, starts = np.repeat(np.arange(len(pieces)), sizes), np.cumsum(sizes) - sizes
    indices = np.concatenate(pieces)
    u, v = frame.lonlat(*points[indices].T)
    middle = (starts + sizes // 2)[owner]
    if frame.projection is None:
        east, north = u - u[middle], v - v[middle]
    else:
        east, north = local_offsets(u, v, u[middle], v[middle])

    def mean(terms: np.ndarray) -> np.ndarray:
        return np.bincount(owner, terms) / sizes

    steps = np.hypot(np.diff(east), np.diff(north)) * (np.diff(owner) == 0)
    length = np.bincount(owner[1:], steps)
    east, north = east - mean(east)[owner], north - mean(north)[owner]
    axis = np.arctan2(2 * mean(east * north), mean(north * north - east * east)) / 2
    strike = np.round(np.degrees(axis), 2) % 180
    paths = np.split(np.column_stack(frame.xy(*points[indices].T)), starts[1:])
    kept = np.flatnonzero(length >= shortest)
    return [paths[i] for i in kept], np.array([length, strike, mean(strengths[indices])])[:, kept]


def bridged(
    pieces: list[np.ndarray],
    points: np.ndarray,
    tangents: np.ndarray,
    reach: np.ndarray,
    alike: Callable[[np.ndarray, np.ndarray], bool],
) -> list[np.ndarray]:
    """The pieces joined wherever one carries on the line of another, the nearest ends first.

    `reach` is the widest gap for each piece. No gap is longer than the longer of its two pieces.
    `alike` has the last word, given two pieces that each start at the gap.
    """
    from scipy.spatial import cKDTree

    if len(pieces) < 2:
        return pieces
    from_end = [run for piece in pieces for run in (piece, piece[::-1])]
    tips = [run[:8] for run in from_end]
    ends = points[[tip[0] for tip in tips]]
    outward = np.array([_outward(points[tip], tangents[tip]) for tip in tips])
    size = np.repeat([len(piece) for piece in pieces], 2)
    reach = np.repeat(reach, 2)
    gap, other = (a.ravel() for a in cKDTree(ends).query(ends, min(16, len(ends))))
    one = np.repeat(np.arange(len(ends)), len(gap) // len(ends))
    step = ends[other] - ends[one]
    heading = outward[one] - outward[other]
    heading /= np.maximum(np.hypot(*heading.T), 1e-9)[:, None]
    aside = np.abs(step[:, 0] * heading[:, 1] - step[:, 1] * heading[:, 0])
    fits = (outward[one] * outward[other]).sum(axis=1) <= -np.cos(np.radians(BRIDGE_TURN))
    fits &= (one // 2 != other // 2) & ((step * heading).sum(axis=1) > -LINK_CELLS)
    fits &= gap <= np.minimum(reach[one], np.maximum(size[one], size[other]))
    fits &= aside <= BEND_CELLS + 0.15 * gap
    partner = np.full(len(ends), -1)
    order = np.flatnonzero(fits)[np.argsort((gap + 3 * aside)[fits])]
    for a, b in zip(one[order].tolist(), other[order].tolist()):
        if partner[a] < 0 and partner[b] < 0 and alike(from_end[a], from_end[b]):
            partner[a], partner[b] = b, a
    joined, seen = [], np.zeros(len(pieces), bool)
    for end in np.argsort(partner >= 0, kind="stable").tolist():  # free ends first, then rings
        parts = []
        while end >= 0 and not seen[end // 2]:
            seen[end // 2] = True
            parts.append(from_end[end])
            end = partner[end ^ 1]
        if parts:
            joined.append(np.concatenate(parts))
    return joined


def _outward(places: np.ndarray, tangents: np.ndarray) -> np.ndarray:
    """The mean direction of a line's last points, which start with its very end."""
    total = np.copysign(1, tangents @ (places[0] - places[-1])) @ tangents
    return total / max(np.hypot(*total), 1e-9)

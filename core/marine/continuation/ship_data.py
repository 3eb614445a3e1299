"""Ship points made ready for collocation: lines found, spikes dropped, dense runs averaged."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geodesy import ECCENTRICITY_SQUARED, Pair, geocentric

LINE_GAP = 1e8  # m added to the distance sailed between lines, so that they share no error
_SAME_PLACE = 5.0  # m
_NEXT_SAMPLES = 10  # rows: a point this soon after another at its place is a slow ship, no copy
_STRAIGHT = 0.7  # cosine of the usual turn between steps: beyond 45° the rows are in no order
_JUMP = 3.0  # times the usual step: a new line begins
_SPIKE = 10.0  # times the usual change from point to point
_LEAST_CHANGE = 0.5  # mGal: a ship's noise, however smooth its filter has made the values
_GOLDEN = (5**0.5 - 1) / 2


def repeats(places: np.ndarray) -> np.ndarray:
    """Points within a few metres of an earlier one.

    Archives hold cruises twice. The copy agrees with the original too well: their shared noise
    would be taken for signal.
    """
    from scipy.spatial import cKDTree

    first = np.sort(np.unique(_cell_numbers(places, _SAME_PLACE), return_index=True)[1])
    earlier, later = cKDTree(places[first]).query_pairs(_SAME_PLACE, output_type="ndarray").T
    found = np.ones(len(places), bool)
    found[first] = False
    found[first[later[later - earlier > _NEXT_SAMPLES]]] = True
    return found


def _cell_numbers(places: np.ndarray, size: float) -> np.ndarray:
    """One number for each cube of space, in 64 bits for cubes of 5 m or more."""
    x, y, z = ((places + 6.4e6) // size).astype(np.uint64).T
    side = np.uint64(12.8e6 // size + 1)
    return (x * side + y) * side + z


def distance_sailed(places: np.ndarray) -> np.ndarray | None:
    """Metres along the rows, with `LINE_GAP` at each jump; None unless they follow lines."""
    moves = np.diff(places, axis=0)
    steps = np.linalg.norm(moves, axis=1)
    moving = steps > 0.01
    if np.count_nonzero(moving) < 10:
        return None
    heading = moves[moving] / steps[moving, None]
    if np.median(np.sum(heading[1:] * heading[:-1], axis=1)) < _STRAIGHT:
        return None
    from scipy.ndimage import median_filter

    usual = np.full(len(steps), np.inf)
    usual[moving] = median_filter(steps[moving], 11, mode="mirror")  # cruises differ in their step
    return np.append(0.0, np.cumsum(np.where(steps > _JUMP * usual, LINE_GAP, steps)))


def spikes(values: np.ndarray, sailed: np.ndarray | None) -> np.ndarray:
    """Values far from the median of their neighbours on a line, beyond what its slope explains."""
    found = np.zeros(len(values), bool)
    if sailed is None or len(values) < 7:
        return found
    windows = np.lib.stride_tricks.sliding_window_view(values, 7)
    off = np.abs(values[3:-3] - np.median(windows, axis=1))
    steps = np.abs(np.diff(windows, axis=1))
    limit = _SPIKE * np.maximum(
        np.median(steps, axis=1), max(float(np.median(steps)), _LEAST_CHANGE)
    )
    found[3:-3] = (off > limit) & (sailed[6:] - sailed[:-6] < LINE_GAP)
    return found


@dataclass(frozen=True)
class Bins:
    """Means of neighbouring ship points, each on one line."""

    places: np.ndarray  # Earth-centred metres
    sailed: np.ndarray
    count: np.ndarray
    of_point: np.ndarray  # the bin of each ship point
    on_lines: bool

    @classmethod
    def of(cls, places: np.ndarray, sailed: np.ndarray | None, size: float) -> Bins:
        cells = _cell_numbers(places, size) if sailed is None else np.floor(sailed / size)
        keys = np.unique(cells, return_inverse=True)[1]
        count = np.bincount(keys)
        centres = np.column_stack([np.bincount(keys, axis) / count for axis in places.T])
        if sailed is None:
            return cls(centres, np.arange(len(count)) * LINE_GAP, count, keys, False)
        return cls(centres, np.bincount(keys, sailed) / count, count, keys, True)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.of_point, values) / self.count


class Neighbourhoods:
    """Chooses the bins for a place: all those close by, and ever fewer farther out."""

    def __init__(self, bins: Bins) -> None:
        from scipy.spatial import cKDTree

        self._tree = cKDTree(bins.places)
        # Any lowest share of these ranks is evenly spaced along every line.
        self._rank = (np.arange(1, len(bins.count) + 1) * _GOLDEN) % 1.0

    def distance(self, places: np.ndarray) -> np.ndarray:
        return np.asarray(self._tree.query(places)[0])

    def around(self, place: np.ndarray, core: float, budget: int) -> np.ndarray:
        candidates = min(25 * budget, len(self._rank))
        distance, index = map(np.atleast_1d, self._tree.query(place, candidates))
        cost = self._rank[index] * np.maximum(distance / core, 1.0) ** 4
        return np.sort(index[np.argsort(cost)[:budget]])


def surface_places(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Earth-centred metres at sea level. Chords between them know no date line and no pole."""
    return geocentric(longitude, latitude).reshape(-1, 3)


def lonlat_of(places: np.ndarray) -> Pair:
    """The inverse of `surface_places`."""
    x, y, z = places.T
    latitude = np.arctan2(z, (1 - ECCENTRICITY_SQUARED) * np.hypot(x, y))
    return np.degrees(np.arctan2(y, x)), np.degrees(latitude)

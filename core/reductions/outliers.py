"""Finding blunders among stations, in a table of six as in one of a million."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..constants import EARTH_RADIUS
from ..feedback import Progress, silent
from ..geodesy import geocentric
from ..runtime.machine import chunks

FAR_GAP = 80_000.0  # m: more than the drive to a base, less than a slip of one degree of latitude
FAR_RATIO = 3.0  # times the reach of the rest: a survey that thins out has no such gap
FAR_SHARE = 0.25  # more stations than this are a second survey

NEIGHBOURS = 10  # enough for a plane and its scatter, with two or three blunders among them
UNLIKE_SIGMAS = 6.0  # geology has long tails
WILD_NEIGHBOUR = 6.0  # median deviations from the others: such a neighbour is not asked
LEAST_EXCESS = 0.5  # mGal: what a cave, or a rough terrain correction, does to one station
GEOLOGY = 2.5  # mGal: what a body can do to one station 1 km from the next; it grows as the root
SHARED_PART = 1 / 3  # of an excess: where a next station has this much too, the body is real...
LARGEST_BODY = 10.0  # ...unless the excess is this many times what a body can do
_FEWEST_FOR_PLANE = 5  # neighbours: three unknowns, and two to spare


def distance_if_far(places: np.ndarray) -> np.ndarray:
    """The metres from the survey's middle for the few places beyond a wide gap; NaN for others.

    `places` has a row for each: `geocentric` coordinates, or metres in a plane.
    """
    known = np.isfinite(places).all(axis=1)
    count = int(known.sum())
    if count < 3:
        return np.full(len(places), np.nan)
    distance = np.linalg.norm(places - np.median(places[known], axis=0), axis=1)
    most = max(int(FAR_SHARE * count), min(2, (count - 1) // 2))
    outer = np.sort(distance[known])[-most - 1 :]
    gaps = outer[1:] > np.maximum(FAR_RATIO * outer[:-1], outer[:-1] + FAR_GAP)
    far = known & (distance > outer[gaps.argmax()]) & gaps.any()
    if places.shape[1] == 3:  # from the chord to the arc
        distance = 2 * EARTH_RADIUS * np.arcsin(np.minimum(distance / (2 * EARTH_RADIUS), 1))
    return np.where(far, distance, np.nan)


def excess_if_unlike(
    longitude: ArrayLike, latitude: ArrayLike, anomaly: ArrayLike, progress: Progress = silent
) -> np.ndarray:
    """By how much an anomaly misses what its neighbours predict, where it is suspect; else NaN.

    A plane through the nearest other places predicts each station. The miss must be large beside
    the neighbours' own scatter about that plane, larger than a body between the stations explains,
    and not shared by a next station.

    Parameters
    ----------
    longitude, latitude
        In degrees. Stations at one place are not each other's neighbours.
    anomaly
        A Bouguer anomaly in mGal. NaN is passed over.

    Returns
    -------
    ndarray
        Observed less predicted, in mGal.
    """
    from scipy.spatial import cKDTree

    values, points = np.asarray(anomaly, float), geocentric(longitude, latitude)
    excess = np.full(len(values), np.nan)
    rows = np.flatnonzero(np.isfinite(values) & np.isfinite(points).all(axis=1))
    if len(rows) < 3:
        return excess
    places, place_of = np.unique(points[rows], axis=0, return_inverse=True)
    place_of = place_of.ravel()
    if len(places) < 3:
        return excess
    means = np.bincount(place_of, values[rows]) / np.bincount(place_of)
    tree = cKDTree(places)
    for part in chunks(len(rows), 20_000):
        progress(part.start / len(rows))
        here = places[place_of[part]]
        nearest = tree.query(here, min(NEIGHBOURS + 1, len(places)))[1][:, 1:]
        offsets = places[nearest] - here[:, None]
        excess[rows[part]] = _excess(values[rows[part]], means[nearest], offsets)
    return excess


def _excess(own: np.ndarray, others: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """`others` and `offsets` have a row for each station, with its nearest neighbour first."""
    distance = np.linalg.norm(offsets, axis=2)
    body = LEAST_EXCESS + GEOLOGY * np.sqrt(distance[:, 0] / 1000)
    middle = np.median(others, axis=1)
    own, others = own - middle, others - middle[:, None]
    usual = WILD_NEIGHBOUR * np.median(np.abs(others), axis=1) + body
    asked = np.abs(others) <= usual[:, None]
    predicted, misses, spare, error = _planes(others, offsets, distance, asked)
    excess = own - predicted
    shared = (misses[:, :2] * excess[:, None] > SHARED_PART * excess[:, None] ** 2).any(axis=1)
    bodies = np.where(shared, LARGEST_BODY, 1 + 3 / spare)  # few neighbours may agree by chance
    limit = np.maximum(UNLIKE_SIGMAS * error, bodies * body)
    return np.where(np.abs(excess) > limit, excess, np.nan)


def _planes(
    values: np.ndarray, offsets: np.ndarray, distance: np.ndarray, asked: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each plane's value at its station, its misses, degrees of freedom and error of prediction.

    The slopes are damped a little, so that a traverse has none across itself.
    """
    count = asked.sum(axis=1)
    sloping = count >= _FEWEST_FOR_PLANE
    scaled = offsets * (sloping / np.median(distance, axis=1))[:, None, None]
    terms = np.concatenate([np.ones_like(scaled[..., :1]), scaled], axis=2)
    weighted = (terms * asked[..., None]).transpose(0, 2, 1)
    inverse = np.linalg.inv(weighted @ terms + np.diag([0, 0.02, 0.02, 0.02]))
    fitted = inverse @ (weighted @ values[..., None])
    misses = values - (terms @ fitted)[..., 0]
    spare = np.maximum(count - np.where(sloping, 3, 1), 1)
    variance = (misses**2 * asked).sum(axis=1) / spare
    return fitted[:, 0, 0], misses, spare, np.sqrt(variance * (1 + inverse[:, 0, 0]))

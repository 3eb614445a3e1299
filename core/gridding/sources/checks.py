"""What can be wrong with the points, the fit and the level, and telling the user so."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ...feedback import InputError, Messages, counted
from ...quantities.ranges import GRAVITY_RANGE, within
from ...quantities.units import FOOT
from .layers import stray_heights
from .model import SourceModel

# Of the spacing. The shortest wave that a survey resolves changes by half over this height.
_TELLING_RELIEF = 0.2
_VISIBLE_RELIEF = 0.1  # and by a quarter over this
_AGREEING = 0.3  # of the values' scatter: repeats further apart hold more than noise
_FEWEST_PAIRS = 10
_CORRELATED = 0.7
_OTHER_UNIT = 5.0  # height can weaken an anomaly a few times; the nearest units are 10 apart
_UNIT_STEPS = ((10.0, 1.4), (1000.0, 3.0))  # g.u. and µGal in a mGal, and a field's own part
_PIT = 0.02  # of the spacing: no place at sea level lies this far below most of its neighbours
_USELESS = 0.7  # of the values' scatter: a cross-validated error that leaves half unexplained
_NOISY = 0.5  # of that scatter: no survey worth making has more noise
_ABOVE_LEVEL = 25  # a percentile of the heights: a few points in a valley do not excuse a level
_FAR_ABOVE = 0.1  # of the survey's width: there a fifth of the field comes from outside it


def heights_matter(height: ArrayLike, spacing: float) -> bool:
    """Whether a grid that ignores the points' heights would show the relief as anomalies.

    Parameters
    ----------
    height
        Of the points, m. NaN is left out.
    spacing
        The distance between stations or lines, m.

    Returns
    -------
    bool
        Whether the middle 90% of the heights span over a tenth of the spacing.
    """
    known = np.asarray(height, float)
    known = known[np.isfinite(known)]
    return bool(known.size and np.ptp(np.percentile(known, [5, 95])) > _VISIBLE_RELIEF * spacing)


def refuse_absolute_gravity(values: np.ndarray) -> None:
    if within(np.median(values), GRAVITY_RANGE):
        raise InputError(
            "The values are absolute gravity, whose change with height comes from the whole "
            'Earth. Run "Bouguer anomaly" first, and choose one of its anomalies.'
        )


def check_heights(height: np.ndarray, spacing: float, messages: Messages) -> None:
    if (stray := stray_heights(height, spacing)).any():
        messages.warn(
            f"{counted(int(stray.sum()), 'point')} with a height far from all others, such as "
            f"{height[stray][0]:g} m: used as given. If that is a blunder, or stands for no data, "
            "set it to NULL."
        )


def check_repeats(table: np.ndarray, survey: np.ndarray, messages: Messages) -> np.ndarray:
    """The rows of `table` (east, north, height, value) that are no mere copies of another."""
    keys = np.vstack([table[:, 3], table[:, :3].T, survey])
    order = np.lexsort(keys)
    steps = np.diff(keys[:, order])
    repeats, changes = ~steps[1:].any(axis=0), steps[0]
    copies = repeats & (changes == 0)  # they would pass for readings without noise
    messages.warn_rows(copies, "point", "repeated in position, height and value: used only once.")
    if (differences := changes[repeats & ~copies]).size:
        text = (
            f"{counted(differences.size, 'point')} repeated at one position and height, with "
            f"values up to {differences.max():.3g} apart: averaged."
        )
        spread, usual = table[:, 3].std(), np.median(differences)
        if usual > _AGREEING * spread or differences.max() > max(spread, 10 * usual):
            messages.warn(f"{text} Check them for blunders, or for surveys on other datums.")
        else:
            messages.note(text)
    return np.sort(order[np.append(True, ~copies)])


def check_neighbours(table: np.ndarray, spacing: float, messages: Messages) -> None:
    """Look for other units, and for 0 as a missing height, among the points of one survey.

    `table` has east, north, height and value. Neighbours in one unit differ the less often the
    greater the ratio, so a crowd of them at a ratio of two units is no chance.
    """
    table = table[:: 1 + len(table) // 200_000]
    squares = np.floor(table[:, :2] / (spacing / 2)) @ [1, 1j]  # so that lines meet other lines
    table = table[np.unique(squares, return_index=True)[1]]
    if len(table) < 2 * _FEWEST_PAIRS:
        return
    near = cKDTree(table[:, :2], balanced_tree=False).query(table[:, :2], range(2, 8))[1]
    height, values = table[:, 2], np.abs(table[:, 3])
    if _crowd_at(height, near, 1 / FOOT, 1.15):
        messages.warn(
            "Many points are 3.3 times as high as their neighbours, as if feet and metres were "
            "mixed. Convert all heights to metres."
        )
    for factor, play in _UNIT_STEPS:
        if _crowd_at(values, near, factor, play):
            messages.warn(
                f"Many values are about {factor:,.0f} times their neighbours', as if units were "
                "mixed. Convert them to one unit."
            )
    if 0 < (zero := height == 0).mean() < 1 / 3:
        sunk = np.percentile(height[near[zero]], 33, axis=1) > _PIT * spacing
        if sunk.mean() > 0.5:
            messages.warn(
                "Some heights are exactly 0, far below those of their neighbours: used as given. "
                "If 0 stands for no height, set it to NULL."
            )


def _crowd_at(sizes: np.ndarray, near: np.ndarray, factor: float, play: float) -> bool:
    """Whether far more points are `factor` times a neighbour than are somewhat less than that."""
    ratios = sizes[:, None] / np.where(sizes > 0, sizes, np.inf)[near]
    at, below = (
        np.count_nonzero(((ratios > middle / play) & (ratios < middle * play)).any(axis=1))
        for middle in (factor, factor / play**2)
    )
    return bool(at - below > 3 * np.sqrt(at + below) and at > 2 * below)


def compare_surveys(
    table: np.ndarray, survey: np.ndarray, names: Sequence[str], spacing: float, messages: Messages
) -> None:
    """Look for other units where surveys overlap. `table` has east, north, height and value."""
    for index in range(1, len(names)):
        earlier, own = table[survey < index], table[survey == index]
        earlier, own = earlier[:: 1 + len(earlier) // 100_000], own[:: 1 + len(own) // 5000]
        distance, nearest = cKDTree(earlier[:, :2], balanced_tree=False).query(
            own[:, :2], distance_upper_bound=spacing
        )
        near = np.isfinite(distance)
        if np.count_nonzero(near) < _FEWEST_PAIRS:
            continue
        heights, values = (_ratio(own[near, i], earlier[nearest[near], i]) for i in (2, 3))
        if max(values, 1 / values) > _OTHER_UNIT:
            raise InputError(
                f'The anomalies of the survey "{names[index]}" are {values:.2g} times those of the '
                "others at the same places, so their units differ. Convert all to one unit."
            )
        if abs(min(heights, 1 / heights) / FOOT - 1) < 0.15:
            messages.warn(
                f'The relief of the survey "{names[index]}" is {heights:.2g} times that of the '
                "others at the same places, as if feet and metres were mixed. Check the heights."
            )


def _ratio(one: np.ndarray, other: np.ndarray) -> float:
    """How much more `one` varies than `other`; 1 where they do not vary together."""
    if not (one.std() and other.std()) or np.corrcoef(one, other)[0, 1] < _CORRELATED:
        return 1.0
    return float(one.std() / other.std())


def describe_fit(
    model: SourceModel, values: np.ndarray, names: Sequence[str], unit: str, messages: Messages
) -> None:
    """`values` are less their surveys' offsets. `unit` follows a number: " mGal", or nothing."""
    messages.note(
        f"The sources lie in {len(model.prior.layers.depths)} layers. The shallowest that "
        f"matters is about {float(f'{model.depth:.2g}'):g} m below the points."
    )
    for index, (name, noise, offset, sigma) in enumerate(zip(names, model.noise, *model.offsets)):
        whose = f' of the survey "{name}"' if len(names) > 1 else ""
        messages.note(f"The noise{whose}, which sets the damping, is {noise:.2g}{unit}.")
        if index:
            messages.note(
                f'The survey "{name}" reads {offset:+.4g} ± {sigma:.2g}{unit} against '
                f'"{names[0]}": that was taken off.'
            )
    error = model.cross_validated_error
    messages.note(
        f"Cross-validated error: {error:.3g}{unit} RMS, with the points' own noise, when squares "
        f"of {float(f'{model.spacing:.2g}'):g} m are left out in turn."
    )
    blocks, leaves, spread = model.blocks, model.blocks.leaves, values.std()
    means = model.scale * blocks.value[leaves] - model.offsets[0][blocks.survey[leaves]]
    averaged_away = spread**2 - np.cov(means, fweights=blocks.count[leaves], ddof=0)
    noise = model.noise.min()
    if not len(model.blunders):  # which have a warning of their own
        noise = max(noise, np.sqrt(max(averaged_away, 0)))
    if np.ptp(values) and (error > _USELESS * spread or noise > _NOISY * spread):
        messages.warn(
            "Much of the values' scatter fits no smooth field. Either the survey is too sparse or "
            "too noisy for its anomalies, or it mixes units or datums: if so, convert the values, "
            "or tell the surveys apart by a field."
        )


def check_level(
    places: np.ndarray, heights: np.ndarray, spacing: float, messages: Messages
) -> None:
    """Warn of cells, at `heights`, that are far above or below the points, at `places`."""
    low, high = np.percentile(places[:, 2], [_ABOVE_LEVEL, 99])
    middle = float(np.median(heights))
    if middle - high > _FAR_ABOVE * np.ptp(places[:, :2], axis=0).min():
        messages.warn(
            f"The grid is far above the points: {middle - high:,.0f} m above the highest, over a "
            "tenth of the survey's width. The field up there depends much on ground outside the "
            "survey. Choose a lower level, in metres."
        )
    elif low - middle > _TELLING_RELIEF * spacing:
        messages.warn(
            f"The grid is {low - middle:,.0f} m or more below most points. Going down amplifies "
            "the noise, and is valid only above the real sources. See the standard error."
        )

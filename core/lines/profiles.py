"""Rows along a track: their times, the profiles they belong to, and the distance run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import InputError, Messages, Progress, silent
from ..formats.dates import CLOCK, AmbiguousDates, read_moments
from ..geodesy import geocentric, track_distance, track_steps
from ..quantities.numbers import to_numbers

DAY = 86400.0
_SHUFFLED = 0.15  # of a line's length: the median step of points in random order is 0.29
_FEWEST_TO_JUDGE = 12  # fewer points that are in order have steps near that


@dataclass(frozen=True)
class Profiles:
    """The name of each profile and its rows. A row with no label is in none."""

    names: list[str]
    rows: list[np.ndarray]

    def __len__(self) -> int:
        return len(self.names)

    def numbers(self, count: int) -> np.ndarray:
        """The profile of each of `count` rows, counted from 1; masked where it is in none."""
        numbers = np.zeros(count, int)
        for number, rows in enumerate(self.rows, 1):
            numbers[rows] = number
        return np.ma.masked_equal(numbers, 0)

    def chosen(self, text: str) -> list[int]:
        """The profiles that a list such as "8, 9" names."""
        wanted = [name.strip() for name in text.replace(";", ",").split(",") if name.strip()]
        if len(wanted) == 1 and wanted[0] not in self.names:
            wanted = wanted[0].split()
        for name in wanted:
            if name not in self.names:
                listed = ", ".join(self.names[:30]) + (" and more" if len(self) > 30 else "")
                raise InputError(f'There is no profile "{name}". The profiles are: {listed}.')
        return [index for index, name in enumerate(self.names) if name in wanted]


def group_profiles(labels: Sequence[Any], order: np.ndarray | None = None) -> Profiles:
    """The rows of each survey line.

    Parameters
    ----------
    labels
        The name or number of each row's line.
    order
        Such as the time, by which each line is sorted. A row with NaN is left out. Without it the
        rows keep their order.

    Returns
    -------
    Profiles
    """
    labels = labels.tolist() if isinstance(labels, np.ndarray) else labels
    seen = {label: index for index, label in enumerate(dict.fromkeys(labels))}
    first = np.fromiter(map(seen.__getitem__, labels), int, len(labels))
    texts = [_name(label) for label in seen]
    names = sorted(set(texts) - {""}, key=lambda name: (len(name), name))
    position = {name: index for index, name in enumerate(names)}
    codes = np.array([position.get(text, -1) for text in texts], int)[first]
    if order is not None:
        codes[np.isnan(order)] = -1
    rows = np.argsort(codes, kind="stable") if order is None else np.lexsort((order, codes))
    return Profiles(names, np.split(rows, np.searchsorted(codes[rows], range(len(names))))[1:])


def unshuffled(profiles: Profiles, x: np.ndarray, y: np.ndarray, messages: Messages) -> Profiles:
    """Put the rows of each profile that are in no order into that along its longest axis."""
    ordered = []
    for rows in profiles.rows:
        points = np.column_stack([x[rows], y[rows]])
        known = points[np.isfinite(points[:, 0])]
        if len(known) >= _FEWEST_TO_JUDGE:
            step = np.median(track_steps(known))
            if step > _SHUFFLED * np.linalg.norm(np.ptp(known, axis=0)):
                messages.warn(
                    "The points of some lines are in no order: they were taken to be straight "
                    "lines. If they are not, choose a field that orders them."
                )
                axis = np.linalg.eigh(np.cov(known.T))[1][:, -1]
                rows = rows[np.argsort(points @ axis)]
        ordered.append(rows)
    return Profiles(profiles.names, ordered)


def scrambles(order: np.ndarray, x: np.ndarray, y: np.ndarray) -> bool:
    """Whether sorting makes a track far longer, as the clock times of several days do."""
    xy, order = (x + 1j * y)[np.isfinite(order)], order[np.isfinite(order)]
    by_rows, by_order = (
        np.nansum(np.abs(np.diff(z))) for z in (xy, xy[np.argsort(order, kind="stable")])
    )
    return bool(by_order > 2 * by_rows)


def _name(label: Any) -> str:
    if label is None or label != label:
        return ""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label).strip()


def to_seconds(values: Sequence[Any], progress: Progress = silent) -> np.ndarray:
    """Date-times as text, clock times or seconds, as seconds. NaN where there is no time."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "M":
        return _since_first(values)
    sample = [value for value in values[:: len(values) // 200 + 1] if value is not None]
    if 2 * sum(isinstance(value, str) and ":" in value for value in sample) <= len(sample):
        return to_numbers(values)
    texts = [value.strip() if isinstance(value, str) else "" for value in values]
    try:
        seconds = _since_first(read_moments(texts, progress))
    except AmbiguousDates:
        raise InputError(
            "The dates could have the day or the month first. Write them as 2024-03-18 08:00:00."
        ) from None
    if np.isfinite(seconds).any():
        return seconds
    dated = [f"2000-01-01 {text}" if CLOCK.fullmatch(text) else "" for text in texts]
    seconds = _since_first(read_moments(dated, progress))
    known = np.sort(seconds[np.isfinite(seconds)])
    if len(known) > 1:  # with no date, the records begin after the longest pause of the day
        begin = known[np.argmax(np.diff(known, prepend=known[-1] - DAY))]
        seconds[seconds < begin] += DAY
    return seconds


def _since_first(moments: np.ndarray) -> np.ndarray:
    known = moments[~np.isnat(moments)]
    if not known.size:
        return np.full(len(moments), np.nan)
    return (moments - known[len(known) // 2]) / np.timedelta64(1, "s")


def bin_means(bins: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The mean of the rows of `values` in each run of equal `bins`."""
    starts = np.flatnonzero(np.diff(bins, prepend=bins[0] - 1))
    counts = np.diff(starts, append=len(bins))
    return (np.add.reduceat(values, starts).T / counts).T


def distance_run(time: np.ndarray, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Metres along a track in time order. Ten-second means keep position noise from adding up."""
    known = np.isfinite(longitude + latitude)
    table = np.column_stack([time - time[0], geocentric(longitude, latitude)])[known]
    means = bin_means(table[:, 0] // 10, table) if len(table) else table
    if len(means) < 2:
        return np.zeros(len(time))
    run = track_distance(means[:, 1:])
    at, elapsed = means[:, 0], time - time[0]
    speed = np.diff(run) / np.diff(at)
    distance = np.interp(elapsed, at, run)
    distance += speed[0] * np.minimum(elapsed - at[0], 0) + speed[-1] * np.maximum(
        elapsed - at[-1], 0
    )
    return distance - distance[0]


def pooled(columns: np.ndarray) -> np.ndarray:
    """The mean over the first axis of sensors that measure one thing.

    Where a sensor is missing, the others' usual offsets from the mean are taken off, so that the
    result does not jump.
    """
    known = np.isfinite(columns)
    alive = known.any(axis=1)
    if not alive.any():
        return columns[0]
    columns, known = columns[alive], known[alive]
    whole = known.all(axis=0)
    if whole.any() and not whole.all():
        offsets = (columns[:, whole] - columns[:, whole].mean(axis=0)).mean(axis=1)
        columns = columns - offsets[:, None]
    count = known.sum(axis=0)
    return np.where(count > 0, np.nansum(columns, axis=0) / np.maximum(count, 1), np.nan)

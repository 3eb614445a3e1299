"""From a magnetometer's readings to the total-field anomaly."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..feedback import InputError, Messages, Progress, counted, silent, stage
from ..lines.spikes import find_spikes
from .igrf import main_field
from .readings import are_dropouts, is_total_field

_LARGEST_LEVEL = 2000.0  # nT: a survey's median anomaly, outside the great iron provinces
_REASONS = (  # why a row has no anomaly, and whether sound surveys have such rows
    ("no value", False),
    ("no fix", False),
    ("dropout", False),
    ("spike", True),
    ("no base reading", False),
    ("no date", False),
)


@dataclass(frozen=True)
class MagneticAnomaly:
    """In nT. `problem` says why a row's `anomaly` is NaN, and is None elsewhere."""

    igrf: np.ndarray
    anomaly: np.ndarray
    problem: np.ndarray
    messages: Messages


def magnetic_anomaly(
    values: ArrayLike,
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike = 0.0,
    date: Any = None,
    diurnal: ArrayLike | None = None,
    lines: Sequence[np.ndarray] | None = None,
    progress: Progress = silent,
) -> MagneticAnomaly:
    """The total-field anomaly, ΔT = T − diurnal − IGRF, without spikes and dropouts.

    Parameters
    ----------
    values
        The total field in nT. Values that are anomalies already keep their level.
    longitude, latitude, height, date
        As for `main_field`. With no date, the median is taken off in place of the IGRF.
    diurnal
        In nT, as `diurnal_variation` gives it.
    lines
        The rows of each line in order, along which spikes are sought. By default all rows are one
        line; an empty list keeps the spikes.

    Returns
    -------
    MagneticAnomaly
    """
    values, messages = np.asarray(values, float), Messages()
    if not np.isfinite(values).any():
        raise InputError("The field of readings has no numbers. Choose the total field.")
    fixed = np.broadcast_to(np.isfinite(np.add(longitude, latitude)), values.shape)
    dropouts = are_dropouts(values)
    lines = [np.arange(len(values))] if lines is None else lines
    spikes = find_spikes(np.where(dropouts, np.nan, values), lines, stage(progress, 0, 0.2))
    variation = np.zeros(len(values)) if diurnal is None else np.asarray(diurnal, float)
    igrf, normal = np.full(len(values), np.nan), np.zeros(len(values))
    if not is_total_field(values):
        messages.note("The values are too small for a total field, so no IGRF was taken off.")
    elif date is None:
        normal += np.nanmedian(values[~dropouts])
        messages.warn(
            f"With no date there is no IGRF. The median, {normal[0]:.0f} nT, was taken off, "
            "which leaves the main field's slope of a few nT a kilometre. Give the date."
        )
    else:
        igrf[:] = main_field(longitude, latitude, height, date, stage(progress, 0.2, 1)).total
        normal = igrf
    faults = [np.isnan(values), ~fixed, dropouts, spikes, np.isnan(variation), np.isnan(normal)]
    problem, sound = np.full(len(values), None, object), np.ones(len(values), bool)
    for rows, (reason, usual) in zip(faults, _REASONS):
        if count := np.count_nonzero(rows & sound):
            problem[rows & sound] = reason
            tell = messages.note if usual else messages.warn
            tell(f'{counted(count, "row")} marked "{reason}": left NULL.')
            sound &= ~rows
    if not sound.any():
        raise InputError(f"No row has an anomaly. {' '.join(messages.warnings)} Check the fields.")
    anomaly = np.where(sound, values - variation - normal, np.nan)
    if np.isfinite(igrf).any() and abs(level := np.nanmedian(anomaly)) > _LARGEST_LEVEL:
        messages.warn(
            f"The readings are {level:+.0f} nT off the IGRF on the whole. Check the date, the "
            "layer's CRS, and that the field is the total field in nT."
        )
    return MagneticAnomaly(igrf, anomaly, problem, messages)

"""Telling a row of statistics from a station that is called Max or STD."""

from __future__ import annotations

import re

import numpy as np

from ...quantities.numbers import to_numbers
from .cells import Cells

_SUM = r"(?:grand |sub-?)?(?:totals?|totale|sum|summe|suma|somme|итого)\W*"
_MEAN = r"(?:mean|average|avg|mittelwert)\W*"
SUM = re.compile(_SUM, re.IGNORECASE)
MEAN = re.compile(_MEAN, re.IGNORECASE)
"""The mean of a group of rows looks like one of them, so its label must do."""
TOTAL = re.compile(f"{_SUM}|{_MEAN}", re.IGNORECASE)
STATISTIC = re.compile(rf"{_SUM}|(min|max|minimum|maximum|count|std|stdev|sd|median)\W*", re.I)
"""The labels that a station can have too."""
_ROUNDING = 0.006  # of a statistic that is shown with two decimals


def are_statistics(cells: Cells, rows: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """Whether each of these rows has numbers missing, or statistics of the other rows.

    One that is labelled as a sum is data only if its numbers are all like the others.
    """
    matching, missing, far = [], [], []
    for column in range(len(cells.packed)):
        values = to_numbers(cells.text(column))
        own, others = values[rows], np.delete(values, rows)
        others = others[np.isfinite(others)]
        if others.size > 1 and (spread := float(np.ptp(others))):
            ends = (others.min(), others.max(), others.size, others.sum())
            figures = (*ends, np.median(others), others.std(), others.std(ddof=1))
            gaps = np.abs(own[:, None] - np.array(figures)).min(axis=1)
            matching.append((gaps <= min(_ROUNDING, spread / 20)) | np.isnan(own))
            missing.append(np.isnan(own))
            far.append(np.abs(own - np.median(others)) > 2 * spread)
    if not matching:
        return sums
    blank = np.mean(missing, axis=0) >= 0.5
    return (np.mean(matching, axis=0) > 0.75) | blank | (sums & np.any(far, axis=0))

"""Telling a row of statistics from a station that is called Max or STD."""

from __future__ import annotations

import re

import numpy as np

from ...quantities.numbers import to_numbers
from .cells import Cells

TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|totale|sum|summe|suma|somme|mean|average|mittelwert|итого)\W*", re.I
)
"""The labels of rows that are never data."""
STATISTIC = re.compile(r"(min|max|minimum|maximum|count|std|stdev|sd|median|avg)\W*", re.I)
"""The labels that a station can have too."""
_ROUNDING = 0.006  # of a statistic that is shown with two decimals


def are_statistics(cells: Cells, rows: np.ndarray) -> np.ndarray:
    """Whether most numbers of each of these rows are missing, or a statistic of the other rows."""
    votes = []
    for column in range(len(cells.packed)):
        values = to_numbers(cells.text(column))
        others = np.delete(values, rows)
        others = others[np.isfinite(others)]
        if others.size > 1 and np.ptp(others):
            ends = (others.min(), others.max(), others.size)
            figures = (*ends, others.mean(), np.median(others), others.std(), others.std(ddof=1))
            slack = min(_ROUNDING, float(np.ptp(others)) / 20)
            near = np.abs(values[rows, None] - np.array(figures)).min(axis=1) <= slack
            votes.append(near | np.isnan(values[rows]))
    return np.mean(votes, axis=0) > 0.75 if votes else np.zeros(len(rows), bool)

"""Which parts of a survey belong to one dive."""

from __future__ import annotations

import numpy as np

LONGEST_PAUSE = 1800.0  # s: longer than a turn between lines, shorter than a recovery and launch
_OVERLAP = 60.0  # s: parts that share more than this have times that start again


def dive_numbers(spans: np.ndarray) -> np.ndarray:
    """The dive, from 0 in time order, of each row of first and last times in seconds."""
    order = np.argsort(spans[:, 0], kind="stable")
    pauses = spans[order[1:], 0] - spans[order[:-1], 1]
    numbers = np.zeros(len(spans), int)
    numbers[order[1:]] = np.cumsum((pauses > LONGEST_PAUSE) | (pauses < -_OVERLAP))
    return numbers

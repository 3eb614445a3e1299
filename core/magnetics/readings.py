"""What a total-field magnetometer can read."""

from __future__ import annotations

import numpy as np

from ..quantities.ranges import within

# nT: the main field is 22,000 to 67,000, and iron ore seldom takes a third off it or doubles it.
TOTAL_FIELD_RANGE = (15_000.0, 200_000.0)


def is_total_field(values: np.ndarray) -> bool:
    """Whether values in nT still hold the main field, and are not an anomaly."""
    readings = np.count_nonzero(np.isfinite(values) & (values != 0))
    return 2 * np.count_nonzero(within(values, TOTAL_FIELD_RANGE)) > readings


def are_dropouts(values: np.ndarray) -> np.ndarray:
    """Readings of a total field that are none, such as the 0 of a sensor in its dead zone."""
    return is_total_field(values) & np.isfinite(values) & ~within(values, TOTAL_FIELD_RANGE)

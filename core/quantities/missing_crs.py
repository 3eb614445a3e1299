"""The one rule for data that have no CRS."""

from __future__ import annotations

import numpy as np

from ..feedback import InputError, Messages
from ..geodesy import Degrees, Projection


def assumed_projection(
    name: str,
    messages: Messages,
    degrees: bool = False,
    companion: Projection | None = None,
    whose: str = "the stations'",
    remedy: str = "assign it one",
) -> Projection | None:
    """Degrees where the coordinates are plainly those, else the companion's CRS, else metres.

    `companion` is the CRS of the run's other input, which `whose` names. The user is warned.
    """
    if degrees:
        companion, taken = Degrees(), "its extent can only be degrees, so WGS 84 was taken"
    elif companion is None:
        taken = "its coordinates were taken as metres east and north"
    elif companion.geographic:
        raise InputError(
            f'"{name}" has no CRS, and its coordinates are not degrees like {whose}. To place it, '
            f"{remedy}."
        )
    else:
        taken = f"{whose} CRS, {companion}, was taken"
    messages.warn(f'"{name}" has no CRS: {taken}. If that is wrong, {remedy}.')
    return companion


def degrees_like(x: np.ndarray, y: np.ndarray, companion: Projection | None) -> bool:
    """Whether points fit the globe, and go with data in degrees. Alone, they may be metres."""
    fit = not ((np.abs(x) > 360) | (np.abs(y) > 90)).any()
    return fit and companion is not None and companion.geographic

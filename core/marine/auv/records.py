"""Raw AUV records, and the settings of their reduction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from .conventions import AngleUnit


@dataclass(frozen=True)
class Navigation:
    """Navigation logged apart from the accelerometers, at its own rate and on its own clock.

    Units are those of `AuvRecords`, from which whatever is None here is taken.
    """

    time: np.ndarray
    longitude: np.ndarray
    latitude: np.ndarray
    depth: np.ndarray | None = None
    attitude: np.ndarray | None = None


@dataclass(frozen=True)
class AuvRecords:
    """One row to a sample, in any order, with NaN for missing values.

    What the `navigation` holds is not read here, and may be all NaN.
    """

    time: np.ndarray  # s
    longitude: np.ndarray
    latitude: np.ndarray
    depth: np.ndarray  # m, positive down
    attitude: np.ndarray  # (rows, 3): heading, pitch, roll in degrees
    triads: np.ndarray  # (1 or 2, rows, 3): specific force forward, right, down in m/s²
    profile: Sequence[Any] | None = None  # labels; without them the profiles are found
    navigation: Navigation | None = None

    def __post_init__(self) -> None:
        for name in ("time", "longitude", "latitude", "depth", "attitude", "triads"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), float))


class Smoothing(IntEnum):
    GAUSSIAN = 0
    MOVING_AVERAGE = 1


@dataclass(frozen=True)
class AuvSettings:
    """A setting left None is estimated from the records. Noise is that of one record."""

    lever_arm: tuple[float, float, float] = (0.0, 0.0, 0.0)  # m forward, right, down to the sensor
    smoothing: Smoothing = Smoothing.GAUSSIAN
    smoothing_length: float = 100.0  # m: the window, or the Gaussian's width at half its height
    wavelength: float | None = None  # m, at which the Kalman smoother passes half
    accelerometer_noise: float | None = None  # mGal, of the mean of the triads
    depth_noise: float | None = None  # m
    position_noise: float | None = None  # m
    attitude_noise: float | None = None  # degrees
    saturation: float | None = None  # m/s², the accelerometers' range
    attitude_delay: float = 0.0  # s by which the attitude is logged later than other navigation
    max_gap: float = 30.0  # s
    rate: float = 1.0  # Hz: faster records are decimated to about this
    angle_unit: AngleUnit = AngleUnit.AUTOMATIC
    clock_offset: float | None = None  # s by which the navigation's clock is ahead
    calibrate: bool = True  # estimate what is left of the clock's and the sensors' errors

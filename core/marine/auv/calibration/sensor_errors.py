"""The steady errors of a vehicle's clocks and sensors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class SensorErrors(NamedTuple):
    """What the records of one run are corrected for, in SI units and radians."""

    clock: float = 0.0  # by which the navigation's clock is ahead, in the middle of the run
    drift: float = 0.0  # what it gains in a second
    depth_delay: float = 0.0  # by which the depth is later still
    depth_scale: float = 0.0  # the share by which depths are too large
    lever_forward: float = 0.0  # beyond the lever arm of the settings
    lever_right: float = 0.0
    bias_x: float = 0.0
    bias_y: float = 0.0
    bias_z: float = 0.0
    misalignment_x: float = 0.0  # the rotation vector from the true force to the readings
    misalignment_y: float = 0.0
    misalignment_z: float = 0.0

    @property
    def lever_arm(self) -> np.ndarray:
        return np.array([self.lever_forward, self.lever_right, 0.0])

    @property
    def bias(self) -> np.ndarray:
        return np.array([self.bias_x, self.bias_y, self.bias_z])

    @property
    def misalignment(self) -> np.ndarray:
        return np.array([self.misalignment_x, self.misalignment_y, self.misalignment_z])

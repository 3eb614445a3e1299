"""Where version 0.1 had these names."""

from ..interpretation.tilt_depth import Depths, tilt_depth

__all__ = ["Depths", "tilt_depth"]

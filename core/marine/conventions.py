"""Where version 0.1 had these names."""

from .auv.conventions import AngleUnit

__all__ = ["AngleUnit"]

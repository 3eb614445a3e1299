"""Where version 0.1 had these names."""

from .tables.positions import Position

__all__ = ["Position"]

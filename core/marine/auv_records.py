"""Where version 0.1 had these names."""

from .auv.records import AuvRecords, AuvSettings, Smoothing

__all__ = ["AuvRecords", "AuvSettings", "Smoothing"]

"""Where version 0.1 had these names."""

from .continuation.covariance import Covariance

__all__ = ["Covariance"]

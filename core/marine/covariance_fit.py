"""Where version 0.1 had these names."""

from .continuation.covariance_fit import Empirical, Fit

__all__ = ["Empirical", "Fit"]

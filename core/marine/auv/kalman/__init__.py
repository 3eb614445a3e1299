"""The Kalman filter and smoother, and how they are tuned to the records."""

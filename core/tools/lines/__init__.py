"""From a magnetometer's readings to level lines."""

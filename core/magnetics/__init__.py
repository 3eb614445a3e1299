"""The main field and the diurnal: from a magnetometer's readings to anomalies."""

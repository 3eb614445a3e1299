"""The dumps of relative gravimeters."""

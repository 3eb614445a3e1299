"""From the readings of relative gravimeters to gravity at each station."""

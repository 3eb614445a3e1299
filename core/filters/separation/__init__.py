"""Taking a grid apart by wavelength, strike and depth."""

"""How far to trust a terrain correction: its standard error, and what looks wrong in the input."""

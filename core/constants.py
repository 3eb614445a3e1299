"""Physical constants and customary values."""

G = 6.6743e-11  # m³ / (kg s²)
MGAL = 1e5  # mGal in 1 m/s²
EARTH_RADIUS = 6371000.0  # m, of the sphere on which Bullard B is defined
CAP_RADIUS = 166735.0  # m, the outer edge of Hayford-Bowie zone O
ROCK_DENSITY = 2670.0  # kg/m³
SEA_DENSITY = 1030.0  # kg/m³

"""Airy's roots as Harmonica's tesseroids, one for each DEM cell. Usage: harmonica_roots.py NPZ"""

import json
import sys
import time

import harmonica
import numpy as np

R, RADIUS, CRUST, CONTRAST, ROCK, WATER = 6371e3, 166735.0, 30e3, 600.0, 2670.0, 1030.0


def correction(case, longitude, latitude, height):
    """mGal, and the seconds that the sum alone took."""
    lon, lat, ground = case["lon"], case["lat"], case["ground"]
    here, there = np.radians(latitude), np.radians(lat)
    cosine = np.sin(here) * np.sin(there)
    cosine += np.cos(here) * np.cos(there) * np.cos(np.radians(lon - longitude))
    inside = (cosine > np.cos(RADIUS / R)) & (ground != 0)
    lon, lat, ground, half = lon[inside], lat[inside], ground[inside], case["cell"] / 2
    moho = R - CRUST - np.where(ground > 0, ROCK, ROCK - WATER) * ground / CONTRAST
    radii = np.minimum(moho, R - CRUST), np.maximum(moho, R - CRUST)
    roots = np.column_stack([lon - half, lon + half, lat - half, lat + half, *radii])
    start = time.process_time()
    at = ([longitude], [latitude], [R + height])
    pull = harmonica.tesseroid_gravity(at, roots, CONTRAST * np.sign(ground), "g_z", parallel=False)
    return float(pull[0]), time.process_time() - start


def main(path):
    case = dict(np.load(path))
    correction(case, *case["stations"][0])  # compiles
    values, seconds = zip(*(correction(case, *station) for station in case["stations"]))
    print(json.dumps({"correction": values, "seconds": sum(seconds) / len(seconds)}))


main(sys.argv[1])

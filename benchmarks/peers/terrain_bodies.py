"""The terrain correction with bodies, from Harmonica's prisms. Usage: terrain_bodies.py MODEL.npz

The model is that of `bench_terrain.bodies`: 121 × 121 nodes, 50 m apart, about (0, 0).
"""

import json
import sys

import harmonica
import numpy as np
from scipy.ndimage import map_coordinates

SPLIT = 5  # prisms across a cell
SIDE = 50 / SPLIT


def main(model):
    nodes = (np.arange(120 * SPLIT) + 0.5) / SPLIT
    column, row = (axis.ravel() for axis in np.meshgrid(nodes, nodes))
    x, y = 50 * (column - 60), 50 * (60 - row)
    ground, bed = (
        map_coordinates(model[n].astype(float), [row, column], order=1) for n in ("dem", "bed")
    )
    in_lake, is_dry = (np.hypot(x - c[1], y - c[2]) < c[0] for c in (model["lake"], model["dry"]))
    plan = np.column_stack([x - SIDE / 2, x + SIDE / 2, y - SIDE / 2, y + SIDE / 2])
    prisms, densities = [], []
    for bottom, top, density in [
        (0, bed, np.where(x > 500, 2300.0, 2900.0)),
        (bed, 0, -2670.0),
        (bed, ground, 917.0),
        (ground, model["level"], 1000.0 * in_lake),
        (ground, 0, 1030.0 * ~(in_lake | is_dry)),
    ]:
        layer = np.column_stack(np.broadcast_arrays(bottom, top, density))
        there = (layer[:, 1] > layer[:, 0]) & (layer[:, 2] != 0)
        prisms.append(np.hstack([plan, layer[:, :2]])[there])
        densities.append(layer[there, 2])
    stations = model["stations"]
    real = harmonica.prism_gravity(stations, np.vstack(prisms), np.concatenate(densities), "g_z")
    plate = [
        harmonica.prism_gravity(
            at, [-3000, 3000, -3000, 3000, *sorted([0, at[2]])], 2670 * np.sign(at[2]), "g_z"
        )
        for at in stations.T
    ]
    print(json.dumps((np.ravel(plate) - real).tolist()))


main(np.load(sys.argv[1]))

"""Running the model magneticsurvey, and scoring its three outputs against the true sources."""

import json

import numpy as np
from osgeo import gdal
from scipy.spatial import cKDTree

from edge_scores import along_outlines, score_points
from flight_support import grid_error
from isogal.core.grid import Grid
from support import read_raster, run_algorithm

GRID, LINES, DEPTHS = "grid:Grid", "lines:Lineaments", "depths:Depths"


def run_survey(**parameters):
    outputs = dict.fromkeys((GRID, LINES, DEPTHS), "TEMPORARY_OUTPUT")
    return run_algorithm("magneticsurvey", **{**outputs, **parameters})


def read_grid(path):
    return Grid(read_raster(path), gdal.Open(str(path)).GetGeoTransform())


def paths(out, name):
    shapes = (feature.geometry() for feature in out.layer(name).getFeatures())
    return [np.array([(v.x(), v.y()) for v in shape.vertices()]) for shape in shapes]


def shared_sources(path):
    features = json.loads(path.read_text())["features"]
    return [(np.array(f["geometry"]["coordinates"]), f["properties"]["depth"]) for f in features]


def example_sources(survey, level):
    """A dyke's centre line or a block's outline, with its depth below the level."""
    sources = []
    for prism, ring in zip(survey.bodies.values(), survey.outlines):
        ends = np.array([ring[:2].mean(axis=0), ring[2:4].mean(axis=0)])
        sources.append((ends if prism.width < 100 else ring, prism.top + level))
    return sources


def scores(out, truth, sources, near=150.0):
    """Lengths and depths count as on a source within `near` metres of it."""
    lines = [line for line, _ in sources]
    precision, recall = score_points(along_outlines(paths(out, LINES), 10.0), lines, near)
    points = [along_outlines([line], 10.0) for line in lines]
    true_depth = np.repeat([depth for _, depth in sources], [len(part) for part in points])
    places = np.vstack(paths(out, DEPTHS))
    distance, nearest = cKDTree(np.vstack(points)).query(places)
    error = np.abs(out.column("depth", DEPTHS) / true_depth[nearest] - 1)[distance <= near]
    covered = cKDTree(places[distance <= near]).query(np.vstack(points))[0] <= 500
    return {
        "grid": grid_error(read_grid(out[GRID]), truth, 500),
        "precision": precision,
        "recall": recall,
        "on a source": float(np.mean(distance <= near)),
        "depth error": float(np.median(error)),
        "covered": float(np.mean(covered)),
    }


def strike_shares(out, *ranges):
    """The share of the lineaments' length that strikes within each range of degrees."""
    strike, length = out.column("strike", LINES), out.column("length", LINES)
    return [length[(strike - low) % 180 <= high - low].sum() / length.sum() for low, high in ranges]

"""New points and lines, as columns of a table or as GeoJSON."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from ...core.feedback import InputError
from ...core.tools.job import Columns
from ...core.tools.points import Shapes, plain_cells

GEOJSON = (".geojson", ".json")


def shape_columns(shapes: Shapes | None) -> Columns:
    """x and y, or for lines the well-known text that QGIS's text loader takes."""
    if shapes is None:
        return {}
    if shapes.points is not None:
        return dict(zip("xy", shapes.points))
    vertices = (", ".join(f"{x:.12g} {y:.12g}" for x, y in line) for line in shapes.lines)
    return {"wkt": np.array([f"LINESTRING ({text})" for text in vertices], object)}


def write_geojson(path: Path, shapes: Shapes | None, columns: Columns) -> None:
    if shapes is None or shapes.projection is None:
        raise InputError(f"{path.name} needs positions on the Earth. End the name in .csv.")
    projection = shapes.projection

    def degrees(x: np.ndarray, y: np.ndarray) -> list[list[float]]:
        return list(np.column_stack(projection.to_lonlat(x, y)).round(9).tolist())

    places: list[Any]
    if shapes.points is not None:
        kind, places = "Point", degrees(*shapes.points)
    else:
        kind, places = "LineString", [degrees(*line.T) for line in shapes.lines]
    rows = zip(*(plain_cells(values) for values in columns.values()))
    features: list[dict[str, Any]] = [
        {
            "type": "Feature",
            "geometry": {"type": kind, "coordinates": place} if np.isfinite(place).all() else None,
            "properties": dict(zip(columns, row)),
        }
        for place, row in zip(places, rows)
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    path.write_text(text, encoding="utf-8")

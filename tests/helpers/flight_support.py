"""Simulated flight lines, as arrays and as layers."""

from functools import cache

import numpy as np
from scipy.ndimage import map_coordinates

from isogal.core.examples.flight_lines import CENTRE, FlightSimulation, flight_survey
from isogal.core.geodesy import displaced
from isogal.core.lines.profiles import group_profiles
from isogal.core.lines.survey import Survey

FAULTLESS = {"noise": 0, "bias": 0, "drift": 0, "height_error": 0, "spikes": 0}


class _Map:
    """Metres about the place of the example."""

    geographic = False

    def to_lonlat(self, x, y):
        return displaced(-3.0, 39.75, x - CENTRE[0], y - CENTRE[1])


@cache
def flight(**changes):
    return flight_survey(_Map(), FlightSimulation(**changes))


def lines_of(survey):
    return group_profiles(survey.readings["line"].tolist())


def core_survey(x, y, labels):
    longitude, latitude = displaced(-3.0, 39.75, x - np.mean(x), y - np.mean(y))
    return Survey(longitude, latitude, group_profiles(list(labels)), np.ones(len(x), bool))


def flight_layer(survey, rows=slice(None), **columns):
    from support import point_layer

    table = {**survey.readings, **columns}
    table = {
        k: v.astype(str) if v.dtype.kind == "M" else v for k, v in table.items() if v is not None
    }
    return point_layer(
        survey.x[rows], survey.y[rows], "EPSG:32630", **{k: v[rows] for k, v in table.items()}
    )


def grid_error(grid, truth, margin):
    """The STD of the difference at the truth's cells, `margin` metres inside its frame."""
    inside = (slice(cells := round(margin / truth.transform[1]), -cells),) * 2
    x, y = truth.frame.xy(*np.indices(truth.values.shape)[::-1])
    at = grid.frame.cell(x[inside], y[inside])[::-1]
    return float(np.std(map_coordinates(grid.values, at, order=1) - truth.values[inside]))

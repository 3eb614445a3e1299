"""Mending what QGIS's own loaders make of a survey's table."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...core.feedback import Messages, counted
from ...core.formats.tables.loaded import unit_row, whole_positions
from ...core.geodesy import Pair
from ...core.quantities.catalogue import NUMBER
from ...core.quantities.dummies import no_fix
from ...core.quantities.records import Record
from ...core.quantities.units import read_unit
from ...core.tools.points import SAMPLE, Points
from ..framework.job import Job

_TEXT_ENDINGS = (".csv", ".tsv", ".txt")


def checked_points(job: Job, points: Points) -> Points:
    """The points at their true places. The units in the file's row of units become records.

    QGIS's text loader discards that row, and places points by two columns alone: without their
    minutes and seconds, and east of Greenwich whatever the table says.
    """
    source = points.source
    units = _record_units(source)
    degrees = source.sourceCrs().isGeographic() or not source.sourceCrs().isValid()
    x, y = points.x, points.y
    if degrees and np.isfinite(x).any():
        x, y = _whole_positions(job, points, units) or (x, y)
    unfixed = no_fix(x, y, source.sourceCrs().isGeographic())
    if unfixed.any():
        job.warn(
            f"{counted(int(unfixed.sum()), 'point')} at 0, 0, far from the others: taken to have "
            "no position."
        )
    return replace(points, x=np.where(unfixed, np.nan, x), y=np.where(unfixed, np.nan, y))


def sampled_fields(job: Job, source: Any, count: int | None = SAMPLE) -> dict[str, list[Any]]:
    """The first values of every field; None for all but numbers and text."""
    rows = []
    for feature in islice(source.features(), count):
        job.check_cancel()
        rows.append([v if type(v) in (float, int, str) else None for v in feature.attributes()])
    return {name: [row[at] for row in rows] for at, name in enumerate(source.fields().names())}


def _record_units(source: Any) -> dict[str, str]:
    path = Path(source.place.path)
    if source.provider_type != "delimitedtext" and path.suffix.lower() not in _TEXT_ENDINGS:
        return {}
    units = unit_row(path, source.fields().names())
    for name, written in units.items():
        if unit := read_unit(written):
            source.records.setdefault(name, Record.of(NUMBER, name, unit.symbol, written=written))
    return units


def _whole_positions(job: Job, points: Points, units: dict[str, str]) -> Pair | None:
    source, messages = points.source, Messages()
    # An earlier step has handed the row of units on, with the points as they were.
    written = {name: str(r.settings.get("written", "")) for name, r in source.records.items()}
    units = {**written, **units}
    first = points.x[:SAMPLE], points.y[:SAMPLE]
    if whole_positions(sampled_fields(job, source), units, first, Messages()) is None:
        return None
    placed = points.x, points.y
    found = whole_positions(sampled_fields(job, source, None), units, placed, messages)
    if found is not None and (np.abs(np.subtract(found, placed)) > 0).any():
        job.log(messages)
        job.warn(
            f'The points of "{source.sourceName()}" lie in the wrong place: they lack the minutes, '
            "seconds, hemisphere or unit that the table gives. The results are for the right "
            'place, but the map shows the wrong one. Load the file with "Import table".'
        )
    return found

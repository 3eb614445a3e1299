"""One toolbox entry for each row of the core's table of edge filters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

from ...core.filters.edges import FILTERS, Filter, edge_map
from ...core.tools import parameters as p
from ...core.tools.grids.filter_inputs import (
    edge_parameters,
    grid_parameters,
    input_field,
    read_edge_settings,
    write_result,
)
from ...ui.styles.edges import edge_style
from ..framework.base import Algorithm
from ..framework.job import Job

SYNONYMS = {
    "thg": ", thd, thdr, hgm, horizontal derivative",
    "tilt": ", tdr, tilt derivative",
    "thgta": ", hd_tdr",
    "analyticsignal": ", as, asa, total gradient, tga",
}


class EdgeFilter(Algorithm):
    entry: ClassVar[Filter]

    def define(self) -> Iterator[Any]:
        entry = self.entry
        yield from grid_parameters("A gravity or magnetic anomaly grid.")
        if entry.m_help:
            yield p.number("M", "Sharpness M", entry.m_help, entry.m_default)
        yield from edge_parameters(exact=entry.key in ("tilt", "analyticsignal"))
        yield p.raster_output(entry.label, f"The filtered grid. An edge is {entry.edge}.")

    def execute(self, job: Job) -> None:
        entry = self.entry
        settings = read_edge_settings(job, job.optional_number("M") if entry.m_help else None)
        grid, given = input_field(job, at_pole=entry.key != "analyticsignal")
        result = edge_map(grid, entry.key, settings, job.stage(0.1, 0.9))
        record = entry.record(given, settings)
        write_result(job, result, record, replace(edge_style(entry), unit=record.unit))
        job.conclude(f"{entry.label}: an edge is {entry.edge}.")


def _algorithm(entry: Filter) -> type[EdgeFilter]:
    advice = "" if entry.key == "analyticsignal" else "Reduce a magnetic grid to the pole first. "
    texts = {
        "entry": entry,
        "key": entry.key,
        "title": entry.title,
        "about": f"{entry.about}\n\nAn edge is marked by {entry.edge}.\n\n{advice}The grid may be "
        "in any CRS and have no-data: distances are ground metres, and no-data stays as it is.",
        "keywords": f"{entry.label.lower()}, edge, boundary, contact, fault, lineament, gradient, "
        "derivative, filter, gravity, magnetic" + SYNONYMS.get(entry.key, ""),
    }
    return type(entry.key.capitalize(), (EdgeFilter,), {**texts, "__module__": __name__})


ALGORITHMS = tuple(_algorithm(entry) for entry in FILTERS.values())

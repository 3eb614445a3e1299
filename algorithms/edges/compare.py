"""Several edge filters in one pass."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...core.feedback import InputError, Messages
from ...core.filters.edges import FILTERS, Filter, edge_maps
from ...core.filters.intake import usable_values
from ...core.grid import row_strips
from ...core.tools import parameters as p
from ...core.tools.grids.filter_inputs import (
    edge_parameters,
    grid_parameters,
    input_field,
    read_edge_settings,
)
from ...ui.reports.edges import Panel, contact_sheet
from ...ui.styles import RasterStyle
from ...ui.styles.edges import edge_style
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.raster_writer import raster_output

ENTRIES = list(FILTERS.values())
BYTES_PER_CELL = 100


def _option(entry: Filter) -> str:
    """The name first, where the toolbox has the acronym first."""
    acronym, _, name = entry.title.partition(": ")
    return name[0].upper() + name[1:] + (f" ({acronym})" if acronym == entry.label else "")


class CompareEdges(Algorithm):
    key = "compareedges"
    title = "Compare edge filters"
    about = """Applies several edge filters to one grid, as the named bands of one raster, and
    draws them side by side. An edge that most filters agree on is the most trustworthy.

    The layer shows its first band; choose another under Symbology. Reduce a magnetic grid to the
    pole first."""
    keywords = "edge, filter, compare, contact sheet, mgthg, tilt, gradient, gravity, magnetic"

    def define(self) -> Iterator[Any]:
        yield from grid_parameters()
        yield p.choice(
            "FILTERS",
            "Filters",
            "Each becomes a band, in the order chosen.",
            list(map(_option, ENTRIES)),
            list(range(len(ENTRIES))),
        )
        yield from edge_parameters()
        for entry in ENTRIES:
            if entry.m_help:
                label = f"{entry.label}: sharpness M"
                yield p.advanced(p.number(f"M_{entry.label}", label, entry.m_help, entry.m_default))
        yield p.raster_output("Edge filters", "One band for each filter, named after it.")
        yield p.report_output("Contact sheet", "The grid and its edge maps side by side.")

    def execute(self, job: Job) -> None:
        entries = [ENTRIES[index] for index in dict.fromkeys(job.choices("FILTERS"))]
        if not entries:
            raise InputError("No filter is chosen. Choose at least one.")
        wanted = [
            (entry.key, job.optional_number(f"M_{entry.label}") if entry.m_help else None)
            for entry in entries
        ]
        settings, messages = read_edge_settings(job), Messages()
        at_pole = any(entry.key != "analyticsignal" for entry in entries)
        grid, given = input_field(job, BYTES_PER_CELL, at_pole)
        grid = grid.with_values(usable_values(grid, messages)[0])  # as the sheet shows it
        maps = edge_maps(grid, wanted, settings, messages, job.stage(0.1, 0.95))
        panels = [Panel.of("The grid", "", grid, RasterStyle(given.unit))]
        records = {entry.label: entry.record(given, settings) for entry in entries}
        styles = [replace(edge_style(entry), unit=records[entry.label].unit) for entry in entries]
        with raster_output(job, grid.frame, styles[0], list(records), records=records) as writer:
            for band, (entry, style, result) in enumerate(zip(entries, styles, maps), 1):
                panels.append(Panel.of(entry.label, entry.edge, result, style))
                for rows in row_strips(grid.frame.shape):
                    job.check_cancel()
                    writer.write(result.values[rows], rows.start, band=band)
        job.log(messages)
        if job.given("REPORT"):
            job.write_report(contact_sheet(panels, grid.frame, job.messages))
        job.conclude(f"One band each: {', '.join(records)}.")


ALGORITHMS = (CompareEdges,)

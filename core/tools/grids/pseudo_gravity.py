"""Pseudo-gravity, and the vertical integral."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...feedback import InputError
from ...filters.contents import check_pole, check_reducible, is_gravity
from ...filters.pole import reduce_to_pole
from ...filters.separation.integral import DENSITY_RATIO, pseudo_gravity, vertical_integral
from ...grid import Grid
from ...quantities.catalogue import DERIVATIVE, GRAVITY_ANOMALY, POTENTIAL_FIELD
from ...quantities.records import Record
from ...quantities.units import unit_factor
from .. import parameters as p
from ..job import ToolJob
from ..looks import GridLook
from ..tool import Tool
from .filter_inputs import (
    field_direction_parameters,
    grid_parameters,
    input_field,
    read_pole_settings,
    read_remanence,
    remanence_parameters,
    write_result,
)


class PseudoGravity(Tool):
    key = "pseudogravity"
    title = "Pseudo-gravity and vertical integral"
    about = """Turns a magnetic anomaly into the gravity that the same bodies would have if their
    density followed their magnetisation. It brings out large and deep bodies, and its steepest
    slopes lie over their edges.

    A grid that is not yet reduced to the pole needs the survey's date, or the field's angles. The
    vertical integral is the same map without the density: the opposite of a vertical derivative."""
    keywords = "pseudogravity, psg, poisson, baranov, vertical integration, magnetic potential, fft"

    def define(self) -> Iterator[Any]:
        yield from grid_parameters("A magnetic anomaly grid, in nT.", "Magnetic grid")
        help = "The vertical integral takes any field, gravity too."
        kinds = ["Pseudo-gravity (mGal)", "Vertical integral (the grid's unit × m)"]
        yield p.choice("RESULT", "Result", help, kinds)
        yield from field_direction_parameters()
        help = "Density contrast over magnetisation. It scales the result, and changes no shape."
        label = "Density for each A/m (kg/m³)"
        yield p.advanced(p.number("DENSITY_RATIO", label, help, DENSITY_RATIO, 0.001))
        yield from remanence_parameters()
        yield p.raster_output("Pseudo-gravity", "Or the vertical integral. Its zero is arbitrary.")

    def execute(self, job: ToolJob) -> None:
        (grid, record), integral = input_field(job), job.choice("RESULT") == 1
        if not integral and (is_gravity(record) or record.holds(DERIVATIVE)):
            raise InputError(
                f"Pseudo-gravity needs a magnetic anomaly, and this grid is not one "
                f'({record.meaning}). For it, set "Result" to the vertical integral.'
            )
        grid, record = _at_pole(job, grid, record)
        if integral:
            result, record = vertical_integral(grid, job.stage(0.5, 0.9)), _integrated(record)
        else:
            ratio = job.number("DENSITY_RATIO")
            in_nanotesla = unit_factor(record.unit, "nT") or 1.0
            result = pseudo_gravity(grid, ratio * in_nanotesla, job.stage(0.5, 0.9))
            # Later steps must treat it as gravity, and no longer as what it came from.
            kept = {k: v for k, v in record.settings.items() if k not in ("of", "pole", "equator")}
            record = Record.of(GRAVITY_ANOMALY, "Pseudo-gravity", **kept).having(
                density_ratio=ratio
            )
        write_result(job, result, record, GridLook())
        job.conclude(f"{record.meaning}, in {record.unit}.")


def _at_pole(job: ToolJob, grid: Grid, record: Record) -> tuple[Grid, Record]:
    settings = read_pole_settings(job, record)
    with job.logging() as messages:
        if abs(settings.inclination) == 90 and not settings.date and not any(read_remanence(job)):
            check_pole(record, messages)
            if is_gravity(record) is not True and record.settings.get("pole") is None:
                messages.note("The grid was taken as already reduced to the pole.")
            return grid, record
        check_reducible(record, 0.0 if settings.date else settings.inclination, False, messages)
    result = reduce_to_pole(grid, settings, job.stage(0.1, 0.5))
    job.log(result.messages)
    return result.grid, record.having(pole=True, equator=False)


def _integrated(record: Record) -> Record:
    unit = record.unit[:-2] if record.unit.endswith("/m") else f"{record.unit or 'grid unit'} × m"
    return record.derived(POTENTIAL_FIELD, "Vertical integral", unit)


TOOLS = (PseudoGravity,)

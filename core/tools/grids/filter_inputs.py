"""The parameters that the grid filters share, and reading them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...filters.contents import check_field, check_pole, grid_record, is_gravity
from ...filters.derivatives import EdgeSettings
from ...filters.intake import BYTES_PER_CELL
from ...filters.pole import PoleSettings
from ...filters.spectrum import Result
from ...filters.vertical import Method, Vertical
from ...grid import Grid
from ...quantities.records import Record
from .. import parameters as p
from ..job import ToolJob
from ..looks import GridLook

FIELD_GRID = "A gravity anomaly grid, or a magnetic anomaly grid that is reduced to the pole."
AS_RECORDED = 2  # of the options of FIELD_TYPE


def grid_parameters(help: str = FIELD_GRID, label: str = "Grid") -> list[Any]:
    return [p.raster("INPUT", label, help), p.band()]


def _band(job: ToolJob, name: str) -> int:
    return (job.integer("BAND") or 1) if name == "INPUT" else 1


def input_grid(job: ToolJob, bytes_per_cell: float = BYTES_PER_CELL, name: str = "INPUT") -> Grid:
    """The grid; reading it is the first tenth of the progress."""
    return job.read_grid(name, _band(job, name), bytes_per_cell, job.stage(0, 0.1))


def band_record(job: ToolJob, name: str = "INPUT") -> Record:
    """The input's record; where it has none, one made from its band's unit."""
    return grid_record(*job.input_record(name, _band(job, name)))


def input_field(
    job: ToolJob,
    bytes_per_cell: float = BYTES_PER_CELL,
    at_pole: bool = False,
    depths: bool = False,
    name: str = "INPUT",
) -> tuple[Grid, Record]:
    """The grid and its record, checked to be a gravity or magnetic field.

    `at_pole` warns of a magnetic grid that is not reduced. `depths` refuses an edge map.
    """
    grid, record = input_grid(job, bytes_per_cell, name), band_record(job, name)
    with job.logging() as messages:
        check_field(record, grid.values, messages, depths)
        if at_pole:
            check_pole(record, messages)
    return grid, record


def field_type_parameter(default: int = AS_RECORDED) -> Any:
    help = """Gravity needs one more vertical derivative: the wrong kind gives wrong depths. A grid
    from Isogal, or one that states its unit, tells its kind. Any other is taken as magnetic."""
    options = ["Magnetic, reduced to the pole", "Gravity", "As the grid tells"]
    return p.in_dialog(p.choice("FIELD_TYPE", "Kind of field", help, options, default), AS_RECORDED)


def read_gravity(job: ToolJob, record: Record) -> bool:
    """Whether the field is gravity: the user's choice, else what the record tells."""
    recorded = is_gravity(record)
    choice = AS_RECORDED if job.left_out("FIELD_TYPE") else job.choice("FIELD_TYPE")
    gravity = bool(recorded) if choice == AS_RECORDED else choice == 1
    job.chosen["FIELD_TYPE"] = int(gravity)
    kind = "gravity" if gravity else "magnetic, at the pole"
    if recorded not in (None, gravity):
        job.warn(
            f"The grid holds {'gravity' if recorded else 'a magnetic field'} but was taken as "
            f'{kind}, which gives wrong depths. Change the "Kind of field".'
        )
    else:
        job.note(f"The grid was taken as {kind}.")
    return gravity


def same_field(record: Record, meaning: str, **settings: Any) -> Record:
    """The record of a result that is still the input's quantity, in its unit."""
    return replace(record, meaning=meaning).having(**settings)


def write_result(
    job: ToolJob, result: Result, record: Record, style: GridLook, name: str = "OUTPUT"
) -> None:
    """Log a filter's messages and write its grid, as one band named by the record's meaning."""
    job.log(result.messages)
    sample = result.grid.values[::7, ::7]
    sample = sample[np.isfinite(sample)]
    # On a level such as 50,000 nT, rounding to float32 would be noise to the next filter.
    on_a_level = sample.size and abs(sample.mean()) > 20 * sample.std()
    dtype = np.float64 if on_a_level else np.float32
    band, progress = record.meaning, job.stage(0.9, 1) if name == "OUTPUT" else None
    job.write_grids({band: result.grid}, style, name, progress, dtype, {band: record})


def vertical_parameters(exact: bool = False) -> list[Any]:
    """With `exact` the dialog starts on FFT."""
    method = p.choice(
        "VERTICAL",
        "Vertical derivative",
        """αVGR damps wavelengths under about ten cells, and with them the noise. FFT is exact, and
        suits clean grids.""",
        ["αVGR (stable)", "FFT (exact)"],
    )
    usual = Vertical()
    alpha = p.number(
        "ALPHA", "αVGR: α", "A larger α damps more; 0 is nearly the FFT.", usual.alpha, 0, 1000, 1
    )
    step = p.number(
        "DELTA_H",
        "αVGR: Δh (cells)",
        "The step between the five heights that αVGR uses. The lowest is α × Δh above the grid.",
        usual.step,
        0.001,
        10,
        3,
    )
    if exact:
        p.in_dialog(method, int(Method.FFT))
    return [p.advanced(method), p.advanced(alpha), p.advanced(step)]


def read_vertical(job: ToolJob) -> Vertical:
    return Vertical(Method(job.choice("VERTICAL")), job.number("ALPHA"), job.number("DELTA_H"))


def edge_parameters(exact: bool = False) -> list[Any]:
    denoise = p.flag(
        "DENOISE",
        "Suppress noise",
        """Estimates the noise from the grid, smooths as little as that noise allows, and removes
        the features that it explains. Use it when the map is speckled.""",
        False,
    )
    upward = p.number(
        "UPWARD",
        "Upward continuation (m)",
        """Filters the field as it would be this much higher, which favours deep bodies and calms
        flight-line stripes. One or two cells is usual.""",
        0.0,
        0,
        decimals=1,
    )
    noise = p.number(
        "NOISE",
        "Noise level (grid units)",
        """For "Suppress noise": the noise's standard deviation. Blank: estimated from the grid.
        Give the survey's error where gridding has smoothed the noise and so hides it.""",
        None,
        0,
    )
    detrend = p.flag(
        "DETREND",
        "Remove the regional slope",
        """Takes off the plane through the grid's border. A steep regional slope adds to every
        horizontal gradient: it hides edges that face against it, and adds ridges beside them.""",
        False,
    )
    return [denoise, upward, *vertical_parameters(exact), p.advanced(noise), p.advanced(detrend)]


def read_edge_settings(job: ToolJob, m: float | None = None) -> EdgeSettings:
    noise = job.optional_number("NOISE")
    if noise is not None and not job.flag("DENOISE"):
        job.warn('The noise level is used only with "Suppress noise", which is off.')
    return EdgeSettings(
        read_vertical(job), job.number("UPWARD"), job.flag("DENOISE"), noise, m, job.flag("DETREND")
    )


def remanence_parameters() -> list[Any]:
    help = """For remanent bodies: the direction of their whole magnetisation, induced plus
    remanent. Give both angles, or leave both blank for magnetisation along the field."""
    return [
        p.advanced(
            p.number(name, f"{angle} of the magnetisation (°)", help, None, -limit, limit, 2)
        )
        for name, angle, limit in (
            ("MAG_INCLINATION", "Inclination", 90),
            ("MAG_DECLINATION", "Declination", 360),
        )
    ]


def read_remanence(job: ToolJob) -> tuple[float | None, float | None]:
    return job.optional_number("MAG_INCLINATION"), job.optional_number("MAG_DECLINATION")


def field_direction_parameters() -> Iterator[Any]:
    yield p.text(
        "DATE",
        "Date of the survey",
        """Such as 1990-06-30, or just the year. It gives the field's direction from the global
        model (IGRF), in place of the two angles.""",
    )
    yield p.number(
        "INCLINATION",
        "Inclination of the field (°)",
        "Positive down, as north of the magnetic equator. Leave 90° to use the date.",
        90.0,
        -90,
        90,
        2,
    )
    yield p.number(
        "DECLINATION",
        "Declination of the field (°)",
        "Positive east of true north. The angle to the map's north is allowed for.",
        0.0,
        -360,
        360,
        2,
    )


def read_pole_settings(job: ToolJob, record: Record) -> PoleSettings:
    """Angles go before the date, and that before the date in the grid's record."""
    inclination, date = job.number("INCLINATION"), job.text("DATE").strip()
    if abs(inclination) != 90:
        if date:
            job.warn("The date is not used, as an inclination is given. For the date, leave 90°.")
        date = ""
    elif not (date or record.settings.get("pole")) and record.settings.get("date"):
        date = job.chosen["DATE"] = str(record.settings["date"])
    return PoleSettings(
        inclination,
        job.number("DECLINATION"),
        *read_remanence(job),
        date=date or None,
    )

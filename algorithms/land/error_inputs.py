"""The standard errors of the stations' gravity, height and terrain correction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.quantities.catalogue import STANDARD_ERROR
from ...core.quantities.roles import bare_name
from ...core.reductions.complete import USUAL_GRAVITY_ERROR, USUAL_HEIGHT_ERROR, StationErrors
from ...core.tools import parameters as p
from ...core.tools.fields import existing_field, field_unit, measured
from ...core.tools.points import Points
from ..framework.job import Job
from .station_inputs import SurveyedPoints, height_unit

_ERROR_WORDS = ("sigma", "sd", "std", "stdev", "err", "error", "uncertainty")


def error_parameters() -> Iterator[Any]:
    found = "Left blank: a field with a name such as {}, if there is one."
    parameters = (
        p.field(
            "GRAVITY_ERROR_FIELD",
            "Standard error of the gravity: field (mGal)",
            "For cba_sigma. " + found.format("g_sigma"),
        ),
        p.number(
            "GRAVITY_ERROR",
            "Standard error of the gravity (mGal)",
            "For stations that have none in a field. The default suits a modern meter.",
            USUAL_GRAVITY_ERROR,
            0,
        ),
        p.field(
            "HEIGHT_ERROR_FIELD",
            "Standard error of the height: field",
            "For cba_sigma. " + found.format("height_error"),
        ),
        p.number(
            "HEIGHT_ERROR",
            "Standard error of the height (m)",
            f"""For stations that have none in a field. Left blank: {USUAL_HEIGHT_ERROR:g} m, as
            for differential GNSS, or the DEM's error where the heights are the DEM's. Heights from
            a barometer or a hand-held receiver are uncertain by 3 to 10 m.""",
            None,
            0,
        ),
        p.field(
            "TERRAIN_ERROR_FIELD",
            "Standard error of the terrain correction field: field (mGal)",
            "Without it, a terrain correction field leaves cba_sigma NULL. "
            + found.format("tc_sigma"),
        ),
    )
    return map(p.advanced, parameters)


@dataclass(frozen=True)
class ErrorFields:
    gravity: str | None
    height: str | None
    terrain: str | None

    @classmethod
    def find(cls, job: Job, gravity: str, terrain: str | None) -> ErrorFields:
        """Those that go with the fields of gravity and of the terrain correction."""
        return cls(
            _field(job, "GRAVITY_ERROR_FIELD", gravity, ("g", "grav", "gravity")),
            _field(job, "HEIGHT_ERROR_FIELD", "height", ("h", "z", "elev", "elevation")),
            _field(job, "TERRAIN_ERROR_FIELD", terrain, ()) if terrain else None,
        )

    def station_errors(self, job: Job, stations: SurveyedPoints) -> StationErrors:
        points = stations.points
        gravity: Any = job.number("GRAVITY_ERROR")
        height: Any = job.optional_number("HEIGHT_ERROR")
        if self.gravity is not None:
            gravity = _errors(job, points, self.gravity, "mGal", gravity)
        if self.height is not None and stations.height is not None:
            unit = field_unit(points, self.height) or height_unit(job)
            otherwise = USUAL_HEIGHT_ERROR if height is None else height
            height = _errors(job, points, self.height, "m", otherwise, unit)
        return StationErrors(gravity, height)

    def terrain_sigma(self, job: Job, points: Points) -> np.ndarray | float:
        return (
            np.nan if self.terrain is None else _errors(job, points, self.terrain, "mGal", np.nan)
        )

    def describe(self, job: Job, stations: SurveyedPoints) -> tuple[str, str]:
        """Where the errors of the gravity and of the height come from."""
        gravity = f'"{self.gravity}"' if self.gravity else f"{job.number('GRAVITY_ERROR'):g} mGal"
        if self.height and stations.height is not None:
            return gravity, f'"{self.height}"'
        if job.given("HEIGHT_ERROR"):
            return gravity, f"{job.number('HEIGHT_ERROR'):g} m"
        return gravity, "the DEM's" if stations.height is None else f"{USUAL_HEIGHT_ERROR:g} m"


def _field(job: Job, parameter: str, of: str, synonyms: tuple[str, ...]) -> str | None:
    """The user's choice, else the error that one step wrote with `of`, else one named after it."""
    source = job.source("INPUT")
    if job.given(parameter):
        return existing_field(source, job.text(parameter))
    order, record = list(source.records), source.records.get(of)
    found = [
        name
        for name in (order[order.index(of) :] if record else ())
        if record is not None
        and source.records[name].holds(STANDARD_ERROR)
        and source.records[name].step == record.step
        and source.records[name].settings.get("of") == record.quantity
    ][:1]
    if not found:
        pairs = [(bare_name(stem), word) for stem in (of, *synonyms) for word in _ERROR_WORDS]
        usual = {"".join(words) for pair in pairs for words in (pair, pair[::-1])}
        own = [name for name in order if source.records[name].step]
        found = [n for n in source.fields().names() if n not in own and bare_name(n) in usual]
    if len(found) != 1:
        return None
    job.chosen[parameter] = found[0]
    job.guess(found[0], f"error of {of}")
    return found[0]


def _errors(
    job: Job, points: Points, field: str, base: str, otherwise: float, unit: str = ""
) -> np.ndarray:
    values = measured(job, points, field, replace(STANDARD_ERROR, unit=base), unit)
    return np.where(values >= 0, values, otherwise)

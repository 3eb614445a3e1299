"""Free-air, simple and complete Bouguer anomalies."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ...core.feedback import counted
from ...core.quantities import catalogue as known
from ...core.quantities.names import STATION_NAMES, best_columns
from ...core.quantities.records import Record
from ...core.reductions.complete import CompleteAnomalies
from ...core.reductions.qc import QC_RECORD
from ...core.tools import parameters as p
from ...ui.reports.bouguer import bouguer_report
from ...ui.styles import GraduatedStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.sinks import append_columns
from . import reduction_inputs as inputs
from . import terrain_inputs as terrain
from .error_inputs import ErrorFields, error_parameters
from .station_inputs import qc_column, read_stations, recorded

_SIMPLE = {
    "normal_g": Record.of(known.NORMAL_GRAVITY, "normal gravity on the ellipsoid"),
    "free_air": Record.of(known.FREE_AIR),
    "atmos": Record.of(known.GRAVITY_TERM, "atmospheric correction"),
    "bullard_a": Record.of(known.GRAVITY_TERM, "pull of the Bouguer plate"),
    "bullard_b": Record.of(known.GRAVITY_TERM, "pull of the spherical cap, less the plate's"),
    "sba": Record.of(known.SIMPLE_BOUGUER),
}


class BouguerAnomaly(Algorithm):
    key = "bougueranomaly"
    title = "Bouguer anomaly"
    keywords = (
        "gravity, free air, faa, complete, simple, cba, sba, bullard, reduction, normal gravity, "
        "slab, geoid, gnss, qc"
    )
    about = """
        Reduces observed gravity to the free-air, simple Bouguer and complete Bouguer anomaly.

        The complete anomaly needs a terrain correction: choose a DEM, or a field that already
        holds one. With neither, tc and cba are left NULL.

        New fields, in mGal: normal_g (on the ellipsoid), free_air, atmos, bullard_a (the plate),
        bullard_b (its curvature), sba = free_air + atmos − bullard_a − bullard_b, tc, cba = sba +
        tc, and its standard error cba_sigma. A DEM also gives dem_dz, tc_cover and tc_sigma, as in
        "Terrain correction at stations". The field qc says why a station is suspect. A ship station
        has height 0, and its tc holds the whole water column.
    """
    writes: ClassVar = {
        **_SIMPLE,
        **terrain.RECORDS,
        "cba": Record.of(known.COMPLETE_BOUGUER),
        "cba_sigma": Record.of(
            known.STANDARD_ERROR,
            "standard error of cba, from the gravity, the height and tc",
            "mGal",
            of=known.COMPLETE_BOUGUER.key,
        ),
        "qc": QC_RECORD,
    }

    def define(self) -> Iterable[Any]:
        yield from inputs.station_parameters()
        yield p.density()
        yield from inputs.reduction_parameters()
        yield from error_parameters()
        yield p.vector_output("Bouguer anomaly", "The stations with their anomalies.")
        yield p.report_output(
            "Bouguer report", "What was used, the suspect stations, and a map of each term."
        )
        yield p.text_result("ANOMALY_FIELD", "Field of the most complete anomaly")
        yield p.text_result("STATION_HEIGHT_FIELD", "Field of the heights used")

    def execute(self, job: Job) -> None:
        density = inputs.chosen_density(job)
        gravity, field = inputs.gravity_field(job), inputs.terrain_field(job)
        remedy = "cba mixes two densities. Use the same density, or choose the DEM here."
        inputs.check_density(job, field, density, remedy)
        errors = ErrorFields.find(job, gravity, field)
        label = next(iter(best_columns(job.source("INPUT").fields().names(), STATION_NAMES)), None)
        wanted = (gravity, field, errors.gravity, errors.height, errors.terrain, label)
        stations = read_stations(job, wanted)
        points, given = stations.points, inputs.given_correction(job, stations, field)
        if given is not None:
            given = replace(given, sigma=errors.terrain_sigma(job, points))
        survey = inputs.reduce_stations(
            job, stations, gravity, density, given, errors.station_errors(job, stations)
        )
        sources = errors.describe(job, stations)
        _tell_of_completeness(job, survey, sources)

        columns = _columns(survey, with_tc=job.given("DEM") or not _is_own_tc(job, field))
        qc, qc_record = qc_column(job, points, survey.suspects)
        records = {**self._records(job, survey, field), **qc_record}
        best = "cba" if survey.corrected else "sba"
        style, progress = GraduatedStyle(best, "mGal"), job.stage(0.9, 0.97)
        append_columns(job, points, columns | qc, style, progress=progress, records=records)
        name = job.results["ANOMALY_FIELD"] = job.written_as[best]
        heights = job.chosen.get("HEIGHT_FIELD") or job.text("HEIGHT_FIELD")
        job.results["STATION_HEIGHT_FIELD"] = heights
        values = columns[best][np.isfinite(columns[best])]
        span = f"{values.min():.2f} to {values.max():.2f} mGal" if values.size else "NULL"
        job.conclude(
            f'The {self.writes[best].meaning} of {counted(values.size, "station")}, in "{name}", '
            f"is {span}."
        )
        if job.given("REPORT"):
            names = points.columns[label] if label else None
            used = _used(job, density, sources)
            job.write_report(bouguer_report(survey, job.conclusion, used, names, job.messages))

    def _records(self, job: Job, survey: CompleteAnomalies, field: str | None) -> dict[str, Record]:
        """With the settings that later steps check. Those of a copied tc are not known."""
        made = {"density": survey.density, "curvature": job.flag("CURVATURE")}
        records = {n: self.writes[n].having(**made) for n in ("bullard_a", "bullard_b", "sba")}
        if survey.terrain is not None:
            made = terrain.terrain_facts(terrain.read_settings(job))
            records["tc"] = self.writes["tc"].having(**made)
        elif (water := recorded(job, field, "water_density")) is not None:
            made["water_density"] = water
        return {**records, "cba": self.writes["cba"].having(**made)}


def _is_own_tc(job: Job, field: str | None) -> bool:
    """Whether the stations' terrain correction already stands where a copy would be put."""
    record = job.source("INPUT").records.get(field or "")
    named = (field or "").lower() in ("tc", "tc_2")
    return named or (record is not None and record.holds(known.TERRAIN_CORRECTION))


def _columns(survey: CompleteAnomalies, with_tc: bool) -> dict[str, np.ndarray]:
    columns = {name: getattr(survey.simple, name) for name in _SIMPLE}
    if with_tc:
        columns["tc"] = survey.tc
    columns["cba"] = survey.cba
    if (computed := survey.terrain) is not None:
        columns.update(dem_dz=computed.dem_dz, tc_cover=computed.cover, tc_sigma=survey.tc_sigma)
    return {**columns, "cba_sigma": survey.cba_sigma}


def _tell_of_completeness(job: Job, survey: CompleteAnomalies, sources: tuple[str, str]) -> None:
    if not survey.corrected:
        job.note(
            "With no DEM and no terrain correction, tc and cba are NULL. The simple Bouguer "
            "anomaly is in sba."
        )
    elif not np.isfinite(survey.cba_sigma).any():
        job.note("The terrain correction field has no standard error, so cba_sigma is NULL.")
    else:
        job.note(
            f"For cba_sigma, the gravity's error was taken as {sources[0]} and the height's as "
            f"{sources[1]}. They are advanced parameters."
        )


def _used(job: Job, density: float, sources: tuple[str, str]) -> list[tuple[str, str]]:
    """The inputs and settings that decided the result, in the dialog's words."""
    rows = [("Stations", job.source("INPUT").sourceName()), ("Rock density", f"{density:g} kg/m³")]
    always = ["ELLIPSOID", "ATMOSPHERE", "CURVATURE"]
    if job.given("DEM"):
        always += ["WATER_DENSITY", "RADIUS", "STATION_FIT"]
    for definition in job.algorithm.parameterDefinitions():
        name, kind, usual = definition.name(), definition.type(), definition.defaultValue()
        value = job.chosen.get(name, job.parameters.get(name))
        changed = name in job.chosen or (job.given(name) and value not in (None, usual))
        told = name.startswith(("INPUT", "GRAVITY_ERROR", "HEIGHT_ERROR")) or name == "DENSITY"
        if told or definition.isDestination() or not (changed or name in always):
            continue
        if kind == "enum":
            text = definition.options()[job.choice(name)]
        elif kind == "boolean":
            text = "yes" if job.flag(name) else "no"
        elif kind == "number":
            text = f"{job.number(name):,.10g}"
        else:
            items = value if isinstance(value, list) else [value]
            text = ", ".join(str(getattr(item, "name", item)) for item in items)
        rows.append((definition.description(), text))
    return [*rows, ("Error of the gravity", sources[0]), ("Error of the height", sources[1])]


ALGORITHMS = (BouguerAnomaly,)

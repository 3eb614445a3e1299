"""The report of a reduction of gravimeter readings: faults, drift, repeats and ties."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.feedback import Progress, counted
from ...core.reductions.readings.result import ReducedReadings
from ...core.reductions.readings.review import fault_story
from ...core.statistics import rms
from .drift_plots import drift_picture
from .page import Report

_PANELS = 6  # loops in one picture
_MOST_LOOPS = 24
_MOST_STATIONS = 500
_LOOP_COLUMNS = ("Loop", "Meter", "Start (UTC)", "Hours", "Visits", "Drift and tares (mGal/h)",
                 "Worst residual (mGal)")  # fmt: skip
_CAPTION = (
    "The fitted drift (line) and the visits to repeated stations (points, with their errors; red "
    "for the one visited most). Ticks mark stations visited once, and crosses visits left out."
)


def readings_report(result: ReducedReadings, progress: Progress) -> Report:
    report, messages = Report("Reduced gravimeter readings"), result.messages
    report.warnings(messages)
    for fault in result.faults:
        if (story := fault_story(result, fault)) not in messages.warnings + messages.notes:
            report.paragraph(story)
    report.paragraph(" ".join(messages.notes))
    repeated = (result.visit_counts[result.visits.station] > 1) & ~result.left_out
    if np.isfinite(result.adjustment.scatter) and repeated.any():
        misfit = rms(result.adjustment.residual[repeated])
        report.paragraph(f"Repeat visits fit the result to {misfit:.4f} mGal RMS.")
    _drift(report, result, progress)
    _stations(report, result)
    return report


def _drift(report: Report, result: ReducedReadings, progress: Progress) -> None:
    visits, fit, starts = result.visits, result.adjustment, result.schedule.loop_rows
    first, last = visits.firsts, visits.lasts
    span = visits.hours[last] - visits.hours[first]
    measured = np.where((span > 0) & fit.drift_measured, span, np.nan)
    rate = (fit.drift[last] - fit.drift[first]) / measured
    worst = np.maximum.reduceat(np.abs(fit.residual), first)
    columns: list[Any] = [
        result.loop_names(),
        [result.readings.meter[row] or None for row in starts],
        map(result.when, starts),
        (f"{hours:.1f}" for hours in span),
        last - first + 1,
    ]
    rows = list(zip(*columns, rate, worst))
    in_time = np.lexsort((result.readings.time[starts], visits.meters))
    report.heading("Drift")
    report.table(_LOOP_COLUMNS, [rows[loop] for loop in in_time], digits=4)
    drawable = in_time[(last > first)[in_time]]
    trouble = np.maximum(worst, np.nan_to_num(np.abs(rate)))[drawable]
    drawn = drawable[np.sort(np.argsort(-trouble)[:_MOST_LOOPS])].tolist()
    for start in range(0, len(drawn), _PANELS):
        progress(start / len(drawn))
        report.picture(_CAPTION, drift_picture(result, drawn[start : start + _PANELS]))
    if len(drawable) > len(drawn):
        report.paragraph(f"The {_MOST_LOOPS} loops with the most drift or misfit are drawn.")


def _stations(report: Report, result: ReducedReadings) -> None:
    """The bases first, then the suspect stations, then those visited most."""
    stations, counts, known = result.stations, result.visit_counts, result.bases.gravity
    shown = np.lexsort((-counts, ~result.qc.astype(bool), np.isnan(known)))[:_MOST_STATIONS]
    quantity = "Gravity (mGal)" if result.bases.absolute else "Relative gravity (mGal)"
    columns = (counts, result.gravity, result.sigma, known, result.qc)
    report.heading("Stations")
    report.table(
        ["Station", "Visits", quantity, "Standard error", "Given base value", "Suspect"],
        zip(map(stations.title, shown), *(column[shown].tolist() for column in columns)),
        digits=3,
    )
    if len(stations) > len(shown):
        report.paragraph(f"The layer has {counted(len(stations) - len(shown), 'more station')}.")

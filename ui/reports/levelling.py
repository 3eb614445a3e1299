"""The reports of levelling and of micro-levelling."""

from __future__ import annotations

import numpy as np

from ...core.feedback import counted
from ...core.lines.levelling import Levelling
from ...core.lines.microlevelling import MicroLevelling
from ...core.lines.survey import Survey
from ...core.statistics import rms
from .page import Report, literal
from .survey_plots import AFTER, BEFORE, histogram, thinned

_MOST_POINTS = 60_000  # on a map


def levelling_report(result: Levelling, survey: Survey, unit: str) -> Report:
    ties, unit = result.ties, unit or "in the values' unit"
    report = Report("Line levelling")
    report.paragraph(
        f"At {counted(len(ties.before), 'crossover')} the lines differ by {rms(ties.before):.2f} "
        f"{unit} RMS before levelling, and by {rms(ties.after):.2f} after it. Of those, "
        f"{np.count_nonzero(ties.rejected):,} misfit so badly that they got almost no weight."
    )
    report.warnings(result.messages)
    with report.figure("The differences at the crossovers.", 8.5, 3) as figure:
        left, right = figure.subplots(1, 2)
        histogram(left, ties.before, BEFORE, "Before levelling")
        histogram(right, ties.after, AFTER, "After levelling")
        for axes in (left, right):
            axes.set_xlabel(literal(f"Difference ({unit})"))
    _map(report, survey.xy, result.correction, unit, "The correction that was added.")
    report.heading("Lines")
    report.paragraph(
        "The bias is a line's mean error, and the drift is how much that error grows from its "
        "start to its end. The correction takes both off."
    )
    rows = []
    for index, name in enumerate(result.lines.names):
        own = (ties.first == index) | (ties.second == index)
        misfits = [rms(side[own]) if own.any() else None for side in (ties.before, ties.after)]
        rows.append(
            [name, np.count_nonzero(own), result.bias[index], result.drift[index], *misfits]
        )
    report.table(["Line", "Crossovers", "Bias", "Drift", "RMS before", "RMS after"], rows)
    return report


def micro_levelling_report(result: MicroLevelling, xy: np.ndarray, unit: str) -> Report:
    report = Report("Micro-levelling")
    for note in result.messages.notes:
        report.paragraph(note)
    report.warnings(result.messages)
    caption = (
        "What was taken out. It should be stripes along the lines. If it shows the shapes of the "
        "geology, raise the shortest stripe or lower the largest error."
    )
    _map(report, xy, -result.correction, unit, caption)
    return report


def _map(report: Report, xy: np.ndarray, values: np.ndarray, unit: str, caption: str) -> None:
    known = np.flatnonzero(np.isfinite(xy) & np.isfinite(values))
    shown = known[thinned(len(known), _MOST_POINTS)]
    limit = float(np.percentile(np.abs(values[shown]), 98)) or 1.0
    east, north = (part[shown] / 1000 for part in (xy.real, xy.imag))
    with report.figure(caption, 8.5, 7) as figure:
        axes = figure.subplots()
        dots = axes.scatter(
            east, north, 7, values[shown], cmap="RdBu_r", vmin=-limit, vmax=limit, linewidths=0
        )
        axes.set(xlabel="East (km)", ylabel="North (km)", aspect="equal", facecolor="#dddddd")
        figure.colorbar(dots, label=literal(unit), extend="both")

"""The report of a crossover levelling."""

from __future__ import annotations

import numpy as np

from ...core.feedback import counted
from ...core.lines.levelling import Levelling
from ...core.lines.survey import Survey, rms
from .page import Report
from .survey_plots import AFTER, BEFORE, histogram


def levelling_report(result: Levelling, survey: Survey) -> Report:
    ties = result.ties
    report = Report("Line levelling")
    report.paragraph(
        f"At {counted(len(ties.before), 'crossover')} the lines differ by {rms(ties.before):.2f} "
        f"mGal RMS before levelling, and by {rms(ties.after):.2f} mGal after it."
    )
    report.warnings(result.messages)
    with report.figure("The differences at the crossovers.", 8.5, 3) as figure:
        left, right = figure.subplots(1, 2)
        histogram(left, ties.before, BEFORE, "Before levelling")
        histogram(right, ties.after, AFTER, "After levelling")
    report.heading("Lines")
    report.paragraph(
        "The bias is a line's error at its middle, and the drift is how much that error grows from "
        "its start to its end. The correction takes both off. All values are in mGal."
    )
    rows = []
    for index, name in enumerate(survey.profiles.names):
        own = (ties.first == index) | (ties.second == index)
        fit = result.bias[index], result.drift[index]
        rows.append(
            [name, np.count_nonzero(own), *fit, rms(ties.before[own]), rms(ties.after[own])]
        )
    report.table(["Line", "Crossovers", "Bias", "Drift", "RMS before", "RMS after"], rows)
    return report

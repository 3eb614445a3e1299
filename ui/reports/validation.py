"""The report of a survey's validation, after Figures 10 to 17 of Vu et al. (2024)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.feedback import Progress
from ...core.lines.survey import Survey
from ...core.marine.validation import (
    CROSSING,
    OTHER_DEPTH,
    REFERENCE,
    REPEAT,
    Comparison,
    Stability,
    Statistics,
    Validation,
)
from .page import Report, literal
from .survey_plots import AFTER, BEFORE, NEUTRAL, broken, histogram

MOST_PLOTS = 24  # of each kind; the worst are drawn
MOST_ROWS = 200
_DISTANCE = "Distance (km)"


def validation_report(
    validation: Validation,
    survey: Survey,
    raw: np.ndarray,
    corrected: np.ndarray,
    temperature: np.ndarray | None,
    progress: Progress,
) -> Report:
    stages = [
        stage
        for stage in (
            _Stage("raw", "Before", BEFORE, raw),
            _Stage("corrected", "After", AFTER, corrected),
        )
        if np.isfinite(stage.values).any()
    ]
    report = Report("Survey validation")
    for note in validation.messages.notes:
        report.paragraph(note)
    report.warnings(validation.messages)
    report.heading("Summary")
    report.paragraph(
        "Differences in mGal, before and after correction. STD/√2 is the error of one profile, if "
        "the two things compared are equally good and independent."
    )
    totals = {REPEAT: "Repeats", CROSSING: "Crossings", REFERENCE: "Against the reference"}
    report.table(
        ["Comparison", "Correction", "Points", "Mean", "STD", "RMS", "STD/√2"],
        (
            [title, stage.label, total.count, *_cells(total)]
            for kind, title in totals.items()
            for stage in stages
            if (total := validation.overall(kind)[stage.key == "corrected"]).count
        ),
    )
    repeats, references = validation.of_kind(REPEAT), validation.of_kind(REFERENCE)
    if repeats:
        report.heading("Repeated profiles")
        _table(report, repeats, stages)
        _overview(report, repeats, stages, "The mean difference and the error of each repeat.")
        for done, repeat in enumerate(_worst(report, repeats, stages[-1])):
            progress(0.5 * done / min(len(repeats), MOST_PLOTS))
            _repeat(report, repeat, validation, survey, stages, temperature)
        _stability(report, repeats, stages)
    if crossings := validation.of_kind(CROSSING):
        report.heading("Crossings")
        with report.figure("The differences at crossings.", 8.5, 2.8) as figure:
            for axes, stage in zip(figure.subplots(1, len(stages), squeeze=False)[0], stages):
                stage.histogram(axes, crossings)
        _table(report, crossings, stages)
    if references:
        report.heading("Against the reference")
        _table(report, references, stages)
        _overview(report, references, stages[-1:], "Each profile against the reference.")
        with report.figure("All profiles minus the reference.", 8.5, 2.8) as figure:
            for axes, stage in zip(figure.subplots(1, len(stages), squeeze=False)[0], stages):
                stage.histogram(axes, references)
        for done, comparison in enumerate(_worst(report, references, stages[-1])):
            progress(0.5 + 0.5 * done / min(len(references), MOST_PLOTS))
            _against_reference(report, comparison, validation, survey, stages[-1])
    if others := [c for c in validation.comparisons if c.kind.endswith(OTHER_DEPTH)]:
        report.heading("Overlaps at other depths")
        _table(report, others, stages)
    return report


@dataclass(frozen=True)
class _Stage:
    """The anomaly before or after correction."""

    key: str
    label: str
    colour: str
    values: np.ndarray

    def differences(self, comparison: Comparison) -> np.ndarray:
        return getattr(comparison, self.key)

    def statistics(self, comparison: Comparison) -> Statistics:
        return Statistics.of(self.differences(comparison))

    def histogram(self, axes: Any, comparisons: list[Comparison]) -> None:
        differences = np.concatenate([self.differences(c) for c in comparisons])
        histogram(axes, differences, self.colour, f"{self.label} correction")


def _name(comparison: Comparison) -> str:
    return comparison.first + ("" if comparison.second is None else f" − {comparison.second}")


def _cells(statistics: Statistics) -> list[float]:
    return [statistics.mean, statistics.std, statistics.rms, statistics.error]


def _table(report: Report, comparisons: list[Comparison], stages: list[_Stage]) -> None:
    if len(comparisons) > MOST_ROWS:
        report.paragraph(f"The first {MOST_ROWS} of {len(comparisons):,}. The table layer has all.")
    single = all(len(comparison.raw) == 1 for comparison in comparisons)
    names = ["Difference"] if single else ["Mean", "STD", "RMS", "STD/√2"]
    depths = comparisons[0].kind.endswith(OTHER_DEPTH)
    report.table(
        [
            "Profile",
            *(["Kind", "Depth difference (m)"] if depths else []),
            *(f"{name} {stage.label.lower()}" for stage in stages for name in names),
        ],
        (
            [
                _name(c),
                *([c.kind.removesuffix(OTHER_DEPTH), round(c.depth_difference)] if depths else []),
                *(cell for stage in stages for cell in _cells(stage.statistics(c))[: len(names)]),
            ]
            for c in comparisons[:MOST_ROWS]
        ),
    )


def _worst(report: Report, comparisons: list[Comparison], stage: _Stage) -> list[Comparison]:
    if len(comparisons) <= MOST_PLOTS:
        return comparisons
    report.paragraph(f"The {MOST_PLOTS} with the largest RMS are drawn.")
    return sorted(comparisons, key=lambda c: -stage.statistics(c).rms)[:MOST_PLOTS]


def _overview(
    report: Report, comparisons: list[Comparison], stages: list[_Stage], caption: str
) -> None:
    at = np.arange(len(comparisons))
    with report.figure(caption, 8.5, 2.8) as figure:
        panels = zip(figure.subplots(1, 2), ("mean", "error"), ("Mean (mGal)", "STD/√2 (mGal)"))
        for axes, name, label in panels:
            axes.axhline(0, color=NEUTRAL, linewidth=0.6)
            for stage in stages:
                values = [getattr(stage.statistics(c), name) for c in comparisons]
                axes.plot(at, values, "o", color=stage.colour, label=f"{stage.label} correction")
            _name_ticks(axes, comparisons)
            axes.set(ylabel=label)
        axes.legend(fontsize="small")


def _stability(report: Report, repeats: list[Comparison], stages: list[_Stage]) -> None:
    report.heading("Stability of the means")
    report.paragraph(
        "How the mean differences of the repeats scatter, in mGal. A sensor that is stable from "
        "line to line and from dive to dive keeps them all near zero. The variation is the largest "
        "mean less the smallest."
    )
    found = [Stability.of([stage.differences(repeat) for repeat in repeats]) for stage in stages]
    report.table(
        ["Correction", "Repeats", "Mean", "STD", "Variation"],
        ([s.label, len(repeats), f.mean, f.std, f.variation] for s, f in zip(stages, found)),
    )
    with report.figure("The mean difference of each repeat, and their range.", 8.5, 2.8) as figure:
        panels = figure.subplots(1, len(stages), squeeze=False)[0]
        for axes, stage, stability in zip(panels, stages, found):
            means = [stage.statistics(repeat).mean for repeat in repeats]
            axes.axhspan(np.nanmin(means), np.nanmax(means), color=stage.colour, alpha=0.12)
            axes.axhline(0, color=NEUTRAL, linewidth=0.6)
            axes.plot(means, "o-", color=stage.colour, linewidth=0.8)
            _name_ticks(axes, repeats)
            title = f"{stage.label} correction: variation {stability.variation:.2f} mGal"
            axes.set_title(title, fontsize="medium")
            axes.set(ylabel="Mean (mGal)")


def _name_ticks(axes: Any, comparisons: list[Comparison]) -> None:
    shown = slice(None, None, len(comparisons) // 20 + 1)
    names = [literal(_name(comparison)) for comparison in comparisons[shown]]
    axes.set_xticks(np.arange(len(comparisons))[shown])
    axes.set_xticklabels(names, rotation=90 * (len("".join(names)) > 30))
    axes.set(xlabel="Profile", xlim=(-0.5, len(comparisons) - 0.5))


def _repeat(
    report: Report,
    repeat: Comparison,
    validation: Validation,
    survey: Survey,
    stages: list[_Stage],
    temperature: np.ndarray | None,
) -> None:
    lines, overlap, distance = validation.lines, repeat.overlap, repeat.distance
    if overlap is None:
        return
    caption = f"Profiles {repeat.first} and {repeat.second}, along profile {repeat.first}."
    with report.figure(caption, 9, 5.2) as figure:
        panels = figure.subplots(2, 1 + len(stages), squeeze=False)
        for column, stage in enumerate(stages):
            axes = panels[0, column]
            for name, places, line in (
                (repeat.first, overlap.on_first, "-"),
                (repeat.second, overlap.on_second, "--"),
            ):
                curve = broken(distance, lines.at(stage.values, places))
                axes.plot(*curve, line, color=stage.colour, label=literal(f"Profile {name}"))
            if stage is stages[-1] and survey.reference is not None:
                curve = broken(distance, lines.at(survey.reference, overlap.on_first))
                axes.plot(*curve, color=NEUTRAL, linewidth=1, label="Reference")
            axes.set_title(f"{stage.label} correction", fontsize="medium")
            axes.set(xlabel=_DISTANCE, ylabel="Anomaly (mGal)")
            axes.legend(fontsize="small")
            stage.histogram(panels[1, column], [repeat])
        axes = panels[0, -1]
        for stage in stages:
            curve = broken(distance, stage.differences(repeat))
            axes.plot(*curve, color=stage.colour, label=stage.label)
        axes.set_title(literal(_name(repeat)), fontsize="medium")
        axes.set(xlabel=_DISTANCE, ylabel="Difference (mGal)")
        axes.legend(fontsize="small")
        if temperature is None:
            panels[1, -1].set_visible(False)
        else:
            curve = broken(distance, lines.difference(temperature, overlap))
            panels[1, -1].plot(*curve, color=NEUTRAL)
            panels[1, -1].set_title("Temperature", fontsize="medium")
            panels[1, -1].set(xlabel=_DISTANCE, ylabel="Difference (°C)")


def _against_reference(
    report: Report, comparison: Comparison, validation: Validation, survey: Survey, stage: _Stage
) -> None:
    lines = validation.lines
    values = stage.values[
        lines.rows[lines.profile == survey.profiles.names.index(comparison.first)]
    ]
    miss, distance = stage.differences(comparison), comparison.distance
    caption = f"Profile {comparison.first} {stage.label.lower()} correction, and the reference."
    with report.figure(caption, 9, 2.6) as figure:
        left, right = figure.subplots(1, 2)
        label = f"{stage.label} correction"
        left.plot(*broken(distance, values), color=stage.colour, linewidth=0.8, label=label)
        left.plot(*broken(distance, values - miss), color=NEUTRAL, label="Reference")
        left.set(xlabel=_DISTANCE, ylabel="Anomaly (mGal)")
        left.legend(fontsize="small")
        right.axhline(0, color=NEUTRAL, linewidth=0.6)
        right.plot(*broken(distance, miss), color=stage.colour, linewidth=0.8)
        right.set(xlabel=_DISTANCE, ylabel="Difference (mGal)")

"""The report of a temperature correction: the paper's Table 3, and the fit."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.lines.survey import Survey
from ...core.marine.temperature import TemperatureCorrection
from ...core.marine.thermal_model import UNITS, ThermalModel
from .page import Report, literal
from .survey_plots import AFTER, BEFORE, NEUTRAL, thinned

_SOURCES = {
    "model": "It was fitted together with the other terms of the full model.",
    "given": "It was given.",
    "reference": "It is the mean of the ratios of the calibration profiles.",
    "repeats": "It was fitted to the differences between profiles that repeat or cross each other.",
}


def temperature_report(result: TemperatureCorrection, survey: Survey, t0: float) -> Report:
    report = Report("Temperature correction")
    error = f" ± {result.standard_error:.3f}" if np.isfinite(result.standard_error) else ""
    report.paragraph(
        f"The gradient is {result.gradient:.3f}{error} mGal/°C, from T0 = {t0:g} °C. "
        + _SOURCES["model" if result.model and result.source != "given" else result.source]
    )
    report.warnings(result.messages)
    if result.model is not None:
        _model(report, result.model, result, survey)
    repeats = result.source == "repeats"
    gravity, temperature = (
        ("Difference in anomaly (mGal)", "Difference in T (°C)")
        if repeats
        else ("Reference − anomaly (mGal)", "T0 − T (°C)")
    )
    if result.model is None and (ratios := result.ratios):
        report.heading("Mean differences and their ratio")
        header = ["Samples", gravity, temperature, "Ratio (mGal/°C)", "Left over (mGal)", "Used"]
        report.table(
            ["Profiles" if repeats else "Profile", *header],
            (
                [
                    *(r.name, r.samples, r.anomaly, r.temperature, r.gradient),
                    r.anomaly - result.gradient * r.temperature,
                    "yes" if r.used else "no",
                ]
                for r in ratios
            ),
            digits=3,
        )
        with report.figure("The mean differences, and the line of the gradient.", 7, 3.6) as figure:
            axes = figure.subplots()
            x, y = np.array([(ratio.temperature, ratio.anomaly) for ratio in ratios]).T
            ends = np.array([x.min() - 0.05, x.max() + 0.05])
            axes.plot(ends, result.gradient * ends, color=AFTER, label="Gradient")
            axes.plot(x, y, "o", color=BEFORE, label="Profiles")
            for ratio in ratios if len(ratios) <= 30 else ():
                place = (ratio.temperature, ratio.anomaly)
                axes.annotate(literal(ratio.name), place, (5, -10), textcoords="offset points")
            axes.set(xlabel=temperature, ylabel=gravity)
            axes.legend()
    report.heading("Temperature")
    with report.figure("The sensor's temperature, one profile after another.", 8.5, 3) as figure:
        axes = figure.subplots()
        _end_to_end(axes, survey, result.temperature, BEFORE)
        axes.set(ylabel="Temperature (°C)")
    return report


def _model(
    report: Report, model: ThermalModel, result: TemperatureCorrection, survey: Survey
) -> None:
    report.heading("The terms that the data support")
    mean = model.mean_temperature
    report.paragraph(
        "This is the likeliest choice of terms. One can often stand in for another, so the "
        "correction is a mean over all likely choices, and the errors allow for them."
        + (f" The curvature is taken about {mean:.2f} °C." if "curvature" in model.terms else "")
    )
    report.table(
        ["Term", "Value", "Standard error", "Unit"],
        ([name, value, error, UNITS[name]] for name, (value, error) in model.terms.items()),
        digits=3,
    )
    if survey.reference is not None:
        caption = "The corrected anomaly less the reference, one profile after another."
        with report.figure(caption, 8.5, 3) as figure:
            axes = figure.subplots()
            axes.axhline(0, color=NEUTRAL, linewidth=0.6)
            left = np.where(survey.ok, result.corrected - survey.reference, np.nan)
            _end_to_end(axes, survey, left, AFTER)
            axes.set(ylabel="Difference (mGal)")


def _end_to_end(axes: Any, survey: Survey, values: np.ndarray, colour: str) -> None:
    start = 0
    for name, rows in list(zip(survey.profiles.names, survey.profiles.rows))[:200]:
        part = thinned(len(rows), 300)
        axes.plot(start + np.arange(len(rows))[part], values[rows][part], c=colour)
        if len(survey.profiles) <= 30:
            above = axes.get_xaxis_transform()
            axes.text(start + len(rows) / 2, 1.02, literal(name), transform=above, ha="center")
        start += len(rows)
    axes.set(xlabel="Sample")

"""The report of a density estimate."""

from __future__ import annotations

import numpy as np

from ...core.feedback import Messages
from ...core.reductions.density import DensityResult
from .page import Report

_BLUE, _RED = "#3b528b", "#c8402f"


def density_report(result: DensityResult, messages: Messages) -> Report:
    report = Report("Density of the topography")
    parasnis, nettleton = result.parasnis, result.nettleton
    report.paragraph(
        f"The best estimate is {parasnis.density:.0f} ± {parasnis.sigma:.0f} kg/m³. It is the mean "
        "density of the rock between the lowest and the highest stations. Geology that follows "
        "the relief, such as light fill in the valleys, biases both methods alike."
    )
    report.warnings(messages)
    report.table(
        ["Method", "Density (kg/m³)", "Standard error (kg/m³)", "Stations"],
        [
            [name, estimate.density, estimate.sigma, len(result.height)]
            for name, estimate in (("Parasnis", parasnis), ("Nettleton", nettleton))
        ],
        digits=0,
    )

    report.heading("Parasnis")
    caption = (
        "Each point is a station, with the regional trend removed. The slope is the density. "
        "Points far from the line lie over other rock, or have a wrong height."
    )
    with report.figure(caption) as figure:
        axes = figure.subplots()
        axes.plot(1000 * result.pull, result.anomaly, ".", color=_BLUE, markersize=4, alpha=0.7)
        ends = np.array([result.pull.min(), result.pull.max()])
        label = f"{parasnis.density:.0f} kg/m³"
        axes.plot(1000 * ends, parasnis.density * ends, color=_RED, linewidth=1, label=label)
        axes.set_xlabel("Pull of the topography at 1000 kg/m³ (mGal)")
        axes.set_ylabel("Free-air anomaly (mGal)")
        axes.legend()
        axes.grid(alpha=0.3)

    report.heading("Nettleton")
    caption = (
        "At the right density the Bouguer anomaly does not follow the relief. The band is one "
        "standard error each way."
    )
    with report.figure(caption) as figure:
        axes = figure.subplots()
        best, sigma = nettleton.density, nettleton.sigma
        trials = np.linspace(min(1600, best - 300), max(3200, best + 300), 201)
        axes.plot(trials, [result.correlation(trial) for trial in trials], color=_BLUE)
        axes.axhline(0, color="#555555", linewidth=0.8)
        axes.axvspan(best - sigma, best + sigma, color=_RED, alpha=0.15, linewidth=0)
        axes.axvline(best, color=_RED, linewidth=1, label=f"{best:.0f} kg/m³")
        axes.set(xlim=(trials[0], trials[-1]), ylim=(-1.05, 1.05), xlabel="Density (kg/m³)")
        axes.set_ylabel("Correlation of Bouguer anomaly with height")
        axes.legend()
        axes.grid(alpha=0.3)
    return report

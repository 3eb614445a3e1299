"""The report of a power spectrum."""

from __future__ import annotations

import numpy as np

from ...core.feedback import Messages
from ...core.filters.separation.ensembles import SpectralDepths, rounded_metres, spectrum_summary
from .page import Report, literal

_COLOURS = ("#c8402f", "#e0a100", "#21918c")
_PER_KM = 1000 / (2 * np.pi)  # cycles/km in one radian per metre


def spectrum_report(found: SpectralDepths, unit: str, messages: Messages) -> Report:
    report = Report("Radial power spectrum")
    report.paragraph(spectrum_summary(found))
    report.warnings(messages)
    k, level = found.spectrum.wavenumber, np.log(found.spectrum.power)
    caption = (
        "The steeper a straight part, the deeper its sources. Grey rings were not used: they are "
        "too long for the grid, too short for its cells, or too weak."
    )
    with report.figure(caption, height=5) as figure:
        axes = figure.subplots()
        colours = np.where(np.isfinite(found.fitted), "#3b528b", "#aaaaaa")
        axes.scatter(_PER_KM * k, level, 12, list(colours), zorder=3)
        axes.set_ylim(axes.get_ylim())
        axes.plot(_PER_KM * k, np.log(found.fitted), color="#555555", linewidth=0.8)
        for part, colour in zip(found.ensembles, _COLOURS):
            span = 2 * np.pi * np.linspace(1 / part.longest, 1 / part.shortest)
            label = f"depth {rounded_metres(part.depth)}"
            axes.plot(_PER_KM * span, found.line(part, span), color=colour, label=label, zorder=4)
        if found.cut:
            label = f"cut at {rounded_metres(found.cut)}"
            axes.axvline(1000 / found.cut, color="#555555", linestyle="--", label=label)
        axes.set_xlabel("Wavenumber (cycles/km)")
        axes.set_ylabel(literal(f"ln(power in {unit}² m²)" if unit else "ln(power)"))
        axes.set_xlim(left=0)
        axes.grid(alpha=0.3)
        if found.ensembles:
            axes.legend()
    if found.ensembles:
        report.table(
            ["Depth (m)", "Standard error (m)", "Longest wave (m)", "Shortest wave (m)"],
            [[part.depth, part.sigma, part.longest, part.shortest] for part in found.ensembles],
            digits=0 if found.ensembles[-1].depth > 100 else 2,
        )
        report.paragraph(
            "The errors hold only the scatter of the spectrum. The depths take the sources' own "
            f"power to fall with an exponent of {found.exponent:g}; a larger one gives smaller "
            "depths."
        )
    return report

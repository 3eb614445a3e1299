"""The report of a reduction of gravimeter readings: drift, repeats and ties."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.feedback import Progress, counted
from ...core.reductions.readings.reduction import Reduction
from .page import Report, literal

_PANELS = 6  # loops in one figure
_MOST_LOOPS = 60
_MOST_STATIONS = 500


def readings_report(result: Reduction, progress: Progress) -> Report:
    visits, fit, stations = result.visits, result.adjustment, result.stations
    report = Report("Reduced gravimeter readings")
    report.warnings(result.messages)
    report.paragraph(" ".join(result.messages.notes))
    repeated = result.visit_counts[visits.station] > 1
    if np.isfinite(fit.scatter) and repeated.any():
        rms = np.sqrt(np.mean(fit.residual[repeated] ** 2))
        report.paragraph(f"Repeat visits fit the result to {rms:.4f} mGal RMS.")

    report.heading("Drift")
    loops = [np.flatnonzero(visits.loop == loop) for loop in range(len(result.loop_start))]
    report.table(
        [
            "Loop",
            "Meter",
            "Start (UTC)",
            "Hours",
            "Visits",
            "Mean drift (mGal/h)",
            "Worst residual (mGal)",
        ],
        [_loop_row(result, loop, rows) for loop, rows in enumerate(loops)],
        digits=4,
    )
    drawn = [loop for loop, rows in enumerate(loops) if len(rows) > 1][:_MOST_LOOPS]
    for first in range(0, len(drawn), _PANELS):
        progress(first / len(drawn))
        batch = drawn[first : first + _PANELS]
        across = min(len(batch), 2)
        down = -(-len(batch) // across)
        caption = (
            "The fitted drift (line) and the visits to repeated stations (points, with their "
            "errors). Ticks mark stations that were visited once."
        )
        with report.figure(caption, height=0.6 + 2.6 * down) as figure:
            for place, loop in enumerate(batch, 1):
                _draw_loop(figure.add_subplot(down, across, place), result, loop, loops[loop])
    if len(drawn) == _MOST_LOOPS:
        report.paragraph(f"Only the first {_MOST_LOOPS} loops are drawn.")

    report.heading("Stations")
    counts = result.visit_counts
    shown = np.lexsort((-counts, np.isnan(result.known)))[:_MOST_STATIONS]
    quantity = "Gravity (mGal)" if result.absolute else "Relative gravity (mGal)"
    report.table(
        ["Station", "Visits", quantity, "Standard error", "Given base value"],
        [
            (stations.title(i), counts[i], fit.gravity[i], fit.sigma[i], result.known[i])
            for i in shown
        ],
        digits=3,
    )
    if len(stations) > len(shown):
        report.paragraph(f"The layer has {counted(len(stations) - len(shown), 'more station')}.")
    return report


def _loop_row(result: Reduction, loop: int, rows: np.ndarray) -> list[Any]:
    hours, fit = result.visits.hours[rows], result.adjustment
    span = float(np.ptp(hours))
    measured = span > 0 and fit.drift_measured[loop]
    rate = (fit.drift[rows[-1]] - fit.drift[rows[0]]) / span if measured else np.nan
    start = np.datetime_as_string(result.loop_start[loop], "m").replace("T", " ")
    worst = np.abs(fit.residual[rows]).max()
    return [loop + 1, result.loop_meter[loop] or None, start, f"{span:.1f}", len(rows), rate, worst]


def _draw_loop(axes: Any, result: Reduction, loop: int, rows: np.ndarray) -> None:
    visits, fit = result.visits, result.adjustment
    hours, drift, station = visits.hours[rows], fit.drift[rows], visits.station[rows]
    seen = drift + fit.residual[rows]
    repeated = (result.visit_counts[station] > 1) | np.isfinite(result.known[station])
    main = station == station[np.argmax(np.bincount(station)[station])]
    axes.plot(hours, drift, color="#555555", linewidth=1)
    axes.plot(hours[~repeated], drift[~repeated], "|", color="#999999")
    for chosen, colour, name in (
        (repeated & main, "#d1495b", literal(f"station {result.stations.title(station[main][0])}")),
        (repeated & ~main, "#3b528b", "other repeats"),
    ):
        if chosen.any():
            errors = visits.sigma[rows][chosen]
            axes.errorbar(
                hours[chosen], seen[chosen], errors, fmt="o", ms=4, lw=0.7, color=colour, label=name
            )
    if repeated.any():
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.15 * (high - low))  # room for the legend
        axes.legend(fontsize=8, ncol=2, loc="upper left", frameon=False)
    day = np.datetime_as_string(result.loop_start[loop], "D")
    axes.set_title(f"Loop {loop + 1}, {day}", fontsize=10)
    axes.set(xlabel="Hours since the start", ylabel="Drift (mGal)")
    axes.grid(alpha=0.3)

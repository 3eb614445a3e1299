"""The report of a downward continuation."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.feedback import Progress
from ...core.geodesy import LocalPlane
from ...core.marine.continuation.covariance_fit import Fit
from ...core.marine.continuation.remove_restore import Continuation, Removal
from .page import Report

_DATA, _MODEL = "#3b528b", "#d1601a"
_MOST_POINTS = 20_000


def continuation_report(
    result: Continuation, longitude: np.ndarray, latitude: np.ndarray, progress: Progress
) -> Report:
    """`longitude` and `latitude` are the track's."""
    report = Report("Downward continuation")
    report.warnings(result.messages)
    report.heading("Along the track")
    residual = result.reference - result.model - result.terrain
    parts = [("Reference anomaly (dc_ref)", result.reference)]
    parts += [("Its standard error (dc_sigma)", result.sigma)]
    if result.removal.model is not None:
        parts += [("Global model (dc_ggm)", result.model)]
    if result.removal.terrain is not None:
        parts += [("Residual terrain (dc_rtm)", result.terrain)]
    _statistics(report, [*parts, ("Continued residual", residual)])
    with report.figure("The reference anomaly, with a band of two standard errors.", 8.5, 3) as fig:
        _draw_profile(fig.subplots(), result)

    progress(0.3)
    report.heading("Removal from the ship data")
    report.paragraph(
        f"These are the {len(result.removal.anomaly):,} ship points that were used. Each removal "
        "should lower the standard deviation (STD): the less that is left, the safer it is to "
        "continue."
    )
    _statistics(report, _steps(result.removal))
    with report.figure("The residual of the ship data, and the track in black.", 7, 5) as figure:
        _draw_map(figure, result.removal, longitude, latitude)

    for deepest, fit in result.fits:
        progress(0.6)
        zone = f" for depths to {deepest:,.0f} m" if len(result.fits) > 1 else ""
        _covariance(report, fit, zone)
    return report


def _statistics(report: Report, rows: list[tuple[str, np.ndarray]]) -> None:
    measures = (np.nanmin, np.nanmax, np.nanmean, np.nanstd)
    report.table(
        ["mGal", "Min", "Max", "Mean", "STD"],
        [[name, *(measure(values) for measure in measures)] for name, values in rows],
    )


def _steps(removal: Removal) -> list[tuple[str, np.ndarray]]:
    steps, left = [("Ship anomaly", removal.anomaly)], "Ship"
    if removal.model is not None:
        left += " − global model"
        steps += [("Global model", removal.model), (left, removal.anomaly - removal.model)]
    if removal.terrain is not None:
        left += " − residual terrain"
        steps += [("Residual terrain (RTM)", removal.terrain), (left, removal.residual)]
    return steps


def _covariance(report: Report, fit: Fit, zone: str) -> None:
    model = fit.covariance
    report.heading(f"Covariance{zone}")
    report.table(
        ["Parameter", "Value", "Unit"],
        [
            ["C0, the variance of the residual", model.c0, "mGal²"],
            ["D, which limits the short wavelengths", model.d / 1000, "km"],
            ["T, which limits the long wavelengths", model.t / 1000, "km"],
            ["Ship noise, independent", model.noise, "mGal"],
            ["Ship noise, smooth along a line", model.filtered, "mGal"],
            ["Bias of a ship line", model.bias, "mGal"],
        ],
    )
    caption = (
        "Forsberg's model and the empirical covariance. The fit is to the data themselves and "
        "favours short distances, so the two may part at long ones and in their level. On the "
        "right, half the mean squared difference between points: its first rise is what the "
        "continuation depends on, and should match."
    )
    with report.figure(caption, 8.5, 3.4) as figure:
        _draw_covariance(figure.subplots(1, 2), fit)
    report.heading(f"Cross-validation{zone}")
    if not fit.misses.size:
        report.paragraph("There are too few ship data to leave any out.")
        return
    report.paragraph(
        "The ship data near the track were predicted from the rest, with 5 km of line hidden at a "
        "time (or one place, where they follow no lines). A ratio near 1 means that the errors are "
        "as large as the covariance expects. This tests the surface only: no ship sees the finest "
        "detail at depth."
    )
    scaled = fit.misses / fit.expected
    sizes = [np.sqrt(np.mean(values**2)) for values in (fit.misses, fit.expected, scaled)]
    report.table(
        ["Values", "Mean miss (mGal)", "RMS miss (mGal)", "Expected (mGal)", "Ratio"],
        [[len(scaled), fit.misses.mean(), *sizes]],
    )
    with report.figure("The misses, and the normal curve that they should follow.", 6, 3) as figure:
        axes = figure.subplots()
        span = np.linspace(-1, 1, 201) * max(4.0, np.abs(scaled).max())
        axes.hist(scaled, span[::4], density=True, color=_DATA)
        axes.plot(span, np.exp(-(span**2) / 2) / np.sqrt(2 * np.pi), color=_MODEL)
        axes.set(xlabel="Miss, in standard errors", ylabel="Density")


def _draw_profile(axes: Any, result: Continuation) -> None:
    rows = np.arange(0, len(result.reference), 1 + len(result.reference) // 4000)
    value, band = result.reference[rows], 2 * result.sigma[rows]
    axes.fill_between(rows + 1, value - band, value + band, color=_DATA, alpha=0.25, linewidth=0)
    axes.plot(rows + 1, value, color=_DATA, linewidth=1, marker="." if len(rows) < 100 else "")
    axes.set(xlabel="Row of the track", ylabel="dc_ref (mGal)")


def _draw_map(figure: Any, removal: Removal, longitude: np.ndarray, latitude: np.ndarray) -> None:
    plane = LocalPlane.around(longitude, latitude)

    def kilometres(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, slice]:
        some = slice(None, None, 1 + len(lon) // _MOST_POINTS)
        return np.array(plane.from_lonlat(lon[some], lat[some])) / 1000, some

    axes = figure.subplots()
    places, some = kilometres(removal.longitude, removal.latitude)
    dots = axes.scatter(*places, c=removal.residual[some], s=6, linewidths=0)
    axes.plot(*kilometres(longitude, latitude)[0], "k.", markersize=2)
    axes.set(xlabel="East (km)", ylabel="North (km)")
    axes.set_aspect("equal", "datalim")
    figure.colorbar(dots, label="mGal")


def _draw_covariance(panels: Any, fit: Fit) -> None:
    model, empirical = fit.covariance, fit.empirical
    distance = np.linspace(0, empirical.distance[-1], 200)
    curve = model.signal(distance**2)
    panels[0].plot(empirical.distance / 1000, empirical.covariance, "o", color=_DATA, ms=4)
    panels[0].plot(distance / 1000, curve, color=_MODEL)
    panels[0].set(xlabel="Distance (km)", ylabel="Covariance (mGal²)")
    panels[0].legend(["Empirical", "Model"])
    panels[1].plot(
        empirical.distance[1:] / 1000, empirical.semivariance[1:], "o", color=_DATA, ms=4
    )
    panels[1].plot(distance / 1000, model.c0 - curve, color=_MODEL)
    panels[1].set(xlabel="Distance (km)", ylabel="Semivariance (mGal²)")

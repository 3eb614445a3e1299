"""The report of a reduction to the Bouguer anomaly."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.feedback import Messages, counted
from ...core.geodesy import LocalPlane, geocentric
from ...core.reductions.complete import CompleteAnomalies
from ...core.reductions.outliers import distance_if_far
from .page import Report
from .survey_plots import thinned

_MOST_LISTED = 200
_MOST_DRAWN = 20_000
_ACROSS = 3  # maps in a row
_FLAT = 1e-3  # a term that varies less has no map
_SUSPECT = "#d6202a"


def bouguer_report(
    survey: CompleteAnomalies,
    conclusion: str,
    used: Sequence[tuple[str, str]],
    names: Sequence[Any] | None,
    messages: Messages,
) -> Report:
    """`used` holds each setting's label and value, and `names` the stations'."""
    report = Report("Bouguer anomaly")
    report.paragraph(conclusion)
    report.warnings(messages)
    report.heading("What was used")
    report.table(["Input or setting", "Value"], used)
    _list_suspects(report, survey, names)
    terms = {name: values for name, values in _terms(survey).items() if np.isfinite(values).any()}
    report.heading("The terms")
    report.table(
        ["Term", "Stations", "Least", "Median", "Greatest"],
        [
            [name, int(np.isfinite(values).sum()), *np.nanpercentile(values, (0, 50, 100))]
            for name, values in terms.items()
        ],
        digits=3,
    )
    varying = {name: v for name, v in terms.items() if np.nanmax(v) - np.nanmin(v) > _FLAT}
    if varying:
        _draw_maps(report, survey, varying)
    return report


def _terms(survey: CompleteAnomalies) -> dict[str, np.ndarray]:
    simple, terrain = survey.simple, survey.terrain
    terms = {
        "Complete Bouguer anomaly (mGal)": survey.cba,
        "Simple Bouguer anomaly (mGal)": simple.sba,
        "Free-air anomaly (mGal)": simple.free_air,
        "Height (m)": survey.height,
        "Normal gravity (mGal)": simple.normal_g,
        "Atmosphere (mGal)": simple.atmos,
        "Plate, Bullard A (mGal)": simple.bullard_a,
        "Curvature, Bullard B (mGal)": simple.bullard_b,
        "Terrain correction (mGal)": survey.tc,
        "Error of the complete anomaly (mGal)": survey.cba_sigma,
    }
    if terrain is not None:
        terms["Height above the DEM (m)"] = terrain.dem_dz
        terms["Share of the ring with DEM data"] = terrain.cover
    return terms


def _list_suspects(report: Report, survey: CompleteAnomalies, names: Sequence[Any] | None) -> None:
    report.heading("Suspect stations")
    rows = np.flatnonzero(survey.suspects.rows).tolist()
    if not rows:
        report.paragraph("No station was flagged.")
        return
    more = f" The first {_MOST_LISTED} are listed." if len(rows) > _MOST_LISTED else ""
    report.paragraph(f"{counted(len(rows), 'station')} flagged, and computed all the same.{more}")
    anomaly = survey.cba if survey.corrected else survey.simple.sba
    report.table(
        ["Row", "Station", "Longitude", "Latitude", "Height (m)", "Anomaly (mGal)", "Why"],
        [
            [
                row + 1,
                None if names is None or names[row] is None else str(names[row]),
                f"{survey.longitude[row]:.5f}",
                f"{survey.latitude[row]:.5f}",
                survey.height[row],
                anomaly[row],
                survey.suspects.text[row],
            ]
            for row in rows[:_MOST_LISTED]
        ],
    )


def _draw_maps(report: Report, survey: CompleteAnomalies, terms: dict[str, np.ndarray]) -> None:
    places = geocentric(survey.longitude, survey.latitude)
    near = np.isfinite(places).all(axis=1) & np.isnan(distance_if_far(places))
    plane = LocalPlane.around(survey.longitude[near], survey.latitude[near])
    east, north = np.divide(plane.from_lonlat(survey.longitude, survey.latitude), 1000)
    suspect = near & survey.suspects.rows
    drawn = np.flatnonzero(near)[thinned(int(near.sum()), _MOST_DRAWN)]
    size = float(np.clip(24_000 / len(drawn), 1.5, 60))
    caption = (
        f"Kilometres east and north of {plane.longitude:.4f}°, {plane.latitude:.4f}°. Suspect "
        "stations are ringed and do not set the colours; those far from the survey are not drawn."
    )
    down = -(-len(terms) // _ACROSS)
    with report.figure(caption, 10.5, 2.9 * down) as figure:
        for number, (title, values) in enumerate(terms.items(), 1):
            axes = figure.add_subplot(down, _ACROSS, number)
            sound = values[near & ~suspect & np.isfinite(values)]
            low, high = np.percentile(sound, (1, 99)) if sound.size else (None, None)
            dots = axes.scatter(
                east[drawn], north[drawn], size, values[drawn], vmin=low, vmax=high, linewidths=0
            )
            axes.scatter(east[suspect], north[suspect], 2 * size + 25, "none", edgecolors=_SUSPECT)
            bar = figure.colorbar(dots, ax=axes)
            bar.ax.tick_params(labelsize="small")
            bar.formatter.set_useOffset(False)
            axes.set_title(title, fontsize="medium")
            axes.set_aspect("equal", "datalim")
            axes.tick_params(labelsize="small")
            axes.locator_params(nbins=4)

"""Reports of the edge tools: the contact sheet, the depth histogram and the rose diagram."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.feedback import Messages
from ...core.filters.geometry import map_axes
from ...core.grid import Frame, Grid
from ...core.interpretation.euler import EulerDepths
from ...core.interpretation.lineaments import Lineaments
from ...core.interpretation.ridges import EdgeLines
from ...core.interpretation.tilt_depth import Depths
from ..styles import RasterStyle
from .page import Report

BAR = "#3b528b"
PANEL_CELLS = 500


@dataclass(frozen=True)
class Panel:
    title: str
    edge: str  # what marks an edge
    picture: np.ndarray
    style: RasterStyle

    @classmethod
    def of(cls, title: str, edge: str, grid: Grid, style: RasterStyle) -> Panel:
        """Keeps only as many cells as a page can show."""
        stride = -(-max(grid.values.shape) // PANEL_CELLS)
        picture = grid.values[::stride, ::stride].copy()
        return cls(title, edge, picture, style.fitted(picture))


def contact_sheet(panels: Sequence[Panel], frame: Frame, messages: Messages) -> Report:
    """The maps side by side, north up and true to shape however the cells are stored."""
    from matplotlib.transforms import Affine2D

    report = Report("Edge filters compared")
    report.warnings(messages)
    height, width = frame.shape
    to_km = map_axes(frame) @ frame.ground_steps() / 1000
    east, north = to_km @ [[0, width, 0, width], [0, 0, height, height]]
    placed = Affine2D.from_values(*to_km.T.ravel(), 0, 0)
    columns = min(3, len(panels))
    rows = -(-len(panels) // columns)
    tall = 0.45 + 2.4 * float(np.clip(np.ptp(north) / np.ptp(east), 0.4, 1.6))
    caption = f"Each map is {np.ptp(east):,.1f} km wide and {np.ptp(north):,.1f} km high."
    with report.figure(caption, 3.3 * columns, tall * rows) as figure:
        for number, panel in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, number, aspect="equal")
            low, high = panel.style.limits or (None, None)
            mesh = axes.imshow(
                panel.picture, panel.style.ramp, vmin=low, vmax=high, extent=(0, width, height, 0)
            )
            mesh.set_transform(placed + axes.transData)
            axes.set(xlim=(east.min(), east.max()), ylim=(north.min(), north.max()))
            axes.set(xticks=[], yticks=[], facecolor="#dddddd")
            axes.set_title(panel.title, fontsize=10)
            bar = figure.colorbar(mesh, ax=axes, shrink=0.8)
            bar.set_label(panel.style.unit, fontsize=8)
            bar.formatter.set_powerlimits((-2, 4))
            bar.ax.tick_params(labelsize=7)
            bar.ax.yaxis.get_offset_text().set_fontsize(7)
    marks = [(panel.title, panel.edge) for panel in panels if panel.edge]
    report.table(["Filter", "What marks an edge"], marks)
    return report


def depth_report(depths: Depths | EulerDepths, messages: Messages) -> Report:
    euler = isinstance(depths, EulerDepths)
    report = Report("Euler depths" if euler else "Tilt-depth")
    report.warnings(messages)
    if not depths.depth.size:
        return report
    report.paragraph(
        "Depths are below the grid: take off the flying height for depth below ground. "
        + (
            "They are to the top of a contact, a dyke or a pipe, and to the centre of a sphere."
            if euler
            else "They are to the top of a steep contact. Sheets and dykes come out too shallow."
        )
    )
    low, median, high, far = np.percentile(depths.depth, [25, 50, 75, 99])
    report.table(
        ["Points", "Lower quartile (m)", "Median (m)", "Upper quartile (m)", "Mean (m)"],
        [(depths.depth.size, low, median, high, depths.depth.mean())],
        digits=0 if median >= 100 else 1,
    )
    with report.figure("The depths. The last bar holds any that are off the scale.") as figure:
        axes = figure.add_subplot(xlabel="Depth (m)", ylabel="Points")
        axes.hist(np.minimum(depths.depth, 1.1 * far), 40, range=(0, 1.1 * far), color=BAR)
        axes.axvline(median, color="#e08a00", label="Median")
        axes.legend()
    return report


def line_report(lines: EdgeLines | Lineaments, messages: Messages) -> Report:
    report = Report("Lineaments")
    report.warnings(messages)
    if not lines.paths:
        return report
    sector = np.floor(lines.strike / 10 + 0.5).astype(int) % 18  # centred on 0°, 10° and so on
    kilometres = np.bincount(sector, lines.length / 1000, 18)
    limit = f" Threshold: {lines.threshold:.3g}." if isinstance(lines, EdgeLines) else ""
    report.paragraph(
        f"Lines: {len(lines.paths):,}. Total length: {kilometres.sum():,.1f} km.{limit}"
    )
    with report.figure("Kilometres of line by strike, from true north.", 5.5, 5.5) as figure:
        axes = figure.add_subplot(projection="polar")
        axes.set(theta_zero_location="N", theta_direction=-1, axisbelow=True)
        angles = np.radians(np.arange(0, 360, 10))
        axes.bar(angles, np.tile(kilometres, 2), np.radians(10), color=BAR, edgecolor="white")
        axes.set_thetagrids(range(0, 360, 30))
        axes.set_rlabel_position(10.0 * kilometres.argmin())
    rows = [
        (f"{10 * i}° ± 5°", int((sector == i).sum()), km, 100 * km / kilometres.sum())
        for i, km in enumerate(kilometres)
        if km
    ]
    report.table(["Strike", "Lines", "Length (km)", "Share (%)"], rows, digits=1)
    return report

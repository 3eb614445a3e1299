"""The plot of the profile panel. matplotlib draws it once; Qt draws the cursor over that."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QPainter
from qgis.PyQt.QtWidgets import QWidget

from ...core.lines.curves import Profile
from ..reports.page import drawing, literal

CURSOR_COLOUR = "#e6007e"
_COLOURS = {"Measured": "#999999", "Corrected": "#3b528b", "Reference": "#e07b00"}
_DPI = 96


class ProfilePlot(QWidget):
    pointed = pyqtSignal(int)  # the sample under the cursor, or -1

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.setMinimumSize(320, 180)
        self.profile: Profile | None = None
        self._message = ""
        self._image: Any = None
        self._frame = (0.0, 1.0, 0.0, 1.0)  # the axes' left, right, top and bottom, in pixels
        self._span = (0.0, 1.0)  # the distances at their left and right
        self._sample = -1

    def show_profile(self, profile: Profile | None, message: str = "") -> None:
        """With no profile, show the message."""
        self.profile, self._message, self._image = profile, message, None
        self._point(-1)

    def _point(self, sample: int) -> None:
        self._sample = sample
        self.pointed.emit(sample)
        self.update()

    def mouseMoveEvent(self, event: Any) -> None:
        if self.profile is not None and self._image is not None:
            distance = np.interp(event.pos().x(), self._frame[:2], self._span)
            self._point(self.profile.nearest(float(distance)))

    def leaveEvent(self, event: Any) -> None:
        self._point(-1)

    def resizeEvent(self, event: Any) -> None:
        self._image = None

    def paintEvent(self, event: Any) -> None:
        if self.profile is not None and self._image is None:
            self._render(self.profile)
        painter = QPainter(self)
        if self.profile is None:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self._message)
        else:
            painter.drawImage(QPointF(0, 0), self._image)
            if self._sample >= 0:
                x = float(
                    np.interp(self.profile.distance[self._sample], self._span, self._frame[:2])
                )
                painter.setPen(QColor(CURSOR_COLOUR))
                painter.drawLine(QLineF(x, self._frame[2], x, self._frame[3]))
        painter.end()

    def _render(self, profile: Profile) -> None:
        width, height, ratio = self.width(), self.height(), self.devicePixelRatioF()
        with drawing(width / _DPI, height / _DPI) as figure:
            figure.set_dpi(_DPI * ratio)
            groups = profile.by_unit()
            panels = figure.subplots(len(groups), sharex=True, squeeze=False)[:, 0]
            for axes, (unit, names) in zip(panels, groups.items()):
                _draw(axes, profile, names, unit)
            axes.set_xlabel("Distance (km)", fontsize=9)
            figure.canvas.draw()
            pixels = np.asarray(figure.canvas.buffer_rgba())
            box, top = axes.get_position(), panels[0].get_position().y1
            self._span = tuple(1000 * limit for limit in axes.get_xlim())
        self._frame = (box.x0 * width, box.x1 * width, (1 - top) * height, (1 - box.y0) * height)
        data, size = pixels.tobytes(), pixels.shape[1::-1]
        self._image = QImage(data, *size, QImage.Format.Format_RGBA8888).copy()
        self._image.setDevicePixelRatio(ratio)


def _draw(axes: Any, profile: Profile, names: list[str], unit: str) -> None:
    kilometres, shifts = profile.distance / 1000, profile.shifts()
    good = profile.good if profile.good.any() else ~profile.good
    colours = {}
    for name in names:
        label = f"{name}, shifted by {shifts[name]:+.1f}" if shifts[name] else name
        distance, values = profile.runs(np.where(good, profile.curves[name] + shifts[name], np.nan))
        style = {"marker": "." if len(values) < 200 else "", "color": _COLOURS.get(name)}
        (line,) = axes.plot(distance / 1000, values, label=literal(label), **style)
        colours[name] = line.get_color()
    axes.set_ylim(*axes.get_ylim())  # flagged samples can be wild, and do not set the scale
    for name in names:
        flagged = np.where(good, np.nan, profile.curves[name] + shifts[name])
        axes.plot(kilometres, flagged, ":", color=colours[name], linewidth=1)
    if not profile.good.all():
        shade = {"color": "#f0f0f0", "transform": axes.get_xaxis_transform(), "zorder": 0}
        axes.fill_between(kilometres, 0, 1, ~profile.good, label="flagged", **shade)
    axes.margins(x=0)
    axes.set_ylabel(literal(unit), fontsize=9)
    axes.tick_params(labelsize=9)
    axes.ticklabel_format(useOffset=False)
    axes.grid(alpha=0.3)
    columns = int(np.clip(axes.figure.get_figwidth() // 1.6, 1, 4))  # as many as fit
    plain: dict[str, Any] = {"fontsize": 9, "frameon": False, "borderaxespad": 0}
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=columns, **plain)

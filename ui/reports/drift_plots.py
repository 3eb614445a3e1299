"""The drift of loops as pictures. A survey has dozens, and matplotlib takes 0.1 s for each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QBuffer, QIODevice, QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter, QPen, QPolygonF

from ...core.reductions.readings.result import ReducedReadings
from .page import fixed

_WIDTH, _HEIGHT = 470, 250  # pixels of one loop's panel
_FRAME = QRectF(72, 28, 382, 178)  # its axes
_INK, _GRID, _MAIN, _OTHER = "#333333", "#e4e4e4", "#d1495b", "#3b528b"
_LEAST_RANGE = 0.02  # mGal on the axis, so that noise does not look like trouble
_CENTRE = Qt.AlignmentFlag.AlignCenter


def drift_picture(result: ReducedReadings, loops: Sequence[int]) -> bytes:
    """A PNG with a panel for each loop, two in a row."""
    across = min(len(loops), 2)
    image = QImage(across * _WIDTH, -(-len(loops) // across) * _HEIGHT, QImage.Format.Format_RGB32)
    image.fill(QColor("white"))
    painter, font = QPainter(image), QFont()
    font.setPixelSize(12)
    painter.setFont(font)
    try:
        for place, loop in enumerate(loops):
            painter.resetTransform()
            painter.translate(place % across * _WIDTH, place // across * _HEIGHT)
            _draw_loop(painter, result, loop)
    finally:
        painter.end()
    file = QBuffer()
    file.open(QIODevice.OpenModeFlag.WriteOnly)
    image.save(file, "PNG", 85)  # the lightest compression
    return bytes(file.data())


def _draw_loop(painter: Any, result: ReducedReadings, loop: int) -> None:
    visits, fit = result.visits, result.adjustment
    rows = np.flatnonzero(visits.loop == loop)
    hours, station, error = visits.hours[rows], visits.station[rows], visits.sigma[rows]
    drift, wrong = fit.drift[rows], result.left_out[rows]
    seen = drift + fit.residual[rows]
    repeated = (result.visit_counts[station] > 1) | np.isfinite(result.bases.gravity[station])
    main = station == station[np.argmax(np.bincount(station)[station])]
    heights = np.concatenate(
        [drift, *((seen + side * error)[repeated & ~wrong] for side in (-1, 1))]
    )
    across, up = _limits(hours, 0.1), _limits(heights, _LEAST_RANGE)
    _draw_axes(painter, across, up)
    x = np.interp(hours, across, (_FRAME.left(), _FRAME.right())).tolist()
    line, y, low, high = (  # a wrong visit beyond the axes is drawn on their edge
        np.interp(values, up, (_FRAME.bottom(), _FRAME.top())).tolist()
        for values in (drift, seen, seen - error, seen + error)
    )
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
    painter.drawPolyline(QPolygonF(list(map(QPointF, x, line))))
    for i in range(len(rows)):
        colour = QColor(_MAIN if main[i] else _OTHER)
        painter.setPen(QPen(colour if repeated[i] else QColor("#999999"), 2 if wrong[i] else 1))
        painter.setBrush(colour)
        if wrong[i]:
            for side in (-5, 5):
                painter.drawLine(QLineF(x[i] - 5, y[i] - side, x[i] + 5, y[i] + side))
        elif repeated[i]:
            painter.drawLine(QLineF(x[i], low[i], x[i], high[i]))
            painter.drawEllipse(QPointF(x[i], y[i]), 2.5, 2.5)
        else:
            painter.drawLine(QLineF(x[i], line[i] - 4, x[i], line[i] + 4))
    above = QRectF(_FRAME.left(), 8, _FRAME.width(), 18)
    day = result.when(result.schedule.loop_rows[loop])[:10]
    painter.setPen(QColor(_INK))
    painter.drawText(above, Qt.AlignmentFlag.AlignLeft, f"Loop {result.loop_names()[loop]}, {day}")
    if (repeated & main).any():
        painter.setPen(QColor(_MAIN))
        name = result.stations.title(station[main][0])
        painter.drawText(above, Qt.AlignmentFlag.AlignRight, f"station {name[:24]}")


def _limits(values: np.ndarray, least: float) -> tuple[float, float]:
    middle, half = (values.min() + values.max()) / 2, 0.55 * max(np.ptp(values), least)
    return middle - half, middle + half


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Three to six round values, as shares of the axis and as text."""
    decade = int(np.floor(np.log10((high - low) / 6)))
    step = next(s * 10.0**decade for s in (1, 2, 5, 10) if s * 10.0**decade >= (high - low) / 6)
    digits = max(0, -int(np.floor(np.log10(step) + 1e-9)))
    values = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    return [((value - low) / (high - low), fixed(value, digits)) for value in values.tolist()]


def _draw_axes(painter: Any, across: tuple[float, float], up: tuple[float, float]) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    lines, labels = [], [(QRectF(_FRAME.left(), 226, _FRAME.width(), 16), "Hours since the start")]
    for share, text in _ticks(*across):
        x = _FRAME.left() + share * _FRAME.width()
        lines.append(QLineF(x, _FRAME.top(), x, _FRAME.bottom()))
        labels.append((QRectF(x - 30, _FRAME.bottom() + 3, 60, 16), text))
    for share, text in _ticks(*up):
        y = _FRAME.bottom() - share * _FRAME.height()
        lines.append(QLineF(_FRAME.left(), y, _FRAME.right(), y))
        labels.append((QRectF(20, y - 8, _FRAME.left() - 20, 16), text))
    painter.setPen(QColor(_GRID))
    for line in lines:
        painter.drawLine(line)
    painter.setPen(QColor(_INK))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(_FRAME)
    for box, text in labels:
        painter.drawText(box, _CENTRE, text)
    painter.save()
    painter.rotate(-90)
    painter.drawText(QRectF(-_FRAME.bottom(), 3, _FRAME.height(), 16), _CENTRE, "Drift (mGal)")
    painter.restore()

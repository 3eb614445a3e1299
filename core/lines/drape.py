"""The part of the corrugation that comes from neighbouring lines being at different heights."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..statistics import robust_sigma
from .traverses import NODES_PER_SPACING, Traverses

_WIDTHS = (np.inf, 12.0, 6.0, 3.0, 1.5)  # spacings over which heights may be smoothed
_TIE = 1.05  # the smoothest drape is taken that predicts the lines' heights nearly as well
_SIGNIFICANT = 3.0  # standard errors
_LEAST_GAIN = 0.4  # of the effect that the heights predict: with less they are not the sensor's


@dataclass(frozen=True)
class Drape:
    """At the nodes. Adding `correction` carries the values from their own heights to `height`."""

    height: np.ndarray
    correction: np.ndarray
    level: bool  # whether `height` is the same everywhere


def drape_correction(traverses: Traverses, values: np.ndarray, heights: np.ndarray) -> Drape | None:
    """Continue each line to a surface that is smooth across the lines, to first order.

    The correction is g (h − h₀) ∂T/∂z, with z down. The gain g, at most 1, is fitted to how the
    lines differ from their neighbours. None where the heights explain too little of that.
    """
    sheet = _Sheet(traverses)
    smooth, width = _smooth_heights(sheet, heights)
    above = heights - smooth
    if not (scatter := robust_sigma(above, 0.0)):
        return None
    above = np.clip(above, -4 * scatter, 4 * scatter)  # a first-order term reaches no farther
    effect = above * sheet.vertical_derivative(values, scatter)
    prominence = traverses.prominence(traverses.flanked)
    seen, predicted = (prominence @ (v - traverses.smoothed(v, 3.0)) for v in (values, -effect))
    # Without weights the few largest anomalies would decide.
    weights = 1 / (predicted**2 + (3 * robust_sigma(predicted, 0.0)) ** 2 + 1e-18)
    total = float(np.sum(weights * predicted**2)) + 1e-18
    gain = float(np.sum(weights * seen * predicted)) / total
    # The nodes of one line spacing count as one measurement.
    pulls = weights * predicted * (seen - gain * predicted)
    doubt = np.sqrt(NODES_PER_SPACING * np.sum(pulls**2)) / total
    if gain < max(_LEAST_GAIN, _SIGNIFICANT * doubt):
        return None
    return Drape(smooth, min(gain, 1.0) * effect, not np.isfinite(width))


class _Sheet:
    """A lattice of the sections, with two columns to a line spacing."""

    def __init__(self, traverses: Traverses) -> None:
        self.interval, self.column_width = traverses.interval, traverses.pattern.spacing / 2
        self.row = traverses.section - traverses.section.min()
        self.column = (traverses.across - traverses.across.min()) / self.column_width
        self.shape = int(self.row.max()) + 1, int(self.column.max()) + 2

    def sums(self, values: np.ndarray) -> np.ndarray:
        cell = self.row * self.shape[1] + np.round(self.column).astype(int)
        return np.bincount(cell, values, self.shape[0] * self.shape[1]).reshape(self.shape)

    def vertical_derivative(self, values: np.ndarray, reach: float) -> np.ndarray:
        """Downward, at the nodes, without the wavelengths that do not carry over `reach` metres."""
        from scipy.fft import dctn, idctn
        from scipy.ndimage import map_coordinates

        cells = self._filled(values)
        steps = self.interval, self.column_width
        along, across = (np.pi * np.arange(n) / (n * step) for n, step in zip(self.shape, steps))
        wavenumber = np.hypot(along[:, None], across)
        gain = wavenumber / (1 + (reach * wavenumber) ** 2)
        return map_coordinates(idctn(dctn(cells) * gain), [self.row, self.column], order=1)

    def _filled(self, values: np.ndarray) -> np.ndarray:
        """Less their plane, straight between the lines, and fading smoothly away from them."""
        from scipy.ndimage import distance_transform_edt, gaussian_filter, maximum_filter1d

        plane = np.column_stack([np.ones(len(values)), self.row, self.column])
        values = values - plane @ np.linalg.lstsq(plane, values, rcond=None)[0]
        order = np.lexsort((self.column, self.row))
        rows, starts = np.unique(self.row[order], return_index=True)
        cells, columns = np.zeros(self.shape), np.arange(self.shape[1])
        for row, nodes in zip(rows, np.split(order, starts[1:])):
            cells[row] = np.interp(columns, self.column[nodes], values[nodes])
        outside = ~maximum_filter1d(self.sums(np.ones(len(values))) > 0, 5, axis=1)
        nearest = distance_transform_edt(outside, (1, 3), False, True)
        cells = cells[tuple(nearest)]
        return np.where(outside, gaussian_filter(cells, (1.5, 1)), cells)


def _smooth_heights(sheet: _Sheet, heights: np.ndarray) -> tuple[np.ndarray, float]:
    """The drape that best predicts each line's height from the other lines, and its width."""
    from scipy.ndimage import gaussian_filter1d

    sums, counts = sheet.sums(heights), sheet.sums(np.ones(len(heights)))
    at = sheet.row, np.round(sheet.column).astype(int)
    drapes, misses = [np.full(len(heights), np.mean(heights))], [np.std(heights)]
    for width in _WIDTHS[1:]:
        total, weight = (
            gaussian_filter1d(cells, 2 * width, axis=1, mode="constant") for cells in (sums, counts)
        )
        own = 1 / (np.sqrt(2 * np.pi) * 2 * width)
        others = weight[at] - own
        known = others > own / 10
        left_out = (total[at] - own * heights)[known] / others[known]
        misses.append(np.sqrt(np.mean((left_out - heights[known]) ** 2)))
        total, weight = (gaussian_filter1d(c, NODES_PER_SPACING / 2, 0) for c in (total, weight))
        drapes.append(total[at] / weight[at])
    best = int(np.argmax(np.array(misses) <= _TIE * np.nanmin(misses)))
    return drapes[best], _WIDTHS[best]

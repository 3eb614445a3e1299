"""Sums of solid spherical harmonics at many scattered points.

A series of degree N has no wavelength under 2π/N, so within a band of latitude a few dozen
Chebyshev nodes determine it to rounding. The Legendre recursion, which is all of the cost, runs at
those nodes only; longitude and radius are treated alike. Where points are fewer than the nodes
would be, they are their own nodes.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import lgamma, log

import numpy as np

from ...feedback import Progress, silent, stage
from ...runtime.machine import chunks

_TOLERANCE = 1e-10  # of interpolation, relative to the largest term
_BAND = 120.0  # the width of a band or tile, in radians times the degree
_SHELL = 12.0  # the same for the logarithm of the radius
_FEW = 48  # so many distinct values share a pass however far apart they are
_ORDERS, _DEGREES = 128, 32  # a block of the recursion, sized for the processor's cache


class _Axis:
    """Nodes along one coordinate, and the weights that interpolate between them."""

    def __init__(self, values: np.ndarray, degree: int) -> None:
        self.nodes = np.unique(values)
        middle, half = (self.nodes[-1] + self.nodes[0]) / 2, (self.nodes[-1] - self.nodes[0]) / 2
        rate = log(max(degree * half / 2, 1e-300))
        count = 1
        while count < len(self.nodes) and count * rate - lgamma(count + 1) > log(_TOLERANCE):
            count += 1
        self._barycentric = None
        if count < len(self.nodes):
            angle = np.pi * (np.arange(count) + 0.5) / count
            self.nodes = middle - half * np.cos(angle)
            self._barycentric = np.sin(angle) * (-1.0) ** np.arange(count)

    def weights(self, values: np.ndarray) -> np.ndarray:
        """(values, nodes)"""
        offset = values[:, None] - self.nodes
        if self._barycentric is None:
            return (offset == 0).astype(float)
        offset[offset == 0] = 1e-100
        terms = self._barycentric / offset
        return terms / terms.sum(axis=1, keepdims=True)


def _groups(values: np.ndarray, rows: np.ndarray, width: float, few: int) -> Iterator[np.ndarray]:
    """Split `rows` into runs whose values span at most `width`, or are at most `few`."""
    rows = rows[np.argsort(values[rows], kind="stable")]
    ordered = values[rows]
    distinct = np.unique(ordered)
    start = 0
    while start < len(rows):
        last_of_few = min(int(np.searchsorted(distinct, ordered[start])) + few, len(distinct)) - 1
        limit = max(ordered[start] + width, distinct[last_of_few])
        stop = int(np.searchsorted(ordered, limit, "right"))
        yield rows[start:stop]
        start = stop


def synthesise(
    cosine: np.ndarray,
    sine: np.ndarray,
    factors: np.ndarray,
    longitude: np.ndarray,
    latitude: np.ndarray,
    radius: np.ndarray,
    progress: Progress = silent,
) -> np.ndarray:
    """Σ factors[n] radius⁻ⁿ Σ (cosine[n, m] cos mλ + sine[n, m] sin mλ) P̄ₙₘ(sin φ).

    Angles are geocentric, in radians; `radius` is in units of the model's own. The length of
    `factors` sets the highest degree.
    """
    degree = len(factors) - 1
    level = np.log(radius)
    total = np.empty(len(level))
    orders = np.arange(degree + 1)
    done = 0
    for shell in _groups(level, np.arange(len(level)), _SHELL / degree, 1):
        for band in _groups(latitude, shell, _BAND / degree, _FEW):
            part = stage(progress, done / len(level), (done + len(band)) / len(level))
            across, up = _Axis(latitude[band], degree), _Axis(level[band], degree)
            radial = factors[:, None] * np.exp(-orders[:, None] * up.nodes)
            lumped = _sum_degrees(cosine, sine, radial, across.nodes, stage(part, 0, 0.8))
            filled = 0
            for tile in _groups(longitude, band, _BAND / degree, _FEW):
                along = _Axis(longitude[tile], degree)
                angle = along.nodes[:, None] * orders
                grid = np.hstack([np.cos(angle), np.sin(angle)]) @ lumped
                for piece in chunks(len(tile), 2048):
                    part(0.8 + 0.2 * (filled + piece.start) / len(band))
                    rows = tile[piece]
                    planes = along.weights(longitude[rows]) @ grid
                    planes = planes.reshape(len(rows), len(up.nodes), -1)
                    columns = np.einsum("pkl,pl->pk", planes, across.weights(latitude[rows]))
                    total[rows] = np.einsum("pk,pk->p", columns, up.weights(level[rows]))
                filled += len(tile)
            done += len(band)
    return total


def _sum_degrees(
    cosine: np.ndarray,
    sine: np.ndarray,
    radial: np.ndarray,
    latitude: np.ndarray,
    progress: Progress,
) -> np.ndarray:
    """The factors of cos mλ, then of sin mλ: (2 × orders, radii × latitudes).

    Each order's Legendre functions are carried as a mantissa and the logarithm of a scale, renewed
    after every block of degrees, so nothing underflows at any degree or latitude.
    """
    size, radii = radial.shape
    count = len(latitude)
    every = np.arange(1, size)
    log_sectoral = np.append(0.0, 0.5 * (log(2) + np.cumsum(np.log1p(0.5 / every))))
    log_cos = np.log(np.maximum(np.cos(latitude), 1e-300))
    lumped = np.empty((2, size, radii * count))
    for orders in chunks(size, _ORDERS):
        progress(1 - (1 - orders.start / size) ** 2)
        m = np.arange(orders.start, orders.stop)
        scale = log_sectoral[orders, None] + m[:, None] * log_cos
        sin = np.tile(np.sin(latitude), (len(m), 1))
        legendre = np.zeros((_DEGREES + 2, len(m), count))
        scratch = np.empty((len(m), count))
        sums = np.zeros((len(m), 2 * radii, count))
        for first in range(orders.start, size, _DEGREES):
            degrees = slice(first, min(first + _DEGREES, size))
            a, b = _recursion_factors(np.arange(degrees.start, degrees.stop)[:, None], m)
            for step in range(len(a)):
                new = legendre[step + 2]
                np.multiply(legendre[step + 1], sin, out=new)
                new *= a[step]
                new -= np.multiply(legendre[step], b[step], out=scratch)
                if first + step < orders.stop:
                    new[first + step - orders.start] = 1.0
            pair = np.stack([cosine[degrees, orders].T, sine[degrees, orders].T], axis=1)
            weighted = (pair[:, :, None] * radial[degrees].T).reshape(len(m), 2 * radii, -1)
            block = np.ascontiguousarray(weighted) @ legendre[2 : len(a) + 2].transpose(1, 0, 2)
            block *= np.exp(np.maximum(scale, -500.0))[:, None]
            sums += block
            largest = np.maximum(np.abs(legendre[len(a) : len(a) + 2]).max(axis=0), 1.0)
            legendre[:2] = legendre[len(a) : len(a) + 2] / largest
            scale += np.log(largest)
        lumped[:, orders] = sums.reshape(len(m), 2, -1).transpose(1, 0, 2)
    return lumped.reshape(2 * size, -1)


def _recursion_factors(n: np.ndarray, m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """a and b of P̄ₙ = a sin φ P̄ₙ₋₁ − b P̄ₙ₋₂, finite but unused where n ≤ m."""
    degrees = np.vstack([n[:1] - 1, n]).astype(float)
    a = np.sqrt(np.maximum(4 * degrees**2 - 1, 1.0) / np.maximum(degrees**2 - m**2, 1.0))
    return a[1:, :, None], (a[1:] / a[:-1])[:, :, None]

"""What both methods integrate, and the points that they integrate it for.

The formulas take scalars or arrays. Constants are float32, so that they never widen single
precision.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..runtime.accel import formula

BEND_CELLS = 1.5  # the ground is bent to a station within this distance: the nodes around it
HALF, ONE = np.float32(0.5), np.float32(1)
# Hot loops count with `while` and unsigned numbers: numba's `range` and its handling of negative
# indices each keep a loop from vectorising.
NEXT = np.uint64(1)


class FieldPoints(NamedTuple):
    """Where the pull is wanted: positions on a lattice, and heights in metres above sea level."""

    u: np.ndarray
    v: np.ndarray
    height: np.ndarray
    level: np.ndarray  # of the horizontal surface that the integral starts from
    bend: np.ndarray  # what is added to the ground at the point
    bend_radius: np.ndarray

    def take(self, index: np.ndarray | slice) -> FieldPoints:
        return FieldPoints(*(values[index] for values in self))


class Ring(NamedTuple):
    """The radii in metres between which ground counts, and its drop per squared metre."""

    inner: Any
    outer: Any
    drop: Any


@formula
def positive(x: Any) -> Any:
    """max(x, 0), in a form that every compiler vectorises."""
    return HALF * (x + np.abs(x))


@formula
def column(q: Any, top: Any, bottom: Any) -> tuple[Any, Any, Any]:
    """The pull of a thin vertical column, 1/√(q + top²) − 1/√(q + bottom²).

    Parameters
    ----------
    q
        The squared horizontal distance, in m².
    top, bottom
        The heights of its ends above the point, in metres.

    Returns
    -------
    tuple
        The downward pull per G × density × area, in a form that does not cancel, and the inverse
        distances to the top and to the bottom; all in 1/m.
    """
    to_top, to_bottom = np.sqrt(q + top * top), np.sqrt(q + bottom * bottom)
    both = to_top + to_bottom
    scale = ONE / (to_top * to_bottom * both)
    shared = scale * both
    return (bottom - top) * (bottom + top) * scale, shared * to_bottom, shared * to_top


@formula
def bend_share(q: Any, radius: Any) -> Any:
    """How much of a station's bend the ground gets at squared distance q: (1 − q/radius²)²."""
    fade = positive(1 - q * (1 / (radius * radius)))
    return fade * fade


@formula
def patch_height(z00: Any, z10: Any, z01: Any, z11: Any, a: Any, b: Any) -> Any:
    """The bilinear surface, a share `a` along u and `b` along v from the corner z00."""
    near = z00 + (z10 - z00) * a
    return near + (z01 + (z11 - z01) * a - near) * b


def as_records(names: tuple[str, ...], rows: np.ndarray) -> np.ndarray:
    """A table with these names for its columns, as kernels take it."""
    return np.ascontiguousarray(rows).view([(name, rows.dtype) for name in names])[:, 0]

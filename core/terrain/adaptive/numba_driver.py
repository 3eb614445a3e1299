"""The adaptive method as loops for numba. `numpy_driver` has the same two functions."""

from __future__ import annotations

import numpy as np

from ..geometry import Metric
from ..integrand import FieldPoints, Ring, as_records
from .far_loops import MOMENTS, STRIP, far_loops
from .layout import BandBlocks, Nesting, Patches
from .near_loops import Samples, near_loops


def near_field(
    layout: Nesting,
    patches: Patches,
    ring: Ring,
    at: FieldPoints,
    metrics: np.ndarray,
    first_step: np.ndarray,
) -> np.ndarray:
    out = np.empty((2, len(metrics)))
    at = at._replace(u=at.u - patches.u0, v=at.v - patches.v0)
    points = as_records((*at._fields, "first_step"), np.stack([*at, first_step], axis=1))
    steps = sum(layout.core) + 40  # lattice lines, and doublings of a first step of 1e-8 cell
    most = 24 * layout.rays * steps + 36 * layout.gauss[0] * layout.gauss[1]
    where = layout.core, layout.gauss, layout.fan, ring
    samples = Samples(*np.empty((4, most)))
    near_loops(patches, *where, points, as_records(Metric._fields, metrics), samples, out)
    return out


def far_field(blocks: BandBlocks, ring: Ring, at: FieldPoints, metrics: np.ndarray) -> np.ndarray:
    out, bands = np.zeros((2, len(metrics))), blocks.bands
    most = int((4 * bands["half_u"] * (2 * bands["half_v"] + STRIP)).max(initial=0))
    far_loops(
        blocks.moments,
        bands,
        Ring(*map(np.float32, ring)),
        as_records(at._fields, np.stack(at, axis=1)),
        as_records(Metric._fields, metrics.astype(np.float32)),
        np.empty((MOMENTS, most + 16), np.float32),
        out,
    )
    return out


def warm_up() -> None:
    one, flat = np.ones(1), np.zeros((5, 5), np.float32)
    at, ring = FieldPoints(one, one, one, one, one, one), Ring(0.0, 9.0, 0.0)
    metrics = np.array([[name in ("uu", "vv", "area") for name in Metric._fields]], float)
    layout = Nesting((1, 1), (1, 1), 1, ())
    near_field(layout, Patches(flat.astype(float), flat, flat, 0, 0), ring, at, metrics, one)
    far_field(BandBlocks.none(), ring, at, metrics)

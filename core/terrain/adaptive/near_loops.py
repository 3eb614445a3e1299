"""The kernel of the near field: rays through the core, and Gauss points around it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...runtime.accel import formula, kernel, subroutine
from ..geometry import squared_distance
from ..integrand import NEXT, Ring, patch_height
from .formulas import (
    GAUSS_NODES,
    GAUSS_WEIGHTS,
    GRADING,
    point_pull,
    ray_limit,
)
from .layout import Patches


class Samples(NamedTuple):
    """Places near one point. They are listed first and summed after, in a loop that vectorises."""

    u: np.ndarray  # from the point
    v: np.ndarray
    ground: np.ndarray
    cells: np.ndarray  # the area that each stands for


@kernel
def near_loops(
    patches: Patches,
    core: tuple[int, int],
    gauss: tuple[int, int],
    fan: np.ndarray,
    ring: Ring,
    points: np.ndarray,
    metrics: np.ndarray,
    samples: Samples,
    out: np.ndarray,
) -> None:
    for n in range(len(points)):
        point, metric = points[n], metrics[n]
        count = _list_rays(patches, core, fan, ring, point, metric, samples)
        count = _list_gauss_points(patches, core, gauss, point, samples, count)
        total, covered, at = 0.0, 0.0, np.uint64(0)
        while at < count:
            pull, area = point_pull(
                metric, point, samples.u[at], samples.v[at], samples.ground[at], ring.drop
            )
            total += pull * samples.cells[at]
            covered += area * samples.cells[at]
            at += NEXT
        out[0, n], out[1, n] = total, covered


@formula
def _to_next_line(position: float, step: float) -> float:
    """The cells from a position to the first lattice line in the direction of `step`."""
    return math.floor(position) + 1 - position if step > 0 else position - math.floor(position)


@subroutine
def _list_rays(
    patches: Patches, core: Any, fan: Any, ring: Ring, point: Any, metric: Any, samples: Samples
) -> Any:
    """Gauss points along rays to the core's outline, in steps that end at each lattice line.

    A sector is half a side of the core. t runs from 0 at the point to 1 at the outline.
    """
    u, v, z, count = point.u, point.v, patches.heights, np.uint64(0)
    for sector in range(8):
        side_u = math.floor(u + 0.5) + (core[0] if sector & 1 else -core[0]) - u
        side_v = math.floor(v + 0.5) + (core[1] if sector & 2 else -core[1]) - v
        for ray in range(fan.shape[1]):
            du = side_u if sector & 4 else side_u * fan[0, ray]
            dv = side_v * fan[0, ray] if sector & 4 else side_v
            sweep = abs(side_u * side_v) * fan[1, ray]
            length = math.sqrt(squared_distance(metric, du, dv))
            t = ray_limit(metric, du, dv, ring.inner) if ring.inner > 0 else 0.0
            end = ray_limit(metric, du, dv, ring.outer) if ring.outer < 2 * length else 1.0
            step_u, step_v = 1 / abs(du), 1 / abs(dv)
            line_u, line_v = _to_next_line(u, du) * step_u, _to_next_line(v, dv) * step_v
            grade = point.first_step / length
            while t < end - 1e-12:
                while line_u <= t:
                    line_u += step_u
                while line_v <= t:
                    line_v += step_v
                while grade <= t:
                    grade *= GRADING
                stop = min(min(line_u, line_v), min(grade, end))
                i, j = int(u + du * (t + stop) / 2), int(v + dv * (t + stop) / 2)
                z00, z10, z01, z11 = z[j, i], z[j, i + 1], z[j + 1, i], z[j + 1, i + 1]
                ceiling, weight = patches.ceilings[j, i], patches.weights[j, i]
                for k in range(3):
                    s = t + (stop - t) * GAUSS_NODES[k]
                    ground = patch_height(z00, z10, z01, z11, u + s * du - i, v + s * dv - j)
                    samples.u[count], samples.v[count] = s * du, s * dv
                    samples.ground[count] = min(ground, ceiling)
                    samples.cells[count] = weight * sweep * s * (stop - t) * GAUSS_WEIGHTS[k]
                    count += NEXT
                t = stop
    return count


@subroutine
def _list_gauss_points(
    patches: Patches, core: Any, gauss: Any, point: Any, samples: Samples, count: Any
) -> Any:
    """3 × 3 points in each patch around the core."""
    u, v, z = point.u, point.v, patches.heights
    node_u, node_v = math.floor(u + 0.5), math.floor(v + 0.5)
    for j in range(node_v - gauss[1], node_v + gauss[1]):
        for i in range(node_u - gauss[0], node_u + gauss[0]):
            if -core[0] <= i - node_u < core[0] and -core[1] <= j - node_v < core[1]:
                continue
            z00, z10, z01, z11 = z[j, i], z[j, i + 1], z[j + 1, i], z[j + 1, i + 1]
            ceiling, weight = patches.ceilings[j, i], patches.weights[j, i]
            for b in range(3):
                for a in range(3):
                    ground = patch_height(z00, z10, z01, z11, GAUSS_NODES[a], GAUSS_NODES[b])
                    samples.u[count] = i - u + GAUSS_NODES[a]
                    samples.v[count] = j - v + GAUSS_NODES[b]
                    samples.ground[count] = min(ground, ceiling)
                    samples.cells[count] = weight * GAUSS_WEIGHTS[a] * GAUSS_WEIGHTS[b]
                    count += NEXT
    return count

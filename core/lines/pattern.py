"""The pattern of a survey: which lines are its traverses, their direction, and their spacing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import Progress, silent
from .profiles import Profiles
from .tracks import find_lines, weighted_median

_PARALLEL = np.radians(25.0)  # ties cross the traverses at far more than this
_FEWEST_TRAVERSES = 4
_LEAST_SHARE = 0.4  # of the length of all lines: half is traverses even in a square pattern
_SECTIONS = 40  # across the survey, on which the gaps are measured


@dataclass(frozen=True)
class LinePattern:
    """Lines that run side by side: the traverses, or flight lines. All others are ties.

    Lengths are in metres.
    """

    lines: Profiles
    is_traverse: np.ndarray  # for each of `lines`
    heading: complex  # of length 1, as east + i north
    spacing: float  # between most traverses
    wide_spacing: float  # over most of the area: more than `spacing` where a part is filled in
    step: float  # between samples

    @property
    def direction(self) -> float:
        """Degrees clockwise from north, 0 to 180."""
        return float(np.degrees(np.arctan2(self.heading.real, self.heading.imag)) % 180)

    @property
    def traverses(self) -> list[np.ndarray]:
        return [self.lines.rows[index] for index in np.flatnonzero(self.is_traverse)]

    @property
    def ties(self) -> list[np.ndarray]:
        return [self.lines.rows[index] for index in np.flatnonzero(~self.is_traverse)]

    @property
    def is_dense(self) -> bool:
        """Whether the samples are far closer than the lines, unlike stations on a lattice."""
        return self.step < self.spacing / 1.9

    def describe(self) -> str:
        spacing = float(f"{self.spacing:.2g}")
        return (
            f"The survey has {len(self.traverses):,} lines about {spacing:g} m apart, "
            f"striking {round(self.direction) % 180}°, and {len(self.ties):,} across them."
        )


def line_pattern(xy: np.ndarray, lines: Profiles) -> LinePattern | None:
    """The pattern of lines whose points are at `xy`, east + i north; None where there is none."""
    paths = [points[np.isfinite(points)] for points in (xy[rows] for rows in lines.rows)]
    chords = np.array([_chord(path) for path in paths], complex)
    lengths = np.abs(chords)
    if np.count_nonzero(lengths) < _FEWEST_TRAVERSES:
        return None
    doubled = chords**2 / np.maximum(lengths, 1e-9)  # a line and its reverse are alike
    trials = np.exp(2j * np.radians(np.arange(0, 180, 5)))
    near = np.abs(np.angle(doubled * trials.conj()[:, None])) < _PARALLEL
    mean = doubled[near[np.argmax(near @ lengths)]].sum()
    heading = complex(np.exp(0.5j * np.angle(mean)))
    parallel = (np.abs(np.angle(doubled * mean.conj())) < 2 * _PARALLEL) & (lengths > 0)
    if parallel.sum() < _FEWEST_TRAVERSES or lengths[parallel].sum() < _LEAST_SHARE * lengths.sum():
        return None
    turned = [paths[index] / heading for index in np.flatnonzero(parallel)]
    gaps = _gaps(turned)
    if len(gaps) < _SECTIONS or not (usual := np.percentile(gaps, 75)):
        return None
    gaps = gaps[gaps < 5 * usual]  # not the void between two blocks
    wide = weighted_median(gaps, gaps)
    spacing = float(np.median(gaps[gaps > wide / 5]))  # nor repeats of one line
    step = float(np.median([np.ptp(path.real) / (len(path) - 1) for path in turned]))
    return LinePattern(lines, parallel, heading, spacing, wide, step)


def find_pattern(
    xy: np.ndarray, lines: Profiles, progress: Progress = silent
) -> LinePattern | None:
    """Like `line_pattern`. Whole tracks or flights are first split at their turns."""
    return line_pattern(xy, find_lines(xy, lines, progress) if are_tracks(xy, lines) else lines)


def are_tracks(xy: np.ndarray, lines: Profiles) -> bool:
    """Whether most rows are in lines that go to and fro more than once."""
    winding = 0
    for rows in lines.rows:
        path = xy[rows[:: len(rows) // 500 + 1]]
        path = path[np.isfinite(path)]
        winding += len(rows) * bool(np.abs(np.diff(path)).sum() > 3 * abs(_chord(path)))
    return len(lines) == 1 or 2 * winding > sum(map(len, lines.rows))


def _chord(path: np.ndarray) -> complex:
    """From the start to the point farthest from it, which also suits a line run there and back."""
    return complex(path[np.argmax(np.abs(path - path[0]))] - path[0]) if len(path) else 0j


def _gaps(paths: list[np.ndarray]) -> np.ndarray:
    """Between neighbours among paths that run along the real axis."""
    along = np.concatenate([path.real[:: len(path) // 20 + 1] for path in paths])
    sections = np.quantile(along, (np.arange(_SECTIONS) + 0.5) / _SECTIONS)
    ordered = (path[np.argsort(path.real, kind="stable")] for path in paths)
    across = [np.interp(sections, path.real, path.imag, np.nan, np.nan) for path in ordered]
    gaps = np.diff(np.sort(across, axis=0), axis=0)
    return gaps[np.isfinite(gaps)]

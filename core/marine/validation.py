"""How well a survey agrees with itself and with a reference (Vu et al. 2024, Section 5.2)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..feedback import InputError, Messages, Progress, counted, silent
from ..lines.overlaps import JoinedLines, Overlap
from ..lines.survey import Survey
from ..statistics import rms, robust_sigma

REPEAT, CROSSING, REFERENCE = "repeat", "crossing", "reference"
OTHER_DEPTH = ", other depth"
_SCATTERED = 0.5  # of the repeats' error: less scatter between samples hides under 10% of it
_LEVEL_SHARE = 0.25  # of an overlap: where more lies at one depth, that part is compared alone


@dataclass(frozen=True)
class Statistics:
    count: int
    mean: float
    std: float
    rms: float

    @classmethod
    def of(cls, differences: np.ndarray) -> Statistics:
        known = differences[np.isfinite(differences)]
        mean = float(known.mean()) if known.size else float("nan")
        std = float(known.std(ddof=1)) if known.size > 1 else float("nan")
        return cls(known.size, mean, std, rms(known) if known.size else float("nan"))

    @property
    def error(self) -> float:
        """That of one profile, if the two things compared are equally good."""
        return self.std / 2**0.5


@dataclass(frozen=True)
class Comparison:
    """Differences in mGal, first minus second, before and after correction. NaN where unknown."""

    kind: str
    first: str
    second: str | None
    distance: np.ndarray  # m along the first
    raw: np.ndarray
    corrected: np.ndarray
    length: float
    depth_difference: float = float("nan")
    overlap: Overlap | None = None


@dataclass(frozen=True)
class Stability:
    """How the mean differences of the repeats scatter, in mGal (Vu et al. 2024, Figure 15)."""

    mean: float
    std: float
    variation: float  # the largest less the smallest

    @classmethod
    def of(cls, differences: Sequence[np.ndarray]) -> Stability:
        means = np.array([Statistics.of(one).mean for one in differences])
        among = Statistics.of(means)
        return cls(
            among.mean, among.std, np.ptp(means[np.isfinite(means)]) if among.count else np.nan
        )


@dataclass(frozen=True)
class Validation:
    comparisons: list[Comparison]
    lines: JoinedLines
    messages: Messages

    def of_kind(self, kind: str) -> list[Comparison]:
        return [comparison for comparison in self.comparisons if comparison.kind == kind]

    def overall(self, kind: str) -> tuple[Statistics, Statistics]:
        """All differences of a kind together, before and after correction."""
        found = self.of_kind(kind)
        return _together([c.raw for c in found]), _together([c.corrected for c in found])

    def final(self, kind: str) -> Statistics:
        """After correction, or before it where the survey has none."""
        raw, corrected = self.overall(kind)
        return corrected if corrected.count else raw


def _together(differences: Sequence[np.ndarray]) -> Statistics:
    return Statistics.of(np.concatenate([np.zeros(0), *differences]))


def validate_survey(
    raw: ArrayLike, corrected: ArrayLike, survey: Survey, progress: Progress = silent
) -> Validation:
    """Compare a survey's repeats and crossings, and each profile with the reference.

    Parameters
    ----------
    raw, corrected
        The anomaly in mGal before and after correction. Either may be all NaN.
    survey
        The positions, the profiles, which rows are good, and any reference anomaly.
    progress
        Told the share done. It may cancel by raising.

    Returns
    -------
    Validation
        The differences of each comparison. The error of one profile is their STD/√2 (Vu et al.
        2024, Section 5.2).
    """
    raw, corrected = np.asarray(raw, float), np.asarray(corrected, float)
    messages = Messages()
    present = [values for values in (raw, corrected) if np.isfinite(values).any()]
    if not present:
        raise InputError("The anomaly fields hold no numbers. Choose the free-air anomaly.")
    lines = survey.lines(np.sum(present, axis=0), progress)
    if skipped := len(raw) - len(lines.rows):
        messages.note(
            f"{counted(skipped, 'sample')} with g_ok false, or with no value, position or profile: "
            "not compared."
        )
    comparisons = []
    for overlap in lines.overlaps:
        progress(0.95)
        comparisons.append(_between(overlap, lines, raw, corrected, survey))
    comparisons.sort(key=lambda comparison: comparison.kind.endswith(OTHER_DEPTH))
    if survey.reference is not None:
        for index, name in enumerate(survey.profiles.names):
            part = slice(*np.searchsorted(lines.profile, [index, index + 1]))
            rows, along = lines.rows[part], lines.along[part]
            if np.isfinite(reference := survey.reference[rows]).any():
                differences = raw[rows] - reference, corrected[rows] - reference
                comparisons.append(
                    Comparison(REFERENCE, name, None, along, *differences, along[-1])
                )
    if not comparisons:
        raise InputError(
            "There is nothing to compare: no profiles repeat or cross each other, and there is no "
            "reference. Check the profile field, allow repeats to be further apart, or choose a "
            "reference field."
        )
    validation = Validation(comparisons, lines, messages)
    _summarise(validation, survey, messages)
    _note_scatter(validation, present[-1][lines.rows], messages)
    return validation


def _between(
    overlap: Overlap, lines: JoinedLines, raw: np.ndarray, corrected: np.ndarray, survey: Survey
) -> Comparison:
    kind = REPEAT if overlap.repeat else CROSSING
    level = lines.same_depth(survey.depth, overlap, survey.depth_tolerance)
    expected: np.ndarray | float = 0.0
    if level.mean() > _LEVEL_SHARE:
        overlap = replace(
            overlap,
            on_first=overlap.on_first[level],
            on_second=overlap.on_second[level],
            length=overlap.length * level.mean(),
        )
    else:
        kind += OTHER_DEPTH
        if survey.reference is not None:
            expected = lines.difference(survey.reference, overlap)
    deeper = np.zeros(0) if survey.depth is None else lines.difference(survey.depth, overlap)
    return Comparison(
        kind,
        survey.profiles.names[overlap.first],
        survey.profiles.names[overlap.second],
        lines.distance(overlap.on_first),
        lines.difference(raw, overlap) - expected,
        lines.difference(corrected, overlap) - expected,
        overlap.length,
        Statistics.of(deeper).mean,
        overlap,
    )


def _summarise(validation: Validation, survey: Survey, messages: Messages) -> None:
    if repeats := validation.of_kind(REPEAT):
        messages.note(
            f"{counted(len(repeats), 'pair')} of repeated profiles: the error of one profile "
            f"(STD/√2) is {validation.final(REPEAT).error:.2f} mGal."
        )
    if crossings := validation.of_kind(CROSSING):
        messages.note(
            f"{counted(len(crossings), 'crossing')}: {validation.final(CROSSING).rms:.2f} mGal RMS."
        )
    if validation.of_kind(REFERENCE):
        messages.note(f"Against the reference: {validation.final(REFERENCE).rms:.2f} mGal RMS.")
    others = " and ".join(
        counted(number, kind)
        for kind in (REPEAT, CROSSING)
        if (number := len(validation.of_kind(kind + OTHER_DEPTH)))
    )
    if others:
        treated = (
            "Their differences include the real change of gravity with depth."
            if survey.reference is None
            else "The reference's own change with depth was taken off their differences."
        )
        messages.note(
            f"{others} more than {survey.depth_tolerance:g} m apart in depth: "
            f"listed, but in no total. {treated}"
        )


def _note_scatter(validation: Validation, values: np.ndarray, messages: Messages) -> None:
    scatter = robust_sigma(np.diff(values, 2), 0.0) / 6**0.5
    if scatter > _SCATTERED * validation.final(REPEAT).error:
        messages.note(
            f"The values scatter by {scatter:.2f} mGal from one sample to the next. Interpolating "
            "between samples averages some of that away, so the repeats' error may be 30% too low."
        )

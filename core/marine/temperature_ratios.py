"""The temperature gradient as a ratio (Vu et al. 2024, Eq. 24), or as a slope between repeats."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..feedback import InputError, Messages, Progress
from ..lines.survey import Survey
from ..statistics import rms
from .thermal_data import redundancy_of

NEAREST_T0 = 0.5  # °C: nearer than this, 1 mGal of error moves a ratio by over 2 mGal/°C
FAR_OFF = 3.0  # mGal in a profile's mean: several times the error of the filter and the reference
_LEAST_CONTRAST = 0.02  # °C between repeats: less is within a thermometer's own drift
_STRETCHES = 5  # of a repeat, long enough for their errors to be independent


@dataclass(frozen=True)
class Ratio:
    """A column of the paper's Table 3, or its like for two profiles that overlap."""

    name: str
    samples: int
    anomaly: float  # mGal, the mean difference
    temperature: float  # °C, the mean difference
    used: bool

    @property
    def gradient(self) -> float:
        return self.anomaly / self.temperature if self.temperature else float("nan")


def well_known(gradient: float, error: float) -> bool:
    """Whether a gradient is good to a tenth, or to 1 mGal/°C where it is small."""
    return error < max(0.1 * abs(gradient), 1.0)


def reference_ratios(
    anomaly: np.ndarray,
    below: np.ndarray,
    usable: np.ndarray,
    survey: Survey,
    chosen: Sequence[int],
) -> list[Ratio]:
    """For each profile, mean(reference − anomaly) over mean(T0 − T), which `below` holds."""
    if survey.reference is None:
        return []
    difference = survey.reference - anomaly
    ratios = []
    for index, (name, rows) in enumerate(zip(survey.profiles.names, survey.profiles.rows)):
        rows = rows[usable[rows] & np.isfinite(difference[rows])]
        if rows.size:
            cooler = float(below[rows].mean())
            used = index in chosen and abs(cooler) >= NEAREST_T0
            ratios.append(Ratio(name, len(rows), float(difference[rows].mean()), cooler, used))
    return ratios


def from_reference(
    ratios: list[Ratio], chosen: Sequence[int], survey: Survey, t0: float, messages: Messages
) -> tuple[float, float]:
    """The mean of the ratios that are used, and its standard error, STD/√n, in mGal/°C."""
    wanted = {survey.profiles.names[index] for index in chosen}
    offered = [ratio for ratio in ratios if ratio.name in wanted]
    used = [ratio for ratio in offered if ratio.used]
    if not offered:
        raise InputError(
            "No calibration profile has a sample with g_ok true and a reference value. Choose "
            "other profiles or another reference field, or give the gradient."
        )
    if not used:
        raise InputError(
            f"No gradient can be had: the mean temperature of every calibration profile is within "
            f"{NEAREST_T0:g} °C of T0 ({t0:g} °C), and the gradient is a difference in gravity "
            "divided by T0 - T. Give the gradient, or choose profiles at other temperatures."
        )
    if near := [ratio.name for ratio in offered if not ratio.used]:
        messages.warn(f"Too near T0 to give a ratio, and not used: profile {', '.join(near)}.")
    if empty := sorted(wanted - {ratio.name for ratio in offered}):
        messages.warn(f"No usable sample, and not used: profile {', '.join(empty)}.")
    gradients = np.array([ratio.gradient for ratio in used])
    gradient = float(gradients.mean())
    left = max(abs(ratio.anomaly - gradient * ratio.temperature) for ratio in used)
    if left > FAR_OFF:
        messages.warn(
            f"The profiles disagree on the gradient ({gradients.min():.2f} to "
            f"{gradients.max():.2f} mGal/°C): one is still {left:.1f} mGal off the reference. "
            "Check T0 and the reference, or choose other calibration profiles."
        )
    return gradient, float(gradients.std(ddof=1) / len(used) ** 0.5 if len(used) > 1 else np.nan)


def from_repeats(
    anomaly: np.ndarray,
    below: np.ndarray,
    survey: Survey,
    chosen: Sequence[int],
    progress: Progress,
) -> tuple[float, float, list[Ratio]]:
    """Least squares through zero of the differences in gravity on those in temperature."""
    lines = survey.lines(anomaly + below, progress)
    ratios, means, used = [], [], []
    for overlap in lines.overlaps:
        level = lines.same_depth(survey.depth, overlap, survey.depth_tolerance)
        if overlap.first in chosen and overlap.second in chosen and level.any():
            pairs = np.column_stack([lines.difference(v, overlap) for v in (anomaly, -below)])[
                level
            ]
            # Means over stretches: the thermometer's noise would flatten the slope.
            means += [
                part.mean(axis=0) for part in np.array_split(pairs, min(_STRETCHES, len(pairs)))
            ]
            used.append(overlap)
            name = " − ".join(survey.profiles.names[i] for i in (overlap.first, overlap.second))
            gravity, warmer = pairs.mean(axis=0).tolist()
            ratios.append(Ratio(name, len(pairs), gravity, warmer, True))
    remedy = "Choose a reference field, or give the gradient."
    if len(means) < 2:
        raise InputError(
            "No gradient can be had: there is no reference, and too few profiles repeat or cross "
            f"each other at the same depth. {remedy}"
        )
    change, contrast = np.transpose(means)
    if rms(contrast) >= _LEAST_CONTRAST:
        gradient = float(change @ contrast / (contrast @ contrast))
        freedom = max(len(means) / redundancy_of(used) - 1, 1)
        error = rms(change - gradient * contrast) / rms(contrast) / freedom**0.5
        if well_known(gradient, error):
            return gradient, error, ratios
    near_t0 = " and near T0" if np.nanmax(np.abs(below)) < NEAREST_T0 else ""
    raise InputError(
        "No gradient can be had: there is no reference, and the temperatures of the repeated lines "
        f"are too alike ({rms(contrast):.3f} °C apart){near_t0} to explain their differences. "
        + remedy
    )

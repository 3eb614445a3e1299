"""The temperature correction of a strapdown gravimeter (Vu et al. 2024, Eqs. 24 and 25)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..feedback import InputError, Messages, Progress, counted, silent
from ..lines.profiles import pooled
from ..lines.survey import Survey, rms
from ..statistics import robust_sigma

NEAREST_T0 = 0.5  # °C: nearer than this, 1 mGal of error moves a ratio by over 2 mGal/°C
_LEAST_CONTRAST = 0.02  # °C between repeats


@dataclass(frozen=True)
class TemperatureSettings:
    t0: float = 23.8  # °C, at which the accelerometers were calibrated
    gradient: float | None = None  # mGal/°C; None estimates it
    calibration: str = ""  # the profiles to estimate it from, as in "8, 9"; blank is all
    smoothing: int = 1  # samples in a running mean of the temperature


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


@dataclass(frozen=True)
class TemperatureCorrection:
    correction: np.ndarray
    corrected: np.ndarray
    temperature: np.ndarray
    gradient: float
    standard_error: float  # NaN where the gradient was given, or rests on one ratio
    source: str  # "given", "reference" or "repeats"
    ratios: list[Ratio]
    messages: Messages


def correct_temperature(
    anomaly: np.ndarray,
    temperatures: Sequence[np.ndarray],
    survey: Survey,
    settings: TemperatureSettings = TemperatureSettings(),
    progress: Progress = silent,
) -> TemperatureCorrection:
    """Add (T0 - T) times the gradient, where T is the mean of the thermometers."""
    messages = Messages()
    temperature = _mean_temperature(temperatures, survey, settings, messages)
    if not np.isfinite(anomaly).any():
        raise InputError("The anomaly field holds no numbers. Choose the free-air anomaly.")
    below = settings.t0 - temperature
    messages.warn_rows(np.isnan(temperature), "sample", "with no temperature: left NULL.")
    messages.warn_rows(np.isnan(anomaly), "sample", "with no anomaly: fa_corr is left NULL.")
    chosen = survey.profiles.chosen(settings.calibration) or range(len(survey.profiles))
    usable = survey.ok & np.isfinite(anomaly + below)
    ratios = _reference_ratios(anomaly, below, usable, survey, chosen)
    if settings.gradient is not None:
        gradient, error, source = settings.gradient, float("nan"), "given"
        ratios = [replace(ratio, used=False) for ratio in ratios]
    else:
        if not usable.any():
            raise InputError("No sample with an anomaly and a temperature has g_ok true.")
        if not survey.ok.all():
            ignored = counted(int(np.count_nonzero(~survey.ok)), "sample")
            messages.note(f"{ignored} with g_ok false: corrected, but not used for the gradient.")
        if survey.reference is not None:
            source = "reference"
            gradient, error = _from_reference(ratios, chosen, survey, settings.t0, messages)
        else:
            source = "repeats"
            gradient, error, ratios = _from_repeats(anomaly, below, survey, chosen, progress)
            messages.warn(
                "With no reference, the gradient comes from repeated lines. It makes them agree, "
                f"but leaves their common level uncertain by {error * rms(below[usable]):.2g} mGal "
                "or more."
            )
    spread = f" ± {error:.3f}" if np.isfinite(error) else ""
    messages.note(f"The temperature gradient is {gradient:.3f}{spread} mGal/°C.")
    _check_noise(temperature, gradient, survey, messages)
    correction = below * gradient
    return TemperatureCorrection(
        correction, anomaly + correction, temperature, gradient, error, source, ratios, messages
    )


def mean_temperature(temperatures: Sequence[np.ndarray], messages: Messages) -> np.ndarray:
    """The mean of the thermometers in °C. Kelvin is recognised, and dummy values are left out."""
    columns = np.array(temperatures, float)
    for column in columns:
        known = column[np.isfinite(column)]
        if known.size and 230 < np.median(known) < 370:
            messages.note("The temperatures were read as kelvin.")
            column -= 273.15
    impossible = (columns < -60) | (columns > 150)
    messages.warn_rows(impossible, "temperature reading", "outside -60 to 150 °C: not used.")
    temperature = pooled(np.where(impossible, np.nan, columns))
    if np.isnan(temperature).all():
        raise InputError("The temperature fields hold no temperatures in °C. Choose other fields.")
    return temperature


def _mean_temperature(
    temperatures: Sequence[np.ndarray],
    survey: Survey,
    settings: TemperatureSettings,
    messages: Messages,
) -> np.ndarray:
    if not -60 <= settings.t0 <= 150:
        raise InputError(f"T0 is {settings.t0:g}. Give it in °C, such as 23.8.")
    temperature = mean_temperature(temperatures, messages)
    if half := settings.smoothing // 2:
        for rows in survey.profiles.rows:
            rows = rows[np.isfinite(temperature[rows])]
            at = np.arange(len(rows))
            reach = np.minimum(half, np.minimum(at, at[::-1]))  # centred at the ends too
            total = np.append(0, np.cumsum(temperature[rows]))
            temperature[rows] = (total[at + reach + 1] - total[at - reach]) / (2 * reach + 1)
    return temperature


def _check_noise(
    temperature: np.ndarray, gradient: float, survey: Survey, messages: Messages
) -> None:
    bends = np.concatenate([[], *(np.diff(temperature[rows], 2) for rows in survey.profiles.rows)])
    bends = bends[np.isfinite(bends)]
    if bends.size > 100 and (noise := abs(gradient) * robust_sigma(bends, 0.0) / 6**0.5) > 0.4:
        messages.warn(
            f"The thermometer's noise adds about {noise:.1f} mGal to each corrected value. "
            "Smooth the temperature, under the advanced parameters."
        )


def _reference_ratios(
    anomaly: np.ndarray,
    below: np.ndarray,
    usable: np.ndarray,
    survey: Survey,
    chosen: Sequence[int],
) -> list[Ratio]:
    if survey.reference is None:
        return []
    miss = survey.reference - anomaly
    ratios = []
    for index, (name, rows) in enumerate(zip(survey.profiles.names, survey.profiles.rows)):
        rows = rows[usable[rows] & np.isfinite(miss[rows])]
        if rows.size:
            cooler = float(below[rows].mean())
            used = index in chosen and abs(cooler) >= NEAREST_T0
            ratios.append(Ratio(name, len(rows), float(miss[rows].mean()), cooler, used))
    return ratios


def _from_reference(
    ratios: list[Ratio], chosen: Sequence[int], survey: Survey, t0: float, messages: Messages
) -> tuple[float, float]:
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
    if left > 3:
        messages.warn(
            f"The profiles disagree on the gradient ({gradients.min():.2f} to "
            f"{gradients.max():.2f} mGal/°C): one is still {left:.1f} mGal off the reference. "
            "Check T0 and the reference, or choose other calibration profiles."
        )
    return gradient, float(gradients.std(ddof=1) / len(used) ** 0.5 if len(used) > 1 else np.nan)


def _from_repeats(
    anomaly: np.ndarray,
    below: np.ndarray,
    survey: Survey,
    chosen: Sequence[int],
    progress: Progress,
) -> tuple[float, float, list[Ratio]]:
    """Least squares through zero of the differences in gravity on those in temperature."""
    lines = survey.lines(anomaly + below, progress)
    ratios, means = [], []
    for overlap in lines.overlaps:
        level = lines.same_depth(survey.depth, overlap, survey.depth_tolerance)
        if overlap.first in chosen and overlap.second in chosen and level.any():
            pairs = np.column_stack([lines.difference(v, overlap) for v in (anomaly, -below)])[
                level
            ]
            # Means over stretches: the thermometer's noise would flatten the slope.
            means += [part.mean(axis=0) for part in np.array_split(pairs, min(5, len(pairs)))]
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
        error = rms(change - gradient * contrast) / rms(contrast) / (len(means) - 1) ** 0.5
        if error < max(0.1 * abs(gradient), 1.0):
            return gradient, error, ratios
    near_t0 = " and near T0" if np.nanmax(np.abs(below)) < NEAREST_T0 else ""
    raise InputError(
        "No gradient can be had: there is no reference, and the temperatures of the repeated lines "
        f"are too alike ({rms(contrast):.3f} °C apart){near_t0} to explain their differences. "
        + remedy
    )

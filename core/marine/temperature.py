"""The temperature correction of a strapdown gravimeter: the paper's ratio, or the full model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from ..feedback import InputError, Messages, Progress, counted, silent, stage
from ..lines.profiles import pooled
from ..lines.survey import Survey
from ..quantities.ranges import within
from ..statistics import rms, robust_sigma
from .temperature_ratios import FAR_OFF, Ratio, from_reference, from_repeats, reference_ratios
from .thermal_data import Contrasts, contrasts_of, dive_rows
from .thermal_model import UNITS, ThermalModel, fit_thermal_model
from .thermometer import POSSIBLE, celsius, rounding_step, running_mean, steadied

_MUCH_BETTER = 0.6  # mGal RMS that the full model must explain besides: a survey's own error
_NOTICEABLE_NOISE = 0.4  # mGal from the thermometer, which begins to add to the filter's error
_UNCERTAIN = 1.5  # mGal of error in the correction: more than a survey's own


class TemperatureFit(IntEnum):
    RATIO = 0
    FULL = 1


@dataclass(frozen=True)
class TemperatureSettings:
    t0: float = 23.8  # °C, at which the accelerometers were calibrated
    gradient: float | None = None  # mGal/°C; None estimates it
    calibration: str = ""  # the profiles to estimate it from, as in "8, 9"; blank is all
    smoothing: int = 1  # samples in a running mean of the temperature
    fit: TemperatureFit = TemperatureFit.RATIO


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
    model: ThermalModel | None = None  # where the full model gave the correction


def correct_temperature(
    anomaly: ArrayLike,
    temperatures: Sequence[ArrayLike],
    survey: Survey,
    settings: TemperatureSettings = TemperatureSettings(),
    progress: Progress = silent,
    time: ArrayLike | None = None,
) -> TemperatureCorrection:
    """Take the effect of the accelerometers' temperature out of a gravity anomaly.

    Parameters
    ----------
    anomaly
        The free-air anomaly in mGal, one value to a row of the survey.
    temperatures
        The readings of each thermometer in °C. They are averaged.
    survey
        The profiles, which rows are good, and any reference anomaly.
    settings
        T0, the kind of fit, and the gradient if it is known.
    progress
        Told the share done. It may cancel by raising.
    time
        Seconds. The full model needs them for a lag and a drift.

    Returns
    -------
    TemperatureCorrection
        The correction and the corrected anomaly in mGal, and the gradient in mGal/°C.

    Notes
    -----
    The paper's correction is (T0 − T) × gradient (Vu et al. 2024, Eqs. 24 and 25). The full model
    is that of `thermal_model`.
    """
    messages = Messages()
    values = np.asarray(anomaly, float)
    if not within(settings.t0, POSSIBLE):
        raise InputError(f"T0 is {settings.t0:g}. Give it in °C, such as 23.8.")
    readings = celsius([np.asarray(column) for column in temperatures], messages)
    temperature = _smoothed(pooled(readings), survey, settings.smoothing)
    if not np.isfinite(values).any():
        raise InputError("The anomaly field holds no numbers. Choose the free-air anomaly.")
    messages.warn_rows(np.isnan(temperature), "sample", "with no temperature: left NULL.")
    messages.warn_rows(np.isnan(values), "sample", "with no anomaly: fa_corr is left NULL.")
    chosen = survey.profiles.chosen(settings.calibration) or range(len(survey.profiles))
    usable = survey.ok & np.isfinite(values + temperature)
    full, given = settings.fit == TemperatureFit.FULL, settings.gradient is not None
    if not (given or usable.any()):
        raise InputError("No sample with an anomaly and a temperature has g_ok true.")
    if (full or not given) and not survey.ok.all():
        ignored = counted(int(np.count_nonzero(~survey.ok)), "sample")
        messages.note(f"{ignored} with g_ok false: corrected, but not used for the gradient.")

    seconds = None if time is None else np.asarray(time, float)
    dives = [] if seconds is None else dive_rows(survey, seconds, np.isfinite(temperature))
    if not dives:
        seconds, dives = None, [r[np.isfinite(temperature[r])] for r in survey.profiles.rows]
    steady = _smoothed(pooled(_steadied(readings, seconds, dives)), survey, settings.smoothing)
    contrasts = model = None
    if full or not given:
        contrasts = contrasts_of(values, usable, seconds, survey, chosen, stage(progress, 0.0, 0.3))
    if contrasts is not None:
        fitting, dives = stage(progress, 0.3, 0.7), [rows for rows in dives if rows.size]
        model = fit_thermal_model(
            contrasts, steady, settings.t0, seconds, dives, settings.gradient, fitting
        )

    below = settings.t0 - (steady if full else temperature)
    ratios = reference_ratios(values, below, usable, survey, chosen)
    source = "given" if given else "repeats" if survey.reference is None else "reference"
    if settings.gradient is not None:
        gradient, error = settings.gradient, float("nan")
        ratios = [replace(ratio, used=False) for ratio in ratios]
    elif source == "repeats":  # this also refuses repeats that cannot give a gradient
        gradient, error, ratios = from_repeats(
            values, below, survey, chosen, stage(progress, 0.7, 1)
        )
    elif not (full and model):
        gradient, error = from_reference(ratios, chosen, survey, settings.t0, messages)
    if full and model:
        gradient, error = (gradient, error) if given else model.terms["gradient"]
        correction, level_error = -model.effect, rms(model.sigma[usable])
        _tell_model(model, values + correction, usable, survey, seconds is not None, messages)
    else:
        correction, level_error = below * gradient, error * rms(below[usable])
        if model and contrasts:
            _compare(model, correction, contrasts, messages)
    if source == "repeats":
        messages.warn(
            "With no reference, the gradient comes from repeated lines. It makes them agree, but "
            f"leaves their common level uncertain by {level_error:.1f} mGal, besides any bias."
        )
    spread = f" ± {error:.3f}" if np.isfinite(error) else ""
    messages.note(f"The temperature gradient is {gradient:.3f}{spread} mGal/°C.")
    _check_noise(settings.t0 - below, gradient, survey, messages)
    fit = (gradient, error, source, ratios, messages, model if full else None)
    return TemperatureCorrection(correction, values + correction, settings.t0 - below, *fit)


def _smoothed(temperature: np.ndarray, survey: Survey, samples: int) -> np.ndarray:
    smooth = temperature.copy()
    for rows in survey.profiles.rows if samples > 1 else ():
        rows = rows[np.isfinite(temperature[rows])]
        smooth[rows] = running_mean(temperature[rows], samples // 2)
    return smooth


def _steadied(readings: np.ndarray, time: np.ndarray | None, dives: list[np.ndarray]) -> np.ndarray:
    steady = readings.copy()
    if time is not None:
        for column in steady:
            for rows in dives:
                rows = rows[np.isfinite(column[rows])]
                column[rows] = steadied(time[rows], column[rows])
    return steady


def _other_terms(model: ThermalModel) -> str:
    return ", ".join(
        f"{name} {value:.3g} ± {error:.3g} {UNITS[name]}"
        for name, (value, error) in model.terms.items()
        if name != "gradient"
    )


def _tell_model(
    model: ThermalModel,
    corrected: np.ndarray,
    usable: np.ndarray,
    survey: Survey,
    timed: bool,
    messages: Messages,
) -> None:
    messages.note(f"Besides the gradient, the data support: {_other_terms(model) or 'no term'}.")
    if not timed:
        messages.note("The track has no times, so no lag and no drift were fitted.")
    if survey.reference is None:
        return
    left = corrected - survey.reference
    uncertain, off = [], []
    shared = np.fmin.reduce(model.sigma[usable], initial=np.inf)  # of the reference's own level
    for name, rows in zip(survey.profiles.names, survey.profiles.rows):
        rows = rows[usable[rows]]
        if rms(model.sigma[rows]) > np.hypot(shared, _UNCERTAIN):
            uncertain.append(name)
        if np.isfinite(left[rows]).any() and abs(mean := np.nanmean(left[rows])) > FAR_OFF:
            off.append(f"{name} ({mean:+.1f} mGal)")
    if uncertain:
        messages.warn(
            f"The correction is uncertain by over {_UNCERTAIN:g} mGal on profile "
            f"{', '.join(uncertain[:30])}: see temp_sigma. Calibrate on more profiles, over the "
            "survey's whole range of temperature."
        )
    if off:
        messages.warn(
            f"After the correction, profile {', '.join(off[:30])} is still off the reference. "
            "Check the reference there, or leave it out of the calibration and level the lines."
        )


def _compare(
    model: ThermalModel, correction: np.ndarray, contrasts: Contrasts, messages: Messages
) -> None:
    """Warn where the paper's correction leaves much that the full model explains."""
    simple, full = (
        rms(contrasts.values + contrasts.weights @ c) for c in (correction, -model.effect)
    )
    if simple > np.hypot(full, _MUCH_BETTER) and (terms := _other_terms(model)):
        messages.warn(
            f"The full model fits much better than the paper's ratio: it leaves {full:.1f} mGal "
            f"RMS, not {simple:.1f}, with {terms}. Choose the full model as the fit."
        )


def _check_noise(
    temperature: np.ndarray, gradient: float, survey: Survey, messages: Messages
) -> None:
    parts = [temperature[rows] for rows in survey.profiles.rows]
    bends = np.concatenate([[], *(np.diff(part, 2) for part in parts)])
    bends = bends[np.isfinite(bends)]
    noise = abs(gradient) * robust_sigma(bends, 0.0) / 6**0.5
    if bends.size > 100 and noise > _NOTICEABLE_NOISE:
        messages.warn(
            f"The thermometer's noise adds about {noise:.1f} mGal to each corrected value. "
            "Smooth the temperature, under the advanced parameters."
        )
    step = max(map(rounding_step, parts))
    if (noise := abs(gradient) * step / 12**0.5) > _NOTICEABLE_NOISE:
        messages.warn(
            f"The thermometer reads in steps of {step:.3g} °C, which adds about {noise:.1f} mGal "
            "to each corrected value. The full model smooths them out, if the track has times."
        )

"""Stretches of accelerometer records, screened, and matched with their navigation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...feedback import InputError, Messages, Progress, counted, stage
from ...lines.profiles import group_profiles
from ...statistics import robust_sigma
from .calibration.clock import REACH, ClockLine, match_clocks
from .fixes import SLOWER, SLOWEST, Fixes, measured_fixes
from .records import AuvRecords, AuvSettings, Navigation
from .resampling import usual_interval
from .screening import frozen, spikes
from .segments import split_at_gaps
from .strapdown import metres_run

LEFT_NULL = "gravity is left NULL and g_ok is false."
# The least jump that is a spike: smaller ones do no harm.
_POSITION_SPIKE, _DEPTH_SPIKE = 2.0, 0.1  # m
_TILT_SPIKE = 0.002  # in the angles' own unit
_FORCE_SPIKE = 0.002  # m/s²
_BEYOND_FIXES = 1.5  # s in which the vehicle moves a few metres at most
_SLOWEST_ATTITUDE = 0.4  # Hz: two fixes in the period of an AUV's roll

_Channels = dict[str, Fixes]  # by the names of a stretch's fields


@dataclass(frozen=True)
class Stretch:
    """Rows of one profile in time order, in the records' own units and axes."""

    profile: int
    rows: np.ndarray
    time: np.ndarray
    force: np.ndarray
    complete: np.ndarray
    suspect: np.ndarray
    clock: ClockLine
    position: Fixes
    depth: Fixes
    attitude: Fixes

    @property
    def navigation_time(self) -> np.ndarray:
        return self.time + self.clock.ahead(self.time)

    def take(self, span: slice, margin: float) -> Stretch:
        """Some of the rows, with their navigation and `margin` seconds more."""
        ends = self.time[span][[0, -1]]
        start, stop = ends + self.clock.ahead(ends) + (-margin, margin)
        return replace(
            self,
            rows=self.rows[span],
            time=self.time[span],
            force=self.force[span],
            complete=self.complete[span],
            suspect=self.suspect[span],
            position=self.position.between(start, stop),
            depth=self.depth.between(start, stop),
            attitude=self.attitude.between(start, stop),
        )


def navigated_stretches(
    records: AuvRecords,
    triads: np.ndarray,
    force: np.ndarray,
    saturated: np.ndarray,
    settings: AuvSettings,
    messages: Messages,
    progress: Progress,
) -> list[Stretch]:
    """Each stretch between pauses of the accelerometers. Rows that cannot be used are counted."""
    sensed = np.isfinite(force).all(axis=1) & np.isfinite(records.time)
    spans = _between_pauses(records, sensed, settings.max_gap, messages)
    columns = _columns(records)
    apart: _Channels = {}
    if records.navigation is not None:
        time = np.asarray(records.navigation.time, float)
        order = np.argsort(time, kind="stable")[: np.count_nonzero(np.isfinite(time))]
        apart = _channels(time, _columns(records.navigation), order, settings)
        columns = {name: values for name, values in columns.items() if name not in apart}

    felt, own = [], []
    for index, (_, rows) in enumerate(spans):
        progress(0.8 * index / len(spans))
        time = records.time[rows]
        felt.append(_screened_force(time, triads[:, rows], force[rows], saturated[rows]))
        own.append(_channels(records.time, columns, rows, settings))
    clocks = _clocks(felt, own, apart, settings, messages, stage(progress, 0.8, 1.0))

    stretches = []
    for (profile, rows), readings, channels, clock in zip(spans, felt, own, clocks):
        progress(1.0)
        if apart:
            channels = {name: fixes.later(clock.offset) for name, fixes in channels.items()}
        suspect = np.isin(readings.time, readings.faults)
        time, values, navigation = readings.time, readings.values, {**channels, **apart}
        whole = Stretch(profile, rows, time, values, sensed[rows], suspect, clock, **navigation)
        stretches.append(_flagged(whole.take(slice(None), REACH), columns))
    _count(records, stretches, sensed, saturated, messages)
    return stretches


def _clocks(
    felt: list[Fixes],
    own: list[_Channels],
    apart: _Channels,
    settings: AuvSettings,
    messages: Messages,
    progress: Progress,
) -> list[ClockLine]:
    """A stretch that is too short or too still to tell takes the clock of the nearest other."""
    entered = settings.clock_offset or 0.0
    if not settings.calibrate:
        return [ClockLine(entered)] * len(felt)
    found = match_clocks(felt, [apart or one for one in own], entered, bool(apart), progress)
    known = [(force.time[0], clock.offset) for force, clock in zip(felt, found) if clock]
    if not known:
        if apart and settings.clock_offset is None:
            messages.warn(
                "The navigation's motion matches the accelerometers' at no offset of the clocks, "
                "so they were taken to agree. If they do not, enter the clock offset."
            )
        return [ClockLine(entered)] * len(felt)
    starts, offsets = np.transpose(known)
    return [
        clock or ClockLine(float(offsets[np.abs(starts - force.time[0]).argmin()]))
        for force, clock in zip(felt, found)
    ]


def _columns(source: AuvRecords | Navigation) -> dict[str, np.ndarray]:
    columns = {
        "attitude": source.attitude,
        "depth": source.depth,
        "position": np.column_stack([source.longitude, source.latitude]),
    }
    return {
        name: np.asarray(values, float).reshape(len(source.time), -1)
        for name, values in columns.items()
        if values is not None
    }


def _channels(
    time: np.ndarray, columns: dict[str, np.ndarray], rows: np.ndarray, settings: AuvSettings
) -> _Channels:
    """The fixes among these rows, with NaN for spikes and frozen values."""
    found: _Channels = {}
    for name, values in columns.items():
        fixes = measured_fixes(time[rows], values[rows], found.get("attitude"), name == "position")
        if name == "position":
            watched, least = metres_run(fixes.values), _POSITION_SPIKE
        elif name == "depth":
            watched, least = fixes.values, _DEPTH_SPIKE
        else:
            # Slow fixes make a quick roll look like a spike, but one no larger than the usual step.
            watched = fixes.values[:, 1:]
            least = max(_TILT_SPIKE, robust_sigma(np.diff(watched, axis=0).ravel(), 0.0))
        found[name] = _without(fixes, _faulty(fixes.time, watched, least))
    if "attitude" in found:
        found["attitude"] = found["attitude"].later(-settings.attitude_delay)
    return found


def _faulty(time: np.ndarray, values: np.ndarray, least: float) -> np.ndarray:
    return np.asarray(np.any([spikes(time, v, least) | frozen(v) for v in values.T], axis=0))


def _without(fixes: Fixes, bad: np.ndarray) -> Fixes:
    return Fixes(fixes.time, np.where(bad[:, None], np.nan, fixes.values), fixes.time[bad])


def _screened_force(
    time: np.ndarray, triads: np.ndarray, force: np.ndarray, saturated: np.ndarray
) -> Fixes:
    bad = saturated | np.any([frozen(values) for triad in triads for values in triad.T], axis=0)
    bad |= _faulty(time, np.where(bad[:, None], np.nan, force), _FORCE_SPIKE)
    return _without(Fixes(time, force), bad)


def _flagged(stretch: Stretch, own_columns: dict[str, np.ndarray]) -> Stretch:
    """With the rows marked that lack navigation, or whose nearest fix is a bad one."""
    complete, suspect = stretch.complete.copy(), stretch.suspect.copy()
    times, interval = stretch.navigation_time, usual_interval(stretch.time)
    for name in ("position", "depth", "attitude"):
        fixes = getattr(stretch, name)
        complete &= fixes.covers(_drawn_in(times, fixes))
        if name in own_columns and usual_interval(fixes.time) < SLOWER * interval:
            complete &= np.isfinite(own_columns[name][stretch.rows]).all(axis=1)
        if len(fixes.faults) and len(fixes.time):
            suspect |= np.interp(times, fixes.time, np.isnan(fixes.values[:, 0])) > 0.5
    return replace(stretch, complete=complete, suspect=suspect)


def _drawn_in(times: np.ndarray, fixes: Fixes) -> np.ndarray:
    """The times, with those just before the first fix or after the last moved onto it."""
    if not len(fixes.time):
        return times
    inside = np.clip(times, fixes.time[0], fixes.time[-1])
    reach = np.clip(usual_interval(fixes.time), _BEYOND_FIXES, SLOWEST)
    return np.where(np.abs(inside - times) <= reach, inside, times)


def _count(
    records: AuvRecords,
    stretches: list[Stretch],
    sensed: np.ndarray,
    saturated: np.ndarray,
    messages: Messages,
) -> None:
    """Tell of the rows that cannot be used, and of navigation that is slower than they are."""
    lost, suspect = np.zeros((2, len(sensed)), bool)
    for stretch in stretches:
        suspect[stretch.rows] = stretch.suspect
        lost[stretch.rows] = sensed[stretch.rows] & ~stretch.complete
    if not any(stretch.complete.any() for stretch in stretches):
        if records.navigation is None:
            raise _nothing_complete()
        raise InputError(
            "The navigation and the accelerometers share no time. Check both time fields, and "
            "that the layers are of the same dive, or enter the clock offset."
        )
    longest = max(stretches, key=lambda stretch: np.count_nonzero(stretch.complete))
    rate = 1 / usual_interval(longest.time)
    rates = {
        name: 1 / getattr(longest, name).interval for name in ("position", "depth", "attitude")
    }
    if slow := [f"{name} {own:.3g} Hz" for name, own in rates.items() if own * SLOWER <= rate]:
        messages.note(f"Interpolated to the records' {rate:.3g} Hz: {', '.join(slow)}.")
    if rates["attitude"] < _SLOWEST_ATTITUDE:
        messages.warn(
            f"The attitude is logged only every {1 / rates['attitude']:.2g} s, too slowly to "
            "follow the vehicle's rolling, so gravity may be off. Log it at 1 Hz or faster."
        )
    null = ~sensed
    if records.navigation is None and not slow:
        null = null | (lost & np.isnan(np.hstack(list(_columns(records).values()))).any(axis=1))
    messages.warn_rows(null, "sample", f"with a NULL time, position or reading: {LEFT_NULL}")
    messages.warn_rows(lost & ~null, "sample", f"with no navigation at that time: {LEFT_NULL}")
    messages.warn_rows(saturated, "sample", "with a saturated accelerometer: g_ok is false there.")
    messages.warn_rows(
        suspect & ~saturated,
        "sample",
        "at a spike or with a frozen value: those readings were not used, and g_ok is false.",
    )


def _nothing_complete() -> InputError:
    return InputError(
        "No sample has a time, a position, a depth, an attitude and accelerations. Check the "
        "choice of fields."
    )


def _between_pauses(
    records: AuvRecords, sensed: np.ndarray, max_gap: float, messages: Messages
) -> list[tuple[int, np.ndarray]]:
    """The profile and the rows, in time order, of each stretch."""
    if not sensed.any():
        raise _nothing_complete()
    labels = [1] * len(sensed) if records.profile is None else records.profile
    profiles = group_profiles(labels, records.time)
    if unlabelled := int(sensed.sum() - sum(sensed[rows].sum() for rows in profiles.rows)):
        messages.warn(f"{counted(unlabelled, 'sample')} with no profile: {LEFT_NULL}")
    steps = np.concatenate([[], *(np.diff(records.time[rows]) for rows in profiles.rows)])
    if (steps > 0).any() and (interval := np.median(steps[steps > 0])) > SLOWEST:
        raise InputError(
            f"The records are {interval:.4g} s apart, too far to follow the vehicle's motion. "
            "Give the raw records. Numeric times must be in seconds."
        )
    if repeated := np.count_nonzero(steps == 0):
        messages.warn(
            f"{counted(repeated, 'sample')} with a duplicate time: averaged with its twin."
        )
    if any((np.diff(rows) < 0).any() for rows in profiles.rows):
        messages.note("The records were not in time order: they were sorted for the filter.")
    return [
        (profile, rows[part])
        for profile, rows in enumerate(profiles.rows)
        for part in split_at_gaps(records.time[rows], sensed[rows], max_gap)
    ]

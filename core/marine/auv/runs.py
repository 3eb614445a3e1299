"""From raw records to clean straight runs, each with its own navigation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...feedback import InputError, Messages, Progress, counted, stage
from .calibration.sensor_errors import SensorErrors
from .conventions import Axes, find_axes, mean_force, triads_in_si
from .fixes import Fixes
from .records import AuvRecords, AuvSettings
from .resampling import REACH, usual_interval
from .screening import saturated_rows
from .segments import in_turn, runs_of, split_at_gaps, split_at_jumps
from .strapdown import metres_run
from .stretches import LEFT_NULL, Stretch, navigated_stretches

SHORTEST = 120.0  # s: a run must last this long to be filtered
_FEWEST_ROWS = 30
_MARGIN = 2.0 * REACH  # s of navigation kept beyond a run, to interpolate and shift it
_SAMPLE_INTERVAL, _SAMPLE_ROWS = 0.25, 3000  # of the records that show the axes


@dataclass(frozen=True)
class Run:
    """A straight, unbroken part of a profile, in time order, in standard units and axes.

    The navigation keeps the times of its own clock, which `errors` relates to `time`.
    """

    profile: int
    rows: np.ndarray
    time: np.ndarray
    force: np.ndarray
    position: Fixes  # longitude, unwrapped, and latitude
    depth: Fixes
    attitude: Fixes  # radians, with the heading unwrapped
    complete: np.ndarray  # whether the row has every value
    suspect: np.ndarray  # whether one of them was saturated, frozen or a spike, and is now NaN
    errors: SensorErrors

    @property
    def middle(self) -> float:
        return float(self.time[0] + self.time[-1]) / 2

    def corrected(self) -> tuple[Fixes, Fixes, Fixes]:
        """Position, depth and attitude less their errors, in seconds since the first row."""
        errors = self.errors

        def retimed(fixes: Fixes, delay: float = 0.0) -> Fixes:
            late = fixes.time - self.time[0] - errors.clock - delay
            since_middle = late - np.ptp(self.time) / 2
            return Fixes(late - since_middle * errors.drift / (1 + errors.drift), fixes.values)

        depth = replace(self.depth, values=self.depth.values / (1 + errors.depth_scale))
        return retimed(self.position), retimed(depth, errors.depth_delay), retimed(self.attitude)


def straight_runs(
    records: AuvRecords, settings: AuvSettings, messages: Messages, progress: Progress
) -> list[Run]:
    """Screen the records and cut them at gaps and turns. Every row left out is counted."""
    triads = triads_in_si(records.triads, messages)
    saturated = saturated_rows(triads, settings.saturation)
    progress(0.0)
    force = mean_force(triads, messages)
    stretches = navigated_stretches(
        records, triads, force, saturated, settings, messages, stage(progress, 0.0, 0.8)
    )
    pieces = _unbroken(stretches, records.profile is not None, settings.max_gap, messages)
    usable = [piece for piece in pieces if _long_enough(piece)]
    if not usable:
        raise _too_short()
    axes = _axes(max(usable, key=lambda piece: len(piece.rows)), settings, messages)

    runs: list[Run] = []
    turning = short = short_rows = wraps = 0
    for piece in pieces:
        progress(0.9)
        angles = piece.attitude.known().values * axes.angle_factors
        wraps += np.count_nonzero(np.abs(np.diff(angles[:, 0])) > np.pi)
        angles[:, 0] = np.unwrap(angles[:, 0])
        piece = replace(piece, attitude=replace(piece.attitude.known(), values=angles))
        turn = in_turn(piece.time, piece.attitude.joined(piece.navigation_time)[:, 0])
        turning += np.count_nonzero(turn)
        for part in (piece.take(span, _MARGIN) for span in runs_of(~turn)):
            if _long_enough(part):
                runs.append(
                    _run(len(runs) if records.profile is None else part.profile, part, axes)
                )
            else:
                short, short_rows = short + 1, short_rows + len(part.rows)
    if not runs:
        raise _too_short()
    if turning:
        messages.note(f"{counted(turning, 'sample')} in turns: {LEFT_NULL}")
    if wraps:
        messages.note(f"The heading passes through 360° {counted(wraps, 'time')}: unwrapped.")
    if short:
        messages.warn(
            f"{counted(short, 'profile')} or parts of one, with {counted(short_rows, 'sample')}, "
            f"too short to filter (under {SHORTEST:.0f} s): {LEFT_NULL}"
        )
    return runs


def _too_short() -> InputError:
    return InputError(
        f"Every profile is too short to filter: none has {SHORTEST:.0f} s of complete records "
        "without a gap or a turn. Check the time and profile fields; numeric times must be in "
        "seconds."
    )


def _long_enough(piece: Stretch) -> bool:
    good = piece.time[piece.complete & ~piece.suspect]
    fixes = min(len(f.known().time) for f in (piece.position, piece.depth, piece.attitude))
    return min(len(good), 2 * fixes) >= _FEWEST_ROWS and bool(good[-1] - good[0] >= SHORTEST)


def _unbroken(
    stretches: list[Stretch], labelled: bool, max_gap: float, messages: Messages
) -> list[Stretch]:
    """The parts between gaps in the navigation, and between leaps of the position."""
    parts = [
        stretch.take(span, _MARGIN)
        for stretch in stretches
        for span in split_at_gaps(stretch.time, stretch.complete, max_gap)
    ]
    if labelled and (gaps := len(parts) - len({part.profile for part in parts})):
        messages.warn(
            f"{counted(gaps, 'gap')} of over {max_gap:g} s within a profile: each side was "
            "filtered on its own, and g_ok is false beside the gap."
        )
    pieces = []
    for part in parts:
        spans = split_at_jumps(part.position.time, *part.position.values.T)
        leaps = [part.position.time[span.start] for span in spans[1:]]
        edges = [0, *np.searchsorted(part.navigation_time, leaps), len(part.rows)]
        for span, start, stop in zip(spans, edges, edges[1:]):
            if stop > start:
                piece = part.take(slice(start, stop), _MARGIN)
                pieces.append(replace(piece, position=part.position.take(span)))
    return pieces


def _axes(piece: Stretch, settings: AuvSettings, messages: Messages) -> Axes:
    force = Fixes(piece.time, piece.force).known()
    native = usual_interval(force.time)
    every = int(np.ceil(_SAMPLE_INTERVAL / native))
    ticks = np.arange(force.time[0], force.time[-1], native * every)[:_SAMPLE_ROWS]
    felt = force.averaged(_SAMPLE_INTERVAL).joined(ticks)
    ticks = ticks + piece.clock.ahead(ticks)
    attitude = piece.attitude.known()
    angles = attitude.joined(ticks)
    nearest = np.interp(ticks, attitude.time, np.arange(len(attitude.time))).round().astype(int)
    angles[:, 0] = attitude.values[nearest, 0]  # it cannot be unwrapped before its unit is known
    horizontal = Fixes(piece.position.time, metres_run(piece.position.values))
    position = np.hstack([horizontal.joined(ticks), piece.depth.joined(ticks)])
    return find_axes(angles, felt, position, native * every, settings.angle_unit, messages)


def _run(profile: int, part: Stretch, axes: Axes) -> Run:
    middle = (part.time[:1] + part.time[-1:]) / 2
    errors = SensorErrors(float(part.clock.ahead(middle)[0]), part.clock.drift)
    navigation = (unwrapped_position(part.position), part.depth, part.attitude)
    flags = (part.complete, part.suspect)
    return Run(profile, part.rows, part.time, axes.force(part.force), *navigation, *flags, errors)


def unwrapped_position(position: Fixes) -> Fixes:
    """The known positions, with a longitude that does not jump at 180°."""
    known = position.known()
    longitude = np.degrees(np.unwrap(np.radians(known.values[:, 0])))
    return replace(known, values=np.column_stack([longitude, known.values[:, 1]]))

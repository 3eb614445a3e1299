"""Sorting readings into loops and visits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...feedback import Messages, counted, listed
from .equations import Visits
from .faults import LEAST_FAULT
from .inputs import Readings, ReadingSettings
from .stations import StationIndex, groups

_HOUR = np.timedelta64(1, "h")
_VISIT_GAP = 0.25  # hours between two readings that end a visit
_STRAY = 7.0  # median deviations, which are 4.7 standard deviations of normal noise
_MANY_READINGS = 30  # a visit with as many is a raw record, in which any footstep shows
_BREAK = 0.1  # mGal: no meter settles by this much between two readings


@dataclass(frozen=True)
class Schedule:
    """The readings that are used, by meter, loop and time."""

    rows: np.ndarray  # of the readings
    loop: np.ndarray  # of each of those
    visit: np.ndarray
    strays: np.ndarray  # the rows that were left out for lying far from the rest of their visit

    @classmethod
    def of(
        cls,
        readings: Readings,
        stations: StationIndex,
        usable: np.ndarray,
        settings: ReadingSettings,
        messages: Messages,
    ) -> Schedule:
        meter = np.unique(readings.meter, return_inverse=True)[1]
        named = np.unique(readings.loop or [""] * len(meter), return_inverse=True)[1]
        rows = np.lexsort((readings.value, readings.time, named, meter))
        rows = rows[usable[rows]]

        def changes(*columns: np.ndarray) -> np.ndarray:
            return np.any([each[rows][1:] != each[rows][:-1] for each in columns], axis=0)

        new = changes(meter, named, readings.time, readings.value, stations.of_reading)
        if again := int((~new).sum()):
            messages.note(f"{counted(again, 'reading')} listed twice or more: used once.")
        rows = rows[np.append(True, new)]
        rows = rows[np.lexsort((rows, readings.time[rows], named[rows], meter[rows]))]
        gap = np.diff(readings.time[rows]) / _HOUR
        new_loop = changes(meter, named)
        if readings.loop is None:
            new_loop |= gap > settings.loop_gap
        new_visit = new_loop | changes(stations.of_reading) | (gap > _VISIT_GAP)
        return cls(rows, _numbered(new_loop), _numbered(new_visit), rows[:0])

    @property
    def visit_rows(self) -> np.ndarray:
        """The first reading of each visit."""
        return self.rows[np.diff(self.visit, prepend=-1) != 0]

    @property
    def loop_rows(self) -> np.ndarray:
        return self.rows[np.diff(self.loop, prepend=-1) != 0]

    def screened(self, readings: Readings, values: np.ndarray, messages: Messages) -> Schedule:
        """Without stray readings, and with a visit split where its readings jump.

        Of two readings that disagree, only the rest of the network can tell the wrong one.
        """
        values = values[self.rows]
        kept, split = np.ones(len(values), bool), np.zeros(len(values), bool)
        for own in groups(self.visit):
            if np.ptp(values[own]) <= LEAST_FAULT:
                continue
            off = np.abs(values[own] - np.median(values[own]))
            kept[own] = off <= max(LEAST_FAULT, _STRAY * np.median(off))
            own = own[kept[own]]
            jumps = np.abs(np.diff(values[own]))
            usual = np.median(jumps) if len(jumps) > 2 else 0.0
            split[own[1:]] = jumps > max(_BREAK, _STRAY * usual)
        names = listed(dict.fromkeys(readings.station[row] for row in self.rows[~kept]))
        if strays := int((~kept).sum()):
            routine = np.bincount(self.visit)[self.visit[~kept]].min() >= _MANY_READINGS
            (messages.note if routine else messages.warn)(
                f"{counted(strays, 'reading')} far from the others of the same visit: not used "
                f"({names})."
            )
        visit = _numbered((np.diff(self.visit[kept]) != 0) | split[kept][1:])
        return Schedule(self.rows[kept], self.loop[kept], visit, self.rows[~kept])

    def visits(
        self, readings: Readings, stations: StationIndex, values: np.ndarray, setup_error: float
    ) -> Visits:
        """The mean of each visit's n `values`, with the error √(setup_error² + s²/n).

        s is their standard deviation, or the error that the meter states if that is more.
        """
        rows, visit = self.rows, self.visit
        count = np.bincount(visit)
        mean = np.bincount(visit, values[rows]) / count
        spread = np.bincount(visit, (values[rows] - mean[visit]) ** 2) / np.maximum(count - 1, 1)
        stated = np.bincount(visit, np.nan_to_num(readings.error[rows]) ** 2) / count
        start = readings.time[self.loop_rows]
        return Visits(
            stations.of_reading[self.visit_rows],
            self.loop[np.diff(visit, prepend=-1) != 0],
            np.bincount(visit, (readings.time[rows] - start[self.loop]) / _HOUR) / count,
            mean,
            np.sqrt(setup_error**2 + np.maximum(spread, stated) / count),
            np.unique(readings.meter, return_inverse=True)[1][self.loop_rows],
            (start - start[0]) / _HOUR,
        )


def _numbered(changes: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(changes))

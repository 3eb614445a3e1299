"""What a reduction of readings gives."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...feedback import Messages
from .equations import Visits
from .faults import Cause, Fault
from .inputs import Readings
from .network import Adjustment
from .places import BaseValues
from .schedule import Schedule
from .stations import StationIndex


@dataclass(frozen=True)
class MeterScale:
    meter: str
    factor: float  # multiplies the readings
    sigma: float  # NaN for a factor that was given


@dataclass(frozen=True)
class ReducedReadings:
    """`gravity` and `sigma` are the result, in mGal, in the order of `stations.names`."""

    readings: Readings
    stations: StationIndex
    longitude: np.ndarray  # per station, as are the latitude, the height and the doubt
    latitude: np.ndarray
    height: np.ndarray
    doubt: np.ndarray  # the part of `sigma` that faults leave
    bases: BaseValues
    schedule: Schedule
    visits: Visits
    adjustment: Adjustment
    faults: list[Fault]
    scales: list[MeterScale]
    tide: np.ndarray  # per reading: the tide correction that the result includes
    corrected: np.ndarray  # per reading: with scale, tide and instrument height, before drift
    qc: np.ndarray  # per station: why it is suspect, or None
    reading_qc: np.ndarray
    messages: Messages

    @property
    def gravity(self) -> np.ndarray:
        return self.adjustment.gravity

    @property
    def sigma(self) -> np.ndarray:
        return np.hypot(self.adjustment.sigma, self.doubt)

    @cached_property
    def visit_counts(self) -> np.ndarray:
        return np.bincount(self.visits.station, minlength=len(self.stations))

    @property
    def visit_of_reading(self) -> np.ndarray:
        """-1 for a reading that is in no visit."""
        visit = np.full(len(self.tide), -1)
        visit[self.schedule.rows] = self.schedule.visit
        return visit

    @cached_property
    def left_out(self) -> np.ndarray:
        """Whether each visit was found to be wrong."""
        wrong = [fault.index for fault in self.faults if fault.cause == Cause.VISIT]
        return np.isin(np.arange(len(self.visits.loop)), wrong)

    def loop_names(self) -> list[str]:
        """As the loop field has them, or else their numbers."""
        named = self.readings.loop
        rows = enumerate(self.schedule.loop_rows, 1)
        return [(named and named[row]) or str(number) for number, row in rows]

    def when(self, row: int) -> str:
        """The date and minute of a reading, in UTC."""
        return str(np.datetime_as_string(self.readings.time[row], "m")).replace("T", " ")

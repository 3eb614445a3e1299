"""What a reduction of readings takes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...feedback import InputError
from .calibration import DialTable
from .equations import Drift
from .faults import MAX_DRIFT
from .stations import label

FREE_AIR_GRADIENT = 0.3086  # mGal/m


@dataclass(frozen=True)
class Readings:
    """One entry for each reading; NaN or NaT where it is not known. `of` fills in the rest."""

    station: list[str]
    line: list[str]
    time: np.ndarray  # datetime64, UTC
    value: np.ndarray  # mGal, or dial units for a meter with a table
    error: np.ndarray  # the standard error that the meter gives
    meter_tide: np.ndarray  # the meter's tide correction
    tide_included: np.ndarray  # whether `value` includes that
    instrument_height: np.ndarray  # m above the station
    longitude: np.ndarray
    latitude: np.ndarray
    height: np.ndarray
    located: np.ndarray  # whether the position is the station's own, and not the survey's
    meter: list[str]
    loop: list[str] | None = None  # None: loops end at breaks

    @classmethod
    def of(
        cls, station: Sequence[str], time: ArrayLike, value: ArrayLike, **more: ArrayLike
    ) -> Readings:
        """From lists or arrays, and any other fields by name. One value may stand for all."""
        numbers = ("error", "meter_tide", "instrument_height", "longitude", "latitude", "height")
        given: dict[str, Any] = {
            **dict.fromkeys(numbers, np.nan),
            **{"line": "", "meter": "", "tide_included": False, "located": True},
            **{"station": station, "time": np.asarray(time, "datetime64[ms]"), "value": value},
            **more,
        }
        columns: dict[str, Any] = {}
        for name, cells in given.items():
            if np.ndim(cells) and np.shape(cells) != (len(station),):
                raise InputError(f'"{name}" needs one entry for each of {len(station)} readings.')
            column = np.broadcast_to(cells, len(station))
            if name in ("station", "line", "meter", "loop"):
                columns[name] = [label(cell) for cell in column.tolist()]
            else:
                columns[name] = np.array(column, float if name in (*numbers, "value") else None)
        return cls(**columns)


@dataclass(frozen=True)
class ReadingSettings:
    base: str = ""  # "": the station that was visited most
    base_gravity: float | None = None
    longman: bool = True  # False: leave the tide as it is in the readings
    drift: Drift = Drift.LINEAR
    loop_gap: float = 6.0  # hours
    by_line: bool = False  # the same name on another line is another station
    gradient: float = FREE_AIR_GRADIENT
    scale: float = 1.0  # the calibration factor of meters that are not in `meter_scales`
    setup_error: float = 0.005  # mGal that one visit differs from the next
    max_drift: float = MAX_DRIFT  # mGal per hour
    transfer_height: float = 0.0  # m above the base's mark, at which `base_gravity` holds
    dial_tables: Sequence[DialTable] = ()
    meter_scales: Mapping[str, float] = field(default_factory=dict)  # by the meter's name
    estimate_scale: bool = False

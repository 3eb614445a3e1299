"""Text dumps of the Scintrex CG-5 and CG-6 gravimeters."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...feedback import Messages, Progress, counted, silent
from ...quantities.numbers import read_number
from ...reductions.tide import tide_correction
from ..angles import read_angle
from ..dates import read_moments
from ..tables.values import as_text
from ..text import Text, quoted, read_text

_CG5 = ("line", "station", "alt", "reading", "sd", "tilt_x", "tilt_y", "meter_temp", "tide",
        "duration", "rejected", "clock", "day", "terrain", "date")  # fmt: skip
_CG6 = {
    "station": "station", "date": "date", "time": "clock", "corrgrav": "reading", "line": "line",
    "stddev": "sd", "x": "tilt_x", "y": "tilt_y", "sensortemp": "meter_temp", "tidecorr": "tide",
    "measurdur": "duration", "instrheight": "inst_h", "latuser": "lat", "lonuser": "lon",
    "elevuser": "height", "latgps": "gps_lat", "longps": "gps_lon", "elevgps": "gps_height",
}  # fmt: skip
_WORDS = ("station", "line", "date", "clock", "flags", "")
_CUT_OFF = "The file is cut off or damaged: dump it from the meter again."
_SAME_TIDE = 0.005  # mGal between the meter's tide and ours, where time and place are right


@dataclass(frozen=True)
class MeterOptions:
    utc_offset: float | None = None  # hours that the meter's clock was ahead of UTC
    tide_applied: bool | None = None  # whether the readings include the meter's tide correction


@dataclass(frozen=True)
class MeterDump:
    """One row for each reading. Where `located` is false, lon and lat are the whole survey's."""

    columns: dict[str, np.ndarray]
    messages: Messages


@dataclass
class _Survey:
    """One header, and the readings below it."""

    header: dict[str, str] = field(default_factory=dict)
    cg6: bool = False
    flags: list[str] = field(default_factory=list)  # the order of the CG-6's correction flags
    rows: list[dict[str, Any]] = field(default_factory=list)

    def numbers(self, name: str) -> np.ndarray:
        return np.array([row.get(name, np.nan) for row in self.rows], float)

    def words(self, name: str) -> list[str]:
        return [row.get(name, "") for row in self.rows]


def read_meter(
    path: str | Path, options: MeterOptions | None = None, progress: Progress = silent
) -> MeterDump:
    """Read a dump of one or more surveys. Times are in UTC, and readings as the meter gave them."""
    messages = Messages()
    text = read_text(Path(path), messages)
    surveys = [survey for survey in _surveys(text, progress) if survey.rows]
    if not surveys:
        raise text.error(text.content.count("\n") or 1, f"the file has no readings. {_CUT_OFF}")
    parts = []
    for survey in surveys:
        progress(1.0)
        parts.append(_columns(text, survey, options or MeterOptions(), messages))
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    stations = counted(len(set(columns["station"])), "station")
    messages.note(f"{counted(len(columns['station']), 'reading')} at {stations}.")
    return MeterDump(columns, messages)


def _surveys(text: Text, progress: Progress) -> list[_Survey]:
    surveys = [_Survey()]
    names: list[str] = []
    for number, line in text.lines(progress):
        survey, body = surveys[-1], line.strip()
        title = body.strip("/ \t-").lower()
        if "corrgrav" in title and "station" in title:
            survey.cg6 = True
            names = [_CG6.get(word, "flags" if "tide-" in word else "") for word in title.split()]
            survey.flags = title.partition("[")[2].partition("]")[0].split("-")
            if not {"station", "date", "clock", "reading"} <= set(names):
                raise text.error(number, f"the list of columns is not whole. {_CUT_OFF}")
        elif body.startswith("/") and "grav." in title and "tide" in title:
            names = list(_CG5 if re.search(r"terrain\W+date", title) else _CG5[:-1])
            if title.startswith("lat"):
                names[:2] = ["lat", "lon"]
        elif body.startswith("/"):
            key, colon, value = body[1:].partition(":")
            key = key.strip().lower()
            if survey.rows and key != "note" and (colon or key.startswith("cg-")):
                surveys.append(_Survey(dict(survey.header), survey.cg6, survey.flags))
            surveys[-1].header[key] = value.strip()
        elif body and not re.fullmatch(r"line\s+[-\d.]+\s*[nsew]?", body, re.IGNORECASE):
            if not names:
                raise text.error(
                    number,
                    f"{quoted(body)} comes before any Scintrex list of columns, so this is not a "
                    'CG-5 or CG-6 text dump. For other readings use "Import table".',
                )
            survey.rows.append(_row(text, number, body, names, survey))
    return surveys


def _row(text: Text, number: int, line: str, names: list[str], survey: _Survey) -> dict[str, Any]:
    if survey.cg6:
        cells = [cell.strip() for cell in line.split("\t" if "\t" in line else None)]
    else:  # wide values touch, and some dates are padded with spaces
        cells = re.sub(r"(?<=\d)-(?=\d+\.)", " -", line).replace("/ ", "/0").split()
    if len(cells) != len(names):
        raise text.error(
            number, f"{counted(len(cells), 'value')} where a reading has {len(names)}. {_CUT_OFF}"
        )
    row: dict[str, Any] = {"number": number}
    for name, cell in zip(names, cells):
        value: Any = cell
        if name not in _WORDS:
            value = read_number(cell)
            if name in ("lat", "lon") and np.isnan(value) and (angle := read_angle(cell)):
                value = angle[0]
            whole = abs(value) < 1e9 or (name not in ("reading", "day") and not cell.strip("-*"))
        elif name == "flags":
            whole = len(cell) == len(survey.flags)
        else:
            whole = name != "date" or bool(re.fullmatch(r"\d{4}[-/]\d\d[-/]\d\d", cell))
        if not whole:
            raise text.error(number, f"{quoted(cell)} cannot be read. {_CUT_OFF}")
        row[name] = value
    return row


def _label(cell: str) -> str:
    """The CG-5 writes station 12 as 12.0000000."""
    return re.sub(r"(?:(\.\d*[1-9])|\.)0*([NSEW]?)$", lambda m: (m[1] or "") + m[2], cell)


def _columns(
    text: Text, survey: _Survey, options: MeterOptions, messages: Messages
) -> dict[str, np.ndarray]:
    header, count = survey.header, len(survey.rows)
    stations, lines = survey.words("station"), survey.words("line")
    if not survey.cg6:
        lines = [_label(line) for line in lines]
        stations = [
            _label(row["station"]) if "station" in row else f"{row['lat']:.6f} {row['lon']:.6f}"
            for row in survey.rows
        ]
    lon, lat, height, located = _positions(survey, stations, messages)
    tide = survey.numbers("tide")
    serial = header.get("instrument s/n") or header.get("instrument serial number", "")
    meter = f"CG-{6 if survey.cg6 else 5} {serial.lstrip('0')}".strip()
    if np.nan_to_num(survey.numbers("terrain")).any():
        messages.warn(
            "The readings include the meter's own terrain correction. Set an inner radius for the "
            "terrain correction, so that the nearest zones are not counted twice."
        )
    return {
        "station": as_text(stations),
        "line": as_text(lines),
        "time": _times(text, survey, options, messages),
        "reading": survey.numbers("reading"),
        "sd": survey.numbers("sd"),
        "duration": survey.numbers("duration"),
        "tide": tide,
        "tide_on": _tide_applied(survey, options, messages),
        "inst_h": survey.numbers("inst_h"),
        "lon": lon,
        "lat": lat,
        "height": height,
        "located": located,
        **{name: survey.numbers(name) for name in ("tilt_x", "tilt_y", "meter_temp", "rejected")},
        "meter_alt": survey.numbers("alt"),
        "meter": as_text([meter] * count),
        "survey": as_text([header.get("survey name", "")] * count),
    }


def _typed_position(survey: _Survey) -> tuple[np.ndarray, np.ndarray]:
    """The position that the meter was given, and computed its tide for."""
    lon, lat = survey.numbers("lon"), survey.numbers("lat")
    for values, key in ((lon, "long"), (lat, "lat")):
        if angle := read_angle(survey.header.get(key, "")):
            values[np.isnan(values)] = angle[0]
    unset = ((lon == 0) & (lat == 0)) | ~((np.abs(lon) <= 360) & (np.abs(lat) <= 90))
    lon[unset] = lat[unset] = np.nan
    return lon, lat


def _positions(survey: _Survey, stations: list[str], messages: Messages) -> tuple[np.ndarray, ...]:
    lon, lat = _typed_position(survey)
    height = survey.numbers("height" if survey.cg6 else "alt")
    located = np.isfinite(survey.numbers("lon")) & np.isfinite(lon)
    shared = len(set(stations)) > 1 and len(set(zip(lon[located], lat[located]))) <= 1
    gps = [survey.numbers(name) for name in ("gps_lon", "gps_lat", "gps_height")]
    fixed = (np.abs(gps[0]) <= 360) & (np.abs(gps[1]) <= 90) & (gps[1] != 0)
    if (shared or not located.any()) and fixed.any():
        messages.warn(
            "Positions and heights are from the meter's GPS, whose heights are metres off (0.2 "
            'mGal of Bouguer anomaly for each). Give "Reduce readings" a table of surveyed ones.'
        )
        lon, lat = np.where(fixed, gps[0], lon), np.where(fixed, gps[1], lat)
        height, located = gps[2], fixed
    elif not located.any():
        messages.note(
            'The dump has no position for each station, only one for the survey. Give "Reduce '
            'readings" a table of the positions and heights.'
        )
    elif shared:
        messages.warn(
            "All stations have the same position in the meter. Unless that is right, give "
            '"Reduce readings" a table of the positions and heights.'
        )
    usable = located & bool(np.nan_to_num(height).any())
    return lon, lat, np.where(usable, height, np.nan), located


def _tide_applied(survey: _Survey, options: MeterOptions, messages: Messages) -> np.ndarray:
    said = survey.header.get("tide correction", "").upper()
    if options.tide_applied is not None:
        applied = options.tide_applied
    elif survey.cg6 and "tide" in survey.flags and all(survey.words("flags")):
        return np.array([f[survey.flags.index("tide")] == "1" for f in survey.words("flags")])
    elif said in ("YES", "NO"):
        applied = said == "YES"
    else:
        applied = bool(np.nan_to_num(survey.numbers("tide")).any())
        if applied:
            messages.note(
                "The header does not say whether the meter applied its tide correction. Its tide "
                "column is filled, so the readings were taken to include it."
            )
    return np.full(len(survey.rows), applied)


def _times(text: Text, survey: _Survey, options: MeterOptions, messages: Messages) -> np.ndarray:
    start = survey.header.get("date", "").replace(" ", "")
    dates = [date or start for date in survey.words("date")]
    try:
        clock = read_moments([f"{date} {time}" for date, time in zip(dates, survey.words("clock"))])
    except ValueError:
        clock = np.full(len(dates), np.datetime64("NaT"), "datetime64[ms]")
    if np.isnat(clock).any():
        number = survey.rows[int(np.argmax(np.isnat(clock)))]["number"]
        raise text.error(number, f"the reading has no date and time that can be read. {_CUT_OFF}")
    # The CG-5's "GMT DIFF." is the hours to add to its clock. The CG-6 records UTC.
    behind = 0.0 if survey.cg6 else read_number(survey.header.get("gmt diff.", ""))
    if not abs(behind) <= 24:
        behind = 0.0
        if options.utc_offset is None:
            messages.warn("The header gives no GMT difference: the meter's clock was taken as UTC.")
    time = clock.astype("datetime64[ms]") + _hours(behind)
    lon, lat = _typed_position(survey)
    tide = survey.numbers("tide")
    checked = np.isfinite(lon + tide) & bool(np.nan_to_num(tide).any())

    def misfit(times: np.ndarray, rows: np.ndarray) -> float:
        rows = np.flatnonzero(rows & checked)
        ours = tide_correction(times[rows], lon[rows], lat[rows])
        return float(np.abs(ours - tide[rows]).max(initial=0.0))

    if not all(survey.words("date")):  # the header's date, and the meter's count of days
        part_of_day = (clock - clock.astype("datetime64[D]")) / np.timedelta64(1, "D")
        days = np.round(survey.numbers("day") - part_of_day)
        time += _hours(24 * np.clip(days - days[0], -1e5, 1e5))
        for day in np.unique(days)[:400]:
            rows = days == day
            if misfit(time, rows) > _SAME_TIDE:
                shifts = [s for s in range(-3, 60) if misfit(time + _hours(24 * s), rows) < 0.002]
                if len(shifts) == 1:
                    time[rows] += _hours(24 * shifts[0])
                    messages.warn(
                        "The readings carry no dates, and some are not from the day that the "
                        "header implies. They were dated by the meter's tide column: check them."
                    )
    if (worst := misfit(time, checked)) > _SAME_TIDE:
        messages.warn(
            f"The meter's tide differs by up to {worst:.3f} mGal from Longman's for its own time "
            "and position. Check the dates and the clock's offset from UTC."
        )
    if options.utc_offset is not None:
        time += _hours(-options.utc_offset - behind)
    elif behind:
        messages.note(f"The meter's GMT difference, {behind:+g} hours, was added to give UTC.")
    return time


def _hours(hours: Any) -> np.ndarray:
    return np.round(np.asarray(hours) * 3_600_000).astype("timedelta64[ms]")

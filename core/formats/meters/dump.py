"""The dumps of any known meter, as one table of readings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...feedback import Messages, Progress, counted, silent, stage
from ..tables.values import as_text
from ..text import Text, read_text
from .burris import is_burris, read_burris
from .clock import utc_times
from .rows import CUT_OFF, MeterSurvey
from .scintrex import read_scintrex

_GIVE_TABLE = 'Give "Reduce readings" a table of the surveyed positions and heights.'


@dataclass(frozen=True)
class MeterOptions:
    utc_offset: float | None = None  # hours that the meter's clock was ahead of UTC
    tide_applied: bool | None = None  # whether the readings include the meter's tide correction


@dataclass(frozen=True)
class MeterDump:
    """One row for each reading. Where `located` is false, lon and lat are the whole survey's."""

    columns: dict[str, np.ndarray]
    messages: Messages


def read_meter(
    path: str | Path | Sequence[str | Path],
    options: MeterOptions | None = None,
    progress: Progress = silent,
) -> MeterDump:
    """Read dumps of the Scintrex CG-5 and CG-6 (also for Tsoft), and of the ZLS Burris.

    Parameters
    ----------
    path
        A text file, or several. Each may hold several surveys.
    options
        What the dumps do not say, or say wrongly.

    Returns
    -------
    MeterDump
        Times are in UTC, readings in mGal as the meter gave them, and heights in metres.
    """
    paths = [path] if isinstance(path, (str, Path)) else list(path)
    messages, parts = Messages(), []
    for done, each in enumerate(paths):
        own = Messages()
        text = read_text(Path(each), own)
        share = stage(progress, done / len(paths), (done + 1) / len(paths))
        for survey in _surveys(text, own, share):
            share(1.0)
            parts.append(_columns(text, survey, options or MeterOptions(), own))
        if len(paths) > 1:
            own.warnings[:] = [f"{text.name}: {warning}" for warning in own.warnings]
        messages.extend(own)
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if not any(columns["note"]):
        del columns["note"]
    return MeterDump(columns, messages)


def _surveys(text: Text, messages: Messages, progress: Progress) -> list[MeterSurvey]:
    written = [(number, line.strip()) for number, line in text.lines() if line.strip()]
    used = [(number, line) for number, line in written if not line.startswith("#")]
    if off := len(written) - len(used):
        messages.note(f"{text.name}: {counted(off, 'line')} switched off with #, and left out.")

    def lines() -> Iterator[tuple[int, str]]:
        for done, line in enumerate(used):
            if done % 2000 == 0:
                progress(done / len(used))
            yield line

    if used and is_burris(used[0][1]):
        surveys = read_burris(text, lines())
    else:
        surveys = read_scintrex(text, lines(), messages)
    if not surveys:
        raise text.error(text.content.count("\n") or 1, f"the file has no readings. {CUT_OFF}")
    return surveys


def _columns(
    text: Text, survey: MeterSurvey, options: MeterOptions, messages: Messages
) -> dict[str, np.ndarray]:
    header, count = survey.header, len(survey.rows)
    lon, lat, height, located = _positions(survey, messages)
    keys = ("instrument s/n", "instrument serial number", "meter")
    serial = next((header[key] for key in keys if header.get(key)), "")
    meter = survey.rows[0].get("meter") or f"{survey.model} {serial.lstrip('0')}".strip()
    if np.nan_to_num(survey.numbers("terrain")).any():
        messages.warn(
            "The readings include the meter's own terrain correction. Set an inner radius for the "
            "terrain correction, so that the nearest zones are not counted twice."
        )
    return {
        "station": as_text(survey.words("station")),
        "line": as_text(survey.words("line")),
        "time": utc_times(text, survey, options.utc_offset, messages),
        **{name: survey.numbers(name) for name in ("reading", "sd", "duration", "tide")},
        "tide_on": _tide_applied(survey, options, messages),
        "inst_h": survey.numbers("inst_h"),
        "lon": lon,
        "lat": lat,
        "height": height,
        "located": located,
        **{name: survey.numbers(name) for name in ("tilt_x", "tilt_y", "meter_temp", "rejected")},
        "meter_alt": survey.numbers("alt"),
        "meter": as_text([meter] * count),
        "survey": as_text(
            [name or header.get("survey name", "") for name in survey.words("survey")]
        ),
        "note": as_text(survey.words("note")),
    }


def _positions(survey: MeterSurvey, messages: Messages) -> tuple[np.ndarray, ...]:
    """Longitude, latitude, height, and whether the position is the station's own."""
    lon, lat = survey.typed_position()
    height = survey.numbers("alt")
    located = np.isfinite(survey.numbers("lon")) & np.isfinite(lon)
    several = len(set(survey.words("station"))) > 1
    shared = several and len(set(zip(lon[located], lat[located]))) <= 1
    gps = [survey.numbers(name) for name in ("gps_lon", "gps_lat", "gps_height")]
    fixed = (np.abs(gps[0]) <= 360) & (np.abs(gps[1]) <= 90) & (gps[1] != 0)
    if (shared or not located.any()) and fixed.any():
        messages.warn(
            "Positions and heights are from the meter's GPS, whose heights are metres off (0.2 "
            f"mGal of Bouguer anomaly for each). {_GIVE_TABLE}"
        )
        lon, lat = np.where(fixed, gps[0], lon), np.where(fixed, gps[1], lat)
        height, located = gps[2], fixed
    elif not located.any():
        messages.note(
            f"The dump has no position for each station, only one for the survey. {_GIVE_TABLE}"
        )
    elif shared:
        messages.warn(f"All stations have the same position in the meter. {_GIVE_TABLE}")
    elif several and len(set(height[located])) == 1 and height[located][0] != 0:
        messages.warn(
            f"All stations have the same altitude in the meter, {height[located][0]:g} m"
            + (", so its GPS heights were taken, which are metres off" if fixed.any() else "")
            + f". {_GIVE_TABLE}"
        )
        height = np.where(fixed, gps[2], np.nan) if fixed.any() else height
    usable = located & bool(np.nan_to_num(height).any())
    return lon, lat, np.where(usable, height, np.nan), located


def _tide_applied(survey: MeterSurvey, options: MeterOptions, messages: Messages) -> np.ndarray:
    header = survey.header
    said = (header.get("tide correction") or header.get("tidal correction", "")).upper()
    if options.tide_applied is not None:
        applied = options.tide_applied
    elif "tide_on" in survey.rows[0]:
        return survey.numbers("tide_on") == 1
    elif said in ("YES", "NO", "ENABLED", "DISABLED"):
        applied = said in ("YES", "ENABLED")
    else:
        applied = bool(np.nan_to_num(survey.numbers("tide")).any())
        if applied:
            messages.note(
                "The dump does not say whether the meter applied its tide correction. Its tide "
                "column is filled, so the readings were taken to include it."
            )
    return np.full(len(survey.rows), applied)

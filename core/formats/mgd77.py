"""Ship tracks in the exchange formats MGD77 (fixed width) and MGD77T (tabs)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ..feedback import InputError, Messages, Progress, counted, silent
from .old_gravity import convert_old_gravity
from .tables.values import as_text
from .text import Text, quoted, read_text, sidecar

# Our name, MGD77T's name, and MGD77's first and last column and divisor (0 for text)
_FIELDS = (
    ("survey", "SURVEY_ID", 2, 9, 0),
    ("time_zone", "TIMEZONE", 10, 12, 1),
    ("date", "DATE", 13, 20, 1),
    ("clock", "TIME", 21, 27, 1000),
    ("lat", "LAT", 28, 35, 100_000),
    ("lon", "LON", 36, 44, 100_000),
    ("pos_type", "POS_TYPE", 45, 45, 1),
    ("nav_qual", "NAV_QUALCO", 120, 120, 1),
    ("twt", "BAT_TTIME", 46, 51, 10_000),
    ("sea_depth", "CORR_DEPTH", 52, 57, 10),
    ("bat_corr", "BAT_CPCO", 58, 59, 1),
    ("bat_type", "BAT_TYPCO", 60, 60, 1),
    ("bat_qual", "BAT_QUALCO", 0, 0, 1),
    ("mag_total", "MAG_TOT", 61, 66, 10),
    ("mag_total2", "MAG_TOT2", 67, 72, 10),
    ("mag_resid", "MAG_RES", 73, 78, 10),
    ("mag_sensor", "MAG_RESSEN", 79, 79, 1),
    ("diurnal", "MAG_DICORR", 80, 84, 10),
    ("mag_depth", "MAG_SDEPTH", 85, 90, 1),
    ("mag_qual", "MAG_QUALCO", 0, 0, 1),
    ("gravity", "GRA_OBS", 91, 97, 10),
    ("eotvos", "EOTVOS", 98, 103, 10),
    ("free_air", "FREEAIR", 104, 108, 10),
    ("grav_qual", "GRA_QUALCO", 0, 0, 1),
    ("seis_line", "LINEID", 109, 113, 0),
    ("shot_point", "POINTID", 114, 119, 0),
)
_ALWAYS = ("survey", "time", "lon", "lat", "sea_depth", "mag_total", "mag_resid", "gravity",
           "eotvos", "free_air")  # fmt: skip
_SIGNED = ("time_zone", "lat", "lon", "mag_resid", "diurnal", "mag_depth", "eotvos", "free_air")
_FIRST_SHORT_YEAR = 39  # the archive's oldest cruise is of 1939
_RECORD = 120
_CUT_OFF = "The file is cut off or damaged: download it again."

Batch = tuple[list[int], dict[str, np.ndarray]]


@dataclass(frozen=True)
class Track:
    """`columns` has the usual measurements, and whichever other fields hold a value."""

    columns: dict[str, np.ndarray]
    messages: Messages


def read_track(path: str | Path, progress: Progress = silent) -> Track:
    """Read either format. Times are in UTC, gravity is on IGSN71 and GRS80, unknowns are NaN."""
    messages = Messages()
    text = read_text(Path(path), messages)
    reader = _tabbed if "\t" in text.content[:2000] else _fixed
    batches = list(reader(text, progress))
    if not batches:
        raise text.error(
            text.content.count("\n") or 1,
            "the file ends with no data record. It is cut off, or is only the header: choose the "
            "cruise's data file.",
        )
    lines = np.concatenate([numbers for numbers, _ in batches])
    found = {name: np.concatenate([b[name] for _, b in batches]) for name, *_ in _FIELDS}
    lost = ~((np.abs(found["lat"]) <= 90) & (np.abs(found["lon"]) <= 360))
    if lost.all():
        raise text.error(lines[0], "no record has a position. Choose an MGD77 or MGD77T file.")
    found["lat"][lost] = found["lon"][lost] = np.nan
    messages.warn_rows(lost, "record", "with no position: kept, without a point.")
    found["time"] = _utc(found.pop("date"), found.pop("clock"), found, messages)
    convert_old_gravity(found, _datum_codes(Path(path), text), messages)
    columns = {name: found.pop(name) for name in _ALWAYS}
    for name, values in found.items():
        if any(values) if values.dtype == object else np.isfinite(values).any():
            columns[name] = values
    measured = np.isfinite(columns["free_air"]).sum()
    messages.note(f"{counted(len(lines), 'record')}, {measured:,} with a free-air anomaly.")
    return Track(columns, messages)


def _datum_codes(path: Path, text: Text) -> tuple[str, str]:
    """The header's codes of the normal gravity formula and of the reference system, or ""."""
    files = filter(None, (sidecar(path, ending) for ending in (".h77t", ".h77")))
    for header in (text, *(read_text(file, Messages()) for file in files if file.stat().st_size)):
        lines = header.content[:20_000].split("\n")[:26]
        for at, line in enumerate(lines):
            if line.split("\t")[1:2] in (["MGD77T"], ["MGD77"]):
                cells = [*line.split("\t"), *[""] * 49]
                return cells[46].strip(), cells[48].strip()
            if line[:1] in "14" and line[9:14] == "MGD77":
                gravity = "".join(lines[at + 13 : at + 14]).ljust(80)
                return (gravity[5], gravity[23]) if gravity[78:80] == "14" else ("", "")
    return "", ""


def _utc(
    date: np.ndarray, clock: np.ndarray, found: dict[str, np.ndarray], messages: Messages
) -> np.ndarray:
    """From YYYYMMDD, hhmm.mmm and the hours to add."""
    zone = np.where(np.abs(found["time_zone"]) <= 14, found["time_zone"], 0.0)
    known = (date > 1e7) & (date < 3e7) & (clock >= 0) & (clock <= 2400)
    date, clock = np.where(known, date, 19700101).astype(np.int64), np.where(known, clock, 0)
    month, day = date // 100 % 100, date % 100
    months = ((date // 10_000 - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    known &= (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    known &= clock % 100 <= 60
    minutes = (clock // 100 + zone) * 60 + clock % 100
    time = days + np.round(minutes * 60_000).astype("timedelta64[ms]")
    time[~known] = np.datetime64("NaT", "ms")
    messages.warn_rows(~known, "record", "with no date or time: the time is NULL.")
    backwards = np.diff(time[known]) < np.timedelta64(0, "ms")
    messages.warn_rows(backwards, "record", "timed before the one above: check the file's times.")
    unlikely = (zone != 0) & (np.abs((zone + found["lon"] / 15 + 12) % 24 - 12) > 4)
    if unlikely.any():
        messages.warn(
            f"The file's time zone correction, {zone[unlikely][0]:+g} hours, was added as the "
            "format requires, but it does not suit the ship's longitude. Check the times before "
            "you rely on them."
        )
    return time


def _fixed(text: Text, progress: Progress) -> Iterator[Batch]:
    def records() -> Iterator[tuple[int, str]]:
        header_left = 0
        for number, line in text.lines(progress):
            if line[:1] in "14" and line[9:14] == "MGD77":
                header_left = 24
            if header_left and not (len(line.rstrip()) > 80 and line[0] in "35"):
                header_left -= 1
            elif line.strip():
                header_left = 0
                if line[0] not in "35" or not re.fullmatch(r"[-+\d ]+", line[9:44] or "0"):
                    raise _foreign(text, number, line)
                if len(line) < _RECORD or line[_RECORD:].strip():
                    raise text.error(
                        number, f"the record has {len(line)} characters, not {_RECORD}. {_CUT_OFF}"
                    )
                yield number, line[:_RECORD]

    stream = records()
    while batch := list(islice(stream, 10_000)):
        numbers = [number for number, _ in batch]
        hundredths = _floats(text, numbers, [_zone_hundredths(line) for _, line in batch])
        batch = [(number, _with_century(line)) for number, line in batch]
        columns = {}
        for name, _, first, last, divisor in _FIELDS:
            cells = [line[first - 1 : last].strip() if first else "" for _, line in batch]
            nines = "9" * (last - first)
            signs = ("9", "+", "-", *(("", "0") if name in _SIGNED else ()))
            unknown = {sign + nines for sign in signs}
            cells = ["" if cell in unknown else cell for cell in cells]
            if name in ("date", "clock"):  # several numbers each, which may be padded with blanks
                cells = [cell.replace(" ", "0") for cell in cells]
            elif name in _SIGNED:  # blanks may stand between the sign and the digits
                cells = [cell[:1] + cell[1:].lstrip() for cell in cells]
            columns[name] = _floats(text, numbers, cells) / divisor if divisor else as_text(cells)
        columns["time_zone"] += np.nan_to_num(hundredths) / 100
        yield numbers, columns


def _with_century(line: str) -> str:
    """Records of type 3, from before 1998, have hundredths in the time zone and a short year."""
    if line[0] == "5":
        return line
    year = line[14:16].replace(" ", "0")
    return line[:12] + ("20" if year < str(_FIRST_SHORT_YEAR) else "19") + line[14:]


def _zone_hundredths(line: str) -> str:
    digits = line[12:14].strip() if line[0] == "3" else ""
    return "-" + digits if digits and "-" in line[9:12] else digits


def _tabbed(text: Text, progress: Progress) -> Iterator[Batch]:
    order = [theirs for _, theirs, *_ in _FIELDS]

    def records() -> Iterator[tuple[int, list[str]]]:
        widths: set[int] = set()
        last = text.open_line
        for number, line in text.lines(progress):
            cells = line.rstrip().split("\t")
            if cells[0].upper() == "SURVEY_ID":
                names = [cell.strip().upper() for cell in cells]
                if "FORMAT_77" not in names and names != order[: len(names)]:
                    raise _foreign(text, number, line)
            elif line.strip() and cells[1:2] not in (["MGD77T"], ["MGD77"]):
                if number == last and (len(cells) < 6 or (widths and len(cells) not in widths)):
                    raise text.error(number, f"the last record is not whole. {_CUT_OFF}")
                dated = len(cells) > 2 and re.fullmatch(r"\d{8}|", cells[2].strip())
                if not dated or len(cells) > len(order):
                    raise _foreign(text, number, line)
                widths.add(len(cells))
                yield number, cells + [""] * (len(order) - len(cells))

    stream = records()
    while batch := list(islice(stream, 10_000)):
        numbers = [number for number, _ in batch]
        columns = {}
        for (name, *_, divisor), written in zip(_FIELDS, zip(*(cells for _, cells in batch))):
            cells = [cell.strip() for cell in written]
            columns[name] = _floats(text, numbers, cells) if divisor else as_text(cells)
        yield numbers, columns


def _foreign(text: Text, number: int, line: str) -> InputError:
    return text.error(
        number,
        f'{quoted(line)} is not an MGD77 or MGD77T record. For other tracks use "Import table".',
    )


def _floats(text: Text, numbers: list[int], cells: list[str]) -> np.ndarray:
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if cell:
            try:
                values[row] = float(cell)
            except ValueError:
                raise text.error(
                    numbers[row], f"{quoted(cell)} is not a number. {_CUT_OFF}"
                ) from None
    values[np.isinf(values)] = np.nan
    return values

"""Text dumps of the Scintrex CG-5 and CG-6, and the CG-6's export for Tsoft."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from ...feedback import Messages
from ...quantities.numbers import read_number
from ..angles import read_angle
from ..text import Text, quoted
from .notes import apply_notes
from .rows import CUT_OFF, MeterSurvey, read_row

_CG5 = ("line", "station", "alt", "reading", "sd", "tilt_x", "tilt_y", "meter_temp", "tide",
        "duration", "rejected", "clock", "day", "terrain", "date")  # fmt: skip
_CG6 = {
    "station": "station", "date": "date", "time": "clock", "corrgrav": "reading", "line": "line",
    "stddev": "sd", "x": "tilt_x", "y": "tilt_y", "sensortemp": "meter_temp", "tidecorr": "tide",
    "measurdur": "duration", "instrheight": "inst_h", "latuser": "lat", "lonuser": "lon",
    "elevuser": "alt", "latgps": "gps_lat", "longps": "gps_lon", "elevgps": "gps_height",
}  # fmt: skip
_TSOFT_TIME = ("year", "month", "dayofmonth", "hour", "minute", "second")
_TSOFT = {
    **{name: name for name in (*_TSOFT_TIME, "millisec")},
    "latitude": "lat", "longitude": "lon", "elevation": "alt", "corrgravity": "reading",
    "xlevel": "tilt_x", "ylevel": "tilt_y", "sensortemp": "meter_temp", "tidalcorr": "tide",
    "gpslat": "gps_lat", "gpslong": "gps_lon", "gpsorthhgt": "gps_height", "instheight": "inst_cm",
}  # fmt: skip
_OCCUPATION = ("notes", "survey", "station", "occupation", "line", "software version")
"""Header lines that come between the readings of one survey."""
_NEAR_HEADER = 2.0  # degrees from the header's position, within which two numbers are a position


def read_scintrex(
    text: Text, lines: Iterable[tuple[int, str]], messages: Messages
) -> list[MeterSurvey]:
    """The surveys in the numbered `lines`."""
    reader = _Reader(text)
    for number, line in lines:
        if line.startswith("/"):
            reader.take_header(number, line[1:].strip())
        elif not re.fullmatch(r"line\s+[-\d.]+\s*[nsew]?", line, re.IGNORECASE):
            reader.take_reading(number, line)
    surveys = [survey for survey in reader.surveys if survey.rows]
    apply_notes([survey for survey in surveys if survey.model == "CG-5"], messages)
    return surveys


class _Reader:
    def __init__(self, text: Text) -> None:
        self.text = text
        self.surveys = [MeterSurvey()]
        self.names: list[str] = []  # of the columns
        self.flags: list[str] = []  # the order of the CG-6's correction flags
        self.listing = False  # within the Tsoft layout's list of columns, which has one a line
        self.note: tuple[int, str] | None = None  # the last one, with its line number

    def take_header(self, number: int, line: str) -> None:
        survey, title = self.surveys[-1], line.strip("/ \t-").lower()
        key, colon, value = line.partition(":")
        key = key.strip().lower()
        if key == "note":
            self.note = (number, " ".join(value.split())) if value.strip() else self.note
        elif self.listing and title and not colon:
            self.names.append(_TSOFT.get(title.partition("(")[0].strip(), ""))
        elif not colon and "corrgrav" in title and "station" in title:
            survey.model = "CG-6"
            words = title.split()
            self.names = [_CG6.get(word, "flags" if "tide-" in word else "") for word in words]
            self.flags = title.partition("[")[2].partition("]")[0].split("-")
            self._require(number, "station", "date", "clock", "reading")
        elif not colon and "grav." in title and "tide" in title:
            survey.model = "CG-5"
            self.names = _cg5_names(bool(re.search(r"terrain\W+date", title)), title[:3] == "lat")
        else:
            if survey.rows and key not in _OCCUPATION and (colon or key.startswith("cg-")):
                self.surveys.append(survey := MeterSurvey(survey.model, dict(survey.header)))
            survey.header[key] = value.strip()
            self.listing = key == "column headers"
            if self.listing:
                survey.model, self.names = "CG-6", []

    def take_reading(self, number: int, line: str) -> None:
        survey, self.listing = self.surveys[-1], False
        if survey.model == "CG-5":
            row = self._cg5_row(number, line)
        elif "clock" in self.names:
            row = self._cg6_row(number, line)
        else:
            row = self._tsoft_row(number, line)
        survey.rows.append(row)

    def _require(self, number: int, *names: str) -> None:
        if not set(names) <= set(self.names):
            raise self.text.error(number, f"the list of columns is not whole. {CUT_OFF}")

    def _cg5_row(self, number: int, line: str) -> dict[str, Any]:
        # Wide values touch, and some dates are padded with spaces.
        cells = re.sub(r"(?<=\d)-(?=\d+\.)", " -", line).replace("/ ", "/0").split()
        self.names = self.names or self._names_by_shape(number, cells)
        row = read_row(self.text, number, self.names, cells)
        if "station" in row:
            row.update(station=_label(row["station"]), line=_label(row["line"]))
        else:
            row["station"] = f"{row['lat']:.6f} {row['lon']:.6f}"
        if self.note:
            row["note_line"], row["note"] = self.note
        return row

    def _names_by_shape(self, number: int, cells: list[str]) -> list[str]:
        """The columns of a CG-5 dump that does not list them."""
        if len(cells) not in (len(_CG5) - 1, len(_CG5)) or ":" not in cells[_CG5.index("clock")]:
            raise self.text.error(
                number,
                f"{quoted(' '.join(cells))} is no reading of a Scintrex CG-5 or CG-6, or of a ZLS "
                'Burris. For other readings use "Import table".',
            )
        pair = [read_number(cell) for cell in cells[:2]]
        header = [read_angle(self.surveys[-1].header.get(key, "")) for key in ("lat", "long")]
        near = all(a is None or abs(a[0] - b) < _NEAR_HEADER for a, b in zip(header, pair))
        # Lines and stations are whole numbers, or have a decimal or two.
        fine = any(value != round(value, 2) for value in pair)
        return _cg5_names(len(cells) == len(_CG5), near and fine and abs(pair[0]) <= 90)

    def _cg6_row(self, number: int, line: str) -> dict[str, Any]:
        cells = [cell.strip() for cell in line.split("\t" if "\t" in line else None)]
        row = read_row(self.text, number, self.names, cells)
        if "flags" in row:
            if len(row["flags"]) != len(self.flags):
                raise self.text.error(number, f"{quoted(row['flags'])} cannot be read. {CUT_OFF}")
            if "tide" in self.flags:
                row["tide_on"] = row["flags"][self.flags.index("tide")] == "1"
        return row

    def _tsoft_row(self, number: int, line: str) -> dict[str, Any]:
        self._require(number, *_TSOFT_TIME, "reading")
        row, header = read_row(self.text, number, self.names, line.split()), self.surveys[-1].header
        row["date"] = "{:04.0f}-{:02.0f}-{:02.0f}".format(*map(row.get, _TSOFT_TIME[:3]))
        seconds = row["second"] + row.get("millisec", 0.0) / 1000
        row["clock"] = f"{row['hour']:02.0f}:{row['minute']:02.0f}:{seconds:06.3f}"
        row.update({key: header.get(key, "") for key in ("survey", "station", "line")})
        if "inst_cm" in row:
            row["inst_h"] = row["inst_cm"] / 100
        return row


def _cg5_names(dated: bool, positions: bool) -> list[str]:
    return [*(("lat", "lon") if positions else _CG5[:2]), *_CG5[2 : None if dated else -1]]


def _label(cell: str) -> str:
    """The CG-5 writes station 12 as 12.0000000."""
    return re.sub(r"(?:(\.\d*[1-9])|\.)0*([NSEW]?)$", lambda m: (m[1] or "") + m[2], cell)

"""Stations that a CG-5's operator names in notes, since the meter itself takes only numbers.

A note holds for the readings below it: a name, and often the height in cm of the meter's top above
the ground and above the mark, or one height for both.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...feedback import Messages, counted
from ...quantities.numbers import read_number
from .rows import MeterSurvey

SENSOR_BELOW_TOP = 0.211  # m, in a CG-5
_LEAST_CENTIMETRES = 3.0  # a meter is 30 cm tall, so heights that are all smaller are metres
_NUMBER = r"[-+]?\d+(?:[.,]\d*)?"
_TWO_HEIGHTS = re.compile(rf"(.+) {_NUMBER} ({_NUMBER})")
_ONE_HEIGHT = re.compile(rf"(.+) ({_NUMBER})")
_ONE_DECIMAL_HEIGHT = re.compile(r"(.+) ([-+]?\d+[.,]\d*)")  # "BM 12" is a name


def apply_notes(surveys: Sequence[MeterSurvey], messages: Messages) -> None:
    """Put the notes' names and heights into the rows, unless the notes are only remarks."""
    rows = [row for survey in surveys for row in survey.rows if "note" in row]
    notes = {row["note_line"]: row["note"] for row in rows}
    parsed = _names_and_heights(notes)
    if not parsed:
        return
    with_heights = 2 * sum(np.isfinite(height) for _, height in parsed.values()) > len(parsed)
    if not _name_stations(rows, with_heights):
        messages.note(
            "The notes were taken as remarks. If they name the stations, choose the field note as "
            'the "Station field" of "Reduce readings".'
        )
        return
    tallest = max(abs(np.nan_to_num(height)) for _, height in parsed.values())
    unit = 0.01 if tallest > _LEAST_CENTIMETRES else 1.0
    current = None
    for row in rows:
        name, height = parsed[row["note_line"]]
        remark = with_heights and np.isnan(height) and " " in name
        if current := current if remark else (name, height * unit - SENSOR_BELOW_TOP):
            row["station"], row["inst_h"] = current
    messages.note("The stations' names were taken from the notes.")
    if tallest:
        messages.note(
            f"A note's last number was taken as the height in {'m' if unit == 1 else 'cm'} of the "
            f"meter's top above the mark. inst_h is that of the sensor, {SENSOR_BELOW_TOP} m lower."
        )
    if with_heights and (
        bare := {row["station"] for row in rows if np.isnan(row.get("inst_h", 0))}
    ):
        messages.warn(
            f"{counted(len(bare), 'station')} with a note that gives no height, such as "
            f'{min(bare)}. Fill in inst_h, or give "Reduce readings" an instrument height.'
        )


def _names_and_heights(notes: dict[int, str]) -> dict[int, tuple[str, float]]:
    pairs = any(map(_TWO_HEIGHTS.fullmatch, notes.values()))
    single = _ONE_HEIGHT if pairs else _ONE_DECIMAL_HEIGHT
    # In "BM 12 46.5" the first number is part of the name, if it alone tells the stations apart.
    names = {m[1] for m in map(_TWO_HEIGHTS.fullmatch, notes.values()) if m}
    in_name = len(names) == 1 and all(
        re.fullmatch(rf"\D+ \d+ {_NUMBER}", note) for note in notes.values()
    )
    parsed = {}
    for line, note in notes.items():
        match = (None if in_name else _TWO_HEIGHTS.fullmatch(note)) or single.fullmatch(note)
        parsed[line] = (match[1], read_number(match[2])) if match else (note, np.nan)
    return parsed


def _name_stations(rows: list[dict[str, Any]], with_heights: bool) -> bool:
    """Whether the notes say more than the meter's own station numbers do."""
    numbers: dict[int, set[str]] = {}
    for row in rows:
        if "lat" not in row:
            numbers.setdefault(row["note_line"], set()).add(row["station"])
    if any(len(under_one_note) > 1 for under_one_note in numbers.values()):
        return False
    several_notes = len({row["note"] for row in rows}) > 1
    return with_heights or (several_notes and len(set().union(*numbers.values())) <= 1)

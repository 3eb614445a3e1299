"""GRAVSOFT and ICGEM text grids."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ..feedback import Messages, Progress
from ..grid import Grid
from ..quantities.numbers import read_number
from .lattice import grid_of_nodes
from .limits import check_cells
from .text import Text, quoted

_CUT_OFF = "The file is cut off: copy or download it again."


def gravsoft_label(start: str) -> list[float] | None:
    """South, north, west, east and the two steps, if the text starts with such a label."""
    lines = start.lstrip().split("\n", 6)[:6]
    counts = list(accumulate(len(line.replace(",", " ").split()) for line in lines))
    words = " ".join(lines).replace(",", " ").split()[:6]
    # The label is one line, or has its steps on the next. A list of nodes has neither form.
    whole = 6 in counts and (counts[0] == 6 or counts[0] in (4, 5))
    label = [read_number(word) for word in words] if whole else []
    return label if _is_label(label) else None


def _is_label(label: list[float]) -> bool:
    if len(label) != 6 or not all(abs(number) < 1e9 for number in label):
        return False
    for low, high, step in (label[0:2] + label[4:5], label[2:4] + label[5:6]):
        if not 1e-12 < step <= 1.01 * (high - low):
            return False
        steps = (high - low) / step
        if abs(steps - round(steps)) > 0.02 + 0.002 * steps:
            return False
    return True


def read_gravsoft(
    text: Text, label: list[float], progress: Progress, messages: Messages
) -> tuple[Grid, str]:
    """The grid, whose rows run from north to south, and its CRS where the label tells it."""
    south, north, west, east, dy, dx = label
    height, width = round((north - south) / dy) + 1, round((east - west) / dx) + 1
    check_cells(height, width, f"{text.name}, line 1: the label")
    values = _numbers(text, 0, progress)[6:]
    crs = "EPSG:4326"
    if max(abs(south), abs(north)) > 100:  # UTM: the ellipsoid's code and the zone come first
        crs = ""
        if len(values) != height * width and len(values) > 2:
            ellipsoid, zone = values[:2]
            values = values[2:]
            crs = f"EPSG:{32600 + int(zone)}" if ellipsoid == 1 and 1 <= zone <= 60 else ""
    if _is_label(values[height * width :][:6].tolist()):
        values = values[: height * width]
        messages.note(f"{text.name} holds more than one grid. The first was read.")
    _check_count(text, len(values), height * width, "values")
    values[(values >= 9999) & (values < 10000)] = np.nan
    dx, dy = (east - west) / (width - 1), (north - south) / (height - 1)
    west -= 360 * (crs == "EPSG:4326" and west >= 180)
    transform = (west - dx / 2, dx, 0.0, north + dy / 2, 0.0, -dy)
    return Grid(values.reshape(height, width), transform), crs


def is_icgem(start: str) -> bool:
    return bool(re.search(r"^\s*(latitude_parallels|generating_institute)\s", start, re.MULTILINE))


def read_icgem(text: Text, messages: Messages, progress: Progress) -> tuple[Grid, str, str]:
    """The grid, the name of its quantity, and its unit."""
    end = re.search(r"end_of_head.*\n", text.content)
    if end is None:
        raise text.error(_last_line(text), f'there is no "end_of_head" line. {_CUT_OFF}')
    head = text.content[: end.start()]
    keys = dict(re.findall(r"^[ \t]*(\w+)[ \t]+(\S+)", head, re.MULTILINE)[::-1])
    first_line = head.count("\n") + 2
    shape = [read_number(keys.get(key)) for key in ("latitude_parallels", "longitude_parallels")]
    if not all(number >= 1 for number in shape):
        raise text.error(
            first_line - 1,
            "the header does not give the numbers of parallels, so this is not an ICGEM grid. "
            'For a list of points use "Import table".',
        )
    check_cells(shape[0], shape[1], f"{text.name}, line {first_line - 1}: the header")
    width = max(
        len(text.content[end.end() : end.end() + 300].lstrip().partition("\n")[0].split()), 3
    )
    numbers = _numbers(text, end.end(), progress)
    _check_count(text, len(numbers) // width, int(shape[0] * shape[1]), "nodes")
    _check_count(text, len(numbers), int(shape[0] * shape[1]) * width, "numbers")
    x, y, *_, values = numbers.reshape(-1, width).T
    if not (placed := (np.abs(x) <= 720) & (np.abs(y) <= 90)).all():
        raise text.error(
            first_line + int(np.argmin(placed)),
            "this is no longitude and latitude. The file is damaged: download it again.",
        )
    values[values == read_number(keys.get("gapvalue"))] = np.nan
    grid = grid_of_nodes(
        x, y, values, lambda row: f"{text.name}, line {first_line + row}", messages
    )
    if grid.transform[0] > 180:
        grid = replace(grid, transform=(grid.transform[0] - 360, *grid.transform[1:]))
    unit = keys.get("unit", "")
    return grid, keys.get("functional", ""), {"mgal": "mGal", "meter": "m"}.get(unit, unit)


def _last_line(text: Text) -> int:
    return text.open_line or text.content.count("\n")


def _check_count(text: Text, found: int, expected: int, what: str) -> None:
    if found != expected:
        remedy = _CUT_OFF if found < expected else "Keep one grid in a file, or export it again."
        raise text.error(
            _last_line(text),
            f"the file ends after {found:,} {what}, and its header promises {expected:,}. {remedy}",
        )


def _numbers(text: Text, start: int, progress: Progress) -> np.ndarray:
    """All the numbers from the character `start` on."""
    parts = [np.empty(0)]
    line = text.content.count("\n", 0, start) + 1
    for block in text.blocks(progress, start):
        try:
            parts.append(np.array(block.split(), float))
        except ValueError:
            for number, row in enumerate(block.split("\n"), line):
                # Fortran leaves no space before a minus sign that fills its field.
                words = re.sub(r"(?<=[\d.])-|,", lambda m: " " + m[0].strip(","), row).split()
                parts.append(np.array([read_number(word) for word in words]))
                for word, value in zip(words, parts[-1]):
                    if np.isnan(value) and word.lower() != "nan":
                        raise text.error(
                            number, f"{quoted(word)} is not a number. Export the grid again."
                        ) from None
        line += block.count("\n") + 1
    if text.open_line:
        last = [word.partition(".")[2] for word in text.content[-200:].split()[-3:]]
        if len(last) == 3 and len(last[0]) == len(last[1]) > len(last[2]) + 1:
            raise text.error(text.open_line, f"the last number is not whole. {_CUT_OFF}")
    return np.concatenate(parts)

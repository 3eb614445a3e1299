"""The rows of an OpenDocument spreadsheet, as the text that a CSV file would hold."""

from __future__ import annotations

import re

from ...limits import MAX_COLUMNS, check_size
from ..separators import Row
from .archive import Archive, Element, duration_text, place_cell, sheet_row

_DURATION = re.compile(r"P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_SPACING = {"s": " ", "tab": " ", "line-break": "\n"}


class OpenWorkbook:
    """All its sheets are in one part, which is read once."""

    def __init__(self, archive: Archive) -> None:
        self.name = archive.name
        self.content: dict[str, list[Row]] = {}
        self.hidden: set[str] = set()
        self.merged: dict[int, tuple[int, str]] = {}  # by column, the last row and the text
        rows: list[Row] = []
        number, unseen = 1, set()
        for item in archive.elements("content.xml", "table-row", "style", openings=("table",)):
            if item.tag == "style":
                if any(child.get("display") == "false" for child in item.children):
                    unseen.add(item.get("name"))
            elif item.tag == "table":
                rows, number, self.merged = self.content.setdefault(item.get("name"), []), 1, {}
                if item.get("style-name") in unseen:
                    self.hidden.add(item.get("name"))
            else:
                repeats = int(item.get("number-rows-repeated", "1"))
                if cells := self._cells(item, number):
                    check_size(
                        8 * len(cells) * (len(rows) + repeats), f"{self.name}, unpacked,", 10
                    )
                    rows += [sheet_row(number + i, list(cells)) for i in range(repeats)]
                number += repeats
        self.sheets = list(self.content)

    def rows(self, sheet: str) -> list[Row]:
        return self.content[sheet]

    def _cells(self, row: Element, number: int) -> list[str]:
        """A cell that is merged downwards is repeated in each of its rows."""
        cells: list[str] = []
        column, where = 1, f"{self.name}, row {number}"
        for cell in (child for child in row.children if child.tag.endswith("table-cell")):
            text, repeats = _text(cell), int(cell.get("number-columns-repeated", "1"))
            for at in range(column, column + min(repeats, MAX_COLUMNS + 1) * bool(text)):
                place_cell(cells, at, text, where)
            if text and cell.get("number-rows-spanned"):
                self.merged[column] = (number + int(cell.get("number-rows-spanned")) - 1, text)
            column += repeats
        for column, (last, text) in self.merged.items():
            if cells and number <= last:
                place_cell(cells, column, text, where)
        return cells


def _text(cell: Element) -> str:
    shown = "\n".join(_words(child) for child in cell.children if child.tag == "p")
    if cell.get("value") and cell.get("value-type") not in ("string", "error"):
        padded = re.fullmatch(r"0\d+", shown) and int(shown) == float(cell.get("value"))
        return shown if padded else f"{float(cell.get('value')):.15g}"
    if duration := _DURATION.fullmatch(cell.get("time-value")):
        days, hours, minutes, seconds = map(float, duration.groups("0"))
        hours += 24 * days
        return duration_text(3600 * hours + 60 * minutes + seconds) if "°" not in shown else shown
    return cell.get("date-value") or cell.get("boolean-value").upper() or shown


def _words(element: Element) -> str:
    return _SPACING.get(element.tag, element.text) + "".join(map(_words, element.children))

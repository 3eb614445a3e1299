"""The rows of an Excel workbook, as the text that a CSV file would hold."""

from __future__ import annotations

import posixpath
import re
from datetime import datetime, timedelta

from ..separators import Row
from .archive import Archive, Element, duration_text, place_cell, sheet_row

_BUILT_IN = {
    **dict.fromkeys(map(str, (*range(14, 18), *range(27, 32), 36, *range(50, 55), 57, 58)), "ymd"),
    **dict.fromkeys(map(str, (*range(18, 22), 32, 33, 45, 47)), "h:s"),
    **dict.fromkeys(("34", "35", "55", "56"), "s"),  # a date in some languages, a time in others
    "22": "ymd h:s",
    "46": "[h]:s",
}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general')
_REFERENCE = re.compile(r"([A-Z]{0,3})(\d*)")


def _string(element: Element) -> str:
    """The text of a string item, without its phonetic guide."""
    parts = (part for part in element.children if part.tag != "rPh")
    return "".join(t.text for part in parts for t in (part, *part.children) if t.tag == "t")


def _place(reference: str) -> tuple[int, int]:
    """The row and the column of such as B7, counted from 1; 0 where it is not given."""
    letters, digits = _REFERENCE.findall(reference)[0]
    return int(digits or 0), sum(26**i * (ord(c) - 64) for i, c in enumerate(reversed(letters)))


class ExcelWorkbook:
    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        targets = {
            item.get("Id"): posixpath.normpath(posixpath.join("/xl", item.get("Target")))[1:]
            for item in archive.elements("xl/_rels/workbook.xml.rels", "Relationship")
        }
        self.parts: dict[str, str] = {}
        self.hidden: set[str] = set()
        self.epoch = datetime(1899, 12, 30)
        for item in archive.elements("xl/workbook.xml", "sheet", "workbookPr"):
            if item.get("date1904") in ("1", "true"):
                self.epoch = datetime(1904, 1, 1)
            if item.get("id"):
                self.parts[item.get("name")] = targets[item.get("id")]
            if item.get("state", "visible") != "visible":
                self.hidden.add(item.get("name"))
        self.sheets = list(self.parts)
        shared = "xl/sharedStrings.xml"
        self.strings = (
            list(map(_string, archive.elements(shared, "si"))) if archive.has(shared) else []
        )
        self.formats = self._formats() if archive.has("xl/styles.xml") else {}

    def _formats(self) -> dict[str, str]:
        """The number format of each cell style, without its literal text."""
        codes, styles = dict(_BUILT_IN), []
        for item in self.archive.elements("xl/styles.xml", "numFmts", "cellXfs"):
            if item.tag == "numFmts":
                codes.update({f.get("numFmtId"): f.get("formatCode") for f in item.children})
            else:
                styles = [style.get("numFmtId") for style in item.children if style.tag]
        formats = {}
        for index, style in enumerate(styles):
            code = codes.get(style, "").lower()
            formats[str(index)] = "°" if "°" in code and "[h" in code else _LITERALS.sub("", code)
        return formats

    def rows(self, sheet: str) -> list[Row]:
        """A cell that is merged downwards is repeated in each of its rows."""
        rows: dict[int, list[str]] = {}
        number = 0
        for item in self.archive.elements(self.parts[sheet], "row", "mergeCell"):
            if item.tag == "mergeCell":
                self._fill_down(rows, item.get("ref"))
                continue
            number = int(item.get("r") or number + 1)
            cells: list[str] = []
            column = 0
            for cell in (child for child in item.children if child.tag == "c"):
                column = _place(cell.get("r"))[1] or column + 1
                place_cell(cells, column, self._text(cell), f"{self.archive.name}, row {number}")
            if cells:
                rows[number] = cells
        return [sheet_row(number, cells) for number, cells in rows.items()]

    def _fill_down(self, rows: dict[int, list[str]], span: str) -> None:
        (top, column), (bottom, _) = map(_place, span.partition(":")[::2])
        for text in rows.get(top, [])[column - 1 : column]:
            for number in range(top + 1, min(bottom, next(reversed(rows))) + 1):
                if number in rows:
                    place_cell(rows[number], column, text, self.archive.name)

    def _text(self, cell: Element) -> str:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            return "".join(_string(part) for part in cell.children if part.tag == "is")
        value = next((part.text for part in cell.children if part.tag == "v"), None)
        if not value:  # a formula that was never calculated has no value
            return (
                "#N/A" if any(part.tag == "f" for part in cell.children) and kind != "str" else ""
            )
        if kind == "s":
            return self.strings[int(value)]
        if kind == "b":
            return "TRUE" if value == "1" else "FALSE"
        return (
            self._number(float(value), self.formats.get(cell.get("s"), ""))
            if kind == "n"
            else value
        )

    def _number(self, value: float, code: str) -> str:
        if code == "°":  # degrees kept as hours, to be shown with minutes and seconds
            value *= 24
        elif re.fullmatch("00+", code) and value.is_integer():
            return f"{int(value):0{len(code)}d}"
        elif re.search(r"\[[hms]+\]", code) and 0 <= value < 2e6:
            return duration_text(value * 86_400)
        elif re.search("[ydhs]", code) and 0 <= value < 2e6:
            moment = self.epoch + timedelta(milliseconds=round(value * 86_400_000))
            text = moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")
            if value < 1:
                return text[11:]
            return text[:10] if value.is_integer() and "h" not in code else text
        return f"{value:.15g}"

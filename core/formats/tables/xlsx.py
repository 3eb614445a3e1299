"""The rows of an Excel workbook, as the text that a CSV file would hold."""

from __future__ import annotations

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from ...feedback import InputError, Messages, Progress
from ..limits import MAX_COLUMNS, check_size
from .separators import Row

_BUILT_IN = {
    **dict.fromkeys(("14", "15", "16", "17"), "ymd"),
    **dict.fromkeys(("18", "19", "20", "21", "45", "46", "47"), "h:s"),
    "22": "ymd h:s",
}
_LITERALS = re.compile(r'"[^"]*"|\\.|\[(?![hms]+\])[^\]]*\]|general')
_REFERENCE = re.compile(r"[A-Z]{0,3}")
_DAMAGE = (zipfile.BadZipFile, zlib.error, ParseError, LookupError, ValueError, EOFError, OSError)


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _string(element: Element) -> str:
    """The text of a string item, without its phonetic guide."""
    parts = (part for part in element if _tag(part) != "rPh")
    return "".join(t.text or "" for part in parts for t in part.iter() if _tag(t) == "t")


@contextmanager
def open_sheet(
    path: Path, sheet: str, messages: Messages, progress: Progress
) -> Iterator[tuple[str, Iterator[Row]]]:
    """The name and the rows of a sheet: `sheet`, or else the first visible one with a table."""
    try:
        with zipfile.ZipFile(path) as archive:
            yield _Workbook(archive, path.name, progress).choose(sheet, messages)
    except InputError:
        raise
    except (*_DAMAGE, RuntimeError, OverflowError) as error:
        raise InputError(
            f"{path.name} is not a whole .xlsx workbook (it ends at byte {path.stat().st_size}; "
            f"{error}). Copy it again, or save it as .xlsx or CSV."
        ) from error


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile, name: str, progress: Progress) -> None:
        self.archive = archive
        self.name = name
        self.progress = progress
        targets = {
            item.get("Id"): posixpath.normpath(posixpath.join("/xl", item.get("Target", "")))[1:]
            for item in self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        }
        self.sheets: dict[str, str] = {}
        self.hidden: set[str] = set()
        self.epoch = datetime(1899, 12, 30)
        for item in self._elements("xl/workbook.xml", "sheet", "workbookPr"):
            if item.get("date1904") in ("1", "true"):
                self.epoch = datetime(1904, 1, 1)
            for key, value in item.items():
                if key.endswith("}id"):
                    self.sheets[item.get("name", "")] = targets[value]
            if item.get("state", "visible") != "visible":
                self.hidden.add(item.get("name", ""))
        parts = archive.namelist()
        shared = "xl/sharedStrings.xml"
        self.strings = [_string(s) for s in self._elements(shared, "si")] if shared in parts else []
        self.formats = self._formats() if "xl/styles.xml" in parts else {}

    def _elements(self, part: str, *tags: str) -> Iterator[Element]:
        """The elements with these tags, each emptied once it has been used."""
        size = self.archive.getinfo(part).file_size
        check_size(size, f"{self.name}, unpacked,", 1)
        parser: XMLPullParser = XMLPullParser(["end"])
        endings = tuple("}" + tag for tag in tags)
        with self.archive.open(part) as file:
            while block := file.read(1 << 17):
                if b"<!DOCTYPE" in block:
                    raise ValueError(f"{part} declares a document type")
                self.progress(file.tell() / size if "row" in tags else 0.0)
                parser.feed(block)
                for *_, element in parser.read_events():
                    if isinstance(element, Element) and element.tag.endswith(endings):
                        yield element
                        element.clear()
        parser.close()

    def _formats(self) -> dict[str, str]:
        """The number format of each cell style, without its literal text."""
        codes, styles = dict(_BUILT_IN), []
        for item in self._elements("xl/styles.xml", "numFmts", "cellXfs"):
            if _tag(item) == "numFmts":
                codes.update({f.get("numFmtId", ""): f.get("formatCode", "") for f in item})
            else:
                styles = [style.get("numFmtId", "") for style in item]
        formats = {}
        for index, style in enumerate(styles):
            code = codes.get(style, "").lower()
            formats[str(index)] = "°" if "°" in code and "[h" in code else _LITERALS.sub("", code)
        return formats

    def choose(self, wanted: str, messages: Messages) -> tuple[str, Iterator[Row]]:
        names = [name for name in self.sheets if name.lower() == wanted.strip().lower()]
        if not wanted:
            names = [name for name in self.sheets if name not in self.hidden]
        if not names:
            raise InputError(
                f'{self.name} has no sheet "{wanted}". Choose one of: {", ".join(self.sheets)}.'
            )
        name = next((name for name in names if self._has_table(name)), names[0])
        if len(names) > 1:
            messages.note(f'The sheet "{name}" was read. The sheets are: {", ".join(names)}.')
        return name, self._rows(name)

    def _has_table(self, name: str) -> bool:
        return any(sum(c[-1:].isdigit() for c in row.cells) > 1 for row in self._rows(name))

    def _rows(self, name: str) -> Iterator[Row]:
        number = 0
        for row in self._elements(self.sheets[name], "row"):
            number = int(row.get("r") or number + 1)
            cells: list[str] = []
            column = 0
            for cell in row:
                letters = _REFERENCE.findall(cell.get("r", ""))[0]
                place = sum(26**i * (ord(c) - 64) for i, c in enumerate(reversed(letters)))
                column = place or column + 1
                if text := self._text(cell):
                    if column > MAX_COLUMNS:
                        raise InputError(
                            f"{self.name}, row {number}: a value in column {column:,}, and the "
                            f"limit is {MAX_COLUMNS:,} columns. Remove it."
                        )
                    cells += [""] * (column - len(cells))
                    cells[column - 1] = text
            if cells:
                comment = cells[0].startswith(("# ", "//"))
                yield Row(
                    number, [cells[0].lstrip("#/ "), *cells[1:]] if comment else cells, comment
                )

    def _text(self, cell: Element) -> str:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            return "".join(_string(part) for part in cell if _tag(part) == "is")
        value = next((part.text for part in cell if part.tag.endswith("}v")), None)
        if not value:  # a formula that was never calculated has no value
            return "#N/A" if any(_tag(part) == "f" for part in cell) and kind != "str" else ""
        if kind == "s":
            return self.strings[int(value)]
        if kind == "b":
            return "TRUE" if value == "1" else "FALSE"
        return (
            self._number(float(value), self.formats.get(cell.get("s", ""), ""))
            if kind == "n"
            else value
        )

    def _number(self, value: float, code: str) -> str:
        if code == "°":  # degrees kept as hours, to be shown with minutes and seconds
            value *= 24
        elif re.fullmatch("00+", code) and value.is_integer():
            return f"{int(value):0{len(code)}d}"
        elif re.search("[ydhs]", code) and 0 <= value < 2e6:
            moment = self.epoch + timedelta(milliseconds=round(value * 86_400_000))
            text = moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")
            if value < 1:
                return text[11:]
            return text[:10] if value.is_integer() and "h" not in code else text
        return f"{value:.15g}"

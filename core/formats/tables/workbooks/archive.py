"""The XML parts of a zipped workbook, and what its two kinds share."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from xml.parsers import expat

from ....feedback import InputError, Progress
from ...limits import MAX_COLUMNS, check_size
from ..separators import Row


class Element:
    """Tags and attributes have no namespace. Text after a child is a child with no tag."""

    __slots__ = ("attributes", "children", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], text: str = "") -> None:
        self.tag, self.attributes, self.text = tag, attributes, text
        self.children: list[Element] = []

    def get(self, name: str, default: str = "") -> str:
        return self.attributes.get(name, default)


class Archive:
    def __init__(self, archive: zipfile.ZipFile, name: str, progress: Progress) -> None:
        self.zip, self.name, self.progress = archive, name, progress

    def has(self, part: str) -> bool:
        return part in self.zip.namelist()

    def elements(self, part: str, *tags: str, openings: tuple[str, ...] = ()) -> Iterator[Element]:
        """The outermost elements with these tags, and the `openings` without their content.

        A document type is refused: it could declare entities that fill the memory.
        """
        ready: list[Element] = []
        stack: list[Element] = []

        def start(tag: str, attributes: dict[str, str]) -> None:
            tag = tag.rpartition(":")[2]
            if stack or tag in tags or tag in openings:
                element = Element(tag, {k.rpartition(":")[2]: v for k, v in attributes.items()})
                if stack:
                    stack[-1].children.append(element)
                (stack if stack or tag in tags else ready).append(element)

        def end(_: str) -> None:
            if len(stack) == 1:
                ready.append(stack[0])
            del stack[-1:]

        def characters(text: str) -> None:
            if stack and stack[-1].children:
                stack[-1].children.append(Element("", {}, text))
            elif stack:
                stack[-1].text += text

        def refuse(*_: object) -> None:
            raise ValueError(f"{part} declares a document type")

        size = self.zip.getinfo(part).file_size
        check_size(size, f"{self.name}, unpacked,", 1)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, refuse
        with self.zip.open(part) as file:
            while block := file.read(1 << 17):
                self.progress(file.tell() / size if "row" in tags[0] else 0.0)
                parser.Parse(block)
                yield from ready
                ready.clear()
        parser.Parse(b"", True)
        yield from ready


def place_cell(cells: list[str], column: int, text: str, where: str) -> None:
    """Put a text that is not empty into its column, counted from 1."""
    if text:
        if column > MAX_COLUMNS:
            raise InputError(
                f"{where}: a value in column {column:,}, and the limit is {MAX_COLUMNS:,} columns. "
                "Remove it."
            )
        cells += [""] * (column - len(cells))
        cells[column - 1] = text


def sheet_row(number: int, cells: list[str]) -> Row:
    comment = cells[0].startswith(("# ", "//"))
    return Row(number, [cells[0].lstrip("#/ "), *cells[1:]] if comment else cells, comment)


def duration_text(seconds: float) -> str:
    """Hours, minutes and seconds, where the hours may pass 24."""
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{milliseconds / 1000:06.3f}".removesuffix(
        ".000"
    )

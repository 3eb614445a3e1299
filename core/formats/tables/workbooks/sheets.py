"""The sheet of an Excel or OpenDocument workbook that holds the table."""

from __future__ import annotations

import zipfile
import zlib
from pathlib import Path
from xml.parsers.expat import ExpatError

from ....feedback import InputError, Messages, Progress
from ..separators import Row
from .archive import Archive
from .ods import OpenWorkbook
from .xlsx import ExcelWorkbook

_DAMAGE = (
    zipfile.BadZipFile, zlib.error, ExpatError, LookupError, ValueError, EOFError, OSError,
    RuntimeError, OverflowError,
)  # fmt: skip


def is_workbook(start: bytes) -> bool:
    return start.startswith(b"PK\x03\x04")


def read_sheet(
    path: Path, sheet: str, messages: Messages, progress: Progress
) -> tuple[str, list[Row]]:
    """The name and the rows of a sheet: `sheet`, or else the first visible one with a table."""
    try:
        with zipfile.ZipFile(path) as file:
            archive = Archive(file, path.name, progress)
            if archive.has("content.xml"):
                return _choose(OpenWorkbook(archive), path.name, sheet, messages)
            if not any(part.startswith("xl/") for part in file.namelist()):
                raise InputError(
                    f"{path.name}, byte 0: this archive is no workbook, and holds more than one "
                    "file or none. Unpack it, and choose the table."
                )
            return _choose(ExcelWorkbook(archive), path.name, sheet, messages)
    except InputError:
        raise
    except _DAMAGE as error:
        kind = ".ods" if path.suffix.lower() == ".ods" else ".xlsx"
        raise InputError(
            f"{path.name} is not a whole {kind} workbook (it ends at byte {path.stat().st_size}; "
            f"{error}). Copy it again, or save it as {kind} or CSV."
        ) from error


def _choose(
    book: ExcelWorkbook | OpenWorkbook, file: str, wanted: str, messages: Messages
) -> tuple[str, list[Row]]:
    names = [name for name in book.sheets if name.lower() == wanted.strip().lower()]
    if not wanted:
        names = [name for name in book.sheets if name not in book.hidden]
    if not names:
        raise InputError(
            f'{file} has no sheet "{wanted}". Choose one of: {", ".join(book.sheets)}.'
        )
    for name in names:
        rows = book.rows(name)
        if any(sum(cell[-1:].isdigit() for cell in row.cells) > 1 for row in rows):
            break
    if len(names) > 1:
        messages.note(f'The sheet "{name}" was read. The sheets are: {", ".join(names)}.')
    return name, rows

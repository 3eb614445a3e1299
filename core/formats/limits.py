"""The largest files that are read. Each limit is checked before the memory is taken."""

from __future__ import annotations

from pathlib import Path

from ..feedback import InputError
from ..runtime.machine import require_memory

MAX_FILE_BYTES = 4 * 10**9  # also of each unpacked part of a workbook
MAX_LINE_LENGTH = 100_000  # characters in a line of a table
MAX_COLUMNS = 2_000
MAX_CELLS = 2 * 10**9  # of a grid

_SPLIT = "Split it into smaller files."


def check_size(size: int, name: str, copies: float) -> None:
    """Refuse a file whose reading needs `copies` times its size in memory and would not fit."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} holds {size / 1e9:,.1f} GB, and the limit is {MAX_FILE_BYTES / 1e9:g} GB. "
            + _SPLIT
        )
    require_memory(size * copies, name, _SPLIT)


def check_cells(rows: float, columns: float, source: str) -> None:
    """Refuse a grid that is too large. `source` says where its size comes from."""
    size = f"{columns:,.0f} × {rows:,.0f} cells"
    if not rows * columns <= MAX_CELLS:
        raise InputError(
            f"{source} gives a grid of {size}, and the limit is {MAX_CELLS:,} cells. The file is "
            "damaged or too large: export it again, or in parts."
        )
    require_memory(rows * columns * 20, f"A grid of {size}", "Export it in parts.")


def read_bytes(path: Path, copies: float = 5, count: int = -1) -> bytes:
    """A whole file, or its first `count` bytes."""
    try:
        if not path.is_file():
            raise InputError(f"There is no file {path}. Check its name and its folder.")
        if count < 0:
            check_size(path.stat().st_size, path.name, copies)
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror or error}). Close any program that has it "
            "open, or copy it to another folder."
        ) from error

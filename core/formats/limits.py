"""The largest files that are read. Each limit is checked before the memory is taken."""

from __future__ import annotations

import importlib
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from ..feedback import InputError
from ..runtime.machine import require_memory

MAX_FILE_BYTES = 4 * 10**9  # also of each unpacked part of a workbook
MAX_LINE_LENGTH = 100_000  # characters in a line of a table
MAX_COLUMNS = 2_000
MAX_CELLS = 2 * 10**9  # of a grid

PACKED_ENDINGS = (".gz", ".xz", ".bz2", ".zip")

_PACKERS = {
    b"\x1f\x8b\x08": "gzip",
    b"\xfd7zXZ\0": "lzma",
    **{b"BZh%d1AY" % level: "bz2" for level in range(1, 10)},
}
_PIECE = 1 << 24  # bytes unpacked between checks of the size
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
    """A whole file, or its first `count` bytes. One that is compressed is unpacked."""
    try:
        if not path.is_file():
            raise InputError(f"There is no file {path}. Check its name and its folder.")
        if count < 0:
            check_size(path.stat().st_size, path.name, copies)
        with path.open("rb") as file:
            start = file.read(8)
            file.seek(0)
            packed = start.startswith((*_PACKERS, b"PK\x03\x04"))
            unpacked = _unpack(file, start, path.name, copies, count) if packed else None
            file.seek(0)
            return file.read(count) if unpacked is None else unpacked
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror or error}). Close any program that has it "
            "open, or copy it to another folder."
        ) from error


def _unpack(file: IO[bytes], start: bytes, name: str, copies: float, count: int) -> bytes | None:
    """None for a ZIP archive that is not one file packed, such as a workbook."""
    packer = next((module for mark, module in _PACKERS.items() if start.startswith(mark)), "")
    with ExitStack() as stack:
        try:
            stream: Any
            if packer:
                stream = stack.enter_context(importlib.import_module(packer).open(file))
            else:
                archive = stack.enter_context(zipfile.ZipFile(file))
                members = [
                    m for m in archive.namelist() if not m.startswith("__MACOSX") and m[-1:] != "/"
                ]
                if len(members) != 1 or members[0].endswith(".xml"):
                    return None
                stream = stack.enter_context(archive.open(members[0]))
            if count >= 0:
                return bytes(stream.read(count))
            pieces: list[bytes] = []
            while piece := stream.read(_PIECE):
                pieces.append(piece)
                check_size(len(pieces) * _PIECE, f"{name}, unpacked,", copies)
            return b"".join(pieces)
        except InputError:
            raise
        except Exception as error:  # each packer has errors of its own, and may be missing
            if not packer and count >= 0:
                return None
            raise InputError(
                f"{name}, byte {file.tell()}: the archive cannot be unpacked ({error}). It may be "
                "cut off: copy it again, or unpack it yourself."
            ) from error

"""Geosoft (Oasis montaj) binary grids, format version 2."""

from __future__ import annotations

import re
import struct
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..feedback import InputError, Messages, Progress
from ..grid import Grid, row_strips
from ..quantities.dummies import blank_huge
from .limits import check_cells, read_bytes

_HEADER_BYTES = 512
_COMPRESSED = 1024  # added to the element size
_BLOCK_PREFIX = 16  # bytes before each block's zlib stream
_BEST_COMPRESSION = 1040  # zlib cannot do better
_TYPES = {  # by element size and sign flag: the type and its dummy
    (1, 0): ("u1", 255), (1, 1): ("i1", -127),
    (2, 0): ("<u2", 65535), (2, 1): ("<i2", -32767),
    (4, 0): ("<u4", 4294967295), (4, 1): ("<i4", -2147483647),
    (4, 2): ("<f4", -1e32), (8, 2): ("<f8", -1e32),
}  # fmt: skip


class _Header(NamedTuple):
    element_size: int
    sign_flag: int
    elements: int  # in each vector
    vectors: int
    order: int  # 1: vectors run along x; -1: along y
    element_step: float
    vector_step: float
    x: float  # of the bottom left node
    y: float
    rotation: float  # degrees anticlockwise
    base: float
    factor: float


def is_geosoft(start: bytes) -> bool:
    if len(start) < 8:
        return False
    size, sign = struct.unpack_from("<2i", start)
    return size in (1, 2, 4, 8, 1025, 1026, 1028, 1032) and 0 <= sign <= 3


def _damaged(name: str, byte: int, problem: str) -> InputError:
    return InputError(f"{name}, byte {byte}: {problem} Copy the file again, or export it again.")


def read_geosoft(path: Path, progress: Progress) -> Grid:
    """The grid with its top row first. A rotation stays in the transform: nothing is resampled."""
    header = _read_header(read_bytes(path, count=_HEADER_BYTES), path.name)
    size = header.element_size % _COMPRESSED
    code, dummy = _TYPES[size, header.sign_flag]
    data = read_bytes(path, copies=1)
    needed = header.elements * header.vectors * size
    if header.element_size > _COMPRESSED:
        body = memoryview(_unpack(data, needed, path.name, progress))
    else:
        body = memoryview(data)[_HEADER_BYTES:]
    if len(body) < needed:
        raise _damaged(
            path.name,
            len(data),
            f"the file is cut off: {needed - len(body):,} bytes of cells are missing.",
        )
    stored = np.frombuffer(body[:needed], code).reshape(header.vectors, header.elements)
    dx, dy = header.element_step, header.vector_step
    if header.order == -1:
        stored, dx, dy = stored.T, dy, dx
    stored = stored[::-1]
    plain = code == "<f4" and (header.base, header.factor) == (0, 1)
    values = np.empty(stored.shape, np.float32 if plain else float)
    for rows in row_strips((len(stored), stored.shape[1])):
        progress(0.8)
        with np.errstate(all="ignore"):
            values[rows] = np.where(stored[rows] == dummy, np.nan, stored[rows])
            blank_huge(values[rows])
            values[rows] = values[rows] / header.factor + header.base
    cos, sin = np.cos(np.radians(header.rotation)), np.sin(np.radians(header.rotation))
    left, top = -dx / 2, dy * (len(values) - 0.5)
    x, y = header.x + left * cos - top * sin, header.y + left * sin + top * cos
    return Grid(values, (x, dx * cos, dy * sin, y, dx * sin, -dy * cos))


def _read_header(start: bytes, name: str) -> _Header:
    if len(start) < _HEADER_BYTES:
        raise _damaged(name, len(start), "the file is cut off inside its header.")
    header = _Header(*struct.unpack_from("<5i7d", start))
    if header.sign_flag == 3:
        raise InputError(
            f"{name}, byte 4: this is a colour grid, a picture with no values. Use the grid that "
            "it was drawn from."
        )
    if (header.element_size % _COMPRESSED, header.sign_flag) not in _TYPES:
        raise _damaged(name, 0, "this is not a Geosoft storage type.")
    if min(header.elements, header.vectors) < 1:
        raise _damaged(name, 8, "the header gives the grid no cells.")
    check_cells(header.vectors, header.elements, f"{name}, byte 8: the header")
    if header.order not in (1, -1):
        raise _damaged(name, 16, f"the storage order is {header.order}; only 1 and -1 are read.")
    steps = header.element_step, header.vector_step
    if not all(abs(number) < 1e30 for number in header[5:]) or min(steps) < 1e-12:
        raise _damaged(name, 20, "the header's cell size, origin or scale is impossible.")
    if header.factor == 0:
        raise _damaged(name, 68, "the header's scale is zero.")
    return header


def _unpack(data: bytes, needed: int, name: str, progress: Progress) -> bytearray:
    table = _HEADER_BYTES + 16
    count = struct.unpack_from("<i", data, table - 8)[0] if len(data) >= table else 0
    if count < 1 or table + 12 * count > len(data) or needed > _BEST_COMPRESSION * len(data):
        raise _damaged(name, len(data), "the file is cut off: it cannot hold the header's cells.")
    offsets = struct.unpack_from(f"<{count}q", data, table)
    sizes = struct.unpack_from(f"<{count}i", data, table + 8 * count)
    cells = bytearray()
    for offset, size in zip(offsets, sizes):
        progress(0.8 * len(cells) / needed)
        if offset < table or size <= _BLOCK_PREFIX or offset + size > len(data):
            raise _damaged(name, len(data), "the file is cut off inside its compressed blocks.")
        stream = zlib.decompressobj()
        try:
            block = memoryview(data)[offset + _BLOCK_PREFIX : offset + size]
            cells += stream.decompress(block, needed - len(cells) + 1)
        except zlib.error:
            raise _damaged(
                name, offset, "a block is damaged, or not compressed with zlib."
            ) from None
        if len(cells) >= needed:
            break
        if not stream.eof:
            raise _damaged(name, offset, "a compressed block is damaged.")
    return cells


def geosoft_crs(path: Path, messages: Messages) -> str:
    """The CRS in the grid's .xml sidecar, as an EPSG code or a PROJ string; "" if it has none."""
    sidecars = [path.with_name(path.name + ending) for ending in (".xml", ".XML")]
    sidecar = next((file for file in sidecars if file.is_file()), None)
    if sidecar is None:
        return ""
    data = read_bytes(sidecar, count=1 << 24)
    text = data.decode("utf-16" if data[:2] == b"\xff\xfe" else "utf-8", "replace")
    # The lineage names the projections of earlier steps too, but only as escaped text.
    element = re.search(r"<projection\s.*?(</projection>|$)", text, re.DOTALL)
    found = dict(re.findall(r'\b(\w+)="([^"]*)"', element[0][:5000])[::-1]) if element else {}
    if found.get("type", "UNKNOWN") == "UNKNOWN":
        return ""
    scale = found.get("unit_scale", "1")
    if found.get("wellknown_epsg", "").isdecimal():
        if scale != "1" and found["type"] != "GEOGRAPHIC":
            messages.warn(
                f"{sidecar.name} gives the grid's unit as {scale} m. Check that this is the unit "
                f"of EPSG:{found['wellknown_epsg']}; if not, choose the CRS."
            )
        return f"EPSG:{found['wellknown_epsg']}"
    keys = (
        "lat_origin",
        "lon_origin",
        "scale",
        "false_east",
        "false_north",
        "radius",
        "eccentricity",
    )
    if found["type"] == "TRANSVERSE_MERCATOR" and scale == "1" and all(k in found for k in keys):
        messages.warn(
            f'{sidecar.name} gives no EPSG code for "{found.get("name", "")}". Its projection was '
            "taken without a datum shift: choose the CRS if you know it."
        )
        terms = ("lat_0", "lon_0", "k", "x_0", "y_0", "a", "e")
        return "+proj=tmerc " + " ".join(f"+{t}={found[k]}" for t, k in zip(terms, keys))
    messages.warn(f'{sidecar.name} gives no EPSG code for "{found.get("name", "")}".')
    return ""

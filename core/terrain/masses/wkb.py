"""Polygons in well-known binary, as QGIS and GeoPackages hand them over."""

from __future__ import annotations

import struct

import numpy as np

from ...feedback import InputError

_POLYGON, _MULTIPOLYGON, _COLLECTION = 3, 6, 7
_OLD_Z, _OLD_M = 0x80000000, 0x40000000  # flags; ISO adds 1000 for z and 2000 for m instead


def polygons_of_wkb(data: bytes) -> list[list[np.ndarray]]:
    """The rings of each part, as rows of x and y."""
    found: list[list[np.ndarray]] = []
    try:
        _read(data, 0, found)
    except (struct.error, ValueError, IndexError, RecursionError):
        raise InputError(
            "A geometry is no polygon with straight sides. Choose polygons, and repair or "
            "segmentize them."
        ) from None
    return found


def _read(data: bytes, at: int, found: list[list[np.ndarray]]) -> int:
    order = "<" if data[at] else ">"
    code, count = struct.unpack_from(f"{order}II", data, at + 1)
    thousands, kind = divmod(code & 0xFFFF, 1000)
    axes = 2 + (0, 1, 1, 2)[thousands] + bool(code & _OLD_Z) + bool(code & _OLD_M)
    at += 9
    if kind in (_MULTIPOLYGON, _COLLECTION):
        for _ in range(count):
            at = _read(data, at, found)
        return at
    if kind != _POLYGON:
        raise ValueError(kind)
    found.append([])
    for _ in range(count):
        size = axes * struct.unpack_from(f"{order}I", data, at)[0]
        found[-1].append(np.frombuffer(data, f"{order}f8", size, at + 4).reshape(-1, axes)[:, :2])
        at += 4 + 8 * size
    return at

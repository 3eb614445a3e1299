"""The rows of an SQLite R-tree, packed at once. Inserting points one by one is ten times slower.

The tree is three tables. A node is its depth (in the root only) and its count, then for each entry
an id and min x, max x, min y and max y, all big-endian. The root is node 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

_ENTRY = np.dtype([("id", ">i8"), ("box", ">f4", 4)])


def packed_tree(
    ids: np.ndarray, x: np.ndarray, y: np.ndarray, node_bytes: int
) -> Iterator[tuple[str, list[Any], list[Any]]]:
    """Each level's rows, as the ending of a table's name and its two columns."""
    boxes = np.column_stack([x, x, y, y]).astype(np.float32)
    boxes = np.nextafter(boxes, np.array([-np.inf, np.inf] * 2, np.float32))
    capacity, depth, first = (node_bytes - 4) // _ENTRY.itemsize, 0, 2
    while len(ids):
        order = _tiled(boxes, capacity)
        ids, boxes = ids[order], boxes[order]
        starts = np.arange(0, len(ids), capacity)
        is_root = len(starts) == 1
        numbers = np.arange(len(starts)) + (1 if is_root else first)
        entries = np.empty(len(ids), _ENTRY)
        entries["id"], entries["box"] = ids, boxes
        nodes = [_node(entries[at : at + capacity], depth * is_root, node_bytes) for at in starts]
        yield "node", numbers.tolist(), nodes
        owners, rising = numbers[np.arange(len(ids)) // capacity], np.argsort(ids)
        yield "parent" if depth else "rowid", ids[rising].tolist(), owners[rising].tolist()
        if is_root:
            return
        ends: list[Any] = [np.minimum, np.maximum, np.minimum, np.maximum]
        boxes = np.column_stack([end.reduceat(side, starts) for end, side in zip(ends, boxes.T)])
        ids, depth, first = numbers, depth + 1, first + len(starts)


def _tiled(boxes: np.ndarray, capacity: int) -> np.ndarray:
    """The order that makes neighbours of each node's entries: strips in x, each sorted by y."""
    per_strip = capacity * int(np.ceil(np.sqrt(len(boxes) / capacity)))
    by_x = np.argsort(boxes[:, 0])
    return by_x[np.lexsort((boxes[by_x, 2], np.arange(len(boxes)) // per_strip))]


def _node(entries: np.ndarray, depth: int, size: int) -> bytes:
    head = depth.to_bytes(2, "big") + len(entries).to_bytes(2, "big")
    return (head + entries.tobytes()).ljust(size, b"\0")

"""Whether a GeoTIFF was written whole, by its table of tiles. Each front end opens the file."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..runtime.files import INCOMPLETE


def verify_tiles(
    item: Callable[[str], str | None], shape: tuple[int, int], tile: tuple[int, int], size: int
) -> None:
    """Raise OSError unless every tile of a band was written, and lies within `size` bytes.

    `item` gives the band's metadata in GDAL's TIFF domain. Shapes are rows and columns.
    """
    for row, column in np.ndindex(-(-shape[0] // tile[0]), -(-shape[1] // tile[1])):
        start, length = (int(item(f"BLOCK_{of}_{column}_{row}") or 0) for of in ("OFFSET", "SIZE"))
        if not length or start + length > size:
            raise OSError(INCOMPLETE)

"""Tiles from their providers or from a mirror, by way of the user's cache."""

from __future__ import annotations

import hashlib
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.PyQt.QtCore import QUrl

from ....core.dems.tiles import DemTile, Product
from ....core.feedback import InputError, Progress
from ....core.geodesy import Degrees
from ....core.grid import Frame
from ....core.runtime.files import cache_folder, whole_file
from ...framework.gdal_errors import opened, strict_gdal
from .transfer import download


class TileFile:
    """A tile's GeoTIFF as a `Raster`. Raises OSError if the file is not whole, or not that tile."""

    def __init__(self, path: Path, tile: DemTile, cached: bool = False) -> None:
        self._path, self._cached = path, cached
        with strict_gdal():  # other formats can refer to further files and addresses
            self._dataset = opened(gdal.OpenEx(str(path), gdal.OF_RASTER, ["GTiff"]))
        rows, columns = self._dataset.RasterYSize, self._dataset.RasterXSize
        t = self._dataset.GetGeoTransform()
        self.frame = Frame((rows, columns), t, Degrees())
        try:
            upright = t[1] > 0 > t[5] and not (t[2] or t[4])
            if not (upright and tile.holds(*self.frame.xy(*self.frame.centre))):
                raise OSError("it does not lie where its name says")
            self._values(slice(rows - 1, rows), slice(0, columns))
        except OSError:
            self.close()
            raise

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        try:
            return self._values(rows, columns)
        except OSError as error:
            self.close()
            if self._cached:
                with suppress(OSError):
                    self._path.unlink()
            remedy = "Run again to download it anew" if self._cached else "Copy it again"
            raise InputError(f"{self._path} is damaged ({error}). {remedy}.") from None

    def close(self) -> None:
        self._dataset = None

    def _values(self, rows: slice, columns: slice) -> np.ndarray:
        shape, band = self.frame.window(rows, columns).shape, self._dataset.GetRasterBand(1)
        with strict_gdal():
            window = (columns.start, rows.start, shape[1], shape[0])
            data = opened(band.ReadRaster(*window, buf_type=gdal.GDT_Float32))
        stored = np.frombuffer(data, np.float32).reshape(shape)
        values = stored * np.float32(band.GetScale() or 1.0) + np.float32(band.GetOffset() or 0.0)
        if (code := band.GetNoDataValue()) is not None:
            with np.errstate(over="ignore"):
                values[stored == np.float32(code)] = np.nan
        return values


class TileCache:
    """The core's `TileStore`. With a mirror, nothing but the mirror is ever asked.

    `mirror` is None for the providers' own servers, or else an address or a folder.
    """

    def __init__(self, mirror: str | None) -> None:
        self.downloaded = self.reused = 0
        self._files: list[TileFile] = []
        self._address, self._folder = (None, None) if mirror is None else _located(mirror)
        # Each source has a cache of its own: a mirror's files may not be the providers'.
        source = "providers"
        if self._address is not None:
            source = "mirror-" + hashlib.sha256(self._address.encode()).hexdigest()[:12]
        self.cache = cache_folder() / "dems" / source

    @property
    def mirror(self) -> str:
        """Without any password; empty for none."""
        if self._address is None:
            return str(self._folder or "")
        return re.sub(r"//[^/]*@", "//", self._address, count=1)

    def title(self, product: Product) -> str:
        return f"The mirror {self.mirror}" if self.mirror else f"The server {product.server}"

    def open(self, tile: DemTile, progress: Progress) -> TileFile | None:
        places = list(dict.fromkeys([tile.name, tile.path]))  # a mirror may have either layout
        if self._folder is not None:
            file = self._from_folder(tile, [self._folder / place for place in places])
        elif (file := self._from_cache(tile)) is None and not self._absence(tile).exists():
            addresses = [f"{tile.product.server}/{tile.path}"]
            if self._address is not None:
                addresses = [f"{self._address}/{place}" for place in places]
            file = self._from_server(tile, addresses, progress)
        if file is not None:
            self._files.append(file)
        return file

    def note_absent(self, tile: DemTile) -> None:
        if self._folder is None:
            with suppress(OSError):
                self._absence(tile).touch()

    def close(self) -> None:
        for file in self._files:
            file.close()

    def _absence(self, tile: DemTile) -> Path:
        return self.cache / f"{tile.name}.absent"

    def _from_folder(self, tile: DemTile, paths: list[Path]) -> TileFile | None:
        path = next(filter(Path.is_file, paths), None)
        self.reused += path is not None
        try:
            return None if path is None else TileFile(path, tile)
        except OSError as error:
            raise InputError(f"{path} is not a whole tile: {error}. Copy it again.") from None

    def _from_cache(self, tile: DemTile) -> TileFile | None:
        """None also for a damaged file, which is then fetched anew."""
        with suppress(OSError):
            file = TileFile(self.cache / tile.name, tile, cached=True)
            self.reused += 1
            return file
        return None

    def _from_server(
        self, tile: DemTile, addresses: list[str], progress: Progress
    ) -> TileFile | None:
        stay = self._address is not None
        try:
            with whole_file(self.cache / tile.name) as scratch:
                if not any(download(address, scratch, progress, stay) for address in addresses):
                    raise _AbsentError
                try:
                    TileFile(scratch, tile).close()
                except OSError:
                    raise InputError(
                        f"{self.title(tile.product)} sent something else in place of {tile.name}. "
                        "The network may want you to sign in: try a web browser first."
                    ) from None
        except _AbsentError:
            return None
        self.downloaded += 1
        return TileFile(self.cache / tile.name, tile, cached=True)


class _AbsentError(Exception):
    """Leaves `whole_file` with nothing put in place."""


def _located(mirror: str) -> tuple[str | None, Path | None]:
    """The address or the folder that a user's text names. Anything else is an error."""
    text = mirror.strip().strip('"')  # as Windows copies a path
    url = QUrl(text)
    if (
        url.scheme() in ("http", "https")
        and url.host()
        and not (url.hasQuery() or url.hasFragment())
    ):
        return text.rstrip("/"), None
    with suppress(OSError, ValueError, RuntimeError):
        name = url.toLocalFile() if url.isLocalFile() else text
        if name and (folder := Path(name).expanduser()).is_dir():
            return None, folder.absolute()
    raise InputError(
        f'The mirror "{mirror}" is neither a folder that exists nor a plain address that starts '
        "with http:// or https://. Correct it, or leave it blank to download from the providers."
    )

"""GDAL's errors, whether or not another plugin has turned them into exceptions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from osgeo import gdal


@contextmanager
def quiet_gdal() -> Iterator[list[str]]:
    """Collects this thread's failures, in place of printing them."""
    failures: list[str] = []

    def collect(level: int, number: int, text: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(text)

    gdal.PushErrorHandler(collect)
    try:
        yield failures
    finally:
        gdal.PopErrorHandler()


@contextmanager
def strict_gdal() -> Iterator[None]:
    """Any failure in the block is an OSError, even one that GDAL reports only as a file closes."""
    with quiet_gdal() as failures:
        try:
            yield
        except RuntimeError as error:
            raise OSError(str(error)) from error
    if failures:
        raise OSError(failures[0])


def opened(handle: Any) -> Any:
    """GDAL's handle, which is None after a failure."""
    if handle is None:
        raise OSError(gdal.GetLastErrorMsg() or "it is damaged")
    return handle


def open_raster_file(source: str) -> Any:
    """A dataset of this thread's own, or None."""
    with suppress(RuntimeError), quiet_gdal():
        return gdal.OpenEx(source, gdal.OF_RASTER) if source else None
    return None

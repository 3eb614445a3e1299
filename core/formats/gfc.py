"""ICGEM's .gfc files of spherical harmonic coefficients, plain, zipped or gzipped."""

from __future__ import annotations

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..feedback import InputError, Messages, Progress, counted, silent
from ..runtime.machine import require_memory

HIGHEST_DEGREE = 21_600
_HEADER_LINES = 5000
_LONGEST_LINE = 10_000
_BLOCK = 1 << 22
_ORDER_LIMIT = 2159  # EGM2008 and its kin have degrees beyond their last order
_FORTRAN_EXPONENTS = bytes.maketrans(b"dD", b"ee")
_TIME_TERMS = (b"trnd", b"dot", b"acos", b"asin")
_AGAIN = "Download or copy it again."


@dataclass(frozen=True)
class GravityModel:
    """Fully normalised coefficients of the Earth's potential, indexed [degree, order]."""

    name: str
    gm: float
    radius: float
    cosine: np.ndarray
    sine: np.ndarray

    @property
    def degree(self) -> int:
        return len(self.cosine) - 1


def read_gfc(
    path: str | Path,
    messages: Messages,
    max_degree: int | None = None,
    progress: Progress = silent,
) -> GravityModel:
    """Read a model, whole or up to `max_degree`."""
    name = Path(path).name
    try:
        with _opened(Path(path)) as stream:
            header, line = _read_header(stream, name)
            gm, radius, stated = _constants(header, name)
            table = _Table(name, stated, min(stated, stated if max_degree is None else max_degree))
            while not table.has_all_wanted() and (block := stream.read(_BLOCK)):
                progress(min(table.rows / ((stated + 1) * (stated + 2) / 2), 1.0))
                line += table.add(block + stream.readline(_LONGEST_LINE), line, messages)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(f"The archive {name} is cut off or damaged. {_AGAIN}") from error
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror or error}). Choose a .gfc file."
        ) from error
    table.check_whole(line, messages)
    title = header.get("modelname", Path(path).stem)
    if max_degree is not None and max_degree > stated:
        messages.warn(f"{title} ends at degree {stated}, so that was used, not {max_degree}.")
    if stated == 2190 and 2000 < table.degree < stated:
        messages.warn(
            f"{title} was cut at degree {table.degree}. Models of degree 2190 need their last "
            "degrees, most of all at high latitudes: leave the highest degree blank."
        )
    return GravityModel(title, gm, radius, table.cosine, table.sine)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with ExitStack() as stack:
        stream: Any = stack.enter_context(path.open("rb"))
        magic = stream.read(4)
        stream.seek(0)
        if magic == b"PK\x03\x04":
            archive = stack.enter_context(zipfile.ZipFile(stream))
            members = [
                member
                for member in archive.namelist()
                if member.lower().endswith(".gfc") and not member.startswith("__MACOSX")
            ]
            if len(members) != 1:
                raise InputError(
                    f"{path.name} holds {counted(len(members), '.gfc file')}. Unpack it and "
                    "choose the model itself."
                )
            try:
                stream = stack.enter_context(archive.open(members[0]))
            except RuntimeError as error:  # a password, or a method that Python lacks
                raise InputError(
                    f"{path.name} cannot be unpacked here. Unpack it and choose the .gfc file."
                ) from error
        elif magic[:2] == b"\x1f\x8b":
            stream = stack.enter_context(gzip.open(stream))
        yield stream


def _read_header(stream: IO[bytes], name: str) -> tuple[dict[str, str], int]:
    """The keywords, and the number of lines read."""
    header: dict[str, str] = {}
    for number in range(1, _HEADER_LINES):
        text = stream.readline(_LONGEST_LINE).decode("utf-8-sig", "replace")
        key, *values = text.split() or [""]
        if key.lower().startswith("end_of_head"):
            return header, number
        if key.lower().startswith("begin_of_head"):
            header.clear()  # what stands before it is prose
        elif values and (key.lower() != "norm" or "norm" in values[0].lower()):
            header[key.lower()] = values[0]
    raise InputError(
        f'{name} has no "end_of_head" line: it is cut off, or is not an ICGEM .gfc model. '
        "Choose the model's .gfc file."
    )


def _constants(header: dict[str, str], name: str) -> tuple[float, float, int]:
    def number(key: str) -> float:
        text = header.get(key) or header.get(key.removeprefix("earth_"), "")
        try:
            return float(text.lower().replace("d", "e"))
        except ValueError:
            raise InputError(
                f'The header of {name} gives no "{key}". Choose a .gfc file of coefficients, '
                "not a grid computed from one."
            ) from None

    gm, radius, degree = map(number, ("earth_gravity_constant", "radius", "max_degree"))
    earthly = abs(gm / 3.986e14 - 1) < 0.01 and abs(radius / 6.378e6 - 1) < 0.01
    if not earthly or header.get("product_type", "").lower() == "topography":
        raise InputError(
            f"{name} is not a model of the Earth's gravity in SI units (GM {gm:g}, radius "
            f"{radius:g}). Choose one such as EGM2008."
        )
    if not header.get("norm", "fully").lower().startswith("fully"):
        raise InputError(f"{name} is not fully normalised. Choose a model that is.")
    if not 2 <= degree <= HIGHEST_DEGREE:
        raise InputError(
            f"{name} claims degree {degree:g}. Choose a model of degree 2 to {HIGHEST_DEGREE:,}."
        )
    return gm, radius, int(degree)


class _Table:
    """The coefficients read so far."""

    def __init__(self, name: str, stated: int, degree: int) -> None:
        size = degree + 1
        require_memory(20 * size**2, f"A model of degree {degree:,}", "Lower the highest degree.")
        self.name, self.stated, self.degree = name, stated, degree
        self.cosine, self.sine = np.zeros((size, size)), np.zeros((size, size))
        self.missing = np.tri(size, dtype=bool)
        self.missing[:2] = False  # many files leave out degrees 0 and 1
        self.rows = self.top_degree = self.top_order = 0
        self.last = (0, 0)
        self.tail: list[bytes] = []

    def has_all_wanted(self) -> bool:
        return self.top_degree > self.degree and not self.missing.any()

    def add(self, block: bytes, lines_before: int, messages: Messages) -> int:
        """Take in whole lines, and count them."""
        lines = block.translate(_FORTRAN_EXPONENTS).splitlines()
        kept = lines
        if block.count(b"gfc ") != len(lines):
            kept = [line for line in lines if line.lstrip()[:3].lower() == b"gfc"]
            if any(term in block for term in _TIME_TERMS):
                messages.note("The model's changes with time were left out.")
        if not kept:
            return len(lines)
        self.tail = (self.tail + kept[-2:])[-2:]
        if not block.endswith((b"\n", b"\r")) and self._ends_mid_line():
            raise self._cut_off(lines_before + len(lines))
        rows = self._parse(kept)
        if rows is None:
            while len(kept) > 1:
                first, second = kept[: len(kept) // 2], kept[len(kept) // 2 :]
                kept = first if self._parse(first) is None else second
            raise InputError(
                f"Line {lines_before + lines.index(kept[0]) + 1:,} of {self.name} is not a "
                f"coefficient of this model: the file is cut off or damaged. {_AGAIN}"
            )
        n, m = rows["n"], rows["m"]
        self.rows += len(rows)
        self.top_degree = max(self.top_degree, int(n.max()))
        self.top_order = max(self.top_order, int(m.max()))
        self.last = int(n[-1]), int(m[-1])
        rows = rows[n <= self.degree]
        where = rows["n"], rows["m"]
        self.cosine[where], self.sine[where], self.missing[where] = rows["c"], rows["s"], False
        return len(lines)

    def _parse(self, lines: list[bytes]) -> np.ndarray | None:
        layout = [("n", "i4"), ("m", "i4"), ("c", "f8"), ("s", "f8")]
        try:
            rows = np.loadtxt(lines, layout, None, usecols=(1, 2, 3, 4), ndmin=1, encoding="latin1")
        except ValueError:
            return None
        placed = (rows["m"] >= 0) & (rows["m"] <= rows["n"]) & (rows["n"] <= self.stated)
        sized = np.abs(rows["c"]) + np.abs(rows["s"]) < np.where(rows["n"] == 0, 1.01, 0.01)
        return rows if (placed & sized).all() else None

    def _ends_mid_line(self) -> bool:
        """Whether the last line has fewer numbers than the one before, or a clipped exponent."""
        before, last = self.tail[0].lower().split(), self.tail[-1].lower().split()
        if len(last) != len(before) or len(last) != 5:
            return len(last) < len(before)
        clipped = len(last[4].partition(b"e")[2]) < len(before[4].partition(b"e")[2])
        return clipped and bool(last[4].strip(b"+-0."))

    def check_whole(self, lines: int, messages: Messages) -> None:
        """Refuse a file that stops early, whether it is sorted by degree or by order."""
        if self.has_all_wanted():
            return
        if self.top_degree < self.stated:
            raise self._cut_off(lines)
        if self.top_order >= _ORDER_LIMIT:
            self.missing[:, self.top_order + 1 :] = False
        n, m = np.nonzero(self.missing)
        if not n.size:
            return
        last_n, last_m = self.last
        by_degree = (n > last_n) | ((n == last_n) & (m > last_m))
        by_order = (m > last_m) | ((m == last_m) & (n > last_n))
        if by_degree.all() or by_order.all():
            raise self._cut_off(lines)
        messages.warn(f"{self.name} lacks {counted(n.size, 'coefficient')}: taken as zero.")

    def _cut_off(self, line: int) -> InputError:
        return InputError(
            f"{self.name} is cut off: it ends at line {line:,}, before the last coefficient of "
            f"the degree {self.stated} that its header promises. {_AGAIN}"
        )

"""ASEG-GDF2: a .dat file of records, the .dfn file that defines them, and their CRS."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import accumulate, islice
from pathlib import Path

import numpy as np

from ...feedback import InputError, Messages, Progress
from ...quantities.numbers import read_number, to_numbers
from ..limits import MAX_COLUMNS, read_bytes
from ..text import Text, quoted, read_text, sidecar
from .cells import Cells
from .header import with_units

_DEFINITION = re.compile(r"DEFN\s*\d*\s*ST\s*=\s*\w*\s*,\s*RT\s*=\s*(\w*)\s*;(.*)", re.IGNORECASE)
_FIELD = re.compile(
    r"\s*([^:]+?)\s*:\s*(\d{0,9})([AIFEDGLX])(\d{0,5})[.\dE]*\s*(?:[:,](.*))?", re.I
)
_DATUMS = {
    # The EPSG code of the degrees, and that of the UTM zones less the zone
    "GDA94": (4283, 28300), "GDA2020": (7844, 7800), "AGD66": (4202, 20200),
    "AGD84": (4203, 20300), "WGS84": (4326, 32700),
}  # fmt: skip
_AUSTRALIAN_ZONES = range(49, 57)  # those that each of these datums has a code for


@dataclass(frozen=True)
class _Field:
    name: str
    width: int
    kind: str  # Fortran's letter
    unit: str
    null: str


def gdf2_files(path: Path) -> tuple[Path, Path] | None:
    """The definitions and the data, given either; None for any other file."""
    if path.suffix.lower() == ".dfn":
        data = sidecar(path, ".dat")
        if data is None and path.is_file():
            raise InputError(
                f"{path.name} only defines the columns, and {path.stem}.dat is not beside it. Put "
                "the two files in one folder."
            )
        return (path, data) if data else None
    definitions = sidecar(path, ".dfn") if ".dat" in map(str.lower, path.suffixes) else None
    return (definitions, path) if definitions else None


def read_gdf2(
    definitions: Path, data: Path, encoding: str, messages: Messages, progress: Progress
) -> Cells:
    """The cells, blank where they hold their field's NULL. An array is numbered columns."""
    fields, other_types = _read_definitions(read_text(definitions, Messages(), encoding))
    text = read_text(data, messages, encoding)
    cells = Cells(f"{data.name}, line", None, 1, [[] for _ in fields])
    ends = list(accumulate(field.width for field in fields))
    spans = [slice(end - field.width, end) for field, end in zip(fields, ends)]
    wordy = any(field.kind in "AX" for field in fields)
    last = text.content.rstrip().count("\n") + 1
    lines: list[int] = []
    stream = text.lines(progress)
    while batch := list(islice(stream, 5000 if lines else 500)):
        rows = []
        for number, line in batch:
            if not line.strip() or line.startswith(other_types):
                continue
            row = line.split("\t") if line.count("\t") == len(fields) - 1 else line.split()
            whole = (
                len(line.rstrip())
                <= ends[-1]
                <= len(line) + fields[-1].width * (fields[-1].kind in "AX")
            )
            if whole and "\t" not in line and (wordy or len(row) != len(fields)):
                fixed = [line[span].strip() for span in spans]
                if not any(" " in cell for cell, f in zip(fixed, fields) if f.kind not in "AX"):
                    row = fixed
            if len(row) == len(fields):
                rows.append(row)
                lines.append(number)
            elif number == last and len(row) < len(fields) and lines:
                messages.warn(
                    f"{data.name}, line {number}: the last record, {quoted(line)}, is not whole "
                    "and was skipped. The file may be cut off: check it."
                )
            else:
                raise text.error(
                    number,
                    f"the record does not have the {len(fields)} fields, in {ends[-1]} characters, "
                    f"that {definitions.name} defines. Check that the two files belong together.",
                )
        for runs, field, column in zip(cells.packed, fields, zip(*rows)):
            runs.append("\0".join(_without_nulls(list(map(str.strip, column)), field)))
    if not lines:
        raise text.error(last, "there are no data records. Export the file again.")
    cells.lines = np.array(lines)
    units = [field.unit for field in fields]
    cells.header = with_units([field.name for field in fields], units)
    cells.units = dict(enumerate(units))
    cells.keep_columns([i for i, f in enumerate(fields) if f.kind != "X" and f.name != "RT"])
    messages.note(f"{data.name} was read as ASEG-GDF2, by {definitions.name}.")
    return cells


def _without_nulls(texts: list[str], field: _Field) -> list[str]:
    if field.null in texts:
        texts = ["" if text == field.null else text for text in texts]
    if field.null and field.kind != "A":  # it may be written with other digits
        for row in np.flatnonzero(to_numbers(texts, ".") == read_number(field.null)):
            texts[row] = ""
    return texts


def _read_definitions(text: Text) -> tuple[list[_Field], tuple[str, ...]]:
    """The fields of the data records, and the letters that start records of other types."""
    types: dict[str, list[_Field]] = {}
    for number, line in text.lines():
        definition = _DEFINITION.match(line.strip())
        for part in definition[2].split(";") if definition else ():
            if not (match := _FIELD.fullmatch(part)):
                if re.match(r"\s*\w+\s*:", part):
                    raise text.error(number, f"{quoted(part)} has no known format. Mend it.")
                continue  # "END DEFN", or the rest of a remark
            name, count, kind, width, more = match.groups("")
            told = dict(re.findall(r"(UNIT|NULL)S?\s*=\s*([^,:]*[^,:\s])", more, re.IGNORECASE))
            told = {key.upper(): value for key, value in told.items()}
            if kind.upper() == "X":
                count, width = "", count or width
            fields = types.setdefault(definition[1].upper() if definition else "", [])
            size = int(count or 1)
            if len(fields) + size > MAX_COLUMNS:
                raise text.error(number, f"the limit is {MAX_COLUMNS:,} columns. Export fewer.")
            names = [f"{name}_{i + 1}" for i in range(size)] if size > 1 else [name]
            shared = (int(width or 1), kind.upper(), told.get("UNIT", ""), told.get("NULL", ""))
            fields += [_Field(each, *shared) for each in names]
    data = [kind for kind in types if kind not in ("COMM", "PROJ", "TRNS")]
    if not data:
        raise text.error(1, "no fields are defined, so this is not an ASEG-GDF2 .dfn file.")
    kind = max(data, key=lambda name: len(types[name]))
    return types[kind], ("COMM", "PROJ", "TRNS")


def gdf2_crs(definitions: Path, messages: Messages) -> tuple[str, str] | None:
    """The CRS of the PROJ record in a .met or .prj file, and that of its datum's degrees."""
    files = filter(None, (sidecar(definitions, ending) for ending in (".met", ".prj")))
    text = "\n".join(read_bytes(file, count=1 << 16).decode("latin-1") for file in files)
    record = re.search(r"^PROJ(?!CS|CRS)(.*)", text, re.MULTILINE)
    if record is None:
        return None
    line = record[1].strip()
    parts = re.search(r"(6\d{6}[.\d]*)\s+([.\d]+)\s+([-.\d]+)\s*(\D*?)\s*([-\d][-.\d\s]*)?$", line)
    method = parts[4].lower() if parts else ""
    terms = to_numbers((parts[5] or "").split() if parts else [])
    mercator = method == "transverse mercator" and len(terms) == 5
    if parts is None or not (mercator or method in ("", "geographic")):
        messages.warn(f"The projection {quoted(line)} is not known here. Choose the CRS.")
        return "", ""
    name = re.sub(r"[\s_]", "", line[: parts.start()].upper())
    degrees, zones = next((codes for key, codes in _DATUMS.items() if key in name), (0, 0))
    earth = f"+a={parts[1]} +{'e' if read_number(parts[2]) < 1 else 'rf'}={parts[2]}"
    if shift := re.search(r"^TRNS.*?((?:\s+-?[.\d]+){7})\s*$", text, re.MULTILINE):
        earth += f" +towgs84={','.join(shift[1].split())}"
    datum = f"EPSG:{degrees}" if degrees else f"+proj=longlat {earth}"
    if not mercator:
        return datum, datum
    zone = (terms[1] + 183) / 6
    if zones and zone in _AUSTRALIAN_ZONES and list(np.delete(terms, 1)) == [0, 0.9996, 5e5, 1e7]:
        return f"EPSG:{zones + int(zone)}", datum
    keys = ("lat_0", "lon_0", "k", "x_0", "y_0")
    return f"+proj=tmerc {' '.join(f'+{k}={v:.12g}' for k, v in zip(keys, terms))} {earth}", datum

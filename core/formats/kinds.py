"""Which importer reads a file, told from its first few thousand bytes."""

from __future__ import annotations

import re
from pathlib import Path

from ..feedback import InputError
from .grids import grid_format
from .limits import PACKED_ENDINGS, read_bytes
from .meters.burris import is_burris
from .tables.gdf2 import gdf2_files
from .tables.workbooks.sheets import is_workbook

_TRACK = re.compile(r"[14].{8}MGD77|SURVEY_ID\t|[^\t\n]*\tMGD77T?\t|[35].{8}[-+\d ]{35}.{75}")
_METER = re.compile(r"CG-?[56]\b|\bCorrGrav\b|\bDEC\.TIME")
_TABLE_ENDINGS = ("", ".csv", ".tsv", ".txt", ".dat", ".xyz", ".asc")


def file_kind(path: str | Path) -> str:
    """One of "table", "grid", "track", "meter" and "model"; "" for any other file.

    "model" is an ICGEM model of coefficients, which needs no import. A list of grid nodes counts
    as a table. No file, whether missing or damaged, raises an error.
    """
    path = Path(path)
    try:
        if gdf2_files(path):
            return "table"
        data = read_bytes(path, count=1 << 14)
        if is_workbook(data):
            return "table" if path.suffix.lower() in (".xlsx", ".xlsm", ".ods") else ""
        codec = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        start = data.decode(codec, "replace").replace("\r", "\n")
        if re.search(r"^\s*gfct?\s+\d", start, re.MULTILINE) or ".gfc" in path.suffixes:
            return "model"
        if grid_format(path):
            return "grid"
    except (InputError, OSError):
        return ""
    if _TRACK.match(start):
        return "track"
    first = start.lstrip().partition("\n")[0].strip()
    if is_burris(first) or (_METER.search(start) and first.startswith(("/", "["))):
        return "meter"
    ending = (Path(path.stem) if path.suffix.lower() in PACKED_ENDINGS else path).suffix.lower()
    rows = re.findall(r"\S[,;|\t ]+[-+]?\d", start)
    foreign = "\0" in start or re.match(r"\s*(ncols|DSAA|[<{])", start, re.IGNORECASE)
    return "table" if ending in _TABLE_ENDINGS and rows and not foreign else ""

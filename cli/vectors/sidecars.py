"""Beside a CSV file: its CRS in a .prj, and the records of its columns in QGIS's .qmd."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree import ElementTree

from ...core.geodesy import Projection
from ...core.quantities.records import (
    FIELDS_KEYWORD,
    Record,
    Records,
    records_from_text,
    records_to_text,
)
from ..projections import wkt_of

_NOT_DATA = (".prj", ".qmd", ".qml", ".csvt", ".html", ".png", ".pdf", ".log")


def of(path: Path) -> list[Path]:
    return [path.with_suffix(".prj"), path.with_suffix(".qmd")]


def namesake(path: Path, outputs: Iterable[Path]) -> Path | None:
    """Another file of data that has the same sidecars."""
    present = path.parent.iterdir() if path.parent.is_dir() else ()
    for other in (*outputs, *present):
        same_stem = other.resolve().with_suffix("") == path.resolve().with_suffix("")
        if same_stem and other.suffix.lower() not in (path.suffix.lower(), "", *_NOT_DATA):
            return other
    return None


def write(
    path: Path, projection: Projection | None, records: Records, made: str, credits: Sequence[str]
) -> None:
    prj, qmd = of(path)
    if wkt := wkt_of(projection):
        prj.write_text(wkt, encoding="utf-8")
    root = ElementTree.Element("qgis")
    keywords = ElementTree.SubElement(root, "keywords", vocabulary=FIELDS_KEYWORD)
    ElementTree.SubElement(keywords, "keyword").text = records_to_text(records)
    for tag, text in [("history", made), *(("rights", line) for line in credits)]:
        ElementTree.SubElement(root, tag).text = text
    ElementTree.ElementTree(root).write(qmd, encoding="utf-8")


def read_records(path: Path) -> dict[str, Record]:
    try:
        root = ElementTree.parse(of(path)[1]).getroot()
    except (OSError, ElementTree.ParseError):
        return {}
    parts = root.iterfind(f"keywords[@vocabulary='{FIELDS_KEYWORD}']/keyword")
    return records_from_text("".join(part.text or "" for part in parts))

"""Writes the algorithm reference and the glossary of fields. Usage: make_reference.py FOLDER"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import checkout

checkout.import_isogal()
anchor = import_module("isogal.ui.manual").anchor

INTRODUCTION = """\
# Algorithm reference

`make docs` writes this page from the plugin's own help. Scripts and `qgis_process` use the ids and
the parameter names, and give a choice by its number:

    qgis_process run isogal:gridpoints -- INPUT=stations.gpkg VALUE_FIELD=cba OUTPUT=cba.tif

A field that is left blank is [found automatically](fields.md#which-field).
Parameters marked † are under "Advanced parameters" in the dialog.
"""
GLOSSARY = """\
# Glossary of output fields

`make docs` writes this page from the algorithms' own records. A field that the input has already is
kept, and the new one is numbered: `cba_2`. A blank unit is that of the input, or none.
"""
KINDS = {
    "source": "vector layer",
    "vector": "vector layer",
    "multilayer": "list of inputs",
    "boolean": "true or false",
    "string": "text",
    "crs": "CRS",
    "sink": "new vector layer",
    "rasterDestination": "new raster",
    "fileDestination": "new file",
    "folderDestination": "folder",
}


def plain(text: str) -> str:
    """Text that Markdown shows as it is, in a table too."""
    return re.sub(r"([\\|*<`\[])", r"\\\1", " ".join(text.split()))


def paragraphs(algorithm: Any) -> list[str]:
    if hasattr(algorithm, "paragraphs"):
        return list(algorithm.paragraphs())
    return str(algorithm.helpContent()["ALG_DESC"]).split("\n")


def value(parameter: Any) -> str:
    """What the parameter takes, and its default."""
    from isogal.ui import compat

    kind, default = KINDS.get(parameter.type(), parameter.type()), parameter.defaultValue()
    if parameter.type() in ("enum", "field") and parameter.allowMultiple():
        kind += "s"
    kind = kind.replace("enum", "choice")
    if compat.is_null(default):
        return kind + (", optional" if parameter.checkValueIsAcceptable(None) else "")
    shown = f"{default:g}" if isinstance(default, float) else str(default)
    return f"{kind}, default {shown.lower() if isinstance(default, bool) else shown}"


def section(algorithm: Any) -> Iterator[str]:
    from isogal.ui import compat

    yield f"### {algorithm.displayName()}\n\n`{algorithm.id()}`\n"
    yield from (plain(text) + "\n" for text in paragraphs(algorithm))
    yield "| Parameter | Value | Meaning |\n|---|---|---|"
    for parameter in algorithm.parameterDefinitions():
        if parameter.name() == "VERBOSE_LOG":  # older QGIS adds it to every model
            continue
        meaning = f"**{plain(parameter.description())}.** {plain(parameter.help())}".strip()
        if parameter.type() == "enum":
            options = (f"{i}: {plain(option)}" for i, option in enumerate(parameter.options()))
            meaning += f" ({'; '.join(options)})"
        mark = " †" if parameter.flags() & compat.FLAG_ADVANCED else ""
        yield f"| `{parameter.name()}`{mark} | {value(parameter)} | {meaning} |"
    others = [
        f"`{output.name()}` ({plain(output.description())})"
        for output in algorithm.outputDefinitions()
        if algorithm.parameterDefinition(output.name()) is None
    ]
    yield f"\nFurther results: {', '.join(others)}.\n" if others else ""


def reference(provider: Any) -> str:
    from isogal.algorithms.framework.provider import GROUPS

    order = [*GROUPS, "models"]
    groups: dict[str, list[Any]] = {}
    for item in sorted(provider.algorithms(), key=lambda a: (order.index(a.groupId()), a.name())):
        groups.setdefault(item.group(), []).append(item)
    lines = [INTRODUCTION, "| Group | Algorithms |\n|---|---|"]
    for title, items in groups.items():
        links = (f"[{item.name()}](#{anchor(item.displayName())})" for item in items)
        lines.append(f"| {title} | {', '.join(links)} |")
    lines.append("")
    for title, items in groups.items():
        lines.append(f"## {title}\n")
        for item in items:
            lines += section(item)
    return "\n".join(lines).rstrip() + "\n"


def glossary(provider: Any) -> str:
    users: dict[tuple[str, str, str], list[str]] = {}
    for algorithm in sorted(provider.algorithms(), key=lambda item: item.name()):
        for name, record in getattr(algorithm, "writes", {}).items():
            link = f"[{algorithm.name()}](algorithms.md#{anchor(algorithm.displayName())})"
            users.setdefault((name, record.unit, record.meaning), []).append(link)
    lines = [GLOSSARY, "| Field | Unit | Meaning | Written by |\n|---|---|---|---|"]
    for (name, unit, meaning), links in sorted(users.items(), key=lambda row: row[0][0].lower()):
        lines.append(f"| `{name}` | {unit} | {plain(meaning)} | {', '.join(links)} |")
    return "\n".join(lines) + "\n"


PAGES = {"algorithms.md": reference, "glossary.md": glossary}

if __name__ == "__main__":
    from qgis.core import QgsApplication

    checkout.start_qgis()
    for name, page in PAGES.items():
        text = page(QgsApplication.processingRegistry().providerById("isogal"))
        Path(sys.argv[1], name).write_text(text, encoding="utf-8")

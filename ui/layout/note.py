"""The note on a printed map: how its grid was made, in the words of the dialogs."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsApplication

from ...core.quantities.records import Record

_FACTS = {
    "density": "Density {:g} kg/m³.",
    "pole": "Reduced to the pole.",
    "equator": "Reduced to the equator.",
    "level": "On a level of {:g} m.",
    "line_spacing": "Lines {:g} m apart.",
}
_PROVENANCE = re.compile(r"(Isogal \S+), (isogal:\w+): (.*)", re.DOTALL)


def settings_note(layer: Any, record: Record | None) -> str:
    """What the grid holds, the settings that made it less its inputs' folders, and its credits."""
    known = record.settings if record else {}
    facts = " ".join(text.format(known[key]) for key, text in _FACTS.items() if known.get(key))
    made = [_in_words(re.sub(r"=[^=;]*[/\\]", "=", entry)) for entry in layer.metadata().history()]
    return "\n".join(filter(None, [facts, *made, *layer.metadata().rights()]))


def _in_words(entry: str) -> str:
    """An entry of a layer's history. Another program's stays as it is."""
    found = _PROVENANCE.fullmatch(entry)
    algorithm = QgsApplication.processingRegistry().algorithmById(found[2]) if found else None
    if not found or algorithm is None:
        return entry
    pairs = (setting.partition("=")[::2] for setting in re.split(r"; (?=[A-Z_0-9]+=)", found[3]))
    settings = (_setting(algorithm.parameterDefinition(name), value) for name, value in pairs)
    return f"Made by {found[1]}, {algorithm.displayName()}. {'; '.join(filter(None, settings))}."


def _setting(definition: Any, value: str) -> str:
    """Nothing for a box that is not ticked."""
    if definition is None:
        return value
    label, kind = str(definition.description()), definition.type()
    if kind == "boolean":
        return label if value == "True" else ""
    if kind == "enum" and value.isdigit() and int(value) < len(definition.options()):
        value = definition.options()[int(value)]
    elif kind in ("number", "distance") and re.fullmatch(r"-?\d+\.\d+", value):
        value = f"{float(value):.8g}"
    return f"{label}: {value}"

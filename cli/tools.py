"""A command for each of the core's tools, with options made from the tool's parameters."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..core.tools import all_tools
from ..core.tools.parameters import HUGE, Parameter
from ..core.tools.tool import Tool
from . import options as shared
from .console import Console
from .job import CommandJob, flag_of

_OUTPUTS = {"raster_output": "TIF", "vector_output": "CSV"}
_INPUTS = {"raster": "GRID", "layer": "TABLE", "field": "COLUMN", "crs": "CRS", "text": "TEXT"}
_PLUGIN_ONLY = ("report_output", "number_result", "text_result")


class ToolCommand:
    """It has the names of a command's module."""

    def __init__(self, tool: Tool) -> None:
        self.tool = tool
        self.SUMMARY, self.EXAMPLE = tool.title, ""
        self.__doc__ = " ".join(tool.paragraphs())
        self.parameters = [item for item in tool.define() if item.kind not in _PLUGIN_ONLY]

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        rare = parser.add_argument_group("advanced")
        for item in self.parameters:
            group: Any = rare if item.advanced else parser
            group.add_argument(*_names(item), help=_help(item), **_reading(item))
        if any(item.kind == "layer" for item in self.parameters):
            shared.add_table_options(parser.add_argument_group("the table"))

    def run(self, options: argparse.Namespace, console: Console) -> None:
        CommandJob(self.tool, self.parameters, options, console).run()


def tool_commands() -> dict[str, ToolCommand]:
    return {tool.key: ToolCommand(tool()) for tool in sorted(all_tools(), key=lambda t: t.key)}


def _names(item: Parameter) -> list[str]:
    return {"INPUT": ["input"], "OUTPUT": ["-o", "--output"]}.get(item.name, [flag_of(item.name)])


def _default(item: Parameter) -> Any:
    """The dialog's: no script from before these commands needs the older one."""
    return item.default if item.dialog_default is None else item.dialog_default


def _reading(item: Parameter) -> dict[str, Any]:
    if item.kind in _OUTPUTS:
        return {"type": Path, "metavar": _OUTPUTS[item.kind], "required": not item.optional}
    if item.kind in _INPUTS:
        many = {"nargs": "+"} if item.several else {}
        return {"metavar": _INPUTS[item.kind], "default": item.default, **many}
    if item.kind == "flag":
        return {"action": argparse.BooleanOptionalAction, "default": _default(item)}
    parse = _choice(item) if item.kind == "choice" else _number(item)
    return {"type": parse, "metavar": "N", "default": _default(item)}


def _help(item: Parameter) -> str:
    text, default = f"{item.label}. {item.help}", _default(item)
    if item.options:
        text += " " + "; ".join(f"{index}: {option}" for index, option in enumerate(item.options))
    if default is not None and item.kind != "flag":
        text += f" (default: {default})"
    elif item.kind == "flag":
        text += f" It is {'on' if default else 'off'} unless given."
    return text.replace("%", "%%")


def _number(item: Parameter) -> Callable[[str], float]:
    low, high = item.limits

    def number(text: str) -> float:
        value = shared.number(text) if item.kind == "number" else int(text)
        if not low <= value <= high:
            span = f"at least {low:g}" if high == HUGE else f"from {low:g} to {high:g}"
            raise argparse.ArgumentTypeError(f"give a number {span}")
        return value

    return number


def _choice(item: Parameter) -> Callable[[str], int]:
    """By its number, or by a word that only one option has."""
    words = [
        {str(index), *re.findall(r"[^\W\d]+", option.lower())}
        for index, option in enumerate(item.options)
    ]

    def choice(text: str) -> int:
        found = [index for index, own in enumerate(words) if text.lower() in own]
        if len(found) != 1:
            raise argparse.ArgumentTypeError(f"give a number from 0 to {len(words) - 1}")
        return found[0]

    return choice

"""Keeps text that is saved as CSV from being run as a formula by a spreadsheet."""

from __future__ import annotations

import re

_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def guard_cell(cell: str) -> str:
    """An apostrophe goes before what a spreadsheet would run as a formula."""
    return "'" + cell if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell

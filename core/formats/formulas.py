"""Keeping a spreadsheet from running text in a CSV file as a formula, and undoing that."""

from __future__ import annotations

import re

# Text that looks guarded already is guarded again, so that `unguarded` undoes exactly one.
_FORMULA = re.compile(r"'*(?:\s*[-=+@]|[\t\r])")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def guarded(cell: str) -> str:
    """An apostrophe goes before what a spreadsheet would run as a formula."""
    return "'" + cell if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def unguarded(cell: str) -> str:
    """The text that `guarded` was given."""
    return cell[1:] if cell.startswith("'") and guarded(cell[1:]) == cell else cell

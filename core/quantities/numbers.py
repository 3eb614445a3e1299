"""Numbers and flags stored as text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

_YES = ("true", "t", "yes", "y", "on")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""A number whose one mark could be a decimal mark or a thousands separator."""
_WHOLE = re.compile(r"[-+]?\d+")
MISSING = re.compile(
    r"|[-*?.–—]+|[-+]?(nan|inf|infinity)|n/?a|n\.a\.|null|none|nd|#.*[!?]|#n/a", re.I
)
"""The ways to write that there is no value."""
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_MINUS_BEHIND = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_FORTRAN = re.compile(r"(?<=[\d.])[dD](?=[-+]\d+$)")
_TYPOGRAPHY = str.maketrans("\u2212\u2013－．，＋", "---.,+")


def to_numbers(values: Sequence[Any], mark: str | None = None) -> np.ndarray:
    """A column as float64, NaN where a value is missing, infinite or no number.

    Text may have a decimal comma and grouped thousands. Unless the decimal `mark` is given, the
    column decides what "1,234" is (see `column_mark`), and a decimal comma if it cannot.
    """
    try:
        numbers = _plain_numbers(values, mark)
    except (TypeError, ValueError):
        if mark is None:
            texts = [value for value in values if isinstance(value, str)]
            commas = any("," in text and _strict(_tidy(text), ",") is not None for text in texts)
            mark = (column_mark(texts) or ",") if commas else "."
        numbers = np.array([read_number(value, mark) for value in values], dtype=float)
    numbers[np.isinf(numbers)] = np.nan
    return numbers


def has_text(values: Sequence[Any]) -> bool:
    return any(issubclass(kind, str) for kind in set(map(type, values)))


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that most of the unambiguous numbers use; None if they do not tell."""
    votes = {".": 0, ",": 0}
    for text in texts:
        if "." in text or "," in text:
            tidy = _tidy(text)
            readable = [mark for mark in votes if _strict(tidy, mark) is not None]
            if len(readable) == 1:
                votes[readable[0]] += 1
                if abs(votes["."] - votes[","]) >= 200:
                    break
    return None if votes["."] == votes[","] else max(votes, key=lambda mark: votes[mark])


def column_mark(texts: Sequence[str]) -> str | None:
    """The decimal mark of one column; None if neither its marks nor its sizes tell.

    Among 940 and 985, "1,020" is a thousand and twenty: it is then nearer to them, by ratio.
    """
    if mark := decimal_mark(texts):
        return mark
    tidy = [_tidy(text) for text in texts]
    doubtful = [text for text in tidy if EITHER_WAY.fullmatch(text)]
    whole = [abs(float(text)) for text in tidy if _WHOLE.fullmatch(text)]
    whole = [size for size in whole if size and size not in (999, 9999, 99999)]  # not dummies
    if not doubtful or not whole:
        return None
    written, other = (",", ".") if "," in doubtful[0] else (".", ",")
    small = np.median([abs(read_number(text, written)) for text in doubtful])
    grouped = max(whole) < 1000 and np.median(whole) > small * 1000**0.5
    return other if grouped else written


def read_number(value: Any, mark: str = ".") -> float:
    """One value, or NaN. Text that can be read both ways is read with the decimal `mark`."""
    if not isinstance(value, str):
        return float(value) if isinstance(value, (int, float, np.number)) else np.nan
    if (number := _strict(value, mark)) is not None:
        return number
    text = _tidy(value)
    for reading in (mark, "," if mark == "." else "."):
        if (number := _strict(text, reading)) is not None:
            return number
    return np.nan


def _plain_numbers(values: Sequence[Any], mark: str | None) -> np.ndarray:
    """The quick way, for columns that hold nothing but ordinary numbers."""
    if not has_text(values):
        return np.array(values, dtype=float)
    try:
        joined, all_text = "\0".join(values), True
    except TypeError:
        joined, all_text = "\0".join([value for value in values if isinstance(value, str)]), False
    if "_" in joined or (mark == "," and "." in joined):
        raise ValueError  # Python would read the label 1_2 as twelve
    if not all_text:
        return np.array(values, dtype=float)
    if mark == "," and joined.count("\0") == len(values) - 1:
        values = joined.replace(",", ".").split("\0")
    if "\0\0" in f"\0{joined}\0" or "*" in joined:
        values = ["nan" if value in ("", "*") else value for value in values]
    return np.fromiter(map(float, values), float, len(values))


def _tidy(text: str) -> str:
    text = _SPACED.sub("", text.strip()).translate(_TYPOGRAPHY)
    if behind := _MINUS_BEHIND.fullmatch(text):
        return "-" + (behind[1] or behind[2])
    return _FORTRAN.sub("e", text)


def _strict(text: str, mark: str) -> float | None:
    other = "," if mark == "." else "."
    if "_" in text or (other in text and not _GROUPED[mark].fullmatch(text)):
        return None
    try:
        return float(text.replace(other, "").replace(mark, "."))
    except ValueError:
        return None


def to_truths(values: Sequence[Any]) -> np.ndarray:
    """A column of flags as any format stores them: booleans, numbers or words. NULL is false."""
    words = [isinstance(value, str) and value.strip().lower() in _YES for value in values]
    return np.array(words, bool) | (np.nan_to_num(to_numbers(values)) != 0)

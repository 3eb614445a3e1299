"""How the core talks to its caller: one error, one callback, and returned messages."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class Cancelled(Exception):
    """Raised by a progress callback to stop the work."""


Progress = Callable[[float], None]
"""Takes the share done, 0 to 1, and may raise `Cancelled`. Called on the caller's thread only."""


def silent(share: float) -> None:
    """The progress callback that shows nothing and never cancels."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """The callback for a step that fills `start` to `end` of the whole."""
    return lambda share: progress(start + (end - start) * share)


def counted(number: int, noun: str) -> str:
    """Such as "1 station" and "1,200 stations"."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


@dataclass
class Messages:
    """What a result has to tell the user. Each text is kept once."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def warn_rows(self, rows: ArrayLike, noun: str, reason: str) -> None:
        """Warn, if any of `rows` is true, as in "3 stations with no height: left NULL."."""
        number = int(np.count_nonzero(rows))
        if number:
            self.warn(f"{counted(number, noun)} {reason}")

    def extend(self, other: Messages) -> None:
        other.tell(self.note, self.warn)

    def tell(self, note: Callable[[str], None], warn: Callable[[str], None]) -> None:
        """Hand on the notes, then the warnings."""
        for text in self.notes:
            note(text)
        for text in self.warnings:
            warn(text)


def listed(names: Iterable[str], most: int = 8) -> str:
    """The first few names, for a message."""
    all_names = list(names)
    more = len(all_names) - most
    return ", ".join(all_names[:most]) + (f" and {more:,} more" if more > 0 else "")

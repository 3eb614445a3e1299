"""Messages and progress bars, on standard error."""

from __future__ import annotations

import sys
import time
from datetime import timedelta

from ..core.feedback import Messages, Progress

_WIDTH = 30


class Console:
    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self._said: set[str] = set()
        self._bar_length = 0

    def say(self, text: str) -> None:
        """Print one line, in place of any bar."""
        self._write(self._erase() + " ".join(text.splitlines()) + "\n")

    def note(self, text: str) -> None:
        if not self.quiet:
            self._once(text)

    def warn(self, text: str) -> None:
        self._once(f"warning: {text}")

    def log(self, messages: Messages) -> None:
        messages.tell(self.note, self.warn)

    def bar(self, label: str) -> Progress:
        """Redrawn on a terminal; in a log file, a line for each tenth of work that takes long."""
        start = last = time.monotonic()
        tenth = 0
        terminal = sys.stderr is not None and sys.stderr.isatty()

        def progress(share: float) -> None:
            nonlocal last, tenth
            now = time.monotonic()
            if self.quiet or now - last < (0.1 if terminal else 1.0):
                return
            filled = round(share * _WIDTH)
            line = f"{label} [{'#' * filled:-<{_WIDTH}}] {share:4.0%}"
            if 0.02 < share < 1:
                line += f", {timedelta(seconds=round((now - start) * (1 / share - 1)))} left"
            if terminal:
                self._write(self._erase() + line)
                last, self._bar_length = now, len(line)
            elif int(share * 10) > tenth:
                self.say(line)
                last, tenth = now, int(share * 10)

        return progress

    def _once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.say(text)

    def _erase(self) -> str:
        length, self._bar_length = self._bar_length, 0
        return f"\r{' ' * length}\r" if length else ""

    def _write(self, text: str) -> None:
        if sys.stderr is not None:
            sys.stderr.write(text)
            sys.stderr.flush()

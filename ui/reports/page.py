"""Self-contained HTML reports. All text is escaped, and plots are embedded."""

from __future__ import annotations

import base64
import io
import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from numbers import Integral, Real
from typing import Any

from ...core.feedback import Messages

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 62em; margin: 2em auto; padding: 0 1em }
h1, h2 { color: #3b528b; font-weight: 600 }
table { border-collapse: collapse; margin: 1em 0 }
th, td { padding: .25em .8em; border-bottom: 1px solid #ddd; text-align: left }
th { border-bottom: 2px solid #888 }
.number { text-align: right; font-variant-numeric: tabular-nums }
.warning { background: #fff4d6; border-left: 4px solid #e0a100; padding: .4em .8em }
figure { margin: 1em 0 } img { max-width: 100% }
figcaption, footer { color: #555; font-size: 90% }
footer { margin-top: 3em; overflow-wrap: anywhere }
"""

# matplotlib shares fonts between figures, so two algorithms must not draw at once.
_drawing = threading.RLock()


def literal(text: object) -> str:
    """A user's text for a plot: matplotlib reads $…$ as a formula, and skips a label led by _."""
    return str(text).replace("$", r"\$").replace("_", " _", str(text).startswith("_"))


@contextmanager
def drawing(width: float, height: float) -> Iterator[Any]:
    """A matplotlib `Figure`, sized in inches, that is safe to draw on any thread."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    with _drawing:
        figure = Figure(figsize=(width, height), dpi=110, constrained_layout=True)
        FigureCanvasAgg(figure)
        yield figure


def fixed(value: float, digits: int) -> str:
    """A number with this many decimals and its thousands marked, and never "-0.00"."""
    return f"{round(float(value), digits) + 0.0:,.{digits}f}"


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _cell(value: Any, digits: int) -> str:
    if not _is_number(value):
        return f"<td>{escape('–' if value is None else str(value))}</td>"
    if isinstance(value, Integral):
        text = f"{int(value):,}"
    else:
        text = fixed(value, digits) if math.isfinite(value) else "–"
    return f'<td class="number">{text}</td>'


class Report:
    """A page built from top to bottom."""

    def __init__(self, title: str) -> None:
        self.title = title
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def warnings(self, messages: Messages) -> None:
        self._parts += [f'<p class="warning">{escape(text)}</p>' for text in messages.warnings]

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 2) -> None:
        body = list(rows)
        head = "".join(
            ('<th class="number">' if any(_is_number(row[i]) for row in body) else "<th>")
            + f"{escape(name)}</th>"
            for i, name in enumerate(header)
        )
        lines = ("<tr>" + "".join(_cell(value, digits) for value in row) + "</tr>" for row in body)
        self._parts.append(f"<table><tr>{head}</tr>\n" + "\n".join(lines) + "</table>")

    @contextmanager
    def figure(self, caption: str, width: float = 8.5, height: float = 4.0) -> Iterator[Any]:
        """Yield a `Figure` to draw on, then add it. Pass users' text through `literal`."""
        buffer = io.BytesIO()
        with drawing(width, height) as figure:
            yield figure
            figure.savefig(buffer, format="png")
        self.picture(caption, buffer.getvalue())

    def picture(self, caption: str, png: bytes) -> None:
        data = base64.b64encode(png).decode()
        self._parts.append(
            f'<figure><img alt="{escape(caption)}" src="data:image/png;base64,{data}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def html(self, footer: str = "") -> str:
        title = escape(self.title)
        return (
            f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>'
            f"<style>{_STYLE}</style></head><body><h1>{title}</h1>\n"
            + "\n".join(self._parts)
            + f"\n<footer>{escape(footer)}</footer></body></html>\n"
        )

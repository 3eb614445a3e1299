"""One run of a tool: its values, its log, and what a front end must do for it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..feedback import Messages, Progress, stage
from ..quantities.names import free_name
from ..quantities.records import Record, Records

if TYPE_CHECKING:
    from ..geodesy import Projection
    from ..grid import Grid, Raster
    from .looks import FieldLook, GridLook
    from .points import Points, Shapes, Source

Columns = Mapping[str, np.ndarray]
"""New fields. The dtype gives the type: float, integer, bool, datetime64 (UTC) or text.

NaN, NaT, None and masked values become NULL.
"""


class FrontEnd:
    """What QGIS and the command line each do in their own way. `name` is a parameter's."""

    def check_cancel(self, share: float = 0.0) -> None:
        """A progress callback for short steps: it cancels, and leaves the bar where it is."""

    def show_progress(self, share: float) -> None:
        raise NotImplementedError

    def show(self, text: str, warning: bool) -> None:
        raise NotImplementedError

    def value(self, kind: str, name: str) -> Any:
        """`kind` is Double, Int, Boolean, Enum or String."""
        raise NotImplementedError

    def given(self, name: str) -> bool:
        """Whether the parameter has a value, its default included."""
        raise NotImplementedError

    def left_out(self, name: str) -> bool:
        raise NotImplementedError

    def texts(self, name: str) -> list[str]:
        """The names in a parameter that takes several fields."""
        raise NotImplementedError

    def label(self, name: str) -> str:
        raise NotImplementedError

    def fields_beside(self, name: str) -> list[str]:
        """The other parameters that name a field of the same layer."""
        raise NotImplementedError

    def projection(self, name: str) -> Projection | None:
        """None where the CRS is not tied to the Earth."""
        raise NotImplementedError

    def epsg(self, code: int) -> Projection:
        raise NotImplementedError

    def source(self, name: str) -> Source:
        raise NotImplementedError

    def sample(self, source: Any) -> tuple[dict[str, list[Any]], list[float]]:
        """The first values of every field, None for all but numbers and text; and those Z."""
        raise NotImplementedError

    def read_points(
        self, source: Any, fields: Iterable[str | None] = (), progress: Progress | None = None
    ) -> Points:
        """The positions and the named fields. Names that are None are skipped."""
        raise NotImplementedError

    def raster(self, name: str, stations: Projection | None) -> tuple[Raster, str]:
        """The first band, to be read a window at a time, and its unit."""
        raise NotImplementedError

    def read_grid(self, name: str, band: int, bytes_per_cell: float, progress: Progress) -> Grid:
        """A whole band; refused at once if work that needs `bytes_per_cell` would not fit."""
        raise NotImplementedError

    def input_record(self, name: str, band: int) -> tuple[Record | None, str]:
        """What Isogal has recorded of a band, and the unit that its file states."""
        raise NotImplementedError

    def write_grids(
        self,
        grids: Mapping[str, Grid],
        look: GridLook,
        name: str = "OUTPUT",
        progress: Progress | None = None,
        dtype: Any = np.float32,
        records: Records | None = None,
    ) -> None:
        """Grids of one frame, as bands named by the keys, which `records` shares."""
        raise NotImplementedError

    def append_columns(
        self,
        points: Points,
        columns: Columns,
        look: FieldLook,
        name: str = "OUTPUT",
        progress: Progress | None = None,
        records: Records | None = None,
    ) -> None:
        """Every input row with all its fields, and these after them."""
        raise NotImplementedError

    def write_features(
        self,
        shapes: Shapes | None,
        columns: Columns,
        look: FieldLook | None,
        name: str = "OUTPUT",
        progress: Progress | None = None,
        records: Records | None = None,
    ) -> None:
        """A new layer; with no shapes, a table."""
        raise NotImplementedError

    def report_on(self, result: Any, *more: Any) -> None:
        """Draw the REPORT that goes with this kind of result. Call it only if that is given."""
        raise NotImplementedError


class ToolJob(FrontEnd):
    def __init__(self, key: str, writes: Records) -> None:
        self.key, self._writes = key, writes
        self.results: dict[str, Any] = {}
        self.messages = Messages()  # all that has been logged
        self.chosen: dict[str, Any] = {}  # what the run picked for parameters left blank
        self.facts: dict[str, Any] = {}  # settings for the record of every field and band written
        self.written_as: dict[str, str] = {}  # each new field's name in the output
        self.credits: list[str] = []  # lines for the outputs' metadata, owed to data providers
        self.conclusion = ""
        self._guesses: dict[str, bool] = {}  # whether each has been logged

    def progress(self, share: float) -> None:
        """The core's progress callback for the whole run."""
        self.check_cancel()
        self.tell_guesses()
        self.show_progress(share)

    def stage(self, start: float, end: float) -> Progress:
        return stage(self.progress, start, end)

    def note(self, text: str) -> None:
        if text not in self.messages.notes:
            self.messages.note(text)
            self.show(text, False)

    def warn(self, text: str) -> None:
        if text not in self.messages.warnings:
            self.messages.warn(text)
            self.show(text, True)

    def guess(self, field: str, role: str) -> None:
        """A field that was found automatically. The log gives them all in one line."""
        self._guesses.setdefault(f'"{field}" was taken as the {role}', False)

    def tell_guesses(self) -> None:
        if untold := [text for text, told in self._guesses.items() if not told]:
            self._guesses.update(dict.fromkeys(untold, True))
            self.note(f"The field {'; '.join(untold)}.")

    def conclude(self, text: str) -> None:
        """The result in a line. It ends the log, once the outputs are in place."""
        self.conclusion = text

    def log(self, messages: Messages) -> None:
        messages.tell(self.note, self.warn)

    @contextmanager
    def logging(self) -> Iterator[Messages]:
        """Messages for a core function to fill, which are logged when the block ends."""
        messages = Messages()
        yield messages
        self.log(messages)

    def number(self, name: str) -> float:
        return float(self.value("Double", name))

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def integer(self, name: str) -> int:
        return int(self.value("Int", name))

    def flag(self, name: str) -> bool:
        return bool(self.value("Boolean", name))

    def choice(self, name: str) -> int:
        return int(self.value("Enum", name))

    def text(self, name: str) -> str:
        return str(self.value("String", name)) if self.given(name) else ""

    def record(self, name: str, given: Records | None = None) -> Record | None:
        """The record of a field or band that this run writes: the one given, else as declared."""
        record = (given or {}).get(name) or self._writes.get(name)
        if record is None:
            return None
        settings = {**record.settings, **self.facts}
        settings.pop("empty", None)
        return replace(record, step=self.key, settings=settings)

    def new_fields(self, taken: Sequence[str], columns: Columns, given: Records | None) -> Records:
        """Give each column a name that is not taken, in `written_as`. Returns their records."""
        taken, records = list(taken), {}
        for wanted, values in columns.items():
            name = self.written_as[wanted] = free_name(wanted, taken)
            taken.append(name)
            if name != wanted:
                self.warn(f'A field "{wanted}" exists and is kept. The new values are in "{name}".')
            if (record := self.record(wanted, given)) is not None:
                empty = values.dtype.kind == "f" and not np.isfinite(values).any()
                records[name] = record.having(empty=True) if empty else record
        return records

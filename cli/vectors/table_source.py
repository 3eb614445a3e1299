"""A table's file as the tools' `Source`."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.feedback import InputError, Messages
from ...core.formats.tables.table import Table, TableOptions, read_table
from ...core.geodesy import Projection
from ...core.quantities.catalogue import NUMBER
from ...core.quantities.records import Record
from ...core.tools.parameters import TABLE, Parameter
from ...core.tools.points import Points, plain_cells
from ..projections import map_unit, projection_of
from .sidecars import read_records


def read_placed_table(
    path: str, options: argparse.Namespace, messages: Messages
) -> tuple[Table, Projection | None]:
    """With the options of `add_table_options`; and the CRS, if they or the file tell it."""
    if options.decimal not in ("", ".", ",") or len(options.separator) > 1:
        raise InputError("--decimal takes . or , and --separator takes one character.")
    given = projection_of(options.crs) if options.crs else None
    geographic = None if given is None else given.geographic
    layout = options.encoding, options.separator, options.decimal, options.sheet
    table = read_table(path, TableOptions(options.x_field, options.y_field, geographic, *layout))
    return _placed(table, given, messages)


def _placed(table: Table, given: Any, messages: Messages) -> tuple[Table, Projection | None]:
    messages.extend(table.messages)
    given, position = given or (projection_of(table.crs) if table.crs else None), table.position
    if position and position.geographic and not (given and given.geographic):
        tell = messages.note if given is None else messages.warn
        tell(f'"{position.x_name}" and "{position.y_name}" were taken as WGS 84 degrees.')
        return table, projection_of("EPSG:4326")
    if position and given and not given.geographic:
        table = replace(table, position=position.in_map_units(map_unit(given), messages))
    return table, given


class TableSource:
    def __init__(
        self, path: str, options: argparse.Namespace, parameter: Parameter, messages: Messages
    ) -> None:
        """The table's options are for the main input. Any other is read as its file tells."""
        if parameter.name == "INPUT":
            self.table, self.projection = read_placed_table(path, options, messages)
        else:
            table = read_table(path, TableOptions(needs_position=parameter.holds != TABLE))
            self.table, self.projection = _placed(table, None, messages)
        self.name, recorded = Path(path).name, read_records(Path(path))
        self.records = {
            column.name: Record.of(NUMBER, column.name, column.unit)
            for column in self.table.columns
            if column.unit and column.values.dtype.kind in "fi" and column.name not in recorded
        }
        self.records.update((name, recorded[name]) for name in recorded if name in self.names)

    @property
    def names(self) -> list[str]:
        return self.table.names

    def spelling(self, wanted: str) -> str | None:
        return next((name for name in self.names if name.lower() == wanted.lower()), None)

    def cells(self, name: str, count: int | None = None) -> list[Any]:
        return plain_cells(self.table[name].values[:count])

    def points(self, names: list[str]) -> Points:
        position, nowhere = self.table.position, np.full(len(self.table), np.nan)
        x, y = (position.x, position.y) if position else (nowhere, nowhere)
        columns = {name: self.cells(name) for name in names}
        return Points(self, np.arange(len(x)), x, y, nowhere, self.projection, columns)

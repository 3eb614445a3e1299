"""A job that reads and writes files for the tools of the core."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.feedback import InputError, Progress
from ..core.geodesy import Projection
from ..core.grid import Grid, Raster, load_grid
from ..core.quantities.records import Record, Records
from ..core.runtime.files import Replacement, check_writable, writing
from ..core.tools.job import Columns, ToolJob
from ..core.tools.looks import FieldLook, GridLook
from ..core.tools.parameters import Parameter
from ..core.tools.points import SAMPLE, Points, Shapes
from ..core.tools.tool import Tool
from . import options as shared
from . import rasters
from .console import Console
from .projections import projection_of
from .vectors import sidecars, tables
from .vectors.features import GEOJSON, shape_columns, write_geojson
from .vectors.table_source import TableSource


def flag_of(name: str) -> str:
    return "--" + name.lower().replace("_", "-")


class CommandJob(ToolJob):
    def __init__(
        self,
        tool: Tool,
        parameters: Sequence[Parameter],
        options: argparse.Namespace,
        console: Console,
    ) -> None:
        super().__init__(tool.key, tool.writes)
        self._tool, self._options, self._console = tool, options, console
        self._parameters = {item.name: item for item in parameters}
        self._bar = console.bar(tool.key)
        self._sources: dict[str, TableSource] = {}
        self._files = Replacement()

    def run(self) -> None:
        """The outputs take their places together, and only if all went well."""
        self._check_outputs()
        try:
            try:
                self._tool.execute(self)
            finally:
                self.tell_guesses()
            with self._files.in_place():
                self.note(self.conclusion or f"Wrote {self._options.output}.")
        except InputError as error:
            raise InputError(self._with_flags(str(error))) from None
        finally:
            self._files.discard()

    def _given(self, *kinds: str) -> list[tuple[str, Any]]:
        names = [name for name, item in self._parameters.items() if item.kind in kinds]
        return [(name, self.value("", name)) for name in names if self.given(name)]

    def _check_outputs(self) -> None:
        inputs, taken = [path for _, path in self._given("layer", "raster")], set()
        for name, path in self._given("raster_output", "vector_output"):
            is_grid = self._parameters[name].kind == "raster_output"
            shared.check_output(path, rasters.TIFF if is_grid else (".csv", *GEOJSON), inputs)
            check_writable(path)
            if path.resolve() in taken:
                raise InputError(f"Two outputs are both {path}. Give each a name of its own.")
            taken.add(path.resolve())

    def _with_flags(self, text: str) -> str:
        """The tools name a setting by its label in the dialog."""
        for name, item in self._parameters.items():
            for label in dict.fromkeys((item.label, item.label.split(" (")[0])):
                if name != "INPUT":
                    text = text.replace(f'"{label}"', f'"{label}" ({flag_of(name)})')
        return text

    def show_progress(self, share: float) -> None:
        self._bar(share)

    def show(self, text: str, warning: bool) -> None:
        (self._console.warn if warning else self._console.note)(self._with_flags(text))

    def value(self, kind: str, name: str) -> Any:
        return getattr(self._options, name.lower(), None)

    def given(self, name: str) -> bool:
        return self.value("", name) not in (None, "")

    def left_out(self, name: str) -> bool:
        return not self.given(name)

    def texts(self, name: str) -> list[str]:
        return list(self.value("", name) or ())

    def label(self, name: str) -> str:
        return self._parameters[name].label

    def fields_beside(self, name: str) -> list[str]:
        own = self._parameters[name]
        return [
            item.name
            for item in self._parameters.values()
            if item.kind == "field" and item.parent == own.parent and item is not own
        ]

    def projection(self, name: str) -> Projection | None:
        return projection_of(self.text(name))

    def epsg(self, code: int) -> Any:
        return projection_of(f"EPSG:{code}")

    def source(self, name: str) -> TableSource:
        if name not in self._sources:
            with self.logging() as messages:
                self._sources[name] = TableSource(
                    self.text(name), self._options, self._parameters[name], messages
                )
        return self._sources[name]

    def sample(self, source: Any) -> tuple[dict[str, list[Any]], list[float]]:
        place = source.table.position.x_name, source.table.position.y_name
        return {name: source.cells(name, SAMPLE) for name in source.names if name not in place}, []

    def read_points(
        self, source: Any, fields: Iterable[str | None] = (), progress: Progress | None = None
    ) -> Points:
        return source.points([name for name in fields if name is not None])

    def raster(self, name: str, stations: Projection | None) -> tuple[Raster, str]:
        with self.logging() as messages:
            return rasters.open_with_unit(self.text(name), messages, stations=stations)

    def read_grid(self, name: str, band: int, bytes_per_cell: float, progress: Progress) -> Grid:
        with self.logging() as messages:
            raster = rasters.open_raster(self.text(name), messages, band)
            return load_grid(raster, messages, bytes_per_cell, progress)

    def input_record(self, name: str, band: int) -> tuple[Record | None, str]:
        return rasters.band_record(self.text(name), band)

    def write_grids(
        self,
        grids: Mapping[str, Grid],
        look: GridLook,
        name: str = "OUTPUT",
        progress: Progress | None = None,
        dtype: Any = np.float32,
        records: Records | None = None,
    ) -> None:
        if not self.given(name):
            return
        path, frame = self.value("", name), next(iter(grids.values())).frame
        scratch, made = self._files.stage(path), self._provenance()
        with writing(path), rasters.new_tiff(scratch, frame, list(grids), made, dtype) as file:
            for number, (band, grid) in enumerate(grids.items(), 1):
                rasters.write_block(file, grid.values, band=number)
                if (record := self.record(band, records)) is not None:
                    rasters.set_band_record(file, number, record)

    def append_columns(
        self,
        points: Points,
        columns: Columns,
        look: FieldLook,
        name: str = "OUTPUT",
        progress: Progress | None = None,
        records: Records | None = None,
    ) -> None:
        source, path = points.source, self.value("", name)
        if path.suffix.lower() in GEOJSON:
            raise InputError(f"{path.name} would be a copy of the table. End the name in .csv.")
        added = self.new_fields(source.names, columns, records)
        new = {self.written_as[wanted]: values for wanted, values in columns.items()}
        cells = {**tables.kept_cells(source.table), **tables.new_cells(new)}
        self._write_csv(path, cells, source.projection, {**source.records, **added})

    def write_features(
        self,
        shapes: Shapes | None,
        columns: Columns,
        look: FieldLook | None,
        name: str = "OUTPUT",
        progress: Progress | None = None,
        records: Records | None = None,
    ) -> None:
        path, added = self.value("", name), self.new_fields([], columns, records)
        if path.suffix.lower() in GEOJSON:
            with writing(path):
                write_geojson(self._files.stage(path), shapes, columns)
        else:
            cells = tables.new_cells({**shape_columns(shapes), **columns})
            self._write_csv(path, cells, shapes.projection if shapes else None, added)

    def _write_csv(
        self, path: Path, cells: tables.Cells, projection: Projection | None, records: Records
    ) -> None:
        outputs = [other for _, other in self._given("raster_output", "vector_output")]
        rival = sidecars.namesake(path, outputs)
        scratch = self._files.stage(path, () if rival else sidecars.of(path))
        with writing(path):
            tables.write_cells(scratch, cells)
            if rival is None:
                sidecars.write(scratch, projection, records, self._provenance(), self.credits)
            else:
                self.warn(
                    f"{path.name} gets no .prj and .qmd, which tell later steps its CRS and what "
                    f"it holds: they would pass for those of {rival.name}. Give it another name."
                )

    def _provenance(self) -> str:
        chosen = {name.lower(): value for name, value in self.chosen.items()}
        return shared.provenance(argparse.Namespace(**{**vars(self._options), **chosen}))

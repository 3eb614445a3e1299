"""A grid as a finished map."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsLayoutExporter,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QImage

from ...core.feedback import InputError
from ...core.grid import Frame
from ...core.quantities.missing_crs import assumed_projection
from ...core.runtime.files import INCOMPLETE, writing
from ...core.tools import parameters as p
from ...ui import compat
from ...ui.layout.note import settings_note
from ...ui.layout.sheet import PAGES, MapSheet, build_layout
from ...ui.raster_values import overview, shown_band
from ...ui.styles import PlainStyle, RasterStyle
from ...ui.styles.shading import new_shading, shaded_grid, shading_of
from ..framework.base import Algorithm
from ..framework.gdal_errors import quiet_gdal
from ..framework.inputs import FileInput
from ..framework.job import Job
from ..framework.stored_records import band_record
from ..layers.projections import crs_of


class MakeMap(Algorithm):
    key = "makemap"
    title = "Make a map (PDF or PNG)"
    keywords = "print, layout, publish, figure, pdf, png, colour bar, scale bar, north arrow"
    about = """
        Lays a grid out as a finished map, with a title, colour bar, scale bar, north arrow,
        coordinate grid, stations and a note of the settings that made it.

        The layers keep their styles: use "Style a grid" first for other colours or for contours.
        The layout stays in the project, under Project > Layouts, where it can be changed.
    """

    def define(self) -> Iterator[Any]:
        yield p.raster("INPUT", "Grid", "The map covers it, and its colours make the colour bar.")
        yield p.layer("STATIONS", "Stations", "Drawn as small dots.", optional=True)
        yield p.layers(
            "LAYERS",
            "Further layers",
            "Such as lineaments, depths or contours. The first lies on top.",
        )
        yield p.text("TITLE", "Title", "Blank: the grid's name.")
        yield p.advanced(p.text("NOTE", "Note", "Printed above the settings."))
        yield p.advanced(p.choice("PAGE", "Page", "In landscape.", list(PAGES)))
        yield p.advanced(p.integer("DPI", "Resolution (dpi)", "Of the picture.", 200, 50, 600))
        files = "PDF files (*.pdf);;PNG files (*.png)"
        yield p.file_output("Map", "PDF or PNG.", files)
        yield p.text_result("LAYOUT", "Name of the print layout")

    def flags(self) -> Any:
        return super().flags() | compat.NO_THREADING  # a layout is made of the layers themselves

    def execute(self, job: Job) -> None:
        path = job.value("FileOutput", "OUTPUT")
        if Path(path).suffix.lower() not in (".pdf", ".png"):
            raise InputError(f"A map cannot be saved as {Path(path).name}. End it in .pdf or .png.")
        project = job.context.project() or QgsProject()
        added: list[Any] = []  # copies that only the layout draws
        grid = _grid(job, project, added)
        record, unit = band_record(grid.source(), shown_band(grid))
        drawn = [_styled(found.layer, project, added) for found in job.inputs("LAYERS")]
        for found in job.inputs("STATIONS"):
            drawn.append(_copy(found.layer, added))
            drawn[-1].setName("Stations")
            PlainStyle("#111111", 0.8 if found.featureCount() < 3000 else 0.25).apply(drawn[-1])
        if (shading := shading_of(project, grid.id())) is None:
            shading = new_shading(grid)
            added += [] if shading is None else [shading]
        meaning = record.meaning[:1].upper() + record.meaning[1:] if record else ""
        sheet = MapSheet(
            job.text("TITLE") or grid.name(),
            f"{meaning} ({unit})" if meaning and unit else meaning or unit,
            "\n\n".join(filter(None, [job.text("NOTE"), settings_note(grid, record)])),
            grid,
            shading,
            drawn,
            list(PAGES.values())[job.choice("PAGE")],
        )
        project.addMapLayers(added, False)
        try:
            job.progress(0.2)
            layout = build_layout(project, sheet)
            with writing(path):
                _export(layout, job.pending.scratch(path), job.integer("DPI"))
            job.progress(1.0)
        except BaseException:
            project.removeMapLayers([layer.id() for layer in added])
            raise
        job.results.update(OUTPUT=path, LAYOUT=layout.name())
        job.conclude(f'The map is {path}. Its layout is "{layout.name()}".')
        project.layoutManager().addLayout(layout)


def _grid(job: Job, project: Any, added: list[Any]) -> Any:
    """The input with its own colours, or with a field's where it has none."""
    found = next(iter(job.inputs("INPUT")), None)
    if found is None:
        raise InputError('"Grid" could not be opened. Choose a raster layer.')
    layer = _imported(job, found) if isinstance(found, FileInput) else found.layer
    if shaded_grid(layer) and project.mapLayer(shaded_grid(layer)) is not None:
        layer = project.mapLayer(shaded_grid(layer))
    grid = _styled(layer, project, added)
    if grid.renderer().type() != "singlebandpseudocolor":
        grid = _copy(layer, added) if grid is layer else grid
        record, unit = band_record(grid.source(), shown_band(grid))
        style = RasterStyle(unit, band=shown_band(grid)).suited_to(record)
        style.fitted(overview(grid, 1000)).apply(grid)
    if not grid.crs().isValid():
        grid = _copy(layer, added) if grid is layer else grid
        grid.setCrs(_assumed_crs(job, grid))
    return grid


def _imported(job: Job, found: FileInput) -> Any:
    """A layer for a file that QGIS cannot draw, such as Geosoft's."""
    importer = QgsApplication.processingRegistry().algorithmById("isogal:importgrid")
    parameters = {"INPUT": found.place.path, "OUTPUT": "TEMPORARY_OUTPUT"}
    results, done = importer.run(parameters, job.context, job.feedback)
    job.check_cancel()
    if not done:
        raise InputError(f'"{found.name}" could not be imported: see the log above.')
    return QgsRasterLayer(results["OUTPUT"], found.name)


def _assumed_crs(job: Job, grid: Any) -> Any:
    """Without one, a grid in degrees would get a scale bar in metres."""
    box, size = grid.extent(), (grid.rasterUnitsPerPixelX(), grid.rasterUnitsPerPixelY())
    transform = box.xMinimum(), size[0], 0.0, box.yMaximum(), 0.0, -size[1]
    degrees = Frame((grid.height(), grid.width()), transform).could_only_be_degrees()
    with job.logging() as messages:
        return crs_of(assumed_projection(grid.name(), messages, degrees))


def _styled(layer: Any, project: Any, added: list[Any]) -> Any:
    """Processing opens a file without its style, and closes it after the run."""
    if project.mapLayer(layer.id()) is not None:
        return layer
    copy = _copy(layer, added)
    if copy.providerType() != "memory" and isinstance(copy, (QgsRasterLayer, QgsVectorLayer)):
        copy.loadDefaultStyle()
        copy.loadDefaultMetadata()
    return copy


def _copy(layer: Any, added: list[Any]) -> Any:
    added.append(layer.clone())
    return added[-1]


def _export(layout: Any, path: Path, dpi: int) -> None:
    exporter = QgsLayoutExporter(layout)
    is_pdf = path.suffix.lower() == ".pdf"
    settings = exporter.PdfExportSettings() if is_pdf else exporter.ImageExportSettings()
    settings.dpi, settings.exportMetadata = dpi, False
    export = exporter.exportToPdf if is_pdf else exporter.exportToImage
    with quiet_gdal():  # which complains that it cannot georeference a PNG
        failed = export(str(path), settings) != QgsLayoutExporter.ExportResult.Success
    if failed or (
        b"%%EOF" not in path.read_bytes()[-64:] if is_pdf else QImage(str(path)).isNull()
    ):
        raise OSError(INCOMPLETE)


ALGORITHMS = (MakeMap,)

"""Runs the land and the AUV chain on simulated surveys. Usage: demo.py [FOLDER]

Leaves a styled QGIS project, a PNG map of the volcano survey, and the AUV survey's report.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from demo_layout import export_png, two_maps
from qgis.core import (
    QgsBilinearRasterResampler,
    QgsHillshadeRenderer,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QPainter

import checkout


class Warnings(QgsProcessingFeedback):
    def pushWarning(self, text: str) -> None:
        print(f"  {text}")


def run(key: str, parameters: dict[str, Any]) -> dict[str, Any]:
    import processing

    print(f"Running isogal:{key}", flush=True)
    values = {name: str(v) if isinstance(v, Path) else v for name, v in parameters.items()}
    return dict(processing.run(f"isogal:{key}", values, feedback=Warnings()))


def add(group: Any, path: Any, title: str, visible: bool = True) -> Any:
    """Add a file under the group's other layers. It brings its own style."""
    layer = (QgsRasterLayer if str(path).endswith(".tif") else QgsVectorLayer)(str(path), title)
    layer.loadDefaultMetadata()
    if isinstance(layer, QgsRasterLayer):
        layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    QgsProject.instance().addMapLayer(layer, False)
    node = group.addLayer(layer)
    node.setItemVisibilityChecked(visible)
    node.setExpanded(visible)
    return layer


def land(folder: Path) -> Any:
    from isogal.ui.styles import PlainStyle

    data = run("exampledata", {"LOAD": False, "OUTPUT": folder})
    outputs = {
        "stations:Stations": folder / "volcano_stations_reduced.gpkg",
        "grid:Bouguer": folder / "volcano_bouguer.tif",
        "edges:Edges": folder / "volcano_mgthg.tif",
    }
    dems = {name: data[name] for name in ("DEM", "REGIONAL_DEM")}
    run("bouguermap", {"INPUT": data["STATIONS"], **dems, "UPWARD": 200, **outputs})

    group = QgsProject.instance().layerTreeRoot().addGroup("Volcano survey (simulated)")
    bodies = add(group, data["BODIES"], "True outlines of the bodies")
    PlainStyle("#19b5c8", 1.6).apply(bodies)
    stations = add(group, data["STATIONS"], "Stations")
    PlainStyle("#222222", 0.4).apply(stations)
    add(group, outputs["stations:Stations"], "Stations, by Bouguer anomaly", visible=False)
    edges = add(group, outputs["edges:Edges"], "MGTHG")
    relief = add(group, data["DEM"], "Relief")
    relief.setRenderer(QgsHillshadeRenderer(relief.dataProvider(), 1, 315, 45))
    relief.brightnessFilter().setBrightness(40)
    relief.setBlendMode(QPainter.CompositionMode.CompositionMode_Multiply)
    bouguer = add(group, outputs["grid:Bouguer"], "Bouguer anomaly")
    add(group, data["REGIONAL_DEM"], "Regional DEM", visible=False)

    project = QgsProject.instance()
    project.setCrs(bouguer.crs())
    view = QgsReferencedRectangle(bouguer.extent(), bouguer.crs())
    project.viewSettings().setDefaultViewExtent(view)
    return two_maps(
        "Buried bodies around a volcano",
        f"Simulated survey of {stations.featureCount():,} gravity stations, reduced with Isogal at "
        "2670 kg/m³ with terrain to 166.7 km",
        stations.extent(),
        [
            ("Complete Bouguer anomaly", [stations, relief, bouguer], [bouguer, stations]),
            ("Edges: MGTHG, continued 200 m upward", [bodies, edges], [edges, bodies]),
        ],
    )


def auv(folder: Path) -> Path:
    data = run("exampledata", {"EXAMPLE": 3, "LOAD": False, "OUTPUT": folder})
    outputs = {
        "track:Track": folder / "auv_track_corrected.gpkg",
        "validation:Statistics": folder / "auv_validation.gpkg",
        "validation:Report": folder / "auv_report.html",
    }
    inputs = {"INPUT": data["TRACK"], "SURFACE": data["SHIP"], "BATHYMETRY": data["BATHYMETRY"]}
    run("auvchain", {**inputs, **outputs})
    group = QgsProject.instance().layerTreeRoot().addGroup("AUV survey (simulated)")
    add(group, outputs["track:Track"], "AUV anomaly, corrected")
    add(group, data["SHIP"], "Ship anomaly")
    add(group, data["BATHYMETRY"], "Bathymetry")
    add(group, outputs["validation:Statistics"], "Validation")
    group.setExpanded(False)
    return outputs["validation:Report"]


def main(folder: Path) -> None:
    checkout.start_qgis()
    picture, saved = folder / "volcano.png", folder / "isogal-demo.qgz"
    export_png(land(folder), picture)
    report = auv(folder)
    if not QgsProject.instance().write(str(saved)):
        sys.exit(f"{saved} cannot be written: {QgsProject.instance().error()}")
    QgsProject.instance().clear()
    print(f"\nQGIS project: {saved}\nMap:          {picture}\nAUV report:   {report}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "demo").resolve())

"""Runs the land and the AUV chain on simulated surveys. Usage: demo.py [FOLDER]

Leaves a styled QGIS project, a map of the volcano survey, and the AUV survey's report.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsVectorLayer,
)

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
    from isogal.ui.styles.shading import update_shading

    layer = (QgsRasterLayer if str(path).endswith(".tif") else QgsVectorLayer)(str(path), title)
    layer.loadDefaultMetadata()
    QgsProject.instance().addMapLayer(layer, False)
    node = group.addLayer(layer)
    node.setItemVisibilityChecked(visible)
    node.setExpanded(visible)
    if isinstance(layer, QgsRasterLayer):
        update_shading(QgsProject.instance(), layer)
    return layer


def land(folder: Path) -> Path:
    data = run("exampledata", {"LOAD": False, "OUTPUT": folder})
    outputs = {
        "stations:Stations": folder / "volcano_stations_reduced.gpkg",
        "grid:Bouguer": folder / "volcano_bouguer.tif",
        "edges:Edges": folder / "volcano_mgthg.tif",
    }
    dems = {name: data[name] for name in ("DEM", "REGIONAL_DEM")}
    run("bouguermap", {"INPUT": data["STATIONS"], **dems, "UPWARD": 200, **outputs})
    contours = {"CONTOURS": folder / "volcano_contours.gpkg", "INTERVAL": 2}
    run("stylegrid", {"INPUT": outputs["grid:Bouguer"], **contours})

    group = QgsProject.instance().layerTreeRoot().addGroup("Volcano survey (simulated)")
    bodies = add(group, data["BODIES"], "True outlines")
    lines = add(group, contours["CONTOURS"], "Contours (mGal)")
    stations = add(group, outputs["stations:Stations"], "Stations", visible=False)
    add(group, outputs["edges:Edges"], "MGTHG", visible=False)
    bouguer = add(group, outputs["grid:Bouguer"], "Bouguer anomaly")
    add(group, data["DEM"], "DEM", visible=False)
    add(group, data["REGIONAL_DEM"], "Regional DEM", visible=False)

    project = QgsProject.instance()
    project.setCrs(bouguer.crs())
    view = QgsReferencedRectangle(bouguer.extent(), bouguer.crs())
    project.viewSettings().setDefaultViewExtent(view)
    sheet = {
        "TITLE": "Buried bodies around a volcano",
        "NOTE": f"Simulated survey of {stations.featureCount():,} gravity stations.",
        "OUTPUT": folder / "volcano.png",
        "DPI": 130,
    }
    run("makemap", {"INPUT": bouguer, "STATIONS": stations, "LAYERS": [bodies, lines], **sheet})
    return sheet["OUTPUT"]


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
    picture, saved = land(folder), folder / "isogal-demo.qgz"
    report = auv(folder)
    if not QgsProject.instance().write(str(saved)):
        sys.exit(f"{saved} cannot be written: {QgsProject.instance().error()}")
    QgsProject.instance().clear()
    print(f"\nQGIS project: {saved}\nMap:          {picture}\nAUV report:   {report}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "demo").resolve())

"""Small simulated inputs that between them suit every algorithm."""

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsVectorFileWriter
from qgis.PyQt.QtCore import QDateTime

import format_files as files
from auv_support import take
from isogal.core.examples.auv import AuvSimulation, auv_survey
from isogal.core.reductions.normal import normal_gravity
from isogal.core.reductions.tide import tide_correction
from isogal.ui import compat
from simulated_sea import generated_model, write_gfc
from support import point_layer, write_raster

UTM = "EPSG:32631"


def save(layer, path, table=None):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG", "UTF-8"
    options.layerName = table or path.stem
    context = QgsCoordinateTransformContext()
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context, options)[0]
    return path


def layer_of(table, crs="EPSG:4326"):
    """Points from `lon` and `lat`, with fields of every awkward kind to be carried along."""
    table = dict(table)
    x, y = table.pop("lon"), table.pop("lat")
    rows = np.arange(len(x))
    table["logged_by_operator"] = [f"Łukasz 重力 {row}" if row % 5 else None for row in rows]
    table["logged_by_office"] = rows + 2**40
    table["checked"] = rows % 3 == 0
    table["entered"] = np.datetime64("2024-03-31T01:59:58.250") + rows * np.timedelta64(1, "s")
    times = {name: table.pop(name) for name in list(table) if name in ("time", "entered")}
    layer = point_layer(x, y, crs, **table)
    layer.dataProvider().addAttributes([compat.new_field(name, "datetime") for name in times])
    layer.updateFields()
    changes = {feature.id(): {} for feature in layer.getFeatures()}
    for name, moments in times.items():
        for cells, stamp in zip(changes.values(), moments.astype("M8[ms]").astype(int).tolist()):
            cells[layer.fields().indexOf(name)] = QDateTime.fromMSecsSinceEpoch(stamp, compat.UTC)
    assert layer.dataProvider().changeAttributeValues(changes)
    return layer


def _ground(x, y):
    return 300 + 200 * np.exp(-((x - 900) ** 2 + (y - 700) ** 2) / 3e5) + 25 * np.sin(x / 170)


def _land(folder, random):
    x, y = np.meshgrid(np.arange(25, 2000, 50.0), np.arange(1575, 0, -50.0))
    frame = (5e5, 50, 0, 5e6 + 1600, 0, -50)
    write_raster(folder / "dem.tif", _ground(x, y).astype(np.float32), frame)
    block = np.arctan((500 - np.hypot(x - 1000, y - 800)) / 150)
    write_raster(folder / "grid.tif", (20 * block).astype(np.float32), frame)
    ring = np.exp(-(((np.hypot(x - 1000, y - 800) - 450) / 80) ** 2))
    write_raster(folder / "edges.tif", ring.astype(np.float32), frame)
    x, y = random.uniform((500, 500), (1500, 1100), (40, 2)).T
    height = _ground(x, y)
    gravity = normal_gravity(45.16) - 0.1967 * height + random.normal(0, 0.05, 40)
    stations = {"lon": 5e5 + x, "lat": 5e6 + y, "height": height, "gravity": gravity}
    prisms = {"lon": [5e5, 502e3], "lat": [5e6, 5001e3], "width": [900.0, 500], "top": [100.0, 200]}
    prisms.update(length=[1500.0, 800], bottom=[900.0, 700], density=[300.0, -200])
    return {"stations": layer_of(stations, UTM), "prisms": layer_of(prisms, UTM)}


def _sea(folder, random):
    survey = auv_survey(AuvSimulation(length=1200.0))
    write_gfc(folder / "model.gfc", generated_model(8))
    rows = slice(None, None, 16)
    lines = take({k: survey.track[k] for k in ("lon", "lat", "profile", "time", "depth")}, rows)
    truth, temperature = take(survey.truth, rows), survey.track["temperature"][rows]
    error = 66.934 * (temperature - 23.8) + random.normal(0, 0.1, len(temperature))
    lines.update(temperature=temperature, gravity=truth["gravity"], dc_ref=truth["free_air"])
    return {
        "dive": layer_of(take(survey.track, survey.track["profile"] == 1)),
        "lines": layer_of({**lines, "free_air": truth["free_air"] + error}),
        "ship": layer_of(take(survey.ship, slice(None, None, 5))),
    }


def _field_files(folder):
    times = np.datetime64("2023-05-04T06:00:00") + np.arange(7) * np.timedelta64(50, "m")
    stops = np.array([0, 1, 2, 0, 3, 1, 0])
    names, lon, lat = np.array(list("ABCD"))[stops], 28.3 + stops / 100, np.full(7, -25.6)
    reading, tide = 3000 + 2.5 * stops + np.arange(7) / 100, tide_correction(times, lon, lat)
    dump = files.cg6(zip(names, times, reading, tide, 0 * lon, lon, lat, 1200.0 + stops))
    files.save(folder, dump, "meter.dat")
    records = [(minute + 0.25, 5 + minute / 100, 40.0, minute - 3.5) for minute in range(9)]
    files.save(folder, files.mgd77(records), "cruise.mgd77")
    files.save(folder, files.gravsoft(np.arange(30.0).reshape(5, 6)), "nodes.gri")
    rows = [f"00{n};5,{n};40,{n};98010{n},25;2024-03-18 08:0{n}:30;Łódź" for n in range(1, 6)]
    head = "station;lon;lat;observed_gravity;time;remarks_of_the_day"
    files.save(folder, "\n".join([head, *rows]) + "\n", "table.csv")
    readings = {"station": names, "time": times, "reading": reading, "lon": lon, "lat": lat}
    return {"readings": layer_of({**readings, "tide": tide, "tide_on": stops >= 0})}


def write_inputs(folder):
    random = np.random.default_rng(3)
    for name, layer in {
        **_land(folder, random),
        **_sea(folder, random),
        **_field_files(folder),
    }.items():
        save(layer, folder / f"{name}.gpkg")

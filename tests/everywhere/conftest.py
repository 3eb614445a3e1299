"""One small, valid set of inputs for every algorithm. A value with a suffix is an input file."""

from functools import cache

import pytest
from qgis.core import QgsProject

from everywhere_inputs import write_inputs
from everywhere_support import Case, fingerprints

GRID = {"INPUT": "grid.tif"}
TERRAIN = {"DEM": "dem.tif", "RADIUS": 400.0}
STATIONS = {"INPUT": "stations.gpkg", **TERRAIN}
LINES = {"INPUT": "lines.gpkg"}
FILTERS = "thg tilt thgta tdx hta ithg tathg thgmth gf mgthg analyticsignal"

CASES = {
    "terraincorrection": STATIONS,
    "terraincorrectiongrid": {**TERRAIN, "CELL_SIZE": 250.0},
    "bougueranomaly": STATIONS,
    "estimatedensity": STATIONS,
    "demextent": {"INPUT": "stations.gpkg"},
    "reducereadings": {"INPUT": "readings.gpkg", "BASE_GRAVITY": 978600.0},
    **dict.fromkeys(FILTERS.split(), GRID),
    "compareedges": {**GRID, "FILTERS": [0, 1]},
    "edgelines": {"INPUT": "edges.tif"},
    "tiltdepth": GRID,
    "gridpoints": {"INPUT": "stations.gpkg", "VALUE_FIELD": "height", "CELL_SIZE": 50.0},
    "derivative": GRID,
    "reducetopole": {**GRID, "INCLINATION": 60.0},
    "continuegrid": {**GRID, "HEIGHT": 100.0},
    "prismmodel": {"INPUT": "prisms.gpkg", "CELL_SIZE": 250.0},
    "auvgravity": {"INPUT": "dive.gpkg"},
    "underwateranomaly": LINES,
    "downwardcontinuation": {**LINES, "SURFACE": "ship.gpkg"},
    "temperaturecorrection": LINES,
    "globalmodel": {**LINES, "MODEL": "model.gfc"},
    "terraineffect": STATIONS,
    "validatesurvey": LINES,
    "levellines": LINES,
    "importtable": {"INPUT": "table.csv"},
    "importgrid": {"INPUT": "nodes.gri"},
    "importmeter": {"INPUT": "meter.dat"},
    "importtrack": {"INPUT": "cruise.mgd77"},
    "exampledata": {"EXAMPLE": 1},
    "bouguermap": {**STATIONS, "CELL_SIZE": 50.0},
    "magneticlineaments": GRID,
    "auvchain": {"INPUT": "dive.gpkg", "SURFACE": "ship.gpkg", "GRADIENT": 66.934},
}


def pytest_generate_tests(metafunc):
    """`case` is every algorithm; `vector_case` those that read a vector layer."""
    vector_input = [key for key, given in CASES.items() if ".gpkg" in str(given)]
    for name, keys in (("case", list(CASES)), ("vector_case", vector_input)):
        if name in metafunc.fixturenames:
            metafunc.parametrize(name, keys, indirect=True)


@pytest.fixture(scope="session")
def inputs(provider, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs") / "Měření 重力 (2024)"
    folder.mkdir()
    write_inputs(folder)
    return folder


@pytest.fixture(scope="session")
def cases(inputs, tmp_path_factory):
    """Gives the `Case` of an algorithm; `cases.keys` lists them."""

    @cache
    def of(key):
        values = CASES[key].items()
        given = {k: str(inputs / v) if isinstance(v, str) and "." in v else v for k, v in values}
        return Case(key, given, tmp_path_factory.mktemp(key))

    of.keys = list(CASES)
    return of


@pytest.fixture
def case(request, cases, inputs):
    """Whatever a test does with it, the input files must stay as they were."""
    before = fingerprints(inputs)
    yield cases(request.param)
    assert fingerprints(inputs) == before


@pytest.fixture
def vector_case(request, cases):
    return cases(request.param)


@pytest.fixture
def project(provider, monkeypatch):
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    QgsProject.instance().clear()
    yield QgsProject.instance()
    QgsProject.instance().clear()

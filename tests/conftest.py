import gc
import os
import sys
from importlib.util import find_spec
from unittest.mock import MagicMock

import pytest
from hypothesis import settings

import checkout

checkout.import_isogal()
NO_QGIS = find_spec("qgis") is None  # as under `make test-libraries`
# The default for a blank MIRROR: a test that forgets it stops with an error, and contacts nothing.
os.environ["ISOGAL_MIRROR"] = str(checkout.ROOT / "no-such-folder")
settings.register_profile("isogal", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("isogal")

if NO_QGIS:  # most test files have both kinds of test, and import these for one kind
    ABSENT = """osgeo pyproj pyproj.exceptions rasterio rasterio.errors rasterio.windows
        qgis qgis.core qgis.gui qgis.PyQt qgis.PyQt.QtCore qgis.PyQt.QtGui qgis.PyQt.QtNetwork
        qgis.PyQt.QtWidgets qgis.PyQt.QtXml"""

    class Absent(MagicMock):
        def __call__(self, *arguments, **options):
            if "PYTEST_CURRENT_TEST" in os.environ:
                pytest.skip("needs QGIS, GDAL or PROJ")
            return super().__call__(*arguments, **options)

    for module in ABSENT.split():
        stand_ins = {"Qgis.QGIS_VERSION_INT": 0, "QgsProcessingAlgorithm": object}
        sys.modules[module] = Absent(**stand_ins)
    ONLY_QGIS = "cli desktop everywhere examples framework maps models packaging ui"
    collect_ignore = ONLY_QGIS.split()

    @pytest.fixture(scope="session")
    def qgis_app():
        pytest.skip("needs QGIS")


@pytest.fixture(scope="session")
def shared():
    """Gives the path of a file of outside test data, which is kept beside the checkout."""

    def path(name):
        found = checkout.outside_data() / name
        if not found.exists():
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"../shared/data lacks {name}")
        return found

    return path


@pytest.fixture(scope="session")
def provider(qgis_app):
    from qgis.core import QgsMapLayer, QgsProcessingContext
    from qgis.PyQt import sip

    checkout.start_qgis()
    yield qgis_app.processingRegistry().providerById("isogal")
    # QGIS leaks the frames of a run that fails. Their layers would crash if closed after GDAL.
    gc.collect()
    kinds = (QgsProcessingContext, QgsMapLayer)
    for item in [item for item in gc.get_objects() if issubclass(type(item), kinds)]:
        if not sip.isdeleted(item) and sip.ispyowned(item):
            sip.delete(item)


@pytest.fixture
def run(provider):
    """`run("tilt", INPUT=...)` goes through `processing.run`; see `support.Outcome`."""
    from support import run_algorithm

    return run_algorithm


@pytest.fixture(params=["numba", "numpy"])
def driver(request, monkeypatch):
    """Runs a test once with each driver."""
    if request.param == "numba":
        pytest.importorskip("numba")
    monkeypatch.setenv("ISOGAL_NUMBA", "always" if request.param == "numba" else "off")
    return request.param

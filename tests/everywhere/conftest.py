"""Runs a test on every algorithm, with the small inputs of `helpers/cases`."""

from functools import cache

import pytest
from qgis.core import QgsProject

from cases import CASES, write_inputs
from everywhere_support import Case, fingerprints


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

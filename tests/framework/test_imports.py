"""Imports run one way, and loading the plugin stays light."""

import ast
import configparser
import subprocess
import sys

import pytest

import checkout
import isogal

QGIS = {"qgis", "osgeo", "processing"}
SCIENCE = {"numpy", "scipy", "numba"}
ALLOWED = {
    "core": ({"core"}, SCIENCE),
    "ui": ({"ui", "core"}, QGIS | {"numpy", "scipy", "matplotlib"}),
    "algorithms": ({"algorithms", "ui", "core"}, QGIS | {"numpy"}),
    "cli": ({"cli", "core"}, {"numpy", "rasterio", "pyproj", "distributed"}),
}


def imports(path):
    """Each import's dotted name; those inside the package start with a dot."""
    package = path.relative_to(checkout.ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = ["", *package[: len(package) + 1 - node.level]] if node.level else []
            for alias in node.names:
                yield ".".join([*start, *filter(None, [node.module]), alias.name])


@pytest.mark.parametrize("layer", ALLOWED)
def test_imports_run_one_way(layer):
    own, outside = ALLOWED[layer]
    for path in (checkout.ROOT / layer).rglob("*.py"):
        for name in imports(path):
            assert "pyplot" not in name, path
            if name.startswith("."):
                assert name.split(".")[1] in own | {"__version__"}, (path, name)
            else:
                assert name.split(".")[0] in outside | sys.stdlib_module_names, (path, name)


def test_loading_the_plugin_imports_nothing_heavy():
    script = (
        "import os, sys, checkout; checkout.start_qgis()\n"
        "heavy = {'numba', 'rasterio', 'pyproj', 'distributed'}\n"
        "print(sorted(heavy & set(sys.modules)), flush=True)\n"
        "os._exit(0)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=checkout.ROOT / "scripts",
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.splitlines()[-1] == "[]"


def test_one_version():
    metadata = configparser.ConfigParser()
    metadata.read(checkout.ROOT / "metadata.txt", encoding="utf-8")
    assert metadata["general"]["version"] == isogal.__version__

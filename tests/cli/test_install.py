"""The wheel and a git URL, installed where there is no QGIS and used away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

import checkout
from support import read_raster, write_raster
from terrain_cases import hills

CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

pytestmark = pytest.mark.slow


def call(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=CLEAN, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_wheel_and_git_url(tmp_path):
    pytest.importorskip("ensurepip")
    source, bin = tmp_path / "any-name", tmp_path / "venv" / "bin"
    unwanted = shutil.ignore_patterns(".*", "build", "dist", "demo", "*.egg-info", "__pycache__")
    shutil.copytree(checkout.ROOT, source, ignore=unwanted)
    call(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    call(bin / "pip", "wheel", "--no-deps", "-w", tmp_path, source, cwd=tmp_path)
    (wheel,) = tmp_path.glob("isogal-*.whl")
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if name.count("/") > 1}
    for folder in ("core", "cli"):
        files = (checkout.ROOT / folder).rglob("*.py")
        assert {f"isogal/{file.relative_to(checkout.ROOT)}" for file in files} <= packed

    git = "git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"
    for step in (("init", "-q"), ("add", "."), ("commit", "-qm", "Snapshot")):
        call(*git, *step, cwd=source)
    write_raster(tmp_path / "dem.tif", hills(40), (496000, 50, 0, 4804000, 0, -50))
    every_module = (
        "import importlib.util, pkgutil, isogal.core as core\n"
        "assert importlib.util.find_spec('qgis') is None\n"
        "for found in pkgutil.walk_packages(core.__path__, 'isogal.core.'):\n"
        "    importlib.import_module(found.name)"
    )
    for number, origin in enumerate((wheel, f"git+{source.as_uri()}")):
        call(bin / "pip", "install", "--no-compile", origin, cwd=tmp_path)
        call(bin / "python", "-c", every_module, cwd=tmp_path)
        output = tmp_path / f"{number}.tif"
        call(
            bin / "isogal", "terrain-grid", "dem.tif", "--radius", "500", "-o", output, cwd=tmp_path
        )
        assert read_raster(output).min() > 0
        call(bin / "pip", "uninstall", "-y", "isogal", cwd=tmp_path)

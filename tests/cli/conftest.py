import os
import subprocess
import sys

import pytest

import checkout


@pytest.fixture(scope="session")
def outside(tmp_path_factory):
    """An environment in which `isogal` can be imported, and QGIS and osgeo cannot."""
    folder = tmp_path_factory.mktemp("site")
    (folder / "isogal").symlink_to(checkout.ROOT)
    for name in ("qgis", "osgeo", "PyQt5", "PyQt6"):
        (folder / f"{name}.py").write_text("raise ImportError('not installed')")
    return {**os.environ, "PYTHONPATH": str(folder), "ISOGAL_NUMBA": "off"}


@pytest.fixture
def start(outside, tmp_path):
    """Starts the command in a process of its own, in the test's folder."""
    started = []

    def begin(*arguments, module="isogal.cli"):
        command = [sys.executable, "-m", module, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        started.append(subprocess.Popen(command, cwd=tmp_path, env=outside, **pipes))
        return started[-1]

    yield begin
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def isogal(start):
    """Runs the command and returns what it printed. A failure must be one line long."""

    def run(*arguments, status=0):
        process = start(*arguments)
        out, error = process.communicate(timeout=300)
        assert process.returncode == status, error
        if status:
            assert error.splitlines()[-1].startswith("isogal: error: ")
            assert "Traceback" not in error
        return out + error

    return run

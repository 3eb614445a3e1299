"""The core's shared modules: geodesy, threads, whole files, and the choice of driver."""

import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

import checkout
from isogal.core.feedback import Cancelled, InputError, Messages
from isogal.core.geodesy import displaced, local_offsets
from isogal.core.runtime import accel, crashguard
from isogal.core.runtime.files import cache_folder, whole_file
from isogal.core.runtime.machine import in_threads, require_memory


@given(st.floats(-180, 180), st.floats(-85, 85), st.floats(0, 360), st.floats(1, 2e5))
def test_offsets_are_geodesics(lon, lat, azimuth, distance):
    there = Geod(ellps="GRS80").fwd(lon, lat, azimuth, distance)[:2]
    east, north = local_offsets(*there, lon, lat)
    expected = distance * np.sin(np.radians(azimuth)), distance * np.cos(np.radians(azimuth))
    np.testing.assert_allclose([east, north], expected, atol=0.1)
    back = local_offsets(*displaced(lon, lat, east, north), lon, lat)
    np.testing.assert_allclose(back, [east, north], atol=0.01)


def test_threads_keep_order_and_cancel_without_waiting():
    assert in_threads(lambda n: n * n, range(50)) == [n * n for n in range(50)]
    release = threading.Event()

    def cancel(share):
        raise Cancelled

    with pytest.raises(Cancelled):
        in_threads(lambda n: release.wait(), range(50), cancel)
    release.set()


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")
    with pytest.raises(Cancelled), whole_file(path) as scratch:
        scratch.write_text("half")
        raise Cancelled
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_too_much_memory_is_refused():
    with pytest.raises(InputError, match="Clip it"):
        require_memory(1e15, "The grid", "Clip it.")


@pytest.fixture
def automatic(monkeypatch):
    monkeypatch.setenv("ISOGAL_NUMBA", "auto")
    monkeypatch.setattr(accel, "numba_installed", lambda: True)


def test_a_small_job_never_waits_for_numba(automatic, monkeypatch, tmp_path):
    monkeypatch.setattr(accel, "_kernel_folder", lambda: tmp_path)
    calls = []

    def warm_up():
        calls.append(1)

    assert not accel.use_numba(warm_up, 1.5, Messages())
    assert not calls
    assert accel.use_numba(warm_up, 60, Messages())
    assert accel.use_numba(warm_up, 0.001, Messages())
    assert len(calls) == 1
    accel._ready.discard(warm_up)  # as in the next process, which finds the disk cache
    assert not accel.use_numba(warm_up, 0.1, Messages())
    assert accel.use_numba(warm_up, 1.5, Messages())


@pytest.mark.slow
def test_a_middling_job_compiles_aside_for_later_ones(automatic, monkeypatch, tmp_path):
    """Any function of the package that takes no arguments will do as the compile."""
    monkeypatch.setattr(accel, "_kernel_folder", lambda: tmp_path)
    monkeypatch.setattr(accel, "_ready", set())
    messages, deadline = Messages(), time.monotonic() + 300
    assert not accel.use_numba(cache_folder, 5, messages)
    assert "getting ready" in messages.notes[0]
    while not list(tmp_path.glob("*.ready")):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert accel.use_numba(cache_folder, 5, Messages())


def test_a_compile_aside_that_failed_leaves_it_to_the_job(automatic, monkeypatch, tmp_path):
    monkeypatch.setattr(accel, "_kernel_folder", lambda: tmp_path)
    monkeypatch.setattr(accel, "_ready", set())
    started = accel._stamp(cache_folder).with_suffix(".started")
    started.touch()
    assert not accel.use_numba(cache_folder, 5, Messages())
    os.utime(started, (0, 0))
    assert accel.use_numba(cache_folder, 5, Messages())


def test_a_broken_numba_falls_back_and_says_so(automatic):
    def warm_up():
        raise ImportError("Numba needs NumPy 1.0")

    messages = Messages()
    assert not accel.use_numba(warm_up, 60, messages)
    assert "NumPy (numba failed: ImportError" in messages.notes[0]


def test_a_compile_that_kills_qgis_turns_numba_off(provider, monkeypatch, tmp_path):
    from qgis.core import QgsApplication, QgsSettings

    from isogal.algorithms.framework import settings

    monkeypatch.delenv("ISOGAL_NUMBA", raising=False)
    folder = accel.policy.guard_folder
    assert str(folder).startswith(QgsApplication.qgisSettingsDirPath().rstrip("/"))
    with crashguard.guarded(tmp_path):
        assert not crashguard.collect_crashes(tmp_path)  # still running
    assert not list(tmp_path.iterdir())
    dying = (
        "import os, pathlib, sys, checkout; checkout.import_isogal()\n"
        "from isogal.core.runtime.crashguard import guarded\n"
        "with guarded(pathlib.Path(sys.argv[1])): os._exit(1)"
    )
    subprocess.run(
        [sys.executable, "-c", dying, folder], cwd=checkout.ROOT / "scripts", check=False
    )
    try:
        settings.register(provider.name(), provider.icon())
        assert accel.mode() == "off"
        assert "turned numba off" in settings.pending_warnings.pop()
        assert not crashguard.collect_crashes(folder)
    finally:
        QgsSettings().remove(f"Processing/Configuration/{settings.USE_NUMBA}")
        settings.register(provider.name(), provider.icon())
    assert accel.mode() == "auto"

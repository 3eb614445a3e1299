"""Installs the ZIP in a clean profile of QGIS desktop, and does the three jobs in its dialogs.

`walkthroughs.py` is the part that runs inside QGIS. With ISOGAL_SCREENSHOTS set to a folder, the
manual's pictures are written there; `make screenshots` does that.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from make_zip import make_zip
from PIL import Image, features

import checkout

HERE = Path(__file__).parent
SECONDS = 900
STEPS = ["install", "land", "edges", "lines", "real_files", "auv", "dialogs", "models", "unload"]
# No news feed, version check or plugin repository: the run contacts no host.
SETTINGS = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
plugin_installer\checkOnStart=false
[plugin-manager]
automatically-check-for-updates=false
[qgis]
checkVersion=false
[PythonPlugins]
processing=true
"""

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not (shutil.which("qgis") and shutil.which("xvfb-run")) and not os.environ.get("CI"),
        reason="needs QGIS desktop and Xvfb",
    ),
]


def run_desktop(folder, script):
    """Runs the script in QGIS on a screen of its own, and returns what QGIS printed."""
    settings = folder / "profiles" / "default" / "QGIS"
    settings.mkdir(parents=True)
    for name in ("QGIS3.ini", "QGIS4.ini"):
        (settings / name).write_text(SETTINGS)
    for name in ("home", "tmp", "pictures"):
        (folder / name).mkdir(mode=0o700)
    make_zip(folder)
    environment = {
        "PATH": os.environ["PATH"].replace(f"{sys.prefix}/bin:", "", sys.prefix != "/usr"),
        "LANG": "C.UTF-8",
        "QT_QPA_PLATFORM": "xcb",
        "HOME": str(folder / "home"),
        "TMPDIR": str(folder / "tmp"),
        "XDG_RUNTIME_DIR": str(folder / "tmp"),
        "PYTHONPATH": str(HERE),
        "ISOGAL_MIRROR": os.environ["ISOGAL_MIRROR"],
        "ISOGAL_DATA": str(checkout.outside_data()),
        "PYTHONDONTWRITEBYTECODE": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    command = ["xvfb-run", "-a", "-s", "-screen 0 1400x1000x24 -dpi 96 -nolisten tcp", "qgis"]
    command += ["--profiles-path", folder, "--noversioncheck", "--nologo", "--code", script]
    with open(folder / "qgis.log", "w") as log:
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=log, stderr=log, start_new_session=True
        )
        try:
            process.wait(SECONDS)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
    return (folder / "qgis.log").read_text()


@pytest.fixture(scope="module")
def desktop(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desktop")
    printed = run_desktop(folder, HERE / "walkthroughs.py")
    assert (folder / "steps.json").exists(), printed
    return folder, json.loads((folder / "steps.json").read_text()), printed


@pytest.mark.parametrize("step", STEPS)
def test_step(desktop, shared, step):
    if step == "real_files":
        shared("grids/geosoft")
    _, outcomes, printed = desktop
    assert outcomes.get(step) == "done", outcomes.get(step, printed)


def test_the_run_makes_the_manuals_pictures(desktop, tmp_path):
    pages = (checkout.ROOT / "docs" / "walkthroughs").glob("*.md")
    shown = {
        part.partition(")")[0] for p in pages for part in p.read_text("utf-8").split("/images/")[1:]
    }
    assert shown
    target = Path(os.environ.get("ISOGAL_SCREENSHOTS", tmp_path))
    # The usual method spends its colours on the windows, and draws the maps in bands.
    method = Image.LIBIMAGEQUANT if features.check("libimagequant") else None
    for name in shown:
        with Image.open(desktop[0] / "pictures" / name) as picture:
            small = picture.convert("RGB").quantize(256, method, dither=0)
        small.save(target / name, optimize=True)
        assert (target / name).stat().st_size < 150_000
        assert (checkout.ROOT / "docs" / "images" / name).exists()

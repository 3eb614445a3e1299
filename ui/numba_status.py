"""Whether numba is in use, and how to get it on this system, in plain text."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path

import numpy as np

from ..core.runtime import accel

_SETTING = "Settings > Options > Processing > Providers > Isogal"


def short_status() -> str:
    if not accel.numba_installed():
        return "not installed"
    return "turned off" if accel.mode() == "off" else "in use"


def explanation() -> str:
    status = short_status()
    if status == "in use":
        return (
            "numba is in use. It speeds up terrain corrections, global models and the AUV filter. "
            "Small jobs skip it, and each run's log says whether it was used, or why not.\n\n"
            f"To turn it off: {_SETTING}."
        )
    same = "Isogal gives the same results without it, only more slowly on large jobs."
    if status == "turned off":
        forced = os.environ.get("ISOGAL_NUMBA", "").lower() == "off"
        remedy = "remove the environment variable ISOGAL_NUMBA" if forced else _SETTING
        return f"numba is installed, but turned off. {same}\n\nTo turn it on: {remedy}."
    return f"numba is not installed. {same}\n\n{installation(sys.platform)}\n\nThen restart QGIS."


def installation(platform: str) -> str:
    # QGIS is built against its own NumPy, so pip must not replace that one.
    pip = f'-m pip install --user numba "numpy=={np.__version__}"'
    if Path(sys.prefix, "conda-meta").is_dir():
        return "To get it, run in QGIS's conda environment:\n\nconda install -c conda-forge numba"
    if platform == "win32":
        shell = '"OSGeo4W Shell", in the QGIS folder of the Start menu'
        return f"To get it, open {shell}, and run:\n\npython {pip}"
    if platform == "darwin":
        return f'To get it, open Terminal and run:\n\n"{_bundled_python()}" {pip}'
    if "FLATPAK_ID" in os.environ:
        command = f"flatpak run --command=python3 {os.environ['FLATPAK_ID']} {pip}"
    else:
        command = "sudo apt install python3-numba" if shutil.which("apt") else f"python3 {pip}"
    return f"To get it, open a terminal and run:\n\n{command}"


def _bundled_python() -> str:
    """Inside QGIS, `sys.executable` can be QGIS itself."""
    folder = Path(sys.executable).parent
    places = (folder / "bin" / "python3", folder / "python", Path(sys.prefix, "bin", "python3"))
    return str(next((place for place in places if place.exists()), "python3"))

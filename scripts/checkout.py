"""Makes this checkout importable as `isogal`, whatever its folder is called, and starts QGIS."""

from __future__ import annotations

import atexit
import importlib.util
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
_alive: list[Any] = []


def import_isogal() -> Any:
    if "isogal" not in sys.modules:
        spec = importlib.util.spec_from_file_location("isogal", ROOT / "__init__.py")
        assert spec and spec.loader
        sys.modules["isogal"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["isogal"])
    return sys.modules["isogal"]


@cache
def outside_data() -> Path:
    """The test data beside the checkout, as links: QGIS saves statistics beside what it opens."""
    scratch = tempfile.TemporaryDirectory(prefix="isogal-data-")
    atexit.register(scratch.cleanup)
    source = ROOT.parent / "shared" / "data"
    if source.is_dir():
        shutil.copytree(
            source.resolve(), scratch.name, copy_function=os.symlink, dirs_exist_ok=True
        )
    return Path(scratch.name)


def start_qgis() -> Any:
    """Start QGIS without a screen, register the provider, and return the `processing` module."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from qgis.core import QgsApplication

    if QgsApplication.instance() is None:
        _alive.append(QgsApplication([], False))
        QgsApplication.initQgis()
    sys.path.append(os.path.join(QgsApplication.pkgDataPath(), "python", "plugins"))
    import processing
    from processing.core.Processing import Processing

    Processing.initialize()
    if QgsApplication.processingRegistry().providerById("isogal") is None:
        _alive.append(import_isogal().classFactory(None))
        _alive[-1].initProcessing()
    return processing

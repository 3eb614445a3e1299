"""Compiles kernels into the disk cache in a process of low priority, so that no job waits.

A thread would hold the interpreter's lock against the job, and would end with a short script.
"""

from __future__ import annotations

import os
import subprocess  # nosec B404
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

PATIENCE_SECONDS = 900.0  # a compile that has not ended by then has failed

_SCRIPT = """
import importlib, importlib.util, os, pathlib, sys
package, root, module, function, stamp = sys.argv[1:]
if hasattr(os, "nice"):
    os.nice(19)
spec = importlib.util.spec_from_file_location(package, os.path.join(root, "__init__.py"))
sys.modules[package] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[package])
getattr(importlib.import_module(module), function)()
pathlib.Path(stamp).touch()
"""


def compile_aside(warm_up: Callable[[], object], stamp: Path) -> bool:
    """Whether another process is compiling, and will then make `stamp`. One is started once."""
    started, python = stamp.with_suffix(".started"), _interpreter()
    with suppress(OSError):
        if started.exists():
            return time.time() - started.stat().st_mtime < PATIENCE_SECONDS
        if python is None or "<" in warm_up.__qualname__:
            return False
        started.parent.mkdir(parents=True, exist_ok=True)
        started.touch()
        package, root = __name__.rsplit(".", 3)[0], Path(__file__).parents[2]
        names = [package, str(root), warm_up.__module__, warm_up.__name__, str(stamp)]
        unseen = ("CREATE_NO_WINDOW", "IDLE_PRIORITY_CLASS")
        process = subprocess.Popen(  # nosec B603
            [python, "-c", _SCRIPT, *names],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd=started.parent,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            creationflags=sum(getattr(subprocess, flag, 0) for flag in unseen),
        )
        threading.Thread(target=_watch, args=(process, started), daemon=True).start()
        return True
    return False


def _watch(process: subprocess.Popen[bytes], started: Path) -> None:
    if process.wait():  # the next job compiles for itself, and can say what is wrong
        with suppress(OSError):
            os.utime(started, (0, 0))


def _interpreter() -> str | None:
    """Inside QGIS, `sys.executable` may be QGIS itself."""
    prefix, version = Path(sys.exec_prefix), "python{}.{}".format(*sys.version_info)
    for path in (Path(sys.executable), prefix / "python.exe", prefix / "bin" / version):
        if path.name.lower().startswith("python") and path.is_file():
            return str(path)
    return None

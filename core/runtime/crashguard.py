"""Finds out, at the next start, that a process died inside a block of code."""

from __future__ import annotations

import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

SUFFIX = ".compiling"


@contextmanager
def guarded(folder: Path) -> Iterator[None]:
    """Hold a locked file while the block runs. Only a crash leaves it behind."""
    mark = folder / (uuid.uuid4().hex + SUFFIX)
    with ExitStack() as stack:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            stack.callback(mark.unlink, missing_ok=True)
            file = stack.enter_context(mark.open("w"))
            if sys.platform != "win32":
                fcntl.flock(file, fcntl.LOCK_EX)
        yield


def collect_crashes(folder: Path) -> bool:
    """Whether a guarded block never ended. Each crash is told once; running blocks are not."""
    crashed = False
    for mark in folder.glob("*" + SUFFIX):
        with suppress(OSError):
            if sys.platform != "win32":
                with mark.open() as file:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            mark.unlink()  # Windows refuses while the owner has it open
            crashed = True
    return crashed

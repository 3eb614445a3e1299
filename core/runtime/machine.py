"""The computer's memory and cores, and running work on those cores."""

from __future__ import annotations

import ctypes
import math
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from ..feedback import InputError, Progress, silent

Task = TypeVar("Task")
Result = TypeVar("Result")

_threads: ContextVar[int | None] = ContextVar("threads", default=None)


def total_memory() -> float:
    """Physical memory in bytes, or a container's limit where that is lower."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its length, then the totals
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return float(status[1])
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return float(total)


def require_memory(size: float, subject: str, remedy: str) -> None:
    """Refuse, before anything is allocated, work that needs `size` bytes and would not fit."""
    total = total_memory()
    if size > 0.8 * total:
        raise InputError(
            f"{subject} is too large: it needs about {size / 1e9:,.0f} GB of memory, and this "
            f"computer has {total / 1e9:,.0f} GB. {remedy}"
        )


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Set `thread_count` for work that this thread starts."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def thread_count() -> int:
    """The number of worker threads: as set, or ISOGAL_THREADS, or else every usable core."""
    if chosen := _threads.get():
        return chosen
    with suppress(KeyError, ValueError):
        return max(1, int(os.environ["ISOGAL_THREADS"]))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def chunks(count: int, size: int) -> list[slice]:
    """Slices of at most `size` that cover `count` items."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def even_chunks(count: int, most: int) -> list[slice]:
    """`chunks` of about one size, so that the threads that share them end together."""
    threads = thread_count()
    parts = threads * math.ceil(count / (most * threads))
    return chunks(count, max(math.ceil(count / max(parts, 1)), most // 4, 1))


def await_result(future: Future[Result], poll: Callable[[], None]) -> Result:
    """Wait for a result, calling `poll` often enough for it to cancel."""
    while True:
        poll()
        try:
            future.exception(timeout=0.1)
        except futures.TimeoutError:
            continue
        return future.result()


def threaded(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    progress: Progress = silent,
    threads: int | None = None,
) -> Iterator[Result]:
    """Yield `work(task)` in order, computed on a thread pool that runs only a little ahead.

    Cancelling does not wait for the tasks that are running; they end on their own.
    """
    workers = threads or thread_count()
    pool = ThreadPoolExecutor(workers, thread_name_prefix="isogal")
    pending: deque[Future[Result]] = deque()
    try:
        for done in range(len(tasks)):
            while len(pending) < 4 * workers and done + len(pending) < len(tasks):
                pending.append(pool.submit(work, tasks[done + len(pending)]))
            share = done / len(tasks)
            yield await_result(pending.popleft(), lambda: progress(share))  # noqa: B023
        progress(1.0)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def in_threads(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    progress: Progress = silent,
    threads: int | None = None,
) -> list[Result]:
    """All the results of `threaded`."""
    return list(threaded(work, tasks, progress, threads))

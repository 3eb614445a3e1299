"""Optional numba: formulas that both drivers share, kernels, and the choice between the two.

A `@formula` stays plain Python, so NumPy drivers call it with arrays; kernels call the same
function with scalars. A `@kernel` is a loop that only numba runs. Neither imports numba:

    if use_numba(warm_up, numpy_seconds, messages, progress):
        my_kernel(...)
"""

from __future__ import annotations

import hashlib
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from ..feedback import Messages, Progress, silent
from .crashguard import guarded
from .files import cache_folder
from .machine import await_result
from .precompile import compile_aside

Function = TypeVar("Function", bound=Callable[..., Any])

MODES = ("auto", "always", "off")
LOAD_SECONDS = 0.8  # to import numba and load kernels from its disk cache
COMPILE_SECONDS = 20.0  # only a job that takes NumPy this long repays a wait for the compiler
SMALL_JOB_SECONDS = 2.0  # a shorter job never waits, even where nothing can compile aside

# Reordering lets sums vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}}


@dataclass
class Policy:
    """Set by the host. The environment variable ISOGAL_NUMBA overrides `mode`."""

    mode: Callable[[], str] = lambda: "auto"
    guard_folder: Path | None = None  # where a compile that kills the process leaves its mark


policy = Policy()
_lock = threading.RLock()
_unregistered: list[tuple[Callable[..., Any], dict[str, Any]]] = []
_ready: set[Callable[[], object]] = set()
_failures: dict[Callable[[], object], str] = {}


def formula(function: Function) -> Function:
    """Let kernels call this function. It is returned unchanged."""
    _unregistered.append((function, {**_OPTIONS, "forceinline": True, "no_cfunc_wrapper": True}))
    return function


def subroutine(function: Function) -> Function:
    """Like `formula`, for a function too large to copy into each of its callers."""
    _unregistered.append((function, _OPTIONS))
    return function


def kernel(function: Function) -> Function:
    """Compile this function with numba on its first call. It runs without the GIL."""
    compiled: list[Callable[..., Any]] = []

    def call(*arguments: Any) -> Any:
        if not compiled:
            with _lock:
                compiled.append(compiled[0] if compiled else _dispatcher(function))
        return compiled[0](*arguments)

    call.__doc__ = function.__doc__
    return call  # type: ignore[return-value]


def mode() -> str:
    """One of `MODES`."""
    chosen = os.environ.get("ISOGAL_NUMBA", "").lower()
    return chosen if chosen in MODES else policy.mode()


def numba_installed() -> bool:
    try:
        return find_spec("numba") is not None
    except (ImportError, ValueError):
        return False


def use_numba(
    warm_up: Callable[[], object],
    numpy_seconds: float,
    messages: Messages,
    progress: Progress = silent,
) -> bool:
    """Choose a driver, make it ready, and note which one runs.

    `warm_up` is a module-level function that calls the job's kernels on tiny arrays of the types
    that the job will pass. `numpy_seconds` is a rough time for the NumPy driver.
    """
    reason = _reason_against(warm_up, numpy_seconds)
    if reason is None and warm_up not in _ready:
        pool = ThreadPoolExecutor(1, thread_name_prefix="isogal-numba")
        loading = pool.submit(_load, warm_up)
        pool.shutdown(wait=False)
        await_result(loading, lambda: progress(0.0))
        reason = _failures.get(warm_up)
    messages.note("Computed with numba." if reason is None else f"Computed with NumPy ({reason}).")
    return reason is None


def _reason_against(warm_up: Callable[[], object], numpy_seconds: float) -> str | None:
    chosen = mode()
    if chosen == "off":
        return "numba is turned off"
    if not numba_installed():
        return "numba is not installed"
    if warm_up in _failures:
        return _failures[warm_up]
    if chosen == "always" or warm_up in _ready:
        return None
    if os.path.exists(_stamp(warm_up)):
        wait = LOAD_SECONDS
    elif LOAD_SECONDS <= numpy_seconds < COMPILE_SECONDS and compile_aside(
        warm_up, _stamp(warm_up)
    ):
        return "numba is getting ready for later jobs"
    else:
        wait = SMALL_JOB_SECONDS
    return None if numpy_seconds >= wait else "for a job this small, quicker than starting numba"


def _load(warm_up: Callable[[], object]) -> None:
    folder = policy.guard_folder
    try:
        with guarded(folder) if folder else nullcontext():
            warm_up()
    except Exception as error:
        if mode() == "always" and not isinstance(error, ImportError):
            raise
        _failures[warm_up] = f"numba failed: {type(error).__name__}: {error}".splitlines()[0]
        return
    _ready.add(warm_up)
    with suppress(OSError):
        _stamp(warm_up).touch()


def _stamp(warm_up: Callable[[], object]) -> Path:
    """The file that says these kernels are in the disk cache."""
    return _kernel_folder() / f"{warm_up.__module__}.{warm_up.__name__}.ready"


@cache
def _kernel_folder() -> Path:
    """A cache for this very source under this package name.

    numba stores the module's name in its cache, and overlooks changes to the formulas that a
    kernel calls from other files.
    """
    here = Path(__file__).parents[1]
    spec = find_spec("numba")
    installed = os.stat(spec.origin).st_mtime if spec and spec.origin else 0
    digest = hashlib.sha256(f"{__name__} {here} {sys.version} {installed}".encode())
    for path in sorted(here.rglob("*.py")):
        source = path.read_bytes()
        if b"accel import" in source or b"import accel" in source or path.parent == here:
            digest.update(source)
    return cache_folder() / "kernels" / digest.hexdigest()[:16]


def _dispatcher(function: Callable[..., Any]) -> Callable[..., Any]:
    # Off is the default of newer numba. On, it packs pairs of a formula's operations into vectors,
    # after which the loop that calls the formula cannot be vectorised.
    os.environ.setdefault("NUMBA_SLP_VECTORIZE", "0")
    import numba
    from numba.extending import register_jitable

    while _unregistered:
        shared, options = _unregistered.pop()
        register_jitable(**options)(shared)
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    # The setting is global, and numba reads it here only: other plugins keep their own.
    previous = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    try:
        with suppress(OSError, RuntimeError):  # nowhere to write: compile in every process
            _kernel_folder().mkdir(parents=True, exist_ok=True)
            numba.config.CACHE_DIR = str(_kernel_folder())  # type: ignore[attr-defined]
            compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]
    return compiled

"""What the benchmarks share: timing, peak memory, the peers' environment and the result table."""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE.parent / "scripts"), str(HERE.parent / "tests" / "helpers")]
checkout = import_module("checkout")
DATA = checkout.outside_data()
PEERS = Path(os.environ.get("ISOGAL_PEERS", HERE.parent / ".venv-peers"))


def best_time(work: Callable[[], Any], repeats: int = 3) -> float:
    """The shortest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def times_in_turn(works: Sequence[Callable[[], Any]], repeats: int) -> list[float]:
    """The median seconds of each. They take turns, so that a slow spell slows all alike."""
    rounds = [[best_time(work, 1) for work in works] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds)]


def _resident() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def peak_memory(work: Callable[[], Any]) -> float:
    """The most resident memory during `work`, in MB above what there was before it."""
    before = peak = _resident()
    done = threading.Event()

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.002):
            peak = max(peak, _resident())

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        work()
    finally:
        done.set()
        watcher.join()
    return (peak - before) / 1e6


def run_peer(script: str, *arguments: object) -> Any:
    """Run a script of peers/ beside Harmonica, pyshtools and FilterPy; it prints one JSON line."""
    python = PEERS / "bin" / "python"
    if not (PEERS / ".ready").exists():
        subprocess.run([sys.executable, "-m", "venv", PEERS], check=True)
        requirements = HERE / "peers" / "requirements.txt"
        subprocess.run([python, "-m", "pip", "install", "-q", "-r", requirements], check=True)
        (PEERS / ".ready").touch()
    command = [python, HERE / "peers" / script, *map(str, arguments)]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return json.loads(output.splitlines()[-1])


def report(case: str, measured: str, target: str = "", met: bool | None = None) -> None:
    """Print one row of the table."""
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"| {case} | {measured} | {target} | {verdict} |", flush=True)

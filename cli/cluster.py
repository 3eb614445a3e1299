"""Tiles of a terrain grid on a Dask cluster."""

from __future__ import annotations

import asyncio
import pickle
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..core.feedback import InputError, Messages, Progress, silent
from ..core.runtime.machine import using_threads
from ..core.terrain.box import Box
from ..core.terrain.gridded import TerrainGrid, TerrainTile
from .console import Console

CONNECT_SECONDS = 10


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A Dask client, or None where there is no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install Isogal with its "cluster" extra.'
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError, asyncio.TimeoutError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address, such as tcp://HOST:8786."
        ) from None
    with client:
        yield client


def _compute(grid: TerrainGrid, box: Box) -> tuple[TerrainTile, Messages]:
    messages = Messages()
    with using_threads(1):  # Dask runs one task on each of a worker's threads
        grid.choose_driver(messages, silent)
        return grid.compute(box), messages


def tiles_on_cluster(
    client: Any, grid: TerrainGrid, boxes: list[Box], progress: Progress, console: Console
) -> Iterator[TerrainTile]:
    """Yield tiles as they finish. Only a few are under way at once, so memory stays bounded."""
    from distributed import KilledWorker, wait

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # As a task, not scattered data: the scheduler can make it again when a worker is lost.
        shared = client.submit(pickle.loads, pickle.dumps(grid), pure=False)
    running: set[Any] = set()
    waiting, done = boxes[::-1], 0
    while waiting or running:
        threads = sum(client.nthreads().values())
        if not threads:
            console.note("Waiting for the cluster to have a worker.")
        while waiting and len(running) < 3 * max(threads, 1):
            running.add(client.submit(_compute, shared, waiting.pop(), pure=False))
        with suppress(TimeoutError, asyncio.TimeoutError):
            wait(running, timeout=0.5, return_when="FIRST_COMPLETED")
        for future in [future for future in running if future.done()]:
            running.remove(future)
            try:
                tile, messages = future.result()
            except InputError as error:
                raise InputError(f"On a worker: {error}") from None
            except Exception as error:
                cause = "workers keep dying" if isinstance(error, KilledWorker) else repr(error)
                raise InputError(
                    f"The cluster failed: {cause}. Check that it is running, and that its workers "
                    "have this version of Isogal and 1 GB for each thread; then run this again."
                ) from None
            grid.messages.extend(messages)
            done += 1
            yield tile
        progress(done / len(boxes))

"""Running chunks on threads or on a Dask cluster. Results come back in order, with only a few chunks under way."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

from epiderive.errors import EpideriveError
from epiderive.numerics.generated import Array
from epiderive.numerics.sweep.chunk import Task, rows

Chunks = Iterable[tuple[int, Array]]
_CONNECT_SECONDS = 15


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_threads(task: Task, chunks: Chunks, threads: int) -> Generator[bytes]:
    """Compiled solves and NumPy's loops both let other threads run."""
    if threads == 1:
        yield from (rows(task, *chunk) for chunk in chunks)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from _in_order(lambda chunk: pool.submit(rows, task, *chunk), chunks, lambda: 2 * threads)


def on_cluster(task: Task, chunks: Chunks, address: str) -> Generator[bytes]:
    """Dask gives a lost worker's chunks to the others. That needs their inputs, so each chunk carries its own."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise EpideriveError("--scheduler needs Dask. Install it with: pip install 'epiderive[cluster]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise EpideriveError(f"Cannot reach a Dask scheduler at {address}: {error}. Check the address.") from None
    with client:
        try:
            yield from _in_order(
                lambda chunk: client.submit(rows, task, *chunk, pure=False),
                chunks,
                lambda: 2 + 3 * sum(client.nthreads().values()),
            )
        except (KilledWorker, OSError, CancelledError, ImportError) as error:
            remedy = "Check that each worker has this version of epiderive, then run the same command to resume"
            raise EpideriveError(f"The cluster at {address} failed: {error}. {remedy}.") from None


def _in_order(submit: Callable[[Any], Any], chunks: Chunks, capacity: Callable[[], int]) -> Generator[bytes]:
    pending: deque[Any] = deque()
    try:
        for chunk in chunks:
            pending.append(submit(chunk))
            while len(pending) >= capacity():
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()

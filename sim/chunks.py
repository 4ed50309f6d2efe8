"""Campaigns are lists of independent chunks. This runs them on all cores, and gives the results in order."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from .bitplanes import BLOCK, Indices

Result = TypeVar("Result")

# Called with what is being done, and how many chunks are finished out of how many.
Progress = Callable[[str, int, int], None]


def chunk_size(work_per_trial: float) -> int:
    """Trials in a chunk. It depends on the campaign alone, so that results do not depend on the machine."""
    return BLOCK * int(min(max(4e10 / work_per_trial / BLOCK, 4), 32))


def run_chunks(
    work: Callable[[int], Result], count: int, label: str, jobs: int | None, progress: Progress | None
) -> Iterator[Result]:
    workers = (
        jobs or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1
    )
    pool, pending = ThreadPoolExecutor(workers), deque[Future[Result]]()
    try:
        submitted = 0
        for done in range(count):
            if progress:
                progress(label, done, count)
            while submitted < min(count, done + 2 * workers):  # bounds the results that wait in memory
                pending.append(pool.submit(work, submitted))
                submitted += 1
            yield pending.popleft().result()
        if progress:
            progress(label, count, count)
    finally:
        pool.shutdown(cancel_futures=True)


def numbers_in(chunk: int, size: int, count: int) -> Indices:
    """The trials of one chunk, out of ``count`` in chunks of ``size``."""
    return np.arange(chunk * size, min((chunk + 1) * size, count))

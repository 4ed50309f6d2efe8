"""Campaigns are lists of independent chunks. A runner works through them, and gives the results in order."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..engines.bitplanes import BLOCK, Indices
from .checkpoints import Checkpoints
from .cluster import on_cluster
from .pools import Pending, Pool, on_threads

Result = TypeVar("Result")

# Called with what is being done, and how many chunks are finished out of how many.
Progress = Callable[[str, int, int], None]


def chunk_size(work_per_trial: float) -> int:
    """Trials in a chunk. It depends on the campaign alone, so that results do not depend on the machine."""
    return BLOCK * int(min(max(4e10 / work_per_trial / BLOCK, 4), 32))


def numbers_in(chunk: int, size: int, count: int) -> Indices:
    """The trials of one chunk, out of ``count`` in chunks of ``size``."""
    return np.arange(chunk * size, min((chunk + 1) * size, count))


@dataclass(frozen=True)
class Runner:
    """How a campaign is run. None of this bears on its result."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None
    checkpoints: Path | None = None  # the run folder that keeps them

    def __reduce__(self) -> tuple[Any, ...]:
        return Runner, ()  # a cluster's worker runs single chunks, and needs none of it

    def map(
        self, label: str, work: Callable[[int], Result], count: int, kind: type[Result]
    ) -> Iterator[Result]:
        """``work(0)``, ``work(1)``, ... ``label`` tells this list of chunks from the campaign's others."""
        saved = Checkpoints(self.checkpoints, label)
        with self._pool(work) as (start, workers):
            pending, started = deque[Pending | None](), 0
            for number in range(count):
                while started < min(count, number + 2 * workers):  # bounds the results that wait in memory
                    pending.append(None if saved.has(started) else start(started))
                    started += 1
                running = pending.popleft()
                if running is not None:  # saved chunks would make the rest look quick
                    self._report(label, number, count)
                result = saved.load(number, kind) if running is None else None
                if result is None:
                    result = (running or start(number)).result()
                    saved.save(number, result)
                yield result
        self._report(label, count, count)

    def _report(self, label: str, done: int, count: int) -> None:
        if self.progress:
            self.progress(label, done, count)

    def _pool(self, work: Callable[[int], Any]) -> AbstractContextManager[Pool]:
        return on_threads(work, self.jobs) if self.scheduler is None else on_cluster(work, self.scheduler)

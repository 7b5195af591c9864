"""How long work reports its progress and learns that it should stop."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from threading import Event
from typing import Any, TypeVar

from refminute.core.errors import Cancelled
from refminute.core.scratch import let_go

T = TypeVar("T")


@dataclass(frozen=True)
class Watcher:
    # Called with the share that is done, from 0 to 1.
    progress: Callable[[float], None] = lambda share: None
    cancelled: Event = field(default_factory=Event)
    # None uses every core.
    threads: int | None = None
    # Called first in each thread that the work starts.
    start_thread: Callable[[], None] = lambda: None
    # Called at every check, and may wait while something more urgent runs.
    give_way: Callable[[], object] = lambda: None

    def check(self) -> None:
        self.give_way()
        if self.cancelled.is_set():
            raise Cancelled

    def part(self, start: float, end: float) -> "Watcher":
        """A watcher for the step that takes the whole from `start` to `end`."""
        return replace(self, progress=lambda share: self.progress(start + share * (end - start)))


SILENT = Watcher()


def on_all_cores(work: Callable[[T], None], chunks: Sequence[T], watcher: Watcher) -> None:
    """The first error, or a cancellation, stops the rest."""

    def checked(chunk: T) -> None:
        watcher.check()
        work(chunk)
        let_go()

    with ThreadPoolExecutor(
        watcher.threads or os.cpu_count(), "refminute-engine", watcher.start_thread
    ) as pool:
        jobs = [pool.submit(checked, chunk) for chunk in chunks]
        try:
            for count, job in enumerate(jobs, 1):
                job.result()
                watcher.progress(count / len(jobs))
        finally:
            pool.shutdown(cancel_futures=True)


def in_batches(items: Iterable[T], size_of: Callable[[T], float], most: float) -> list[list[T]]:
    """In order, as many together as fit. Small chunks would spend their time in Python."""
    batches: list[list[T]] = []
    room = -1.0
    for item in items:
        if (size := size_of(item)) > room:
            batches.append([])
            room = most
        batches[-1].append(item)
        room -= size
    return batches


@contextmanager
def plain_matrix_products() -> Iterator[None]:
    """Each on the thread that asks for it. BLAS's own threads would spin against ours."""
    with _blas().limit(limits=1):
        yield


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")

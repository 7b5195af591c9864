"""This module runs chunks of work on all cores."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from threading import Lock
from typing import Any, TypeVar

from refminute.core.common.disk_arrays import release_pages
from refminute.core.common.progress import Progress

T = TypeVar("T")


def run_on_all_cores(work: Callable[[T], None], chunks: Sequence[T], progress: Progress) -> None:
    """Call `work` on each chunk in a thread pool. An error or a cancellation stops the rest."""

    def run_chunk(chunk: T) -> None:
        progress.check()
        work(chunk)
        release_pages()

    with ThreadPoolExecutor(
        progress.threads or os.cpu_count(), "refminute-engine", progress.start_thread
    ) as pool:
        futures = [pool.submit(run_chunk, chunk) for chunk in chunks]
        try:
            for count, future in enumerate(futures, 1):
                future.result()
                progress.report(count / len(futures))
        finally:
            pool.shutdown(cancel_futures=True)


def in_batches(items: Iterable[T], size_of: Callable[[T], float], max_size: float) -> list[list[T]]:
    """Group consecutive items into batches of up to `max_size`. A larger item is its own batch.

    Without this, small chunks of work would spend their time in Python.
    """
    batches: list[list[T]] = []
    room = -1.0
    for item in items:
        if (size := size_of(item)) > room:
            batches.append([])
            room = max_size
        batches[-1].append(item)
        room -= size
    return batches


class _SingleThreadedBlas:
    """One limit for all who ask at a time, since BLAS has one setting for the whole process.

    Were each to restore the setting that it found, two that overlap would leave the limit in force.
    """

    def __init__(self) -> None:
        self._lock = Lock()
        self._users = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                with _control_of_blas():
                    self._limit = _blas_controller().limit(limits=1)
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                with _control_of_blas():
                    self._limit.restore_original_limits()


_single_threaded_blas = _SingleThreadedBlas()


def single_threaded_blas() -> AbstractContextManager[None]:
    """Run each BLAS call on the thread that makes it, since BLAS's threads compete with ours."""
    return _single_threaded_blas


@contextmanager
def _control_of_blas() -> Iterator[None]:
    """Let the present thread change the limit, and any other afterwards.

    Newer versions of threadpoolctl silently ignore all threads but the first that set a limit.
    """

    def release() -> None:
        for library in _blas_controller().lib_controllers:
            if hasattr(library, "clear_controlling_thread"):
                library.clear_controlling_thread(force=True)

    release()
    yield
    release()


@cache
def _blas_controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")

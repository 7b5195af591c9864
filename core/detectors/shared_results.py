"""Computing a result about a recording once, for all the threads that ask for it."""

from collections.abc import Callable, Hashable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from threading import Lock
from typing import Any, Generic, TypeVar

from refminute.core.common.progress import Progress
from refminute.core.common.times import Span
from refminute.core.recording.recording import Recording
from refminute.core.tracks.pipeline import Consumer, run_pass

T = TypeVar("T")

# A thread that waits for another's result checks this often whether it should stop.
_WAIT_S = 0.05


@dataclass
class _Slot(Generic[T]):
    """One result, and the lock that a thread holds while it computes that."""

    lock: Lock = field(default_factory=Lock)
    result: T | None = None


@dataclass(frozen=True)
class SharedWork(Generic[T]):
    """The place of a result, and the way to compute it in a pass over the recording."""

    slot: _Slot[T]
    make_consumer: Callable[[], Consumer[T]]


def compute_together(
    recording: Recording,
    works: Iterable[SharedWork[Any]],
    progress: Progress,
    make_companion: Callable[[], Consumer[None]] | None = None,
    first: Span | None = None,
) -> None:
    """Compute in one pass the results that are neither known nor under way in another thread.

    If there are any, the companion is served by the same pass. This waits for no other thread, so
    the caller must still ask for each result afterwards.
    """
    with ExitStack() as locks:
        claimed = []
        for work in works:
            if work.slot.result is None and work.slot.lock.acquire(blocking=False):
                locks.callback(work.slot.lock.release)
                # Another thread may have finished it just now.
                if work.slot.result is None:
                    claimed.append((work.slot, work.make_consumer()))
        if not claimed:
            return
        companions = [make_companion()] if make_companion else []
        run_pass(recording, [*companions, *(consumer for _, consumer in claimed)], progress, first)
        for slot, consumer in claimed:
            slot.result = consumer.result()


class SharedResults(Generic[T]):
    """The results of one kind of work, by recording and key.

    A result may refer to its recording, so a table of weak keys would never let go of either. The
    results are therefore stored in the recording, as a cached property is, and are freed with it.
    """

    def __init__(self, max_keys: int = 2) -> None:
        """Keep the results of the `max_keys` keys that were last asked for in each recording."""
        self._attribute = f"_shared_results_{id(self)}"
        self._max_keys = max_keys
        self._lock = Lock()

    def get(
        self, recording: Recording, key: Hashable, progress: Progress, compute: Callable[[], T]
    ) -> T:
        """Return the result. If the thread that computes it is cancelled, the next takes over."""
        slot = self._slot(recording, key)
        while not slot.lock.acquire(timeout=_WAIT_S):
            progress.check()
        try:
            if slot.result is None:
                slot.result = compute()
            return slot.result
        finally:
            slot.lock.release()

    def work(
        self, recording: Recording, key: Hashable, make_consumer: Callable[[], Consumer[T]]
    ) -> SharedWork[T]:
        """Return the work of computing a result, which `compute_together` takes."""
        return SharedWork(self._slot(recording, key), make_consumer)

    def keep(self, recording: Recording, key: Hashable, result: T, progress: Progress) -> T:
        """Take a result that was computed elsewhere, unless there is one. Return the one kept."""
        return self.get(recording, key, progress, lambda: result)

    def known(self, recording: Recording, key: Hashable) -> T | None:
        """Return the result if it has been computed. This never waits for the work."""
        with self._lock:
            slot = self._slots(recording).get(key)
        return slot.result if slot else None

    def _slot(self, recording: Recording, key: Hashable) -> _Slot[T]:
        with self._lock:
            slots = self._slots(recording)
            slot = slots.pop(key) if key in slots else _Slot()
            slots[key] = slot
            if len(slots) > self._max_keys:
                del slots[next(iter(slots))]
        return slot

    def _slots(self, recording: Recording) -> dict[Hashable, _Slot[T]]:
        slots: dict[Hashable, _Slot[T]] = vars(recording).setdefault(self._attribute, {})
        return slots

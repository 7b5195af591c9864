"""Computing a result about a recording once, for all the threads that ask for it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from threading import Lock
from typing import Generic, TypeVar

from refminute.core.common.progress import Progress
from refminute.core.recording.recording import Recording

T = TypeVar("T")

# A thread that waits for another's result checks this often whether it should stop.
_WAIT_S = 0.05


@dataclass
class _Slot(Generic[T]):
    """One result, and the lock that a thread holds while it computes that."""

    lock: Lock = field(default_factory=Lock)
    result: T | None = None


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
        with self._lock:
            slots = self._slots(recording)
            slot = slots.pop(key) if key in slots else _Slot()
            slots[key] = slot
            if len(slots) > self._max_keys:
                del slots[next(iter(slots))]
        while not slot.lock.acquire(timeout=_WAIT_S):
            progress.check()
        try:
            if slot.result is None:
                slot.result = compute()
            return slot.result
        finally:
            slot.lock.release()

    def keep(self, recording: Recording, key: Hashable, result: T, progress: Progress) -> T:
        """Take a result that was computed elsewhere, unless there is one. Return the one kept."""
        return self.get(recording, key, progress, lambda: result)

    def known(self, recording: Recording, key: Hashable) -> T | None:
        """Return the result if it has been computed. This never waits for the work."""
        with self._lock:
            slot = self._slots(recording).get(key)
        return slot.result if slot else None

    def _slots(self, recording: Recording) -> dict[Hashable, _Slot[T]]:
        slots: dict[Hashable, _Slot[T]] = vars(recording).setdefault(self._attribute, {})
        return slots

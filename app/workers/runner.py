"""Runs one numbered request at a time off the GUI thread."""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from refminute.core.common.errors import Cancelled, RefminuteError
from refminute.core.common.progress import Progress

T = TypeVar("T")

# Our own choice: workers pause for somewhat less than one frame of a 60 Hz screen.
_PAUSE_FOR_DRAWING_S = 0.012
# Our own choice: this is how often `when_idle` checks whether the threads have ended.
_IDLE_POLL_MS = 50
# Our own choice: worker threads run at a low priority, so that the window stays responsive.
_WORKER_NICENESS = 15
# The one item is the monotonic time until which all workers pause.
_paused_until_s = [0.0]


class Runner(QObject):
    """Runs jobs on a thread, and delivers their results on the GUI thread.

    A newer request cancels the older, and whatever the older still sends is dropped.
    """

    progressed = Signal(float)
    failed = Signal(str)
    # The job has finished, failed or been cancelled.
    stopped = Signal()

    _posted = Signal(int, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.busy = False
        self._is_shut_down = False
        self._request_number = 0
        self._cancelled = threading.Event()
        self._threads: list[threading.Thread] = []
        self._thread_state = threading.local()
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def start(self, job: Callable[[Progress], T], done: Callable[[T], object]) -> None:
        """Run `job` on a new thread, and pass its result to `done` on the GUI thread.

        `job` must use only values that were frozen beforehand.
        """
        if self._is_shut_down:
            return
        self.abandon()
        self.busy = True
        number = self._request_number
        progress = Progress(
            report=lambda share: self._posted.emit(number, partial(self.progressed.emit, share)),
            cancelled=self._cancelled,
            start_thread=_lower_priority,
            wait_for_urgent_work=_wait_for_drawing,
        )
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        # The new thread waits for the cancelled ones, which may still be writing what it takes
        # over.
        arguments = (number, job, progress, done, list(self._threads))
        thread = threading.Thread(target=self._run, name="refminute-worker", args=arguments)
        self._threads.append(thread)
        thread.start()

    def post(self, action: Callable[[], object]) -> None:
        """Run `action` on the GUI thread, unless the job that calls this is stale by then."""
        self._posted.emit(self._thread_state.number, action)

    def cancel(self) -> None:
        """Cancel the running job, if there is one, and emit `stopped`."""
        self.abandon()
        if self.busy:
            self._finish(lambda: None)

    def when_idle(self, action: Callable[[], object]) -> None:
        """Run `action` once every thread has ended, without waiting here."""
        if any(thread.is_alive() for thread in self._threads):
            QTimer.singleShot(_IDLE_POLL_MS, self, partial(self.when_idle, action))
        else:
            action()

    def wait(self, max_s: float) -> None:
        """Wait here until the running job has ended, but no longer than `max_s`."""
        if self._threads:
            self._threads[-1].join(max_s)

    def shut_down(self) -> None:
        """Cancel the running job, wait for every thread, and accept no further job."""
        self.abandon()
        self.busy = False
        self._is_shut_down = True
        for thread in self._threads:
            thread.join()

    def abandon(self) -> None:
        """Tell the running job to stop and drop whatever it still sends, without any signal."""
        self._cancelled.set()
        self._cancelled = threading.Event()
        self._request_number += 1

    def _run(
        self,
        number: int,
        job: Callable[[Progress], T],
        progress: Progress,
        done: Callable[[T], object],
        earlier_threads: list[threading.Thread],
    ) -> None:
        for thread in earlier_threads:
            thread.join()
        self._thread_state.number = number
        outcome: Callable[[], object]
        try:
            progress.check()
            outcome = partial(done, job(progress))
        except Cancelled:
            return
        except RefminuteError as error:
            outcome = partial(self.failed.emit, str(error))
        except Exception as error:
            outcome = partial(sys.excepthook, type(error), error, error.__traceback__)
        self.post(partial(self._finish, outcome))

    def _finish(self, outcome: Callable[[], object]) -> None:
        self.busy = False
        outcome()
        # The outcome may have started another job.
        if not self.busy:
            self.stopped.emit()

    def _deliver(self, number: int, action: Callable[[], object]) -> None:
        if number == self._request_number:
            action()


def pause_workers_for_drawing() -> None:
    """Make the workers wait for a moment at their next check, so that painting comes first.

    Even nogil kernels take the GIL between calls, and painting would queue for it after every call
    into Qt.
    """
    _paused_until_s[0] = time.monotonic() + _PAUSE_FOR_DRAWING_S


def _wait_for_drawing() -> None:
    if (remaining_s := _paused_until_s[0] - time.monotonic()) > 0:
        time.sleep(remaining_s)


def _lower_priority() -> None:
    # Only Linux gives each thread a priority of its own this way.
    if sys.platform == "linux":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _WORKER_NICENESS)

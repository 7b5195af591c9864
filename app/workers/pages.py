"""Loads pages off the GUI thread, so that a slow disk cannot freeze the window."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

from PySide6.QtCore import QObject, Qt, Signal

from refminute.core.display.page import Page
from refminute.core.errors import RefminuteError

# A page that is ready this soon is drawn in the same frame as the key that asked for it.
_PATIENCE_S = 0.05


class PageLoader(QObject):
    arrived = Signal()
    failed = Signal(str)

    _finished = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool = ThreadPoolExecutor(1, "refminute-page")
        self._key: object = None
        self._future: Future[Page] | None = None
        self._finished.connect(self.arrived, Qt.ConnectionType.QueuedConnection)

    def page(self, key: object, load: Callable[[], Page]) -> Page | None:
        """The page for `key` if it is ready; `arrived` tells when to ask again."""
        if key != self._key or not self._future:
            behind = self._future and not self._future.done() and not self._future.cancel()
            self._key, self._future = key, self._pool.submit(load)
            if wait([self._future], 0 if behind else _PATIENCE_S).not_done:
                self._future.add_done_callback(lambda _: self._finished.emit())
        if not self._future.done() or self._future.cancelled():
            return None
        if isinstance(error := self._future.exception(), RefminuteError):
            self.failed.emit(str(error))
            return None
        return self._future.result()

    def shut_down(self) -> None:
        self._pool.shutdown(cancel_futures=True)

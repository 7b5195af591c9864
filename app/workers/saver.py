"""Saves the review as the reader works."""

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from refminute.app.state.study import Study
from refminute.core.errors import RefminuteError
from refminute.core.language import tr
from refminute.core.review.merge import merge
from refminute.core.review.model import Review
from refminute.core.review.resuming import Resumed

_PAUSE_MS, _RETRY_MS = 250, 5000


class Saver(QObject):
    """Not a Runner: the outcome of a save must never be dropped."""

    _written = Signal()

    def __init__(self, study: Study, resumed: Resumed) -> None:
        super().__init__(study)
        self._study = study
        self._store = resumed.store
        # What the store is known to hold.
        self._base = resumed.stored or Review()
        self._view = resumed.view if resumed.stored else None
        self._pool = ThreadPoolExecutor(1, "refminute-save")
        self._writing: tuple[Review, Future[tuple[Review, Path]]] | None = None
        self._problem = ""
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._start)
        self._written.connect(self._collect, Qt.ConnectionType.QueuedConnection)
        study.document.changed.connect(self._soon)

    def flush(self) -> str:
        """Save now and wait. Returns why the review is still unsaved, if it is."""
        self._collect(wait=True)
        self._start()
        self._collect(wait=True)
        return self._problem if self._study.document.review != self._base else ""

    def shut_down(self) -> None:
        self._pool.shutdown()

    def _soon(self) -> None:
        # Not restarted, or steady typing would put it off for ever.
        if not self._timer.isActive():
            self._timer.start(_PAUSE_MS)

    def _start(self) -> None:
        review, view = self._study.document.review, self._study.view
        # Merely looking at a recording leaves no file behind.
        if self._writing or (review == self._base and self._view in (None, view)):
            return
        self._view = view
        self._writing = (review, self._pool.submit(self._store.save, self._base, review, view))
        self._writing[1].add_done_callback(lambda _: self._written.emit())

    def _collect(self, wait: bool = False) -> None:
        if not self._writing or not (wait or self._writing[1].done()):
            return
        (sent, future), self._writing = self._writing, None
        document, notices = self._study.document, self._study.notices
        try:
            self._base, place = future.result()
        except RefminuteError as error:
            self._problem = tr("Your review is not saved. {why}", why=error)
            notices.fail(self._problem)
            self._timer.start(_RETRY_MS)
            return
        if notices.error == self._problem:
            notices.fail("")
        self._problem = ""
        elsewhere = place.parent != document.recording.path.parent
        text = tr(
            "The recording's folder cannot be written to, so your review is saved in {folder}.",
            folder=place.parent,
        )
        notices.warn("saving", [text] if elsewhere else [])
        if self._base != sent:
            document.show(merge(sent, document.review, self._base))
        if document.review != self._base:
            self._soon()

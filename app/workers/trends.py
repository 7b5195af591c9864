"""Measures the trends once one of them is shown."""

from functools import partial

from PySide6.QtCore import QObject, QTimer

from refminute.app.state.study import Study
from refminute.app.workers.runner import Runner
from refminute.core.tracks.trends import measure_trends

# A live recording is measured further no more often than this.
_LIVE_MS = 2000


class TrendWorker(QObject):
    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._study = study
        self._runner = Runner(self)
        self._runner.failed.connect(study.notices.fail)
        self._measured: object = None
        self._live = QTimer(self, singleShot=True, interval=_LIVE_MS)
        self._live.timeout.connect(self._refresh)
        study.overview.strips_changed.connect(self._refresh)
        study.document.channels_changed.connect(self._discard)
        study.document.extended.connect(self._extended)

    def _discard(self) -> None:
        self._runner.cancel()
        self._measured = self._study.results.trends = None
        self._refresh()

    def _extended(self) -> None:
        if not self._live.isActive():
            self._live.start()

    def _refresh(self) -> None:
        study = self._study
        if self._runner.busy:
            self._extended()
        elif study.overview.trends and self._measured is not study.recording:
            self._measured, bad = study.recording, study.document.review.settings.bad_channels
            job = partial(measure_trends, study.recording, bad, earlier=study.results.trends or ())
            self._runner.start(job, partial(setattr, study.results, "trends"))

"""Computes the close-up of whatever is in focus."""

from functools import partial

from PySide6.QtCore import QObject

from refminute.app.state.study import Study
from refminute.app.workers.runner import Runner


class CloseupWorker(QObject):
    """Keeps the close-up in step with the focus and the analysis settings."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._study = study
        self._runner = Runner(self)
        self._runner.failed.connect(study.notices.show_error)
        study.worklist.focus_changed.connect(self._refresh)
        study.document.settings_changed.connect(self._refresh)

    def _refresh(self) -> None:
        from refminute.core.tracks.closeup import compute_closeup

        results = self._study.results
        focus = self._study.worklist.focus
        self._runner.cancel()
        results.show_closeup(None)
        if results.analysis and focus and focus.channels:
            engine = results.analysis.engine
            channel = focus.channels[0]
            if channel in engine.channels:
                job = partial(compute_closeup, engine, channel, focus.closeup_span)
                self._runner.start(lambda progress: job(), results.show_closeup)

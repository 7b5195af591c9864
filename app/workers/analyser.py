"""Keeps the results in step with the document."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, QTimer

from refminute.app.state.study import Study
from refminute.app.workers.runner import Runner
from refminute.core.analysis.result import Analysis, begin_analysis, finish_analysis
from refminute.core.language import tr
from refminute.core.work import Watcher

_REDRAW_MS = 250


class Analyser(QObject):
    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._study = study
        self._results = study.results
        # The last analysis that began; tracks that still hold are taken over from it.
        self._earlier: Analysis | None = None
        self._redraw = QTimer(self, singleShot=True, interval=_REDRAW_MS)
        self._redraw.timeout.connect(self._results.tracks_changed)
        self.runner = Runner(self)
        self.runner.progressed.connect(self._progressed)
        self.runner.failed.connect(study.notices.fail)
        self.runner.stopped.connect(self._stopped)
        study.document.settings_changed.connect(self.restart)
        study.overview.strips_changed.connect(self._add_shown_measures)

    def restart(self) -> None:
        study = self._study
        self._results.show(None)
        study.notices.warn("analysis", ())
        if study.document.review.settings.reference:
            study.notices.fail("")
            self.resume()
        else:
            self.runner.cancel()

    def resume(self) -> None:
        study = self._study
        recording, settings = study.recording, study.document.review.settings
        shown = study.overview.measures
        settings = replace(settings, measures=tuple(dict.fromkeys((*settings.measures, *shown))))
        earlier, visible = self._earlier, study.overview.span
        level = study.document.review.sensitivity

        def job(watcher: Watcher) -> Analysis:
            analysis = begin_analysis(recording, settings, earlier)
            publish(analysis)
            return finish_analysis(analysis, watcher, publish, first=visible, sensitivity=level)

        def publish(analysis: Analysis) -> None:
            self.runner.post(partial(self._show, analysis))

        self._results.activity = tr("Preparing the measures (slow on the first run only)…")
        self._results.progress = None
        self.runner.start(job, self._show)

    def _add_shown_measures(self) -> None:
        analysis = self._results.analysis
        absent = not analysis or set(self._study.overview.measures) - analysis.tracks.keys()
        if absent and self._study.document.review.settings.reference:
            self.resume()

    def _show(self, analysis: Analysis) -> None:
        self._earlier = analysis
        self._results.show(analysis)
        self._study.notices.warn("analysis", analysis.warnings)

    def _progressed(self, share: float) -> None:
        self._results.activity = tr("Measuring…")
        self._results.progress = share
        if not self._redraw.isActive():
            self._redraw.start()

    def _stopped(self) -> None:
        self._redraw.stop()
        self._results.activity = ""
        self._results.tracks_changed.emit()

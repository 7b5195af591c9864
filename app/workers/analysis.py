"""Runs the analysis, and keeps its results in step with the document."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer

from refminute.app.state.study import Study
from refminute.app.workers.runner import Runner
from refminute.app.workers.study_cache import StudyCache
from refminute.core.common.language import tr
from refminute.core.common.progress import Progress
from refminute.core.common.times import Span
from refminute.core.tracks.settings import SCORE_THRESHOLDS

if TYPE_CHECKING:
    from refminute.core.analysis import Analysis

# Our own choice: the heatmap is redrawn no more often than this while it fills.
_REDRAW_MS = 250
# Our own choice: a stage that reports no progress for this long is shown as preparing.
_STALL_MS = 1000


class AnalysisWorker(QObject):
    """Starts the analysis again whenever its settings or the recording change."""

    def __init__(self, study: Study, cache: StudyCache) -> None:
        super().__init__(study)
        self._cache = cache
        self._study = study
        self._results = study.results
        # This is the last analysis that began. Values that still hold are taken over from it.
        self._previous_analysis: Analysis | None = None
        self._redraw_timer = QTimer(self, singleShot=True, interval=_REDRAW_MS)
        self._redraw_timer.timeout.connect(self._results.tracks_changed)
        # Each stage may have kernels of its own to compile.
        self._stall_timer = QTimer(self, singleShot=True, interval=_STALL_MS)
        self._stall_timer.timeout.connect(self._show_preparing)
        self.runner = Runner(self)
        self.runner.progressed.connect(self._progressed)
        self.runner.failed.connect(study.notices.show_error)
        self.runner.stopped.connect(self._stopped)
        self._precompute_runner = Runner(self)
        cache.follow(self.runner)
        self._precompute_runner.stopped.connect(cache.note_news)
        study.document.settings_changed.connect(self.restart)
        study.document.extended.connect(self._extend)
        study.overview.strips_changed.connect(self._add_shown_measures)

    def restart(self) -> None:
        """Discard the results, and analyze the recording again if it has a reference."""
        study = self._study
        self._cache.analysis = None
        self._precompute_runner.cancel()
        self._results.show(None)
        study.notices.warn("analysis", ())
        study.notices.warn("rejected span", ())
        if study.document.review.settings.reference:
            study.notices.show_error("")
            self.resume()
        else:
            self.runner.cancel()

    def resume(self) -> None:
        """Start the analysis, reusing whatever has been measured and still holds."""
        self._show_preparing()
        self._start(in_stages=True)

    def _show_preparing(self) -> None:
        self._results.activity = tr("Preparing…")
        self._results.progress = None

    def analyze_region(self, region: Span, segment_s: float) -> None:
        """Analyze `region` again with another segment length, and zoom the heatmap to it."""

        from refminute.core.analysis import reanalyze_region

        def done(analysis: "Analysis") -> None:
            self._show(analysis)
            self._study.overview.show(region.start_s, region.duration_s)

        if analysis := self._results.analysis:
            self.runner.start(partial(reanalyze_region, analysis, region, segment_s), done)

    def _extend(self) -> None:
        """Analyze a recording that has grown.

        The results so far still hold, and stay in view until the longer ones are complete.
        """
        self._cache.analysis = None
        if self._results.complete:
            self._start(in_stages=False)

    def _start(self, *, in_stages: bool) -> None:
        """Start the analysis. With `in_stages`, its progress and partial results are shown."""
        study = self._study
        review = study.document.review
        measures = tuple(dict.fromkeys((*review.settings.measures, *study.overview.measures)))
        recording = study.recording
        settings = replace(review.settings, measures=measures)
        earlier = self._previous_analysis
        visible = study.overview.span

        def publish(analysis: "Analysis") -> None:
            if in_stages:
                self.runner.post(partial(self._show_stage, analysis))
                self.runner.post(self._stall_timer.start)

        def job(progress: Progress) -> "Analysis":
            from refminute.core.analysis import begin_analysis
            from refminute.core.report.rejected_reference import rejected_reference_warnings

            analysis = begin_analysis(recording, settings, earlier)
            if not in_stages:
                progress = replace(progress, report=lambda share: None)
            analysis = self._cache.results().finish_analysis(
                analysis, progress, publish, first=visible, sensitivity=review.sensitivity
            )
            if in_stages:
                # This comes last, since it may have to read all of the annotations.
                warnings = rejected_reference_warnings(analysis)
                self.runner.post(partial(study.notices.warn, "rejected span", warnings))
            return analysis

        self.runner.start(job, self._finished if in_stages else self._show)

    def _finished(self, analysis: "Analysis") -> None:
        """Show the analysis, and prepare its findings for every position of the slider."""

        def list_at_every_sensitivity(progress: Progress) -> None:
            for sensitivity in SCORE_THRESHOLDS:
                progress.check()
                analysis.findings(sensitivity)

        self._show_stage(analysis)
        self._precompute_runner.start(list_at_every_sensitivity, lambda _: None)

    def _add_shown_measures(self) -> None:
        """Resume the analysis if a heatmap shows a measure that it lacks."""
        analysis = self._results.analysis
        lacks_measure = not analysis or set(self._study.overview.measures) - analysis.tracks.keys()
        if lacks_measure and self._study.document.review.settings.reference:
            self.resume()

    def _show_stage(self, analysis: "Analysis") -> None:
        self._cache.analysis = analysis
        self._show(analysis)

    def _show(self, analysis: "Analysis") -> None:
        shown = self._results.analysis
        if shown and not analysis.finding_lists:
            # Only a measure was added: the findings need not vanish meanwhile.
            analysis = replace(analysis, finding_lists=shown.finding_lists, warnings=shown.warnings)
        self._previous_analysis = analysis
        self._results.show(analysis)
        self._study.notices.warn("analysis", analysis.warnings)

    def _progressed(self, share: float) -> None:
        self._stall_timer.stop()
        self._results.activity = tr("Measuring…")
        self._results.progress = share
        if not self._redraw_timer.isActive():
            self._redraw_timer.start()

    def _stopped(self) -> None:
        self._redraw_timer.stop()
        self._stall_timer.stop()
        self._results.activity = ""
        self._results.tracks_changed.emit()

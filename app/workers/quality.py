"""Assesses the quality of the signal, and fits the scale again after a remedy."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from threading import Event

from PySide6.QtCore import QObject, QTimer

from refminute.app.state.study import Study
from refminute.app.workers.live_timer import LiveTimer
from refminute.app.workers.runner import Runner
from refminute.app.workers.study_cache import StudyCache
from refminute.core.common.language import tr
from refminute.core.common.progress import Progress
from refminute.core.display.legibility import legible_sensitivity
from refminute.core.display.quality_marks import QualityOverview, overview_of
from refminute.core.recording.recording import Recording
from refminute.core.signals.view import View

# These are our own choices. A live recording is assessed further no more often than this.
_LIVE_INTERVAL_MS = 2000
# The rest of the window gets this long to be drawn after the first page.
_AFTER_PAGE_MS = 50
# The assessment waits for the first page in this many steps of this length. It then begins anyway,
# since a minimised window draws no page.
_PAGE_WAIT_STEPS = 100
_PAGE_WAIT_STEP_S = 0.05


class QualityWorker(QObject):
    """Keeps the signal quality in step with the recording and its channels."""

    def __init__(self, study: Study, cache: StudyCache) -> None:
        super().__init__(study)
        self._study = study
        self._cache = cache
        self.runner = Runner(self)
        cache.follow(self.runner)
        self.runner.failed.connect(study.notices.show_error)
        self._scale_runner = Runner(self)
        self._scale_runner.failed.connect(study.notices.show_error)
        self._page_shown = Event()
        # Holding this keeps its assessment, so that only the new part of a longer one is read.
        self._assessed_recording: Recording | None = None
        live_timer = LiveTimer(self.runner, _LIVE_INTERVAL_MS, self.assess)
        study.document.channels_changed.connect(self._follow_channels)
        study.document.extended.connect(live_timer.schedule)
        self.assess()

    def note_page_shown(self) -> None:
        """Let the assessment begin, now that it cannot delay the first page."""
        if not self._page_shown.is_set():
            QTimer.singleShot(_AFTER_PAGE_MS, self, self._page_shown.set)

    def wait_for_page(self, progress: Progress) -> None:
        """Wait, on a worker's thread, until the first page has been drawn."""
        for _ in range(_PAGE_WAIT_STEPS):
            if self._page_shown.wait(_PAGE_WAIT_STEP_S):
                break
            progress.check()
        self._page_shown.set()

    def assess(self) -> None:
        """Assess the recording. Whatever was assessed before is not read again."""
        recording = self._study.recording
        bad_channels = self._study.document.review.settings.bad_channels
        is_first = self._assessed_recording is None

        def job(progress: Progress) -> QualityOverview:
            self.wait_for_page(progress)
            from refminute.core.detectors.quality.assessment import assess_quality
            from refminute.core.findings.shared_searches import assess_with_features

            self._cache.results().restore_description(recording, bad_channels, progress)
            if is_first:
                assess_with_features(recording, bad_channels, progress)
            return overview_of(assess_quality(recording, progress), bad_channels)

        self.runner.start(job, partial(self._show, recording))

    def stop(self) -> None:
        """Stop the assessment, and say so, lest the lack of markers pass for a clean signal."""
        self.runner.cancel()
        self._study.notices.warn("quality", [tr("The check of signal quality was stopped.")])

    def restore_scale(
        self, before: View, bad_before: Collection[int], usual_uv_per_mm: float, height_mm: float
    ) -> None:
        """Make the traces taller again if they were flat only for what a remedy has removed.

        They never get taller than `usual_uv_per_mm`. `height_mm` is the height of the page.
        """
        study = self._study
        recording = study.recording
        view = study.display.view
        bad_channels = study.document.review.settings.bad_channels
        if view.uv_per_mm <= usual_uv_per_mm:
            return

        def job(progress: Progress) -> float:
            needed_before, needed_now = (
                legible_sensitivity(
                    recording, replace(shown, uv_per_mm=usual_uv_per_mm), bad, height_mm
                )
                for shown, bad in ((before, bad_before), (view, bad_channels))
            )
            return needed_now if needed_now < needed_before else view.uv_per_mm

        def done(uv_per_mm: float) -> None:
            # The reader may have chosen a scale meanwhile.
            if uv_per_mm < study.display.uv_per_mm == view.uv_per_mm:
                study.display.uv_per_mm = uv_per_mm
                study.notices.hinted.emit(tr("The scale is now {size:g} µV/mm.", size=uv_per_mm))

        self._scale_runner.start(job, done)

    def _show(self, recording: Recording, overview: QualityOverview) -> None:
        self._assessed_recording = recording
        self._study.notices.warn("quality", ())
        self._study.results.quality = overview

    def _follow_channels(self) -> None:
        assessed = self._assessed_recording
        if assessed and not self._study.recording.continues(assessed):
            self._assessed_recording = self._study.results.quality = None
        self.assess()

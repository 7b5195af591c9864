"""Measures the trends once one of them is shown."""

from PySide6.QtCore import QObject

from refminute.app.state.study import Study
from refminute.app.workers.live_timer import LiveTimer
from refminute.app.workers.runner import Runner
from refminute.app.workers.study_cache import StudyCache
from refminute.core.common.progress import Progress
from refminute.core.tracks.trends import Trend, measure_trends

# Our own choice: a live recording is measured further no more often than this.
_LIVE_INTERVAL_MS = 2000


class TrendWorker(QObject):
    """Keeps the trends in step with the recording and its bad channels."""

    def __init__(self, study: Study, cache: StudyCache) -> None:
        super().__init__(study)
        self._study = study
        self._cache = cache
        self._runner = Runner(self)
        self._runner.failed.connect(study.notices.show_error)
        cache.follow(self._runner)
        self._measured_recording: object = None
        self._live_timer = LiveTimer(self._runner, _LIVE_INTERVAL_MS, self._refresh)
        study.overview.strips_changed.connect(self._refresh)
        study.document.channels_changed.connect(self._discard)
        study.document.extended.connect(self._live_timer.schedule)

    def _discard(self) -> None:
        self._runner.cancel()
        self._measured_recording = self._study.results.trends = None
        self._refresh()

    def _refresh(self) -> None:
        study = self._study
        if self._runner.busy:
            self._live_timer.schedule()
        elif study.overview.trends and self._measured_recording is not study.recording:
            self._measured_recording = study.recording
            self._measure()

    def _measure(self) -> None:
        """Measure the trends without the seconds that cannot be read."""
        results = self._study.results
        recording = self._study.recording
        bad_channels = self._study.document.review.settings.bad_channels
        earlier = results.trends or ()

        def job(progress: Progress) -> list[Trend]:
            from refminute.core.detectors.quality.assessment import assess_quality

            cache = self._cache.results()
            if (trends := cache.restore_trends(recording, bad_channels, progress)) is not None:
                return trends
            cache.restore_description(recording, bad_channels, progress)
            unreadable = assess_quality(recording, progress).unreadable
            return measure_trends(recording, bad_channels, progress, earlier, unreadable)

        def done(trends: list[Trend]) -> None:
            self._cache.trends = recording, bad_channels, trends
            results.trends = trends

        self._runner.start(job, done)

"""Gives the workers the cache, and stores their results once these have been shown."""

from collections.abc import Callable
from threading import Lock
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject

from refminute.app.state.study import Study
from refminute.app.workers.runner import Runner
from refminute.core.common.progress import Progress
from refminute.core.recording.recording import Recording

if TYPE_CHECKING:
    from refminute.core.analysis import Analysis
    from refminute.core.cache.result_cache import ResultCache
    from refminute.core.tracks.trends import Trend

# Our own choice: closing a study waits this long for its results, which is enough to store a day.
_MAX_CLOSING_WAIT_S = 2.0


class StudyCache(QObject):
    """Stores what is finished whenever the workers that it follows are idle, and on closing."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._study = study
        # This is the latest stage of the analysis, just as it was computed.
        self.analysis: Analysis | None = None
        # These are the latest trends, with the recording and the bad channels of their job.
        self.trends: tuple[Recording, frozenset[int], list[Trend]] | None = None
        self._results: ResultCache | None = None
        self._lock = Lock()
        self._followed_runners: list[Runner] = []
        self._has_news = False
        self._runner = Runner(self)
        self._runner.stopped.connect(self._store_if_idle)

    def results(self) -> "ResultCache":
        """Return the cache. Call this on a worker's thread, since it imports every detector."""
        from refminute.core.cache.result_cache import ResultCache

        with self._lock:
            self._results = self._results or ResultCache()
            return self._results

    def follow(self, runner: Runner) -> None:
        """Store the results of this runner's jobs, and let no storing begin while it works."""
        self._followed_runners.append(runner)
        runner.stopped.connect(self.note_news)

    def shut_down(self) -> None:
        """Store what can be stored in a moment. The other workers should have been cancelled."""
        if self._results:
            self._runner.start(self._storing_job(), lambda _: None)
            self._runner.wait(_MAX_CLOSING_WAIT_S)
        self._runner.shut_down()

    def note_news(self) -> None:
        """Store what is new as soon as the followed runners are idle."""
        self._has_news = True
        self._store_if_idle()

    def _store_if_idle(self) -> None:
        runners = (self._runner, *self._followed_runners)
        if self._has_news and not any(runner.busy for runner in runners):
            self._has_news = False
            self._runner.start(self._storing_job(), lambda _: None)

    def _storing_job(self) -> Callable[[Progress], None]:
        recording = self._study.recording
        bad_channels = self._study.document.review.settings.bad_channels
        analysis = self.analysis
        is_current = self.trends and self.trends[:2] == (recording, bad_channels)
        trends = self.trends[2] if self.trends and is_current else None
        return lambda progress: self.results().store(
            recording, bad_channels, analysis, trends, progress
        )

"""Looks for spikes, patterns and seizures that need no reference, as soon as a file is open."""

from dataclasses import replace
from functools import partial
from threading import Event
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject

from refminute.app.state.notices import Offer
from refminute.app.state.study import Study
from refminute.app.workers.live_timer import LiveTimer
from refminute.app.workers.quality import QualityWorker
from refminute.app.workers.runner import Runner
from refminute.app.workers.study_cache import StudyCache
from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import tr
from refminute.core.common.progress import Progress
from refminute.core.detectors.describable import check_describable
from refminute.core.review.series_matching import list_series
from refminute.core.tracks.settings import SCORE_THRESHOLDS

if TYPE_CHECKING:
    from refminute.core.description import Description, PartialDescription

# These are our own choices. A live recording is searched further no more often than this.
_LIVE_INTERVAL_MS = 5000
# While the reader waits for findings, the search pauses for up to this long at each step.
_PAUSE_FOR_FINDINGS_S = 0.5


class DescriptionWorker(QObject):
    """Keeps the description in step with the recording and its channels."""

    def __init__(self, study: Study, quality: QualityWorker, cache: StudyCache) -> None:
        super().__init__(study)
        self._study = study
        self._results = study.results
        self._quality = quality
        self._cache = cache
        self.runner = Runner(self)
        cache.follow(self.runner)
        self.runner.failed.connect(study.notices.show_error)
        self.runner.stopped.connect(self._stopped)
        self._is_stopped_by_reader = False
        # This is set unless an analysis is on its way to its first findings.
        self._findings_shown = Event()
        self._findings_shown.set()
        live_timer = LiveTimer(self.runner, _LIVE_INTERVAL_MS, self._follow_growth)
        study.document.channels_changed.connect(self._follow_channels)
        study.document.extended.connect(live_timer.schedule)
        study.results.activity_changed.connect(self._follow_analysis)
        study.results.findings_changed.connect(self._follow_analysis)
        self.describe()

    def describe(self) -> None:
        """Describe the recording. Whatever was searched before is not read again."""
        study = self._study
        recording = study.recording
        review = study.document.review
        earlier = self._results.description_stage
        wait_for_page = self._quality.wait_for_page
        findings_shown = self._findings_shown
        self._is_stopped_by_reader = False
        study.notices.offer("search", None)
        try:
            check_describable(recording)
        except RefminuteError:
            # The list says that nothing was looked for.
            self.runner.cancel()
            return

        def job(progress: Progress) -> "Description":
            wait_for_page(progress)
            from refminute.core.description import describe_recording

            has_quality = Event()

            def wait_for_urgent_work() -> None:
                progress.wait_for_urgent_work()
                # The analysis needs the quality too, so that stage never pauses.
                if has_quality.is_set():
                    findings_shown.wait(_PAUSE_FOR_FINDINGS_S)

            def publish(stage: "PartialDescription") -> None:
                has_quality.set()
                self.runner.post(partial(self._show_stage, stage))

            pausing = replace(progress, wait_for_urgent_work=wait_for_urgent_work)
            bad_channels = review.settings.bad_channels
            self._cache.results().restore_description(recording, bad_channels, progress)
            description = describe_recording(recording, bad_channels, pausing, earlier, publish)
            # These are kept once they are worked out, which spares the GUI thread.
            for sensitivity in SCORE_THRESHOLDS:
                progress.check()
                description.spikes.foci(sensitivity)
            list_series(description, review.sensitivity, ())
            return description

        self._results.is_describing = True
        self.runner.start(job, self._show)

    def stop(self) -> None:
        """Stop the search, and say so, lest an empty list pass for a normal EEG."""
        self.runner.cancel()
        self._is_stopped_by_reader = True
        text = tr("The search for spikes and patterns was stopped.")
        self._study.notices.offer("search", Offer(text, tr("Resume"), self.describe))

    def _show_stage(self, stage: "PartialDescription") -> None:
        # While a longer recording is searched, the patterns of the shorter one stay in view.
        if stage.patterns or not self._results.description_stage:
            self._results.description_stage = stage

    def _show(self, description: "Description") -> None:
        self._results.description_stage = description
        self._results.description = description
        self._study.notices.warn("description", filter(None, [description.spikes.sign_warning]))

    def _stopped(self) -> None:
        self._results.is_describing = False

    def _follow_analysis(self) -> None:
        analysis = self._results.analysis
        if self._results.activity and not (analysis and analysis.finding_lists):
            self._findings_shown.clear()
        else:
            self._findings_shown.set()

    def _follow_channels(self) -> None:
        self._results.description = None
        self._results.description_stage = None
        self._study.notices.warn("description", ())
        self.describe()

    def _follow_growth(self) -> None:
        if not self._is_stopped_by_reader:
            self.describe()

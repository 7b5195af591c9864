"""Stages sleep once the description is there, and works out the waking background."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer

from refminute.app.state.study import Study
from refminute.app.workers.runner import Runner
from refminute.app.workers.study_cache import StudyCache
from refminute.core.common.progress import Progress
from refminute.core.detectors.sleep.hypnogram import Hypnogram
from refminute.core.review.stage_corrections import corrected_hypnogram

if TYPE_CHECKING:
    from refminute.core.description import Description
    from refminute.core.detectors.background.measuring import Background
    from refminute.core.detectors.background.results import Figures

# Our own choice: staging reads the whole recording, so a live one is staged every five minutes.
_LIVE_INTERVAL_MS = 300_000


class SleepWorker(QObject):
    """Keeps the stages and the background in step with the description and the corrections."""

    def __init__(self, study: Study, cache: StudyCache) -> None:
        super().__init__(study)
        self._study = study
        self._results = study.results
        self._description: Description | None = None
        # These are the automatic stages, without the reader's corrections.
        self._staged: Hypnogram | None = None
        self._stage_runner = Runner(self)
        cache.follow(self._stage_runner)
        self._background_runner = Runner(self)
        for runner in (self._stage_runner, self._background_runner):
            runner.failed.connect(study.notices.show_error)
        self._stage_runner.stopped.connect(self._stopped)
        self._live_timer = QTimer(self, singleShot=True, interval=_LIVE_INTERVAL_MS)
        self._live_timer.timeout.connect(self._stage)
        study.results.description_changed.connect(self._follow_description)
        study.document.stage_corrections_changed.connect(self._apply_corrections)

    def _follow_description(self) -> None:
        if self._results.description is self._description:
            return
        self._description = self._results.description
        if not self._description:
            self._live_timer.stop()
            self._stage_runner.cancel()
            self._background_runner.cancel()
            self._staged = None
            self._results.hypnogram = None
            self._show_background((None, ()))
            return
        self._measure_background()
        if not self._staged and not self._stage_runner.busy:
            self._stage()
        elif not self._live_timer.isActive():
            self._live_timer.start()

    def _stage(self) -> None:
        if not (description := self._description):
            return

        def job(progress: Progress) -> Hypnogram:
            from refminute.app.workers.stager_process import yasa_in_another_process
            from refminute.core.description import describe_sleep

            with yasa_in_another_process(progress) as run_stager:
                return describe_sleep(description, progress, run_stager)

        self._stage_runner.start(job, self._show_stages)
        self._results.is_staging = True

    def _stopped(self) -> None:
        self._results.is_staging = False

    def _show_stages(self, staged: Hypnogram) -> None:
        self._staged = staged
        self._apply_corrections()

    def _apply_corrections(self) -> None:
        if self._staged:
            corrections = self._study.document.review.stage_corrections
            self._results.hypnogram = corrected_hypnogram(self._staged, corrections)
            self._measure_background()

    def _measure_background(self) -> None:
        if not (description := self._description):
            return
        hypnogram = self._results.hypnogram
        start = self._study.clock.start
        past_hour_s = 60 * start.minute + start.second if start else 0

        def job(progress: Progress) -> "tuple[Background, tuple[Figures, ...]]":
            from refminute.core.detectors.background.wording import background_statements

            background = description.background
            if hypnogram:
                background = description.waking_background(hypnogram)
            # The figures are kept once they are worked out, which spares the GUI thread.
            background_statements(background)
            progress.check()
            return background, tuple(background.hourly(past_hour_s))

        self._background_runner.start(job, self._show_background)

    def _show_background(self, result: "tuple[Background | None, tuple[Figures, ...]]") -> None:
        self._results.background_hours = result[1]
        self._results.background = result[0]

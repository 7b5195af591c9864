"""The workers of one open recording."""

from PySide6.QtCore import QObject, Qt, QTimer

from refminute.app.state.study import Study
from refminute.app.workers.analysis import AnalysisWorker
from refminute.app.workers.classifier import ClassifierWorker
from refminute.app.workers.closeups import CloseupWorker
from refminute.app.workers.description import DescriptionWorker
from refminute.app.workers.follower import FileFollower
from refminute.app.workers.neighbours import NeighbourFinder
from refminute.app.workers.pages import PageLoader
from refminute.app.workers.quality import QualityWorker
from refminute.app.workers.runner import Runner, pause_workers_for_drawing
from refminute.app.workers.saver import Saver
from refminute.app.workers.series_averages import SeriesAverageWorker
from refminute.app.workers.sleep import SleepWorker
from refminute.app.workers.study_cache import StudyCache
from refminute.app.workers.trends import TrendWorker
from refminute.app.workers.video_files import VideoFileLoader
from refminute.app.workers.video_player import VideoPlayer
from refminute.app.workers.voltages import VoltageMapWorker
from refminute.core.common.progress import Progress
from refminute.core.recording.growth import reopen_recording
from refminute.core.review.entries import annotation_entries
from refminute.core.review.listing import Entries
from refminute.core.review.resuming import ResumedReview


class StudyWorkers(QObject):
    """Creates and connects all workers of a study."""

    def __init__(self, study: Study, resumed: ResumedReview) -> None:
        super().__init__(study)
        self._study = study
        self.saver = Saver(study, resumed)
        cache = StudyCache(study)
        self.analyzer = AnalysisWorker(study, cache)
        self.quality = QualityWorker(study, cache)
        self.describer = DescriptionWorker(study, self.quality, cache)
        SleepWorker(study, cache)
        SeriesAverageWorker(study)
        TrendWorker(study, cache)
        self.classifier = ClassifierWorker(study)
        self.reference_pages = PageLoader(self)
        self.follower = FileFollower(study, self.analyzer.runner)
        self.follower.recovered.connect(self._retry_after_recovery)
        CloseupWorker(study)
        VoltageMapWorker(study)
        self.neighbours = NeighbourFinder(study, self.analyzer.runner)
        self.video_loader = VideoFileLoader(study)
        self.video_player = VideoPlayer(study)
        study.document.extended.connect(self._read_annotations)
        self.pages = PageLoader(self)
        study.page.moved.connect(pause_workers_for_drawing)
        # The connection is queued, since a page fails in the middle of painting.
        self.pages.failed.connect(study.notices.show_error, Qt.ConnectionType.QueuedConnection)
        self.pages.failed.connect(self.quality.note_page_shown)
        self._annotation_runner = self.new_runner()
        study.document.channels_changed.connect(self._read_annotations)
        self._reopen_runner = self.new_runner()
        study.document.read_options_changed.connect(self.reread)
        self._read_annotations()
        self.analyzer.restart()
        study.overview.strips_changed.emit()

    def new_runner(self) -> Runner:
        """Return a new runner whose errors the reader sees, and which ends with the study."""
        runner = Runner(self)
        runner.failed.connect(self._study.notices.show_error)
        return runner

    def reread(self) -> None:
        """Open the recording again with the review's read options."""
        document = self._study.document
        recording = document.recording
        options = document.review.read_options
        self._reopen_runner.start(
            lambda progress: reopen_recording(recording, options), document.reread
        )

    def _retry_after_recovery(self) -> None:
        """Repeat whatever failed while the recording could not be read."""
        for loader in (self.pages, self.reference_pages):
            loader.try_again()
        self._read_annotations()
        self.quality.assess()
        self.describer.describe()
        if self._study.document.review.settings.reference and not self._study.results.complete:
            self.analyzer.resume()

    def _read_annotations(self) -> None:
        """Read the recording's warnings and annotations off the GUI thread."""
        recording = self._study.recording

        def job(progress: Progress) -> tuple[tuple[str, ...], Entries]:
            return recording.warnings, Entries(annotation_entries(recording.annotations))

        self._annotation_runner.start(job, self._show_annotations)

    def _show_annotations(self, result: tuple[tuple[str, ...], Entries]) -> None:
        warnings, annotations = result
        self._study.notices.warn("recording", warnings)
        self._study.worklist.list_annotations(annotations)


def stop_workers(owner: QObject) -> None:
    """Cancel every worker below `owner`, then wait for them."""
    for timer in owner.findChildren(QTimer):
        timer.stop()
    caches = owner.findChildren(StudyCache)
    runners = [runner for runner in owner.findChildren(Runner) if runner.parent() not in caches]
    for runner in runners:
        runner.abandon()
    for cache in caches:
        cache.shut_down()
    for runner in runners:
        runner.shut_down()
    for video_player in owner.findChildren(VideoPlayer):
        video_player.shut_down()
    for video_loader in owner.findChildren(VideoFileLoader):
        video_loader.shut_down()
    for loader in owner.findChildren(PageLoader):
        loader.shut_down()
    for saver in owner.findChildren(Saver):
        saver.shut_down()

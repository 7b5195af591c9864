"""Watches an EDF for new records."""

from PySide6.QtCore import QObject, QTimer

from refminute.app.state.study import Study
from refminute.app.workers.runner import Runner
from refminute.core.language import tr
from refminute.core.recording.growth import can_grow, grown
from refminute.core.recording.model import Recording

_EVERY_MS = 1000


class Follower(QObject):
    def __init__(self, study: Study, analysis: Runner) -> None:
        super().__init__(study)
        self._study = study
        self._analysis = analysis
        self.runner = Runner(self)
        self.runner.failed.connect(study.notices.fail)
        self.timer = QTimer(self, interval=_EVERY_MS)
        self.timer.timeout.connect(self.look)
        self.runner.failed.connect(self.timer.stop)
        if can_grow(study.recording):
            self.timer.start()

    def look(self) -> None:
        # Waiting for the analysis keeps a slow machine from restarting it for ever.
        if self.runner.busy or self._analysis.busy:
            return
        document = self._study.document
        recording, identity = document.recording, document.identity

        def done(longer: Recording | None) -> None:
            if longer and document.recording is recording:
                document.extend(longer)
                self._study.notices.hinted.emit(tr("Following the recording as it is written."))

        self.runner.start(lambda watcher: grown(recording, identity), done)

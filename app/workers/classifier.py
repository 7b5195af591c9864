"""Applies the review's classifier to the recording."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer

from refminute.app.state.study import Study
from refminute.app.workers.runner import Runner
from refminute.core.common.language import tr

if TYPE_CHECKING:
    from refminute.core.classifier.applying import Detection

# Our own choice: a live recording is classified anew no more often than this.
_LIVE_INTERVAL_MS = 15_000


class ClassifierWorker(QObject):
    """Runs the classifier again whenever the model, the channels or the recording change."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._study = study
        self.runner = Runner(self)
        self.runner.failed.connect(study.notices.show_error)
        self.runner.progressed.connect(self._progressed)
        self._live_timer = QTimer(self, singleShot=True, interval=_LIVE_INTERVAL_MS)
        self._live_timer.timeout.connect(self._start)
        study.document.model_changed.connect(self._restart)
        study.document.channels_changed.connect(self._restart)
        study.document.extended.connect(self._extended)
        self._start()

    def _restart(self) -> None:
        self.runner.cancel()
        self._show(None)
        self._start()

    def _extended(self) -> None:
        if (
            self._study.results.detection
            and not self._live_timer.isActive()
            and not self.runner.busy
        ):
            self._live_timer.start()

    def _start(self) -> None:
        review = self._study.document.review
        if review.model_file:
            from refminute.core.classifier.applying import apply_model

            job = partial(
                apply_model,
                self._study.recording,
                Path(review.model_file),
                review.settings.bad_channels,
            )
            self.runner.start(job, self._show)

    def _progressed(self, share: float) -> None:
        self._study.notices.hinted.emit(
            tr("Classifying: {share:.0%}. Esc cancels.", share=share) if share < 1 else ""
        )

    def _show(self, detection: "Detection | None") -> None:
        self._study.results.detection = detection
        self._study.notices.warn("classifier", detection.warnings if detection else ())

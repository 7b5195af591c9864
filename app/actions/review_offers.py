"""The offers in the banner that concern the stored review, and the earlier versions."""

from functools import partial

from PySide6.QtCore import QObject

from refminute.app.actions.handler import Handler, Handlers
from refminute.app.actions.ticking import settle_doubtful_labels
from refminute.app.recording_pane import RecordingPane
from refminute.app.state.notices import Offer
from refminute.core.common.language import tr
from refminute.core.review.labels import doubtful_labels_warning


def review_handlers(pane: RecordingPane) -> Handlers:
    """Return the handler of the earlier versions, and keep the offer on doubtful labels."""
    _DoubtfulLabels(pane)
    return {"earlier-versions": Handler(partial(_show_versions, pane))}


class _DoubtfulLabels(QObject):
    """Keeps an offer in the banner while a label that may mean a seizure is not settled."""

    def __init__(self, pane: RecordingPane) -> None:
        super().__init__(pane)
        self._pane = pane
        self._offered: list[str] = []
        pane.study.document.decisions_or_marks_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        study = self._pane.study
        labels = study.document.review.doubtful_labels
        # An offer that was dismissed is not made again until the labels change.
        if labels != self._offered:
            self._offered = labels
            settle = partial(settle_doubtful_labels, self._pane)
            offer = Offer(doubtful_labels_warning(labels), tr("Decide…"), settle)
            study.notices.offer("doubtful-labels", offer if labels else None)


def _show_versions(pane: RecordingPane) -> None:
    from refminute.app.dialogs.versions import VersionsDialog

    study = pane.study
    saver = pane.workers.saver
    versions = saver.earlier_versions()
    dialog = VersionsDialog(pane, study.clock, study.document.review, versions)
    if dialog.ask() and dialog.chosen is not None:
        saver.restore(dialog.chosen)

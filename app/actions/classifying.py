"""The actions of the seizure classifier: showing modes, training and applying a model."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from refminute.app.actions.handler import Handler, Handlers
from refminute.app.dialogs.files import ask_for_file
from refminute.app.recording_pane import RecordingPane
from refminute.core.common.language import tr
from refminute.core.signals.derivations import Derivation


def classifying_handlers(pane: RecordingPane) -> Handlers:
    """Return the handlers of the seizure classifier's actions."""
    document = pane.study.document
    return {
        "modes": Handler(partial(_show_modes, pane), enabled=lambda: bool(_eeg_derivations(pane))),
        "train": Handler(partial(_train, pane)),
        "apply-model": Handler(partial(_choose_model, pane)),
        "remove-model": Handler(
            partial(_set_model, pane, None), enabled=lambda: bool(document.review.model_file)
        ),
    }


def _eeg_derivations(pane: RecordingPane) -> list[Derivation]:
    return [
        derivation
        for derivation in pane.trace.derivations
        if derivation.terms and derivation.kind == "eeg"
    ]


def _show_modes(pane: RecordingPane) -> None:
    # This is imported late, since it loads pyqtgraph.
    from refminute.app.dialogs.modes import ModesDialog

    ModesDialog(pane, pane.study, _eeg_derivations(pane)).ask()


def _train(pane: RecordingPane) -> None:
    from refminute.app.dialogs.training import TrainingDialog

    # Training reads the stored reviews, this one included.
    pane.workers.saver.flush()
    dialog = TrainingDialog(pane, pane.study, _eeg_derivations(pane))
    if dialog.ask():
        _set_model(pane, dialog.saved)


def _choose_model(pane: RecordingPane) -> None:
    if path := ask_for_file(pane, tr("Classifier"), "*.json"):
        _set_model(pane, path)


def _set_model(pane: RecordingPane, path: Path | None) -> None:
    """Make the review use the model in `path`, or none."""
    document = pane.study.document
    file = str(path.absolute()) if path else None
    if file == document.review.model_file:
        # The path is the same, but the file may hold a new model.
        document.model_changed.emit()
    document.edit(tr("Classifier"), replace(document.review, model_file=file))

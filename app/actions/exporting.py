"""The actions that write the reader's work to files, and read marks from files."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QBuffer, QTimer

from refminute.app.actions.handler import Handler, Handlers
from refminute.app.actions.ticking import settle_doubtful_labels
from refminute.app.dialogs.files import ask_for_file, ask_where_to_save, proposed_export_path
from refminute.app.dialogs.message import show_message
from refminute.app.dialogs.waiting import run_with_progress
from refminute.app.recording_pane import RecordingPane
from refminute.core.common.files import FileInUse, write_bytes
from refminute.core.common.language import tr
from refminute.core.common.progress import Progress
from refminute.core.recording.anonymous import anonymous_copy
from refminute.core.report.signing import Revision
from refminute.core.review.anonymous import anonymous_review, de_identification_notice
from refminute.core.review.merge import with_signatures_of
from refminute.core.review.review import AddedPage, Mark

if TYPE_CHECKING:
    from refminute.core.report.content import ReportContent

# A writer takes the path and the progress, and returns any warnings.
Write = Callable[[Path, Progress], list[str] | None]
# Our own choice: a report that waits for the results looks for them this often.
_POLL_MS = 50


def exporting_handlers(pane: RecordingPane) -> Handlers:
    """Return the handlers of the export and import actions."""
    study = pane.study

    def with_whole_review(export: Callable[[RecordingPane], None]) -> None:
        """Export once other readers' work is in, and doubtful labels have been asked about."""
        pane.workers.saver.take_in_others_work()
        if settle_doubtful_labels(pane):
            export(pane)

    study.document.changed.connect(partial(_flag_changes_since_signing, pane))
    _flag_changes_since_signing(pane)
    return {
        "report": Handler(partial(with_whole_review, _open_report_when_ready)),
        "add-page": Handler(partial(_add_page, pane)),
        "export-tracks": Handler(
            partial(_export_tracks, pane), enabled=lambda: study.results.complete
        ),
        "export-szcore": Handler(partial(with_whole_review, _export_szcore)),
        "export-mne": Handler(partial(with_whole_review, _export_mne)),
        "export-edf": Handler(partial(with_whole_review, _export_edf)),
        "export-png": Handler(partial(_export_png, pane)),
        "import-marks": Handler(partial(_import_marks, pane)),
    }


def _export(
    pane: RecordingPane,
    proposed_path: Path,
    title: str,
    write: Write,
    saved: Callable[[], None] = lambda: None,
) -> None:
    """Ask where to save, run `write` with a progress dialog, and call `saved` if it succeeds."""
    study = pane.study
    analysis = study.results.analysis
    recordings = [study.recording, *([analysis.engine.reference_recording] if analysis else [])]
    if path := ask_where_to_save(pane, proposed_path, title, *recordings):
        _write(pane, path, write, saved)


def _write(pane: RecordingPane, path: Path, write: Write, saved: Callable[[], None]) -> None:
    """Run `write`, and offer to do so again if another program holds the old file open."""
    notices = pane.study.notices

    def job(progress: Progress) -> list[str] | FileInUse:
        try:
            return write(path, progress) or []
        except FileInUse as error:
            return error

    def done(outcome: list[str] | FileInUse) -> None:
        if isinstance(outcome, FileInUse):
            if show_message(pane, tr("Not saved"), [str(outcome)], tr("Try again")):
                _write(pane, path, write, saved)
            else:
                notices.show_error(str(outcome))
        else:
            saved()
            notices.warn("export", outcome)
            notices.hinted.emit(tr("Saved {path}", path=path))

    run_with_progress(pane, tr("Writing {name}…", name=path.name), job, done, notices.show_error)


def _flag_changes_since_signing(pane: RecordingPane) -> None:
    study = pane.study
    warnings = Revision.of(study.recording, study.document.review).change_warnings
    if not warnings or warnings[0] not in study.notices.warnings:
        study.notices.warn("signed", warnings)


def _running_work(pane: RecordingPane) -> list[str]:
    """Name the work that is still running, and whose results belong in the report."""
    results = pane.study.results
    is_running = {
        tr("the comparison with the reference"): bool(results.activity),
        tr("the search for spikes and patterns"): results.is_describing,
        tr("the staging of sleep"): results.is_staging,
        tr("the classifier"): pane.workers.classifier.runner.busy,
    }
    return [name for name, running in is_running.items() if running]


def _open_report_when_ready(pane: RecordingPane) -> None:
    """Wait for the work that is still running, with a dialog that names it, and open the report."""
    study = pane.study
    is_ready = threading.Event()
    inputs: list[Callable[[Progress], ReportContent]] = []
    timer = QTimer(pane, interval=_POLL_MS)

    def look() -> None:
        from refminute.core.report.content import gather_content

        if not _running_work(pane):
            results = study.results
            analysis = results.analysis if results.complete else None
            review = study.document.review
            inputs.append(
                partial(gather_content, study.recording, review, analysis, results.detection)
            )
            timer.stop()
            timer.deleteLater()
            is_ready.set()

    def job(progress: Progress) -> "ReportContent":
        from refminute.app.workers.stager_process import yasa_in_another_process

        while not is_ready.wait(_POLL_MS / 1000):
            progress.check()
        with yasa_in_another_process(progress):
            return inputs[0](progress)

    def done(content: "ReportContent") -> None:
        # The dialog's event loop must not run inside the signal of the finished job.
        QTimer.singleShot(0, pane, partial(_export_report, pane, content))

    title = tr("Drafting the report…")
    if running := _running_work(pane):
        title = tr("The report waits for: {work}.", work=", ".join(running))
    timer.timeout.connect(look)
    timer.start()
    look()
    run_with_progress(pane, title, job, done, study.notices.show_error)


def _export_report(pane: RecordingPane, content: "ReportContent") -> None:
    from refminute.app.dialogs.report import ReportDialog
    from refminute.core.report.details import free_texts

    study = pane.study
    dialog = ReportDialog(pane, study, pane.preferences, content)
    if not dialog.ask():
        return
    render = dialog.make_render_job()
    options = dialog.options
    signed_review = dialog.signed_review
    number = Revision.of(study.recording, study.document.review).number
    # An amendment is not proposed under the name of the report that it amends.
    ending = f"-report-{number}.pdf" if number > 1 else "-report.pdf"
    proposed_path = proposed_export_path(study.recording, ending)
    if options.de_identified:
        proposed_path = proposed_path.with_name("report.pdf")
        texts = free_texts(study.recording, study.document.review, options)
        about = tr(
            "This free text will be in the de-identified report. Check that it names nobody."
        )
        if texts and not show_message(
            pane,
            tr("Free text"),
            [about, *(f"• {text}" for text in texts)],
            tr("It names nobody"),
            risky=True,
        ):
            return

    def write(path: Path, progress: Progress) -> list[str]:
        pdf, warnings = render(progress)
        write_bytes(path, pdf)
        return warnings

    def record_signature() -> None:
        """Keep the signature in the review. It is no step of the history, so Undo leaves it."""
        if signed_review:
            study.document.show(with_signatures_of(signed_review, study.document.review))

    _export(pane, proposed_path, tr("PDF report"), write, record_signature)


def _add_page(pane: RecordingPane) -> None:
    """Add the page in view, as it is displayed, to the report."""
    study = pane.study
    review = study.document.review
    pages = tuple(dict.fromkeys((*review.added_pages, AddedPage(study.page.span, study.view))))
    study.document.edit(tr("Write the report"), replace(review, added_pages=pages))
    study.notices.hinted.emit(tr("This page is in the report. Added pages: {n}.", n=len(pages)))


def _export_tracks(pane: RecordingPane) -> None:
    from refminute.core.exports.tables import write_tracks

    if analysis := pane.study.results.analysis:
        detection = pane.study.results.detection
        tracks = [*analysis.requested_tracks, *([detection.track] if detection else [])]
        proposed_path = proposed_export_path(analysis.recording, "-tracks.csv")
        _export(pane, proposed_path, tr("Tracks"), lambda path, _: write_tracks(path, tracks))


def _export_szcore(pane: RecordingPane) -> None:
    from refminute.core.exports.szcore import write_szcore

    recording = pane.study.recording
    marks = pane.study.document.review.all_marks
    _export(
        pane,
        proposed_export_path(recording, "_events.tsv"),
        "SzCORE",
        lambda path, _: write_szcore(path, recording, marks),
    )


def _export_mne(pane: RecordingPane) -> None:
    from refminute.core.exports.mne_marks import write_mne_annotations

    recording = pane.study.recording
    marks = pane.study.document.review.all_marks
    _export(
        pane,
        proposed_export_path(recording, "-annot.fif"),
        "MNE",
        lambda path, _: write_mne_annotations(path, recording, marks),
    )


def _export_edf(pane: RecordingPane) -> None:
    from refminute.app.dialogs.region import CopyDialog
    from refminute.core.exports.edf import export_suffix

    recording = pane.study.recording
    review = pane.study.document.review
    dialog = CopyDialog(pane, recording.clock)
    if not dialog.ask():
        return
    span = dialog.region
    proposed_path = proposed_export_path(recording, f"-marked{export_suffix(recording)}")
    notes = []
    if dialog.de_identified.isChecked():
        recording = anonymous_copy(recording)
        notes = [de_identification_notice()]
        review = anonymous_review(review, pane.study.recording, recording)
        proposed_path = proposed_path.with_stem("recording")

    def write(path: Path, progress: Progress) -> list[str]:
        from refminute.core.exports.edf import write_edf_copy

        return notes + write_edf_copy(path, recording, review.all_marks, span, progress)

    _export(pane, proposed_path, "EDF+", write)


def _export_png(pane: RecordingPane) -> None:
    buffer = QBuffer()
    pane.vertical_splitter.grab().save(buffer, "PNG")
    picture = bytes(buffer.data().data())
    _export(
        pane,
        proposed_export_path(pane.study.recording, "-view.png"),
        "PNG",
        lambda path, _: write_bytes(path, picture),
    )


def _import_marks(pane: RecordingPane) -> None:
    """Add the new marks from a file, after a question if it seems to be another recording's."""
    from refminute.core.exports.mark_files import read_marks

    study = pane.study
    recording = study.recording
    warnings: list[str] = []
    doubts: list[str] = []

    def add(marks: list[Mark]) -> None:
        if doubts and not show_message(
            pane, tr("Another recording's marks?"), doubts, tr("They are this one's")
        ):
            return
        study.notices.warn("import", warnings)
        review = study.document.review
        known = {replace(mark, seizure=None) for mark in review.all_marks}
        new = [
            replace(mark, seizure=study.document.tick_for(mark.label))
            if mark.tick is None
            else mark
            for mark in dict.fromkeys(marks)
            if replace(mark, seizure=None) not in known
        ]
        study.document.edit(tr("Import marks"), replace(review, marks=(*review.marks, *new)))
        study.worklist.shown_list = "marks"
        study.notices.hinted.emit(tr("New marks: {n} of {total}.", n=len(new), total=len(marks)))

    if path := ask_for_file(pane, tr("Import marks"), "*.tsv *.fif *.txt *.csv", recording.path):
        title = tr("Opening {name}…", name=path.name)
        run_with_progress(
            pane,
            title,
            lambda _: read_marks(path, recording, warnings, doubts),
            add,
            study.notices.show_error,
        )

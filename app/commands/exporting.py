"""Writing the reader's work to files."""

from functools import partial

from refminute.app.commands.context import Command, Commands
from refminute.app.desk import Desk
from refminute.app.dialogs.files import ask_where_to_save, beside
from refminute.app.dialogs.waiting import run_with_progress
from refminute.core.language import tr
from refminute.core.report.options import ReportOptions
from refminute.core.work import Watcher


def exporting_commands(desk: Desk) -> Commands:
    results = desk.study.results
    return {"report": Command(partial(_report, desk), enabled=lambda: results.complete)}


def _report(desk: Desk) -> None:
    study, display = desk.study, desk.study.display
    recording, review, analysis = study.recording, study.document.review, study.results.analysis
    if not (
        path := ask_where_to_save(
            desk, beside(recording, "-report.pdf"), tr("PDF report"), recording
        )
    ):
        return
    options = ReportOptions(
        tuple(entry for entry in study.worklist.lists["findings"] if entry.status == "confirmed"),
        montage=display.montage,
        filters=display.filters,
        uv_per_mm=display.uv_per_mm,
        mm_per_s=display.mm_per_s,
    )

    def job(watcher: Watcher) -> list[str]:
        from refminute.core.report.study_report import write_report

        return write_report(path, recording, review, analysis, options, watcher)

    def done(warnings: list[str]) -> None:
        study.notices.warn("report", warnings)
        study.notices.hinted.emit(tr("Saved {path}", path=path))

    run_with_progress(desk, tr("Writing the report…"), job, done, study.notices.fail)

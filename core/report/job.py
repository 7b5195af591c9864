"""From one file to its folder of results."""

from dataclasses import dataclass, field
from pathlib import Path

from refminute.core.analysis.result import begin_analysis, finish_analysis
from refminute.core.analysis.settings import Settings
from refminute.core.files import make_folder
from refminute.core.recording.opening import open_with
from refminute.core.recording.source import ReadOptions
from refminute.core.report.options import ReportOptions
from refminute.core.report.tables import write_findings, write_tracks
from refminute.core.review.entries import finding_entries
from refminute.core.review.model import Review
from refminute.core.work import SILENT, Watcher

_PAGES = 20


@dataclass(frozen=True)
class Job:
    path: Path
    out: Path
    settings: Settings
    report: bool = False
    options: ReadOptions = field(default_factory=ReadOptions)


@dataclass(frozen=True)
class Outcome:
    findings: int
    warnings: tuple[str, ...]


def run_job(job: Job, watcher: Watcher = SILENT) -> Outcome:
    recording = open_with(job.path, job.options)
    analysis = begin_analysis(recording, job.settings)
    make_folder(job.out)
    analysis = finish_analysis(analysis, watcher.part(0, 0.9))
    findings = analysis.findings()
    warnings = [*recording.warnings, *analysis.warnings]
    write_tracks(job.out / "tracks.csv", analysis.asked_tracks)
    write_findings(job.out / "findings.tsv", findings)
    if job.report:
        from refminute.core.report.study_report import write_report

        options = ReportOptions(pages=tuple(finding_entries(findings[:_PAGES], ())))
        review = Review(job.settings)
        path = job.out / "report.pdf"
        warnings += write_report(path, recording, review, analysis, options, watcher.part(0.9, 1))
    return Outcome(len(findings), tuple(warnings))

"""From one file to its folder of results."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

from refminute.core.analysis import begin_analysis, finish_analysis, further_references
from refminute.core.errors import RefminuteError
from refminute.core.exports.tables import refuse_to_replace, write_findings, write_tracks
from refminute.core.files import make_folder, write_bytes
from refminute.core.language import tr
from refminute.core.recording.anonymous import anonymous
from refminute.core.recording.model import name_some
from refminute.core.recording.opening import open_study, open_with
from refminute.core.recording.source import ReadOptions
from refminute.core.reference.suggestion import suggest_references
from refminute.core.report.options import ReportOptions
from refminute.core.review.anonymous import what_is_left_out
from refminute.core.review.entries import finding_entries
from refminute.core.review.model import Review
from refminute.core.timecode import Span
from refminute.core.tracks.settings import DEFAULT_SENSITIVITY, REFERENCE_S, Settings
from refminute.core.work import SILENT, Watcher

_PAGES = 20


@dataclass(frozen=True)
class Job:
    path: Path
    out: Path
    settings: Settings
    report: ReportOptions | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    # Of the reference that is looked for if the settings have none.
    reference_s: float = REFERENCE_S
    sensitivity: int = DEFAULT_SENSITIVITY
    de_identified: bool = False
    # Add the further references that cover the recording's states.
    suggest_further: bool = False
    # If not empty, the files and folders that make up one study; `path` is the first.
    joined: tuple[Path, ...] = ()


@dataclass(frozen=True)
class Outcome:
    duration_s: float
    reference: Span
    findings: int
    warnings: tuple[str, ...]
    also_normal: tuple[Span, ...] = ()


def run_job(job: Job, watcher: Watcher = SILENT) -> Outcome:
    recording = (
        open_study(job.joined, job.options) if job.joined else open_with(job.path, job.options)
    )
    settings, reference = job.settings, job.settings.reference
    if not reference:
        other = (
            open_with(Path(settings.reference_file), job.options)
            if settings.reference_file
            else None
        )
        reference = suggest_references(
            other or recording, settings, job.reference_s, watcher.part(0, 0.1)
        )[0]
        settings = replace(settings, reference=reference)
    original = recording if job.de_identified else None
    recording = anonymous(recording) if original else recording
    analysis = begin_analysis(recording, settings, original=original)
    make_folder(job.out)
    analysis = finish_analysis(analysis, watcher.part(0.1, 0.9), sensitivity=job.sensitivity)
    if analysis.background and not analysis.background.alive.any():
        raise RefminuteError(
            tr("The reference has no usable signal, so nothing can be found. Choose another.")
        )
    if job.suggest_further and (further := further_references(analysis, job.sensitivity)):
        settings = replace(settings, also_normal=(*settings.also_normal, *further))
        analysis = begin_analysis(recording, settings, analysis, original=original)
        analysis = finish_analysis(analysis, watcher.part(0.9, 0.9), sensitivity=job.sensitivity)
    findings = analysis.findings(job.sensitivity)
    warnings = [*recording.warnings, *analysis.warnings, *[what_is_left_out()] * job.de_identified]
    refuse_to_replace(recording, job.out / "tracks.csv", job.out / "findings.tsv")
    write_tracks(job.out / "tracks.csv", analysis.asked_tracks)
    write_findings(job.out / "findings.tsv", findings)
    if job.report:
        from refminute.core.report.study_report import render_report

        entries = finding_entries(findings[:_PAGES], ())
        options = replace(job.report, pages=tuple(e for e in entries if not e.is_artefact))
        review = Review(settings, job.sensitivity)
        pdf, more = render_report(recording, review, analysis, options, watcher.part(0.9, 1))
        write_bytes(job.out / "report.pdf", pdf)
        warnings += more
    else:
        warnings += older_report(job.out)
    return Outcome(
        recording.duration_s, reference, len(findings), tuple(warnings), settings.also_normal
    )


def older_report(folder: Path) -> list[str]:
    """For a run that writes none. It may be signed, so it is not deleted."""
    if not (folder / "report.pdf").exists():
        return []
    return [tr("report.pdf in the folder of results is from an earlier run, not from this one.")]


def strangers_in(folder: Path, written: Collection[str]) -> list[str]:
    """For a de-identified run, whose folder is likely to be passed on whole."""
    if others := sorted({path.name for path in folder.iterdir()} - set(written)):
        text = tr("The folder also holds {names}, which may name someone.", names=name_some(others))
        return [text]
    return []

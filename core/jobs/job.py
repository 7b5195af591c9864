"""Analyzing one recording and writing its folder of results."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from refminute.core.analysis import (
    Analysis,
    begin_analysis,
    suggest_further_references,
)
from refminute.core.cache.result_cache import NO_CACHE, ResultCache
from refminute.core.common.errors import RefminuteError
from refminute.core.common.files import make_folder, write_bytes
from refminute.core.common.language import list_names, tr
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import Span
from refminute.core.description import describe_recording
from refminute.core.detectors.describable import check_describable
from refminute.core.detectors.patterns.wording import group_sentence
from refminute.core.detectors.quality.assessment import assess_quality
from refminute.core.display.quality_summary import quality_warnings
from refminute.core.exports.description_files import DESCRIPTION_FILES, write_description
from refminute.core.exports.tables import refuse_to_replace, write_findings, write_tracks
from refminute.core.findings.reference_contents import (
    examine_reference,
    known_obstacles,
    no_other_minute_warning,
    obstacles_in,
)
from refminute.core.findings.shared_searches import shared_patterns
from refminute.core.jobs.describing import search_warnings
from refminute.core.jobs.outcome import JobOutcome, older_report_warnings
from refminute.core.jobs.rejected_spans import with_rejected_spans
from refminute.core.recording.anonymous import anonymous_copy
from refminute.core.recording.opening import open_single_file, open_study
from refminute.core.recording.recording import Recording
from refminute.core.recording.source import ReadOptions
from refminute.core.reference.suggestion import suggest_references
from refminute.core.report.content import gather_content
from refminute.core.report.options import ReportOptions
from refminute.core.report.rejected_reference import rejected_reference_warnings
from refminute.core.review.anonymous import de_identification_notice
from refminute.core.review.review import Review
from refminute.core.tracks.settings import (
    DEFAULT_REFERENCE_S,
    DEFAULT_SENSITIVITY,
    Settings,
    check_reference_fits,
)

# An unreviewed report has pages for this many first findings. It is our own choice, for length.
_MAX_REPORT_PAGES = 20


@dataclass(frozen=True)
class Job:
    """Everything that is needed to analyze one recording without a window."""

    path: Path
    out: Path
    settings: Settings
    report: ReportOptions | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    # The length of the reference that is looked for if the settings have none.
    reference_s: float = DEFAULT_REFERENCE_S
    sensitivity: int = DEFAULT_SENSITIVITY
    de_identified: bool = False
    # Whether to add the further references that cover the recording's states.
    suggest_further: bool = False
    # If not empty, the files and folders that make up one study; `path` is the first.
    joined: tuple[Path, ...] = ()
    # Whether to write the files of the recording's description too.
    describe: bool = False

    @property
    def input_paths(self) -> list[Path]:
        """The recordings on which the results depend."""
        reference_file = self.settings.reference_file
        return [self.path, Path(reference_file)] if reference_file else [self.path]

    @property
    def output_names(self) -> list[str]:
        """The names of the files that the job writes."""
        names = ["tracks.csv", "findings.tsv"]
        if self.describe:
            names += DESCRIPTION_FILES
        if self.report:
            names.append("report.pdf")
        return names


def run_job(
    job: Job, progress: Progress = NO_PROGRESS, on_pattern: Callable[[str], None] | None = None
) -> JobOutcome:
    """Open the job's recording, analyze it and write the results.

    Periodic and rhythmic patterns are not among the findings. `on_pattern` gets a sentence on each,
    and without it these sentences are among the warnings.
    """
    recording = (
        open_study(job.joined, job.options)
        if job.joined
        else open_single_file(job.path, job.options)
    )
    cache = ResultCache(is_used=not job.de_identified)
    make_out_folder = partial(make_folder, job.out)
    analysis = analyze_for_job(job, recording, progress.part(0, 0.9), make_out_folder, cache)
    warnings = write_results(job, analysis, progress.part(0.9, 1))
    settings = analysis.settings
    count = len(analysis.findings(job.sensitivity))
    assert settings.reference
    if patterns := analysis.patterns:
        for group in patterns.groups:
            sentence = group_sentence(group, patterns)
            text = tr("Not among the findings, a candidate pattern: {sentence}", sentence=sentence)
            (on_pattern or warnings.append)(text)
    return JobOutcome(
        recording.duration_s, settings.reference, count, tuple(warnings), settings.also_normal
    )


def analyze_for_job(
    job: Job,
    recording: Recording,
    progress: Progress,
    on_settings_checked: Callable[[], None] = lambda: None,
    cache: ResultCache = NO_CACHE,
) -> Analysis:
    """Analyze a recording as the job says, and suggest a reference if it has none.

    `on_settings_checked` is called once the settings are known to be sound, before the long work.
    Results are taken from `cache`, but none is put into it.
    """
    bad_channels = job.settings.bad_channels | recording.source.bad_signals
    settings = replace(job.settings, bad_channels=bad_channels)
    if job.describe:
        check_describable(recording)
    cache.restore_description(recording, bad_channels, progress)
    if not settings.reference:
        file = settings.reference_file
        reference_recording = open_single_file(Path(file), job.options) if file else recording
        search_settings = (
            replace(settings, bad_channels=frozenset(), also_normal=()) if file else settings
        )
        minutes = suggest_readable_references(
            reference_recording, search_settings, job.reference_s, progress.part(0, 0.1)
        )
        settings = replace(settings, reference=minutes[0])
    original = recording if job.de_identified else None
    recording = anonymous_copy(recording) if original else recording
    analysis = begin_analysis(recording, settings, original=original)
    is_suggested = not job.settings.reference
    analysis = replace(analysis, is_reference_suggested=is_suggested)
    on_settings_checked()
    analysis = cache.finish_analysis(
        analysis, progress.part(0.1, 1), sensitivity=job.sensitivity, with_description=job.describe
    )
    if analysis.baseline and not analysis.baseline.has_signal.any():
        raise RefminuteError(
            tr("The reference has no usable signal, so nothing can be found. Choose another.")
        )
    if job.suggest_further and (further := suggest_further_references(analysis, job.sensitivity)):
        settings = replace(settings, also_normal=(*settings.also_normal, *further))
        analysis = begin_analysis(recording, settings, analysis, original=original)
        analysis = replace(analysis, is_reference_suggested=is_suggested)
        analysis = cache.finish_analysis(analysis, progress.part(1, 1), sensitivity=job.sensitivity)
    return analysis


def suggest_readable_references(
    recording: Recording, settings: Settings, length_s: float, progress: Progress
) -> list[Span]:
    """Suggest references that are readable, are not annotated as bad, and hold nothing abnormal.

    If there is no such minute, the least bad ones are returned, and `suggestion_warning` says so.
    """
    # A length that does not fit is refused before the whole recording is read.
    check_reference_fits(recording, length_s)
    bad = settings.bad_channels
    quality = assess_quality(recording, progress.part(0, 0.25))
    patterns = shared_patterns(recording, bad, progress.part(0.25, 0.75))
    return suggest_references(
        recording,
        settings,
        length_s,
        progress.part(0.75, 1),
        unreadable=with_rejected_spans(quality.unreadable, recording),
        obstacles=known_obstacles(patterns, quality),
        find_obstacles=partial(obstacles_in, recording, bad, progress),
    )


def suggestion_warning(
    recording: Recording, settings: Settings, best: Span, progress: Progress = NO_PROGRESS
) -> str:
    """Say what the first suggestion holds and that there is no other, or return an empty string."""
    contents = examine_reference(recording, best, settings.bad_channels, progress.part(1, 1))
    return no_other_minute_warning(contents)


def result_warnings(analysis: Analysis, progress: Progress = NO_PROGRESS) -> list[str]:
    """Return the warnings about the recording, its signal quality and its analysis."""
    recording = analysis.recording
    quality = assess_quality(recording, progress)
    return [
        *recording.warnings,
        *quality_warnings(quality),
        *rejected_reference_warnings(analysis),
        *analysis.warnings,
    ]


def write_results(job: Job, analysis: Analysis, progress: Progress = NO_PROGRESS) -> list[str]:
    """Write the job's tables and, if asked, its report. Return all warnings."""
    recording = analysis.recording
    tracks_path = job.out / "tracks.csv"
    findings_path = job.out / "findings.tsv"
    warnings = result_warnings(analysis, progress.part(0, 0))
    if job.de_identified:
        warnings.append(de_identification_notice())
    refuse_to_replace(recording, *(job.out / name for name in job.output_names))
    if job.describe:
        bad_channels = analysis.settings.bad_channels
        description = describe_recording(recording, bad_channels, progress.part(0, 0))
        write_description(job.out, description)
        warnings += search_warnings(description)
    write_tracks(tracks_path, analysis.requested_tracks)
    write_findings(findings_path, analysis.findings(job.sensitivity))
    if not job.report:
        return warnings + older_report_warnings(job.out)
    return warnings + write_report(
        job.out / "report.pdf", analysis, job.sensitivity, job.report, progress
    )


def write_report(
    path: Path,
    analysis: Analysis,
    sensitivity: int,
    options: ReportOptions,
    progress: Progress = NO_PROGRESS,
) -> list[str]:
    """Write the report of an analysis that nobody has reviewed, and return warnings."""
    from refminute.core.report.study_report import render_report

    refuse_to_replace(analysis.recording, path)
    review = Review(analysis.settings, sensitivity)
    content = gather_content(analysis.recording, review, analysis, None, progress.part(0, 0))
    pages = tuple(e for e in content.findings[:_MAX_REPORT_PAGES] if not e.is_artefact)
    options = replace(options, pages=pages, unreviewed=True)
    pdf, warnings = render_report(analysis.recording, review, analysis, options, progress)
    write_bytes(path, pdf)
    return warnings


def other_files_warnings(folder: Path, written: Collection[str]) -> list[str]:
    """Warn about other files in a de-identified run's folder, which may be passed on whole."""
    if others := sorted({path.name for path in folder.iterdir()} - set(written)):
        text = tr(
            "The folder also holds {names}, which may name someone.", names=list_names(others)
        )
        return [text]
    return []

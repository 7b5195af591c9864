"""Describing one recording and writing its folder of results."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from refminute.core.cache.result_cache import ResultCache
from refminute.core.common.files import make_folder, write_bytes
from refminute.core.common.language import tr
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import format_elapsed
from refminute.core.description import (
    Description,
    describe_recording,
    describe_sleep,
)
from refminute.core.detectors.describable import check_describable
from refminute.core.detectors.patterns.wording import limitation_sentences, seizure_sentence
from refminute.core.display.quality_summary import quality_warnings
from refminute.core.exports.description_files import DESCRIPTION_FILES, write_description
from refminute.core.exports.tables import refuse_to_replace
from refminute.core.jobs.outcome import JobOutcome, older_report_warnings
from refminute.core.recording.anonymous import anonymous_copy
from refminute.core.recording.opening import open_single_file, open_study
from refminute.core.recording.source import ReadOptions
from refminute.core.report.content import gather_content
from refminute.core.report.options import ReportOptions
from refminute.core.report.page_choice import candidate_pages
from refminute.core.review.anonymous import de_identification_notice
from refminute.core.review.review import Review
from refminute.core.signals.montages import MONTAGES
from refminute.core.tracks.settings import Settings

# This rough share of the work serves only to move the progress bar evenly.
_SLEEP_BEGINS = 0.9


@dataclass(frozen=True)
class DescriptionJob:
    """Everything that is needed to describe one recording without a window."""

    path: Path
    out: Path
    options: ReadOptions = field(default_factory=ReadOptions)
    de_identified: bool = False
    # If not empty, the files and folders that make up one study; `path` is the first.
    joined: tuple[Path, ...] = ()
    report: ReportOptions | None = None

    @property
    def input_paths(self) -> list[Path]:
        """The recordings on which the results depend."""
        return [self.path]

    @property
    def output_names(self) -> list[str]:
        """The names of the files that the job writes."""
        return [*DESCRIPTION_FILES, "report.pdf"] if self.report else list(DESCRIPTION_FILES)


def run_description_job(job: DescriptionJob, progress: Progress = NO_PROGRESS) -> JobOutcome:
    """Open the job's recording, describe it and write the results."""
    recording = (
        open_study(job.joined, job.options)
        if job.joined
        else open_single_file(job.path, job.options)
    )
    if job.de_identified:
        recording = anonymous_copy(recording)
    # Whatever can be refused is refused before the long work.
    check_describable(recording)
    make_folder(job.out)
    ResultCache().restore_description(recording, recording.source.bad_signals, progress)
    description = describe_recording(
        recording, recording.source.bad_signals, progress.part(0, _SLEEP_BEGINS)
    )
    describe_sleep(description, progress.part(_SLEEP_BEGINS, 1))
    write_description(job.out, description)
    warnings = description_warnings(description)
    if job.report:
        path = job.out / "report.pdf"
        warnings += write_draft_report(path, description, job.report, progress.part(1, 1))
    else:
        warnings += older_report_warnings(job.out)
    if job.de_identified:
        warnings.append(de_identification_notice())
    return JobOutcome(recording.duration_s, None, None, tuple(warnings))


def write_draft_report(
    path: Path, description: Description, options: ReportOptions, progress: Progress = NO_PROGRESS
) -> list[str]:
    """Write the drafted report of a description that nobody has reviewed, and return warnings."""
    from refminute.core.report.study_report import render_report

    recording = description.recording
    refuse_to_replace(recording, path)
    review = Review(Settings(bad_channels=description.bad_channels))
    content = gather_content(recording, review, None, None, progress.part(0, 0))
    view = options.view
    if description.background.derivations.is_longitudinal:
        view = replace(view, montage=next(m for m in MONTAGES if m.key == "longitudinal"))
    options = replace(options, pages=candidate_pages(content), view=view, unreviewed=True)
    pdf, warnings = render_report(recording, review, None, options, progress)
    write_bytes(path, pdf)
    return warnings


def description_warnings(description: Description) -> list[str]:
    """Return the warnings about a described recording and about its description."""
    return [
        *description.recording.warnings,
        *quality_warnings(description.quality),
        *search_warnings(description),
        # No file of a description has a row for these, and they must not go unseen.
        *(
            tr(
                "Seizure-like at {span}: {sentence}",
                span=format_elapsed(run.span),
                sentence=seizure_sentence(run),
            )
            for run in description.patterns.seizures
        ),
    ]


def search_warnings(description: Description) -> list[str]:
    """Return the sentences on where spikes and patterns could not be looked for."""
    return [*description.spikes.warnings, *limitation_sentences(description.patterns)]

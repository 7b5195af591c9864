"""What a report is about: the measurements, and the entries with the reader's decisions."""

from collections.abc import Sequence
from dataclasses import dataclass

from refminute.core.analysis import Analysis
from refminute.core.classifier.applying import Detection
from refminute.core.common.errors import RefminuteError
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.description import (
    Description,
    describe_recording,
    describe_sleep,
)
from refminute.core.detectors.describable import check_describable
from refminute.core.detectors.quality.assessment import assess_quality
from refminute.core.detectors.quality.signal_quality import SignalQuality
from refminute.core.detectors.sleep.hypnogram import Hypnogram
from refminute.core.recording.recording import Recording
from refminute.core.review.entries import (
    Entry,
    finding_entries,
    mark_entries,
    series_entries,
    without_duplicates,
)
from refminute.core.review.listed_findings import listed_findings
from refminute.core.review.review import Review
from refminute.core.review.seizure_entries import with_seizure_details
from refminute.core.review.series_matching import list_series
from refminute.core.review.stage_corrections import corrected_hypnogram


@dataclass(frozen=True, eq=False)
class ReportContent:
    """The results and entries from which a report's text, tables and pages are made."""

    recording: Recording
    review: Review
    quality: SignalQuality
    # Both are None if the recording is too short to be described.
    description: Description | None
    # This holds the reader's corrections.
    hypnogram: Hypnogram | None
    # These are the findings and a classifier's detections, which may show the same event.
    findings: Sequence[Entry]
    # These are the findings, each event once, and then the marks.
    entries: Sequence[Entry]
    # These are the foci and the patterns.
    series: Sequence[Entry]


def gather_content(
    recording: Recording,
    review: Review,
    analysis: Analysis | None,
    detection: Detection | None = None,
    progress: Progress = NO_PROGRESS,
) -> ReportContent:
    """Return the content of a report. It is quick once the recording is described and staged."""
    quality = assess_quality(recording, progress.part(0, 0.1))
    description = _description_if_long_enough(recording, review, progress.part(0.1, 0.9))
    hypnogram = None
    series = []
    if description:
        staged = describe_sleep(description, progress.part(0.9, 1))
        hypnogram = corrected_hypnogram(staged, review.stage_corrections)
        series = series_entries(
            list_series(description, review.sensitivity, review.occurrence_decisions)
        )
    listed = listed_findings(analysis, description, review)
    findings = finding_entries(listed + (detection.findings if detection else ()), review.decisions)
    detailed = with_seizure_details([*findings, *mark_entries(review.marks)], recording)
    return ReportContent(
        recording,
        review,
        quality,
        description,
        hypnogram,
        detailed[: len(findings)],
        without_duplicates(detailed),
        series,
    )


def confirmed_seizures(entries: Sequence[Entry]) -> list[Entry]:
    """Return the confirmed and marked seizures in order of time.

    A mark over a seizure that comes earlier among the entries is the same seizure.
    """
    seizures: list[Entry] = []
    for entry in (entry for entry in entries if entry.is_seizure):
        if entry.kind != "mark" or not any(entry.span.overlap_s(s.span) for s in seizures):
            seizures.append(entry)
    return sorted(seizures, key=lambda entry: entry.span)


def _description_if_long_enough(
    recording: Recording, review: Review, progress: Progress
) -> Description | None:
    try:
        check_describable(recording)
    except RefminuteError:
        return None
    return describe_recording(recording, review.settings.bad_channels, progress)

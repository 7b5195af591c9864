"""Exporting a recording and its saved review to the files that the window would write."""

from dataclasses import replace
from pathlib import Path

from refminute.core.analysis import begin_analysis
from refminute.core.cache.result_cache import ResultCache
from refminute.core.classifier.applying import apply_model
from refminute.core.common.errors import RefminuteError
from refminute.core.common.files import make_folder, write_bytes
from refminute.core.common.language import tr
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.display.trend_panels import TRENDS
from refminute.core.exports.edf import export_suffix, write_edf_copy
from refminute.core.exports.mne_marks import write_mne_annotations
from refminute.core.exports.szcore import write_szcore
from refminute.core.exports.tables import refuse_to_replace
from refminute.core.jobs.job import other_files_warnings
from refminute.core.jobs.outcome import older_report_warnings
from refminute.core.recording.anonymous import anonymous_copy
from refminute.core.recording.opening import open_single_file
from refminute.core.recording.recording import Recording
from refminute.core.report.content import gather_content
from refminute.core.report.options import ReportOptions, Stationery
from refminute.core.report.page_choice import default_pages
from refminute.core.report.signing import Revision
from refminute.core.review.anonymous import anonymous_review, de_identification_notice
from refminute.core.review.anonymous_names import anonymous_view, new_channel_names
from refminute.core.review.labels import doubtful_labels_warning
from refminute.core.review.resuming import ResumedReview
from refminute.core.review.review import Review


def export_review(
    resumed: ResumedReview,
    out: Path,
    report: Stationery | None,
    progress: Progress = NO_PROGRESS,
    *,
    de_identified: bool = False,
    trends: bool = False,
    full: bool = False,
) -> list[str]:
    """Write the marks, an EDF+ copy and, if asked, the report into `out`. Return warnings."""
    recording, review = resumed.recording, resumed.review
    warnings = [*_review_warnings(resumed), *recording.warnings]
    if de_identified:
        recording = anonymous_copy(recording)
        review = anonymous_review(review, resumed.recording, recording)
        warnings.append(de_identification_notice())
    names = ("events.tsv", "marks-annot.fif", f"recording{export_suffix(recording)}", "report.pdf")
    events_path, annotations_path, copy_path, pdf_path = (out / name for name in names)
    refuse_to_replace(recording, events_path, annotations_path, copy_path, pdf_path)
    if (file := review.settings.reference_file) and Path(file).resolve() == copy_path.resolve():
        refuse_to_replace(open_single_file(copy_path, recording.source.options), copy_path)
    pdf_bytes = b""
    if report:
        # The report is made first, since it can be refused, and then nothing should have been
        # written.
        view = resumed.view
        if de_identified:
            view = anonymous_view(view, new_channel_names(resumed.recording, recording))
        options = ReportOptions(
            stationery=Stationery(report.paper) if de_identified else report,
            de_identified=de_identified,
            trends=frozenset(TRENDS if trends else ()),
            burden=trends,
            view=view,
            full=full,
            unreviewed=not resumed.stored,
        )
        pdf_bytes, report_warnings = _render_review_report(
            resumed.recording, recording, review, options, progress.part(0, 0.7)
        )
        warnings += report_warnings
    make_folder(out)
    marks = review.all_marks
    copy_progress = progress.part(0.7 if report else 0, 1)
    warnings += write_edf_copy(copy_path, recording, marks, recording.span, copy_progress)
    write_szcore(events_path, recording, marks)
    warnings += write_mne_annotations(annotations_path, recording, marks)
    if report:
        write_bytes(pdf_path, pdf_bytes)
    if de_identified:
        warnings += other_files_warnings(out, names if report else names[:-1])
    return warnings if report else warnings + older_report_warnings(out)


def _review_warnings(resumed: ResumedReview) -> list[str]:
    """Say what the window would have asked about, or refuse if the review may not be whole."""
    store = resumed.store
    if reasons := store.unreadable_reviews:
        remedy = tr(
            "Nothing was exported, because its marks would be missing. Restore it from a backup, "
            "or move it away to export without it."
        )
        raise RefminuteError(f"{reasons[0]} {remedy}")
    warnings = list(resumed.warnings)
    if not resumed.stored:
        warnings.append(tr("No saved review was found, so there are no marks."))
    for question in (store.backup_question, store.copy_question):
        if question and question.kind != "afresh":
            warnings.append(question.text + " " + tr("Open the recording in the window to choose."))
    if labels := resumed.review.doubtful_labels:
        warnings.append(doubtful_labels_warning(labels))
    return warnings + Revision.of(resumed.recording, resumed.review).change_warnings


def _render_review_report(
    original: Recording,
    recording: Recording,
    review: Review,
    options: ReportOptions,
    progress: Progress,
) -> tuple[bytes, list[str]]:
    """Analyze the recording as its review says, and return the report's PDF and warnings."""
    from refminute.core.report.study_report import render_report

    bad_channels = review.settings.bad_channels
    cache = ResultCache()
    cache.restore_description(recording, bad_channels, progress)
    if options.trends and (trends := cache.restore_trends(recording, bad_channels, progress)):
        options = replace(options, measured_trends=tuple(trends))
    analysis = detection = None
    if review.settings.reference:
        identified = original if options.de_identified else None
        analysis = begin_analysis(recording, review.settings, original=identified)
        analysis = cache.finish_analysis(
            analysis, progress.part(0, 0.7), sensitivity=review.sensitivity
        )
    if review.model_file and not options.de_identified:
        detection = apply_model(
            recording, Path(review.model_file), bad_channels, progress.part(0.7, 0.8)
        )
    content = gather_content(recording, review, analysis, detection, progress.part(0.8, 0.8))
    pages = default_pages(content, full=options.full)
    options = replace(options, pages=pages, detection=detection)
    return render_report(recording, review, analysis, options, progress.part(0.8, 1))

"""The actions that choose the reference and control the analysis."""

from functools import partial

from refminute.app.actions.handler import Handler, Handlers, toggle
from refminute.app.dialogs.files import ask_for_recordings
from refminute.app.dialogs.suggestions import SuggestionsDialog
from refminute.app.dialogs.waiting import run_with_progress
from refminute.app.recording_pane import RecordingPane
from refminute.app.views.draggable import Draggable
from refminute.app.views.gestures import reference_from_page
from refminute.core.common.language import tr
from refminute.core.common.progress import Progress
from refminute.core.common.times import Span
from refminute.core.recording.identity import Identity, identity_of
from refminute.core.recording.opening import open_single_file
from refminute.core.recording.recording import Recording
from refminute.core.tracks.settings import DEFAULT_REFERENCE_S, MIN_SEGMENT_S, Settings

# These are our own choices for what the dialog that analyzes a region again proposes.
# The region reaches this many segments to either side of the page.
_REGION_HALF_WIDTH_SEGMENTS = 3
# A segment that is longer than `_LONG_SEGMENT_S` is shortened to `_PROPOSED_SEGMENT_S`.
_LONG_SEGMENT_S = 30
_PROPOSED_SEGMENT_S = 15
# Any other segment is divided by this.
_SEGMENT_DIVISOR = 7


def analysis_handlers(pane: RecordingPane) -> Handlers:
    """Return the handlers of the actions that choose the reference and control the analysis."""
    study = pane.study
    slider = pane.side_panel.sensitivity
    return {
        "reference": Handler(partial(reference_from_page, study)),
        "suggest": Handler(partial(_suggest_reference, pane)),
        "other-reference": Handler(partial(_choose_from_other_recording, pane)),
        "closer": Handler(partial(_reanalyze_region, pane), enabled=lambda: study.results.complete),
        "as-change": toggle(study.overview, "as_change"),
        "more-findings": Handler(lambda: slider.setValue(slider.value() + 1)),
        "fewer-findings": Handler(lambda: slider.setValue(slider.value() - 1)),
        "settings": Handler(partial(_edit_settings, pane)),
        "channels": Handler(partial(_edit_channels, pane)),
        "stop": Handler(partial(_stop, pane)),
        "cancel": Handler(partial(_cancel, pane)),
    }


def _suggest_reference(pane: RecordingPane) -> None:
    """Look for clean minutes, and let the reader choose one as the reference."""
    study = pane.study
    recording = study.recording
    settings = study.document.review.settings

    def job(progress: Progress) -> tuple[list[Span], str]:
        from refminute.core.jobs.job import suggest_readable_references, suggestion_warning

        minutes = suggest_readable_references(recording, settings, DEFAULT_REFERENCE_S, progress)
        return minutes, suggestion_warning(recording, settings, minutes[0], progress)

    def offer(result: tuple[list[Span], str]) -> None:
        minutes, warning = result
        dialog = SuggestionsDialog(pane, study, minutes)
        dialog.show_problem(warning)
        if dialog.ask():
            study.document.set_reference(dialog.chosen)

    run_with_progress(pane, tr("Looking for clean minutes…"), job, offer, study.notices.show_error)


def _choose_from_other_recording(pane: RecordingPane) -> None:
    """Let the reader pick another recording, and a reference in it."""
    study = pane.study
    recording = study.recording
    paths = ask_for_recordings(pane, tr("Reference from another recording"), recording.path)
    if not paths:
        return

    def job(progress: Progress) -> tuple[Recording, list[Span], Identity, str]:
        from refminute.core.jobs.job import suggest_readable_references, suggestion_warning

        other = open_single_file(paths[0], recording.source.options)
        length_s = min(
            DEFAULT_REFERENCE_S, max(stretch.duration_s for stretch in other.stretches) // 1
        )
        settings = Settings(bad_channels=other.source.bad_signals)
        minutes = suggest_readable_references(other, settings, length_s, progress)
        warning = suggestion_warning(other, settings, minutes[0], progress)
        return other, minutes, identity_of(other), warning

    def offer(result: tuple[Recording, list[Span], Identity, str]) -> None:
        from refminute.app.dialogs.other_reference import OtherReferenceDialog

        other, minutes, identity, warning = result
        dialog = OtherReferenceDialog(pane, other, minutes)
        dialog.show_problem(warning)
        if not dialog.ask():
            return
        if other.includes_file(recording.path):
            study.document.set_reference(dialog.chosen)
        else:
            study.document.set_reference(dialog.chosen, str(other.path), identity)

    run_with_progress(pane, tr("Looking for clean minutes…"), job, offer, study.notices.show_error)


def _reanalyze_region(pane: RecordingPane) -> None:
    """Ask for a region and a shorter segment length, and analyze that region again."""
    from refminute.app.dialogs.region import RegionDialog

    study = pane.study
    bounds = study.recording.span
    segment_s = study.document.review.settings.segment_s
    region = study.overview.span
    if region == bounds:
        middle_s = study.page.span.middle_s
        half_width_s = _REGION_HALF_WIDTH_SEGMENTS * segment_s
        region = Span(middle_s - half_width_s, middle_s + half_width_s).shifted_into(bounds)
    shorter_s = (
        _PROPOSED_SEGMENT_S if segment_s > _LONG_SEGMENT_S else segment_s // _SEGMENT_DIVISOR
    )
    dialog = RegionDialog(pane, region, max(MIN_SEGMENT_S, shorter_s), study.clock)
    if dialog.ask():
        pane.workers.analyzer.analyze_region(dialog.region, dialog.segment_s)


def _edit_settings(pane: RecordingPane) -> None:
    from refminute.app.dialogs.analysis_settings import AnalysisSettingsDialog

    document = pane.study.document
    dialog = AnalysisSettingsDialog(
        pane, document.recording, document.review.settings, pane.preferences.all_montages
    )
    if dialog.ask():
        document.edit_settings(tr("Change analysis settings"), **vars(dialog.settings))


def _edit_channels(pane: RecordingPane) -> None:
    from refminute.app.dialogs.channels import ChannelsDialog

    document = pane.study.document
    dialog = ChannelsDialog(pane, document.recording, document.review)
    if dialog.ask():
        document.edit(tr("Correct channels"), dialog.review)


def _stop(pane: RecordingPane) -> None:
    """Stop the analysis, or else the classifier, or else the work that needs no reference."""
    if pane.workers.analyzer.runner.busy and pane.study.results.activity:
        pane.workers.analyzer.runner.cancel()
    elif pane.workers.classifier.runner.busy:
        pane.workers.classifier.runner.cancel()
        pane.study.notices.hinted.emit("")
    else:
        for worker in (pane.workers.quality, pane.workers.describer):
            if worker.runner.busy:
                worker.stop()


def _cancel(pane: RecordingPane) -> None:
    """Cancel the innermost thing that is going on, and only that, but never the analysis."""
    study = pane.study
    side = pane.side_panel
    selected = study.worklist.focus or study.worklist.selected or study.display.cursor_s is not None
    if dragged := [view for view in pane.findChildren(Draggable) if view.gesture]:
        dragged[0].end_gesture()
    elif any(
        widget.hasFocus()
        for widget in (side.editor.note, side.filters.text, pane.timeline.bar.segment)
    ):
        pane.return_to_trace()
    elif study.display.playing or study.video.playing or study.video.matching:
        study.display.playing = study.video.playing = False
        study.video.matching = None
    elif selected and not study.notices.error:
        study.worklist.select(None)
        study.display.cursor_s = None
    elif study.display.full_screen and not study.notices.error:
        study.display.full_screen = False
    else:
        study.notices.dismiss()

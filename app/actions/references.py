"""The actions on further references, and the question before the first is replaced."""

from functools import partial

from refminute.app.actions.handler import Handler, Handlers
from refminute.app.dialogs.message import Dialog, show_message
from refminute.app.dialogs.waiting import run_with_progress
from refminute.app.recording_pane import RecordingPane
from refminute.app.state.study import Study
from refminute.app.views.widgets import button, label
from refminute.core.common.language import tr
from refminute.core.common.times import SAME_TIME_S, Span, format_duration

# What the reader has given any other label is not suggested as normal.
_NORMAL_LABELS = ("sleep-stage", "background", "eyes-open", "eyes-closed")
# Our own choice: a span that overlaps a reference by more than this share repeats it.
_MAX_OVERLAP_SHARE = 0.5


def reference_handlers(pane: RecordingPane) -> Handlers:
    """Return the handlers of the actions on further references."""
    results = pane.study.results
    pane.replacement_asked.connect(partial(_ask_to_replace, pane))
    return {
        "normal-too": Handler(
            lambda: _add_reference(pane, _reference_in_view(pane.study)),
            enabled=partial(_can_add, pane.study),
        ),
        "suggest-further": Handler(
            partial(_suggest_further, pane),
            enabled=lambda: bool(
                results.analysis and results.analysis.finding_lists and results.analysis.baseline
            ),
        ),
        "references": Handler(
            partial(_show_references, pane, []),
            enabled=lambda: bool(pane.study.document.review.references),
        ),
    }


def _can_add(study: Study) -> bool:
    """Return whether the seizure detector has run, so that a new reference can be checked."""
    return bool(study.results.analysis and study.results.analysis.logits)


def _reference_in_view(study: Study) -> Span:
    """Return the span to propose as a further reference.

    It lies inside the finding in view, or around it if the finding is shorter. With no finding in
    view, it starts on this page.
    """
    page = study.page.span
    entry = study.worklist.current
    length_s = study.document.review.references[0].span.duration_s
    start_s = page.start_s
    if entry and entry.finding and study.shows(entry.span):
        if entry.span.duration_s < length_s:
            start_s = entry.span.middle_s - length_s / 2
        else:
            start_s = min(max(start_s, entry.span.start_s), entry.span.end_s - length_s)
    return Span(round(start_s), round(start_s) + length_s)


def _add_reference(pane: RecordingPane, wanted: Span) -> None:
    """Add a further reference of the first one's length, after a question if it looks abnormal."""
    study = pane.study
    review = study.document.review
    length_s = review.references[0].span.duration_s
    stretch = study.recording.stretch_at(wanted.middle_s)
    span = Span(wanted.start_s, wanted.start_s + length_s).shifted_into(stretch)
    if span.duration_s < length_s - SAME_TIME_S:
        text = tr(
            "This part of the recording is shorter than the reference, which lasts {length}.",
            length=format_duration(length_s),
        )
        study.notices.show_error(text)
    elif any(
        span.overlap_s(other) > _MAX_OVERLAP_SHARE * length_s
        for other in review.settings.own_references
    ):
        study.notices.hinted.emit(tr("This is a reference already."))
    elif not (warning := _abnormality_warning(study, span)) or show_message(
        pane, tr("Is this normal?"), [warning], tr("It is normal"), risky=True
    ):
        study.document.set_further_references(
            tr("Add a reference"), (*review.settings.also_normal, span), review.reference_names
        )
        study.notices.hinted.emit(
            tr(
                "{span} is a reference too. Ctrl+U names it, and Ctrl+Z takes it back.",
                span=study.clock.span_text(span),
            )
        )


def _abnormality_warning(study: Study, span: Span) -> str:
    """Return a warning if `span` seems to hold a seizure or a discharge, or an empty string."""
    from refminute.core.findings.further_references import seizure_warning

    analysis = study.results.analysis
    lists = study.worklist.lists
    entries = [
        e
        for name in ("findings", "marks")
        for e in lists[name].touching(span)
        if e.status != "rejected"
    ]
    values = {"span": study.clock.span_text(span)}
    detected = analysis and analysis.logits and seizure_warning(analysis.logits, span, study.clock)
    if detected or any(
        entry.is_seizure or entry.finding_kind == "seizure-like" for entry in entries
    ):
        return tr(
            "{span} looks like a seizure. As a reference, it would hide EEG that is like it.",
            **values,
        )
    in_series = (o for series in study.worklist.all_series for o in series.touching(span))
    if any(occurrence.status != "rejected" for occurrence in in_series):
        return tr("{span} holds spikes or a pattern. As a reference, it may hide others.", **values)
    if any(entry.finding_kind == "discharge" for entry in entries):
        return tr("{span} holds a discharge. As a reference, it may hide others.", **values)
    return ""


def _suggest_further(pane: RecordingPane) -> None:
    from refminute.core.review.stage_references import suggest_by_stage

    study = pane.study
    review = study.document.review
    assert study.results.analysis

    def offer(spans: list[Span]) -> None:
        if spans:
            _show_references(pane, spans)
        else:
            study.notices.hinted.emit(tr("No further reference would shorten the list much."))

    avoid = [mark.span for mark in review.all_marks if mark.label not in _NORMAL_LABELS]
    job = partial(
        suggest_by_stage,
        study.results.analysis,
        review.sensitivity,
        avoid,
        study.results.hypnogram,
    )
    run_with_progress(
        pane, tr("Looking for the recording's states…"), job, offer, study.notices.show_error
    )


def _show_references(pane: RecordingPane, suggested: list[Span]) -> None:
    """Let the reader edit the references, with the suggested ones on offer."""
    from refminute.app.dialogs.references import ReferencesDialog

    warnings = {span: _abnormality_warning(pane.study, span) for span in suggested}
    dialog = ReferencesDialog(pane, pane.study, warnings)
    if dialog.ask():
        pane.study.document.set_further_references(
            tr("Change references"), dialog.further_references, dialog.names
        )


def _ask_to_replace(pane: RecordingPane, span: Span) -> None:
    """Ask whether `span` should replace the reference, or be added as a further one."""
    dialog = Dialog(pane, tr("Replace the reference?"))
    # Qt uses the results 0 and 1 for a rejected and an accepted dialog.
    add_result = 2
    about = tr(
        "With {span} as the reference, the findings are found and numbered anew. Your decisions "
        "are kept.",
        span=pane.study.clock.span_text(span),
    )
    add_button = button(tr("This is normal too"), partial(dialog.done, add_result))
    add_button.setEnabled(_can_add(pane.study))
    dialog.lay_out(label(about, wrap=True), ok=tr("Replace"), extra=[add_button])
    dialog.show_problem(_abnormality_warning(pane.study, span))
    dialog.cancel.setDefault(True)
    dialog.cancel.setFocus()
    dialog.setMinimumWidth(440)
    if dialog.ask():
        pane.study.document.set_reference(span)
    elif dialog.result() == add_result:
        _add_reference(pane, span)

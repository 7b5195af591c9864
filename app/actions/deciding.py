"""The actions that confirm, reject and label one finding or many.

They guard against rejecting or deleting a seizure by mistake.
"""

from collections.abc import Sequence
from functools import partial

from refminute.app.actions.handler import Handler, Handlers
from refminute.app.actions.marking import mark_page
from refminute.app.dialogs.message import show_message
from refminute.app.recording_pane import RecordingPane
from refminute.app.state.study import Study
from refminute.app.views.frame.action_table import MAX_OWN_LABELS
from refminute.core.common.language import tr
from refminute.core.common.times import Span, format_duration
from refminute.core.review.entries import Entry, with_entries_changed, without_entries
from refminute.core.review.labels import LABELS, is_artefact_label, label_text
from refminute.core.review.occurrence_decision import SPIKE_LABELS
from refminute.core.review.review import STATUSES

# Our own choice: the question before seizures are removed names no more than this many.
_MAX_NAMED_SEIZURES = 12
# Our own choice: a tile shows too little of a finding that is longer than this to reject it by.
_MAX_JUDGED_BY_TILE_S = 60


def decision_handlers(pane: RecordingPane) -> Handlers:
    """Return the handlers of the actions that decide on findings, and connect the editor."""
    worklist = pane.study.worklist
    # The sheets remember which entries the reader has left out.
    left_out: set[Span] = set()

    def chosen_is(*kinds: str) -> bool:
        return any(entry.kind in kinds for entry in worklist.selected_or_current[:1])

    def sheet_entries() -> Sequence[Entry]:
        return worklist.selected or (
            worklist.group_of(worklist.current) if worklist.current else ()
        )

    def show_sheet() -> None:
        from refminute.app.actions.judging_series import show_series_sheet

        if worklist.current and worklist.current.series and not worklist.selected:
            show_series_sheet(pane, worklist.current)
        else:
            _show_sheet(pane, left_out, sheet_entries())

    def own_label(number: int) -> str:
        labels = pane.preferences.own_labels
        return labels[number] if number < len(labels) else ""

    pane.side_panel.editor.status_clicked.connect(partial(_decide_by_button, pane))
    pane.side_panel.editor.labelled.connect(partial(_relabel, pane))
    pane.side_panel.list.sheet_asked.connect(partial(_show_sheet, pane, left_out))
    pane.side_panel.list.series_sheet_asked.connect(show_sheet)
    is_finding = partial(chosen_is, "finding", "kept", "series")
    is_editable = partial(chosen_is, "finding", "kept", "series", "mark")
    return {
        "confirm": Handler(partial(_decide, pane, "confirmed"), enabled=is_finding),
        "reject": Handler(partial(_decide, pane, "rejected"), enabled=is_finding),
        "group": Handler(
            show_sheet,
            enabled=lambda: is_editable() and bool(sheet_entries() or worklist.current_series),
        ),
        **{
            key: Handler(
                partial(worklist.step_occurrence, by), enabled=lambda: bool(worklist.current_series)
            )
            for key, by in (("next-occurrence", 1), ("previous-occurrence", -1))
        },
        "delete": Handler(partial(_delete, pane), enabled=is_editable),
        **{f"label-{key}": Handler(partial(_apply_label, pane, key)) for key in LABELS},
        **{
            f"own-label-{n}": Handler(
                partial(lambda n: _apply_label(pane, own_label(n)), n),
                text=partial(own_label, n),
            )
            for n in range(MAX_OWN_LABELS)
        },
    }


def _decide(pane: RecordingPane, status: str, *, advance: bool = True) -> None:
    """Give the selection or the current finding a status, and by default go to the next."""
    from refminute.app.actions.judging_series import judge_series

    study = pane.study
    worklist = study.worklist
    if worklist.selected:
        _decide_many(study, worklist.selected, status)
    elif (entry := worklist.current) and entry.series:
        if status == "confirmed" or _may_discard(pane, entry):
            judge_series(pane, entry, status, advance=advance)
    elif (entry := worklist.current) and (status != "rejected" or _may_discard(pane, entry)):
        order = worklist.entries
        worklist.change_current(tr("Judge finding"), status=status)
        # The page is about to move on, so say what was done.
        study.notices.hinted.emit(f"{entry.tag} · {entry.title} · {tr(STATUSES[status])}")
        if advance:
            worklist.visit_next_open(order, entry)


def _decide_by_button(pane: RecordingPane, status: str) -> None:
    _decide(pane, status, advance=False)
    pane.side_panel.editor.refresh()


def _relabel(pane: RecordingPane, label: str) -> None:
    """Label the chosen entries, after a question if one would cease to be a seizure."""
    document = pane.study.document
    entries = pane.study.worklist.selected_or_current
    tick = document.tick_for(label)
    lost_seizures = [
        e for e in entries if e.is_seizure and not tick and not _is_seizure_without_label(e, label)
    ]
    if not lost_seizures or _confirm_seizure_removal(pane, lost_seizures):
        review = with_entries_changed(document.review, entries, label=label, seizure=tick)
        document.edit(tr("Label"), review)
    pane.side_panel.editor.refresh()


def _is_seizure_without_label(entry: Entry, label: str) -> bool:
    """Tell whether the label is being taken off a confirmed finding that is seizure-like."""
    return not label and entry.status == "confirmed" and entry.finding_kind == "seizure-like"


def _may_discard(pane: RecordingPane, entry: Entry) -> bool:
    """Return whether `entry` may be rejected or deleted.

    An entry that is off the page, or an unseen possible seizure, is shown instead. A confirmed
    seizure takes a question.
    """
    study = pane.study
    is_in_view = entry.series.touching(study.page.span) if entry.series else study.shows(entry.span)
    if not is_in_view or study.worklist.is_unseen_seizure(entry):
        study.worklist.visit(entry)
        study.notices.hinted.emit(tr("Look at {tag} first. Nothing was changed.", tag=entry.tag))
        return False
    return not entry.is_seizure or _confirm_seizure_removal(pane, [entry])


def _confirm_seizure_removal(pane: RecordingPane, seizures: Sequence[Entry]) -> bool:
    """Ask whether these confirmed seizures should really be taken out of the report."""
    named = seizures[:_MAX_NAMED_SEIZURES]
    names = ", ".join(f"{e.tag} ({pane.study.clock.time_text(e.span.start_s)})" for e in named)
    if len(seizures) > _MAX_NAMED_SEIZURES:
        names += "…"
    text = tr("This takes confirmed seizures out of the report: {names}", names=names)
    return show_message(pane, tr("Confirmed seizure"), [text], tr("Take out"), risky=True)


def _decide_many(study: Study, entries: Sequence[Entry], status: str, label: str = "") -> None:
    """Decide on several entries at once, say how many changed, and go to the next open one."""
    order = study.worklist.entries
    protected = study.worklist.decide(entries, status, label)
    outcome = tr(STATUSES[status]) if entries[0].status else label_text(label)
    message = f"{outcome}: {len(entries) - len(protected)}."
    series_count = sum(bool(entry.series) for entry in protected)
    if len(protected) > series_count:
        message += " " + tr(
            "Left as they were, being confirmed seizures or unseen seizure-like findings: {n}.",
            n=len(protected) - series_count,
        )
    if series_count:
        message += " " + tr(
            "Foci and patterns to confirm on their own sheets: {n}.", n=series_count
        )
    study.notices.hinted.emit(message)
    if entries[0].status:
        study.worklist.visit_next_open(order, (protected or entries)[0])


def _show_sheet(pane: RecordingPane, left_out: set[Span], entries: Sequence[Entry]) -> None:
    """Show the entries as a sheet of small traces, and carry out what the reader chose there."""
    from refminute.app.dialogs.group import GroupDialog

    dialog = GroupDialog(
        pane, pane.study, pane.preferences, entries, pane.trace.derivations, left_out
    )
    if dialog.ask() and dialog.entry_to_show:
        pane.study.worklist.visit(dialog.entry_to_show)
    elif dialog.status == "confirmed" or (
        dialog.status and _may_reject_by_tiles(pane, dialog.included_entries)
    ):
        _decide_many(pane.study, dialog.included_entries, dialog.status, dialog.label.value)


def _may_reject_by_tiles(pane: RecordingPane, entries: Sequence[Entry]) -> bool:
    """Return whether a sheet may be rejected, after a question if it holds long findings."""
    from refminute.app.dialogs.group import MAX_TILE_S

    worklist = pane.study.worklist
    lengths_s = [
        entry.span.duration_s
        for entry in entries
        if entry.span.duration_s > _MAX_JUDGED_BY_TILE_S
        and entry.status in ("open", "confirmed")
        and not (entry.is_seizure or worklist.is_unseen_seizure(entry))
    ]
    text = tr(
        "Long findings on this sheet: {n}. They last {duration} in all, and the sheet showed at "
        "most {shown} of each. A seizure can lie in the rest, so page through them first.",
        n=len(lengths_s),
        duration=format_duration(round(sum(lengths_s))),
        shown=format_duration(MAX_TILE_S),
    )
    return not lengths_s or show_message(
        pane, tr("Reject long findings?"), [text], tr("Reject them all"), risky=True
    )


def _apply_label(pane: RecordingPane, label: str) -> None:
    """Give the label to what is selected and in view, or else put a quick mark on the page.

    A quick mark is also made within a confirmed seizure, and on a wave that was clicked in a long
    finding, unless the label names a seizure. A series takes only the labels that fit it.
    """
    from refminute.app.actions.judging_series import judge_series

    study = pane.study
    worklist = study.worklist
    status = "rejected" if is_artefact_label(label) else "confirmed"
    is_seizure = study.document.tick_for(label)
    entry = worklist.current
    if worklist.selected and worklist.selected[0].kind != "annotation":
        _decide_many(study, worklist.selected, status, label)
    elif study.clicked_wave_s is not None and not is_seizure:
        mark_page(study, label)
    elif entry and entry.series:
        series = entry.series
        fits = (
            label in SPIKE_LABELS
            if series.is_focus
            else label == series.example.decision.mark_label
        )
        if series.touching(study.page.span) and (fits or status == "rejected"):
            judge_series(
                pane, entry, status, label if fits and series.is_focus else "", advance=False
            )
        else:
            mark_page(study, label)
    elif (
        not entry
        or not study.shows(entry.span)
        or entry.kind == "annotation"
        or (entry.is_seizure and not is_seizure)
    ):
        mark_page(study, label)
    elif worklist.is_unseen_seizure(entry) and not is_seizure:
        study.notices.hinted.emit(tr("Look at {tag} first. Nothing was changed.", tag=entry.tag))
    elif entry.status:
        # It stays selected, since a note often follows a label.
        worklist.change_current(tr("Judge finding"), status=status, label=label)
    else:
        worklist.change_current(tr("Label"), label=label)


def _delete(pane: RecordingPane) -> None:
    """Delete the chosen marks or decisions, after a question if a seizure is among them."""
    document = pane.study.document
    entries = pane.study.worklist.selected_or_current
    seizures = [entry for entry in entries if entry.is_seizure]
    if len(entries) > 1:
        allowed = not seizures or _confirm_seizure_removal(pane, seizures)
    else:
        allowed = _may_discard(pane, entries[0])
    if allowed:
        document.edit(tr("Delete"), without_entries(document.review, entries))

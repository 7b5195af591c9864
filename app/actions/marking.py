"""The actions that step through the list, make and adjust marks, and undo."""

from functools import partial

from refminute.app.actions.finding_similar import SimilarWaveFinder
from refminute.app.actions.handler import Handler, Handlers, choose
from refminute.app.recording_pane import RecordingPane
from refminute.app.state.study import Study
from refminute.app.state.worklist import Worklist
from refminute.core.common.language import tr
from refminute.core.common.times import Span
from refminute.core.review.review import Mark

# Our own choice: one key press moves an edge of a mark by this much.
_NUDGE_S = 0.1
# Our own choice: a quick mark lasts one second.
_QUICK_MARK_HALF_S = 0.5


def marking_handlers(pane: RecordingPane) -> Handlers:
    """Return the handlers of the actions on the list and on marks."""
    study = pane.study
    worklist = study.worklist
    history = study.document.history

    def current_is(*kinds: str) -> bool:
        return bool(worklist.current and worklist.current.kind in kinds)

    is_mark = partial(current_is, "mark")
    is_editable = partial(current_is, "finding", "kept", "mark")
    return {
        "undo": Handler(partial(_undo, study, redoing=False), enabled=history.canUndo),
        "redo": Handler(partial(_undo, study, redoing=True), enabled=history.canRedo),
        "next-entry": Handler(lambda: worklist.step(1)),
        "previous-entry": Handler(lambda: worklist.step(-1)),
        "next-list": Handler(worklist.show_next_list),
        "search": Handler(partial(_search, pane)),
        "select-all": Handler(pane.side_panel.list.select_all),
        "similar": Handler(
            SimilarWaveFinder(pane).find,
            enabled=lambda: bool(worklist.current) or study.display.cursor_s is not None,
        ),
        "note": Handler(
            partial(_write_note, pane),
            enabled=lambda: is_editable() or current_is("series"),
        ),
        "mark": Handler(partial(mark_page, study, "")),
        "mark-earlier": Handler(partial(_nudge, worklist, -1, -1), enabled=is_editable),
        "mark-later": Handler(partial(_nudge, worklist, 1, 1), enabled=is_editable),
        "mark-shorter": Handler(partial(_nudge, worklist, 0, -1), enabled=is_editable),
        "mark-longer": Handler(partial(_nudge, worklist, 0, 1), enabled=is_editable),
        "mark-channels": Handler(partial(_pick_channels, pane), enabled=is_mark),
        **{
            f"tool-{tool}": choose(study.display, "tool", tool)
            for tool in ("reference", "mark", "measure")
        },
    }


def mark_page(study: Study, label: str) -> None:
    """Add a quick mark at the cursor if that is in view, or else in the middle of the page."""
    middle_s = study.page.span.clipped_to(study.recording.span).middle_s
    cursor_s = study.display.cursor_s
    if cursor_s is not None and study.shows(Span(cursor_s, cursor_s)):
        middle_s = cursor_s
    span = Span(middle_s - _QUICK_MARK_HALF_S, middle_s + _QUICK_MARK_HALF_S)
    study.worklist.add_mark(Mark(span, label))


def _nudge(worklist: Worklist, start_steps: int, end_steps: int) -> None:
    """Move the start and the end of the current entry, each by a number of small steps."""
    if entry := worklist.current:
        start_s = entry.span.start_s + start_steps * _NUDGE_S
        worklist.set_current_span(
            Span(start_s, max(start_s, entry.span.end_s + end_steps * _NUDGE_S)), undo_group="nudge"
        )


def _pick_channels(pane: RecordingPane) -> None:
    from refminute.app.dialogs.channel_picker import ChannelPicker

    if entry := pane.study.worklist.current:
        dialog = ChannelPicker(
            pane, [derivation.name for derivation in pane.trace.derivations], entry.channels
        )
        if dialog.ask():
            pane.study.worklist.change_current(
                tr("Change mark"), channels=tuple(dialog.list.ticked)
            )


def _write_note(pane: RecordingPane) -> None:
    pane.study.display.background_shown = False
    pane.side_panel.editor.note.setFocus()


def _search(pane: RecordingPane) -> None:
    pane.study.display.background_shown = False
    pane.study.display.side_panel = True
    pane.side_panel.filters.show()
    pane.side_panel.filters.text.setFocus()
    pane.side_panel.filters.text.selectAll()


def _undo(study: Study, *, redoing: bool) -> None:
    history = study.document.history
    if redoing:
        message = tr("Done again: {what}", what=history.redoText())
        history.redo()
    else:
        message = tr("Undone: {what}", what=history.undoText())
        history.undo()
    study.notices.hinted.emit(message)

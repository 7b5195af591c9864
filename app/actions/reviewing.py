"""Judging findings and marking."""

from functools import partial

from refminute.app.actions.handler import Handler, Handlers, choose
from refminute.app.desk import Desk
from refminute.app.dialogs.channel_picker import ChannelPicker
from refminute.app.state.study import Study
from refminute.app.state.worklist import Worklist
from refminute.core.language import tr
from refminute.core.review.entries import without_entry
from refminute.core.review.model import LABELS, STATUSES, Mark
from refminute.core.timecode import Span

_NUDGE_S = 0.1


def reviewing_handlers(desk: Desk) -> Handlers:
    study = desk.study
    worklist, history = study.worklist, study.document.history

    def on(*kinds: str) -> partial[bool]:
        return partial(lambda: bool(worklist.current and worklist.current.kind in kinds))

    finding, mark, own = on("finding", "kept"), on("mark"), on("finding", "kept", "mark")
    return {
        "undo": Handler(history.undo, enabled=history.canUndo),
        "redo": Handler(history.redo, enabled=history.canRedo),
        "next-entry": Handler(lambda: worklist.step(1)),
        "previous-entry": Handler(lambda: worklist.step(-1)),
        "next-list": Handler(worklist.show_next_list),
        "confirm": Handler(partial(_judge, study, status="confirmed"), enabled=finding),
        "reject": Handler(partial(_judge, study, status="rejected"), enabled=finding),
        "note": Handler(desk.side.editor.note.setFocus, enabled=own),
        "mark": Handler(partial(_mark_page, study, "")),
        "mark-earlier": Handler(partial(_nudge, worklist, -1, -1), enabled=own),
        "mark-later": Handler(partial(_nudge, worklist, 1, 1), enabled=own),
        "mark-shorter": Handler(partial(_nudge, worklist, 0, -1), enabled=own),
        "mark-longer": Handler(partial(_nudge, worklist, 0, 1), enabled=own),
        "mark-channels": Handler(partial(_pick_channels, desk), enabled=mark),
        "delete": Handler(partial(_delete, study), enabled=own),
        **{f"label-{key}": Handler(partial(_label, study, key)) for key in LABELS},
        **{
            f"tool-{tool}": choose(study.display, "tool", tool)
            for tool in ("reference", "mark", "measure")
        },
    }


def _judge(study: Study, status: str) -> None:
    worklist = study.worklist
    entries = worklist.lists["findings"]
    at = entries.index(worklist.current) if worklist.current in entries else 0
    worklist.change(tr("Judge finding"), status=status)
    # The page is about to move on, so say what was done.
    if judged := worklist.current:
        study.notices.hinted.emit(f"{judged.tag} · {judged.title} · {tr(STATUSES[judged.status])}")
    entries = worklist.lists["findings"]
    if waiting := [entry for entry in entries[at:] + entries[:at] if entry.status == "open"]:
        worklist.visit(waiting[0])


def _label(study: Study, label: str) -> None:
    """What is selected and in view gets the label; otherwise the page gets a quick mark."""
    entry, page = study.worklist.current, study.page.span
    in_view = entry and entry.span.start_s <= page.end_s and entry.span.end_s >= page.start_s
    if entry and in_view and entry.status:
        # It stays selected, since a note often follows a label.
        status = "rejected" if label.endswith("artefact") else "confirmed"
        study.worklist.change(tr("Judge finding"), label=label, status=status)
    elif entry and in_view and entry.kind == "mark":
        study.worklist.change(tr("Label"), label=label)
    else:
        _mark_page(study, label)


def _mark_page(study: Study, label: str) -> None:
    middle_s = study.page.span.within(study.recording.span).middle_s
    study.worklist.add_mark(Mark(Span(middle_s - 0.5, middle_s + 0.5), label))


def _nudge(worklist: Worklist, start: int, end: int) -> None:
    if entry := worklist.current:
        start_s = entry.span.start_s + start * _NUDGE_S
        worklist.place(Span(start_s, max(start_s, entry.span.end_s + end * _NUDGE_S)), run="nudge")


def _pick_channels(desk: Desk) -> None:
    if entry := desk.study.worklist.current:
        dialog = ChannelPicker(desk, [line.name for line in desk.trace.derivations], entry.channels)
        if dialog.ask():
            desk.study.worklist.change(tr("Change mark"), channels=tuple(dialog.list.ticked))


def _delete(study: Study) -> None:
    if entry := study.worklist.current:
        study.document.edit(tr("Delete"), without_entry(study.document.review, entry))

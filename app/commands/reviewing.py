"""Judging findings."""

from functools import partial

from refminute.app.commands.context import Command, Commands
from refminute.app.desk import Desk
from refminute.app.state.worklist import Worklist
from refminute.core.language import tr


def reviewing_commands(desk: Desk) -> Commands:
    worklist, history = desk.study.worklist, desk.study.document.history

    def on_finding() -> bool:
        return bool(worklist.current and worklist.current.status)

    def on_own() -> bool:
        return bool(worklist.current and worklist.current.kind != "annotation")

    return {
        "undo": Command(history.undo, enabled=history.canUndo),
        "redo": Command(history.redo, enabled=history.canRedo),
        "next-entry": Command(lambda: worklist.step(1)),
        "previous-entry": Command(lambda: worklist.step(-1)),
        "confirm": Command(partial(_judge, worklist, status="confirmed"), enabled=on_finding),
        "reject": Command(partial(_judge, worklist, status="rejected"), enabled=on_finding),
        "note": Command(desk.side.editor.note.setFocus, enabled=on_own),
    }


def _judge(worklist: Worklist, **changes: str) -> None:
    worklist.change(tr("Judge finding"), **changes)
    entries = worklist.lists["findings"]
    at = entries.index(worklist.current) if worklist.current in entries else 0
    if waiting := [entry for entry in entries[at:] + entries[:at] if entry.status == "open"]:
        worklist.visit(waiting[0])

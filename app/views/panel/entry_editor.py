"""The selected finding or mark: why it is listed, and the reader's word on it."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QTextCursor
from PySide6.QtWidgets import QPlainTextEdit, QPushButton, QWidget

from refminute.app.state.worklist import Worklist
from refminute.app.views.panel.scalp import ScalpView
from refminute.app.views.widgets import Choice, button, column, label, row
from refminute.core.language import tr
from refminute.core.recording.model import name_some
from refminute.core.review.model import LABELS
from refminute.core.timecode import format_duration, format_span


class _Note(QPlainTextEdit):
    left = Signal()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if enter and not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.left.emit()
        else:
            super().keyPressEvent(event)


class EntryEditor(QWidget):
    typing_ended = Signal()

    def __init__(self, worklist: Worklist) -> None:
        super().__init__()
        self._worklist = worklist
        self._showing = False
        self.heading = label(role="heading", wrap=True)
        self.why = label(role="faint", wrap=True)
        self.why.setStyleSheet("font-size: 12px")
        self.scalp = ScalpView()
        self.scalp.setFixedSize(128, 98)
        self.buttons = {
            "confirmed": button(tr("Confirm"), partial(self._toggle, "confirmed")),
            "rejected": button(tr("Reject"), partial(self._toggle, "rejected")),
        }
        for each, key in zip(self.buttons.values(), "CX", strict=True):
            each.setCheckable(True)
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            each.setToolTip(tr("The key {key} does this and goes on to the next finding", key=key))
        self.channels, self.delete = QPushButton(tr("Channels…")), QPushButton(tr("Delete"))
        for each in (self.channels, self.delete):
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.label = Choice((), self._set_label, name=tr("Label"), takes_keys=False)
        self.label.setSizeAdjustPolicy(
            Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.note = _Note(
            placeholderText=tr("Note (T to write, Enter to leave)"), tabChangesFocus=True
        )
        self.note.setFixedHeight(48)
        self.note.textChanged.connect(self._set_note)
        self.note.left.connect(self.typing_ended)
        self.setLayout(
            column(
                self.heading,
                row(self.why, self.scalp, spacing=2),
                row(*self.buttons.values(), self.channels, self.delete),
                self.label,
                self.note,
                margin=8,
                spacing=5,
            )
        )
        worklist.current_changed.connect(self._refresh)
        self._refresh()

    def _toggle(self, status: str) -> None:
        if entry := self._worklist.current:
            self._worklist.change(
                tr("Judge finding"), status="open" if entry.status == status else status
            )

    def _set_label(self, value: str) -> None:
        self._worklist.change(tr("Label"), label=value)

    def _set_note(self) -> None:
        if (entry := self._worklist.current) and not self._showing:
            self._worklist.change(tr("Write a note"), run=entry.span, note=self.note.toPlainText())

    def _refresh(self) -> None:
        entry = self._worklist.current
        self.setVisible(bool(entry))
        if not entry:
            return
        when = f"{format_span(entry.span)} · {format_duration(entry.span.duration_s)}"
        self.heading.setText(
            f"{entry.tag}  {entry.hint}\n{when}" if entry.hint else f"{entry.tag}  {when}".strip()
        )
        if entry.kind == "annotation":
            self.why.setText(entry.label[:600])
        elif entry.kind == "kept":
            self.why.setText(tr("You reviewed this earlier; the present settings do not list it."))
        else:
            self.why.setText(entry.why or name_some(entry.channels) or tr("All channels"))
        for status, each in self.buttons.items():
            each.setVisible(bool(entry.status))
            each.setChecked(entry.status == status)
        self.channels.setVisible(entry.kind == "mark")
        self.delete.setVisible(entry.kind in ("mark", "kept"))
        self.label.offer([(tr("No label"), ""), *((tr(text), key) for key, text in LABELS.items())])
        self.label.show_value(entry.label, entry.label)
        for editable in (self.label, self.note):
            editable.setVisible(entry.kind != "annotation")
        if self.note.toPlainText() != entry.note:
            self._showing = True
            self.note.setPlainText(entry.note)
            self.note.moveCursor(QTextCursor.MoveOperation.End)
            self._showing = False

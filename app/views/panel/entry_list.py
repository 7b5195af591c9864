"""The list of findings, marks or annotations."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTreeView

from refminute.app.state.worklist import Worklist
from refminute.app.views.frame.theme import theme
from refminute.app.views.widgets import tooltip
from refminute.core.language import tr
from refminute.core.review.entries import Entry
from refminute.core.review.model import STATUSES
from refminute.core.timecode import format_duration, format_time

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_SIGNS = {"open": "○", "confirmed": "✓", "rejected": "✗"}


class _Entries(QAbstractTableModel):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.entries: list[Entry] = []

    def show(self, entries: list[Entry]) -> None:
        self.beginResetModel()
        self.entries = entries
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.entries)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 4

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return ("#", tr("Onset"), tr("What"), tr("Score"))[section]
        return None

    def data(self, index: Index, role: int = 0) -> Any:
        entry, column = self.entries[index.row()], index.column()
        if role == Qt.ItemDataRole.DisplayRole:
            return (
                f"{_SIGNS.get(entry.status, '')} {entry.tag}",
                format_time(entry.span.start_s),
                " ".join(entry.title.split()),
                entry.score,
            )[column]
        if role == Qt.ItemDataRole.ForegroundRole and (not column or entry.status == "rejected"):
            return QColor(theme().statuses.get(entry.status, theme().mark))
        if role == Qt.ItemDataRole.ToolTipRole:
            status = tr(STATUSES[entry.status]) if entry.status else ""
            lines = (entry.title, format_duration(entry.span.duration_s), status, entry.note)
            return tooltip("\n".join(filter(None, lines)))
        return None


class EntryList(QTreeView):
    def __init__(self, worklist: Worklist) -> None:
        super().__init__(rootIsDecorated=False, uniformRowHeights=True)
        self._worklist = worklist
        self._entries = _Entries(self)
        self.setModel(self._entries)
        # The keys stay with the trace.
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        for column, width in ((0, 48), (1, 62), (3, 48)):
            self.setColumnWidth(column, width)
        self.pressed.connect(self._visit)
        worklist.entries_changed.connect(self._show_entries)
        worklist.current_changed.connect(self._show_current)
        self._show_entries()

    def _visit(self, index: QModelIndex) -> None:
        self._worklist.visit(self._entries.entries[index.row()])

    def _show_entries(self) -> None:
        place = self.verticalScrollBar().value()
        self._entries.show(self._worklist.entries)
        self.setColumnHidden(0, self._worklist.shown == "annotations")
        self.setColumnHidden(3, self._worklist.shown != "findings")
        self.verticalScrollBar().setValue(place)
        self._show_current()

    def _show_current(self) -> None:
        entries, current = self._entries.entries, self._worklist.current
        self.setCurrentIndex(
            self._entries.index(entries.index(current), 0) if current in entries else _ROOT
        )

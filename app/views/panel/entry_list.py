"""The list of findings, marks or annotations."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTreeView

from refminute.app.state.worklist import Worklist
from refminute.app.views.frame.theme import font, theme
from refminute.app.views.widgets import tooltip
from refminute.core.language import tr
from refminute.core.review.entries import Entry
from refminute.core.review.folds import Fold, folded, with_open
from refminute.core.review.model import STATUSES
from refminute.core.timecode import format_duration, format_time

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_SIGNS = {"open": "○", "confirmed": "✓", "rejected": "✗"}


class _Entries(QAbstractTableModel):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.rows: list[Entry | Fold] = []
        # The kinds whose folds are open.
        self.opened: set[str] = set()

    def show(self, entries: list[Entry]) -> None:
        self.beginResetModel()
        self.rows = with_open(folded(entries), self.opened)
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 4

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return ("#", tr("Onset"), tr("What"), tr("Score"))[section]
        return None

    def data(self, index: Index, role: int = 0) -> Any:
        entry, column = self.rows[index.row()], index.column()
        if isinstance(entry, Fold):
            return self._of_fold(entry, role) if column == 0 else None
        if role == Qt.ItemDataRole.FontRole and column == 2 and entry.finding:
            return font(bold=entry.finding.kind == "seizure-like" and entry.status != "rejected")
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
            about = entry.why or format_duration(entry.span.duration_s)
            return tooltip("\n".join(filter(None, (entry.title, about, status, entry.note))))
        return None

    def _of_fold(self, fold: Fold, role: int) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return f"{'▼' if fold.kind in self.opened else '▶'}  {fold.title}"
        if role == Qt.ItemDataRole.ForegroundRole:
            return QColor(theme().faint)
        if role == Qt.ItemDataRole.ToolTipRole:
            return tr("Left to review: {n}. A click opens or closes it.", n=fold.unreviewed)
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
        if isinstance(row := self._entries.rows[index.row()], Fold):
            self._entries.opened ^= {row.kind}
            self._show_rows()
        else:
            self._worklist.visit(row)

    def _show_entries(self) -> None:
        self.setColumnHidden(0, self._worklist.shown == "annotations")
        self.setColumnHidden(3, self._worklist.shown != "findings")
        self._show_rows()

    def _show_rows(self) -> None:
        place = self.verticalScrollBar().value()
        self._entries.show(self._worklist.entries)
        for at, row in enumerate(self._entries.rows):
            if isinstance(row, Fold):
                self.setFirstColumnSpanned(at, _ROOT, True)
        self.verticalScrollBar().setValue(place)
        self._select_current()

    def _show_current(self) -> None:
        current = self._worklist.current
        if current and current.finding and current not in self._entries.rows:
            self._entries.opened.add(current.finding.kind)
            self._show_rows()
        self._select_current()

    def _select_current(self) -> None:
        rows, current = self._entries.rows, self._worklist.current
        self.setCurrentIndex(
            self._entries.index(rows.index(current), 0) if current and current in rows else _ROOT
        )

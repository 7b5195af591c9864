"""The list of findings, marks or annotations."""

from PySide6.QtCore import QItemSelectionModel, QModelIndex, Qt, Signal
from PySide6.QtGui import QMouseEvent, QResizeEvent
from PySide6.QtWidgets import QHeaderView, QTableView

from refminute.app.state.study import Study
from refminute.app.views.frame.theme import font
from refminute.app.views.panel.entry_model import TEXT_PIXELS, EntryModel
from refminute.core.review.folds import Fold, unfolded, with_open
from refminute.core.review.listing import COLUMNS

_SEVERAL = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier
# Narrower than this, the rank stands for the score.
_WITH_SCORE = 380


class EntryList(QTableView):
    """A table, since a tree lays out every row that it has."""

    # With the findings of a fold.
    sheet_asked = Signal(object)

    def __init__(self, study: Study) -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self._study, self._worklist = study, study.worklist
        self.entries = EntryModel(study, self)
        self.setModel(self.entries)
        # The folds that the reader opened, and the one that holds the current finding.
        self._opened: set[str | int] = set()
        self._visiting: str | int | None = None
        # The keys stay with the trace.
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFont(font(TEXT_PIXELS))
        self.setMinimumHeight(70)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(20)
        self.verticalHeader().setDefaultSectionSize(20)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setSectionResizeMode(3, QHeaderView.ResizeMode.Stretch)
        # Or a click on the header would select its column.
        header.sectionPressed.disconnect()
        header.sectionClicked.connect(self._sort)
        self._worklist.rows_changed.connect(self._show_rows)
        self._worklist.current_changed.connect(self._show_current)
        self._show_rows()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        index = self.indexAt(event.position().toPoint())
        if event.modifiers() & _SEVERAL:
            super().mousePressEvent(event)
        elif index.isValid() and isinstance(row := self.entries.rows[index.row()], Fold):
            is_open = row.key in (*self._opened, self._visiting)
            self._opened = self._opened - {row.key} if is_open else self._opened | {row.key}
            self._visiting = None if row.key == self._visiting else self._visiting
            self._show_rows()
        elif index.isValid():
            super().mousePressEvent(event)
            self._worklist.visit(unfolded([row])[0])

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        self._take_selection()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        index = self.indexAt(event.position().toPoint())
        if index.isValid() and isinstance(row := self.entries.rows[index.row()], Fold):
            self.sheet_asked.emit(row.entries)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._show_columns()

    def select_all(self) -> None:
        self.selectAll()
        self._take_selection()

    def _take_selection(self) -> None:
        selection = self.selectionModel().selection()
        ranges = map(selection.at, range(selection.count()))
        rows = [row for each in ranges for row in self.entries.rows[each.top() : each.bottom() + 1]]
        entries = tuple({id(entry): entry for entry in unfolded(rows)}.values())
        if entries[1:]:
            self._worklist.selected = entries
        elif entries and (self._worklist.selected or entries[0] is not self._worklist.current):
            self._worklist.visit(entries[0])

    def _sort(self, section: int) -> None:
        now, column = self._worklist.arrangement, list(COLUMNS)[section]
        self._worklist.arrange(
            column=column, descending=column == now.column and not now.descending
        )

    def _show_columns(self) -> None:
        shown, now = self._worklist.shown, self._worklist.arrangement
        for column in (0, 4):
            self.setColumnHidden(column, shown == "annotations")
        self.setColumnHidden(5, shown != "findings" or self.width() < _WITH_SCORE)
        clock = self._study.clock
        onset = self.fontMetrics().horizontalAdvance(
            clock.brief(clock.duration_s).replace("1", "0")
        )
        for column, width in ((0, 41), (1, max(onset + 10, 52)), (2, 54), (4, 56), (5, 44)):
            self.setColumnWidth(column, width)
        order = Qt.SortOrder.DescendingOrder if now.descending else Qt.SortOrder.AscendingOrder
        self.horizontalHeader().setSortIndicator(list(COLUMNS).index(now.column), order)
        self.horizontalHeader().setSortIndicatorShown(now.column != "number" or now.descending)

    def _show_rows(self) -> None:
        place, rows = self.verticalScrollBar().value(), self._worklist.rows
        opened = self._opened | ({self._visiting} if self._visiting is not None else set())
        self.entries.show(
            with_open(rows, opened) if self._worklist.shown == "findings" else rows, opened
        )
        self._show_columns()
        self.verticalScrollBar().setValue(place)
        self._select_current()

    def _show_current(self) -> None:
        worklist = self._worklist
        if worklist.selected:
            return
        folds = (
            (row for row in worklist.rows if isinstance(row, Fold))
            if worklist.shown == "findings"
            else ()
        )
        key = next((f.key for f in folds if any(e is worklist.current for e in f.entries)), None)
        if key != self._visiting:
            self._visiting = key
            self._show_rows()
        self._select_current()

    def _select_current(self) -> None:
        current = self._worklist.current
        at = next((at for at, row in enumerate(self.entries.rows) if row is current), None)
        index = QModelIndex() if at is None else self.entries.index(at, 1)
        flags = QItemSelectionModel.SelectionFlag
        self.selectionModel().setCurrentIndex(index, flags.ClearAndSelect | flags.Rows)

"""The list of findings, marks or annotations."""

from PySide6.QtCore import QItemSelectionModel, QModelIndex, Qt, Signal
from PySide6.QtGui import QFontMetrics, QMouseEvent, QResizeEvent
from PySide6.QtWidgets import QHeaderView, QTableView

from refminute.app.state.study import Study
from refminute.app.views.frame.theme import font
from refminute.app.views.panel.entry_model import (
    CELL_MARGIN_PX,
    TEXT_SIZE_PX,
    Column,
    EntryModel,
    channel_texts,
    is_bold,
    row_title,
)
from refminute.core.common.language import tr
from refminute.core.review.folds import Fold, entries_of_rows, expand_folds
from refminute.core.review.listing import COLUMNS

_MULTI_SELECT_KEYS = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier
# Our own choice: a narrower list hides the score, and the rank stands for it.
_MIN_WIDTH_WITH_SCORE_PX = 380
# Our own choice: the columns are fitted to no more rows than this, so that a long list stays quick.
_MAX_FITTED_ROWS = 400
_ROW_PX = 20
_TWO_LINE_ROW_PX = 32
_LENGTH_PX = 50
_SCORE_PX = 40
_MIN_CHANNELS_PX = 54
_MAX_CHANNELS_PX = 90


class EntryList(QTableView):
    """The list of entries. It is a table, since a tree lays out every row that it has."""

    # This carries the findings of the fold that was double-clicked.
    sheet_asked = Signal(object)
    # The row of a focus or a pattern was double-clicked.
    series_sheet_asked = Signal()

    def __init__(self, study: Study) -> None:
        super().__init__(showGrid=False)
        self._study = study
        self._worklist = study.worklist
        self.entries = EntryModel(study, self)
        self.setModel(self.entries)
        # These are the folds that the reader opened, and the one that holds the current finding.
        self._open_folds: set[str | int] = set()
        self._current_fold: str | int | None = None
        # The keyboard focus stays with the trace.
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFont(font(TEXT_SIZE_PX))
        self.setMinimumHeight(70)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(_ROW_PX)
        self.verticalHeader().setDefaultSectionSize(_ROW_PX)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setSectionResizeMode(Column.TITLE, QHeaderView.ResizeMode.Stretch)
        # Otherwise a click on the header would select its column.
        header.sectionPressed.disconnect()
        header.sectionClicked.connect(self._sort)
        self._worklist.rows_changed.connect(self._show_rows)
        self._worklist.current_changed.connect(self._show_current)
        self._show_rows()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        index = self.indexAt(event.position().toPoint())
        if event.modifiers() & _MULTI_SELECT_KEYS:
            super().mousePressEvent(event)
        elif index.isValid() and isinstance(row := self.entries.rows[index.row()], Fold):
            is_open = row.key in (*self._open_folds, self._current_fold)
            self._open_folds = (
                self._open_folds - {row.key} if is_open else self._open_folds | {row.key}
            )
            if row.key == self._current_fold:
                self._current_fold = None
            self._show_rows()
        elif index.isValid():
            super().mousePressEvent(event)
            self._worklist.visit(entries_of_rows([row])[0])

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        self._take_selection()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        index = self.indexAt(event.position().toPoint())
        if index.isValid() and isinstance(row := self.entries.rows[index.row()], Fold):
            self.sheet_asked.emit(row.entries)
        elif index.isValid() and self._worklist.current_series:
            self.series_sheet_asked.emit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._show_columns()

    def select_all(self) -> None:
        self.selectAll()
        self._take_selection()

    def _take_selection(self) -> None:
        """Pass the rows that are selected in the table on to the worklist."""
        selection = self.selectionModel().selection()
        ranges = map(selection.at, range(selection.count()))
        rows = [
            row
            for selected in ranges
            for row in self.entries.rows[selected.top() : selected.bottom() + 1]
        ]
        entries = tuple({id(entry): entry for entry in entries_of_rows(rows)}.values())
        if len(entries) > 1:
            self._worklist.selected = entries
        elif entries and (self._worklist.selected or entries[0] is not self._worklist.current):
            self._worklist.visit(entries[0])

    def _sort(self, section: int) -> None:
        arrangement = self._worklist.arrangement
        column = list(COLUMNS)[section]
        self._worklist.arrange(
            column=column, descending=column == arrangement.column and not arrangement.descending
        )

    def _show_columns(self) -> None:
        shown = self._worklist.shown_list
        arrangement = self._worklist.arrangement
        for column in (Column.TAG, Column.CHANNELS):
            self.setColumnHidden(column, shown == "annotations")
        self._fit_columns()
        order = (
            Qt.SortOrder.DescendingOrder if arrangement.descending else Qt.SortOrder.AscendingOrder
        )
        self.horizontalHeader().setSortIndicator(list(COLUMNS).index(arrangement.column), order)
        self.horizontalHeader().setSortIndicatorShown(
            arrangement.column != "number" or arrangement.descending
        )

    def _fit_columns(self) -> None:
        """Give the kinds the width that they need, and the channels the rest.

        A kind that still does not fit takes two lines.
        """
        metrics = {bold: QFontMetrics(font(TEXT_SIZE_PX, bold=bold)) for bold in (False, True)}

        def width_px(text: str, *, bold: bool = False) -> int:
            return metrics[bold].horizontalAdvance(text) + CELL_MARGIN_PX

        shown = self._worklist.shown_list
        rows = [] if shown == "annotations" else self.entries.rows[:_MAX_FITTED_ROWS]
        has_score = shown == "findings" and self.width() >= _MIN_WIDTH_WITH_SCORE_PX
        self.setColumnHidden(Column.SCORE, not has_score)
        clock = self._study.clock
        # The digit 1 is narrower than the others.
        widest_onset = clock.short_text(clock.duration_s).replace("1", "0")
        tags = (f"○ {row.tag}" for row in rows if not isinstance(row, Fold))
        widths_px = {
            Column.TAG: max(map(width_px, ("○ 00", *tags))),
            Column.ONSET: max(width_px(widest_onset), width_px(clock.onset_heading)),
            Column.LENGTH: max(_LENGTH_PX, width_px(tr("Length"))),
            Column.SCORE: _SCORE_PX if has_score else 0,
        }
        # An empty list has no scroll bar. The first call of `viewport` makes PySide load every
        # class of widget, which the first page should not wait for.
        area = self.viewport().size() if self.entries.rows else self.maximumViewportSize()
        room_px = area.width() - sum(widths_px.values())
        titles_px = [width_px(row_title(row), bold=is_bold(row)) for row in rows]
        heading_px = width_px(self.entries.headerData(Column.TITLE, Qt.Orientation.Horizontal))
        needed_px = max((width_px(channel_texts(row)[0]) for row in rows), default=0)
        spare_px = room_px - max(heading_px, *(titles_px or [room_px // 2]))
        channels_px = max(_MIN_CHANNELS_PX, min(needed_px, _MAX_CHANNELS_PX), spare_px)
        widths_px[Column.CHANNELS] = self.entries.channels_width_px = channels_px
        for column, column_px in widths_px.items():
            self.setColumnWidth(column, column_px)
        for number, title_px in enumerate(titles_px):
            fits = title_px <= room_px - channels_px
            self.setRowHeight(number, _ROW_PX if fits else _TWO_LINE_ROW_PX)

    def _show_rows(self) -> None:
        scroll_position = self.verticalScrollBar().value()
        rows = self._worklist.rows
        opened = self._open_folds | (
            {self._current_fold} if self._current_fold is not None else set()
        )
        self.entries.show(
            expand_folds(rows, opened) if self._worklist.shown_list == "findings" else rows, opened
        )
        self._show_columns()
        self.verticalScrollBar().setValue(scroll_position)
        self._select_current()

    def _show_current(self) -> None:
        """Open the fold that holds the current entry, and select the entry's row."""
        worklist = self._worklist
        if worklist.selected:
            return
        folds = (
            (row for row in worklist.rows if isinstance(row, Fold))
            if worklist.shown_list == "findings"
            else ()
        )
        key = next((f.key for f in folds if any(e is worklist.current for e in f.entries)), None)
        if key != self._current_fold:
            self._current_fold = key
            self._show_rows()
        self._select_current()

    def _select_current(self) -> None:
        current = self._worklist.current
        number = next((n for n, row in enumerate(self.entries.rows) if row is current), None)
        index = QModelIndex() if number is None else self.entries.index(number, Column.ONSET)
        flags = QItemSelectionModel.SelectionFlag
        self.selectionModel().setCurrentIndex(index, flags.ClearAndSelect | flags.Rows)

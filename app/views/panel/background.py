"""The tab of the side panel that holds the measured background, the state and the activation."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QShowEvent
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from refminute.app.state.staging import correct_stage, epoch_at, stage_options
from refminute.app.state.study import Study
from refminute.app.views.frame.theme import font, theme, tinted
from refminute.app.views.widgets import STRETCH, Choice, column, label, panel, row
from refminute.core.common.language import tr
from refminute.core.common.times import Span
from refminute.core.detectors.activation.wording import activation_sentences
from refminute.core.detectors.sleep.hypnogram import Stage
from refminute.core.detectors.sleep.wording import state_sentences
from refminute.core.display.activation_periods import period_text, shown_periods

if TYPE_CHECKING:
    from refminute.core.detectors.background.results import Figures
    from refminute.core.detectors.background.wording import Statement

Index = QModelIndex | QPersistentModelIndex
_TEXT_SIZE_PX = 12
_MARGIN_PX = 4


class _SentenceDelegate(QStyledItemDelegate):
    """Wraps a sentence. Qt's own delegate measures and paints at two widths, and loses words."""

    def __init__(self, view: QListWidget) -> None:
        super().__init__(view)
        self._view = view

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        width_px = self._view.viewport().width() - 2 * self._view.spacing()
        metrics = QFontMetrics(index.data(Qt.ItemDataRole.FontRole))
        room = QRect(0, 0, width_px - 2 * _MARGIN_PX, 0)
        height_px = metrics.boundingRect(room, Qt.TextFlag.TextWordWrap, index.data()).height()
        return QSize(width_px, height_px + 2)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        colours = theme()
        has_page = bool(index.flags() & Qt.ItemFlag.ItemIsSelectable)
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(option.rect, tinted(colours.accent, 0.15))
        painter.setFont(index.data(Qt.ItemDataRole.FontRole))
        painter.setPen(QColor(colours.accent if has_page else colours.text))
        box = option.rect.adjusted(_MARGIN_PX, 1, -_MARGIN_PX, 0)
        painter.drawText(box, Qt.TextFlag.TextWordWrap, index.data())
        painter.restore()


class BackgroundView(QWidget):
    """Lists one sentence for each figure. A click on it goes to the page that shows it best."""

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        # This holds the page of each row of the list, if it has one.
        self._spans: list[Span | None] = []
        self.hour = Choice((), lambda hour: self.refresh(), name=tr("Hour"), takes_focus=False)
        self.hour.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.list = QListWidget()
        self.list.setWordWrap(True)
        self.list.setItemDelegate(_SentenceDelegate(self.list))
        self.list.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.list.setSpacing(2)
        self.list.setFrameShape(QListWidget.Shape.NoFrame)
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.list.itemClicked.connect(self._visit)
        about = label(
            tr("These are measurements, not a verdict. A click on a blue one shows its page."),
            "faint",
            wrap=True,
        )
        about.setStyleSheet("font-size: 12px")
        self.stage = Choice(stage_options(), self._correct, name=tr("Stage"), takes_focus=False)
        self._stage_row = panel(
            row(label(tr("Stage of this page"), "faint"), STRETCH, self.stage, margin=6)
        )
        self.setLayout(
            column(column(about, self.hour, margin=6), self.list, self._stage_row, spacing=0)
        )
        study.results.sleep_changed.connect(self.refresh)
        study.results.describing_changed.connect(self.refresh)
        study.page.moved.connect(self._show_stage)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        from refminute.core.detectors.background.wording import (
            Statement,
            background_statements,
            figure_statements,
        )

        if not self.isVisible():
            return
        results = self._study.results
        hour = self._show_hours()
        scroll_position = self.list.verticalScrollBar().value()
        self.list.clear()
        self._spans = []
        if results.background:
            whole = background_statements(results.background)
            self._add(tr("Background"), figure_statements(hour) if hour else whole)
            self._add(tr("State"), self._state_statements())
            self._add(tr("Activation"), self._activation_statements())
        elif results.is_describing or results.description:
            self._add(tr("Background"), [Statement(tr("The background is being measured."))])
        else:
            self._add(tr("Background"), [Statement(tr("The background was not measured."))])
        self.list.verticalScrollBar().setValue(scroll_position)
        self._show_stage()

    def _show_hours(self) -> "Figures | None":
        """Offer the hours of a long study, and return the chosen one."""
        hours = self._study.results.background_hours
        chosen = self.hour.value
        options = [(self._study.clock.span_text(hour.span), hour.span.start_s) for hour in hours]
        self.hour.set_options([(tr("The whole recording"), None), *options])
        hour = next((hour for hour in hours if hour.span.start_s == chosen), None)
        self.hour.show_value(chosen if hour else None)
        self.hour.setVisible(bool(hours))
        return hour

    def _state_statements(self) -> "list[Statement]":
        from refminute.core.detectors.background.wording import Statement

        results = self._study.results
        if results.hypnogram:
            return list(map(Statement, state_sentences(results.hypnogram)))
        if results.is_staging:
            return [Statement(tr("Sleep is being staged. Until then, the figures include it."))]
        return [Statement(tr("Sleep was not staged."))]

    def _activation_statements(self) -> "list[Statement]":
        from refminute.core.detectors.background.wording import Statement

        description = self._study.results.description
        periods = shown_periods(description.activations) if description else []
        if not periods:
            return list(map(Statement, activation_sentences(())))
        clock = self._study.clock
        return [
            Statement(f"{clock.short_text(p.span.start_s)}  {period_text(p)}", p.span)
            for p in periods
        ]

    def _add(self, heading: str, statements: "Iterable[Statement]") -> None:
        item = QListWidgetItem(heading, self.list)
        item.setFont(font(_TEXT_SIZE_PX, bold=True))
        item.setFlags(Qt.ItemFlag.ItemIsEnabled)
        self._spans.append(None)
        for statement in statements:
            item = QListWidgetItem(statement.text, self.list)
            item.setFont(font(_TEXT_SIZE_PX))
            if not statement.span:
                item.setFlags(Qt.ItemFlag.ItemIsEnabled)
            self._spans.append(statement.span)

    def _visit(self, item: QListWidgetItem) -> None:
        if span := self._spans[self.list.row(item)]:
            self._study.worklist.visit_span(span)
            self._study.page.show(span.start_s)

    def _show_stage(self) -> None:
        if not self.isVisible():
            return
        hypnogram = self._study.results.hypnogram
        self._stage_row.setVisible(bool(hypnogram))
        if hypnogram:
            with QSignalBlocker(self.stage):
                self.stage.show_value(hypnogram.stage_at(self._page_epoch().middle_s))

    def _page_epoch(self) -> Span:
        return epoch_at(self._study, self._study.page.span.middle_s)

    def _correct(self, stage: Stage | None) -> None:
        correct_stage(self._study, self._page_epoch(), stage)
        self._show_stage()

"""A trace with its scroll bars."""

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import QScrollBar, QSizePolicy, QWidget

from refminute.app.views.trace.view import TraceView
from refminute.app.views.widgets import column, row

# Qt's scroll bars count in 32 bits.
_MAX_SCROLL_STEPS = 2**30


class TracePane(QWidget):
    """Keeps a trace and its scroll bars for time and for rows in step."""

    def __init__(self, trace: TraceView) -> None:
        super().__init__()
        self.trace = trace
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.time_bar = QScrollBar(Qt.Orientation.Horizontal)
        self.rows_bar = QScrollBar(Qt.Orientation.Vertical)
        self.setLayout(column(row(trace, self.rows_bar, spacing=0), self.time_bar, spacing=0))
        self.time_bar.valueChanged.connect(self._scrolled)
        self.rows_bar.valueChanged.connect(trace.show_rows_from)
        trace.position.moved.connect(self._show_time)
        trace.rows_changed.connect(self._show_rows)
        self._show_time()
        self._show_rows()

    @property
    def _step_s(self) -> float:
        """The time of one step of the scroll bar: a second, unless there would be too many."""
        return max(1.0, self.trace.position.bounds.duration_s / _MAX_SCROLL_STEPS)

    def _scrolled(self, value: int) -> None:
        position = self.trace.position
        position.show(position.bounds.start_s + value * self._step_s)

    def _show_time(self) -> None:
        position = self.trace.position
        step_s = self._step_s
        with QSignalBlocker(self.time_bar):
            # Floor division of the negated length rounds the number of steps up.
            self.time_bar.setMaximum(
                -int((position.bounds.start_s - position.last_start_s) // step_s)
            )
            self.time_bar.setPageStep(max(1, int(position.span.duration_s / step_s)))
            self.time_bar.setValue(
                round((position.span.start_s - position.bounds.start_s) / step_s)
            )

    def _show_rows(self) -> None:
        rows_out_of_view = len(self.trace.derivations) - self.trace.rows_that_fit
        with QSignalBlocker(self.rows_bar):
            self.rows_bar.setMaximum(max(0, rows_out_of_view))
            self.rows_bar.setPageStep(self.trace.rows_that_fit)
            self.rows_bar.setValue(self.trace.first_row)
        if self.rows_bar.isHidden() == (rows_out_of_view > 0):
            self.rows_bar.setVisible(rows_out_of_view > 0)
            # Qt may be in the middle of a layout, and would then leave the bar at its old size.
            QTimer.singleShot(0, self.rows_bar, self.rows_bar.updateGeometry)

"""The strip that always shows the whole recording, and the ruler under the heatmap."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from refminute.app.state.study import Study
from refminute.app.views.drawing import CENTRE, GUTTER, RIGHT, TimeAxis, draw_text
from refminute.app.views.frame.theme import theme, tinted
from refminute.app.views.gestures import ChooseReference, Gesture, MarkSpan, MoveReference
from refminute.app.views.timeline.strip import Strip
from refminute.core.display.axes import time_ticks
from refminute.core.language import tr
from refminute.core.timecode import Span, format_time


class WholeStrip(Strip):
    def __init__(self, study: Study) -> None:
        super().__init__(study, 0)
        self.setFixedHeight(20)
        study.worklist.entries_changed.connect(self.redraw)

    @property
    def span(self) -> Span:
        return self.study.recording.span

    def paint_picture(self, painter: QPainter, axis: TimeAxis) -> None:
        look, area = theme(), axis.area
        painter.fillRect(area, tinted(look.faint, 0.12))
        if (zoomed := self.study.overview.span) != self.span:
            painter.fillRect(axis.band(zoomed, 2), tinted(look.accent, 0.22))
        for entries in reversed(self.study.worklist.lists.values()):
            for entry in entries:
                colour = look.statuses.get(entry.status, look.mark if entry.stored else look.faint)
                tick = axis.band(entry.span, 2)
                painter.fillRect(tick.adjusted(0, area.height() - 5, 0, 0), QColor(colour))
        draw_text(painter, QRectF(0, 0, GUTTER - 5, self.height()), tr("Whole"), look.faint, RIGHT)
        end = QRectF(area.right() + 5, 0, 56, self.height())
        draw_text(painter, end, format_time(self.span.end_s), look.faint)

    def paint_overlay(self, painter: QPainter, axis: TimeAxis) -> None:
        look = theme()
        if reference := self.reference:
            painter.fillRect(band := axis.band(reference, 5), QColor(look.reference))
            if band.width() > 70:
                draw_text(painter, band, tr("Reference"), look.paper, CENTRE, bold=True)
        elif not self.study.document.review.settings.reference:
            hint = tr("Drag here, or on the trace, over one normal minute")
            draw_text(painter, axis.area, hint, look.faint, CENTRE)
        super().paint_overlay(painter, axis)

    def gesture_from(self, at: QPointF, button: Qt.MouseButton) -> Gesture | None:
        time_s = self.axis.time_s(at.x())
        if self.study.display.tool == "mark":
            return MarkSpan(self.study, time_s)
        if reference := self._reference_at(at):
            return MoveReference(self.study, time_s, reference)
        return ChooseReference(self.study, time_s)

    def hovered(self, at: QPointF) -> None:
        shape = Qt.CursorShape
        self.setCursor(shape.OpenHandCursor if self._reference_at(at) else shape.ArrowCursor)
        super().hovered(at)

    def describe(self, at: QPointF) -> str:
        return format_time(self.axis.time_s(at.x()))

    def _reference_at(self, at: QPointF) -> Span | None:
        reference = None if self.study.display.tool == "mark" else self.reference
        return reference if reference and self.axis.band(reference, 10).contains(at) else None


class Ruler(Strip):
    def __init__(self, study: Study) -> None:
        super().__init__(study, 0)
        self.setFixedHeight(19)

    def paint_picture(self, painter: QPainter, axis: TimeAxis) -> None:
        for time_s in time_ticks(axis.span, axis.area.width() / 70):
            x = axis.x(time_s)
            draw_text(
                painter, QRectF(x - 40, 4, 80, 14), format_time(time_s), theme().faint, CENTRE
            )
            painter.drawLine(QLineF(x, 0, x, 3))

    def paint_overlay(self, painter: QPainter, axis: TimeAxis) -> None:
        pass

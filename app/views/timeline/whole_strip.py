"""The strip that always shows the whole recording, and the ruler under the heatmap."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from refminute.app.state.study import Study
from refminute.app.views.drawing import CENTRE, GUTTER_PX, RIGHT, TimeAxis, draw_text, fitting_size
from refminute.app.views.frame.theme import theme, tinted
from refminute.app.views.gestures import ChooseReference, Gesture, MarkSpan, MoveReference
from refminute.app.views.timeline.strip import Strip
from refminute.core.common.arrays import Floats
from refminute.core.common.language import tr
from refminute.core.common.times import Span, format_duration
from refminute.core.display.quality_marks import describe_problems
from refminute.core.reference.changes import true_runs

# Ticks along the lower edge stand for entries, and a band along the upper edge for faults.
_TICK_HEIGHT_PX = 5
_FAULT_HEIGHT_PX = 3
# The tooltip tells of the faults within this distance, so that a brief one can be pointed at.
_FAULT_REACH_PX = 2


class WholeStrip(Strip):
    """An overview of the whole recording, on which the reference can be dragged."""

    def __init__(self, study: Study) -> None:
        super().__init__(study, 0)
        self.setFixedHeight(18)
        study.worklist.entries_changed.connect(self.redraw)
        study.results.quality_changed.connect(self.redraw)

    @property
    def span(self) -> Span:
        return self.study.recording.span

    def paint_picture(self, painter: QPainter, axis: TimeAxis) -> None:
        colours = theme()
        area = axis.area
        painter.fillRect(area, tinted(colours.faint, 0.12))
        if (zoomed := self.study.overview.span) != self.span:
            painter.fillRect(axis.band(zoomed, 2), tinted(colours.accent, 0.22))
        self._paint_faults(painter, axis)
        findings, marks, annotations = self.study.worklist.lists.values()
        _paint_ticks(painter, axis, annotations.starts_s, annotations.ends_s, colours.faint)
        _paint_ticks(painter, axis, marks.starts_s, marks.ends_s, colours.mark)
        for status in ("rejected", "open", "confirmed"):
            has_status = [entry.status == status and not entry.series for entry in findings]
            _paint_ticks(
                painter,
                axis,
                findings.starts_s[has_status],
                findings.ends_s[has_status],
                colours.statuses[status],
            )
        draw_text(
            painter, QRectF(0, 0, GUTTER_PX - 5, self.height()), tr("Whole"), colours.faint, RIGHT
        )
        end = QRectF(area.right() + 5, 0, 64, self.height())
        draw_text(painter, end, format_duration(self.span.end_s), colours.faint, size=10)

    def _paint_faults(self, painter: QPainter, axis: TimeAxis) -> None:
        """Draw a band where the signal has a problem: pale, or strong if it is unreadable.

        The strip's whole height is tinted where half or more of the electrodes are unreadable.
        """
        if not (overview := self.study.results.quality):
            return
        for periods, opacity, height in (
            (overview.mostly_unreadable, 0.3, axis.area.height()),
            (overview.disturbed, 0.35, _FAULT_HEIGHT_PX),
            (overview.unreadable, 1.0, _FAULT_HEIGHT_PX),
        ):
            for box in _pooled_boxes(axis, *periods):
                box.setHeight(height)
                painter.fillRect(box, tinted(theme().error, opacity))

    def describe(self, point: QPointF) -> str:
        text = super().describe(point)
        if not (overview := self.study.results.quality):
            return f"{text} · {tr('Signal quality has not been checked yet')}"
        x = point.x()
        near = Span(self.axis.time_s(x - _FAULT_REACH_PX), self.axis.time_s(x + _FAULT_REACH_PX))
        quality = overview.quality
        problems = describe_problems(quality, range(len(quality.channels)), near)
        return f"{text} · {problems}" if problems else text

    def paint_overlay(self, painter: QPainter, axis: TimeAxis) -> None:
        colours = theme()
        for span in self.references:
            painter.fillRect(axis.band(span, 5), QColor(colours.reference))
        if reference := self.reference:
            if (band := axis.band(reference)).width() > 70:
                draw_text(painter, band, tr("Reference"), colours.paper, CENTRE, bold=True)
        elif not self.study.document.review.settings.reference:
            hint = tr("Drag here, or on the trace, over one normal minute")
            if self.study.is_under_a_minute:
                hint = tr("Hold Shift and drag here, or on the trace, over some normal seconds")
            draw_text(painter, axis.area, hint, colours.faint, CENTRE)
        super().paint_overlay(painter, axis)

    def gesture_from(self, point: QPointF, button: Qt.MouseButton) -> Gesture | None:
        time_s = self.axis.time_s(point.x())
        if self.study.display.tool == "mark":
            return MarkSpan(self.study, time_s)
        if reference := self._reference_at(point):
            return MoveReference(self.study, time_s, reference)
        return ChooseReference(self.study, time_s)

    def hovered(self, point: QPointF) -> None:
        shape = Qt.CursorShape
        self.setCursor(shape.OpenHandCursor if self._reference_at(point) else shape.ArrowCursor)
        super().hovered(point)

    def _reference_at(self, point: QPointF) -> Span | None:
        """Return the reference if a drag from this point would move it."""
        reference = None if self.study.display.tool == "mark" else self.reference
        return reference if reference and self.axis.band(reference, 10).contains(point) else None


class Ruler(Strip):
    """The time labels under the strips."""

    def __init__(self, study: Study) -> None:
        super().__init__(study, 0)
        self.setFixedHeight(17)

    def paint_picture(self, painter: QPainter, axis: TimeAxis) -> None:
        clock = self.study.clock
        if not clock.start:
            draw_text(
                painter,
                QRectF(axis.area.right() + 22, 3, 48, 14),
                clock.onset_heading,
                theme().faint,
                size=fitting_size(clock.onset_heading, 48, 10),
            )
        for time_s, text in clock.labelled_ticks(axis.span, axis.area.width() / 95):
            x = axis.x(time_s)
            draw_text(painter, QRectF(x - 55, 3, 110, 14), text, theme().faint, CENTRE)
            painter.drawLine(QLineF(x, 0, x, 3))

    def paint_overlay(self, painter: QPainter, axis: TimeAxis) -> None:
        pass


def _paint_ticks(
    painter: QPainter, axis: TimeAxis, starts_s: Floats, ends_s: Floats, colour: str
) -> None:
    """Draw a tick under each span."""
    for box in _pooled_boxes(axis, starts_s, ends_s):
        box.setTop(box.bottom() - _TICK_HEIGHT_PX)
        painter.fillRect(box, QColor(colour))


def _pooled_boxes(axis: TimeAxis, starts_s: Floats, ends_s: Floats) -> list[QRectF]:
    """Return the boxes that spans cover. They are merged by pixel, since there may be 100,000."""
    area = axis.area
    width = max(2, int(area.width()))
    firsts = np.clip(starts_s * axis.pixels_per_s, 0, width - 2).astype(np.intp)
    lasts = np.clip(ends_s * axis.pixels_per_s, 0, width - 2).astype(np.intp)
    # The running sum of these steps is the number of ticks that cover each pixel.
    steps = np.bincount(firsts, minlength=width + 1) - np.bincount(lasts + 2, minlength=width + 1)
    return [
        QRectF(area.left() + run.start, area.top(), run.stop - run.start, area.height())
        for run in true_runs(np.cumsum(steps) > 0)
    ]

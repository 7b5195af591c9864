"""The trend of the burden of seizures and patterns."""

import math
from typing import TYPE_CHECKING

from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from refminute.app.state.study import Study
from refminute.app.views.drawing import CENTRE, RIGHT, TimeAxis, draw_text
from refminute.app.views.frame.theme import theme, tinted
from refminute.app.views.timeline.strip import Strip
from refminute.core.common.language import tr

if TYPE_CHECKING:
    from refminute.core.display.burden import Burden, BurdenRow

_ROW_HEIGHT_PX = 15


class BurdenStrip(Strip):
    """Draws a row of hourly bars for seizures, and one for each pattern that occurs."""

    def __init__(self, study: Study) -> None:
        super().__init__(study, 2 * _ROW_HEIGHT_PX)
        self.burden: Burden | None = None
        study.worklist.entries_changed.connect(self.refresh)
        study.results.describing_changed.connect(self.redraw)
        study.overview.strips_changed.connect(self.refresh)

    def refresh(self) -> None:
        study = self.study
        self.setVisible(study.overview.burden)
        self.burden = None
        if study.overview.burden and (description := study.results.description):
            entries = [*study.worklist.lists["findings"], *study.worklist.lists["marks"]]
            from refminute.core.display.burden import hourly_burden

            self.burden = hourly_burden(description.patterns, entries, study.clock)
            self.setMinimumHeight(_ROW_HEIGHT_PX * len(self.burden.rows))
        self.redraw()

    def paint_picture(self, painter: QPainter, axis: TimeAxis) -> None:
        area = axis.area
        if not self.burden:
            is_running = self.study.results.is_describing
            text = (
                tr("Measuring…")
                if is_running
                else tr("Periodic and rhythmic patterns were not looked for.")
            )
            draw_text(painter, area, text, theme().faint, CENTRE)
            return
        height = area.height() / len(self.burden.rows)
        for number, row in enumerate(self.burden.rows):
            box = QRectF(area.left(), area.top() + number * height, area.width(), height - 2)
            _paint_row(painter, TimeAxis(axis.span, box), self.burden, row)

    def describe(self, point: QPointF) -> str:
        from refminute.core.display.burden import burden_text

        time_s = self.axis.time_s(point.x())
        parts = []
        for number, hour in enumerate(self.burden.hours if self.burden else ()):
            if self.burden and hour.start_s <= time_s < hour.end_s:
                parts.append(self.study.clock.span_text(hour))
                parts += (
                    tr(
                        "{name}: {confirmed:.1f} % confirmed, {unreviewed:.1f} % not reviewed",
                        name=row.name,
                        confirmed=100 * row.confirmed[number],
                        unreviewed=100 * row.unreviewed[number],
                    )
                    for row in self.burden.rows
                    if not math.isnan(row.confirmed[number])
                )
        return " · ".join([*parts, burden_text()])


def _paint_row(painter: QPainter, axis: TimeAxis, burden: "Burden", row: "BurdenRow") -> None:
    colours = theme()
    area = axis.area
    top_share = row.top_share
    painter.setPen(QColor(colours.grid))
    painter.drawLine(QLineF(area.bottomLeft(), area.bottomRight()))
    for hour, confirmed, unreviewed in zip(
        burden.hours, row.confirmed, row.unreviewed, strict=True
    ):
        if not axis.shows(hour):
            continue
        box = axis.band(hour, 2).adjusted(0, 0, -1, 0)
        if math.isnan(confirmed):
            painter.fillRect(box, tinted(colours.faint, 0.2))
            continue
        for share, status in ((confirmed + unreviewed, "open"), (confirmed, "confirmed")):
            if share > 0:
                box.setTop(area.bottom() - max(2, area.height() * share / top_share))
                painter.fillRect(box, QColor(colours.statuses[status]))
    name = QRectF(0, area.top(), area.left() - 5, area.height())
    draw_text(painter, name, row.name, colours.text, RIGHT, size=9, bold=True)
    if not burden.is_by_run:
        scale = QRectF(area.right() + 5, area.top(), 64, area.height())
        draw_text(painter, scale, f"0–{100 * top_share:g} %", colours.faint, size=9)

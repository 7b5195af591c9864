"""The average wave of a focus or a pattern."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from refminute.app.state.display import Display
from refminute.app.views.drawing import RIGHT, draw_curve, draw_text
from refminute.app.views.frame.theme import theme, tinted

if TYPE_CHECKING:
    from refminute.core.display.series_average import SeriesAverage

_CAPTION_HEIGHT_PX = 13


class SeriesAverageView(QWidget):
    """Draws the average of every electrode on one baseline, with the leading electrode in bold."""

    def __init__(self, display: Display) -> None:
        super().__init__()
        self._display = display
        self.average: SeriesAverage | None = None
        display.scale_changed.connect(self.update)

    def show_average(self, average: "SeriesAverage | None") -> None:
        self.average = average
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not (average := self.average):
            return
        colours = theme()
        box = QRectF(self.rect())
        area = box.adjusted(2, _CAPTION_HEIGHT_PX, -8, -2)
        times_s = average.times_s
        x = area.left() + (times_s - times_s[0]) / (times_s[-1] - times_s[0]) * area.width()
        pixels_per_uv = area.height() / 2 / average.limit_uv
        y = area.center().y() + average.waves_uv * (
            pixels_per_uv if self._display.negative_up else -pixels_per_uv
        )
        with QPainter(self) as painter:
            painter.fillRect(box, QColor(colours.paper))
            caption = QRectF(4, 1, box.width() - 8, _CAPTION_HEIGHT_PX)
            draw_text(painter, caption, average.title, colours.text, size=10)
            scale = QRectF(4, box.bottom() - 13, box.width() - 14, 12)
            draw_text(painter, scale, average.scale_text, colours.faint, RIGHT, size=10)
            bar_px = average.bar_uv * pixels_per_uv
            bar = QRectF(box.right() - 6, area.bottom() - bar_px, 2, bar_px)
            painter.fillRect(bar, QColor(colours.text))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for row in y:
                draw_curve(painter, x, row, tinted(colours.faint, 0.35))
            draw_curve(painter, x, y[average.row], QColor(colours.accent), bold=True)

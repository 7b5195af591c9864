"""The spectrogram and the amplitude-integrated EEG, left above right."""

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QPainter

from refminute.app.state.study import Study
from refminute.app.views.drawing import CENTRE, RIGHT, TimeAxis, draw_text, image_of
from refminute.app.views.frame.theme import theme, tinted
from refminute.app.views.timeline.heat_strip import paint_colour_bar
from refminute.app.views.timeline.strip import Strip
from refminute.core.arrays import Floats
from refminute.core.display.colours import Scale
from refminute.core.display.curves import SUMMARIES
from refminute.core.display.heat import pool
from refminute.core.language import tr
from refminute.core.tracks.trends import SPECTRUM_HZ, Trend

_POWER = Scale(-10, 30)


class _TrendStrip(Strip):
    def __init__(self, study: Study) -> None:
        super().__init__(study, 56)
        study.results.trends_changed.connect(self.redraw)

    def paint_side(self, painter: QPainter, area: QRectF, trend: Trend) -> str:
        """Returns a second line for the side's name."""
        raise NotImplementedError

    def paint_picture(self, painter: QPainter, axis: TimeAxis) -> None:
        trends, look = self.study.results.trends, theme()
        if trends is None:
            draw_text(painter, axis.area, tr("Measuring…"), look.faint, CENTRE, size=13)
            return
        height = axis.area.height() / max(1, len(trends))
        for number, trend in enumerate(trends):
            area = QRectF(
                axis.area.left(), axis.area.top() + number * height, axis.area.width(), height - 1
            )
            lines = (
                tr(SUMMARIES[trend.side]) if trend.side in SUMMARIES else "",
                self.paint_side(painter, area, trend),
            )
            for text, offset in zip(lines, (-11, 0), strict=True):
                box = QRectF(0, area.center().y() + offset, area.left() - 5, 11)
                draw_text(painter, box, text, look.sides[trend.side], RIGHT, size=10)

    def pooled(self, trend: Trend, values: Floats, usual: Floats, area: QRectF) -> Floats:
        done = np.ones(len(trend.starts_s), dtype=np.bool_)
        return pool(
            trend.starts_s, trend.ends_s, done, values, usual, self.span, max(1, int(area.width()))
        ).values


class SpectrogramStrip(_TrendStrip):
    def paint_picture(self, painter: QPainter, axis: TimeAxis) -> None:
        super().paint_picture(painter, axis)
        paint_colour_bar(painter, axis.area, _POWER, " dB")

    def paint_side(self, painter: QPainter, area: QRectF, trend: Trend) -> str:
        power_db = self.pooled(trend, trend.power_db, np.full((1, 1), -200.0), area)[::-1]
        alpha = np.where(np.isnan(power_db), 0, 255).astype(np.uint8)
        painter.drawImage(area, image_of(np.dstack([_POWER.rgb(power_db), alpha])))
        painter.setPen(tinted("#ffffff", 0.25))
        for hz in (10, 20):
            y = area.bottom() - hz / SPECTRUM_HZ[-1] * area.height()
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
        return f"0–{SPECTRUM_HZ[-1]:g} Hz"


class AeegStrip(_TrendStrip):
    def paint_side(self, painter: QPainter, area: QRectF, trend: Trend) -> str:
        def y(uv: Floats) -> Floats:
            """Linear to 10 µV and logarithmic to 100 µV, as is the custom."""
            share = np.minimum(uv, 10) / 20 + np.log10(np.clip(uv, 10, 100) / 10) / 2
            return np.asarray(area.bottom() - share * area.height())

        for uv, level in zip((0, 5, 10, 100), y(np.array([0.0, 5, 10, 100])), strict=True):
            painter.setPen(QColor(theme().grid))
            painter.drawLine(QLineF(area.left(), level, area.right(), level))
            if uv >= 10:
                box = QRectF(area.right() + 5, level - (5 if uv == 10 else 0), 50, 10)
                draw_text(painter, box, f"{uv} µV", theme().faint, size=9)
        lower, upper = y(self.pooled(trend, trend.margins_uv, np.array([[1e9], [0.0]]), area))
        painter.setPen(QColor(theme().sides[trend.side]))
        columns = np.flatnonzero(np.isfinite(lower))
        painter.drawLines(
            [QLineF(area.left() + x, lower[x], area.left() + x, upper[x] - 0.5) for x in columns]
        )
        return trend.margins_of

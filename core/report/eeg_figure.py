"""A page of EEG on paper, as vectors at a true scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from reportlab.lib.units import mm

from refminute.core.display.axes import time_ticks, visible_gaps
from refminute.core.display.colours import MARK_COLOUR, SIDE_COLOURS, STATUS_COLOURS
from refminute.core.display.page import (
    SENSITIVITIES_UV_PER_MM,
    Page,
    baselines,
    load_page,
    scale_bar_uv,
)
from refminute.core.language import tr
from refminute.core.recording.model import Recording
from refminute.core.report import pens
from refminute.core.report.document import fitted
from refminute.core.report.options import ReportOptions
from refminute.core.report.typesetting import FAINT, INK, REGULAR, RULE, Typesetter
from refminute.core.review.entries import Entry
from refminute.core.signals.derivations import Derivation
from refminute.core.timecode import Span, format_time

GUTTER = 18 * mm
_ABOVE, _BELOW = 11.0, 30.0
_COLUMNS_PER_MM = 3
_MOST_ROWS_TALL = 3.0


def page_seconds(width: float, mm_per_s: float) -> float:
    seconds = float((width - GUTTER) / mm / mm_per_s)
    return math.floor(seconds) if seconds >= 2 else math.floor(seconds * 10) / 10


@dataclass(frozen=True)
class EegFigure:
    typesetter: Typesetter
    recording: Recording
    derivations: Sequence[Derivation]
    span: Span
    options: ReportOptions
    # Tagged along the top; `subject` is shaded too.
    entries: Sequence[Entry] = ()
    subject: Entry | None = None

    @property
    def _width(self) -> float:
        return float(self.span.duration_s * self.options.mm_per_s * mm)

    def paint(self, canvas: Any, width: float, height: float) -> None:
        columns = round(self._width / mm * _COLUMNS_PER_MM)
        page = load_page(self.recording, self.derivations, self.span, self.options.filters, columns)
        box = (GUTTER, _BELOW, self._width, height - _ABOVE - _BELOW)
        pitch = box[3] / (len(page.lines) + 1)
        levels = _BELOW + (1 - baselines(self.derivations)) * box[3]
        uv_per_mm = self._sensitivity(page, pitch)
        self._shading(canvas, box, levels.tolist(), pitch)
        self._grid(canvas, box)
        for line, level in zip(page.lines, levels, strict=True):
            derivation = line.derivation
            colour = SIDE_COLOURS[derivation.side] if derivation.is_sound_eeg else "#8a94a3"
            canvas.setFont(REGULAR, 6.8)
            name = self.typesetter.plain(line.title)
            pens.write(
                canvas, GUTTER - 3, level, fitted(canvas, name, GUTTER - 3), colour, 6.8, "Right"
            )
            pens.write(canvas, GUTTER + 3, level + 4, line.remark, size=5.5)
            canvas.saveState()
            pens.clip(canvas, box)
            for times_s, samples_uv in line.runs:
                # On paper y grows upwards, and negative is up.
                y = np.clip(level - samples_uv / line.shrink / uv_per_mm * mm, -3000, 3000)
                pens.stroke(canvas, self._x(times_s), y, colour)
            canvas.restoreState()
        self._tags(canvas, box)
        self._scale(canvas, uv_per_mm)

    def _x(self, time_s: Any) -> Any:
        return GUTTER + (time_s - self.span.start_s) * self.options.mm_per_s * mm

    def _band(self, span: Span, bottom: float, height: float) -> pens.Box:
        left, right = map(self._x, span.within(self.span))
        return left, bottom, max(right - left, 0.6), height

    def _sensitivity(self, page: Page, pitch: float) -> float:
        chosen = self.options.uv_per_mm
        heights_uv = [
            float(np.ptp(run.samples_uv))
            for line in page.lines
            if line.derivation.kind == "eeg" and not line.derivation.bad
            for run in line.runs
        ]
        if not self.options.fit_amplitude or not heights_uv:
            return chosen
        needed = np.quantile(heights_uv, 0.7) / (_MOST_ROWS_TALL * max(pitch / mm, 7))
        steps = [chosen, *(step for step in SENSITIVITIES_UV_PER_MM if step > chosen)]
        return next((step for step in steps if step >= needed), steps[-1])

    def _shading(self, canvas: Any, box: pens.Box, levels: Sequence[float], pitch: float) -> None:
        for gap in visible_gaps(self.recording, self.span, box[2]):
            pens.shade(canvas, band := self._band(gap, box[1], box[3]), "#e6e9ee")
            if band[2] > 60:
                pens.write(
                    canvas,
                    band[0] + band[2] / 2,
                    box[1] + box[3] / 2,
                    tr("Not recorded"),
                    align="Centred",
                )
        for entry in self.entries:
            if entry != self.subject and entry.kind != "mark":
                continue
            colour = MARK_COLOUR if entry.kind == "mark" else "#f5b301"
            pens.shade(canvas, self._band(entry.span, box[1], box[3]), colour, 0.06)
            channels = [Derivation.named(name) for name in entry.channels]
            for derivation, level in zip(self.derivations, levels, strict=True):
                if any(derivation.shares_electrode(channel) for channel in channels):
                    pens.shade(
                        canvas, self._band(entry.span, level - pitch / 2, pitch), colour, 0.09
                    )

    def _grid(self, canvas: Any, box: pens.Box) -> None:
        canvas.setStrokeColor(RULE)
        canvas.setLineWidth(0.4)
        canvas.rect(*box)
        for time_s in time_ticks(self.span, box[2] / 6):
            canvas.line(self._x(time_s), box[1], self._x(time_s), box[1] + box[3])
        for time_s in time_ticks(self.span, box[2] / 70):
            clock = None if self.options.de_identified else self.recording.clock(time_s)
            text = format_time(time_s) + (f" · {clock:%H:%M:%S}" if clock else "")
            pens.write(canvas, self._x(time_s), box[1] - 6, text, size=6, align="Centred")

    def _tags(self, canvas: Any, box: pens.Box) -> None:
        taken: list[tuple[Span, float]] = []
        for entry in self.entries:
            colour = STATUS_COLOURS.get(
                entry.status, MARK_COLOUR if entry.kind == "mark" else FAINT
            )
            text = self.typesetter.plain(f"{entry.tag} {entry.title}"[:50])
            width = pens.tag_width(canvas, text)
            left = min(self._band(entry.span, 0, 0)[0], GUTTER + box[2] - width)
            place, y = Span(left, left + width), box[1] + box[3] + 1
            while any(place.overlap_s(other) and y == level for other, level in taken):
                y -= 10
            taken.append((place, y))
            pens.tag(canvas, left, y, text, colour)

    def _scale(self, canvas: Any, uv_per_mm: float) -> None:
        options = self.options
        calibrated = any(d.calibrated and d.terms and d.kind == "eeg" for d in self.derivations)
        unit = "µV" if calibrated else tr("units")
        size_uv, length_s = scale_bar_uv(uv_per_mm), 1.0 if options.mm_per_s <= 60 else 0.2
        right, bottom = GUTTER + self._width - 6, _BELOW + 4
        x = np.array([right - length_s * options.mm_per_s * mm, right, right])
        pens.stroke(canvas, x, np.array([0, 0, size_uv / uv_per_mm * mm]) + bottom, INK, 1.1)
        pens.shade(canvas, (right - 58, bottom + 1.5, 56, 8.5), "#ffffff", 0.85)
        pens.write(
            canvas,
            right - 3,
            bottom + 5.5,
            f"{length_s:g} s · {size_uv:g} {unit}",
            INK,
            align="Right",
        )

        sensitivity = f"{uv_per_mm:g} {unit}/mm"
        if uv_per_mm != options.uv_per_mm:
            sensitivity = tr("{sensitivity} (lowered to fit)", sensitivity=sensitivity)
        rate_hz = max((d.rate_hz for d in self.derivations if d.kind == "eeg"), default=1.0)
        text = tr(
            "{montage} · {sensitivity} · {speed:g} mm/s · {filters} · negative up · true scale "
            "when printed at 100 %",
            montage=options.montage.title,
            sensitivity=sensitivity,
            speed=options.mm_per_s,
            filters=options.filters.at_rate(rate_hz).describe(),
        )
        pens.write(canvas, GUTTER, 8, self.typesetter.plain(text), INK, 7)

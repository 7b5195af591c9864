"""Chooses a part of the recording."""

import math

from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QWidget

from refminute.app.dialogs.message import Dialog
from refminute.core.errors import RefminuteError
from refminute.core.language import tr
from refminute.core.timecode import Span, format_time, parse_time
from refminute.core.tracks.settings import check_segment


class SpanDialog(Dialog):
    def __init__(self, parent: QWidget, title: str, region: Span, bounds: Span) -> None:
        super().__init__(parent, title)
        self.region, self._bounds = region, bounds
        self.start = QLineEdit(format_time(region.start_s))
        self.end = QLineEdit(format_time(math.ceil(region.end_s)))
        self.form = QFormLayout()
        self.form.addRow(tr("&From"), self.start)
        self.form.addRow(tr("&To"), self.end)
        self.lay_out(self.form, ok=tr("Continue"))
        self.setMinimumWidth(320)

    def apply(self) -> None:
        self.region = Span(parse_time(self.start.text()), parse_time(self.end.text())).within(
            self._bounds
        )
        if not self.region.duration_s:
            raise RefminuteError(tr("That region holds no signal. Choose another."))


class CopyDialog(SpanDialog):
    def __init__(self, parent: QWidget, bounds: Span) -> None:
        super().__init__(parent, tr("EDF+ copy or clip"), bounds, bounds)
        self.de_identified = QCheckBox(tr("&De-identified: no names, dates or free text"))
        self.form.addRow(self.de_identified)
        self.setTabOrder(self.end, self.de_identified)


class RegionDialog(SpanDialog):
    def __init__(self, parent: QWidget, region: Span, segment_s: float, bounds: Span) -> None:
        super().__init__(parent, tr("Look closer"), region, bounds)
        self.segment_s = segment_s
        self.segment = QLineEdit(f"{segment_s:g} s")
        self.form.addRow(tr("&Segments"), self.segment)
        self.setTabOrder(self.end, self.segment)

    def apply(self) -> None:
        super().apply()
        self.segment_s = parse_time(self.segment.text())
        check_segment(self.segment_s)

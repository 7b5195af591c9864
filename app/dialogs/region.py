"""Chooses a region to run again with shorter segments."""

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from refminute.app.dialogs.message import Dialog
from refminute.core.analysis.settings import check_segment
from refminute.core.errors import RefminuteError
from refminute.core.language import tr
from refminute.core.timecode import Span, format_time, parse_time


class RegionDialog(Dialog):
    def __init__(self, parent: QWidget, region: Span, segment_s: float, bounds: Span) -> None:
        super().__init__(parent, tr("Look closer"))
        self.region, self.segment_s, self._bounds = region, segment_s, bounds
        self.start, self.end = (QLineEdit(format_time(time_s)) for time_s in region)
        self.segment = QLineEdit(f"{segment_s:g} s")
        form = QFormLayout()
        form.addRow(tr("&From"), self.start)
        form.addRow(tr("&To"), self.end)
        form.addRow(tr("&Segments"), self.segment)
        self.lay_out(form, ok=tr("Run"))

    def apply(self) -> None:
        self.region = Span(parse_time(self.start.text()), parse_time(self.end.text())).within(
            self._bounds
        )
        self.segment_s = parse_time(self.segment.text())
        check_segment(self.segment_s)
        if self.region.duration_s < self.segment_s:
            raise RefminuteError(
                tr("The region must lie in the recording and hold at least one segment.")
            )

"""Asks for a time."""

from datetime import datetime, timedelta

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from refminute.app.dialogs.message import Dialog
from refminute.app.views.widgets import label
from refminute.core.errors import RefminuteError
from refminute.core.language import tr
from refminute.core.recording.model import Recording
from refminute.core.timecode import format_time, parse_time

_DAY_S = 86400


class GoToDialog(Dialog):
    def __init__(self, parent: QWidget, recording: Recording, now_s: float) -> None:
        super().__init__(parent, tr("Go to time"))
        self._recording = recording
        self.time_s = now_s
        self.field = QLineEdit(format_time(now_s))
        self.field.selectAll()
        self.clock = QCheckBox(tr("This is a &clock time (HH:MM or HH:MM:SS)"))
        self.clock.setEnabled(bool(recording.start))
        self.lay_out(
            label(tr("Seconds, MM:SS or HH:MM:SS from the start")),
            self.field,
            self.clock,
            ok=tr("Go"),
        )

    def apply(self) -> None:
        text, start, duration_s = (
            self.field.text(),
            self._recording.start,
            self._recording.duration_s,
        )
        if self.clock.isChecked() and start:
            of_day_s = parse_time(f"{text.strip()}:00" if text.count(":") == 1 else text)
            wanted = datetime.combine(start, datetime.min.time()) + timedelta(
                seconds=of_day_s % _DAY_S
            )
            first_s = (wanted - start).total_seconds() % _DAY_S
            # In a recording of several days, the one nearest to the present page.
            days = min(
                max(0, round((self.time_s - first_s) / _DAY_S)),
                max(0, (duration_s - first_s) // _DAY_S),
            )
            time_s = first_s + days * _DAY_S
        else:
            time_s = parse_time(text)
        if time_s > duration_s:
            raise RefminuteError(
                tr(
                    "That lies outside the recording, which lasts {end}.",
                    end=format_time(duration_s),
                )
            )
        self.time_s = time_s

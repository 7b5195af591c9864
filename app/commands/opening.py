"""Opening recordings, off the GUI thread."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from refminute.app.commands.context import Command, Commands
from refminute.app.dialogs.files import ask_for_recordings
from refminute.app.dialogs.table_options import TableOptionsDialog
from refminute.app.state.notices import Notices
from refminute.app.state.preferences import Preferences
from refminute.app.workers.runner import Runner
from refminute.core.language import tr
from refminute.core.recording.identity import Identity, identity_of
from refminute.core.recording.model import Recording
from refminute.core.recording.opening import open_with
from refminute.core.recording.readers import table
from refminute.core.recording.source import RateUnknown, ReadOptions
from refminute.core.review.model import Review
from refminute.core.work import Watcher


class Opener(QObject):
    opened = Signal(object, object, object)

    def __init__(self, window: QWidget, notices: Notices, preferences: Preferences) -> None:
        super().__init__(window)
        self._window = window
        self._notices = notices
        self._preferences = preferences
        self.runner = Runner(self)
        self.runner.failed.connect(notices.fail)
        self.runner.stopped.connect(self._stopped)

    def commands(self) -> Commands:
        return {"open": Command(self._ask), "demo": Command(self.open_demo)}

    def open(self, path: Path, options: ReadOptions | None = None) -> None:
        """Without `options`, the reader is asked for what a text table does not state."""

        def job(watcher: Watcher) -> tuple[Recording, Identity] | None:
            try:
                recording = open_with(path, options or ReadOptions())
                return recording, identity_of(recording)
            except RateUnknown:
                return None

        def done(found: tuple[Recording, Identity] | None) -> None:
            recording, identity = found or (None, None)
            if recording and (options or not _lacks_unit(recording)):
                self.opened.emit(recording, Review(read_options=recording.source.options), identity)
                return
            dialog = TableOptionsDialog(
                self._window, path.name, ReadOptions(), ask_rate=not recording
            )
            if dialog.ask():
                self.open(path, dialog.options)

        self._notices.hinted.emit(tr("Opening {name}…", name=path.name))
        self.runner.start(job, done)

    def open_demo(self) -> None:
        def job(watcher: Watcher) -> Path:
            from refminute.core.recording.demo import demo_path

            return demo_path()

        self._notices.hinted.emit(tr("Generating the synthetic demo…"))
        self.runner.start(job, self.open)

    def _ask(self) -> None:
        near = next(map(Path, self._preferences.recent_files), None)
        for path in ask_for_recordings(self._window, tr("Open a recording"), near):
            self.open(path)

    def _stopped(self) -> None:
        self._notices.hinted.emit("")


def _lacks_unit(recording: Recording) -> bool:
    eeg = (channel for channel in recording.channels if channel.kind == "eeg")
    return recording.source.format == table.FORMAT and not all(c.calibrated for c in eeg)

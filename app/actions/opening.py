"""Opens recordings with their reviews, off the GUI thread."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from refminute.app.actions.handler import Handler, Handlers
from refminute.app.dialogs.files import ask_for_recordings
from refminute.app.dialogs.table_options import TableOptionsDialog
from refminute.app.state.notices import Notices
from refminute.app.state.preferences import Preferences
from refminute.app.views.frame.screen import opening_view_for
from refminute.app.workers.runner import Runner
from refminute.core.common.language import tr
from refminute.core.common.progress import Progress
from refminute.core.recording.source import RateUnknown, ReadOptions
from refminute.core.review.resuming import ResumedReview, resume

# Our own choice: each recent file has a single digit as its key in the menu.
_MAX_RECENT_FILES = 8


class Opener(QObject):
    """Opens studies for the main window, and keeps the list of recent files."""

    # The present review should be saved now, since the same one may be about to be read.
    opening = Signal()
    # This carries what was opened, the time to show or None, and the videos to add.
    opened = Signal(object, object, object)

    def __init__(self, window: QWidget, notices: Notices, preferences: Preferences) -> None:
        super().__init__(window)
        self._window = window
        self._notices = notices
        self._preferences = preferences
        self._hint = ""
        self.runner = Runner(self)
        self.runner.failed.connect(notices.show_error)
        self.runner.stopped.connect(self._stopped)

    def handlers(self) -> Handlers:
        return {
            "open": Handler(self._ask_for_files),
            "open-folder": Handler(self._ask_for_folder),
            "demo": Handler(self.open_demo),
        }

    def open(
        self,
        path: Path | Sequence[Path],
        options: ReadOptions | None = None,
        at_s: float | None = None,
        videos: Sequence[Path] = (),
    ) -> None:
        """Open a file, several files or a folder as one study.

        Without `options`, the reader is asked for what a text table does not state.
        """
        paths = [path] if isinstance(path, Path) else list(path)
        with_opening_view = opening_view_for(self._window, self._preferences)

        def job(progress: Progress) -> ResumedReview | None:
            try:
                return with_opening_view(resume(paths, options))
            except RateUnknown:
                return None

        def done(resumed: ResumedReview | None) -> None:
            if resumed and (options is not None or resumed.stored or not _lacks_unit(resumed)):
                # The paths of a study are joined by a null, which no file's name holds.
                recent = (
                    "\0".join(map(str, resumed.recording.paths)),
                    *self._preferences.recent_files,
                )
                self._preferences.recent_files = list(dict.fromkeys(recent))[:_MAX_RECENT_FILES]
                self.opened.emit(resumed, at_s, videos)
                return
            dialog = TableOptionsDialog(
                self._window, paths[0].name, ReadOptions(), ask_rate=not resumed
            )
            if dialog.ask():
                self.open(paths, dialog.options, at_s, videos)

        self.opening.emit()
        self._show_hint(tr("Opening {name}…", name=paths[0].name))
        self.runner.start(job, done)

    def open_demo(self) -> None:
        def job(progress: Progress) -> Path:
            from refminute.core.demo.demo_file import demo_path

            return demo_path()

        self._show_hint(tr("Generating the synthetic demo…"))
        self.runner.start(job, self.open)

    def repeat_hint(self) -> None:
        """Say what is being opened, for a status bar that was built after the opening began."""
        self._notices.hinted.emit(self._hint)

    def fill_recent(self, menu: QMenu) -> None:
        """Fill `menu` with the recently opened studies."""
        menu.clear()
        for number, paths in enumerate(self._recent, 1):
            more = f" + {len(paths) - 1}" if len(paths) > 1 else ""
            text = f"{paths[0].name}{more}  ({paths[0].parent.name})".replace("&", "&&")
            menu.addAction(f"&{number}  {text}", partial(self.open, paths))
        menu.addSeparator()
        menu.addAction(
            tr("Clear this list"), partial(setattr, self._preferences, "recent_files", [])
        )

    @property
    def _recent(self) -> list[list[Path]]:
        return [list(map(Path, str(entry).split("\0"))) for entry in self._preferences.recent_files]

    def _ask_for_files(self) -> None:
        last_opened = next((paths[0] for paths in self._recent), None)
        if paths := ask_for_recordings(
            self._window, tr("Open a recording"), last_opened, several=True
        ):
            self.open(paths)

    def _ask_for_folder(self) -> None:
        last_opened = next((str(paths[0].parent) for paths in self._recent), "")
        if name := QFileDialog.getExistingDirectory(
            self._window, tr("Open a folder as one study"), last_opened
        ):
            self.open(Path(name))

    def _stopped(self) -> None:
        self._show_hint("")

    def _show_hint(self, text: str) -> None:
        self._hint = text
        self.repeat_hint()


def _lacks_unit(resumed: ResumedReview) -> bool:
    """Return whether the recording is a text table that leaves the unit of its EEG unknown."""
    eeg = (channel for channel in resumed.recording.channels if channel.kind == "eeg")
    return resumed.recording.source.format.is_text_table and not all(c.calibrated for c in eeg)

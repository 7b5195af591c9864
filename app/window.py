"""The main window: wiring only."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QMainWindow, QMenuBar, QToolBar, QWidget

from refminute.app.commands.analysing import analysing_commands
from refminute.app.commands.context import Command, Commands
from refminute.app.commands.exporting import exporting_commands
from refminute.app.commands.opening import Opener
from refminute.app.commands.reading import reading_commands
from refminute.app.commands.reviewing import reviewing_commands
from refminute.app.desk import Desk
from refminute.app.dialogs.message import tell
from refminute.app.state.notices import Notices
from refminute.app.state.preferences import Preferences
from refminute.app.state.study import Study
from refminute.app.views.banner import Banner
from refminute.app.views.menus import fill_menu_bar, make_actions
from refminute.app.views.status_bar import StatusBar
from refminute.app.views.theme import apply_theme
from refminute.app.views.tool_bar import make_tool_bar
from refminute.app.views.welcome import Welcome
from refminute.app.views.widgets import column, panel
from refminute.app.workers.crew import Crew, stop_workers
from refminute.core.language import tr
from refminute.core.recording.identity import Identity
from refminute.core.recording.model import Recording
from refminute.core.review.model import Review
from refminute.resources import resource_path


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.preferences = Preferences(self)
        self.notices = Notices(self)
        self.opener = Opener(self, self.notices, self.preferences)
        self.opener.opened.connect(self._begin_study)
        self.study: Study | None = None
        self.desk: Desk | None = None
        self.action: dict[str, QAction] = {}
        self._crew: Crew | None = None
        self._commands: Commands = {}
        self._tool_bar: QToolBar | None = None
        self.setAcceptDrops(True)
        self.setWindowIcon(QIcon(str(resource_path("icons", "refminute.png"))))
        self.resize(self.screen().availableSize().boundedTo(QSize(1920, 1080)))
        self._build()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        files = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        self.opener.open(Path(files[0]))

    def closeEvent(self, event: QCloseEvent) -> None:
        # A kernel that is compiling cannot be interrupted; the window need not wait in view.
        self.hide()
        stop_workers(self)

    def _begin_study(self, recording: Recording, review: Review, identity: Identity) -> None:
        if self.study:
            stop_workers(self.study)
            self.study.deleteLater()
        self.notices.clear()
        self.study = study = Study(recording, review, identity, self.notices, self)
        self._crew = Crew(study)
        for signal in (
            study.document.history.indexChanged,
            study.display.lines_changed,
            study.display.tool_changed,
            study.overview.strips_changed,
            study.results.progress_changed,
            study.worklist.current_changed,
        ):
            signal.connect(self._refresh_actions)
        self._build()

    def _build(self) -> None:
        """Everything visible, anew: for another recording, theme or language."""
        apply_theme(self.preferences.theme)
        self.setMenuBar(bar := QMenuBar())
        for old in self.action.values():
            old.setShortcuts([])
        self.action = make_actions(bar)
        fill_menu_bar(bar, self.action)
        self._commands = self.opener.commands() | {"quit": Command(self.close)}
        body: QWidget
        if self.study and self._crew:
            body = self.desk = Desk(self.study, self._crew, self.preferences)
            for commands in (
                reading_commands,
                analysing_commands,
                reviewing_commands,
                exporting_commands,
            ):
                self._commands |= commands(self.desk)
        else:
            body = Welcome(self.action)
        for key, command in self._commands.items():
            self.action[key].triggered.connect(partial(self._run, command.run))

        if self._tool_bar:
            self.removeToolBar(self._tool_bar)
            self._tool_bar.deleteLater()
        self._tool_bar = make_tool_bar(self.action, self.study) if self.study else None
        if self._tool_bar:
            self.addToolBar(Qt.ToolBarArea.TopToolBarArea, self._tool_bar)
        self.banner = Banner(self.notices)
        self.banner.all_asked.connect(self._show_warnings)
        layout = column(self.banner, body, spacing=0)
        layout.setStretchFactor(body, 1)
        self.setCentralWidget(panel(layout))
        self.setStatusBar(status := StatusBar(self.notices, self.study))
        status.warnings_asked.connect(self._show_warnings)
        name = self.study.recording.path.name.replace("[*]", "[*][*]") if self.study else ""
        self.setWindowTitle(f"{name} – Refminute" if name else "Refminute")
        self._refresh_actions()
        if self.desk:
            self.desk.return_to_trace()

    def _run(self, command: Callable[[], object], *_: object) -> None:
        command()
        self._refresh_actions()

    def _refresh_actions(self) -> None:
        for key, action in self.action.items():
            command = self._commands.get(key)
            action.setEnabled(bool(command and command.enabled()))
            action.setChecked(bool(command and command.checked and command.checked()))

    def _show_warnings(self) -> None:
        tell(self, tr("Warnings"), self.notices.warnings)

"""The main window, which only connects the models, views, workers and actions."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PySide6.QtWidgets import QMainWindow, QMenuBar, QToolBar, QWidget

from refminute.app.actions.analysis import analysis_handlers
from refminute.app.actions.classifying import classifying_handlers
from refminute.app.actions.clearing_cache import CacheCleaner, show_cache_size
from refminute.app.actions.deciding import decision_handlers
from refminute.app.actions.exporting import exporting_handlers
from refminute.app.actions.general import general_handlers
from refminute.app.actions.handler import Handler, Handlers
from refminute.app.actions.marking import marking_handlers
from refminute.app.actions.opening import Opener
from refminute.app.actions.reading import reading_handlers
from refminute.app.actions.references import reference_handlers
from refminute.app.actions.review_offers import review_handlers
from refminute.app.actions.study_files import study_file_handlers
from refminute.app.actions.ticking import ticking_handlers
from refminute.app.actions.video import video_handlers
from refminute.app.dialogs.message import show_message
from refminute.app.recording_pane import RecordingPane
from refminute.app.state.notices import Notices
from refminute.app.state.preferences import Preferences
from refminute.app.state.study import Study
from refminute.app.views.frame.action_table import ACTIONS, ANALYSIS_MENU, RECENT_MENU
from refminute.app.views.frame.banner import Banner
from refminute.app.views.frame.menus import apply_language, fill_menu_bar, make_actions
from refminute.app.views.frame.status_bar import StatusBar
from refminute.app.views.frame.theme import apply_style_sheet, apply_theme
from refminute.app.views.frame.tool_bar import make_tool_bar
from refminute.app.views.frame.video_dock import delete_dock_or_bar, dock_video, remember_dock
from refminute.app.views.frame.welcome import Welcome
from refminute.app.views.widgets import column, panel
from refminute.app.workers.study_workers import StudyWorkers, stop_workers
from refminute.core.common.language import tr
from refminute.core.recording.study.videos import VIDEO_SUFFIXES
from refminute.core.review.resuming import ResumedReview
from refminute.resources import resource_path

if TYPE_CHECKING:
    from refminute.app.compare.setup import Setup
    from refminute.app.compare.workspace import CompareWindow
    from refminute.app.views.video import VideoPane

# Our own choice: a recording that opens this soon after launch is shown without the welcome page.
_MAX_LAUNCH_WAIT_S = 0.25

_PANE_HANDLER_FACTORIES = (
    reading_handlers,
    analysis_handlers,
    classifying_handlers,
    study_file_handlers,
    video_handlers,
    reference_handlers,
    decision_handlers,
    marking_handlers,
    ticking_handlers,
    review_handlers,
    exporting_handlers,
)


class MainWindow(QMainWindow):
    """The application's window, which shows one study or else the welcome page."""

    def __init__(self, files: Sequence[Path] = (), videos: Sequence[Path] = ()) -> None:
        super().__init__()
        self.preferences = Preferences(self)
        self.preferences.changed.connect(
            self._follow_preferences, Qt.ConnectionType.QueuedConnection
        )
        self.notices = Notices(self)
        self.opener = Opener(self, self.notices, self.preferences)
        self.opener.opening.connect(self._save)
        self.opener.opened.connect(self._begin_study)
        self._cache_cleaner = CacheCleaner(self.notices, self)
        self.study: Study | None = None
        self.recording_pane: RecordingPane | None = None
        self.compare: CompareWindow | None = None
        self.action: dict[str, QAction] = {}
        self._workers: StudyWorkers | None = None
        self.handlers: Handlers = {}
        self._tool_bar: QToolBar | None = None
        self.video: VideoPane | None = None
        self.setAcceptDrops(True)
        self.setWindowIcon(QIcon(str(resource_path("icons", "refminute.png"))))
        if not self.restoreGeometry(QByteArray.fromBase64(self.preferences.geometry.encode())):
            self.resize(self.screen().availableSize().boundedTo(QSize(1920, 1080)) * 0.9)
            self.setWindowState(Qt.WindowState.WindowMaximized)
        self._apply_theme_and_language()
        if files:
            self.opener.open(files, videos=videos)
            self.opener.runner.wait(_MAX_LAUNCH_WAIT_S)
            # A recording that is open by now arrives before this timer fires.
            QTimer.singleShot(0, self, self._welcome_unless_opened)
        else:
            self._build()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        videos = [path for path in paths if path.suffix.lower() in VIDEO_SUFFIXES]
        if recordings := [path for path in paths if path not in videos]:
            self.opener.open(recordings, videos=videos)
        elif self._workers:
            self._workers.video_loader.add(videos)
        else:
            self.notices.show_error(tr("Open the recording first, and then its video."))

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._may_leave_study():
            event.ignore()
            return
        if self.study:
            self.study.display.full_screen = False
        self._remember_docks()
        self.preferences.geometry = bytes(self.saveGeometry().toBase64().data()).decode()
        # A kernel that is compiling cannot be interrupted; the window need not wait in view.
        for window in filter(None, (self.compare, self.video, self)):
            window.hide()
        stop_workers(self)
        self._workers = None

    def _save(self) -> str:
        """Save the review now, and return why it is still unsaved, or an empty string."""
        return self._workers.saver.flush() if self._workers else ""

    def _may_leave_study(self) -> bool:
        """Save the review, and if that fails, ask whether the changes may be discarded."""
        if self.recording_pane:
            self.recording_pane.remember_layout()
        problem = self._save()
        return not problem or show_message(
            self, tr("Review not saved"), [problem], tr("Discard my changes")
        )

    def _begin_study(
        self, resumed: ResumedReview, at_s: float | None, videos: Sequence[Path]
    ) -> None:
        """Replace the open study with `resumed`, show the time `at_s`, and add the videos."""
        if not self._may_leave_study():
            return
        previous = self.study
        offsets_s = {file.path: offset_s for file, offset_s in resumed.recording.parts}
        video_was_shown = False
        if previous and set(previous.recording.paths) < offsets_s.keys():
            # This is the same study with more files, so it keeps its view and its page.
            resumed = replace(resumed, view=previous.view)
            video_was_shown = previous.video.shown
            at_s = previous.page.span.start_s + offsets_s[previous.recording.path]
        if self.study:
            stop_workers(self.study)
            self.study.deleteLater()
        self.notices.clear()
        if self.compare:
            self.compare.forget_studies(unless=resumed.recording)
        self.study = study = Study(resumed, self.notices, self)
        study.document.preferred_ticks = self.preferences.ticks
        study.overview.restore(self.preferences.strips)
        if at_s is not None:
            study.page.show(at_s)
        self._workers = StudyWorkers(study, resumed)
        study.reopening_asked.connect(self.opener.open)
        if videos or video_was_shown:
            self._workers.video_loader.add(videos)
        for signal in (
            study.document.history.indexChanged,
            study.display.derivations_changed,
            study.display.tool_changed,
            study.display.cursor_changed,
            study.video.changed,
            study.display.panels_changed,
            study.results.findings_changed,
            study.overview.strips_changed,
            study.results.progress_changed,
            study.results.describing_changed,
            study.worklist.current_changed,
            self._workers.classifier.runner.stopped,
        ):
            signal.connect(self._refresh_actions)
        study.display.panels_changed.connect(self._follow_full_screen)
        study.video.changed.connect(self._dock_video)
        study.document.extended.connect(self._update_title)
        self._build()

    def _follow_preferences(self) -> None:
        """Rebuild the window if the theme or the language has changed."""
        if self._theme_and_language != (self.preferences.theme, self.preferences.language):
            if self.recording_pane:
                self.recording_pane.remember_layout()
                self.recording_pane.study.video.playing = False
            language_changed = self._theme_and_language[1] != self.preferences.language
            self._build()
            if self._workers and language_changed:
                self._workers.reread()
            self._rebuild_compare()

    def _welcome_unless_opened(self) -> None:
        if not self.study:
            self._build()
            self.opener.repeat_hint()

    def _apply_theme_and_language(self) -> None:
        self._theme_and_language = (self.preferences.theme, self.preferences.language)
        apply_theme(self.preferences.theme)
        apply_language(self.preferences.language)

    def _build(self) -> None:
        """Build everything that is visible anew, for another recording, theme or language."""
        self._undock_video()
        self._apply_theme_and_language()
        for old_action in self.action.values():
            old_action.setShortcuts([])
        bar = QMenuBar()
        self.setMenuBar(bar)
        self.action = make_actions(bar)
        menus = fill_menu_bar(bar, self.action)
        menus[ANALYSIS_MENU].aboutToShow.connect(
            partial(show_cache_size, self.action["clear-cache"])
        )
        recent_menu = menus[RECENT_MENU]
        recent_menu.aboutToShow.connect(partial(self.opener.fill_recent, recent_menu))
        self.handlers = self.opener.handlers() | general_handlers(self, self.preferences)
        self.handlers["compare"] = Handler(self._show_compare)
        self.handlers["clear-cache"] = Handler(self._cache_cleaner.clear)
        body: QWidget
        if self.study and self._workers:
            body = self.recording_pane = RecordingPane(self.study, self._workers, self.preferences)
            for make_handlers in _PANE_HANDLER_FACTORIES:
                self.handlers |= make_handlers(self.recording_pane)
            self.recording_pane.side_panel.editor.channels.clicked.connect(
                self.action["mark-channels"].trigger
            )
            self.recording_pane.side_panel.editor.delete.clicked.connect(
                self.action["delete"].trigger
            )
            self.recording_pane.side_panel.editor.action_asked.connect(self._trigger)
        else:
            body = Welcome(self.action)
        for key, handler in self.handlers.items():
            self.action[key].triggered.connect(partial(self._run, handler.run))
        self._lay_out_around(body)
        apply_style_sheet()
        self._dock_video()
        self._follow_full_screen()
        self._refresh_actions()
        if self.recording_pane:
            self.recording_pane.return_to_trace()

    def _lay_out_around(self, body: QWidget) -> None:
        """Make `body` the central widget, with the toolbar, banner and status bar around it."""
        if self._tool_bar:
            self.removeToolBar(self._tool_bar)
            delete_dock_or_bar(self._tool_bar)
        if self.study:
            self._tool_bar = make_tool_bar(self.action, self.study, self.preferences)
            self.addToolBar(Qt.ToolBarArea.TopToolBarArea, self._tool_bar)
        self.banner = Banner(self.notices)
        self.banner.all_asked.connect(self._show_warnings)
        layout = column(self.banner, body, spacing=0)
        layout.setStretchFactor(body, 1)
        self.setCentralWidget(panel(layout))
        status = StatusBar(self.notices, self.study)
        self.setStatusBar(status)
        status.warnings_asked.connect(self._show_warnings)
        self._update_title()

    def _update_title(self) -> None:
        # Qt reads a single "[*]" in a title as the placeholder for unsaved changes.
        name = self.study.recording.title.replace("[*]", "[*][*]") if self.study else ""
        self.setWindowTitle(f"{name} – Refminute" if name else "Refminute")

    def _undock_video(self) -> None:
        if self.video:
            self._remember_docks()
            self.removeDockWidget(self.video)
            delete_dock_or_bar(self.video)
            self.video = None

    def _dock_video(self) -> None:
        """Create the video pane when it is first shown."""
        if self.study and self.study.video.shown and not self.video:
            self.video = dock_video(self, self.study, self.action, self.preferences)
            self._follow_full_screen()

    def _remember_docks(self) -> None:
        if self.video:
            remember_dock(self, self.video, self.preferences)

    def _follow_full_screen(self) -> None:
        full_screen = bool(self.study and self.study.display.full_screen)
        if self._tool_bar:
            self._tool_bar.setVisible(not full_screen)
        if full_screen != self.isFullScreen():
            self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def _trigger(self, key: str) -> None:
        self.action[key].trigger()

    def _run(self, handler: Callable[[], object], *_: object) -> None:
        handler()
        self._refresh_actions()

    def _refresh_actions(self) -> None:
        """Ask each action's handler whether it is enabled and checked, and what it is called."""
        for key, action in self.action.items():
            handler = self.handlers.get(key)
            action.setEnabled(bool(handler and handler.enabled()))
            action.setChecked(bool(handler and handler.checked and handler.checked()))
            if not ACTIONS[key].text:
                text = handler.text() if handler and handler.text else ""
                action.setText(text.replace("&", "&&"))
                action.setVisible(bool(action.text()))

    def _show_compare(self) -> None:
        self._save()
        workspace = self.compare or self._make_compare()
        workspace.show()
        workspace.activateWindow()

    def _make_compare(self, setup: "Setup | None" = None) -> "CompareWindow":
        # This is imported late, since it loads pyqtgraph.
        from refminute.app.compare.workspace import CompareWindow

        self.compare = CompareWindow(self, self.preferences, setup)
        self.compare.eeg_requested.connect(self._open_from_compare)
        return self.compare

    def _rebuild_compare(self) -> None:
        """Rebuild the Compare window for another theme or language, with its inputs and results."""
        if old := self.compare:
            stop_workers(old)
            old.deleteLater()
            new = self._make_compare(old.setup)
            new.setVisible(old.isVisible())
            new.take_results_of(old)

    def _open_from_compare(self, path: Path, at_s: float) -> None:
        # The Compare window lies over this one, so it is hidden. It keeps its results.
        if self.compare:
            self.compare.hide()
        self.opener.open(path, at_s=at_s)

    def _show_warnings(self) -> None:
        show_message(self, tr("Warnings"), self.notices.warnings)

"""Docks the video pane above the list of findings, and remembers where it was."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QEvent, QObject, Qt
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QMainWindow, QScrollArea, QSplitter, QWidget

from refminute.app.state.preferences import Preferences
from refminute.app.state.study import Study
from refminute.app.views.panel.view import SidePanel

if TYPE_CHECKING:
    from refminute.app.views.video import VideoPane

# A layout that was saved under another number had the pane beside the trace, and is not restored.
_LAYOUT_VERSION = 1
_LAYOUT_EVENTS = (QEvent.Type.ShowToParent, QEvent.Type.HideToParent, QEvent.Type.LayoutRequest)


class _PanelScroller(QScrollArea):
    """Holds the side panel, and scrolls only if even its least height does not fit."""

    def __init__(self, side_panel: SidePanel) -> None:
        super().__init__()
        self._side_panel = side_panel
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(
            side_panel.minimumWidth() + self.verticalScrollBar().sizeHint().width()
        )
        self.setWidget(side_panel)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.fit_panel()
        super().resizeEvent(event)

    def fit_panel(self) -> None:
        room = self.viewport().size()
        least_px = self._side_panel.minimumSizeHint().height()
        self._side_panel.resize(room.width(), max(room.height(), least_px))


class _SideColumn(QMainWindow):
    """Takes the side panel's place, and holds it and the video, so the EEG keeps its width."""

    def __init__(self, side_panel: SidePanel, pane: "VideoPane") -> None:
        super().__init__()
        self.setWindowFlags(Qt.WindowType.Widget)
        self._side_panel = side_panel
        self._pane = pane
        splitter = side_panel.parentWidget()
        assert isinstance(splitter, QSplitter)
        sizes = splitter.sizes()
        was_hidden = side_panel.isHidden()
        index = splitter.indexOf(side_panel)
        self._scroller = _PanelScroller(side_panel)
        self.setCentralWidget(self._scroller)
        side_panel.setHidden(was_hidden)
        splitter.insertWidget(index, self)
        if not was_hidden:
            splitter.setSizes(sizes)
        pane.setAllowedAreas(
            Qt.DockWidgetArea.TopDockWidgetArea | Qt.DockWidgetArea.BottomDockWidgetArea
        )
        self.addDockWidget(Qt.DockWidgetArea.TopDockWidgetArea, pane)
        pane.topLevelChanged.connect(self._fit)
        side_panel.installEventFilter(self)
        pane.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        from refminute.app.views.video import VideoPane

        # The pane loses its name when it is about to be deleted.
        if event.type() in _LAYOUT_EVENTS and self.findChild(VideoPane, "video"):
            self._fit()
        return False

    def _fit(self) -> None:
        """Give the pane no more height than it needs, and take no room if nothing is in view."""
        is_docked = not self._pane.isHidden() and not self._pane.isFloating()
        self.setVisible(is_docked or not self._side_panel.isHidden())
        self._scroller.fit_panel()
        if is_docked:
            self.resizeDocks([self._pane], [1], Qt.Orientation.Vertical)


def dock_video(
    window: QMainWindow, study: Study, actions: Mapping[str, QAction], preferences: Preferences
) -> "VideoPane":
    """Create the video pane, and dock it where the reader last had it."""
    from refminute.app.views.video import VideoPane

    body = window.centralWidget()
    side_panel = body.findChild(SidePanel) if body else None
    assert side_panel
    pane = VideoPane(study, actions)
    side_column = _SideColumn(side_panel, pane)
    side_column.restoreState(QByteArray.fromBase64(preferences.docks.encode()), _LAYOUT_VERSION)
    pane.show()
    return pane


def remember_dock(window: QMainWindow, pane: "VideoPane", preferences: Preferences) -> None:
    """Store the place of the video pane in the preferences."""
    body = window.centralWidget()
    if body and (side_column := body.findChild(_SideColumn)):
        state = side_column.saveState(_LAYOUT_VERSION)
        preferences.docks = bytes(state.toBase64().data()).decode()


def delete_dock_or_bar(widget: QWidget) -> None:
    """Delete a dock or a toolbar later, and clear its name now.

    Until it is deleted, a saved layout would take it for its successor of that name.
    """
    widget.setObjectName("")
    widget.deleteLater()

"""The actions that add videos to a study, and play the study."""

from functools import partial

from PySide6.QtCore import QObject, Qt

from refminute.app.actions.handler import Handler, Handlers
from refminute.app.dialogs.files import ask_for_videos
from refminute.app.recording_pane import RecordingPane
from refminute.app.state.video import VideoChoice
from refminute.core.common.language import tr

# Our own choice: one key press changes the pace of automatic paging by this factor.
_PAGING_STEP_FACTOR = 1.5
# Our own choice: paging ranges from about eight pages a second to about real time.
_MIN_PAGE_INTERVAL_MS = 130
_MAX_PAGE_INTERVAL_MS = 12_000


class _ChoiceAsker(QObject):
    """Puts the questions about videos to the reader, for as long as its pane exists."""

    def __init__(self, pane: RecordingPane) -> None:
        super().__init__(pane)
        self._pane = pane
        pane.study.video.choice_asked.connect(self._ask, Qt.ConnectionType.QueuedConnection)

    def _ask(self, choice: VideoChoice) -> None:
        from refminute.app.dialogs.video_choice import VideoChoiceDialog

        VideoChoiceDialog(self._pane.window(), self._pane.study, choice).ask()


def video_handlers(pane: RecordingPane) -> Handlers:
    """Return the handlers of the video and playback actions."""
    _ChoiceAsker(pane)
    video = pane.study.video
    display = pane.study.display
    player = pane.workers.video_player
    return {
        "add-video": Handler(partial(_add_videos, pane)),
        "video": Handler(partial(_toggle_video_pane, pane), lambda: video.shown),
        "play": Handler(partial(_play, pane), lambda: video.playing or display.playing),
        "play-faster": Handler(partial(_change_speed, pane, 1)),
        "play-slower": Handler(partial(_change_speed, pane, -1)),
        "previous-frame": Handler(partial(player.step, -1), enabled=lambda: video.shown),
        "next-frame": Handler(partial(player.step, 1), enabled=lambda: video.shown),
    }


def _add_videos(pane: RecordingPane) -> None:
    if paths := ask_for_videos(pane, pane.study.recording.path):
        pane.workers.video_loader.add(paths)


def _toggle_video_pane(pane: RecordingPane) -> None:
    video = pane.study.video
    pane.study.notices.offer("videos", None)
    video.playing = pane.study.display.playing = False
    video.shown = not video.shown


def _play(pane: RecordingPane) -> None:
    """Start or stop playing: with the video if its pane is open, or else page by page."""
    video = pane.study.video
    display = pane.study.display
    playing = not (video.playing or display.playing)
    video.playing = playing and video.shown and not video.matching
    display.playing = playing and not video.shown


def _change_speed(pane: RecordingPane, steps: int) -> None:
    """Change the speed of the video if its pane is open, or else that of automatic paging."""
    if pane.study.video.shown:
        pane.study.video.step_speed(steps)
        return
    wanted_ms = pane.paging_timer.interval() / _PAGING_STEP_FACTOR**steps
    interval_ms = round(min(max(wanted_ms, _MIN_PAGE_INTERVAL_MS), _MAX_PAGE_INTERVAL_MS))
    pane.paging_timer.setInterval(interval_ms)
    pane.study.notices.hinted.emit(tr("One page every {seconds:.1f} s", seconds=interval_ms / 1000))

"""The models of one open recording."""

from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from refminute.app.state.display import Display, TimeWindow
from refminute.app.state.document import ReviewDocument
from refminute.app.state.notices import Notices
from refminute.app.state.overview import Overview
from refminute.app.state.remedies import Remedies
from refminute.app.state.results import Results
from refminute.app.state.video import VideoState
from refminute.app.state.worklist import Worklist
from refminute.core.common.clock import Clock
from refminute.core.common.times import Span
from refminute.core.recording.recording import Recording
from refminute.core.review.resuming import ResumedReview
from refminute.core.signals.view import View
from refminute.core.tracks.settings import DEFAULT_REFERENCE_S

# Our own choice: a page this close to the end follows a recording that is being written.
_AT_END_TOLERANCE_S = 1


class Study(QObject):
    """Brings together all the state of one open recording."""

    # A gesture would replace the reference with this span, so the reader must be asked.
    replacement_asked = Signal(object)
    # The study should be opened again, from these paths.
    reopening_asked = Signal(object)

    def __init__(self, resumed: ResumedReview, notices: Notices, parent: QObject) -> None:
        super().__init__(parent)
        recording = resumed.recording
        self.notices = notices
        notices.warn("review", resumed.warnings)
        self.document = ReviewDocument(recording, resumed.review, self)
        self.display = Display(self)
        self.display.view = resumed.view
        self.page = TimeWindow(recording.span, self)
        self.page.show(resumed.view.start_s, 1)
        self.overview = Overview(recording.span, self)
        self.results = Results(self)
        self.remedies = Remedies(self.document, self.display, self.results, notices, self)
        self.video = VideoState(self)
        self.worklist = Worklist(self.document, self.results, self)
        self.worklist.visited.connect(self.page.bring_into_view)
        self.page.moved.connect(self._keep_page_in_overview)
        self.document.extended.connect(self._extend)

    @property
    def recording(self) -> Recording:
        return self.document.recording

    @property
    def view(self) -> View:
        return replace(self.display.view, start_s=self.page.span.start_s)

    @property
    def clock(self) -> Clock:
        return self.recording.clock

    @property
    def moment_s(self) -> float:
        """The time that the video shows.

        It is the cursor if that is on the page, or else the onset of what is in focus if that is on
        the page, or else the start of the page.
        """
        focus = self.worklist.focus
        times_s = (self.display.cursor_s, focus.span.start_s if focus else None)
        for time_s in times_s:
            if time_s is not None and self.shows(Span(time_s, time_s)):
                return time_s
        return self.page.span.start_s

    @property
    def clicked_wave_s(self) -> float | None:
        """The time of the wave on this page that the reader has clicked within a long finding."""
        time_s = self.display.cursor_s
        if time_s is None or not self.worklist.is_within_long_finding:
            return None
        return time_s if self.shows(Span(time_s, time_s)) else None

    @property
    def is_under_a_minute(self) -> bool:
        """Whether the recording has no stretch long enough for a reference of the usual length."""
        return max(part.duration_s for part in self.recording.stretches) < DEFAULT_REFERENCE_S

    def shows(self, span: Span) -> bool:
        """Return whether any part of `span` is on the page."""
        return span.start_s <= self.page.span.end_s and span.end_s >= self.page.span.start_s

    def turn_page(self, pages: int) -> None:
        """Turn pages by whole seconds, so that the grid stays in place and nothing is skipped."""
        page = self.page.span
        step_s = int(page.duration_s) or page.duration_s
        start_s = page.start_s + pages * step_s
        # A page that would lie wholly in a gap is skipped.
        if not self.recording.recorded_pieces(Span(start_s, start_s + step_s)):
            if pages > 0:
                start_s = self.recording.stretch_at(start_s).start_s
            elif earlier_pieces := self.recording.recorded_pieces(Span(0.0, start_s)):
                start_s = earlier_pieces[-1].end_s - step_s
        self.page.show(start_s)

    def _extend(self) -> None:
        """Follow a recording that has grown.

        A page at the end stays at the end, and a heatmap of the whole recording stays whole.
        """
        bounds = self.recording.span
        showed_whole = self.overview.span == self.overview.bounds
        at_end = self.page.span.start_s >= self.page.last_start_s - _AT_END_TOLERANCE_S
        self.page.bounds = self.overview.bounds = bounds
        if showed_whole:
            self.overview.span = bounds
        if at_end:
            self.page.show(self.page.last_start_s)
        self.page.moved.emit()
        self.overview.moved.emit()

    def _keep_page_in_overview(self) -> None:
        self.overview.follow(self.page.span)

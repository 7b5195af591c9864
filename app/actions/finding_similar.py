"""The action that finds waves like the selected one, and marks them."""

from typing import TYPE_CHECKING

from refminute.app.dialogs.waiting import run_with_progress
from refminute.app.recording_pane import RecordingPane
from refminute.core.common.language import tr
from refminute.core.common.progress import Progress
from refminute.core.common.times import Span
from refminute.core.display.page import Page, load_page
from refminute.core.review.listing import Entries
from refminute.core.review.review import Mark

if TYPE_CHECKING:
    from refminute.core.findings.similar import SimilarWaves

# Our own choice: with nothing selected, the wave reaches this far to either side of the cursor.
_AROUND_CURSOR_S = 0.35


class SimilarWaveFinder:
    """Searches for similar waves, and remembers a sheet that was left to look at one match."""

    def __init__(self, pane: RecordingPane) -> None:
        self._pane = pane
        self._from_cursor = False
        # These are the arguments that show the sheet again, and the match that it was left for.
        self._suspended: tuple[SimilarWaves, Page, list[bool], Mark, Span] | None = None

    def find(self) -> None:
        """Search for waves like the current entry or the one at the cursor, or resume a sheet."""
        study = self._pane.study
        entry = study.worklist.current
        cursor_s = study.display.cursor_s
        focus = study.worklist.focus
        if self._suspended and focus and not entry:
            similar, wave, kept, template, visited_span = self._suspended
            if focus.span == visited_span:
                self._show_matches(similar, wave, kept, template)
                return
        if study.clicked_wave_s is not None:
            entry = None
        self._from_cursor = not entry
        if entry and entry.series and focus:
            template = Mark(focus.span)
        elif entry:
            label = "" if entry.kind == "annotation" else entry.label
            template = Mark(
                entry.span, label, channels=entry.channels if entry.kind == "mark" else ()
            )
        elif cursor_s is not None:
            template = Mark(Span(cursor_s - _AROUND_CURSOR_S, cursor_s + _AROUND_CURSOR_S))
        recording = study.recording
        bad_channels = study.document.review.settings.bad_channels
        derivations = [d for d in self._pane.trace.derivations if d.is_usable_eeg]
        filters = study.display.filters

        def job(progress: Progress) -> "tuple[SimilarWaves, Page]":
            from refminute.core.findings.similar import find_similar

            similar = find_similar(recording, template.span, bad_channels, progress)
            return similar, load_page(recording, derivations, similar.wave, filters)

        def done(result: "tuple[SimilarWaves, Page]") -> None:
            similar, wave = result
            count = similar.convincing_count
            kept = [index < count for index in range(len(similar.matches))]
            self._show_matches(similar, wave, kept, template)

        run_with_progress(
            self._pane, tr("Looking for similar waves…"), job, done, study.notices.show_error
        )

    def _show_matches(
        self, similar: "SimilarWaves", wave: Page, kept: list[bool], template: Mark
    ) -> None:
        """Show the matches on a sheet, and mark those that the reader keeps."""
        from refminute.app.dialogs.similar import SimilarDialog

        pane = self._pane
        study = pane.study
        self._suspended = None
        if not similar.matches:
            study.notices.hinted.emit(tr("Nothing else in the recording is like it."))
            return
        dialog = SimilarDialog(pane, study, pane.preferences, similar, wave, kept)
        # A seizure is judged by itself, never by its likeness.
        label = template.label if study.document.tick_for(template.label) is False else ""
        dialog.label.show_value(label, label)
        if dialog.ask():
            label = dialog.label.value
            # A wave that has such a mark already does not get a second.
            marked = Entries([e for e in study.worklist.lists["marks"] if e.label == label])
            waves = (
                [similar.wave, *dialog.included_spans]
                if self._from_cursor
                else dialog.included_spans
            )
            new = [
                span for span in waves if not marked.touching(Span(span.middle_s, span.middle_s))
            ]
            electrodes = {match.span: match.electrode for match in similar.matches}
            electrodes[similar.wave] = similar.electrode
            study.worklist.add_marks(
                Mark(
                    span,
                    label,
                    channels=(electrodes[span],) if electrodes[span] else template.channels,
                )
                for span in new
            )
            study.worklist.shown_list = "marks"
            study.notices.hinted.emit(
                tr("New marks: {n} of {total}.", n=len(new), total=len(waves))
            )
        elif dialog.span_to_show:
            self._suspended = (similar, wave, dialog.sheet.kept, template, dialog.span_to_show)
            study.worklist.visit_span(dialog.span_to_show)
            study.notices.hinted.emit(tr("W goes back to the similar waves."))

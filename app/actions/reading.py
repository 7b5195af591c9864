"""The actions that move through the recording and change how it is shown."""

from dataclasses import replace
from functools import partial

from refminute.app.actions.handler import Handler, Handlers, choose, toggle
from refminute.app.recording_pane import RecordingPane
from refminute.app.state.overview import Overview
from refminute.app.state.study import Study
from refminute.core.common.language import tr
from refminute.core.common.times import Span
from refminute.core.display.trend_panels import TRENDS
from refminute.core.signals.filters import FILTER_CHOICES_HZ
from refminute.core.signals.montages import MONTAGES

# Our own choice: the cursor moves by one sample, but by no less than this.
_MIN_CURSOR_STEP_S = 0.005


def reading_handlers(pane: RecordingPane) -> Handlers:
    """Return the handlers of the actions that navigate and that change the display."""
    study = pane.study
    page = study.page
    display = study.display
    overview = study.overview
    return {
        "next-page": Handler(lambda: study.turn_page(1)),
        "previous-page": Handler(lambda: study.turn_page(-1)),
        "next-second": Handler(lambda: page.move(1)),
        "previous-second": Handler(lambda: page.move(-1)),
        "start": Handler(lambda: page.show(0)),
        "end": Handler(lambda: page.show(page.last_start_s)),
        "taller": Handler(lambda: display.step_sensitivity(1)),
        "flatter": Handler(lambda: display.step_sensitivity(-1)),
        "faster": Handler(lambda: display.step_speed(1)),
        "slower": Handler(lambda: display.step_speed(-1)),
        "other-channels": toggle(display, "show_other"),
        "positive-up": Handler(toggle(display, "negative_up").run, lambda: not display.negative_up),
        "reset-lines": Handler(
            partial(setattr, display, "styles", ()), enabled=lambda: bool(display.styles)
        ),
        "side-panel": toggle(display, "side_panel"),
        "timeline": toggle(display, "timeline"),
        "full-screen": toggle(display, "full_screen"),
        "keep-view": Handler(partial(_store_default_view, pane)),
        "forget-view": Handler(
            partial(setattr, pane.preferences, "default_view", None),
            enabled=lambda: bool(pane.preferences.default_view),
        ),
        "cursor-back": Handler(partial(_move_cursor, study, -1)),
        "cursor-forward": Handler(partial(_move_cursor, study, 1)),
        "go-to": Handler(partial(_go_to, pane)),
        **{f"montage-{m.key}": choose(display, "montage", m) for m in MONTAGES},
        "next-own-montage": Handler(partial(_next_own_montage, pane)),
        "edit-montage": Handler(partial(_edit_montage, pane)),
        "low-filter": Handler(partial(_next_filter, pane, "low_hz")),
        "high-filter": Handler(partial(_next_filter, pane, "high_hz")),
        "notch": Handler(partial(_next_filter, pane, "notch_hz")),
        "beside": replace(
            toggle(display, "reference_shown"),
            enabled=lambda: bool(study.document.review.settings.reference),
        ),
        "bedside": toggle(overview, "bedside"),
        "burden": toggle(overview, "burden"),
        **{
            key: Handler(partial(overview.toggle_trend, key), partial(_shows_trend, overview, key))
            for key in TRENDS
        },
        "zoom-in": Handler(lambda: overview.zoom(2, page.span.middle_s)),
        "zoom-out": Handler(lambda: overview.zoom(0.5, page.span.middle_s)),
        "zoom-all": Handler(lambda: overview.show(0, overview.bounds.duration_s)),
    }


def _shows_trend(overview: Overview, trend: str) -> bool:
    return trend in overview.trends


def _go_to(pane: RecordingPane) -> None:
    from refminute.app.dialogs.go_to import GoToDialog

    dialog = GoToDialog(pane, pane.study.clock, pane.study.page.span.start_s)
    if dialog.ask():
        pane.study.page.show(dialog.time_s)


def _store_default_view(pane: RecordingPane) -> None:
    # A derivation that is hidden for one patient must not be hidden for the next.
    pane.preferences.default_view = replace(pane.study.display.view, styles=())
    pane.study.notices.hinted.emit(
        tr("New recordings will open in this montage, filters and scale.")
    )


def _move_cursor(study: Study, steps: int) -> None:
    """Step the cursor, or put it in the middle of the page if it is not in view."""
    cursor_s = study.display.cursor_s
    if cursor_s is None or not study.shows(Span(cursor_s, cursor_s)):
        cursor_s = study.page.span.middle_s
        steps = 0
    cursor_s += steps * max(_MIN_CURSOR_STEP_S, 1 / study.recording.eeg_rate_hz)
    study.display.cursor_s = min(max(cursor_s, 0), study.recording.duration_s)


def _next_filter(pane: RecordingPane, field: str) -> None:
    """Set a filter to its next higher frequency, or turn it off after the highest."""
    display = pane.study.display
    rate_hz = pane.study.recording.eeg_rate_hz
    current_hz = getattr(display.filters.at_rate(rate_hz), field) or 0
    next_hz = next((hz for hz in FILTER_CHOICES_HZ[field] if current_hz < hz < rate_hz / 2), None)
    display.filters = replace(display.filters, **{field: next_hz})


def _next_own_montage(pane: RecordingPane) -> None:
    """Cycle through the reader's own montages, or open the editor if there are none."""
    own_montages = pane.preferences.all_montages[len(MONTAGES) :]
    display = pane.study.display
    if not own_montages:
        _edit_montage(pane)
    elif display.montage in own_montages:
        next_index = (own_montages.index(display.montage) + 1) % len(own_montages)
        display.montage = own_montages[next_index]
    else:
        display.montage = own_montages[0]


def _edit_montage(pane: RecordingPane) -> None:
    from refminute.app.dialogs.montage_editor import MontageDialog

    dialog = MontageDialog(pane, pane.study.recording, pane.study.display.montage, pane.preferences)
    if dialog.ask():
        pane.study.display.montage = dialog.montage

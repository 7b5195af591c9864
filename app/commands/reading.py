"""Moving through the recording and changing how it is shown."""

from dataclasses import replace
from functools import partial

from refminute.app.commands.context import Command, Commands, choose, toggle
from refminute.app.desk import Desk
from refminute.app.dialogs.go_to import GoToDialog
from refminute.app.dialogs.montage_editor import MontageDialog
from refminute.core.language import tr
from refminute.core.signals.filters import CHOICES_HZ
from refminute.core.signals.montages import MONTAGES


def reading_commands(desk: Desk) -> Commands:
    study = desk.study
    page, display, overview = study.page, study.display, study.overview
    return {
        "next-page": Command(lambda: study.turn_page(1)),
        "previous-page": Command(lambda: study.turn_page(-1)),
        "next-second": Command(lambda: page.move(1)),
        "previous-second": Command(lambda: page.move(-1)),
        "start": Command(lambda: page.show(0)),
        "end": Command(lambda: page.show(page.last_start_s)),
        "taller": Command(lambda: display.step_sensitivity(1)),
        "flatter": Command(lambda: display.step_sensitivity(-1)),
        "faster": Command(lambda: display.step_speed(1)),
        "slower": Command(lambda: display.step_speed(-1)),
        "other-channels": toggle(display, "show_other"),
        "go-to": Command(partial(_go_to, desk)),
        "play": toggle(display, "playing"),
        "play-faster": Command(partial(_pace, desk, 1 / 1.5)),
        "play-slower": Command(partial(_pace, desk, 1.5)),
        **{f"montage-{m.key}": choose(display, "montage", m) for m in MONTAGES},
        "next-own-montage": Command(partial(_next_own_montage, desk)),
        "edit-montage": Command(partial(_edit_montage, desk)),
        "low-filter": Command(partial(_next_filter, desk, "low_hz")),
        "high-filter": Command(partial(_next_filter, desk, "high_hz")),
        "notch": Command(partial(_next_filter, desk, "notch_hz")),
        "beside": replace(
            toggle(display, "beside"),
            enabled=lambda: bool(study.document.review.settings.reference),
        ),
        "spectrogram": toggle(overview, "spectrogram"),
        "aeeg": toggle(overview, "aeeg"),
        "zoom-in": Command(lambda: overview.zoom(2, page.span.middle_s)),
        "zoom-out": Command(lambda: overview.zoom(0.5, page.span.middle_s)),
        "zoom-all": Command(lambda: overview.show(0, overview.bounds.duration_s)),
    }


def _go_to(desk: Desk) -> None:
    dialog = GoToDialog(desk, desk.study.recording, desk.study.page.span.start_s)
    if dialog.ask():
        desk.study.page.show(dialog.time_s)


def _pace(desk: Desk, factor: float) -> None:
    desk.pager.setInterval(
        interval_ms := round(min(max(desk.pager.interval() * factor, 130), 12_000))
    )
    desk.study.notices.hinted.emit(tr("One page every {seconds:.1f} s", seconds=interval_ms / 1000))


def _next_filter(desk: Desk, field: str) -> None:
    display, rate_hz = desk.study.display, desk.study.recording.eeg_rate_hz
    now_hz = getattr(display.filters.at_rate(rate_hz), field) or 0
    following_hz = next((hz for hz in CHOICES_HZ[field] if now_hz < hz < rate_hz / 2), None)
    display.filters = replace(display.filters, **{field: following_hz})


def _next_own_montage(desk: Desk) -> None:
    own, display = desk.preferences.all_montages[len(MONTAGES) :], desk.study.display
    if not own:
        _edit_montage(desk)
    else:
        display.montage = own[
            (own.index(display.montage) + 1) % len(own) if display.montage in own else 0
        ]


def _edit_montage(desk: Desk) -> None:
    dialog = MontageDialog(desk, desk.study.recording, desk.study.display.montage, desk.preferences)
    if dialog.ask():
        desk.study.display.montage = dialog.montage

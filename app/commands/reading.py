"""Moving through the recording and changing how it is shown."""

from refminute.app.commands.context import Command, Commands, toggle
from refminute.app.desk import Desk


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
        "zoom-in": Command(lambda: overview.zoom(2, page.span.middle_s)),
        "zoom-out": Command(lambda: overview.zoom(0.5, page.span.middle_s)),
        "zoom-all": Command(lambda: overview.show(0, overview.bounds.duration_s)),
    }

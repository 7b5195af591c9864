"""How many pixels make a real millimetre."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtGui import QScreen
from PySide6.QtWidgets import QWidget

from refminute.app.state.preferences import Preferences
from refminute.core.display.legibility import opening_view
from refminute.core.review.resuming import Resumed

_PLAUSIBLE = (1.0, 15.0)
_TRACE_SHARE = 0.62


def screen_key(screen: QScreen) -> str:
    size = screen.size()
    return f"{screen.name()} {screen.model()} {size.width()}x{size.height()}"


def pixels_per_mm(screen: QScreen, preferences: Preferences) -> float:
    """The reader's calibration, else what the screen says of itself, else 96 dpi."""
    measured = preferences.pixels_per_mm.get(screen_key(screen))
    for value in (measured, screen.physicalDotsPerInch() / 25.4):
        if isinstance(value, float) and _PLAUSIBLE[0] <= value <= _PLAUSIBLE[1]:
            return value
    return 96 / 25.4


def opening_view_for(window: QWidget, preferences: Preferences) -> Callable[[Resumed], Resumed]:
    """A step for a worker, which gives a recording with no review its first view."""
    height_mm = _TRACE_SHARE * window.height() / pixels_per_mm(window.screen(), preferences)
    default = preferences.default_view

    def with_view(resumed: Resumed) -> Resumed:
        if resumed.stored:
            return resumed
        return replace(resumed, view=opening_view(resumed.recording, default, height_mm))

    return with_view

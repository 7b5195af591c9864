"""How many pixels make a real millimetre."""

from PySide6.QtGui import QScreen

from refminute.app.state.preferences import Preferences

_PLAUSIBLE = (1.0, 15.0)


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

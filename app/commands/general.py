"""What works with or without a recording: look, language and help."""

from functools import partial

from PySide6.QtWidgets import QWidget

from refminute.app.commands.context import Command, Commands, choose
from refminute.app.dialogs.key_sheet import KeySheet
from refminute.app.dialogs.message import tell
from refminute.app.dialogs.ruler import RulerDialog
from refminute.app.state.preferences import Preferences
from refminute.app.views.screen import pixels_per_mm, screen_key
from refminute.app.views.theme import THEMES
from refminute.core.language import LANGUAGES, tr
from refminute.core.version import version


def general_commands(window: QWidget, preferences: Preferences) -> Commands:
    return {
        **{f"theme-{name}": choose(preferences, "theme", name) for name in THEMES},
        **{f"language-{code}": choose(preferences, "language", code) for code in LANGUAGES},
        "calibrate": Command(partial(_calibrate, window, preferences)),
        "keys": Command(lambda: KeySheet(window).ask()),
        "about": Command(partial(_about, window)),
        "quit": Command(window.close),
    }


def _calibrate(window: QWidget, preferences: Preferences) -> None:
    dialog = RulerDialog(window, pixels_per_mm(window.screen(), preferences))
    if dialog.ask():
        preferences.pixels_per_mm |= {screen_key(window.screen()): dialog.pixels_per_mm}


def _about(window: QWidget) -> None:
    paragraphs = [
        f"Refminute {version()} · BSD-3-Clause",
        tr(
            "Refminute supports a reader and does not diagnose. It is not a certified medical "
            "device."
        ),
        tr(
            "It uses Qt and PySide6 under the LGPL 3. The notices of all its libraries and fonts "
            "come with the program."
        ),
    ]
    tell(window, tr("About Refminute"), paragraphs)

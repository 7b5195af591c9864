"""The light and the dark theme, and the program's font."""

from dataclasses import dataclass
from functools import cache

from PySide6.QtGui import QColor, QFont, QFontDatabase, QPalette
from PySide6.QtWidgets import QApplication

from refminute.core.display import colours
from refminute.resources import resource_path


@dataclass(frozen=True)
class Theme:
    """The colours of a theme."""

    window: str
    # This is the background of the trace, the strips and the lists.
    paper: str
    text: str
    faint: str
    border: str
    grid: str
    accent: str
    # This shades what is in focus, and colours warnings.
    shade: str
    error: str
    reference: str
    mark: str
    # Traces are coloured by the side of the head, and findings by their status.
    sides: dict[str, str]
    statuses: dict[str, str]


THEMES = {
    "light": Theme(
        window="#f3f5f8", paper="#ffffff", text="#1c2330", faint="#5f6b7c", border="#d3d9e2",
        grid="#dde2ea", accent="#2563eb", shade="#f5b301", error="#c62828",
        reference=colours.REFERENCE_COLOUR, mark=colours.MARK_COLOUR,
        sides=colours.SIDE_COLOURS, statuses=colours.STATUS_COLOURS,
    ),
    "dark": Theme(
        window="#1d222b", paper="#12161c", text="#e4e8ef", faint="#97a3b4", border="#394252",
        grid="#2b3340", accent="#5b93ff", shade="#f5b301", error="#ff7b72",
        reference="#2dd4bf", mark="#b695ff",
        sides={"left": "#74b9ff", "right": "#ffa666", "mid": "#dde3ec"},
        statuses={"open": "#f0a93c", "confirmed": "#4ade80", "rejected": "#8791a1"},
    ),
}  # fmt: skip

_STYLE = """
QToolBar {{ border: 0; border-bottom: 1px solid {border}; padding: 0 6px; spacing: 3px;
    background: {window}; }}
QDockWidget::close-button, QDockWidget::float-button {{ background: #d5dbe4; border-radius: 2px; }}
QToolBar::separator {{ background: {border}; width: 1px; margin: 5px 5px; }}
QToolButton {{ border: 1px solid transparent; border-radius: 5px; padding: 3px; }}
QToolButton:hover {{ background: {grid}; }}
QToolButton:checked {{ background: {tint}; border-color: {accent}; }}
QPushButton {{ background: {paper}; border: 1px solid {border}; border-radius: 5px;
    padding: 5px 12px; }}
QPushButton:hover, QPushButton:focus {{ border-color: {accent}; }}
QPushButton:checked {{ background: {tint}; border-color: {accent}; }}
QPushButton:default {{ background: {accent}; border-color: {accent}; color: {paper}; }}
QPushButton:disabled {{ background: {window}; border-color: {border}; color: {faint}; }}
QCheckBox::indicator:unchecked, QRadioButton::indicator:unchecked,
QAbstractItemView::indicator:unchecked {{ background: {paper}; border: 1px solid {faint};
    border-radius: 3px; width: 12px; height: 12px; }}
QRadioButton::indicator:unchecked {{ border-radius: 7px; }}
QSlider::groove {{ height: 4px; border-radius: 2px; background: {border}; }}
QSlider::handle {{ width: 14px; margin: -5px 0; border-radius: 7px; background: {accent}; }}
QSplitter::handle {{ background: {border}; }}
EntryList {{ border: 0; selection-background-color: {tint}; selection-color: {text}; }}
EntryList QHeaderView {{ font-size: 11px; }}
QHeaderView::section {{ background: {paper}; color: {faint}; border: 0;
    border-bottom: 1px solid {border}; padding: 3px 3px; }}
QTabBar::tab {{ border: 0; border-bottom: 2px solid transparent; padding: 4px 8px;
    color: {faint}; }}
QTabBar::tab:selected {{ border-bottom-color: {accent}; color: {text}; }}
QScrollBar {{ background: {window}; border: 0; }}
QScrollBar:horizontal {{ height: 11px; }}
QScrollBar:vertical {{ width: 11px; }}
QScrollBar::handle {{ background: {handle}; border-radius: 3px; margin: 2px; min-width: 28px; }}
QScrollBar::handle:vertical {{ min-width: 0; min-height: 28px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QProgressBar {{ border: 0; border-radius: 3px; background: {grid}; max-height: 6px; }}
QProgressBar::chunk {{ border-radius: 3px; background: {accent}; }}
QStatusBar {{ border-top: 1px solid {border}; }}
QStatusBar::item {{ border: 0; }}
QToolTip {{ background: {paper}; color: {text}; border: 1px solid {border}; padding: 3px; }}
QLabel[role="faint"] {{ color: {faint}; }}
QLabel[role="error"] {{ color: {error}; }}
QLabel[role="heading"] {{ font-weight: 600; }}
QLabel[role="title"] {{ font-size: 22pt; font-weight: 600; }}
"""

# The one item is the theme that is in use.
_current = [THEMES["light"]]


def theme() -> Theme:
    """Return the theme that is in use."""
    return _current[0]


def tinted(colour: str, opacity: float) -> QColor:
    """Return `colour` with an opacity from 0 to 1."""
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def apply_theme(name: str) -> None:
    """Make this theme the current one, and give the application its palette."""
    selected = _current[0] = THEMES.get(name, THEMES["light"])
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    if app.property("theme") == name:
        return
    if not app.property("theme"):
        app.setStyle("Fusion")
        app.setFont(font())
    app.setProperty("theme", name)
    role = QPalette.ColorRole
    palette = QPalette(QColor(selected.window), QColor(selected.window))
    for colour, roles in (
        (selected.paper, (role.Base, role.Button, role.HighlightedText, role.ToolTipBase)),
        (selected.text, (role.Text, role.WindowText, role.ButtonText, role.ToolTipText)),
        (selected.accent, (role.Highlight, role.Link, role.Accent)),
        (selected.faint, (role.PlaceholderText,)),
    ):
        for colour_role in roles:
            palette.setColor(colour_role, QColor(colour))
    for colour_role in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, colour_role, tinted(selected.faint, 0.7))
    app.setPalette(palette)


def apply_style_sheet() -> None:
    """Give the application the style sheet of the current theme.

    This comes after the widgets are built. Under a style sheet, Qt styles a widget again each time
    that it or one of its ancestors gets a parent.
    """
    selected = theme()
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    argb = QColor.NameFormat.HexArgb
    tint = tinted(selected.accent, 0.16).name(argb)
    handle = tinted(selected.faint, 0.5).name(argb)
    style_sheet = _STYLE.format(**vars(selected), tint=tint, handle=handle)
    if app.styleSheet() != style_sheet:
        app.setStyleSheet(style_sheet)


@cache
def font(pixels: int = 13, *, bold: bool = False) -> QFont:
    _load_fonts()
    result = QFont("Inter")
    result.setPixelSize(pixels)
    result.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    return result


@cache
def _load_fonts() -> None:
    for path in resource_path("fonts").glob("Inter-*.otf"):
        QFontDatabase.addApplicationFont(str(path))

"""Icons by what they stand for."""

from PySide6.QtGui import QIcon

from refminute.app.views.theme import theme

_NAMES = {
    "open": "folder-open-outline", "report": "file-document-outline", "undo": "undo",
    "redo": "redo", "next": "chevron-down", "previous": "chevron-up", "play": "play-outline",
    "fit": "arrow-expand-horizontal", "reference": "ray-start-end", "mark": "marker",
    "measure": "ruler", "close": "close", "warning": "alert-outline", "beside": "compare",
    "suggest": "auto-fix", "curves": "chart-line-variant",
}  # fmt: skip


def icon(name: str) -> QIcon:
    import qtawesome

    found = qtawesome.icon(f"mdi6.{_NAMES[name]}", color=theme().text)
    assert isinstance(found, QIcon)
    return found

"""What the reader should be told."""

from collections.abc import Iterable

from PySide6.QtCore import QObject, Signal


class Notices(QObject):
    """Messages by topic, so that a new state of one topic replaces its old messages."""

    changed = Signal()
    # A passing remark for the status bar.
    hinted = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._warnings: dict[str, tuple[str, ...]] = {}
        self._dismissed: set[str] = set()
        self.error = ""

    @property
    def warnings(self) -> list[str]:
        return [text for texts in self._warnings.values() for text in texts]

    @property
    def unread(self) -> list[str]:
        return [text for text in self.warnings if text not in self._dismissed]

    def warn(self, topic: str, texts: Iterable[str]) -> None:
        if (texts := tuple(texts)) != self._warnings.pop(topic, ()) or texts:
            self._warnings = {topic: texts, **self._warnings}
            self.changed.emit()

    def fail(self, text: str) -> None:
        if text != self.error:
            self.error = text
            self.changed.emit()

    def dismiss(self) -> None:
        if self.error:
            self.error = ""
        else:
            self._dismissed.update(self.warnings)
        self.changed.emit()

    def clear(self) -> None:
        self._warnings, self._dismissed, self.error = {}, set(), ""
        self.changed.emit()

"""What the reader should be told."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal


class Offer(NamedTuple):
    text: str
    button: str
    accept: Callable[[], object]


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
        # By topic. They wait in the banner, and interrupt nothing.
        self.offers: dict[str, Offer] = {}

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

    def offer(self, topic: str, offer: Offer | None) -> None:
        self.offers = {
            key: each for key, each in sorted((self.offers | {topic: offer}).items()) if each
        }
        self.changed.emit()

    def accept(self) -> None:
        if self.offers:
            offer = self.offers.pop(next(iter(self.offers)))
            self.changed.emit()
            offer.accept()

    def fail(self, text: str) -> None:
        if text != self.error:
            self.error = text
            self.changed.emit()

    def dismiss(self) -> None:
        if self.error:
            self.error = ""
        elif self.offers:
            del self.offers[next(iter(self.offers))]
        else:
            self._dismissed.update(self.warnings)
        self.changed.emit()

    def clear(self) -> None:
        self._warnings, self._dismissed, self.error, self.offers = {}, set(), "", {}
        self.changed.emit()

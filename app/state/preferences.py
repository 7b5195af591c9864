"""What the program remembers between recordings."""

import json
from typing import Generic, TypeVar

from PySide6.QtCore import QObject, QSettings, Signal

from refminute.core.folders import user_folder

T = TypeVar("T")


class _Stored(Generic[T]):
    """JSON under one key, so that two windows overwrite only what each has changed."""

    def __init__(self, default: T) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._key = f"v1/{name}"

    def __get__(self, instance: "Preferences", owner: type) -> T:
        try:
            value = json.loads(str(instance.store.value(self._key, "")))
        except ValueError:
            return self._default
        return value if isinstance(value, type(self._default)) else self._default

    def __set__(self, instance: "Preferences", value: T) -> None:
        instance.store.setValue(self._key, json.dumps(value))
        instance.store.sync()
        instance.changed.emit()


class Preferences(QObject):
    changed = Signal()

    theme = _Stored("light")
    # Measured with a ruler, by screen.
    pixels_per_mm = _Stored[dict[str, float]]({})
    recent_files = _Stored[list[str]]([])

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        path = user_folder("config") / "preferences.ini"
        self.store = QSettings(str(path), QSettings.Format.IniFormat, self)

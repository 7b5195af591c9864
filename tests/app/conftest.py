import threading

import pytest
from PySide6.QtWidgets import QFileDialog

from support.driver import Driver


@pytest.fixture
def new_window(qtbot):
    """Makes windows, and fails the test if a thread of theirs outlives them."""
    drivers = []

    def make():
        drivers.append(Driver(qtbot))
        return drivers[-1]

    yield make
    for driver in drivers:
        driver.close()
    assert not [title for driver in drivers for title in driver.unexpected]
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("refminute")]


@pytest.fixture
def app(new_window):
    return new_window()


@pytest.fixture
def choose_file(monkeypatch):
    """Answers the system's file dialogs, which cannot be driven."""

    def choose(*paths):
        names = list(map(str, paths))
        for dialog in ("getSaveFileName", "getOpenFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *a, **k: (names[0], ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *a, **k: (names, ""))
        return paths[0]

    return choose

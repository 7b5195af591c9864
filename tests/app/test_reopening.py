"""The window stores its results, reopens a study from them, and clears them from its menu."""

import threading

import pytest
from PySide6.QtWidgets import QMenu

from refminute.app.workers import description as description_worker
from refminute.app.workers import study_cache
from refminute.core.cache import entry_file, folder, result_cache
from refminute.core.cache.restored_lists import RestoredLists
from support.recordings import TEN_TWENTY
from support.series import RATE, write_foci

pytestmark = pytest.mark.usefixtures("cache_on")


@pytest.fixture
def foci_file(tmp_path):
    return write_foci(tmp_path / "foci.edf", {"T3": (10.25, 24.5, 41.0, 60.5), "F4": (17.0, 33.75)})


def is_restored(app):
    return isinstance(app.study.results.analysis.finding_lists, RestoredLists)


def menu_text(app):
    action = app.window.action["clear-cache"]
    menu = next(menu for menu in app.window.findChildren(QMenu) if action in menu.actions())
    menu.aboutToShow.emit()
    return action.text()


def test_a_study_reopens_from_the_cache_until_that_is_cleared(
    new_window, foci_file, cli, tmp_path, monkeypatch
):
    def shown():
        results = app.study.results
        entries = [(entry.tag, entry.span, entry.title, entry.channels) for entry in app.findings]
        tables = [track.values.tobytes() for track in results.analysis.requested_tracks]
        tables.append(results.trends[0].power_db.tobytes())
        return entries, tables, results.hypnogram, sorted(app.window.notices.warnings)

    app = new_window()
    assert menu_text(app) == "Clear the cache of results (empty)"
    app.open(foci_file).analyze().press("S")
    app.settle()
    expected = shown()
    assert expected[0] and not is_restored(app)
    assert menu_text(app) == "Clear the cache of results (1 MB)"
    app.window.close()

    app = new_window().open(foci_file)
    assert shown() == expected and is_restored(app)
    assert app.study.results.description.spikes.rated is None
    app.press("N")
    app.settle()
    assert app.recording_pane.side_panel.editor.average.average.count == 4
    with monkeypatch.context() as patch:
        # The export too must find everything in the cache.
        patch.delattr(result_cache, "finish_analysis")
        assert cli("export", foci_file, "--report", "--out", tmp_path / "out")[0] == 0

    app.run("clear-cache")
    app.settle()
    assert menu_text(app) == "Clear the cache of results (empty)"
    app.open(foci_file)
    assert shown() == expected and not is_restored(app)


def test_the_row_of_stages_does_not_move_the_strip_for_the_reference(app, foci_file):
    pane = app.open(foci_file).recording_pane
    pane.vertical_splitter.setSizes([1000, 1])
    app.settle()
    top_px = pane.timeline.y()
    assert pane.timeline.stage_strip.isHidden()
    app.study.display.background_shown = True
    app.settle()
    assert pane.timeline.stage_strip.isVisible() and pane.timeline.y() == top_px


def test_a_restored_study_goes_on_when_its_file_grows(app, foci_file, monkeypatch):
    monkeypatch.setattr(description_worker, "_LIVE_INTERVAL_MS", 10)
    content = bytearray(foci_file.read_bytes())
    content[236:244] = b"-1      "
    cut = len(content) - 10 * 2 * RATE * len(TEN_TWENTY)
    foci_file.write_bytes(content[:cut])
    results = app.open(foci_file).analyze().open(foci_file).study.results
    assert is_restored(app) and len(results.description.spikes.spikes()) == 5
    size_bytes = folder.stored_bytes()
    with foci_file.open("ab") as file:
        file.write(content[cut:])
    app.qtbot.waitUntil(lambda: len(results.description.spikes.spikes()) == 6, timeout=30_000)
    app.settle()
    assert results.analysis.recording.duration_s == 70 and results.complete
    assert folder.stored_bytes() == size_bytes


def test_a_slow_disk_holds_up_neither_the_results_nor_closing(app, foci_file, monkeypatch):
    writers = []

    def write_for_ever(writer, file, progress):
        writers.append(threading.current_thread())
        progress.cancelled.wait()
        progress.check()

    monkeypatch.setattr(entry_file.EntryWriter, "write", write_for_ever)
    monkeypatch.setattr(study_cache, "_MAX_CLOSING_WAIT_S", 0.01)
    app.window.opener.open(foci_file)
    app.qtbot.waitUntil(lambda: bool(writers), timeout=180_000)
    assert app.findings and threading.main_thread() not in writers
    app.window.close()
    assert not list(folder.results_folder().iterdir())

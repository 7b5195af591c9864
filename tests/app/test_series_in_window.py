"""The reader sees foci, patterns and seizures without a reference, and judges them."""

import shutil

import mne
import numpy as np
import pytest

from refminute.app.workers import description as description_worker
from refminute.core.common.times import Span
from refminute.core.review.review import Mark
from support.recordings import TEN_TWENTY, write_edf
from support.series import RATE, quiet, write_foci, write_lpd

TIMES_S = {"T3": (10.25, 24.5, 41.0, 60.5), "F4": (17.0, 33.75)}


@pytest.fixture
def foci_file(tmp_path):
    return write_foci(tmp_path / "foci.edf", TIMES_S)


def counts(app):
    return {e.channels[0]: dict(e.series.counts) for e in app.findings if e.series}


def wait_for_tiles(app, dialog):
    app.qtbot.waitUntil(lambda: len(dialog.sheet.pages) > 1, timeout=20_000)
    dialog.sheet.viewport().repaint()
    app.qtbot.wait(5)


def test_a_focus_is_one_row_with_its_average_and_its_spikes_can_be_stepped_through(app, foci_file):
    app.open(foci_file)
    assert [(e.tag, e.title, e.channels) for e in app.findings] == [
        ("S1", "Candidate spikes", ("T3",)),
        ("S2", "Candidate spikes", ("F4",)),
    ]
    assert app.recording_pane.timeline.series_strip.isVisible()
    app.press("N")
    app.settle()
    editor = app.recording_pane.side_panel.editor
    assert editor.average.average.count == 4
    assert editor.scalp.map is editor.average.average.scalp
    visited_s = []
    for _ in range(4):
        app.run("next-occurrence")
        visited_s.append(app.study.worklist.focus.span.middle_s)
        assert app.study.worklist.occurrence in app.recording_pane.trace.visible_occurrences()
    assert sorted(visited_s) == pytest.approx(TIMES_S["T3"], abs=0.03)


def test_the_sheet_drops_and_confirms_and_that_survives_undo_and_reopening(app, foci_file):
    def judge(dialog):
        wait_for_tiles(app, dialog)
        assert len(dialog.sheet.tiles[0].criteria) == 6
        tile = dialog.sheet.visualRect(dialog.sheet.model().index(3))
        app.click(dialog.sheet.viewport(), tile.center())
        app.press("C")

    app.open(foci_file).press("N")
    with app.answering(judge):
        app.press("Return")
    judged = {"T3": {"confirmed": 3, "rejected": 1}, "F4": {"open": 2}}
    assert counts(app) == judged
    assert (app.findings[0].title, app.study.worklist.current.tag) == ("Spike focus", "S2")
    app.press("Ctrl+Z")
    assert counts(app)["T3"] == {"open": 4}
    app.press("Ctrl+Shift+Z", "Ctrl+Down", "Ctrl+Down")
    assert counts(app)["T3"] == judged["T3"]
    app.press("Ctrl+Up", "Ctrl+Up")
    assert counts(app.open(foci_file)) == judged


def test_no_key_confirms_spikes_that_were_not_shown(app, tmp_path):
    times_s = 5 + np.cumsum(np.random.default_rng(0).uniform(1, 7, 40))
    app.open(write_foci(tmp_path / "many.edf", {"T3": times_s}, 200)).press("N", "Ctrl+A")
    total = len(app.study.worklist.current_series.occurrences)
    assert total > 30
    app.study.worklist.decide(app.findings, "confirmed")
    assert not app.review.occurrence_decisions

    def confirm_seen(dialog):
        wait_for_tiles(app, dialog)
        assert dialog.unseen_too.isVisible()
        app.press("C")

    def confirm_all(dialog):
        dialog.unseen_too.setChecked(True)
        app.press("C")

    with app.answering(confirm_seen):
        app.press("C")
    assert 0 < counts(app)["T3"]["open"] < total
    with app.answering(confirm_all):
        app.press("Return")
    assert counts(app)["T3"] == {"confirmed": total}


def test_a_pattern_is_one_row_and_never_becomes_a_seizure(app, tmp_path):
    app.open(write_lpd(tmp_path / "lpd.edf")).press("N")
    app.settle()
    pane = app.recording_pane
    assert "periodic discharges at 1 Hz on the right" in pane.side_panel.editor.sentence.text()
    pane.trace.repaint()
    app.press("C")
    app.run("burden")
    assert app.findings[0].title == "LPD"
    assert 1 in pane.timeline.burden.burden.rows[1].confirmed.round(6)
    app.study.worklist.visit(app.findings[0])
    app.press("6")
    assert [(m.label, m.span.duration_s > 60) for m in app.review.all_marks] == [
        ("periodic-discharges", True),
        ("seizure", False),
    ]


def test_a_seizure_ranks_first_without_a_reference(app, data, tmp_path):
    app.open(shutil.copyfile(data / "icu/SZ1.edf", tmp_path / "a.edf"))
    assert not app.review.settings.reference
    assert (app.findings[0].tag, app.findings[0].title) == ("1", "Seizure-like")


def test_in_a_long_finding_a_digit_marks_the_wave_that_was_clicked(app, data, tmp_path):
    app.open(shutil.copyfile(data / "icu/SZ1.edf", tmp_path / "a.edf")).press("N")
    trace = app.recording_pane.trace
    time_s = app.findings[0].span.start_s + 3
    app.click(trace, app.point(trace, time_s))
    assert app.study.worklist.current.tag == "1"
    with app.answering(lambda dialog: titles.append(dialog.windowTitle())):
        titles = []
        app.press("W")
    assert titles[0].split("at 00:")[1][:2] in (f"{time_s - 1:.0f}", f"{time_s:.0f}")
    app.press("1")
    assert not app.review.decisions
    (mark,) = app.review.marks
    assert (mark.label, mark.span.middle_s) == ("spike", pytest.approx(time_s, abs=0.03))


def test_marks_of_similar_waves_carry_their_electrode(app, foci_file):
    app.open(foci_file).study.worklist.add_mark(Mark(Span(10, 10.7), "spike"))
    with app.answering(lambda dialog: dialog.accept()):
        app.press("W")
    assert [mark.channels for mark in app.review.marks[1:]] == [("T3",)] * 3


def test_an_empty_list_says_what_was_looked_for_and_a_stopped_search_says_so(
    app, tmp_path, monkeypatch
):
    def endless(recording, bad, progress, earlier, publish):
        while not progress.cancelled.wait(0.01):
            pass
        progress.check()

    path = write_edf(tmp_path / "quiet.edf", quiet(30), RATE, TEN_TWENTY)
    with monkeypatch.context() as patch:
        patch.setattr("refminute.core.description.describe_recording", endless)
        app.window.opener.open(path)
        app.qtbot.waitUntil(lambda: bool(app.study and app.study.results.quality), timeout=60_000)
        label = app.recording_pane.side_panel.looked_for
        assert "Spikes are still being looked for" in label.text()
        app.run("stop")
        app.settle()
    assert "spikes and sharp waves were not looked for" in label.text()
    app.window.notices.offers["search"].accept()
    app.settle()
    assert label.isVisible()
    assert "Spikes and sharp waves were looked for" in label.text()
    assert not app.recording_pane.timeline.series_strip.isVisible()


def test_a_fif_file_brings_its_bad_channels_and_its_bad_spans(app, tmp_path):
    raw = mne.io.RawArray(
        quiet(70) / 1e6, mne.create_info(list(TEN_TWENTY), RATE, "eeg"), verbose=False
    )
    raw.info["bads"] = ["T3"]
    raw.set_annotations(mne.Annotations([5], [3], ["BAD_move"]))
    raw.save(tmp_path / "a_raw.fif", verbose=False)
    app.open(tmp_path / "a_raw.fif").analyze()
    assert app.review.settings.bad_channels == {TEN_TWENTY.index("T3")}
    assert any("annotated as BAD_" in text for text in app.window.notices.warnings)


def test_spikes_of_a_growing_file_join_their_focus_as_candidates(app, foci_file, monkeypatch):
    monkeypatch.setattr(description_worker, "_LIVE_INTERVAL_MS", 10)
    content = bytearray(foci_file.read_bytes())
    # The header of a file that is being written has no number of records.
    content[236:244] = b"-1      "
    cut = len(content) - 20 * 2 * RATE * len(TEN_TWENTY)
    foci_file.write_bytes(content[:cut])
    app.open(foci_file).press("N")
    app.study.worklist.record_seen(app.study.worklist.current_series.occurrences)
    app.press("1")
    assert counts(app)["T3"] == {"confirmed": 3}
    with foci_file.open("ab") as file:
        file.write(content[cut:])
    app.qtbot.waitUntil(lambda: counts(app)["T3"] == {"confirmed": 3, "open": 1}, timeout=30_000)
    assert app.study.worklist.current.title == "Candidate spikes"


def test_a_reversed_sign_is_warned_of(app, tmp_path):
    t = np.arange(120 * RATE) / RATE
    blinks = np.exp(-0.5 * ((t % 4 - 2) / 0.08) ** 2)
    gains = np.array([{"Fp": 1, "F3": 0.3, "F4": 0.3}.get(name[:2], 0) for name in TEN_TWENTY])
    app.open(
        write_edf(tmp_path / "a.edf", quiet(120) - 200 * np.outer(gains, blinks), RATE, TEN_TWENTY)
    )
    assert any("seems reversed" in text for text in app.window.notices.unread)


def test_a_list_with_rows_still_says_that_seizures_need_a_reference(app, foci_file):
    label = app.open(foci_file).recording_pane.side_panel.looked_for
    assert app.findings
    assert label.isVisible()
    assert "misses most of them" in label.text()


def test_the_scroll_bar_of_hidden_channels_lies_beside_the_trace(app, foci_file):
    pane = app.open(foci_file).recording_pane.trace.parent()
    assert pane.rows_bar.isHidden()
    app.press("Shift+T")
    app.qtbot.wait(50)
    assert pane.rows_bar.isVisible()
    assert pane.rows_bar.height() == pane.trace.height()
    assert pane.rows_bar.x() == pane.trace.width() == pane.width() - pane.rows_bar.width()

"""The window shows the faults of the signal, and offers their remedies."""

import shutil
import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF
from PySide6.QtGui import QColor, QContextMenuEvent, QHelpEvent
from PySide6.QtWidgets import QApplication, QToolTip

from refminute.app.views.frame.theme import theme
from refminute.app.views.trace.derivation_menu import DerivationMenu
from refminute.app.workers import quality as quality_worker
from refminute.core import RefminuteError
from refminute.core.detectors.quality import assessment
from refminute.core.recording.channels.naming import Correction
from support.faulty_recordings import write_faulty
from support.recordings import TEN_TWENTY

LOST = [("T3", 0, 100), ("O1", 20, 100)]


def name_points(app):
    geometry = app.recording_pane.trace.page_geometry
    levels = zip(geometry.derivations, geometry.baselines, strict=True)
    return {derivation.name: QPoint(6, round(y) + 1) for derivation, y in levels}


def solid_markers(app):
    image = app.recording_pane.trace.grab().toImage()
    error = QColor(theme().error)
    return {name for name, point in name_points(app).items() if image.pixelColor(point) == error}


def is_red_on_overview(app, time_s):
    strip = app.recording_pane.timeline.whole_strip
    return strip.grab().toImage().pixelColor(app.point(strip, time_s, 2)) == QColor(theme().error)


def menu_of(app, name):
    trace = app.recording_pane.trace
    point = name_points(app)[name]
    QApplication.sendEvent(trace, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, point, point))
    menu = trace.findChildren(DerivationMenu)[-1]
    menu.hide()
    return {action.text(): action for action in menu.actions()}


def take_offer(app, button):
    assert app.window.banner.accept.text() == button
    app.click(app.window.banner.accept)
    app.settle()


def test_a_clean_recording_shows_nothing_new(app, tmp_path):
    app.open(write_faulty(tmp_path / "a.edf"))
    assert app.study.results.quality
    assert app.window.banner.isHidden()
    assessed = app.recording_pane.grab().toImage()
    app.study.results.quality = None
    assert app.recording_pane.grab().toImage() == assessed


def test_a_brief_fault_is_marked_on_its_page_in_any_montage_and_gets_no_offer(app, tmp_path):
    app.open(write_faulty(tmp_path / "a.edf", flat=[("C3", 50, 70)]))
    assert app.window.banner.isHidden()
    assert not solid_markers(app)
    assert [is_red_on_overview(app, time_s) for time_s in (40, 60, 80)] == [False, True, False]
    strip = app.recording_pane.timeline.whole_strip
    assert strip.describe(QPointF(app.point(strip, 60))).endswith("flat signal in C3")
    app.study.page.show(55)
    for key, names in (("F4", {"C3"}), ("F5", {"C3-Avg"}), ("F2", {"F3-C3", "C3-P3"})):
        app.press(key)
        assert solid_markers(app) == names
    point = name_points(app)["F3-C3"]
    QApplication.sendEvent(app.recording_pane.trace, QHelpEvent(QEvent.Type.ToolTip, point, point))
    assert "On this page: flat signal in C3." in QToolTip.text()
    QToolTip.hideText()


@pytest.mark.usefixtures("as_recorded")
def test_one_click_removes_hum_and_restores_the_scale(app, tmp_path):
    app.open(write_faulty(tmp_path / "a.edf", hum_uv=2000, hum_hz=50))
    display = app.study.display
    assert display.filters.notch_hz is None
    assert display.uv_per_mm > 50
    assert "Switch on the 50 Hz notch" in menu_of(app, "Cz")
    take_offer(app, "Switch on the 50 Hz notch")
    assert display.filters.notch_hz == 50
    assert display.uv_per_mm <= 10
    assert app.window.banner.isHidden()
    assert "Switch on the 50 Hz notch" not in menu_of(app, "Cz")


def test_a_scale_that_the_fault_did_not_lower_is_kept(app, tmp_path):
    app.open(write_faulty(tmp_path / "a.edf", flat=LOST[:1]))
    app.study.display.uv_per_mm = 50
    take_offer(app, "Leave T3 out")
    assert app.study.display.uv_per_mm == 50


@pytest.mark.usefixtures("as_recorded")
def test_lost_electrodes_are_left_out_in_one_click_that_can_be_undone(app, tmp_path):
    app.open(write_faulty(tmp_path / "a.edf", flat=LOST))
    assert not app.review.settings.bad_channels
    take_offer(app, "Leave O1 and T3 out")
    assert {TEN_TWENTY[index] for index in app.review.settings.bad_channels} == {"T3", "O1"}
    assert solid_markers(app) == {"T3"}
    assert not is_red_on_overview(app, 60)
    app.press("Ctrl+Z")
    app.settle()
    assert not app.review.settings.bad_channels
    assert not [text for text in menu_of(app, "Cz") if text.startswith("Leave")]
    menu_of(app, "T3")["Leave T3 out"].trigger()
    app.settle()
    assert app.review.settings.bad_channels == {TEN_TWENTY.index("T3")}
    assert app.window.banner.accept.text() == "Leave O1 out"


@pytest.mark.usefixtures("as_recorded")
def test_leaving_all_electrodes_out_is_never_offered(app, tmp_path):
    app.open(write_faulty(tmp_path / "a.edf", flat=[(name, 0, 70) for name in TEN_TWENTY]))
    assert len(solid_markers(app)) == len(TEN_TWENTY)
    assert not app.window.notices.offers
    assert "Leave T3 out" not in menu_of(app, "T3")


def test_a_dismissed_offer_stays_away_and_corrected_channels_are_assessed_again(app, tmp_path):
    app.open(write_faulty(tmp_path / "a.edf", flat=LOST[:1]))
    app.click(app.window.banner.dismiss)
    app.press("F2", "F4")
    assert not app.window.notices.offers
    corrections = {TEN_TWENTY.index("T3"): Correction(kind="other")}
    app.study.document.edit("", replace(app.review, corrections=corrections))
    app.settle()
    assert not app.study.results.quality.quality.faults


def test_a_growing_recording_is_assessed_further(app, tmp_path, monkeypatch):
    monkeypatch.setattr(quality_worker, "_LIVE_INTERVAL_MS", 1)
    whole = bytearray(write_faulty(tmp_path / "whole.edf", flat=[("C3", 70, 90)]).read_bytes())
    whole[236:244] = b"-1      "
    header = int(whole[184:192])
    half = header + (len(whole) - header) // 2
    path = tmp_path / "live.edf"
    path.write_bytes(whole[:half])
    results = app.open(path).study.results
    assert not results.quality.quality.faults
    with path.open("ab") as file:
        file.write(whole[half:])
    app.qtbot.waitUntil(lambda: bool(results.quality.quality.faults), timeout=30_000)
    assert is_red_on_overview(app, 80)


def test_the_check_follows_the_first_page_and_can_be_stopped(app, study_file, monkeypatch):
    began = threading.Event()
    pages = []

    def never_ends(recording, progress):
        pages.append(app.recording_pane.trace.page)
        began.set()
        progress.cancelled.wait()
        progress.check()

    monkeypatch.setattr(assessment, "assess_quality", never_ends)
    app.window.opener.open(study_file)
    app.qtbot.waitUntil(began.is_set, timeout=30_000)
    assert pages[0].lines
    app.press("Shift+Esc")
    app.settle()
    assert "The check of signal quality was stopped." in app.window.notices.unread


def test_an_error_of_the_check_is_shown(app, study_file, monkeypatch):
    def fails(recording, progress):
        raise RefminuteError("The drive is gone.")

    monkeypatch.setattr(assessment, "assess_quality", fails)
    assert app.open(study_file).window.banner.text.text() == "The drive is gone."


@pytest.mark.usefixtures("as_recorded")
def test_real_clips_with_hum_become_readable(app, data, tmp_path):
    app.open(tmp_path / shutil.copy(data / "icu/SZ4.edf", tmp_path))
    take_offer(app, "Switch on the 60 Hz notch")
    assert solid_markers(app) == {"T3", "O1"}
    take_offer(app, "Leave T3 and O1 out")
    app.open(tmp_path / shutil.copy(data / "icu/Other1.edf", tmp_path))
    take_offer(app, "Switch on the 60 Hz notch")
    trace = app.recording_pane.trace
    app.qtbot.waitUntil(lambda: trace.repaint() or bool(trace.page))
    assert app.study.display.uv_per_mm == 7
    for line in trace.page.lines:
        assert np.ptp(line.runs[0].samples_uv) / line.shrink_factor < 200

"""A whole synthetic day is reviewed in the window."""

import numpy as np
import pypdf
import pytest

from refminute.core.common.times import Span
from support.day import SEIZURES, write_day


def is_seizure(entry):
    return any(
        span.overlap_s(entry.span) > 0.5 * max(span.duration_s, entry.span.duration_s)
        for span in SEIZURES
    )


def read_day(app):
    """Review the day as a reader who knows a seizure on sight. Return the number of decisions."""
    worklist = app.study.worklist
    decisions = 0

    def accept_suggestions(dialog):
        nonlocal decisions
        # Deep sleep looks like a seizure to the detector, and comes unticked.
        assert "looks like a seizure" in dialog.problem.text()
        for reference, box, _ in dialog.rows[1:]:
            assert not any(reference.span.overlap_s(seizure) for seizure in SEIZURES)
            slopes = app.study.results.analysis.tracks["roughness"]
            within = slopes.values[:, slopes.segments_inside(reference.span)]
            assert (within.max(axis=1) < 2.5 * np.median(within, axis=1)).all(), "a discharge"
            box.setChecked(True)
            decisions += 1
        dialog.accept()

    def confirm_all(dialog):
        dialog.unseen_too.setChecked(True)
        app.press("C")

    with app.answering(accept_suggestions):
        app.press("Shift+U")
    app.settle()
    app.press("N")
    while worklist.unreviewed and decisions < 100:
        entry = worklist.current
        decisions += 1
        app.recording_pane.trace.repaint()
        if entry.series:
            with app.answering(confirm_all if entry.series.is_focus else lambda _: app.press("X")):
                app.press("Return")
            continue
        key = "C" if is_seizure(entry) or entry.finding.kind == "discharge" else "X"
        if entry.finding.kind == "seizure-like" or len(worklist.group_of(entry)) == 1:
            app.qtbot.waitUntil(lambda entry=entry: not worklist.is_unseen_seizure(entry))
            app.press(key)
        else:
            with app.answering(lambda dialog, key=key: app.press(key)):
                app.press("Return")
    return decisions


@pytest.mark.slow
def test_a_synthetic_day_is_read_to_the_end_in_at_most_60_decisions(app, tmp_path, choose_file):
    path = write_day(tmp_path / "day.edf")
    app.open(path).study.document.edit_settings("", measures=("jsd", "jsd-diff"))
    app.analyze()
    assert sum(entry.span.overlap_s(Span(50400, 75600)) for entry in app.findings) > 20_000
    decisions = read_day(app)
    assert len(app.findings) > 300
    assert decisions <= 60
    assert not app.study.worklist.unreviewed
    confirmed = [entry for entry in app.findings if entry.is_seizure]
    assert (len(confirmed), sum(map(is_seizure, confirmed))) == (5, 5)

    report = choose_file(tmp_path / "report.pdf")
    app.export_report()
    path.unlink()
    pages = [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(report).pages]
    assert "2 Mar 18:16:0" in pages[0]
    assert "In all: 5. By day: 2 Mar: 3 · 3 Mar: 2." in pages[0]
    assert len(pages) < 40

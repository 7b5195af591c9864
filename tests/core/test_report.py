from dataclasses import replace

import pypdf
import pytest

from refminute.core import open_recording
from refminute.core.analysis.result import analyse
from refminute.core.analysis.settings import Settings
from refminute.core.report.options import ReportOptions
from refminute.core.report.study_report import write_report
from refminute.core.review.entries import finding_entries
from refminute.core.review.model import Decision, Review
from refminute.core.timecode import Span

REVIEW = Review(Settings(Span(0, 60)), decisions=(Decision(Span(100, 103), "confirmed", "spike"),))


@pytest.fixture
def report(study_file, tmp_path):
    """Writes a report with a page for each finding; gives the PDF and its warnings."""

    def write(review=REVIEW, path=study_file, **options):
        recording = open_recording(path)
        analysis = analyse(recording, review.settings)
        pages = tuple(finding_entries(analysis.findings(), review.decisions))
        out = tmp_path / "report.pdf"
        warnings = write_report(out, recording, review, analysis, ReportOptions(pages, **options))
        return pypdf.PdfReader(out), warnings

    return write


def text_of(*pages):
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def noted(note):
    return replace(REVIEW, decisions=(replace(REVIEW.decisions[0], note=note),))


def test_each_finding_has_a_vector_page_that_states_its_scale_and_status(report):
    pdf, warnings = report()
    first, second = (page for page in pdf.pages if "Finding " in text_of(page))
    assert "Finding 1 · Spike · 01:40 · 3 s · Confirmed" in text_of(first)
    assert "Not reviewed" in text_of(second)
    assert "30 mm/s" in text_of(first)
    assert first.get_contents().get_data().count(b" l ") > 19 * 700
    assert not warnings


def test_notes_are_text_in_any_european_script(report):
    note = "<para>&amp; Señal ñ, Δοκιμή, Разряд ≥ 3 Hz"
    pdf, warnings = report(noted(note))
    assert note in text_of(pdf.pages[0])
    assert not warnings


def test_a_character_that_cannot_print_gives_a_warning(report):
    _, (warning,) = report(noted("仰卧"))
    assert "U+4EF0" in warning


def test_a_note_longer_than_a_page_is_kept_whole(report):
    words = [f"w{n}" for n in range(1500)]
    pdf, _ = report(noted(" ".join(words) + " " + "x" * 400))
    assert set(words) <= set(text_of(*pdf.pages).split())

"""What needs no reference reaches the description, the findings and the check of a reference."""

import csv
import gc
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from refminute.core import analyze, describe, open_recording
from refminute.core.analysis import (
    begin_analysis,
    finish_analysis,
    run_analysis,
    suggest_further_references,
)
from refminute.core.common.errors import Cancelled
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import Span
from refminute.core.description import describe_recording
from refminute.core.detectors.patterns import search
from refminute.core.display.looked_for import looked_for
from refminute.core.findings import reference_contents, shared_searches
from refminute.core.jobs.job import suggest_readable_references, suggestion_warning
from refminute.core.reference.excerpt import excerpt_of
from refminute.core.signals.montages import MONTAGES
from refminute.core.tracks.settings import Settings
from support import events, patterns
from support.patterns import RATE
from support.recordings import TEN_TWENTY, background, write_edf, write_gapped, write_square_wave

FIRST = Settings(Span(0, 20), measures=("jsd",))


def samples_with(*waves, length_s=120):
    samples = 0.6 * background(length_s, RATE)
    for start_s, wave in waves:
        events.add(samples, RATE, start_s, wave)
    return samples


def spike():
    t = patterns.times_s(1) - 0.5
    wave = 0.3 * patterns.bump(t - 0.06, 0.035) - 0.4 * patterns.bump(t - 0.2, 0.08)
    return 160 * patterns.field("T3") * (wave - patterns.bump(t, 0.02))


def suppressed():
    samples = samples_with()
    samples[:, : 30 * RATE] *= 0.08
    return samples


def with_lpd(start_s=0, length_s=30):
    return samples_with((start_s, patterns.discharges(length_s, 1, "T4")))


def with_seizure(start_s=0, length_s=30):
    return samples_with((start_s, patterns.discharges(length_s, 3.2, "T3")))


def with_spikes():
    return samples_with(*((start_s, spike()) for start_s in (4, 9, 16)))


@pytest.fixture
def write(tmp_path):
    def write_and_open(samples, **options):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.edf"
        return open_recording(write_edf(path, samples, RATE, **options))

    return write_and_open


def test_patterns_reach_the_file_the_result_and_a_dated_raw(tmp_path):
    raw = mne.io.RawArray(with_lpd(40) * 1e-6, mne.create_info(TEN_TWENTY, RATE, "eeg"))
    raw.set_meas_date(datetime(2024, 5, 6, tzinfo=UTC))
    raw.crop(10)
    result = describe(raw, out=tmp_path)
    with (tmp_path / "patterns.tsv").open() as file:
        (row,) = csv.DictReader(file, delimiter="\t")
    assert list(row) == ["onset", "duration", "pattern", "side", "frequency_hz", "channels"]
    assert (row["pattern"], row["side"], row["channels"][:2]) == ("LPD", "right", "T4")
    assert float(row["onset"]) == result.patterns[0].onset_s == pytest.approx(30, abs=2)
    raw.set_annotations(raw.annotations + result.to_annotations())
    (note,) = (note for note in raw.annotations if note["description"] == "LPD-candidate")
    assert (note["onset"], note["ch_names"][0]) == (pytest.approx(40, abs=2), "T4")


def test_each_search_runs_once_and_is_freed_with_its_recording(write, monkeypatch):
    calls = []
    make = search.pattern_consumer
    for module in (search, shared_searches):
        monkeypatch.setattr(module, "pattern_consumer", lambda *a: calls.append(a[1]) or make(*a))
    recording = write(with_lpd())
    cancelled = Progress()
    with pytest.raises(Cancelled):
        describe_recording(recording, (), cancelled, publish=lambda _: cancelled.cancelled.set())
    calls.clear()
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(describe_recording, [recording] * 3)
    assert others == [first, first]
    assert run_analysis(recording, FIRST).patterns is first.patterns
    assert describe_recording(recording, [0]).patterns is not first.patterns
    assert calls == [frozenset(), {0}]
    alive = weakref.ref(recording)
    del recording, first, others
    gc.collect()
    assert alive() is None


def test_a_seizure_that_fills_the_recording_ranks_first_with_and_without_a_reference(write):
    recording = write(with_seizure(0, 120))
    stages = []
    analysis = finish_analysis(begin_analysis(recording, FIRST), publish=stages.append)
    assert [bool(stage.patterns) for stage in (stages[0], stages[-1])] == [False, True]
    bipolar = replace(FIRST, reference=None, montage=MONTAGES[0])
    for findings in (analysis.findings(1), describe_recording(recording).findings(bipolar)):
        assert [f.rank for f in findings if f.kind == "seizure-like"] == [1]
        assert findings[0].span.duration_s > 100
        assert "T3" in findings[0].channels[0].name
    assert any("Seizure-like at" in warning for warning in describe(recording).warnings)


def test_a_seizure_that_both_searches_find_is_listed_once(write):
    analysis = run_analysis(write(with_seizure(60)), FIRST)
    assert len(analysis.patterns.seizures) == 1
    assert [f.kind for f in analysis.findings() if f.span.overlap_s(Span(65, 85))] == [
        "seizure-like"
    ]


def test_a_change_within_a_pattern_takes_its_sentence_and_its_side(write):
    samples = with_lpd(0, 120)
    events.add(samples, RATE, 60, 50 * events.under("T3") * events.band(RATE, 30, 20, 45))
    findings = run_analysis(write(samples), FIRST).findings()
    assert findings
    for finding in findings:
        assert (finding.kind, finding.channels[0].name) == ("discharge", "T4")
        assert "lateralised periodic discharges at 1 Hz on the right" in finding.why
        assert "left" not in {channel.side for channel in finding.channels}


def test_real_discharges_on_the_right_are_never_placed_on_the_left(data):
    result = analyze(data / "icu/LPD2.edf", 0, reference_length=15, measures="jsd")
    assert result.findings
    assert all("on the right" in f.why and "T3" not in f.channels for f in result.findings)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (with_lpd, "lateralised periodic discharges on the right"),
        (with_seizure, "a seizure-like pattern"),
        (with_spikes, "possible spikes (3, at T3)"),
        (suppressed, "a suppressed EEG"),
    ],
)
def test_every_reference_is_checked_in_itself_and_suggestions_keep_clear(make, words, write):
    recording = write(make())
    clean = write(samples_with())
    further = replace(FIRST, reference=Span(80, 100), also_normal=(Span(0, 20),))
    for analysed, settings, subject in (
        (recording, FIRST, "The reference holds"),
        (recording, further, "The further reference at"),
        (clean, replace(FIRST, reference_file=str(recording.path)), "The reference holds"),
    ):
        (warning,) = (w for w in run_analysis(analysed, settings).warnings if "heatmap" in w)
        assert warning.startswith(subject)
        assert f"holds {words}" in warning
    minutes = suggest_readable_references(recording, Settings(), 20, NO_PROGRESS)
    assert min(minute.start_s for minute in minutes) >= 16
    assert not suggestion_warning(recording, Settings(), minutes[0])


def test_a_test_signal_is_named(tmp_path):
    write_square_wave(tmp_path / "a.edf")
    analysis = run_analysis(open_recording(tmp_path / "a.edf"), FIRST)
    assert analysis.reference_contents[0].phrases[-1] == "a test signal"


def test_a_pattern_that_fills_most_of_a_recording_is_not_suggested(write):
    recording = write(with_lpd(0, 90))
    (minute,) = suggest_readable_references(recording, Settings(), 20, NO_PROGRESS)
    assert minute.start_s >= 88
    analysis = run_analysis(recording, replace(FIRST, reference=minute))
    assert suggest_further_references(analysis, 3, include_plateaus=True) == []


def test_a_suggestion_says_that_there_is_no_other_and_does_not_turn_to_a_flat_minute(write):
    samples = with_lpd(0, 120)
    samples[:, 90 * RATE :] = 0
    result = analyze(write(samples), "auto", reference_length=20, measures="jsd")
    assert result.references[0][1] <= 90
    assert any("No other minute" in warning for warning in result.warnings)


def test_only_the_surroundings_of_a_reference_are_searched_for_spikes(write, monkeypatch):
    monkeypatch.setattr(reference_contents, "_TILE_S", 30)
    monkeypatch.setattr(reference_contents, "_TILE_MARGIN_S", 10)
    lengths_s = []
    find = shared_searches.find_spikes
    monkeypatch.setattr(
        shared_searches, "find_spikes", lambda *a: lengths_s.append(a[0].duration_s) or find(*a)
    )
    recording = write(samples_with(*((start_s, spike()) for start_s in (58, 64, 69, 76, 83))))
    analysis = run_analysis(recording, replace(FIRST, reference=Span(60, 80)))
    assert analysis.reference_contents[0].spike_electrodes == ("T3",) * 3
    assert lengths_s == [50]


def test_an_excerpt_has_the_samples_and_the_gaps_of_its_recording(tmp_path):
    path = write_gapped(tmp_path / "a.edf", background(40), [*range(20), *range(50, 70)])
    recording = open_recording(path)
    excerpt, offset_s = excerpt_of(recording, Span(12, 90))
    assert (offset_s, excerpt.gaps) == (12, (Span(8, 38),))
    assert np.array_equal(excerpt.read(3, 0, 58), recording.read(3, 12, 70), equal_nan=True)
    assert not recording.continues(excerpt_of(recording, Span(0, 10))[0])


def test_an_empty_list_says_what_was_looked_for_and_what_was_not(write):
    def text(description, analysis, **state):
        sentences = looked_for(description, analysis, **state)
        assert sentences[-1] == "Finding nothing does not mean that the EEG is normal."
        return " ".join(sentences)

    assert text(None, None, has_reference=True, is_running=True).count("still being") == 4
    assert text(None, None, has_reference=False).count("not looked for") == 4
    samples = samples_with()
    samples[0, 40 * RATE :] = 0
    recording = write(samples)
    described = text(describe_recording(recording), None, has_reference=False)
    for words in ("no reference has been chosen", "only without a reference", "could not be read"):
        assert words in described
    analysed = text(None, run_analysis(recording, FIRST), has_reference=True)
    assert "spikes and sharp waves were not looked for" in analysed
    assert "rhythmic delta were looked for" in analysed
    one = write(samples[1:2], labels=["C3"])
    assert text(describe_recording(one), None, has_reference=False).count("not looked for") == 4

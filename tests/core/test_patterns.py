"""Periodic and rhythmic patterns, their look-alikes, and seizures without a reference."""

import runpy
from dataclasses import replace
from itertools import pairwise
from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest

from refminute.core import open_recording
from refminute.core.common.errors import Cancelled
from refminute.core.common.progress import Progress
from refminute.core.common.times import Span
from refminute.core.detectors.patterns import search
from refminute.core.detectors.patterns.results import Limitation, PatternGroup, PatternRun
from refminute.core.detectors.patterns.runs import leading_electrodes
from refminute.core.detectors.patterns.search import find_patterns
from refminute.core.detectors.patterns.wording import (
    group_sentence,
    search_sentences,
    seizure_sentence,
)
from refminute.core.tracks import pipeline
from support import events, patterns
from support.patterns import RATE
from support.recordings import TEN_TWENTY, background, write_edf, write_gapped

CHAINS = ("Fp1 F7 T3 T5 O1", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fp2 F8 T4 T6 O2", "Fz Cz Pz")


def with_waves(*waves, length_s=80):
    """Return a background with each pair of a start and a wave added."""
    samples = 0.6 * background(length_s, RATE)
    for start_s, wave in waves:
        events.add(samples, RATE, start_s, wave)
    return samples


def kinds(found):
    return [(run.pattern, run.side) for run in found.runs]


@pytest.fixture
def find(tmp_path):
    def write_and_find(samples, labels=TEN_TWENTY, bad=(), **options):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.edf"
        return find_patterns(open_recording(write_edf(path, samples, RATE, labels, **options)), bad)

    return write_and_find


@pytest.mark.parametrize(
    ("make", "hz", "site", "pattern", "side"),
    [
        (patterns.discharges, 1.0, "T4", "LPD", "right"),
        (patterns.discharges, 0.5, "P3", "LPD", "left"),
        (patterns.discharges, 2.0, None, "GPD", "both"),
        (patterns.rhythm, 1.5, "T3", "LRDA", "left"),
        (patterns.rhythm, 1.0, "C4", "LRDA", "right"),
        (patterns.rhythm, 2.0, None, "GRDA", "both"),
        (patterns.rhythm, 3.0, None, "GRDA", "both"),
    ],
)
def test_a_pattern_gets_its_class_side_span_and_frequency(find, make, hz, site, pattern, side):
    found = find(with_waves((20, make(40, hz, site))))
    assert kinds(found) == [(pattern, side)]
    assert not found.seizures
    (run,) = found.runs
    assert run.span == pytest.approx((20, 60), abs=3)
    assert run.frequency_hz == pytest.approx(hz, rel=0.1)
    assert run.channels[0] in ([site] if site else ["F3", "Fz", "F4"])


def test_four_cycles_are_no_pattern(find):
    assert not find(with_waves((20, patterns.discharges(4, 1.0, "T4")))).runs


def test_runs_are_gathered_by_pattern_and_side(find):
    right, left = patterns.discharges(40, 1, "T4"), patterns.discharges(20, 1, "T3")
    found = find(with_waves((0, right), (55, left), (90, right), length_s=140))
    first, second = found.groups
    assert (len(first.runs), second.side, second.prevalence) == (2, "left", "frequent")
    assert first.share == pytest.approx(80 / 140, abs=0.04)
    assert group_sentence(first, found) == (
        "Abundant lateralised periodic discharges at 1 Hz on the right, largest at T4 and "
        f"{first.channels[1]}, in {100 * first.share:.0f} % of the recording."
    )
    assert found.group_during(Span(58, 70)) is second
    assert found.group_during(Span(72, 89)) is None


def test_a_pattern_that_changes_sides_never_gets_the_wrong_one(find):
    right, left = patterns.discharges(40, 1, "T4"), patterns.discharges(40, 1, "T3")
    found = find(with_waves((0, right), (40, left)))
    assert kinds(found) == [("LPD", "right"), ("LPD", "left")]
    assert found.runs[0].span.end_s == pytest.approx(40, abs=2)


@pytest.mark.parametrize(
    ("share", "word"),
    [
        (0.009, "rare"),
        (0.01, "occasional"),
        (0.1, "frequent"),
        (0.5, "abundant"),
        (0.9, "continuous"),
    ],
)
def test_prevalence_has_the_acns_limits(share, word):
    run = PatternRun(Span(0, 10), "GPD", "both", True, 1, ("Fz",), 1)
    assert PatternGroup("GPD", "both", True, (run,), share).prevalence == word


def test_the_reference_the_montage_the_sign_and_the_unit_change_nothing(find):
    samples = with_waves((20, patterns.discharges(40, 1, "T4")))
    (expected,) = find(samples).runs
    by_site = dict(zip(TEN_TWENTY, samples, strict=True))
    pairs = [pair for c in map(str.split, CHAINS) for pair in pairwise(c)]
    for found in (
        find(samples - by_site["T4"] - 0.01 * by_site["T3"]),
        find([by_site[a] - by_site[b] for a, b in pairs], [f"{a}-{b}" for a, b in pairs]),
        find(-samples),
        find(samples / 1000, unit="mV"),
        find(samples / 1000),
    ):
        (run,) = found.runs
        assert replace(run, strength=0) == replace(expected, strength=0)


def test_the_side_is_withheld_without_the_other_hemisphere(find):
    samples = with_waves((20, patterns.discharges(40, 1, "T4")))
    found = find(samples, bad=[k for k, site in enumerate(TEN_TWENTY) if site[-1] in "1357"])
    assert [(run.side, run.is_side_known) for run in found.runs] == [("both", False)]
    assert found.limitations == (Limitation.NO_SIDES,)
    assert "generalised" not in group_sentence(found.groups[0], found)
    assert "cannot be told" in search_sentences(found)[-1]


def test_dead_electrodes_do_not_make_a_generalised_pattern_lateralised(find):
    samples = with_waves((20, patterns.rhythm(40)))
    samples[[TEN_TWENTY.index("F3"), TEN_TWENTY.index("T3")], 10 * RATE :] = 0
    assert kinds(find(samples)) == [("GRDA", "both")]


def one_electrode(length_s):
    return np.eye(19)[:, [4]] * patterns.discharges(length_s, 1, "C3")


@pytest.mark.parametrize(
    "make",
    [
        patterns.blinks,
        patterns.ventilator,
        patterns.bursts,
        patterns.irregular_delta,
        patterns.alpha,
        one_electrode,
        lambda length_s: patterns.heartbeats(length_s)[0],
        lambda length_s: patterns.rhythm(length_s, 2, "T4", wander=0),
    ],
)
def test_a_lookalike_is_no_pattern(find, make):
    found = find(with_waves((10, make(60))))
    assert (found.runs, found.seizures, found.searched_s) == ((), (), 80)


def test_the_ecg_sets_aside_only_what_follows_it(find):
    labels = [*TEN_TWENTY, "ECG"]
    scalp, ecg = patterns.heartbeats(80, shape=patterns.sharp_wave)
    assert find(with_waves((0, scalp))).runs
    assert not find([*with_waves((0, scalp)), ecg], labels).runs
    own = patterns.discharges(80, 0.9, "T4", seed=3)
    assert kinds(find([*with_waves((0, own)), ecg], labels)) == [("LPD", "right")]


@pytest.mark.parametrize(("length_s", "is_seizure"), [(7, False), (14, True)])
def test_discharges_above_two_and_a_half_hertz_are_a_seizure_from_ten_seconds(
    find, length_s, is_seizure
):
    found = find(with_waves((20, patterns.discharges(length_s, 3, "T3"))))
    assert kinds(found) == ([] if is_seizure else [("LPD", "left")])
    assert [(s.criterion, s.side) for s in found.seizures] == [("discharges", "left")] * is_seizure


def test_an_evolving_rhythm_that_fills_the_recording_is_seizure_like(find):
    found = find(with_waves((0, patterns.rhythm(50, (6, 2.5), "T4", wander=0.02)), length_s=50))
    (seizure,) = found.seizures
    assert (seizure.criterion, seizure.side, seizure.channels[0]) == ("evolution", "right", "T4")
    assert seizure.span.duration_s > 40
    assert "evolves from 6 to" in seizure_sentence(seizure)


def test_it_says_when_it_could_not_look(find):
    samples = with_waves((0, patterns.discharges(80)))
    two = find(samples[4:6], ["C3", "C4"])
    assert (two.limitations, two.searched_s) == ((Limitation.TOO_FEW_ELECTRODES,), 0)
    unnamed = find(samples, [f"EEG {n:03}" for n in range(19)])
    for found in (two, unnamed, find(samples[:, : 3 * RATE])):
        assert "not looked for" in search_sentences(found)[0]
        assert np.isnan(found.hourly_burden().seizures).all()
    samples[:, 40 * RATE :] = 0
    half = find(samples)
    assert half.limitations == (Limitation.PARTLY_SEARCHED,)
    assert half.groups[0].share > 0.85
    assert group_sentence(half.groups[0], half).endswith("of the time that was searched.")


def test_no_run_crosses_a_gap_and_the_burden_is_by_the_hour(tmp_path):
    samples = with_waves((0, patterns.discharges(60, 1, "T4")))
    onsets_s = [*range(40), *range(7300, 7340)]
    found = find_patterns(open_recording(write_gapped(tmp_path / "a.edf", samples, onsets_s, RATE)))
    spans = np.array([run.span for run in found.runs])
    assert spans == pytest.approx(np.array([(0, 40), (7300, 7320)]), abs=2)
    burden = found.hourly_burden()
    assert burden.patterns["LPD"] == pytest.approx([1, np.nan, 0.5], abs=0.08, nan_ok=True)
    assert burden.searched_s.tolist() == [40, 0, 40]
    assert found.hourly_burden(3590).searched_s.tolist() == [10, 30, 0, 40]


def test_chunks_and_growth_change_nothing(tmp_path, monkeypatch):
    samples = with_waves(
        (15, patterns.discharges(70, 0.7, "T4")),
        (100, patterns.rhythm(40, (6, 3), "T3", wander=0.02)),
        (170, patterns.rhythm(60)),
        length_s=240,
    )
    # Both files get one scale from the first sample.
    samples[:, :2] = (-500, 500)
    path = write_edf(tmp_path / "a.edf", samples, RATE)
    whole = find_patterns(open_recording(path))
    assert (len(whole.runs), len(whole.seizures)) == (2, 1)
    monkeypatch.setattr(pipeline, "_CHUNK_SAMPLES", 1)
    monkeypatch.setattr(pipeline, "ALIGNMENT_S", 30)
    earlier = find_patterns(open_recording(write_edf(path, samples[:, : 190 * RATE], RATE)))
    examined = []
    examine = search.examine
    monkeypatch.setattr(search, "examine", lambda *a: examined.append(a) or examine(*a))
    grown = find_patterns(open_recording(write_edf(path, samples, RATE)), earlier=earlier)
    assert len(examined) == 4
    for run, expected in zip(grown.runs + grown.seizures, whole.runs + whole.seizures, strict=True):
        assert (run.span, run.side, run.channels) == (
            expected.span,
            expected.side,
            expected.channels,
        )
        assert (run.strength, run.frequency_hz) == pytest.approx(
            (expected.strength, expected.frequency_hz), rel=1e-3
        )


def test_a_search_can_be_cancelled(tmp_path):
    cancelled = Event()
    cancelled.set()
    recording = open_recording(write_edf(tmp_path / "a.edf", with_waves(), RATE))
    with pytest.raises(Cancelled):
        find_patterns(recording, progress=Progress(cancelled=cancelled))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("LPD1", {("LPD", "right")}),
        ("LPD2", {("LPD", "right")}),
        ("GPD1", {("GPD", "both")}),
        ("LRDA1", {("LRDA", "left")}),
        ("GRDA1", {("GRDA", "both")}),
        ("GRDA3", {("GRDA", "both")}),
        ("Other3", set()),
        ("SZ1", set()),
    ],
)
def test_intensive_care_clips_keep_their_class(data, name, expected):
    found = find_patterns(open_recording(data / "icu" / f"{name}.edf"))
    assert set(kinds(found)) == expected
    assert bool(found.seizures) == (name == "SZ1")


@pytest.mark.parametrize(
    ("kind", "hz", "size_uv"),
    [
        ("blinks", 2, 160),
        ("flutter", 5, 80),
        ("nystagmus", 2.5, 45),
        ("calibration-square", 2, 100),
        ("impedance", 7.8, 400),
        ("patting", 2, 80),
        ("percussion", 5, 90),
        ("tremor", 4.2, 70),
        ("photic", 3, 30),
        ("suppressed-ecg", 1, 15),
    ],
)
def test_artefacts_on_a_volunteer_are_no_pattern(data, tmp_path, monkeypatch, kind, hz, size_uv):
    monkeypatch.setenv("SHARED_DATA", str(data))
    make = runpy.run_path(str(data / "cases-3" / "inputs.py"))["artefact"]
    found = find_patterns(open_recording(make(tmp_path, kind, 1, 125, 100, 30, hz, size_uv)))
    assert found.runs + found.seizures == ()


def test_a_run_names_only_the_stronger_pole_of_its_field():
    coverage = SimpleNamespace(names={name: name for name in ("Fp2", "F8", "C4", "P4", "P3")})
    field = np.array([-0.8, -0.6, 0.4, 1, 0.5])
    blink = np.array([1, 0.1, 0, 0, 0])
    pieces = [SimpleNamespace(electrode_sizes=f) for f in (field, -field, blink, field, -field)]
    assert leading_electrodes(pieces, "right", coverage) == ("P4", "C4")

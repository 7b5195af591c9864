"""The quality of the signal: each fault is found where it lies, and costs no more than that."""

import numpy as np
import pytest
from scipy.signal import square

from refminute.core import analyze, open_recording
from refminute.core.common.times import Span
from refminute.core.detectors.quality.assessment import assess_quality
from refminute.core.recording.growth import with_new_records
from refminute.core.reference.suggestion import suggest_references
from refminute.core.signals.heartbeats import find_heartbeats
from refminute.core.tracks import pipeline
from refminute.core.tracks.settings import Settings
from support import events
from support.events import band, under
from support.recordings import TEN_TWENTY, background, write_edf

RATE = 250
TOTAL_S = 120
TIMES_S = np.arange(TOTAL_S * RATE) / RATE
DURING = (TIMES_S >= 40) & (TIMES_S < 80)
C3 = TEN_TWENTY.index("C3")


def eeg(seconds=TOTAL_S, rate=RATE):
    """Return noise in which neighbouring electrodes correlate, as they do on a head."""
    mixing = np.hstack([under(site, 0.45) for site in TEN_TWENTY])
    return mixing / np.linalg.norm(mixing, axis=1, keepdims=True) @ background(seconds, rate)


def ecg(beats_s):
    since_s = TIMES_S - np.append(-1, beats_s)[beats_s.searchsorted(TIMES_S)]
    return np.exp(-(((since_s - 0.04) / 0.014) ** 2)) + 0.2 * np.exp(
        -(((since_s - 0.3) / 0.06) ** 2)
    )


BEATS_S = np.cumsum(np.random.default_rng(0).normal(0.85, 0.04, 160))


def faults(path, **options):
    return [
        (fault.problem.key, fault.channel and fault.channel.name, *fault.span)
        for fault in assess_quality(open_recording(path, **options)).faults
    ]


def pops():
    since_s = (TIMES_S - 40.5) % 3
    return 250 * np.exp(-since_s / 0.2)


# Each turns the samples of C3 into faulty ones.
FAULTS = {
    "flat": lambda x: 0 * x + 20,
    "flat with the amplifier's noise": lambda x: x * 0.02,
    "clipped": lambda x: np.clip(2 * x, -35, 35),
    "clipped at a rail": lambda x: 0 * x + 3000,
    "hum": lambda x: x + 50 * np.sin(2 * np.pi * 50.1 * TIMES_S),
    "hum of millivolts": lambda x: x + 3000 * np.sin(2 * np.pi * 59.95 * TIMES_S),
    "noisy": lambda x: x + 90 * band(RATE, TOTAL_S, 0.5, 20)[0],
    "noisy with hiss": lambda x: x + 70 * np.random.default_rng(3).normal(size=len(x)),
    "pops": lambda x: x + pops(),
    "ecg": lambda x: x + 90 * ecg(BEATS_S),
}


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_is_found_in_its_electrode_and_its_time(tmp_path, name):
    samples = eeg()
    samples[C3] = np.where(DURING, FAULTS[name](samples[C3]), samples[C3])
    path = write_edf(tmp_path / "a.edf", [*samples, 900 * ecg(BEATS_S)], RATE, [*TEN_TWENTY, "ECG"])
    expected = (name.split()[0], "C3", pytest.approx(40, abs=1), pytest.approx(80, abs=1))
    assert faults(path) == [expected]


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_in_every_electrode_is_one_row_and_names_its_frequency(tmp_path, mains_hz):
    path = write_edf(tmp_path / "a.edf", eeg() + 60 * np.sin(2 * np.pi * mains_hz * TIMES_S), RATE)
    assert faults(path) == [("hum", None, 0, TOTAL_S)]
    assert assess_quality(open_recording(path)).mains_hz == mains_hz


@pytest.mark.parametrize(
    "wave",
    [square(2 * np.pi * 0.5 * TIMES_S), square(2 * np.pi * 1.3 * TIMES_S), np.sin(63 * TIMES_S)],
    ids=["slow square", "square", "sine"],
)
def test_a_calibration_is_a_test_signal_even_beside_a_lost_lead(tmp_path, wave):
    samples = np.where(DURING, 50 * wave + 0.02 * eeg(), eeg())
    samples[0, DURING] = 0
    found = faults(write_edf(tmp_path / "a.edf", samples, RATE))
    assert found == [("test-signal", None, pytest.approx(40, abs=1), pytest.approx(80, abs=1))]


@pytest.mark.parametrize("rate", [100, 173, 256, 1000])
def test_clean_eeg_has_no_fault_with_blinks_muscle_or_a_focal_seizure(tmp_path, rate):
    samples = events.add_seizure(eeg(TOTAL_S, rate), rate, 10, size_uv=250)
    events.add(samples, rate, 60, events.blinks(rate, 20))
    events.add(samples, rate, 90, events.muscle(rate, 10) / 2)
    assert faults(write_edf(tmp_path / "a.edf", samples, rate)) == []


def test_suppression_is_not_flat(tmp_path):
    samples = np.where(DURING, np.random.default_rng(0).normal(size=(19, len(TIMES_S))), eeg())
    assert faults(write_edf(tmp_path / "a.edf", samples, RATE)) == []


def test_one_pop_is_no_fault(tmp_path):
    samples = eeg()
    samples[C3] += pops() * ((TIMES_S > 40) & (TIMES_S < 43))
    assert faults(write_edf(tmp_path / "a.edf", samples, RATE)) == []


def test_an_unknown_unit_gives_the_same_faults(tmp_path):
    samples = eeg()
    samples[C3] += DURING * 90 * band(RATE, TOTAL_S, 0.5, 20)[0]
    samples[0, DURING] = 0
    expected = faults(write_edf(tmp_path / "a.edf", samples, RATE))
    assert faults(write_edf(tmp_path / "b.edf", samples / 1000, RATE, unit="")) == expected
    assert {name for _, name, *_ in expected} == {"Fp1", "C3"}


def test_real_recordings_are_judged_as_their_plots_show(data):
    for path in sorted(data.glob("healthy/*.edf")):
        assert faults(path) == []
    assert set(faults(data / "icu/SZ4.edf")) == {
        ("hum", None, 0, 50),
        ("noisy", "T3", 0, 50),
        ("noisy", "O1", 0, 50),
    }
    assert faults(data / "icu/Other1.edf") == [("hum", None, 0, 50)]
    assert {problem for problem, *_ in faults(data / "icu/SZ1.edf")} == {"ecg"}
    assert ("pops", "C3", 5, 19) in faults(data / "siena/PN00-2_background.edf")


def test_the_statistics_equal_their_definitions(tmp_path):
    samples = eeg() + 30 * np.sin(2 * np.pi * 60 * TIMES_S) * np.arange(19)[:, None]
    recording = open_recording(write_edf(tmp_path / "a.edf", samples, RATE))
    measured = assess_quality(recording).statistics
    stored = recording.read(C3, 30, 31)
    window = np.hanning(RATE + 1)[:-1]
    amplitudes = 2 * np.abs(np.fft.rfft((stored - stored[0]) * window)) / window.sum()
    assert measured.hum_60_uv[C3, 30] == pytest.approx(amplitudes[60], rel=1e-3)
    assert measured.hum_60_uv[C3, 30] == pytest.approx(30 * C3, rel=0.05)
    assert measured.beside_hum_uv[C3, 30] == pytest.approx(
        amplitudes[[44, 55, 66]].mean(), rel=0.01
    )
    assert measured.spread_uv[C3, 30] == pytest.approx(stored.std(), rel=1e-4)
    spectrum = np.fft.rfft(recording.read(C3, 0, TOTAL_S))
    hz = np.fft.rfftfreq(len(TIMES_S), 1 / RATE)
    # Taking off the mean of one second is this filter.
    in_band = np.fft.irfft(spectrum * (hz < 30) * (1 - np.sinc(hz))).reshape(TOTAL_S, RATE)
    expected_uv = np.sqrt((in_band**2).mean(axis=1))
    assert measured.size_uv[C3, 5:-5] == pytest.approx(expected_uv[5:-5], rel=0.06)


def test_heartbeats_are_found_with_either_sign_and_not_in_noise():
    inside_s = BEATS_S[BEATS_S < TOTAL_S - 0.1]
    for sign in (1, -1):
        beats = find_heartbeats(sign * 900 * ecg(BEATS_S) + eeg()[0], RATE)
        assert beats / RATE == pytest.approx(inside_s + 0.04, abs=0.01)
    assert len(find_heartbeats(eeg()[0], RATE)) == 0


def faulty_file(path):
    samples = eeg()
    samples[C3] += DURING * 90 * ecg(BEATS_S)
    samples[1] += DURING * pops()
    samples[9, 55 * RATE : 100 * RATE] = 0
    return write_edf(path, [*samples, 900 * ecg(BEATS_S)], RATE, [*TEN_TWENTY, "ECG"])


def test_chunks_leave_no_seams(tmp_path, monkeypatch):
    path = faulty_file(tmp_path / "a.edf")
    whole = faults(path)
    monkeypatch.setattr(pipeline, "_CHUNK_CHANNEL_SECONDS", 1)
    monkeypatch.setattr(pipeline, "ALIGNMENT_S", 20)
    assert faults(path) == whole
    assert len(whole) == 3


def test_a_growing_file_gets_the_faults_of_the_finished_one(tmp_path):
    finished = faulty_file(tmp_path / "finished.edf")
    content = bytearray(finished.read_bytes())
    content[236:244] = b"-1      "
    path = tmp_path / "a.edf"
    path.write_bytes(content[: len(content) * 6 // 10])
    shorter = open_recording(path)
    assert assess_quality(shorter).faults
    with path.open("ab") as file:
        file.write(content[len(content) * 6 // 10 :])
    grown = assess_quality(with_new_records(shorter))
    assert np.array_equal(grown.problems, assess_quality(open_recording(finished)).problems)


@pytest.mark.parametrize("fault", ["flat", "noisy"])
def test_electrodes_that_are_faulty_in_the_reference_are_searched_afterwards(tmp_path, fault):
    samples = events.add_seizure(eeg(240, 100), 100, 170, site="T4", size_uv=110)
    for number, site in enumerate(("T4", "F8", "T6") if fault == "flat" else ("T4",)):
        row = samples[TEN_TWENTY.index(site)]
        row[:7000] = 0 if fault == "flat" else 600 * band(100, 70, 0.5, 30, seed=number)[0]
    first = analyze(write_edf(tmp_path / "a.edf", samples), 0, measures="jsd").findings[0]
    assert (first.kind, first.channels[0]) == ("seizure-like", "T4")
    assert first.onset_s == pytest.approx(170, abs=3)


def test_a_suggested_reference_avoids_a_test_signal_that_fills_most_of_the_file(tmp_path):
    samples = eeg(300, 100)
    samples[:, :21_000] = 20 * np.sin(2 * np.pi * 7 * np.arange(21_000) / 100)
    recording = open_recording(write_edf(tmp_path / "a.edf", samples))
    unreadable = assess_quality(recording).unreadable
    assert Span(210, 300).covers(
        suggest_references(recording, Settings(), unreadable=unreadable)[0]
    )

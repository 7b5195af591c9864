"""Sleep stages, their guards, and the files that hold them. Only the last test imports YASA."""

import csv
import json

import numpy as np
import pytest

from refminute.core import describe, open_recording
from refminute.core.common.times import Span
from refminute.core.description import describe_recording
from refminute.core.detectors.background.measuring import measure_background
from refminute.core.detectors.patterns.search import find_patterns
from refminute.core.detectors.sleep import stager, staging
from refminute.core.detectors.sleep.hypnogram import Hypnogram, StageRun, Unscored
from refminute.core.detectors.sleep.staging import stage_sleep
from refminute.core.detectors.sleep.wording import state_sentences
from support import corpus
from support.backgrounds import (
    POSTERIOR,
    band_noise,
    gains,
    light_sleep,
    recording_of,
    waxing_rhythm,
)
from support.recordings import TEN_TWENTY, background, write_edf, write_gapped

RATE = 100
VERTEX = dict.fromkeys(("C3", "Cz", "C4"), 1) | dict.fromkeys(
    ("F3", "Fz", "F4", "P3", "Pz", "P4"), 0.7
)


@pytest.fixture
def calls(monkeypatch):
    """Put a stager that always says N2 in YASA's place, and list the epochs of each call."""
    counts = []

    def always_n2(epochs_uv):
        counts.append(len(epochs_uv))
        return np.tile([0, 0, 1.0, 0, 0], (len(epochs_uv), 1))

    monkeypatch.setattr(stager, "stage_probabilities", always_n2)
    return counts


def asleep(seconds):
    return 0.3 * background(seconds, channels=1) + light_sleep(seconds * RATE, RATE)


def awake(seconds):
    alpha_uv = 40 * waxing_rhythm(seconds * RATE, RATE, 10)
    return 0.4 * background(seconds) + gains(TEN_TWENTY, POSTERIOR) * alpha_uv


def rows_of(recording, patterns=None):
    runs = stage_sleep(measure_background(recording), patterns).runs
    return [(*run.span, run.why or run.stage) for run in runs]


def test_a_waking_recording_is_never_given_to_yasa(calls):
    assert rows_of(recording_of(awake(130), RATE, TEN_TWENTY)) == [
        (0, 120, "W"),
        (120, 130, Unscored.TOO_SHORT),
    ]
    central = recording_of(awake(120)[4:5], RATE, ["C3"])
    assert rows_of(central) == [(0, 120, Unscored.NO_SIGNS_OF_SLEEP)]
    assert not calls


def test_sleep_far_from_any_spindle_is_not_believed(calls):
    samples_uv = np.hstack([asleep(120), 0.5 * background(1200, channels=1)])
    hypnogram = stage_sleep(measure_background(recording_of(samples_uv, RATE, ["C3"])))
    assert [hypnogram.stage_at(time_s) for time_s in (60, 1300)] == ["N2", "unscored"]


def test_missing_channels_and_short_signals_say_so(calls):
    assert rows_of(recording_of(asleep(120), RATE, ["O1"])) == [
        (0, 120, Unscored.NO_CENTRAL_CHANNEL)
    ]
    assert rows_of(recording_of(asleep(60), RATE, ["C3"])) == [(0, 60, Unscored.TOO_SHORT)]
    assert not calls


def test_gaps_and_unreadable_epochs_have_no_stage_and_long_studies_have_parts(
    calls, tmp_path, monkeypatch
):
    monkeypatch.setattr(staging, "_MAX_PART_EPOCHS", 5)
    samples_uv = asleep(280)
    samples_uv[:, 30 * RATE : 60 * RATE] = 0
    path = write_gapped(
        tmp_path / "a.edf", samples_uv, [*range(130), *range(500, 650)], labels=["C4"]
    )
    assert rows_of(open_recording(path)) == [
        (0, 30, "N2"),
        (30, 60, Unscored.UNREADABLE),
        (60, 120, "N2"),
        (120, 130, Unscored.TOO_SHORT),
        (130, 500, Unscored.GAP),
        (500, 650, "N2"),
    ]
    assert calls == [4, 4]


def test_coma_is_not_sleep(calls):
    delta_uv = 60 * np.array([band_noise(120 * RATE, RATE, 0.7, 3, seed) for seed in range(19)])
    slow = recording_of(0.2 * background(120) + delta_uv, RATE, TEN_TWENTY)
    assert rows_of(slow) == [(0, 120, Unscored.SLOW_WITHOUT_SPINDLES)]
    bursts_uv = asleep(120) * np.where(np.arange(120 * RATE) % 600 < 200, 0.03, 1)
    assert rows_of(recording_of(bursts_uv, RATE, ["C3"])) == [(0, 120, Unscored.DISCONTINUOUS)]
    assert not calls


def test_periodic_discharges_are_not_sleep(calls, data):
    clip = open_recording(data / "icu/LPD1.edf")
    samples_uv = np.tile([clip.read(row, 0, 50) for row in range(19)], 3)
    recording = recording_of(samples_uv, 200, [channel.name for channel in clip.channels[:19]])
    assert rows_of(recording, find_patterns(recording)) == [(0, 150, Unscored.PATTERNS)]


def test_without_yasa_the_description_says_so(monkeypatch):
    def fail(epochs_uv):
        raise OSError("libgomp.so.1")

    monkeypatch.setattr(stager, "stage_probabilities", fail)
    assert "YASA could not be loaded" in describe(recording_of(asleep(120), RATE, ["C3"])).text


def test_corrections_and_questions():
    gap = StageRun(Span(60, 90), "unscored", Unscored.GAP)
    hypnogram = Hypnogram.of([StageRun(Span(0, 60), "W"), gap, StageRun(Span(90, 150), "N2")], "C3")
    assert hypnogram.sleep_share([10, 70, 100, 140, 999]) == pytest.approx(2 / 3)
    assert hypnogram.sleep_share([70]) is None
    corrected = hypnogram.corrected(
        [(Span(30, 120), "REM"), (Span(45, 60), "N1"), (Span(200, 300), "N3")]
    )
    assert [(*run.span, run.stage, run.is_corrected) for run in corrected.runs] == [
        (0, 30, "W", False),
        (30, 45, "REM", True),
        (45, 60, "N1", True),
        (60, 90, "unscored", False),
        (90, 120, "REM", True),
        (120, 150, "N2", False),
    ]
    assert state_sentences(corrected) == [
        "States, with the reader's corrections: waking 30 s, N1 15 s, N2 30 s, REM 45 s."
    ]
    with pytest.raises(ValueError, match="N4"):
        hypnogram.corrected([(Span(0, 30), "N4")])


def test_staging_is_a_later_stage_and_the_files_hold_it(calls, tmp_path):
    samples_uv = awake(240)
    samples_uv[:, 120 * RATE :] = 0.3 * background(120) + gains(TEN_TWENTY, VERTEX) * asleep(120)
    recording = open_recording(write_edf(tmp_path / "a.edf", samples_uv))
    describe_recording(recording)
    assert not calls
    result = describe(recording, out=tmp_path)
    assert calls == [8]
    with (tmp_path / "hypnogram.tsv").open() as file:
        rows = [
            (float(r["onset"]), float(r["duration"]), r["stage"])
            for r in csv.DictReader(file, delimiter="\t")
        ]
    assert rows == [(row.onset_s, row.duration_s, row.stage) for row in result.hypnogram]
    assert rows == [(0, 120, "W"), (120, 120, "N2")]
    saved = json.loads((tmp_path / "background.json").read_bytes())
    assert saved == result.background
    assert saved["posterior_rhythm_hz"] == pytest.approx({"left": 10, "right": 10}, abs=0.3)
    assert (saved["lower_side"], saved["focal_slowing"], saved["voltage"]) == (None, [], "normal")
    assert "waking 2 min, N2 2 min" in saved["text"] == result.text
    assert "normal" not in result.text


def test_yasa_stages_the_onset_of_real_sleep(data):
    night = open_recording(corpus.folder() / "sleep/ucd018_00000s.edf")
    # The expert scored waking and N1 for the first 16 minutes, and then N2 and N3.
    samples_uv = night.read(0, 6300, 8100)[None]
    recording = recording_of(samples_uv, night.channels[0].rate_hz, ["C3-A2"])
    hypnogram = stage_sleep(measure_background(recording))
    assert hypnogram.channel == "C3-A2"
    assert hypnogram.sleep_share(range(15, 400, 30)) < 0.1
    assert hypnogram.sleep_share(range(1215, 1800, 30)) > 0.9


def test_a_night_in_slices_gets_the_probabilities_that_yasa_gives_it_whole(monkeypatch):
    rng = np.random.default_rng(0)
    times_s = np.arange(3000) / 100
    waves_uv = rng.uniform(0, 60, (41, 1)) * np.sin(
        2 * np.pi * rng.uniform(1, 14, (41, 1)) * times_s
    )
    epochs_uv = (waves_uv + background(41 * 30, channels=1).reshape(41, -1)).astype(np.float32)
    whole = stager.stage_probabilities(epochs_uv)
    assert len(set(whole.argmax(axis=1))) > 1
    monkeypatch.setattr(stager, "_SLICE_EPOCHS", 10)
    table = stager._features_in_slices(epochs_uv)
    expected = stager._staging_of(epochs_uv).get_features()
    # The filter makes the very last sample 0, so rounding decides whether it is a zero crossing.
    assert (table.eeg_nzc - expected.eeg_nzc).abs().sum() <= 1
    columns = expected.columns.drop("eeg_nzc")
    np.testing.assert_allclose(table[columns], expected[columns], rtol=1e-5, atol=1e-3)
    # A feature that is rounded otherwise may fall on the other side of one tree's split.
    assert stager.stage_probabilities(epochs_uv) == pytest.approx(whole, abs=2e-3)

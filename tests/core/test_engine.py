"""The engine gives each segment the value of its own samples."""

import errno
import os
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refminute.core import RefminuteError, entropy_tracks, jsd_track, open_recording
from refminute.core.analysis import run_analysis
from refminute.core.common import disk_arrays
from refminute.core.common.errors import Cancelled
from refminute.core.common.progress import Progress
from refminute.core.common.times import Span
from refminute.core.measures.profile import window_profile
from refminute.core.recording.recording import Recording
from refminute.core.signals.montages import MONTAGES
from refminute.core.signals.robust import quantile
from refminute.core.tracks import engine, pipeline, seconds
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.settings import Settings
from refminute.core.tracks.track import segment_bounds
from support.events import add_seizure
from support.recordings import background, write_edf, write_gapped

MINUTE = Span(0, 60)


@given(st.floats(1, 500), st.floats(1, 100))
def test_segments_cover_a_stretch_and_stay_inside_it(length_s, window_s):
    starts, ends = segment_bounds([Span(7, 7 + length_s)], window_s)
    assert starts[0] == 7
    assert ends[-1] == pytest.approx(7 + length_s, abs=1e-5)
    assert (starts[1:] <= ends[:-1] + 1e-9).all()
    assert ends - starts == pytest.approx(min(window_s, length_s), abs=1e-5)


@pytest.mark.parametrize("segment_s", [15, 7.31])
def test_each_value_is_that_of_its_own_samples_at_any_rate(tmp_path, monkeypatch, segment_s):
    monkeypatch.setattr(pipeline, "_CHUNK_SAMPLES", 9000)
    monkeypatch.setattr(pipeline, "ALIGNMENT_S", 1)
    rates = [65, 256, 12.5]
    rows = [background(128, rate, 1)[0] for rate in rates]
    recording = open_recording(write_edf(tmp_path / "a.edf", rows, rates))
    tracks = run_analysis(recording, Settings(Span(3, 63), segment_s=segment_s)).tracks
    for row, channel in enumerate(tracks["jsd"].channels):
        ((index, _),) = channel.terms
        reference = recording.read(index, 3, 63)
        for key in ("jsd", "jsd-diff", "sampen"):
            track = tracks[key]
            assert track.ends_s[-1] == 128
            for at, span in enumerate(zip(track.starts_s, track.ends_s, strict=True)):
                x = recording.read(index, *span)[: int(track.window_s * channel.rate_hz)]
                expected = {
                    "jsd": jsd_track(reference, x, len(x)),
                    "jsd-diff": jsd_track(np.diff(reference), np.diff(x), len(x) - 1),
                    "sampen": entropy_tracks(x, len(x))[1],
                }[key][0]
                assert track.values[row, at] == pytest.approx(expected, abs=1e-6, nan_ok=True)


def test_no_segment_and_no_reference_crosses_a_gap(tmp_path):
    onsets = [*range(70), *range(1000, 1020), *range(2000, 2004)]
    recording = open_recording(write_gapped(tmp_path / "a.edf", background(94), onsets))
    track = run_analysis(recording, Settings(MINUTE)).tracks["jsd"]
    assert track.starts_s.tolist() == [0, 15, 30, 45, 55, 1000, 1005, 2000]
    assert track.ends_s[-1] == 2004
    assert np.isfinite(track.values).all()
    with pytest.raises(RefminuteError, match="gap"):
        run_analysis(recording, Settings(Span(30, 90)))


def test_work_stops_when_it_is_cancelled(study_file):
    progress = Progress(lambda share: progress.cancelled.set())
    with pytest.raises(Cancelled):
        run_analysis(open_recording(study_file), Settings(MINUTE), progress)


def test_the_profile_agrees_with_numpy():
    x = background(2) + 1e6
    x[1] = np.minimum(x[1], 1e6)
    x[2, 5] = np.nan
    level, spread, roughness, pinned = window_profile(x)
    np.testing.assert_allclose(level, x.mean(axis=1))
    np.testing.assert_allclose(spread, x.std(axis=1))
    np.testing.assert_allclose(roughness, np.sqrt(np.mean(np.diff(x) ** 2, axis=1)))
    assert pinned[0] == 0
    assert pinned[1] == np.sum((x[1, 1:] == 1e6) & (x[1, :-1] == 1e6)) / 200


@given(st.integers(0, 1000), st.floats(0, 1))
def test_quantiles_pass_over_nan(seed, share):
    x = np.random.default_rng(seed).normal(size=(4, 9))
    x[:, 1:][x[:, 1:] > 0.5] = np.nan
    np.testing.assert_allclose(quantile(x, share), np.nanquantile(x, share, axis=1))


def test_the_visible_part_is_measured_first(study_file, monkeypatch):
    monkeypatch.setattr(pipeline, "_CHUNK_SAMPLES", 1)
    monkeypatch.setattr(pipeline, "ALIGNMENT_S", 15)
    measuring = engine.Engine(open_recording(study_file), Settings(MINUTE))
    track = measuring.empty_tracks(["jsd"])["jsd"]
    order = []
    monkeypatch.setattr(
        pipeline, "Chunk", lambda *args: order.append(args[1][0].start_s) or Chunk(*args)
    )
    measuring.fill([track], Progress(threads=1), first=Span(200, 220))
    assert order[:3] == [195, 210, 180]


@pytest.mark.parametrize("packed", [True, False])
def test_many_short_stretches_give_together_what_each_gives_alone(tmp_path, monkeypatch, packed):
    lengths_s = [70, 1, 17, 3, 3, 31, 14, 2, 40]
    onsets = [200 * n + s for n, length_s in enumerate(lengths_s) for s in range(length_s)]
    samples = add_seizure(background(len(onsets)), 100, 100)
    recording = open_recording(write_gapped(tmp_path / "a.edf", samples, onsets))
    recording = Recording(
        recording.path, replace(recording.source, stretches_are_contiguous=packed)
    )
    settings = Settings(MINUTE, measures=("jsd", "sampen", "suppression"), montage=MONTAGES[0])
    together = run_analysis(recording, settings)
    monkeypatch.setattr(seconds, "in_batches", lambda items, *_: [[item] for item in items])
    alone = run_analysis(recording.with_corrections({}), settings)
    for key, track in alone.tracks.items():
        assert np.array_equal(together.tracks[key].values, track.values, equal_nan=True), key
    ours, theirs = (each.logits.model.extracted.features for each in (together, alone))
    assert ours.level == pytest.approx(theirs.level, abs=1e-4)
    assert np.mean(ours.quantised != theirs.quantised) < 1e-3
    assert [f.span for f in together.findings()] == [f.span for f in alone.findings()]
    assert any(f.kind == "seizure-like" for f in alone.findings())


def test_a_long_read_gives_the_very_samples_of_short_ones(tmp_path):
    recording = open_recording(write_edf(tmp_path / "a.edf", background(400)))
    window_profile(np.ones((1, 2)))
    whole = recording.read(18, 0.37, 400)
    parts = [recording.read(18, max(0.37, t), t + 100) for t in range(0, 400, 100)]
    assert np.array_equal(whole, np.concatenate(parts))


@pytest.mark.parametrize("room", [True, False])
def test_tables_out_of_memory_change_no_result_nor_does_a_full_disk(study_file, monkeypatch, room):
    def no_room(*arguments):
        raise OSError(errno.ENOSPC, "full")

    usual = run_analysis(open_recording(study_file), Settings(MINUTE))
    monkeypatch.setattr(disk_arrays, "_MIN_DISK_BYTES", 1)
    monkeypatch.setattr(disk_arrays, "_RELEASE_INTERVAL_S", 0)
    if not room:
        monkeypatch.setattr(os, "posix_fallocate", no_room, raising=False)
    spilled = run_analysis(open_recording(study_file), Settings(MINUTE))
    assert spilled.tracks["level"].values.flags.owndata != (room and hasattr(os, "posix_fallocate"))
    for key, track in usual.tracks.items():
        assert np.array_equal(spilled.tracks[key].values, track.values, equal_nan=True), key
    assert spilled.findings() == usual.findings() != ()

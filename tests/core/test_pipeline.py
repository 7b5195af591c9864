"""One reading of each chunk serves every consumer, and gives each what it would get alone."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, sosfiltfilt
from threadpoolctl import threadpool_info, threadpool_limits

from refminute.core import open_recording
from refminute.core.analysis import begin_analysis, finish_analysis, run_analysis
from refminute.core.common.errors import Cancelled
from refminute.core.common.parallel import single_threaded_blas
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import Span
from refminute.core.description import describe_recording
from refminute.core.detectors.quality import _kernels as quality_kernels
from refminute.core.detectors.quality.assessment import assess_quality, known_quality, quality_work
from refminute.core.detectors.seizures.extraction import extract_features
from refminute.core.detectors.shared_results import compute_together
from refminute.core.detectors.spikes.search import find_spikes
from refminute.core.findings.similar import find_similar
from refminute.core.recording.recording import Recording
from refminute.core.signals.biquads import filtered_rows, filtered_signal
from refminute.core.signals.decimation import _CUTOFFS_HZ, _taps
from refminute.core.signals.montages import MONTAGES, derive
from refminute.core.tracks import pipeline, seconds
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.seconds import Run
from refminute.core.tracks.settings import Settings
from refminute.core.tracks.trends import measure_trends
from support.decimation import decimated
from support.recordings import add_discharge, background, write_edf, write_gapped

SETTINGS = Settings(Span(0, 60), montage=MONTAGES[0])


@pytest.fixture
def path(tmp_path, monkeypatch):
    """Five chunks of a minute each, with two discharges."""
    monkeypatch.setattr(pipeline, "_CHUNK_SAMPLES", 1)
    samples = add_discharge(add_discharge(background(300, 128), 128, 118), 128, 200)
    return write_edf(tmp_path / "a.edf", samples, 128)


def test_an_analysis_with_a_description_takes_two_passes(path, monkeypatch):
    starts_s = []
    monkeypatch.setattr(
        pipeline, "Chunk", lambda *args: starts_s.append(args[1][0].start_s) or Chunk(*args)
    )
    recording = open_recording(path)
    finish_analysis(begin_analysis(recording, SETTINGS), with_description=True)
    describe_recording(recording)
    assert sorted(starts_s) == sorted(2 * [0, 60, 120, 180, 240])


def test_a_chunk_asks_the_file_for_each_channel_once(path):
    asked = []
    source = open_recording(path).source

    def read(stretch, ranges):
        asked.extend(each.signal for each in ranges)
        return source.read(stretch, ranges)

    recording = Recording(path, replace(source, read=read))
    bipolar = [d for d in derive(recording, MONTAGES[0]) if d.terms]
    taken = {}
    handlers = [(d, lambda samples, d=d: taken.update({d: samples.copy()})) for d in bipolar]
    Chunk(recording, [Run(10, 5)]).read(handlers, {64: bipolar, 128: bipolar[:3]})
    assert sorted(asked) == list(range(19))
    for derivation in bipolar:
        expected = sum(weight * recording.read(row, 9, 16) for row, weight in derivation.terms)
        assert np.array_equal(taken[derivation], expected)


def test_sharing_a_pass_changes_no_number(path):
    shared = open_recording(path)
    analysis = finish_analysis(begin_analysis(shared, SETTINGS), with_description=True)
    alone = open_recording(path)
    features = extract_features(alone).features
    assert np.array_equal(features.level, analysis.logits.model.extracted.features.level)
    for ours, theirs in zip(
        *(assess_quality(r).statistics.tables for r in (alone, shared)), strict=True
    ):
        assert np.array_equal(ours, theirs)
    rated = describe_recording(shared).spikes.rated
    assert len(rated)
    assert np.array_equal(find_spikes(alone).rated.logits, rated.logits)
    assert run_analysis(alone, SETTINGS).findings() == analysis.findings()


def test_a_cancelled_pass_leaves_its_work_to_the_next(path):
    recording = open_recording(path)
    cancelled = Event()
    progress = Progress(lambda share: cancelled.set(), cancelled, threads=1)
    with pytest.raises(Cancelled):
        compute_together(recording, [quality_work(recording)], progress)
    assert known_quality(recording) is None
    compute_together(recording, [quality_work(recording)], NO_PROGRESS)
    assert known_quality(recording).statistics.size_uv.all()


def test_a_derivation_of_decimated_channels_is_the_decimated_derivation(tmp_path):
    samples = background(30, 250) + 300 * np.arange(19)[:, None]
    recording = open_recording(write_edf(tmp_path / "a.edf", samples, 250))
    bipolar = [d for d in derive(recording, MONTAGES[0]) if d.terms]
    chunk = Chunk.of(recording, [Run(1, 8), Run(20, 9)], bipolar, 3)
    for derivation, row in zip(bipolar, chunk.decimated(bipolar, 3), strict=True):
        stored = sum(weight * recording.read(index, 0, 30) for index, weight in derivation.terms)
        for part, first_s in zip(np.split(row, [14 * 64]), (-2, 17), strict=True):
            assert np.ptp(part - decimated(stored, 250, first_s, len(part) // 64)) < 1e-3


def test_short_stretches_give_together_the_trends_and_matches_of_each_alone(tmp_path, monkeypatch):
    lengths_s = [17, 3, 18, 1, 9, 17]
    onsets_s = [40 * n + s for n, length_s in enumerate(lengths_s) for s in range(length_s)]
    samples = background(len(onsets_s))
    for start_s in (5, 20, 37, 50):
        add_discharge(samples, 100, start_s, 1)
    path = write_gapped(tmp_path / "a.edf", samples, onsets_s)

    def measure():
        recording = open_recording(path)
        figures = describe_recording(recording).background.pages
        return measure_trends(recording), find_similar(recording, Span(5, 6)), figures

    trends, similar, pages = measure()
    monkeypatch.setattr(seconds, "in_batches", lambda items, *_: [[item] for item in items])
    trends_alone, similar_alone, pages_alone = measure()
    for trend, alone in zip(trends, trends_alone, strict=True):
        assert np.isfinite(trend.power_db).all()
        for table, expected in zip(trend.tables, alone.tables, strict=True):
            np.testing.assert_allclose(table, expected, 1e-9)
    np.testing.assert_allclose(pages.slow, pages_alone.slow, 1e-5)
    starts_s = [match.span.start_s for match in similar.matches[:3]]
    assert starts_s == pytest.approx([m.span.start_s for m in similar_alone.matches[:3]], abs=1e-3)
    # Two of them touch a gap.
    assert sorted(starts_s) == pytest.approx([80, 97, 202], abs=0.7)


@settings(max_examples=25)
@given(
    st.sampled_from([100, 200, 256, 500, 173.61]),
    st.sampled_from([64, 128]),
    st.integers(0, 99),
    st.integers(1, 8),
)
def test_decimation_equals_a_plain_sum_over_the_taps(rate, out_rate, hundredths, length_s):
    samples = np.random.default_rng(hundredths).normal(size=round(11 * rate))
    # This offset keeps every output clear of the rounding between two phases.
    first_s = 1 + hundredths / 100 + 1e-5 / rate
    taps = _taps(float(rate), _CUTOFFS_HZ[out_rate])
    expected = []
    for position in (first_s + np.arange(length_s * out_rate) / out_rate) * rate:
        first = int(position) - taps.shape[1] // 2 + 1
        expected.append(taps[int(position % 1 * 64 + 0.5)] @ samples[first:][: taps.shape[1]])
    assert np.ptp(decimated(samples, rate, first_s, length_s, out_rate) - expected) < 1e-5


@pytest.mark.parametrize("rows", [1, 18, 41])
@pytest.mark.parametrize(
    ("edges_hz", "kind"), [(0.5, "highpass"), (5, "lowpass"), ((1, 22), "bandpass")]
)
def test_the_filters_equal_scipys(rows, edges_hz, kind):
    samples = np.random.default_rng(rows).normal(50, size=(rows, 300))
    sections = butter(2, edges_hz, kind, fs=64, output="sos")
    expected = sosfiltfilt(sections, samples, padtype="even")
    assert filtered_rows(samples, edges_hz, kind) == pytest.approx(expected, abs=1e-3)
    assert not filtered_rows(0 * samples, edges_hz, kind).any()
    assert not filtered_signal(0 * samples[0], sections, 40).any()
    sections = np.vstack([sections, butter(2, 9, fs=64, output="sos")])
    expected = sosfiltfilt(sections, samples[0], padtype="even", padlen=40)
    assert filtered_signal(samples[0], sections, 40) == pytest.approx(expected, abs=1e-9)


def test_the_statistics_of_the_decimated_signal_equal_numpys():
    rows = np.random.default_rng(0).normal(size=(3, 5 * 64)).astype(np.float32)
    rows[2] = 0
    waves = rows.copy()
    quality_kernels.remove_drift(waves, 64)
    drift = np.convolve(rows[1], np.ones(64) / 64, "valid")[:-1]
    assert waves[1, 32:-32] == pytest.approx(rows[1, 32:-32] - drift, abs=1e-5)
    powers, means, maxima, correlations = np.zeros((4, 3, 5), np.float32)
    quality_kernels.sizes_by_second(rows, powers, means, maxima)
    assert powers == pytest.approx((rows.reshape(3, 5, 64) ** 2).mean(axis=2), rel=1e-5)
    steps = np.abs(rows[:, 65:-63] - rows[:, 63:-65]).reshape(3, 3, 64)
    assert means[:, 1:-1] == pytest.approx(steps.mean(axis=2), rel=1e-5)
    assert np.array_equal(maxima[:, 1:-1], steps.max(axis=2))
    quality_kernels.best_correlations(
        rows, np.sqrt(powers), np.array([[0, 1], [0, 2]]), correlations
    )
    products = (rows[0] * rows[1]).reshape(5, 64).mean(axis=1)
    assert correlations[0] == pytest.approx(
        abs(products) / np.sqrt(powers[0] * powers[1]), abs=1e-5
    )


def test_limits_that_overlap_in_two_threads_give_blas_its_threads_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        first, second = single_threaded_blas(), single_threaded_blas()
        one.submit(first.__enter__).result()
        assert 1 in threads()
        other.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        assert 1 in threads()
        other.submit(second.__exit__, None, None, None).result()
        assert threads() == {2}

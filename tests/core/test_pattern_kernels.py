"""The compiled loops of the search for patterns agree with plain implementations."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d

from refminute.core.detectors.patterns import _kernels, _rhythm_kernels, _train_kernels
from refminute.core.detectors.patterns.rhythms import _wavelet

SEEDS = st.integers(0, 10_000)
WIDTHS = pytest.mark.parametrize("width", [16, 24, 40])


def noise(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


@WIDTHS
def test_sums_over_seconds(width):
    samples = noise(0, 640, width)
    by_second = samples.reshape(10, 64, width)
    powers = _kernels.powers_by_second(samples, 64)
    assert powers == pytest.approx((by_second**2).mean(axis=1), rel=1e-5)
    for reach in (1, 12):
        expected = uniform_filter1d(powers, 2 * reach + 1, axis=0)
        assert _kernels.running_mean(powers, reach) == pytest.approx(expected, rel=1e-5)
    expected = (by_second * powers[:, None]).reshape(-1, width)[::4]
    assert np.array_equal(_kernels.scaled(samples, powers, 4), expected)
    sums = _rhythm_kernels.summed_lag_products(samples, 32, 20)
    for lag in range(1, 20):
        products = samples[lag:] * samples[:-lag]
        assert sums[-1, lag] == pytest.approx(products.sum(axis=0) / 32, abs=1e-4)


@WIDTHS
def test_the_gains_and_envelopes_of_regions(width):
    count = width - 3
    band = noise(1, 256, width)
    powers = noise(2, 4, width).round(1) ** 2
    is_readable = noise(3, 4, width) > -1
    gains = _train_kernels.level_gains(powers, is_readable, count)
    levels = np.maximum(powers, np.median(powers[:, :count], axis=1, keepdims=True))
    assert gains[:, :count] == pytest.approx((is_readable / np.sqrt(levels))[:, :count], rel=1e-5)
    pooling = (noise(4, count, 16) > 0).astype(np.float32)
    pooled = (band * gains.repeat(64, axis=0))[:, :count] ** 2 @ pooling
    envelopes = _train_kernels.region_envelopes(band, gains, pooling, 9)
    for envelope, power in zip(envelopes, pooled.T[:9], strict=True):
        smooth = np.convolve(power, np.hanning(13)[1:-1] / 6, "valid")
        assert envelope == pytest.approx(np.sqrt(np.pad(smooth, 5)), abs=1e-4)


def test_each_peak_knows_how_far_a_higher_one_lies():
    envelope = np.abs(noise(0, 640))
    peaks, isolation = _train_kernels.peaks_and_isolation(envelope, 1)
    assert len(peaks) > 150
    for peak, distance in zip(peaks, isolation, strict=True):
        higher = peaks[envelope[peaks] > envelope[peak]]
        assert distance == np.abs(higher - peak).min(initial=len(envelope))


def plain_strengths(waves, envelope, peaks):
    """Score every cycle and every window of cycles, as docs/patterns.md says."""

    def likeness(own, other):
        ours = waves[own - 12 : own + 20].ravel()
        shifted = (waves[other + lag - 12 : other + lag + 20].ravel() for lag in range(-4, 5))
        return max(ours @ each / np.linalg.norm(ours) / np.linalg.norm(each) for each in shifted)

    lengths = np.diff(peaks)
    irregularity = np.abs(np.log(lengths / np.append(lengths[1], lengths[:-1])))
    contrast, alike = np.zeros((2, len(lengths)))
    for n, (first, last) in enumerate(pairwise(peaks)):
        between = envelope[first + (last - first) // 3 : last - (last - first) // 4].mean()
        contrast[n] = np.log(min(5, envelope[[first, last]].min() / between))
        alike[n] = np.mean([likeness(last, other) for other in peaks[max(0, n - 1) : n + 1]])
    scores = 0.6 * contrast - 1.5 * irregularity + alike
    strengths = np.zeros(len(lengths))
    for count, needed in ((6, 1.1), (12, 0.7)):
        for first in range(len(lengths) - count + 1):
            own = slice(first, first + count)
            is_train = contrast[own].mean() >= np.log(2) and irregularity[own].mean() <= 0.3
            is_train &= alike[own].mean() >= 0.3 and lengths[own].sum() <= 24 * 64
            if is_train and scores[own].mean() >= needed:
                strength = (scores[own] >= 0.4 * needed) * scores[own].mean() / needed
                strengths[own] = np.maximum(strengths[own], strength)
    return strengths


@settings(max_examples=20)
@given(SEEDS, st.floats(0, 0.3), st.floats(1, 8))
def test_the_strength_of_a_train(seed, jitter, size):
    rng = np.random.default_rng(seed)
    waves = noise(seed, 2400, 16)
    peaks = 40 + np.cumsum(60 * np.exp(jitter * rng.uniform(-1, 1, 26))).astype(np.int64)
    for peak in peaks[rng.random(26) < 0.9]:
        waves[peak - 4 : peak + 5] += (size * np.hanning(9)[:, None]).astype(np.float32)
    columns = np.array([1, 5, 6])
    envelope = np.sqrt(uniform_filter1d((waves[:, columns] ** 2).sum(axis=1), 5))
    strengths = _train_kernels._cycle_strengths(waves, columns, envelope, peaks)
    assert strengths == pytest.approx(plain_strengths(waves[:, columns], envelope, peaks), abs=1e-4)


def test_a_train_has_its_peaks_and_its_seconds():
    waves = 0.01 * noise(0, 20 * 64, 16)
    peaks = np.arange(5 * 64, 15 * 64 + 1, 64)
    for peak in peaks:
        waves[peak - 4 : peak + 5] += np.hanning(9)[:, None].astype(np.float32)
    envelope = np.maximum(waves[:, 0], np.float32(0.1))
    marks, strengths = _train_kernels.trains_of_region(waves, np.arange(4), envelope)[0]
    assert np.array_equal(marks, peaks)
    assert np.flatnonzero(strengths).tolist() == list(range(5, 15))


def test_a_sine_has_a_rhythmicity_of_one_at_its_period():
    periods = np.arange(24) % 3 * 2 + 6
    sines = np.sqrt(2) * np.sin(2 * np.pi * np.arange(320)[:, None] / periods)
    sums = _rhythm_kernels.summed_lag_products(sines.astype(np.float32), 16, 30)
    scores, found = _rhythm_kernels.rhythmicity(sums, 15, 0.8, 7.0, 9.0)
    assert np.array_equal(found[2], periods)
    assert scores[2] == pytest.approx(1.0 * (periods == 8), abs=1e-3)


@settings(max_examples=20)
@given(SEEDS, st.integers(9, 60))
def test_crests_lie_where_the_phase_passes_zero(seed, period):
    wave = noise(seed, 640) + np.cos(2 * np.pi * np.arange(640) / period).astype(np.float32)
    wavelet = _wavelet(float(period))
    analytic = np.convolve(wave, wavelet[0] + 1j * wavelet[1].astype(float), "same")
    cycles = np.maximum.accumulate(np.unwrap(np.angle(analytic))) / (2 * np.pi)
    expected = np.interp(np.arange(np.ceil(cycles[0]), cycles[-1]), cycles, np.arange(640))
    assert _rhythm_kernels.crests(wave, wavelet) == pytest.approx(expected, abs=0.01)


@WIDTHS
def test_the_mean_cycle_limits_large_cycles(width):
    waves = noise(0, 400, width)
    waves[100:130] *= 10
    firsts = np.array([3, 40, 100, 170, 260, 370])
    counts = noise(1, 6, width) > -1
    is_used = noise(2, width - 2) > -1
    mean, heights, products = _kernels.mean_cycle(waves, firsts, 30, counts, is_used, 1.5)
    cycles = waves[firsts[:, None] + np.arange(30), :-2].astype(float)
    sizes = (cycles**2).sum(axis=1)
    weights = np.minimum(1, 1.5 * np.sqrt(np.median(sizes, axis=0) / sizes)) * counts[:, :-2]
    expected = (cycles * weights[:, None]).mean(axis=0) * is_used
    expected -= expected.mean(axis=0)
    assert mean == pytest.approx(expected, abs=1e-5)
    assert heights == pytest.approx(np.ptp(expected, axis=0), abs=1e-5)
    assert products == pytest.approx((cycles * expected).sum(axis=(1, 2)), rel=1e-4)

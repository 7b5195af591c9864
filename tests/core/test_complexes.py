"""The compiled search for heartbeats in an EEG agrees with one made of scipy's functions."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from refminute.core.measures._complexes import sharp_complexes


def plain_complexes(signal, rate):
    size = round(0.05 * rate) | 1
    steepness = uniform_filter1d(uniform_filter1d(np.gradient(signal) ** 2, size), size)
    distance, reach = round(0.35 * rate), round(0.08 * rate)
    peaks, _ = find_peaks(steepness, distance=distance)
    flank = np.arange(reach, distance - reach)
    beside = steepness.take(peaks[:, None] + np.append(-flank, flank), mode="clip").mean(axis=1)
    around = signal.take(peaks[:, None] + np.arange(-reach, reach + 1), mode="clip")
    is_sharp = (steepness[peaks] > 4 * beside) & (np.ptp(around, axis=1) >= 5)
    is_t_wave = (np.diff(peaks) < 0.55 * rate) & (steepness[peaks[:-1]] > 4 * steepness[peaks[1:]])
    is_sharp[1:] &= ~is_t_wave
    return peaks[is_sharp]


@given(st.integers(0, 10_000), st.sampled_from([100.0, 256.0, 500.0]))
def test_the_complexes_are_those_of_the_plain_search(seed, rate):
    rng = np.random.default_rng(seed)
    impulses = np.zeros(round(12 * rate))
    impulses[rng.integers(0, len(impulses), 25)] = rng.lognormal(2.5, 1, 25)
    signal = np.convolve(impulses, np.hanning(round(0.05 * rate)), "same")
    signal += rng.normal(0, 0.3, len(signal))
    expected = plain_complexes(signal, rate)
    assert len(expected)
    assert np.array_equal(sharp_complexes(signal, rate), expected)

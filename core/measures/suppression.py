"""This module computes the suppression ratio."""

import math
from functools import cache

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.signal import butter

from refminute.core.common.arrays import Bools, Floats
from refminute.core.common.compiling import kernel
from refminute.core.measures._hum import without_hum
from refminute.core.measures._pulse import without_heartbeats
from refminute.core.measures.options import Evaluator, MeasureOptions
from refminute.core.signals.biquads import filtered_signal
from refminute.core.signals.robust import interpolate_missing, mean

# The band, the amplitude and the duration follow clinical custom.
_BAND_HZ = (0.5, 30.0)
_MAX_AMPLITUDE_UV = 5.0
_MIN_DURATION_S = 0.5
# Our own choice: at a lower rate, the band's lower edge lies too near the Nyquist frequency.
_MIN_RATE_HZ = 4 * _BAND_HZ[0]
# Our own choice: this much signal is mirrored at each end, so that the filter settles.
_PADDING_S = 4
# Our own choice: an amplifier's own noise spans more than this in this time, so a signal that
# stays within it is dead.
_MAX_DEAD_RANGE_UV = 1.0
_MIN_DEAD_S = 3.0
# Our own choice: a segment gets a value if this share of it is neither dead nor missing.
_MIN_KNOWN_SHARE = 0.5


def suppression_flags(
    samples_uv: Floats, rate_hz: float, heartbeats_s: Floats | None = None
) -> Floats:
    """Return 1 for each suppressed sample, 0 for any other, and NaN for a missing or dead one.

    A sample is suppressed if it lies in a run of at least 0.5 s within ±5 µV, after a band-pass
    from 0.5 to 30 Hz without phase shift, and without hum and heartbeats. `heartbeats_s` are the
    times of the ECG's beats, from the first sample.
    """
    samples_uv = np.ascontiguousarray(samples_uv, np.float64)
    known = np.isfinite(samples_uv)
    known_count = np.count_nonzero(known)
    if known_count < 2 or rate_hz < _MIN_RATE_HZ:
        return np.full(len(samples_uv), np.nan)
    if known_count < len(known):
        samples_uv = interpolate_missing(samples_uv)
    size = int(_MIN_DEAD_S * rate_hz - 1) | 1
    # A dead stretch holds a whole block of half its length, and most signals have no such block.
    may_be_dead = len(samples_uv) >= size and _has_still_block(samples_uv, size // 2)
    if may_be_dead and (dead := _is_dead(samples_uv, known, size)).any():
        known &= ~dead
        if not known.any():
            return np.full(len(samples_uv), np.nan)
        # A dead lead may rest far from the signal's level, and the filter would spread that step.
        samples_uv = interpolate_missing(np.where(known, samples_uv, np.nan))
    samples_uv, unsettled = without_hum(samples_uv, rate_hz)
    known[unsettled] = False
    flags = filtered_signal(samples_uv, _band_pass(rate_hz), round(_PADDING_S * rate_hz))
    if rate_hz > 2 * _BAND_HZ[1]:
        beats_s = np.empty(0) if heartbeats_s is None else heartbeats_s
        flags = without_heartbeats(flags, known, rate_hz, beats_s)
    _flag_runs(flags, known, math.ceil(_MIN_DURATION_S * rate_hz))
    return flags


def suppression_ratio(flags: Floats) -> Floats:
    """Return the suppressed share of each row's known samples, or NaN if too few are known."""
    ratios = flags.mean(axis=1)
    partial = np.isnan(ratios)
    partial[partial] = np.isfinite(flags[partial]).mean(axis=1) >= _MIN_KNOWN_SHARE
    ratios[partial] = mean(flags[partial])
    return np.asarray(ratios)


def prepare(reference_uv: Floats, rate_hz: float, options: MeasureOptions) -> Evaluator:
    """Return the evaluator of the ratio, which takes segments of flags and not of samples."""
    return suppression_ratio


@kernel()
def _has_still_block(samples_uv: Floats, size: int) -> bool:
    """Return whether any whole block of this size varies less than an amplifier's noise."""
    for first in range(0, len(samples_uv) - size + 1, size):
        low = high = samples_uv[first]
        for value in samples_uv[first : first + size]:
            low, high = min(low, value), max(high, value)
            if high - low > _MAX_DEAD_RANGE_UV:
                break
        else:
            return True
    return False


def _is_dead(samples_uv: Floats, known: Bools, size: int) -> Bools:
    """Return which samples lie in `size` or more that vary less than an amplifier's noise."""
    highest_uv = maximum_filter1d(
        np.where(known, samples_uv, np.inf), size, mode="constant", cval=np.inf
    )
    is_middle = highest_uv - minimum_filter1d(samples_uv, size) <= _MAX_DEAD_RANGE_UV
    return np.asarray(maximum_filter1d(is_middle, size))


@cache
def _band_pass(rate_hz: float) -> Floats:
    """Return the filter's second-order sections.

    The order is 2, since a steeper filter rings on from a burst into the silence after it.
    """
    if rate_hz <= 2 * _BAND_HZ[1]:
        return np.asarray(butter(2, _BAND_HZ[0], "highpass", fs=rate_hz, output="sos"))
    return np.asarray(butter(2, _BAND_HZ, "bandpass", fs=rate_hz, output="sos"))


@kernel()
def _flag_runs(values: Floats, known: Bools, min_samples: int) -> None:
    """Overwrite filtered samples with 1 in low runs of `min_samples` or more, else 0 or NaN."""
    run_start = 0
    for index in range(len(values) + 1):
        if index == len(values) or not (known[index] and abs(values[index]) <= _MAX_AMPLITUDE_UV):
            for run_index in range(run_start, index):
                values[run_index] = index - run_start >= min_samples
            if index < len(values):
                values[index] = 0 if known[index] and np.isfinite(values[index]) else np.nan
            run_start = index + 1

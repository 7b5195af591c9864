"""The compiled loops of rhythms.py. Signals are laid out as in _kernels.py."""

import math

import numpy as np

from refminute.core.common.arrays import Floats, Floats32, Ints
from refminute.core.common.compiling import fast_kernel
from refminute.core.common.float_vectors import LANES, broadcast, if_greater, load, maximum
from refminute.core.common.vectors import store


@fast_kernel
def summed_lag_products(samples: Floats32, rate: int, lags: int) -> Floats32:
    """Return the running sum over seconds of each second's autocovariance, after a row of zeros.

    The result is second by lag by derivation. A product belongs to the second of its midpoint.
    """
    count, width = samples.shape
    sums = np.empty((count // rate + 1, lags, width), np.float32)
    sums[0] = 0
    for second in range(count // rate):
        for lag in range(lags):
            first = max(0, second * rate - lag // 2)
            stop = min(count - lag, (second + 1) * rate - lag // 2)
            for column in range(0, width, LANES):
                column = min(column, width - LANES)
                total = broadcast(0)
                for index in range(first, stop):
                    place = index * width + column
                    total += load(samples, place) * load(samples, place + lag * width)
                place = (second * lags + lag) * width + column
                store(sums, place + lags * width, load(sums, place) + total * broadcast(1 / rate))
    return sums


@fast_kernel
def rhythmicity(
    sums: Floats32, window_s: int, min_power: float, min_period: float, max_period: float
) -> tuple[Floats32, Floats32]:
    """Return each window's rhythmicity and period in samples, as first second by derivation.

    The period is the highest lag in the autocorrelation's first positive lobe after a negative
    one. The rhythmicity is half the rise from that negative lobe, which is 1 for a sine. It is 0
    for a period outside the limits.
    """
    lags, width = sums.shape[1:]
    count = max(0, len(sums) - window_s)
    scores = np.empty((count, width), np.float32)
    periods = np.empty((count, width), np.float32)
    zero = broadcast(0)
    for first in range(count):
        for column in range(0, width, LANES):
            column = min(column, width - LANES)
            start = first * lags * width + column
            end = start + window_s * lags * width
            trough = peak = period = zero
            # This turns to 0 once the positive lobe has ended.
            is_open = broadcast(1)
            for lag in range(1, lags):
                value = load(sums, end + lag * width) - load(sums, start + lag * width)
                is_open = if_greater(peak, zero, if_greater(zero, value, zero, is_open), is_open)
                trough = if_greater(peak, zero, trough, if_greater(trough, value, value, trough))
                candidate = if_greater(zero, trough, value * is_open, zero)
                period = if_greater(candidate, peak, broadcast(lag), period)
                peak = maximum(candidate, peak)
            power = maximum(load(sums, end) - load(sums, start), broadcast(min_power * window_s))
            score = if_greater(peak, zero, (peak - trough) / (power + power), zero)
            score = if_greater(broadcast(min_period), period, zero, score)
            score = if_greater(period, broadcast(max_period), zero, score)
            store(scores, first * width + column, score)
            store(periods, first * width + column, period)
    return scores, periods


@fast_kernel
def shared_rhythm(
    scores: Floats32, periods: Floats32, count: int, tolerance: float, needed: float
) -> tuple[Floats, Ints]:
    """Return each window's best mean score of `count` derivations with one period, and their best.

    Periods count as one if they differ by no more than the share `tolerance`. A mean that is less
    than `needed` may be given too low.
    """
    means = np.zeros(len(scores))
    leaders = np.zeros(len(scores), np.int64)
    top = np.empty(count, np.float32)
    for window in range(len(scores)):
        for leader in range(scores.shape[1]):
            own = scores[window, leader]
            # No mean exceeds its leader's score.
            if own <= means[window] or own < needed:
                continue
            top[:] = 0
            period = periods[window, leader]
            for other in range(scores.shape[1]):
                score = scores[window, other]
                if abs(periods[window, other] - period) <= tolerance * period and score <= own:
                    for place in range(count):
                        top[place], score = max(top[place], score), min(top[place], score)
            if top.mean() > means[window]:
                means[window] = top.mean()
                leaders[window] = leader
    return means, leaders


@fast_kernel
def claim_seconds(
    sums: Floats32,
    window_s: int,
    window_strengths: Floats,
    window_leaders: Ints,
    lags: Floats32,
    min_own: float,
    out: tuple[Floats, Ints, Floats],
) -> None:
    """Give each second the strength, the leader and the lag of the strongest window that holds it.

    A window needs a strength of 1, and the second by itself a rhythmicity of `min_own`.
    """
    strengths, leaders, periods = out
    for first in range(len(window_strengths)):
        strength = window_strengths[first]
        if strength < 1:
            continue
        column = window_leaders[first]
        lag = int(lags[first, column])
        for second in range(first, first + window_s):
            at_period = sums[second + 1, lag, column] - sums[second, lag, column]
            at_half = sums[second + 1, lag // 2, column] - sums[second, lag // 2, column]
            if (at_period - at_half) / 2 >= min_own and strength > strengths[second]:
                strengths[second] = strength
                leaders[second] = column
                periods[second] = lag


@fast_kernel
def crests(wave: Floats32, wavelet: Floats32) -> Floats:
    """Return the samples, with fractions, at which the phase of a rhythm passes zero.

    The phase is that of the convolution with a wavelet, whose rows are its real and imaginary part.
    It is never taken to run backwards.
    """
    reach = wavelet.shape[1] // 2
    padded = np.zeros(len(wave) + 2 * reach, np.float32)
    for index in range(len(wave)):
        padded[reach + index] = wave[index]
    real = np.zeros(len(wave), np.float32)
    imaginary = np.zeros(len(wave), np.float32)
    for tap in range(wavelet.shape[1]):
        shifted = padded[2 * reach - tap :]
        for index in range(len(wave)):
            real[index] += wavelet[0, tap] * shifted[index]
            imaginary[index] += wavelet[1, tap] * shifted[index]
    marks = np.empty(len(wave))
    count = 0
    turns = 0
    phase = highest = math.atan2(imaginary[0], real[0]) / (2 * np.pi)
    following = math.ceil(highest)
    for index in range(1, len(wave)):
        previous = phase
        phase = math.atan2(imaginary[index], real[index]) / (2 * np.pi)
        turns -= round(phase - previous)
        if turns + phase > following:
            marks[count] = index - 1 + (following - highest) / (turns + phase - highest)
            count += 1
            following += 1
        highest = max(highest, turns + phase)
    return marks[:count]

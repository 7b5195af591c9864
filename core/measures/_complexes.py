"""This module finds what may be heartbeats in an EEG that has no ECG beside it.

All limits are our own choices, tried on synthetic suppression with real and synthetic ECG.
"""

import numpy as np

from refminute.core.common.arrays import Floats, Ints
from refminute.core.common.compiling import kernel

# The QRS complex lies within this time of the beat.
QRS_REACH_S = 0.08
# Beats are no closer than this, a pulse of 170 a minute.
_MIN_INTERVAL_S = 0.35
# The squared slope, averaged over this time, is this many times its mean on both sides.
_SLOPE_WINDOW_S = 0.05
_MIN_SLOPE_RATIO = 4.0
# A peak this soon after one that is this many times as steep is its T wave.
_MAX_T_WAVE_DELAY_S = 0.55
_MIN_QRS_TO_T_WAVE = 4.0
# The complex is at least this high from peak to peak.
_MIN_QRS_UV = 5.0


@kernel()
def sharp_complexes(filtered_uv: Floats, rate_hz: float) -> Ints:
    """Return the middle of each brief complex that is much steeper than the signal around it."""
    last = len(filtered_uv) - 1
    squares = np.empty(last + 1)
    for index in range(last + 1):
        before, after = max(index - 1, 0), min(index + 1, last)
        squares[index] = ((filtered_uv[after] - filtered_uv[before]) / (after - before)) ** 2
    # Averaging twice gives one peak, however many phases the complex has.
    half = round(_SLOPE_WINDOW_S * rate_hz) // 2
    steepness = _running_mean(_running_mean(squares, half), half)
    distance = max(1, round(_MIN_INTERVAL_S * rate_hz))
    reach = round(QRS_REACH_S * rate_hz)
    flank_stop = max(reach + 1, distance - reach)
    peaks = _separate_peaks(steepness, distance)
    complexes = np.empty(len(peaks), np.int64)
    count = 0
    for number, peak in enumerate(peaks):
        beside = 0.0
        for offset in range(reach, flank_stop):
            beside += steepness[max(peak - offset, 0)] + steepness[min(peak + offset, last)]
        if not steepness[peak] > _MIN_SLOPE_RATIO * beside / (2 * (flank_stop - reach)):
            continue
        is_soon = number > 0 and peak - peaks[number - 1] < _MAX_T_WAVE_DELAY_S * rate_hz
        if is_soon and steepness[peaks[number - 1]] > _MIN_QRS_TO_T_WAVE * steepness[peak]:
            continue
        if value_range(filtered_uv[max(peak - reach, 0) : peak + reach + 1]) >= _MIN_QRS_UV:
            complexes[count] = peak
            count += 1
    return complexes[:count]


@kernel()
def value_range(values: Floats) -> float:
    """Return the highest value less the lowest."""
    low = np.inf
    high = -np.inf
    for value in values:
        low = min(low, value)
        high = max(high, value)
    return high - low


@kernel()
def _running_mean(values: Floats, reach: int) -> Floats:
    """Return the mean of each value and the `reach` to either side, mirrored at the ends."""
    count = len(values)
    padded = np.empty(count + 2 * reach + 1)
    for index in range(len(padded)):
        source = index - reach
        while not 0 <= source < count:
            source = -1 - source if source < 0 else 2 * count - 1 - source
        padded[index] = values[source]
    means = np.empty(count)
    total = 0.0
    for index in range(2 * reach + 1):
        total += padded[index]
    for index in range(count):
        means[index] = total * (1 / (2 * reach + 1))
        total += padded[index + 2 * reach + 1] - padded[index]
    return means


@kernel()
def _separate_peaks(values: Floats, distance: int) -> Ints:
    """Return the peaks that are left when each, from the highest down, drops those near it."""
    peaks = np.empty(len(values), np.int64)
    count = 0
    for index in range(1, len(values) - 1):
        peaks[count] = index
        count += (values[index] > values[index - 1]) & (values[index] >= values[index + 1])
    # In each round, a peak is kept if no higher one near it is still undecided.
    is_undecided = np.ones(count, np.bool_)
    is_kept = np.zeros(count, np.bool_)
    remaining = count
    while remaining:
        for number in range(count):
            if not is_undecided[number]:
                continue
            first, stop = number, number + 1
            while first > 0 and peaks[number] - peaks[first - 1] < distance:
                first -= 1
            while stop < count and peaks[stop] - peaks[number] < distance:
                stop += 1
            is_highest = True
            for other in range(first, stop):
                if is_undecided[other] and values[peaks[other]] > values[peaks[number]]:
                    is_highest = False
            if is_highest:
                is_kept[number] = True
                for other in range(first, stop):
                    remaining -= is_undecided[other]
                    is_undecided[other] = False
    return peaks[:count][is_kept]

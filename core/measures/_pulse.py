"""This module takes the wave that each heartbeat leaves in a faint EEG out of it.

All limits are our own choices, tried on synthetic suppression with real and synthetic ECG.
"""

import numpy as np

from refminute.core.common.arrays import Bools, Floats, Ints
from refminute.core.common.compiling import kernel
from refminute.core.measures._complexes import QRS_REACH_S, sharp_complexes, value_range

# A beat's wave begins this share of the interval before its QRS complex, which includes the P wave.
_LEAD_SHARE = 0.3
# A longer interval than this, a pulse of 40 a minute, has lost a beat.
_MAX_INTERVAL_S = 1.5
# The wave is averaged over the other beats within this time, which the measure's margin exceeds.
_NEIGHBOUR_REACH_S = 6.0
# The average must rest on this many beats in effect, and explain this share of their power.
_MIN_BEATS = 2.5
_MIN_LOCKED_SHARE = 0.3
# The QRS complex spans this share of the average's range. The slow swing that the band-pass leaves
# between large discharges repeats too, but has no such complex.
_MIN_QRS_SHARE = 0.7

# These limits hold for beats that are found in the EEG itself, where no ECG vouches for them.
# They are this far from any beat of the ECG, and _complexes.py has the limits that find them.
_MIN_TIME_FROM_ECG_S = 2.0
# A wave that is higher than this, or above half its height for longer, may be a discharge.
_MAX_QRS_UV = 100.0
_MAX_QRS_WIDTH_S = 0.055


def without_heartbeats(
    filtered_uv: Floats, known: Bools, rate_hz: float, heartbeats_s: Floats
) -> Floats:
    """Return a band-passed signal less the wave that repeats with each heartbeat.

    `heartbeats_s` are the ECG's beats, from the first sample. Where it has none, brief and small
    complexes that repeat like a pulse are taken for beats. Only `known` samples are learnt from.
    """
    ecg_beats = np.rint(heartbeats_s * rate_hz).astype(np.int64)
    ecg_beats = ecg_beats[ecg_beats < len(filtered_uv)]
    return _without_beats(filtered_uv, known, ecg_beats, float(rate_hz))


@kernel()
def _without_beats(filtered_uv: Floats, known: Bools, ecg_beats: Ints, rate_hz: float) -> Floats:
    cleaned_uv = filtered_uv.copy()
    _subtract_waves(filtered_uv, known, ecg_beats, rate_hz, True, cleaned_uv)
    reach = _MIN_TIME_FROM_ECG_S * rate_hz
    previous = longest_pause = 0
    for beat in ecg_beats:
        longest_pause = max(longest_pause, beat - previous)
        previous = beat
    if max(longest_pause, len(filtered_uv) - previous) > reach:
        beats = sharp_complexes(filtered_uv, rate_hz)
        count = following = 0
        for beat in beats:
            while following < len(ecg_beats) and ecg_beats[following] < beat - reach:
                following += 1
            beats[count] = beat
            count += following == len(ecg_beats) or ecg_beats[following] >= beat + reach
        _subtract_waves(filtered_uv, known, beats[:count], rate_hz, False, cleaned_uv)
    return cleaned_uv


@kernel()
def _subtract_waves(
    signal_uv: Floats, known: Bools, beats: Ints, rate_hz: float, from_ecg: bool, out_uv: Floats
) -> None:
    """Subtract from each beat in `out_uv` the average of the beats around it.

    A beat is no part of its own average, so EEG that is not locked to the beats is not lessened.
    """
    count = len(beats)
    longest = int(_MAX_INTERVAL_S * rate_hz)
    # Each beat owns the samples from `before` it to `after` it.
    before = np.zeros(count, np.int64)
    after = np.zeros(count, np.int64)
    weights = np.zeros(count)
    powers = np.zeros(count)
    for beat in range(count):
        at = beats[beat]
        previous = min(at - beats[beat - 1], longest) if beat else longest
        following = min(beats[beat + 1] - at, longest) if beat + 1 < count else longest
        before[beat] = min(int(_LEAD_SHARE * previous), at)
        after[beat] = min(following - int(_LEAD_SHARE * following), len(signal_uv) - at)
        is_known = True
        for index in range(at - before[beat], at + after[beat]):
            powers[beat] += signal_uv[index] ** 2 / (before[beat] + after[beat])
            is_known &= known[index]
        # Beats that lie in a burst count for next to nothing.
        if is_known and powers[beat] > 0:
            weights[beat] = 1 / powers[beat] ** 2

    reach = _NEIGHBOUR_REACH_S * rate_hz
    qrs_reach = int(QRS_REACH_S * rate_hz)
    first = 0
    for beat in range(count):
        at = beats[beat]
        lead = before[beat]
        wave_uv = np.zeros(lead + after[beat])
        totals = np.zeros(len(wave_uv))
        weight_sum = 0.0
        squared_weight_sum = 0.0
        power_sum = 0.0
        while at - beats[first] > reach:
            first += 1
        for other in range(first, count):
            if beats[other] - at > reach:
                break
            if other == beat:
                continue
            weight = weights[other]
            weight_sum += weight
            squared_weight_sum += weight**2
            power_sum += weight * powers[other]
            for offset in range(-min(lead, before[other]), min(after[beat], after[other])):
                wave_uv[lead + offset] += weight * signal_uv[beats[other] + offset]
                totals[lead + offset] += weight
        if weight_sum**2 <= _MIN_BEATS * squared_weight_sum:
            continue
        wave_power = 0.0
        for index in range(len(wave_uv)):
            # Where only beats within bursts reach, the wave fades to nothing.
            wave_uv[index] /= max(totals[index], weight_sum / (2 * _MIN_BEATS))
            wave_power += wave_uv[index] ** 2 / len(wave_uv)
        # An average of unrelated waves keeps this share of their power.
        chance = squared_weight_sum / weight_sum**2
        if wave_power * weight_sum / power_sum < chance + _MIN_LOCKED_SHARE * (1 - chance):
            continue
        qrs_uv = wave_uv[max(0, lead - qrs_reach) : lead + qrs_reach + 1]
        if value_range(qrs_uv) < _MIN_QRS_SHARE * value_range(wave_uv):
            continue
        if from_ecg or _is_like_qrs(wave_uv, rate_hz):
            own_uv = out_uv[at - lead : at + after[beat]]
            for index in range(len(wave_uv)):
                own_uv[index] -= wave_uv[index]
            _subtract_qrs_change(own_uv, wave_uv, lead, qrs_reach)


@kernel()
def _is_like_qrs(wave_uv: Floats, rate_hz: float) -> bool:
    """Return whether a wave is small and brief enough to be taken for a heartbeat's."""
    height_uv = 0.0
    for value_uv in wave_uv:
        height_uv = max(height_uv, abs(value_uv))
    width = 0
    for value_uv in wave_uv:
        width += abs(value_uv) > height_uv / 2
    return height_uv <= _MAX_QRS_UV and width <= _MAX_QRS_WIDTH_S * rate_hz


@kernel()
def _subtract_qrs_change(rest_uv: Floats, wave_uv: Floats, middle: int, reach: int) -> None:
    """Fit and subtract what is left because this complex differs in height, time and width.

    Those changes have the shapes of the wave and of its first two derivatives. Breathing changes
    the height, and a beat seldom falls on a sample.
    """
    first = max(1, middle - reach)
    size = max(0, min(len(wave_uv) - 1, middle + reach + 1) - first)
    shapes = np.empty((3, size))
    for index in range(size):
        at = first + index
        shapes[0, index] = wave_uv[at]
        shapes[1, index] = wave_uv[at + 1] - wave_uv[at - 1]
        shapes[2, index] = wave_uv[at + 1] - 2 * wave_uv[at] + wave_uv[at - 1]
    for row in range(3):
        for earlier in range(row):
            _subtract_projection(shapes[row], shapes[earlier])
        _subtract_projection(rest_uv[first : first + size], shapes[row])


@kernel()
def _subtract_projection(values: Floats, shape: Floats) -> None:
    """Subtract the multiple of `shape` that fits `values` best."""
    product = 0.0
    norm = 0.0
    for index in range(len(shape)):
        product += values[index] * shape[index]
        norm += shape[index] ** 2
    if norm > 0:
        for index in range(len(shape)):
            values[index] -= product / norm * shape[index]

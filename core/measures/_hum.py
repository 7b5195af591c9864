"""This module takes out mains hum, with the harmonics that sampling has folded down."""

from functools import cache

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, iirnotch

from refminute.core.common.arrays import Floats, Ints
from refminute.core.common.compiling import kernel
from refminute.core.signals.biquads import filtered_signal, usual_padding

_MAINS_HZ = (50.0, 60.0)
# Our own choice: the notches are so wide that millivolts of hum vanish even 0.2 Hz off their
# frequency, and that they do not ring after a burst.
_NOTCH_WIDTH_HZ = 10.0
# Our own choice: a notch below this frequency would take too much of the EEG.
_MIN_NOTCH_HZ = 38.0
# Under hum above this amplitude, the notches need this time to settle at each end of a signal.
_MAX_SETTLED_HUM_UV = 100.0
_SETTLING_S = 0.5

# Our own choices. In a real recording with 1.5 mV of hum, the third harmonic had 2 % of its
# amplitude, so the harmonics of hum below this amplitude do not matter.
_MIN_HUM_UV = 40.0
_HARMONICS = range(2, 6)
# Harmonics that appear at nearly the same frequency are fitted in turn, this many times.
_FIT_ROUNDS = 3
# The phase of the hum is followed over the first time, and a harmonic is fitted over the second.
_PHASE_WINDOW_S = 0.5
_FIT_WINDOW_S = 3.0
# A tone this near to 0 Hz or to the Nyquist frequency cannot be told from its mirror image.
_MIN_DISTANCE_HZ = 2.0


def without_hum(samples_uv: Floats, rate_hz: float) -> tuple[Floats, Ints]:
    """Return the samples without hum, and the indices at the ends where it could not be removed."""
    unsettled = np.zeros(0, np.int64)
    size = round(_SETTLING_S * rate_hz)
    if not len(_notches(rate_hz)) or len(samples_uv) < 4 * size:
        return samples_uv, unsettled
    notched_uv = filtered_signal(samples_uv, _notches(rate_hz), usual_padding(_notches(rate_hz)))
    for end in _ends_with_loud_hum(samples_uv, notched_uv, size):
        own = len(samples_uv) - 1 - np.arange(size) if end else np.arange(size)
        notched_uv[own] = notched_uv[2 * own[-1] - own].mean()
        unsettled = np.append(unsettled, own)
    for hum_hz, harmonics, tone in _folded_harmonics(rate_hz):
        # Most signals have no loud hum, and a look at whole blocks shows that quickly.
        if _loudest_block_uv(samples_uv, tone) > _MIN_HUM_UV:
            notched_uv = _without_harmonics(notched_uv, samples_uv, rate_hz, hum_hz, harmonics)
    return notched_uv, unsettled


@kernel()
def _ends_with_loud_hum(samples_uv: Floats, notched_uv: Floats, size: int) -> list[int]:
    """Return 0 for the first `size` samples and 1 for the last, if the notches took much there."""
    ends = []
    for end, first in enumerate((0, len(samples_uv) - size)):
        largest_uv = 0.0
        for index in range(first, first + size):
            largest_uv = max(largest_uv, abs(samples_uv[index] - notched_uv[index]))
        if largest_uv > _MAX_SETTLED_HUM_UV:
            ends.append(end)
    return ends


@cache
def _folded_harmonics(rate_hz: float) -> list[tuple[float, list[int], Floats]]:
    """Return each mains frequency as it appears, with its harmonics that fold to below it.

    The third item is its cosine and sine over one block, scaled for `_loudest_block_uv`.
    """
    folded = []
    size = round(_PHASE_WINDOW_S * rate_hz)
    for mains_hz in _MAINS_HZ:
        hum_hz = _aliased_hz(mains_hz, rate_hz)
        # A notch for a harmonic would take EEG too, so only what keeps step with the hum goes.
        harmonics = [
            harmonic
            for harmonic in _HARMONICS
            if _MIN_DISTANCE_HZ
            < _aliased_hz(harmonic * mains_hz, rate_hz)
            < hum_hz - _MIN_DISTANCE_HZ
        ]
        if harmonics and _MIN_NOTCH_HZ <= hum_hz <= rate_hz / 2 - _MIN_DISTANCE_HZ:
            angles = 2 * np.pi * hum_hz / rate_hz * np.arange(size)
            tone = np.array([np.cos(angles), np.sin(angles)]) * 2 / size
            folded.append((hum_hz, harmonics, tone / _gain_of_differences(hum_hz, rate_hz)))
    return folded


@kernel("reassoc", "contract")
def _loudest_block_uv(samples_uv: Floats, tone: Floats) -> float:
    """Return the greatest amplitude of a tone in any whole block, judged by the differences."""
    size = tone.shape[1]
    loudest_uv = 0.0
    for first in range(0, len(samples_uv) - size + 1, size):
        block_uv = samples_uv[first : first + size]
        cosine = tone[0, 0] * (block_uv[0] - samples_uv[max(0, first - 1)])
        sine = 0.0
        for index in range(size - 1):
            step_uv = block_uv[index + 1] - block_uv[index]
            cosine += tone[0, index + 1] * step_uv
            sine += tone[1, index + 1] * step_uv
        loudest_uv = max(loudest_uv, np.hypot(cosine, sine))
    return loudest_uv


def _gain_of_differences(hz: float, rate_hz: float) -> float:
    return float(2 * np.sin(np.pi * hz / rate_hz))


def _aliased_hz(hz: float, rate_hz: float) -> float:
    """Return the frequency at which a tone appears once it is sampled."""
    return abs(hz - rate_hz * round(hz / rate_hz))


@cache
def _notches(rate_hz: float) -> Floats:
    """Return a second-order section for each mains frequency that can have a notch at this rate."""
    sections = []
    for hz in sorted({_aliased_hz(mains_hz, rate_hz) for mains_hz in _MAINS_HZ}):
        if hz == rate_hz / 2 >= _MIN_NOTCH_HZ:
            # At the Nyquist frequency, a notch is a low-pass filter of the first order.
            sections.append(butter(1, hz - _NOTCH_WIDTH_HZ / 2, fs=rate_hz, output="sos")[0])
        elif hz >= _MIN_NOTCH_HZ:
            sections.append(np.concatenate(iirnotch(hz, hz / _NOTCH_WIDTH_HZ, fs=rate_hz)))
    return np.array(sections)


def _without_harmonics(
    notched_uv: Floats, samples_uv: Floats, rate_hz: float, hum_hz: float, harmonics: list[int]
) -> Floats:
    """Subtract these harmonics from `notched_uv` wherever `samples_uv` has loud hum at `hum_hz`."""
    size = round(_PHASE_WINDOW_S * rate_hz)
    # Differences have no offset, which would leak into the estimates.
    steps_uv = np.diff(samples_uv, prepend=samples_uv[0]) / _gain_of_differences(hum_hz, rate_hz)
    carrier = np.exp(2j * np.pi * hum_hz / rate_hz * np.arange(len(samples_uv)))
    hum_uv = 2 * carrier * uniform_filter1d(uniform_filter1d(steps_uv / carrier, size), size)
    phasor = hum_uv / np.maximum(np.abs(hum_uv), _MIN_HUM_UV) * (np.abs(hum_uv) > _MIN_HUM_UV)
    fit_size = round(_FIT_WINDOW_S * rate_hz)
    level_uv = uniform_filter1d(notched_uv, fit_size)
    rest_uv = notched_uv - level_uv
    for tone in [phasor**harmonic for harmonic in harmonics] * _FIT_ROUNDS:
        fit_uv = uniform_filter1d(uniform_filter1d(rest_uv * tone.conj(), fit_size), fit_size)
        rest_uv -= 2 * (fit_uv * tone).real
    return np.asarray(rest_uv + level_uv)

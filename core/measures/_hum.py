"""This module takes out mains hum, with the harmonics that sampling has folded down."""

from functools import cache

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, iirnotch

from refminute.core.common.arrays import Floats, Ints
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
    for end in (np.arange(size), len(samples_uv) - 1 - np.arange(size)):
        if np.abs(samples_uv[end] - notched_uv[end]).max() > _MAX_SETTLED_HUM_UV:
            notched_uv[end] = notched_uv[2 * end[-1] - end].mean()
            unsettled = np.append(unsettled, end)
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
            notched_uv = _without_harmonics(notched_uv, samples_uv, rate_hz, hum_hz, harmonics)
    return notched_uv, unsettled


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
    gain = 2 * np.sin(np.pi * hum_hz / rate_hz)
    steps_uv = np.diff(samples_uv, prepend=samples_uv[0]) / gain
    # Most signals have no loud hum, and a look at whole blocks shows that quickly.
    blocks_uv = steps_uv[: len(steps_uv) // size * size].reshape(-1, size)
    angles = 2 * np.pi * hum_hz / rate_hz * np.arange(size)
    amplitudes_uv = np.hypot(blocks_uv @ np.cos(angles), blocks_uv @ np.sin(angles)) * 2 / size
    if not (amplitudes_uv > _MIN_HUM_UV).any():
        return notched_uv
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

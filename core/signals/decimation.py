"""Resampling of any signal to a detector's rate, without mains hum or its aliases."""

import math
from functools import cache, lru_cache

import numpy as np

from refminute.core.common.arrays import Floats, Floats32, Ints
from refminute.core.signals.robust import interpolate_missing

RATE_HZ = 64
# The anti-aliasing filter is a sinc in a Kaiser window. Our own choice: these three values make it
# flat to 24 Hz and 70 dB down from 39 Hz. The reach is half its length.
_CUTOFF_HZ = 31.0
FILTER_REACH_S = 0.15
_KAISER_BETA = 7.0
# Spikes need a higher rate. Our own choice: its filter is flat to 33 Hz and 70 dB down from 48 Hz.
FAST_RATE_HZ = 128
_CUTOFFS_HZ = {RATE_HZ: _CUTOFF_HZ, FAST_RATE_HZ: 40.0}
# Our own choice: the cutoff of a slow signal is at most this share of its rate, just below Nyquist.
_MAX_CUTOFF_SHARE = 0.47
# Our own choice: an output's position is rounded to one of this many fractions of an input sample.
_PHASES = 64
# The number of taps is a multiple of this, which fills the processor's vectors.
_VECTOR_WIDTH = 8
# Our own choice: this covers the rates of one recording.
_MAX_CACHED_TAPS = 8


def decimate_pieces(
    samples: Floats, rate_hz: float, pieces: Floats, out_rate_hz: int, out: Floats32, units: Floats
) -> None:
    """Decimate pieces of signal that lie end to end into `out`, at RATE_HZ or FAST_RATE_HZ.

    Each piece has a row in `pieces`: its number of samples, the sample at which its output begins,
    the length of that output in seconds, and the first and the stop of its most typical samples.
    It is mirrored where the output lies beyond an end, and missing samples are bridged. The output
    is without an offset, and in a unit that is written to `units`: 0 if the piece is flat, and NaN
    if all of it is missing.
    """
    from refminute.core.signals._decimation_kernel import decimate_into

    rate_hz = float(rate_hz)
    taps = _taps(rate_hz, _CUTOFFS_HZ[out_rate_hz])
    # Only a whole rate makes use of these, so any other is spared making them for each piece.
    fraction = 0.0 if rate_hz % 1 else float(pieces[0, 1]) % 1
    first_taps = _taps_of_second(rate_hz, out_rate_hz, fraction)
    arguments = (pieces, taps, first_taps, rate_hz, out_rate_hz, out, units)
    if not decimate_into(np.ascontiguousarray(samples), *arguments):
        parts = np.split(samples, np.cumsum(pieces[:-1, 0]).astype(np.intp))
        finite = np.concatenate([interpolate_missing(part) for part in parts])
        decimate_into(finite, *arguments)


@lru_cache(_MAX_CACHED_TAPS)
def _taps_of_second(rate_hz: float, out_rate_hz: int, fraction: float) -> tuple[Floats32, Ints]:
    """Return the filter for a second whose first output lies this fraction after a sample."""
    from refminute.core.signals._decimation_kernel import taps_of_second

    taps = _taps(rate_hz, _CUTOFFS_HZ[out_rate_hz])
    return taps_of_second(taps, fraction, rate_hz / out_rate_hz, out_rate_hz)


@cache
def _taps(rate_hz: float, cutoff_hz: float) -> Floats32:
    """Return the polyphase filter, with a row for each fraction of a sample from 0 to 1."""
    width = _VECTOR_WIDTH * max(1, math.floor(2 * FILTER_REACH_S * rate_hz / _VECTOR_WIDTH + 0.5))
    fractions = np.linspace(0, 1, _PHASES + 1)[:, None]
    offsets = np.arange(width) - (width // 2 - 1) - fractions
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(0, 1 - (2 * offsets / width) ** 2)))
    taps = np.sinc(2 * min(cutoff_hz / rate_hz, _MAX_CUTOFF_SHARE) * offsets) * window
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)

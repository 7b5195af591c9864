"""Any signal at the detector's one rate, with neither mains hum nor its aliases."""

import math
from functools import cache

import numpy as np

from refminute.core.arrays import Floats, Singles

RATE_HZ = 64
# Flat to 24 Hz, and 70 dB down from 39 Hz.
_CUTOFF_HZ = 31.0
REACH_S = 0.15
_KAISER_BETA = 7.0
_PHASES = 64


def decimated(
    samples: Floats, rate_hz: float, first_s: float, seconds: int
) -> tuple[Singles, float]:
    """`seconds` of signal from `first_s` after the first sample, mirrored where that lies beyond
    an end, and the unit that they are given in. Missing samples are bridged."""
    from refminute.core.findings.detector._loops import convolve_at, rescale

    taps, out = _taps(rate_hz), np.zeros(seconds * RATE_HZ, np.float32)
    if len(samples) < 2:
        return out, 1.0
    # Single precision must hold the fourth power of any unit, and a large offset.
    some = np.sort(samples[:: max(1, len(samples) // 128)])
    low, origin, high = (float(some[len(some) * share // 4]) for share in (1, 2, 3))
    unit = 2.0 ** math.frexp(high - low or float(samples.max()) - float(samples.min()))[1]
    scaled = np.empty(len(samples), np.float32)
    if not rescale(np.ascontiguousarray(samples), origin, 1 / unit, scaled):
        known = np.flatnonzero(np.isfinite(samples))
        if len(known) in (0, len(samples)):
            return out, 1.0
        bridged = np.interp(np.arange(len(samples)), known, samples[known])
        return decimated(bridged, rate_hz, first_s, seconds)
    first = first_s * rate_hz - (taps.shape[1] // 2 - 1)
    before = max(0, math.ceil(-first))
    after = max(0, math.ceil(first + seconds * rate_hz) + taps.shape[1] - len(scaled))
    if before or after:
        scaled = np.pad(scaled, (before, after), "reflect")
    convolve_at(scaled, taps, first + before, rate_hz / RATE_HZ, out)
    return out, unit


@cache
def _taps(rate_hz: float) -> Singles:
    # A multiple of eight fills the processor's vectors.
    width = 8 * max(1, math.floor(2 * REACH_S * rate_hz / 8 + 0.5))
    fractions = np.linspace(0, 1, _PHASES + 1)[:, None]
    offsets = np.arange(width) - (width // 2 - 1) - fractions
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(0, 1 - (2 * offsets / width) ** 2)))
    taps = np.sinc(2 * min(_CUTOFF_HZ / rate_hz, 0.47) * offsets) * window
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)

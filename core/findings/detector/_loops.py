"""The detector's loops over samples. Sizes are constants and indices unsigned, which lets the
compiler use vectors throughout. tests/support/slow_traits.py says the same plainly."""

import numpy as np

from refminute.core.arrays import Floats, Singles
from refminute.core.measures._kernels import kernel

_SECOND, _HALF, _BINS = 64, 32, 52
_WAVE_LAGS, _SPIKE_LAGS = 48, 28
_TINY, _ZERO = np.float32(1e-12), np.float32(0)
_at = np.uintp
_fast = kernel("reassoc", "contract", "nnan", "ninf", "nsz", "arcp")


@kernel("reassoc")
def rescale(samples: Floats, origin: float, gain: float, out: Singles) -> bool:
    """Whether all were finite."""
    check = 0.0
    for i in range(len(samples)):
        value = (samples[i] - origin) * gain
        check += value * 0
        out[i] = 1e7 if value > 1e7 else -1e7 if value < -1e7 else value
    return check == 0


@_fast
def convolve_at(samples: Singles, taps: Singles, first: float, step: float, out: Singles) -> None:
    """`out[i]` is the filter's output from sample `first + i * step` on. `taps` has one row for
    each fraction of a sample, from 0 to 1. Four outputs are made at a time."""
    phases, width, flat = taps.shape[0] - 1, taps.shape[1], taps.ravel()
    for i in range(0, len(out), 4):
        a, ta = _place(first + i * step, phases, width)
        b, tb = _place(first + (i + 1) * step, phases, width)
        c, tc = _place(first + (i + 2) * step, phases, width)
        d, td = _place(first + (i + 3) * step, phases, width)
        sa = sb = sc = sd = _ZERO
        for k in range(width):
            sa += flat[_at(ta + k)] * samples[_at(a + k)]
            sb += flat[_at(tb + k)] * samples[_at(b + k)]
            sc += flat[_at(tc + k)] * samples[_at(c + k)]
            sd += flat[_at(td + k)] * samples[_at(d + k)]
        out[i], out[i + 1], out[i + 2], out[i + 3] = sa, sb, sc, sd


@_fast
def _place(position: float, phases: int, width: int) -> tuple[int, int]:
    whole = int(position)
    return whole, int((position - whole) * phases + 0.5) * width


@_fast
def filter_line(samples: Singles, waves: Singles, middle: Singles, folded: Singles) -> None:
    """`waves` is what lies above 0.5 Hz, without the first and the last second. `middle` is
    neither ruled by the slowest waves nor by muscle. `folded` is the even and the odd half of the
    two seconds around each but the outer seconds of `waves`."""
    count = len(waves)
    sums = samples.copy()
    for shift in (1, 2, 4, 8, 16, 32):
        for i in range(len(sums) - shift):
            sums[i] += sums[_at(i + shift)]
    for i in range(count):
        waves[i] = samples[_at(i + _SECOND)] - sums[_at(i + _HALF + 1)] * np.float32(1 / _SECOND)
    middle[:2] = middle[-1] = 0
    for i in range(count - 3):
        late = np.float32(5) * waves[_at(i + 2)] + np.float32(4) * waves[_at(i + 3)]
        middle[_at(i + 2)] = late - np.float32(2) * waves[_at(i + 1)] - np.float32(3) * waves[i]
    for second in range(folded.shape[1]):
        centre = second * _SECOND + 3 * _HALF
        for k in range(_SECOND):
            after, before = waves[_at(centre + k)], waves[_at(centre - 1 - k)]
            folded[0, second, k], folded[1, second, k] = after + before, after - before


@_fast
def shape_of(waves: Singles, middle: Singles, out: Singles) -> None:
    """For each half second, the sums of the second, third and fourth powers of the waves, the
    same of their slopes, and the energy of `middle`."""
    for half in range(1, out.shape[1]):
        w2 = w3 = w4 = s2 = s3 = s4 = energy = _ZERO
        for k in range(_HALF):
            at = half * _HALF + k
            wave = waves[_at(at)]
            slope = wave - waves[_at(at - 1)]
            w2 += wave * wave
            w3 += wave * wave * wave
            w4 += (wave * wave) * (wave * wave)
            s2 += slope * slope
            s3 += slope * slope * slope
            s4 += (slope * slope) * (slope * slope)
            energy += middle[_at(at)] * middle[_at(at)]
        out[0, half], out[1, half], out[2, half] = w2, w3, w4
        out[3, half], out[4, half], out[5, half], out[6, half] = s2, s3, s4, energy


@_fast
def rhythm_of(waves: Singles, middle: Singles, out: Singles) -> None:
    """Over the three seconds around each but the two outer ones: the best autocorrelation of
    `middle`, its lag, and the best of the slopes' envelope."""
    seconds = len(waves) // _SECOND
    envelope = np.zeros(seconds * _HALF, np.float32)
    for i in range(1, len(envelope)):
        here = waves[_at(2 * i)]
        envelope[i] = abs(here - waves[_at(2 * i - 1)]) + abs(waves[_at(2 * i + 1)] - here)
    of_waves, of_spikes = np.zeros((2, seconds, _WAVE_LAGS), np.float32)
    sums = np.zeros(seconds, np.float32)
    for second in range(1, seconds - 1):
        for half_lag in range(_WAVE_LAGS // 2):
            first, even, odd = second * _SECOND - half_lag, _ZERO, _ZERO
            for k in range(_SECOND):
                even += middle[_at(first + k)] * middle[_at(first + k + 2 * half_lag)]
                odd += middle[_at(first + k)] * middle[_at(first + k + 2 * half_lag + 1)]
            of_waves[second, 2 * half_lag], of_waves[second, 2 * half_lag + 1] = even, odd
        for half_lag in range(_SPIKE_LAGS // 2):
            first, even, odd = second * _HALF - half_lag, _ZERO, _ZERO
            for k in range(_HALF):
                even += envelope[_at(first + k)] * envelope[_at(first + k + 2 * half_lag)]
                odd += envelope[_at(first + k)] * envelope[_at(first + k + 2 * half_lag + 1)]
            of_spikes[second, 2 * half_lag], of_spikes[second, 2 * half_lag + 1] = even, odd
        total = _ZERO
        for k in range(_HALF):
            total += envelope[_at(second * _HALF + k)]
        sums[second] = total
    for at in range(out.shape[1]):
        out[0, at], out[1, at] = _best_repeat(of_waves, at + 1, _WAVE_LAGS, _ZERO)
        total = sums[at + 1] + sums[at + 2] + sums[at + 3]
        level = total * total * np.float32(1 / (3 * _HALF))
        out[2, at] = _best_repeat(of_spikes, at + 1, _SPIKE_LAGS, level)[0]


@_fast
def _best_repeat(products: Singles, first: int, lags: int, less: np.float32) -> tuple[float, int]:
    """The highest after the first zero. Of equal peaks the first is the period, so later ones
    count a little less."""
    a, b, c = _at(first), _at(first + 1), _at(first + 2)
    crossed, best, period, fade = False, _ZERO, 0, np.float32(0.25 / (lags - 1))
    for lag in range(lags):
        value = products[a, lag] + products[b, lag] + products[c, lag] - less
        crossed |= value < 0
        weighed = value * (np.float32(1) - fade * np.float32(lag))
        better = crossed & (weighed > best)
        best, period = (weighed if better else best), (lag if better else period)
    whole = abs(products[a, 0] + products[b, 0] + products[c, 0] - less) + _TINY
    return best / (1 - fade * period) / whole, period or lags


@_fast
def spectrum_of(parts: Singles, whitening: Singles, power: Singles, spectra: Singles) -> Singles:
    """From each second's two Fourier parts: its power, and the whitened spectrum of three
    seconds at unit length. Gives, for the latter, the peak's bin, share, flank and harmonic, and
    the steadiness."""
    seconds = len(power)
    white, norms = np.empty_like(power), np.empty(seconds, np.float32)
    for at in range(seconds):
        squares = _TINY * _TINY
        for k in range(_BINS):
            power[at, k] = parts[0, at, k] ** 2 + parts[1, at, k] ** 2 + _TINY
            white[at, k] = power[at, k] * whitening[k]
            squares += white[at, k] * white[at, k]
        norms[at] = np.sqrt(squares)
    out, row = np.empty((5, seconds - 2), np.float32), np.zeros(2 * _BINS + 12, np.float32)
    for at in range(seconds - 2):
        total = squares = across = _ZERO
        for k in range(_BINS):
            value = white[at, k] + white[_at(at + 1), k] + white[_at(at + 2), k]
            row[_at(k + 6)] = value
            total += value
            squares += value * value
            across += white[at, k] * white[_at(at + 2), k]
        gain = np.float32(1) / np.sqrt(squares + _TINY * _TINY)
        for k in range(_BINS):
            spectra[at, k] = row[_at(k + 6)] * gain
        # Below the first bin there is no flank to fall to.
        for k in range(6):
            row[k] = row[6]
        top, highest = 7, _ZERO
        for k in range(7, _BINS + 5):
            value = row[_at(k - 1)] + row[k] + row[k] + row[_at(k + 1)]
            top, highest = (k if value > highest else top), max(value, highest)
        share = _three(row, top)
        peak = top - 5 + (row[top + 1] - row[top - 1]) / share
        out[0, at], out[1, at] = peak, share / total
        out[2, at] = max(_three(row, top - 4), _three(row, top + 4)) / total
        out[3, at] = _three(row, int(2 * peak + 0.5) + 5) / total
        out[4, at] = across / norms[at] / norms[at + 2]
    return out


@_fast
def _three(row: Singles, middle: int) -> float:
    return float(row[_at(middle - 1)] + row[_at(middle)] + row[_at(middle + 1)])

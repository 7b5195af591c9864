"""The screen for rhythms: waves that follow each other at one period in several derivations."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from statistics import median

import numpy as np

from refminute.core.common.arrays import Floats, Floats32, Ints
from refminute.core.detectors.patterns.block import Block
from refminute.core.detectors.patterns.candidate import (
    MIN_CYCLES,
    Candidate,
    pages_with,
    with_context,
)
from refminute.core.signals.decimation import RATE_HZ


@dataclass(frozen=True)
class _Band:
    """Where one pass looks for rhythms, and how rhythmic they must be."""

    filter_hz: float
    filter_kind: str
    # Only every so many samples are used.
    step: int
    min_hz: float
    max_hz: float
    # Pairs of a window in seconds and the rhythmicity that it needs. Chance gives less in a longer
    # window.
    needed: tuple[tuple[int, float], ...]
    is_for_seizures: bool = False


# The rhythmicities were chosen so that the corpus's EEG without patterns seldom reaches them.
# Rhythmic delta goes up to 4 Hz (ACNS 2021). The faster band is that of most seizures, and ends
# below the alpha rhythm.
_BANDS = (
    _Band(5.0, "lowpass", 4, 0.5, 4.0, ((4, 0.75), (6, 0.6), (10, 0.5), (20, 0.4))),
    _Band(2.0, "highpass", 2, 2.5, 7.0, ((6, 0.4),), is_for_seizures=True),
)
# The rest are our own choices.
# A rhythm shows in this many derivations, at periods that agree within this share.
_MIN_DERIVATIONS = 3
_PERIOD_TOLERANCE = 0.2
# Its band holds this share of a derivation's power, or it would not be seen on the page.
_MIN_POWER_SHARE = 0.4
# Each second is scaled to the power within this reach, so that one large wave decides nothing.
_LEVEL_REACH_S = 1
# A window with less than this share of readable signal counts for less.
_MIN_WINDOW_POWER = 0.8
# A second of a rhythmic window belongs to the rhythm if it has this rhythmicity by itself.
_MIN_OWN_RHYTHMICITY = 0.3
# The phase of a rhythm is followed through a Gaussian of this many cycles' standard deviation.
_PHASE_WIDTH_CYCLES = 0.6


def find_rhythms(block: Block, own: slice) -> Iterator[Candidate]:
    """Yield the rhythms in a block's own seconds, page by page."""
    from refminute.core.detectors.patterns._rhythm_kernels import crests

    for band in _BANDS:
        strengths, leaders, periods = _screen(block, band)
        flags = strengths > 0
        for page in pages_with(flags, own):
            best = page.start + int(strengths[page].argmax())
            around = with_context(flags, page)
            wave_uv = block.waves_uv[around.start * RATE_HZ : around.stop * RATE_HZ, leaders[best]]
            period = float(median(periods[around][flags[around]].tolist()))
            marks = around.start * RATE_HZ + crests(wave_uv, _wavelet(period))
            if len(marks) >= MIN_CYCLES:
                seconds = page.start + np.flatnonzero(flags[page])
                yield Candidate(
                    seconds,
                    marks,
                    float(strengths[best]),
                    is_train=False,
                    is_for_seizures=band.is_for_seizures,
                )


def _screen(block: Block, band: _Band) -> tuple[Floats, Ints, Floats]:
    """Return each second's strength or 0, its most rhythmic derivation and its period."""
    from refminute.core.detectors.patterns import _rhythm_kernels as kernels
    from refminute.core.detectors.patterns._kernels import powers_by_second, running_mean, scaled

    rate = RATE_HZ // band.step
    band_uv = block.band_uv(band.filter_hz, band.filter_kind)
    powers = running_mean(powers_by_second(band_uv, RATE_HZ), _LEVEL_REACH_S)
    totals = running_mean(block.powers, _LEVEL_REACH_S)
    counts = block.is_readable & (powers > _MIN_POWER_SHARE * totals)
    gains = counts / np.sqrt(np.where(counts, powers, 1))
    max_lag = round(rate / band.min_hz)
    sums = kernels.summed_lag_products(scaled(band_uv, gains, band.step), rate, max_lag + 2)
    strengths = np.zeros(len(block))
    leaders = np.zeros(len(block), np.int64)
    periods = np.zeros(len(block))
    for window_s, needed in band.needed:
        max_period = float(min(max_lag, window_s * rate / MIN_CYCLES))
        scores, lags = kernels.rhythmicity(
            sums, window_s, _MIN_WINDOW_POWER, rate / band.max_hz, max_period
        )
        means, columns = kernels.shared_rhythm(
            scores, lags, _MIN_DERIVATIONS, _PERIOD_TOLERANCE, needed
        )
        out = (strengths, leaders, periods)
        kernels.claim_seconds(
            sums, window_s, means / needed, columns, lags, _MIN_OWN_RHYTHMICITY, out
        )
    return strengths, leaders, periods * band.step


# A period is a whole or a half number of samples, so there are few.
@cache
def _wavelet(period: float) -> Floats32:
    """Return the real and the imaginary part of the wavelet that follows a rhythm's phase."""
    width = _PHASE_WIDTH_CYCLES * period
    reach = round(3 * width)
    offsets = np.arange(-reach, reach + 1)
    wavelet = np.exp(2j * np.pi * offsets / period - (offsets / width) ** 2 / 2)
    return np.array([wavelet.real, wavelet.imag], np.float32)

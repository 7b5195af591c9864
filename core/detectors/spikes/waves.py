"""The voltage of each electrode at 128 Hz, and the pointed negative waves in it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from refminute.core.common.arrays import Bools, Floats32, Ints
from refminute.core.detectors.spikes.electrodes import MIN_ELECTRODES, ElectrodeArray
from refminute.core.signals.decimation import FAST_RATE_HZ

RATE_HZ = FAST_RATE_HZ
# The model was fitted with the values here, which are our own choices.
# The background of a second is that of this many seconds to either side, and its own.
_BACKGROUND_REACH_S = 5
# Nothing that is measured depends on samples further from a wave than this.
MARGIN_S = _BACKGROUND_REACH_S + 2
# The drift is smoothed over 1.5 s, which halves a wave of 0.6 Hz.
_DRIFT_TAPS = (np.hanning(14)[1:-1] / np.hanning(14).sum()).astype(np.float32)
# This turns the mean magnitude of Gaussian noise into its standard deviation.
_SD_PER_MEAN_MAGNITUDE = 1.27
# A candidate is this many standard deviations high, and the highest within this many samples.
MIN_CANDIDATE_HEIGHT = 3.4
_CANDIDATE_REACH = 5
# It belongs to the electrode with the largest voltage, of those that reach this share of the
# greatest height over their background.
_MIN_SHARE_OF_HEIGHT = 0.55
# Its peak is the lowest sample within this many samples.
_PEAK_REACH = 2
# No electrode's background counts as less than this share of the mean of all.
_MIN_BACKGROUND_SHARE = 0.2
# This keeps a division by a flat signal finite, and lies far below any EEG in any unit.
TINY = np.float32(1e-15)


def without_drift(channels_uv: Floats32) -> Floats32:
    """Take the drift out of a table of channel by sample in place, and return the table."""
    from refminute.core.detectors.spikes import _kernels

    for samples_uv in channels_uv:
        _kernels.remove_drift(samples_uv, _DRIFT_TAPS)
    return channels_uv


def sharp_part(waves_uv: Floats32) -> tuple[Floats32, Floats32]:
    """Return the part of each row at about 4 to 35 Hz, and its size in every quarter second."""
    from refminute.core.detectors.spikes import _kernels

    sharp_uv = np.empty_like(waves_uv)
    sizes_uv = np.empty((len(waves_uv), 4 * waves_uv.shape[1] // RATE_HZ), np.float32)
    _kernels.sharpen(waves_uv, sharp_uv, sizes_uv)
    return sharp_uv, sizes_uv


def average_reference(array: ElectrodeArray, channels_uv: Floats32, is_readable: Bools) -> Floats32:
    """Return each electrode against the average. `is_readable` is by channel and second."""
    waves_uv = np.empty((len(array), channels_uv.shape[1]), np.float32)
    changes = 1 + np.flatnonzero((is_readable[:, 1:] != is_readable[:, :-1]).any(axis=0))
    for first, stop in pairwise([0, *changes.tolist(), is_readable.shape[1]]):
        part = slice(first * RATE_HZ, stop * RATE_HZ)
        np.matmul(array.unmixing(is_readable[:, first]), channels_uv[:, part], waves_uv[:, part])
    return waves_uv


def searchable(array: ElectrodeArray, is_readable: Bools) -> Bools:
    """Return, by electrode and second, where it is readable together with enough others."""
    has_signal = array.in_any(is_readable)
    return np.asarray(has_signal & (has_signal.sum(axis=0) >= MIN_ELECTRODES))


@dataclass(frozen=True, eq=False)
class Peaks:
    """Pointed negative waves, each with its sample and the row of its electrode."""

    samples: Ints
    rows: Ints
    # The second in which each was found. Its peak may lie just outside.
    seconds: Ints

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, chosen: Bools | slice) -> "Peaks":
        return Peaks(self.samples[chosen], self.rows[chosen], self.seconds[chosen])

    def cut(self, signal: Floats32, before: int, after: int) -> Floats32:
        """Return each peak's own electrode, from `before` samples before it to `after` after."""
        windows = sliding_window_view(signal, before + after + 1, axis=1)
        return np.asarray(windows[self.rows, self.samples - before])


@dataclass(frozen=True, eq=False)
class ScalpWaves:
    """A piece of EEG against the average reference. Its tables have a row for each electrode."""

    array: ElectrodeArray
    waves_uv: Floats32
    sharp_uv: Floats32
    # For each second, the standard deviation of `sharp_uv` around it, and whether it is searched.
    background_uv: Floats32
    is_searched: Bools

    @classmethod
    def of(cls, array: ElectrodeArray, channels_uv: Floats32, is_readable: Bools) -> "ScalpWaves":
        """Prepare channels that have no drift. `is_readable` is by channel and second."""
        waves_uv = average_reference(array, channels_uv, is_readable)
        sharp_uv, sizes_uv = sharp_part(waves_uv)
        is_searched = searchable(array, is_readable)
        counts = np.asarray(is_searched.any(axis=0), np.float32)
        # Averaging square roots keeps frequent discharges from raising their own background much.
        roots = np.sqrt(sizes_uv)
        roots = (roots[:, ::4] + roots[:, 1::4] + roots[:, 2::4] + roots[:, 3::4]) / 4
        mean_roots = _sum_around(roots * counts) / np.maximum(_sum_around(counts[None]), 1)
        background_uv = _SD_PER_MEAN_MAGNITUDE * mean_roots**2
        floor_uv = _MIN_BACKGROUND_SHARE * background_uv.mean(axis=0) + TINY
        return cls(array, waves_uv, sharp_uv, np.maximum(background_uv, floor_uv), is_searched)

    def peaks(self, own_seconds: Ints) -> Peaks:
        """Return the candidates in some seconds, which lie MARGIN_S or more from both ends."""
        from refminute.core.detectors.spikes import _kernels

        gains = self.is_searched / self.background_uv
        heights = np.zeros(self.sharp_uv.shape[1], np.float32)
        _kernels.greatest_negativity(self.sharp_uv, gains, heights)
        is_own = np.zeros(gains.shape[1], np.bool_)
        is_own[own_seconds] = True
        samples = np.flatnonzero(heights > MIN_CANDIDATE_HEIGHT)
        samples = samples[is_own[samples // RATE_HZ]]
        around = heights[samples[:, None] + np.arange(-_CANDIDATE_REACH, _CANDIDATE_REACH + 1)]
        samples = samples[around.argmax(axis=1) == _CANDIDATE_REACH]
        depths_uv = -self.sharp_uv[:, samples]
        is_high = depths_uv * gains[:, samples // RATE_HZ] > _MIN_SHARE_OF_HEIGHT * heights[samples]
        rough = Peaks(samples, (depths_uv * is_high).argmax(axis=0), samples // RATE_HZ)
        shifts = rough.cut(self.sharp_uv, _PEAK_REACH, _PEAK_REACH).argmin(axis=1) - _PEAK_REACH
        return Peaks(samples + shifts, rough.rows, rough.seconds)


def _sum_around(values: Floats32) -> Floats32:
    """Return the sum over each second's surroundings, always added up in the same order."""
    padded = np.pad(values, ((0, 0), (_BACKGROUND_REACH_S, _BACKGROUND_REACH_S)))
    total = np.zeros_like(values)
    for shift in range(2 * _BACKGROUND_REACH_S + 1):
        total += padded[:, shift : shift + values.shape[1]]
    return total

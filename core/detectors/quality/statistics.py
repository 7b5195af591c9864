"""The statistics of every second of every electrode, from which its quality is judged."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from refminute.core.common.arrays import Bools, Floats, Floats32, Ints
from refminute.core.common.disk_arrays import disk_array, releasing_pages
from refminute.core.detectors.quality.calibration import test_signal_seconds
from refminute.core.detectors.quality.ecg import BLOCK_S, ecg_seconds
from refminute.core.detectors.quality.pops import pop_seconds
from refminute.core.recording.recording import Recording
from refminute.core.signals.decimation import RATE_HZ
from refminute.core.signals.derivations import Derivation
from refminute.core.signals.heartbeats import ecg_derivation
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.pipeline import ChunkWork, Consumer, finished
from refminute.core.tracks.seconds import SecondGrid

MAINS_HZ = (50.0, 60.0)
# Muscle and noise are as strong at these frequencies as at the mains', and hum is not.
_BESIDE_MAINS_HZ = (44.0, 55.0, 66.0)
# The search for a test signal looks this far to both sides of a second.
MARGIN_S = 4


@dataclass(frozen=True, eq=False)
class Statistics:
    """Tables of electrode by second. Sizes are in µV, or in the stored unit if that is unknown."""

    # The mean and the standard deviation of the stored samples; NaN where one is missing.
    mean_uv: Floats32
    spread_uv: Floats32
    # The share of samples that repeat the second's highest or lowest value.
    clipped_share: Floats32
    # The amplitude at 50 Hz, at 60 Hz and beside them; 0 where the rate is too low for that.
    hum_50_uv: Floats32
    hum_60_uv: Floats32
    beside_hum_uv: Floats32
    # The root mean square from 0.5 to 30 Hz, and the mean change over 31 ms in that band.
    size_uv: Floats32
    step_uv: Floats32
    # The magnitude of its best correlation with a neighbour.
    correlation: Floats32
    # These three need the samples to be judged, and are therefore judged at once.
    has_pop: Bools
    has_ecg: Bools
    is_test_signal: Bools

    @property
    def tables(self) -> list[Floats32]:
        return [getattr(self, field.name) for field in fields(self)]


def statistics_consumer(
    recording: Recording,
    channels: Sequence[Derivation],
    neighbours: Sequence[Sequence[int]],
    earlier: Statistics | None = None,
) -> Consumer[Statistics]:
    """Return the work of measuring. `earlier` is the result for the same recording when shorter."""
    grid = SecondGrid.of(recording)
    shape = (len(channels), len(grid))
    types = (np.bool_ if field.type is Bools else np.float32 for field in fields(Statistics))
    statistics = Statistics(*(disk_array(shape, dtype) for dtype in types))
    if not all(shape):
        return finished(statistics)
    ecg = ecg_derivation(recording)

    def work_on(chunk: Chunk, seconds: slice) -> ChunkWork:
        first_samples = cache(chunk.first_samples)

        def take_stored(row: int, samples_uv: Floats) -> None:
            rate_hz = channels[row].rate_hz
            _measure_stored(samples_uv, rate_hz, first_samples(rate_hz), statistics, (row, seconds))

        return ChunkWork(
            lambda: _measure_decimated(chunk, channels, neighbours, ecg, statistics, seconds),
            take_stored,
        )

    return Consumer(
        work_on,
        lambda: statistics,
        stored=channels,
        decimated=[*channels, ecg] if ecg else channels,
        margin_s=MARGIN_S,
        first_second=_copy_settled_seconds(earlier, statistics) if earlier else 0,
    )


def _copy_settled_seconds(earlier: Statistics, later: Statistics) -> int:
    """Copy the seconds that the new samples cannot change, and return how many they are."""
    settled = max(0, earlier.mean_uv.shape[1] - BLOCK_S - 2 * MARGIN_S)
    for old, new in zip(earlier.tables, later.tables, strict=True):
        for row in releasing_pages(range(len(new))):
            new[row, :settled] = old[row, :settled]
    return settled


def _measure_decimated(
    chunk: Chunk,
    channels: Sequence[Derivation],
    neighbours: Sequence[Sequence[int]],
    ecg: Derivation | None,
    out: Statistics,
    seconds: slice,
) -> None:
    from refminute.core.detectors.quality import _kernels

    lengths_s = chunk.lengths_s(MARGIN_S)
    length_s = int(lengths_s.sum())
    waves_uv = chunk.decimated([*channels, ecg] if ecg else channels, MARGIN_S)
    _kernels.remove_drift(waves_uv, RATE_HZ)
    eeg_uv = waves_uv[: len(channels)]
    power, mean_steps_uv, max_steps_uv = np.zeros((3, len(channels), length_s), np.float32)
    _kernels.sizes_by_second(eeg_uv, power, mean_steps_uv, max_steps_uv)
    own = chunk.own_seconds(MARGIN_S)
    sizes_uv = np.sqrt(power)
    out.size_uv[:, seconds] = sizes_uv[:, own]
    out.step_uv[:, seconds] = mean_steps_uv[:, own]
    correlations = _correlations(eeg_uv, sizes_uv, neighbours)
    out.correlation[:, seconds] = correlations[:, own]
    pops = pop_seconds(eeg_uv, mean_steps_uv, max_steps_uv, channels, neighbours)
    out.has_pop[:, seconds] = pops[:, own]
    is_test_signal = test_signal_seconds(eeg_uv, power, correlations, lengths_s)
    out.is_test_signal[:, seconds] = is_test_signal[own]
    if ecg:
        out.has_ecg[:, seconds] = ecg_seconds(eeg_uv, waves_uv[-1], ecg, mean_steps_uv, own)


def _measure_stored(
    samples_uv: Floats, rate_hz: float, firsts: Ints, out: Statistics, where: tuple[int, slice]
) -> None:
    """Measure what shows only in the samples as they are stored: flatness, clipping and hum."""
    from refminute.core.detectors.quality import _kernels
    from refminute.core.measures.profile import window_profile

    size = int(rate_hz)
    if len(samples_uv) < size:
        samples_uv = np.pad(samples_uv, (0, size - len(samples_uv)), "edge")
    firsts = np.minimum(firsts, len(samples_uv) - size)
    if (np.diff(firsts) == size).all():
        windows_uv = samples_uv[firsts[0] : firsts[-1] + size].reshape(-1, size)
    else:
        windows_uv = sliding_window_view(samples_uv, size)[firsts]
    mean_uv, spread_uv, _, clipped_share = window_profile(windows_uv)
    tones_hz, basis = _tone_basis(rate_hz)
    amplitudes_uv = np.empty((len(tones_hz), len(firsts)), np.float32)
    _kernels.tone_amplitudes(np.ascontiguousarray(samples_uv), firsts, basis, amplitudes_uv)
    by_tone = dict(zip(tones_hz, amplitudes_uv, strict=True))
    beside_uv = [by_tone[hz] for hz in _BESIDE_MAINS_HZ if hz in by_tone]
    with np.errstate(over="ignore"):
        out.mean_uv[where] = mean_uv
        out.spread_uv[where] = spread_uv
        out.beside_hum_uv[where] = np.mean(beside_uv, axis=0) if beside_uv else 0
    out.clipped_share[where] = clipped_share
    out.hum_50_uv[where] = by_tone.get(MAINS_HZ[0], 0)
    out.hum_60_uv[where] = by_tone.get(MAINS_HZ[1], 0)


@cache
def _tone_basis(rate_hz: float) -> tuple[list[float], Floats32]:
    """Return the tones that this rate can hold, and their Hann-windowed cosines and sines."""
    tones_hz = [hz for hz in (*MAINS_HZ, *_BESIDE_MAINS_HZ) if hz < rate_hz / 2]
    size = int(rate_hz)
    window = np.hanning(size + 1)[:-1]
    angles = 2 * np.pi * np.outer(tones_hz, np.arange(size)) / rate_hz
    basis = np.stack([np.cos(angles), np.sin(angles)], axis=1) * window * 2 / window.sum()
    return tones_hz, basis.reshape(-1, size).astype(np.float32)


def _correlations(
    waves_uv: Floats32, sizes_uv: Floats32, neighbours: Sequence[Sequence[int]]
) -> Floats32:
    from refminute.core.detectors.quality import _kernels

    correlations = np.zeros_like(sizes_uv)
    correlations[[not others for others in neighbours]] = 1
    pairs = [(row, other) for row, others in enumerate(neighbours) for other in others]
    _kernels.best_correlations(
        waves_uv, sizes_uv, np.array(pairs, np.int64).reshape(-1, 2), correlations
    )
    return correlations

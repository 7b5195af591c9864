"""The search of a whole recording for spikes, chunk by chunk."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from refminute.core.common.arrays import Bools, Floats, Ints
from refminute.core.common.parallel import single_threaded_blas
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.detectors.quality.assessment import assess_quality
from refminute.core.detectors.quality.problems import Problem
from refminute.core.detectors.quality.signal_quality import SignalQuality
from refminute.core.detectors.spikes.candidates import Candidates, shapes_of, unit_rows
from refminute.core.detectors.spikes.criteria import measure_criteria
from refminute.core.detectors.spikes.electrodes import (
    MIN_ELECTRODES,
    ElectrodeArray,
    eeg_channels,
    is_fast_enough,
    is_on_scalp,
    searched_array,
)
from refminute.core.detectors.spikes.features import measure_features
from refminute.core.detectors.spikes.heart import are_heartbeats
from refminute.core.detectors.spikes.model import SpikeModel, shipped_model
from refminute.core.detectors.spikes.polarity import blink_signs
from refminute.core.detectors.spikes.result import SpikeSearch
from refminute.core.detectors.spikes.scores import MIN_LOGIT, MIN_SCORE, is_main_peak, scores_of
from refminute.core.detectors.spikes.waves import (
    MARGIN_S,
    RATE_HZ,
    Peaks,
    ScalpWaves,
    searchable,
    without_drift,
)
from refminute.core.recording.recording import Recording, RecordingUnavailable
from refminute.core.signals.derivations import Derivation
from refminute.core.signals.heartbeats import ecg_derivation
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.pipeline import Consumer, after_reading, consume, finished
from refminute.core.tracks.seconds import Run, SecondGrid

# All of these are our own choices.
# The edges of a fault are steep, so this many seconds around it are passed over too.
_FAULT_REACH_S = 1
# A wave this near a gap or an end is cut off, and is not judged.
_MIN_EDGE_DISTANCE_S = 0.2
# A larger wave on the scalp is an artefact.
_MAX_AMPLITUDE_UV = 1500.0
# When a file has grown, this many of its last seconds are searched again. They cover the margin,
# the filters and an incomplete last second.
_UNSETTLED_S = MARGIN_S + 2
# The share of the progress that the check of quality takes.
_QUALITY_SHARE = 0.4


def find_spikes(
    recording: Recording,
    bad: Collection[int] = (),
    progress: Progress = NO_PROGRESS,
    earlier: SpikeSearch | None = None,
    *,
    model: SpikeModel | None = None,
) -> SpikeSearch:
    """Search a recording for spikes and sharp waves. This needs no reference.

    `bad` has the indices of channels to leave out. `earlier` may be any earlier result: if it is
    for the same recording when that was shorter, only the new part is read. A recording that
    cannot be searched gives a result without spikes, whose `limitation` says why.
    """
    consumer = spike_consumer(recording, bad, progress.part(0, _QUALITY_SHARE), earlier, model)
    return consume(recording, consumer, progress.part(_QUALITY_SHARE, 1))


def spike_consumer(
    recording: Recording,
    bad: Collection[int],
    progress: Progress,
    earlier: SpikeSearch | None,
    model: SpikeModel | None = None,
) -> Consumer[SpikeSearch]:
    """Return the work of `find_spikes`, after assessing the signal's quality."""
    channels = eeg_channels(recording, bad)
    array = searched_array(channels)
    grid = SecondGrid.of(recording)
    rated = Candidates.none(len(array))
    blinks = np.zeros(len(grid), np.int64)
    if len(array) < MIN_ELECTRODES:
        nowhere = np.zeros(len(grid), np.bool_)
        obstacle = _obstacle(channels)
        return finished(
            SpikeSearch(
                recording,
                array,
                grid,
                nowhere,
                rated,
                np.empty(0),
                rated,
                blinks,
                nowhere,
                obstacle,
            )
        )
    quality = assess_quality(recording, progress)
    is_readable = _readable_seconds(array, quality)
    done = _settled_seconds(earlier, recording, array, is_readable) if earlier else 0
    is_searched = np.zeros(len(grid), np.bool_)
    if earlier and earlier.rated is not None and done:
        rated = earlier.rated[earlier.rated.seconds < done]
        blinks[:done] = earlier.blinks[:done]
        is_searched[:done] = earlier.is_searched[:done]
    searcher = _ChunkSearcher(recording, array, grid, is_readable, model or shipped_model())
    parts = {-1: rated}

    def search(chunk: Chunk, seconds: slice) -> None:
        is_searched[seconds] = searchable(array, is_readable[:, seconds]).any(axis=0)
        if is_searched[seconds].any():
            found, blinks[seconds] = searcher.search(chunk, seconds)
            parts[seconds.start] = found[found.seconds >= done]

    def result() -> SpikeSearch:
        rated = Candidates.joined([parts[first] for first in sorted(parts)])
        with single_threaded_blas():
            waves = rated[~_are_pops(rated, array, quality)]
            waves = waves[is_main_peak(waves)]
            scores = scores_of(waves, array)
        kept = scores >= MIN_SCORE
        return SpikeSearch(
            recording,
            array,
            grid,
            is_searched,
            waves[kept],
            scores[kept],
            rated,
            blinks,
            is_readable,
        )

    ecg = ecg_derivation(recording)
    return Consumer(
        after_reading(search),
        result,
        decimated=[*array.channels, ecg] if ecg else array.channels,
        rate_hz=RATE_HZ,
        margin_s=MARGIN_S,
        first_second=done,
    )


def _obstacle(channels: Sequence[Derivation]) -> str:
    """Return why these EEG channels have too few electrodes that can be searched."""
    placed = ElectrodeArray.of([channel for channel in channels if is_on_scalp(channel)])
    if len(placed) >= MIN_ELECTRODES and not all(map(is_fast_enough, placed.channels)):
        return "rate"
    unplaced = sum(not channel.sites for channel in channels)
    return "sites" if unplaced and len(placed) + unplaced >= MIN_ELECTRODES else "electrodes"


def _quality_rows(array: ElectrodeArray, quality: SignalQuality) -> Ints:
    return np.array([quality.rows[channel.terms[0][0]] for channel in array.channels])


def _readable_seconds(array: ElectrodeArray, quality: SignalQuality) -> Bools:
    """Return, by channel and second, where the EEG can be read."""
    unreadable = quality.unreadable_for_detectors
    is_readable = ~unreadable.of_each(array.channels, reach_s=_FAULT_REACH_S)
    # One channel that is flat throughout may be the reference electrode. Several are dead.
    is_flat = is_readable & (quality.problems[_quality_rows(array, quality)] & Problem.FLAT > 0)
    flat_rows = np.flatnonzero(is_flat.any(axis=1))
    if len(flat_rows) > 1:
        is_readable[flat_rows] = False
    return is_readable


def _settled_seconds(
    earlier: SpikeSearch, recording: Recording, array: ElectrodeArray, is_readable: Bools
) -> int:
    """Return how many first seconds an earlier result has just as a new search would give them."""
    if earlier.array.channels != array.channels or not recording.continues(earlier.recording):
        return 0
    if earlier.rated is None or earlier.recording.source.format.in_memory:
        return 0
    try:
        earlier.recording.check_files()
    except RecordingUnavailable:
        return 0
    count = len(earlier.grid)
    differs = (earlier.is_readable != is_readable[:, :count]).any(axis=0)
    return max(0, (int(differs.argmax()) if differs.any() else count) - _UNSETTLED_S)


def _are_pops(waves: Candidates, array: ElectrodeArray, quality: SignalQuality) -> Bools:
    """Return, for each wave, whether every channel of its electrode has a pop in its second."""
    has_no_pop = (
        quality.problems[_quality_rows(array, quality)[:, None], waves.seconds] & Problem.POPS == 0
    )
    return np.asarray(~(has_no_pop & (array.wiring != 0)[:, waves.rows]).any(axis=0))


@dataclass(frozen=True, eq=False)
class _ChunkSearcher:
    """Rates the pointed waves of one chunk at a time. Any thread may use it."""

    recording: Recording
    array: ElectrodeArray
    grid: SecondGrid
    is_readable: Bools
    model: SpikeModel

    def search(self, chunk: Chunk, seconds: slice) -> tuple[Candidates, Ints]:
        """Return the waves of a chunk that could be spikes, and the blink of each second."""
        grid_seconds = self._grid_seconds(seconds, chunk.runs)
        channels_uv = without_drift(chunk.decimated(self.array.channels, MARGIN_S, RATE_HZ))
        scalp = ScalpWaves.of(self.array, channels_uv, self.is_readable[:, grid_seconds])
        blinks = blink_signs(scalp, chunk.own_seconds(MARGIN_S))
        peaks = scalp.peaks(chunk.own_seconds(MARGIN_S))
        found_in = peaks.seconds
        if not len(peaks):
            return Candidates.none(len(self.array)), blinks
        features = measure_features(scalp, peaks)
        logits = self.model.logits(features.inputs).astype(float)
        own_seconds = grid_seconds[found_in]
        times_s = self.grid.starts_s[own_seconds] + peaks.samples / RATE_HZ - found_in
        kept = (logits >= MIN_LOGIT) & self._is_clear_of_edges(times_s, own_seconds)
        if kept.any():
            kept[kept] = ~self._are_heartbeats(chunk, scalp, peaks[kept])
        waves_uv, fields, rows = features.waves_uv[kept], features.fields[kept], peaks.rows[kept]
        candidates = Candidates(
            times_s[kept],
            own_seconds[kept],
            rows,
            logits[kept],
            *measure_criteria(waves_uv, fields, rows, self.array),
            shapes_of(waves_uv).astype(np.float16),
            unit_rows(fields).astype(np.float16),
        )
        if self.array.channels[0].calibrated:
            candidates = candidates[candidates.amplitudes_uv <= _MAX_AMPLITUDE_UV]
        return candidates, blinks

    def _grid_seconds(self, seconds: slice, runs: Sequence[Run]) -> Ints:
        """Return the second of the grid that each second of a chunk shows, margins included."""
        edges = self.grid.edges
        parts = []
        first = seconds.start
        for run in runs:
            stretch = edges.searchsorted(first, "right")
            start, length = edges[stretch - 1], edges[stretch] - edges[stretch - 1]
            # Beyond the ends of its stretch the signal is mirrored.
            within = (np.arange(-MARGIN_S, run.count + MARGIN_S) + first - start) % (2 * length)
            parts.append(start + np.minimum(within, 2 * length - 1 - within))
            first += run.count
        return np.concatenate(parts)

    def _is_clear_of_edges(self, times_s: Floats, seconds: Ints) -> Bools:
        edges = self.grid.edges
        stretches = edges.searchsorted(seconds, "right")
        since_s = times_s - self.grid.starts_s[edges[stretches - 1]]
        until_s = self.grid.ends_s[edges[stretches] - 1] - times_s
        return np.asarray(np.minimum(since_s, until_s) >= _MIN_EDGE_DISTANCE_S)

    def _are_heartbeats(self, chunk: Chunk, scalp: ScalpWaves, peaks: Peaks) -> Bools:
        ecg = ecg_derivation(self.recording)
        if ecg is None:
            return np.zeros(len(peaks), np.bool_)
        have_same_unit = ecg.calibrated and self.array.channels[0].calibrated
        ecg_uv = without_drift(chunk.decimated([ecg], MARGIN_S, RATE_HZ))[0]
        return are_heartbeats(scalp, peaks, ecg_uv, have_same_unit=have_same_unit)

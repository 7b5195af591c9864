"""Extraction of the features of a whole recording, chunk by chunk."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from refminute.core.common.arrays import Ints
from refminute.core.common.disk_arrays import disk_array, releasing_pages
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.detectors.seizures.derivations import (
    detector_derivations,
    referential_derivations,
)
from refminute.core.detectors.seizures.features import (
    FEATURE_STEPS,
    MARGIN_S,
    Features,
    compute_features,
)
from refminute.core.detectors.shared_results import SharedResults, SharedWork
from refminute.core.recording.recording import Recording
from refminute.core.signals.derivations import Derivation
from refminute.core.signals.neighbourhood import neighbourhood_of
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.pipeline import Consumer, after_reading, consume, finished
from refminute.core.tracks.seconds import Run, SecondGrid

# Our own choice, to bound the memory: a long reference is described in parts of this length.
_RUN_PART_S = 120
# The features of a recording's last seconds rest on mirrored signal, and change when it grows.
_PROVISIONAL_S = MARGIN_S + 2


@dataclass(frozen=True, eq=False)
class RecordingFeatures:
    """The features of a whole recording. A slice of seconds indexes `grid`."""

    recording: Recording
    # The last `referential_count` of these come from `referential_derivations`.
    derivations: tuple[Derivation, ...]
    referential_count: int
    grid: SecondGrid
    features: Features

    def with_context(self, seconds: slice, reach_s: int) -> tuple[slice, Ints]:
        """Widen some seconds by `reach_s` on both sides, but not across a gap.

        Also return, for each of the widened seconds, the first and the stop of its stretch among
        them.
        """
        edges = self.grid.edges
        first, last = edges.searchsorted((seconds.start, seconds.stop - 1), "right")
        start = max(edges[first - 1], seconds.start - reach_s)
        stop = min(edges[last], seconds.stop + reach_s)
        edges = np.array([start, *edges[first:last], stop]) - start
        bounds = np.column_stack([edges[:-1], edges[1:]])
        return slice(start, stop), bounds.repeat(np.diff(edges), axis=0)

    def reusable_seconds(self, earlier: "RecordingFeatures | None") -> int:
        """Return how many first seconds stay as they were when the recording was shorter."""
        if not earlier or earlier.derivations != self.derivations:
            return 0
        if not self.recording.continues(earlier.recording):
            return 0
        if self.recording.duration_s > earlier.recording.duration_s:
            return max(0, len(earlier.grid) - _PROVISIONAL_S)
        return len(earlier.grid)


_results: SharedResults[RecordingFeatures] = SharedResults(max_keys=1)


def extract_features(
    recording: Recording,
    bad: Collection[int] = (),
    progress: Progress = NO_PROGRESS,
    earlier: RecordingFeatures | None = None,
) -> RecordingFeatures:
    """Compute the features of a whole recording, once however many threads ask.

    Whatever of `earlier` still holds is reused.
    """
    return _results.get(
        recording,
        frozenset(bad),
        progress,
        lambda: consume(recording, _consumer(recording, bad, earlier), progress),
    )


def features_work(
    recording: Recording, bad: Collection[int], earlier: RecordingFeatures | None = None
) -> SharedWork[RecordingFeatures]:
    """Return the work of `extract_features`, for a pass that serves other consumers too."""
    return _results.work(recording, frozenset(bad), lambda: _consumer(recording, bad, earlier))


def _consumer(
    recording: Recording, bad: Collection[int], earlier: RecordingFeatures | None
) -> Consumer[RecordingFeatures]:
    main = detector_derivations(recording, bad)
    referential = referential_derivations(recording, main, bad)
    derivations = (*main, *referential)
    grid = SecondGrid.of(recording)
    shape = (len(derivations), len(grid))
    features = Features(
        disk_array(shape, np.float32), disk_array((*shape, len(FEATURE_STEPS)), np.int8)
    )
    extracted = RecordingFeatures(recording, derivations, len(referential), grid, features)
    reused = extracted.reusable_seconds(earlier)
    if earlier and reused:
        if reused == len(grid):
            return finished(earlier)
        for row in releasing_pages(range(len(derivations))):
            features.level[row, :reused] = earlier.features.level[row, :reused]
            features.quantised[row, :reused] = earlier.features.quantised[row, :reused]
    neighbours = feature_neighbours(derivations, len(referential))

    def measure(chunk: Chunk, seconds: slice) -> None:
        computed = features_of_chunk(chunk, derivations, neighbours)
        features.level[:, seconds] = computed.level
        features.quantised[:, seconds] = computed.quantised

    return Consumer(
        after_reading(measure),
        lambda: extracted,
        decimated=derivations,
        margin_s=MARGIN_S,
        first_second=reused,
    )


def features_of_run(recording: Recording, derivations: Sequence[Derivation], run: Run) -> Features:
    """Compute the features of one run, such as a reference, without those that need neighbours."""
    firsts = range(0, run.count, _RUN_PART_S)
    runs = (Run(run.start_s + first, min(_RUN_PART_S, run.count - first)) for first in firsts)
    parts = [
        features_of_chunk(Chunk.of(recording, [part], derivations, MARGIN_S), derivations, ())
        for part in runs
    ]
    return Features(
        np.concatenate([part.level for part in parts], axis=1),
        np.concatenate([part.quantised for part in parts], axis=1),
    )


def feature_neighbours(
    derivations: Sequence[Derivation], referential_count: int
) -> list[Sequence[int]]:
    """Return each derivation's neighbours. Each of the two groups has them within itself."""
    main_count = len(derivations) - referential_count
    neighbours: list[Sequence[int]] = list(neighbourhood_of(derivations[:main_count]).neighbours)
    for others in neighbourhood_of(derivations[main_count:]).neighbours:
        neighbours.append([main_count + other for other in others])
    return neighbours


def chunks_of(
    stretches: Sequence[slice], size: int, skipped: int = 0
) -> Iterator[tuple[slice, slice]]:
    """Yield pairs of a stretch and a chunk of it, for all seconds but the first `skipped`."""
    for stretch in stretches:
        for first in range(max(stretch.start, skipped), stretch.stop, size):
            yield stretch, slice(first, min(first + size, stretch.stop))


def features_of_chunk(
    chunk: Chunk, derivations: Sequence[Derivation], neighbours: Sequence[Sequence[int]]
) -> Features:
    """Compute the features of a chunk's runs, which are joined into one signal for that."""
    units = chunk.units(derivations)
    samples = chunk.decimated(derivations, MARGIN_S, units=units)
    units = units.repeat(chunk.lengths_s(MARGIN_S), axis=1)[:, MARGIN_S:-MARGIN_S]
    features = compute_features(list(zip(samples, units, strict=True)), neighbours)
    if len(chunk.runs) == 1:
        return features
    # The margins between the runs were described too, and are dropped.
    return features[:, chunk.own_seconds(MARGIN_S) - MARGIN_S]

"""Searching a whole recording for periodic and rhythmic patterns."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from refminute.core.common.arrays import Bools, Floats
from refminute.core.common.parallel import single_threaded_blas
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.detectors.patterns.block import FAULT_REACH_S, Block
from refminute.core.detectors.patterns.candidate import PAGE_S
from refminute.core.detectors.patterns.coverage import MIN_DERIVATIONS, Coverage
from refminute.core.detectors.patterns.examination import Piece, examine
from refminute.core.detectors.patterns.generic_baseline import TILE_S, GenericLogits
from refminute.core.detectors.patterns.results import Limitation, Patterns
from refminute.core.detectors.patterns.runs import pattern_runs
from refminute.core.detectors.patterns.seizure_runs import seizure_runs
from refminute.core.detectors.quality.assessment import assess_quality
from refminute.core.recording.recording import Recording
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.pipeline import Consumer, after_reading, consume, finished
from refminute.core.tracks.seconds import SecondGrid
from refminute.core.tracks.unreadable import UnreadableSeconds

# These are our own choices.
# What is found in a page depends on no more than this much signal on either side.
_CONTEXT_S = 45
# A shorter stretch has no room for the shortest window of the screens.
_MIN_STRETCH_S = 4
# A search that covers less of the recorded time than this says so.
_MIN_COMPLETE_SHARE = 0.95
# The share of the progress that the check of quality takes.
_QUALITY_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class _Resumption:
    """What a search keeps so that it need not be repeated when the recording grows."""

    logits: GenericLogits
    pieces: list[Piece]


def find_patterns(
    recording: Recording,
    bad: Collection[int] = (),
    progress: Progress = NO_PROGRESS,
    earlier: Patterns | None = None,
) -> Patterns:
    """Find LPD, GPD, LRDA and GRDA, and the runs that are seizure-like without a reference.

    `bad` holds the indices of channels to leave out. `earlier` is a result for the same recording
    when it was shorter, and saves time without changing the answer.
    """
    consumer = pattern_consumer(recording, bad, progress.part(0, _QUALITY_SHARE), earlier)
    return consume(recording, consumer, progress.part(_QUALITY_SHARE, 1))


def pattern_consumer(
    recording: Recording, bad: Collection[int], progress: Progress, earlier: Patterns | None
) -> Consumer[Patterns]:
    """Return the work of `find_patterns`, after assessing the signal's quality."""
    coverage = Coverage.of(recording, bad)
    derivations = coverage.derivations
    grid = SecondGrid.of(recording)
    if len(derivations) < MIN_DERIVATIONS:
        nowhere = np.zeros(len(grid), np.bool_)
        return finished(Patterns((), (), grid, nowhere, (Limitation.TOO_FEW_ELECTRODES,)))
    unreadable = assess_quality(recording, progress).unreadable_for_detectors
    is_searched = _searched_seconds(coverage, unreadable)
    done, known_pieces, tiles = _reusable(recording, coverage, unreadable, earlier)
    pieces_by_first_second = {-1: known_pieces}

    def search(chunk: Chunk, seconds: slice) -> None:
        around = slice(max(0, seconds.start - _CONTEXT_S), seconds.stop + _CONTEXT_S)
        is_readable = ~unreadable.of_each(derivations, around, FAULT_REACH_S)
        for number, own in enumerate(chunk.seconds_of_runs(seconds.start)):
            if own.stop <= done or not is_searched[own].any():
                continue
            stretch = grid.stretch_of(own.start)
            first = max(stretch.start, own.start - _CONTEXT_S)
            stop = min(stretch.stop, own.stop + _CONTEXT_S)
            block = Block.of(
                recording,
                coverage,
                grid.run_of(slice(first, stop)),
                chunk.decimated_around(derivations, number, first - own.start, stop - first),
                is_readable[:, first - around.start : stop - around.start],
            )
            new = slice(max(own.start, done) - first, own.stop - first)
            pieces_by_first_second[own.start] = examine(block, new, first)

    def result() -> Patterns:
        pieces = [piece for _, some in sorted(pieces_by_first_second.items()) for piece in some]
        logits = GenericLogits(recording, coverage, unreadable, tiles)
        with single_threaded_blas():
            seizures = seizure_runs(pieces, logits, progress)
        is_open = is_searched.copy()
        for seizure in seizures:
            is_open[grid.overlapping(seizure.span)] = False
        runs = pattern_runs(pieces, coverage, grid, is_open)
        limitations = _limitations(coverage, is_searched)
        return Patterns(runs, seizures, grid, is_searched, limitations, _Resumption(logits, pieces))

    return Consumer(
        after_reading(search),
        result,
        decimated=derivations,
        context_s=_CONTEXT_S,
        first_second=done,
        has_work=lambda seconds: bool(is_searched[seconds].any()),
    )


def _searched_seconds(coverage: Coverage, unreadable: UnreadableSeconds) -> Bools:
    counts = np.zeros(len(unreadable.grid), np.int32)
    for derivation in coverage.derivations:
        counts += ~unreadable.of(derivation, reach_s=FAULT_REACH_S)
    lengths_s = np.diff(unreadable.grid.edges)
    return np.asarray((counts >= MIN_DERIVATIONS) & (lengths_s >= _MIN_STRETCH_S).repeat(lengths_s))


def _reusable(
    recording: Recording,
    coverage: Coverage,
    unreadable: UnreadableSeconds,
    earlier: Patterns | None,
) -> tuple[int, list[Piece], dict[int, Floats]]:
    """Return for how many seconds an earlier search holds, with their pieces and their tiles."""
    if not earlier or not isinstance(earlier.resumption, _Resumption):
        return 0, [], {}
    before = earlier.resumption.logits
    if before.coverage != coverage or not recording.continues(before.recording):
        return 0, [], {}
    if recording is before.recording:
        return len(unreadable.grid), earlier.resumption.pieces, dict(before.tiles)
    # The last second may have been incomplete.
    settled = unreadable.seconds_shared_with(before.unreadable) - _CONTEXT_S - FAULT_REACH_S - 1
    done = unreadable.grid.aligned(settled, PAGE_S) if settled > 0 else 0
    return (
        done,
        [piece for piece in earlier.resumption.pieces if piece.seconds[0] < done],
        {first: values for first, values in before.tiles.items() if first + TILE_S <= settled},
    )


def _limitations(coverage: Coverage, is_searched: Bools) -> tuple[Limitation, ...]:
    if not is_searched.any():
        return (Limitation.NOTHING_READABLE,)
    limitations = []
    if is_searched.mean() < _MIN_COMPLETE_SHARE:
        limitations.append(Limitation.PARTLY_SEARCHED)
    if not (coverage.mirrors >= 0).any():
        limitations.append(Limitation.NO_SIDES)
    return tuple(limitations)

"""One pass over a recording, in which every consumer takes each chunk from the same reading."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from refminute.core.common.arrays import Floats
from refminute.core.common.parallel import run_on_all_cores, single_threaded_blas
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import Span
from refminute.core.recording.recording import Recording
from refminute.core.signals.decimation import RATE_HZ
from refminute.core.signals.derivations import Derivation
from refminute.core.tracks.chunk import Chunk, StoredHandler
from refminute.core.tracks.seconds import Run, SecondGrid

T = TypeVar("T")
U = TypeVar("U")

# A chunk begins a multiple of this many seconds into its stretch, so that it cuts through no page
# or block of a detector.
ALIGNMENT_S = 60
# These are our own choices. Chunks are large, since threads that hand the GIL back and forth lose
# more than the cache would gain. To bound the memory, one has at most this many samples, and this
# many channels times seconds.
_CHUNK_SAMPLES = 3_200_000
_CHUNK_CHANNEL_SECONDS = 16_000
# Short stretches share a chunk, and each is counted with this much on both sides.
_USUAL_MARGIN_S = 4


class ChunkWork(NamedTuple):
    """What a consumer does with one chunk."""

    # This is called once the chunk has been read.
    finish: Callable[[], None]
    # This is called before that, with the row and the samples of each of its `stored` derivations.
    take_stored: Callable[[int, Floats], None] = lambda row, samples_uv: None


@dataclass(frozen=True, eq=False)
class Consumer(Generic[T]):
    """Work that goes through a whole recording. Its chunks come in any order, on any thread."""

    # This gets a chunk that has not been read yet, and the chunk's seconds in the grid.
    work_on: Callable[[Chunk, slice], ChunkWork]
    # This is called after the last chunk.
    result: Callable[[], T]
    # It takes these derivations at their own rate, and the next at `rate_hz`.
    stored: Sequence[Derivation] = ()
    decimated: Sequence[Derivation] = ()
    rate_hz: int = RATE_HZ
    # It needs so much signal around a chunk. `Chunk` explains the three.
    margin_s: int = 0
    context_s: int = 0
    lookahead_s: float = 0
    # It has its results for the seconds before this one. It may still be given some of them.
    first_second: int = 0
    # This says whether it has work in the seconds of a chunk.
    has_work: Callable[[slice], bool] = lambda seconds: True

    def then(self, step: Callable[[T], U]) -> "Consumer[U]":
        """Return the same work, with a further step that makes another result out of its own."""
        changed: Consumer[Any] = self
        return replace(changed, result=lambda: step(self.result()))


def after_reading(take: Callable[[Chunk, slice], None]) -> Callable[[Chunk, slice], ChunkWork]:
    """Return the `work_on` of a consumer that takes only decimated derivations."""
    return lambda chunk, seconds: ChunkWork(partial(take, chunk, seconds))


def finished(result: T) -> Consumer[T]:
    """Return a consumer that has nothing to read."""
    return Consumer(after_reading(lambda chunk, seconds: None), lambda: result)


def consume(recording: Recording, consumer: Consumer[T], progress: Progress = NO_PROGRESS) -> T:
    """Make a pass for one consumer alone, and return its result."""
    run_pass(recording, [consumer], progress)
    return consumer.result()


def run_pass(
    recording: Recording,
    consumers: Sequence[Consumer[Any]],
    progress: Progress = NO_PROGRESS,
    first: Span | None = None,
) -> None:
    """Read each chunk once for all the consumers, on all cores, beginning nearest to `first`."""
    grid = SecondGrid.of(recording)
    consumers = [c for c in consumers if (c.stored or c.decimated) and c.first_second < len(grid)]
    if not consumers:
        return
    done = grid.aligned(min(consumer.first_second for consumer in consumers), ALIGNMENT_S)
    tasks = []
    for seconds, runs in grid.chunks(_chunk_s(recording), _USUAL_MARGIN_S, done):
        if busy := [c for c in consumers if seconds.stop > c.first_second and c.has_work(seconds)]:
            tasks.append(_Task(seconds, runs, busy))
    if first:
        tasks.sort(key=lambda task: _distance_s(grid.span_of(task.seconds), first))
    with single_threaded_blas():
        run_on_all_cores(partial(_run_task, recording, progress), tasks, progress)


class _Task(NamedTuple):
    """One chunk, and the consumers that have work in it."""

    seconds: slice
    runs: list[Run]
    consumers: list[Consumer[Any]]


def _chunk_s(recording: Recording) -> int:
    """Return the length of a chunk, which is the same whichever consumers share it."""
    channels = [c for c in recording.channels if c.kind == "eeg"] or recording.channels
    by_samples_s = _CHUNK_SAMPLES / sum(channel.rate_hz for channel in channels)
    size_s = min(by_samples_s, _CHUNK_CHANNEL_SECONDS / len(channels))
    return ALIGNMENT_S * max(1, math.floor(size_s / ALIGNMENT_S))


def _distance_s(span: Span, other: Span) -> float:
    return max(span.start_s - other.end_s, other.start_s - span.end_s, 0)


def _run_task(recording: Recording, progress: Progress, task: _Task) -> None:
    chunk = Chunk(
        recording,
        task.runs,
        max(consumer.margin_s for consumer in task.consumers),
        max(consumer.context_s for consumer in task.consumers),
        max(consumer.lookahead_s for consumer in task.consumers),
    )

    def take_stored(work: ChunkWork, row: int, samples_uv: Floats) -> None:
        progress.check()
        work.take_stored(row, samples_uv)

    works = [consumer.work_on(chunk, task.seconds) for consumer in task.consumers]
    stored: list[tuple[Derivation, StoredHandler]] = []
    decimated: defaultdict[int, list[Derivation]] = defaultdict(list)
    for consumer, work in zip(task.consumers, works, strict=True):
        stored += ((d, partial(take_stored, work, row)) for row, d in enumerate(consumer.stored))
        decimated[consumer.rate_hz] += consumer.decimated
    chunk.read(stored, decimated)
    for work in works:
        progress.check()
        work.finish()

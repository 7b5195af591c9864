"""Signals that share one rate and are stored in blocks, each with a start time of its own."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from refminute.core.common.arrays import Floats
from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import tr
from refminute.core.common.times import Span
from refminute.core.recording.limits import check_limits
from refminute.core.recording.source import Annotation, SampleRange

# Given signals, a first sample and a stop, it returns those stored samples, one signal per row.
ReadRows = Callable[[Sequence[int], int, int], Floats]
# How many values are read from a file at once, and how many are held for a group of signals. Our
# own choice: they bound the memory of a long read.
_MAX_VALUES_PER_READ = 2**23
_MAX_VALUES_PER_GROUP = 4 * _MAX_VALUES_PER_READ


@dataclass(frozen=True)
class Block:
    """A run of stored samples without a gap, and the time at which it starts."""

    # These count stored samples, whose numbers run on from block to block.
    first: int
    stop: int
    start_s: float


def join_blocks(
    blocks: Sequence[Block], rate_hz: float, tolerance_s: float, warnings: list[str]
) -> list[Block]:
    """Return one block for each continuous stretch, the first at time 0.

    A start time that agrees with the count of samples to within `tolerance_s` shows no gap.
    """
    blocks = [block for block in blocks if block.stop > block.first]
    if not blocks:
        raise RefminuteError(tr("It holds no whole record of signal. Copy or export it again."))
    joined = [Block(blocks[0].first, blocks[0].stop, 0.0)]
    previous = blocks[0]
    for block in blocks[1:]:
        pause_s = block.start_s - previous.start_s - (previous.stop - previous.first) / rate_hz
        last = joined[-1]
        end_s = last.start_s + (last.stop - last.first) / rate_hz
        if abs(pause_s) <= tolerance_s and block.first == last.stop:
            joined[-1] = Block(last.first, block.stop, last.start_s)
        else:
            joined.append(
                Block(
                    block.first, block.stop, max(end_s, round(block.start_s - blocks[0].start_s, 6))
                )
            )
            if not pause_s > 0 and (warning := unknown_pause_warning()) not in warnings:
                warnings.append(warning)
        previous = block
    return joined


def unknown_pause_warning() -> str:
    return tr(
        "The recording was interrupted or cut for an unknown time. Its parts are shown end to "
        "end, and nothing is measured across the join."
    )


def spans_of(blocks: Sequence[Block], rate_hz: float) -> tuple[Span, ...]:
    """Return the span of each block, after checking the recording's length against the limits."""
    spans = tuple(Span(b.start_s, b.start_s + (b.stop - b.first) / rate_hz) for b in blocks)
    check_limits(recorded_s=sum(span.duration_s for span in spans), span_s=spans[-1].end_s)
    return spans


def annotation_at_samples(
    first: int, stop: int, text: str, blocks: Sequence[Block], rate_hz: float
) -> Annotation:
    """Return the annotation of an event whose times count stored samples, and so leave out gaps.

    On a join, an end belongs to the block before it and an onset to the block after it.
    """

    def time_s(sample: int, block_sample: int) -> float:
        block = blocks[max(0, bisect_right(blocks, block_sample, key=lambda b: b.first) - 1)]
        return block.start_s + (sample - block.first) / rate_hz

    onset_s = time_s(first, first)
    end_s = time_s(stop, max(first, stop - 1))
    return Annotation(round(onset_s, 9), round(end_s - onset_s, 9), text)


def read_blocks(
    read_rows: ReadRows, blocks: Sequence[Block], stretch: int, ranges: Sequence[SampleRange]
) -> Iterator[Floats]:
    """Yield the samples of each range. All ranges must cover the same samples."""
    if not ranges:
        return
    first = blocks[stretch].first + ranges[0].first
    stop = blocks[stretch].first + ranges[0].stop
    group_size = max(1, _MAX_VALUES_PER_GROUP // max(1, stop - first))
    for group_start in range(0, len(ranges), group_size):
        signals = [
            sample_range.signal for sample_range in ranges[group_start : group_start + group_size]
        ]
        yield from read_rows(signals, first, stop) if stop > first else np.empty((len(signals), 0))


@dataclass(frozen=True)
class Interleaved:
    """A reader of a file in which each instant has one number per column."""

    path: Path
    dtype: str
    columns: int
    gains: Sequence[float]
    # The first stored sample and the byte position of each piece of the file.
    pieces: Sequence[tuple[int, int]] = ((0, 0),)
    # The stored number that stands for a value of zero.
    zero: float = 0.0

    @property
    def row_bytes(self) -> int:
        return self.columns * np.dtype(self.dtype).itemsize

    def count_rows(self, position: int, warnings: list[str], declared: int | None = None) -> int:
        """Return how many whole instants follow a byte position, but at most `declared`."""
        count, leftover = divmod(max(0, self.path.stat().st_size - position), self.row_bytes)
        is_truncated = leftover > 0 if declared is None else count < declared
        if is_truncated:
            warnings.append(truncation_warning())
        return count if declared is None else min(count, declared)

    def __call__(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        rows = np.empty((len(signals), stop - first))
        starts = [start for start, _ in self.pieces]
        sample = first
        with self.path.open("rb") as file:
            while sample < stop:
                piece = bisect_right(starts, sample) - 1
                end = min(stop, sample + _MAX_VALUES_PER_READ // self.columns)
                if piece + 1 < len(starts):
                    end = min(end, starts[piece + 1])
                file.seek(self.pieces[piece][1] + (sample - starts[piece]) * self.row_bytes)
                size_bytes = (end - sample) * self.row_bytes
                raw = file.read(size_bytes)
                if len(raw) < size_bytes:
                    raise EOFError
                stored = np.frombuffer(raw, self.dtype).reshape(-1, self.columns)
                rows[:, sample - first : end - first] = stored.T[list(signals)]
                sample = end
        rows -= self.zero
        rows *= np.array([[self.gains[signal]] for signal in signals])
        return rows


def truncation_warning() -> str:
    return tr("The file is cut short (truncated). It is read up to its last whole sample.")

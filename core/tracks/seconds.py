"""The grid of whole seconds on which the detectors work, and its division into chunks."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from refminute.core.common.arrays import Bools, Floats, Ints
from refminute.core.common.parallel import in_batches
from refminute.core.common.times import SAME_TIME_S, Span
from refminute.core.recording.recording import Recording
from refminute.core.tracks.track import overlapping_segments, segment_bounds

_grids: "WeakKeyDictionary[Recording, SecondGrid]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Run:
    """Whole seconds that follow each other without a gap."""

    start_s: float
    count: int

    @property
    def end_s(self) -> float:
        return self.start_s + self.count


@dataclass(frozen=True, eq=False)
class SecondGrid:
    """Every recorded second of a recording, numbered as in a track of one-second segments."""

    starts_s: Floats
    ends_s: Floats
    # The seconds of each continuous stretch.
    stretches: tuple[slice, ...]

    @classmethod
    def of(cls, recording: Recording) -> "SecondGrid":
        """Return the grid of a recording, which is made only once."""
        if (grid := _grids.get(recording)) is None:
            starts_s, ends_s = segment_bounds(recording.stretches, 1)
            edges = starts_s.searchsorted(np.subtract(recording.stretches, SAME_TIME_S)).tolist()
            stretches = tuple(slice(first, stop) for first, stop in edges if stop > first)
            grid = _grids[recording] = cls(starts_s, ends_s, stretches)
        return grid

    def __len__(self) -> int:
        return len(self.starts_s)

    def overlapping(self, span: Span) -> slice:
        return overlapping_segments(self.starts_s, self.ends_s, span)

    def span_of(self, seconds: slice) -> Span:
        return Span(float(self.starts_s[seconds.start]), float(self.ends_s[seconds.stop - 1]))

    @cached_property
    def edges(self) -> Ints:
        """The first second of every stretch, and then the number of all seconds."""
        return np.array([0, *(stretch.stop for stretch in self.stretches)])

    def runs_where(self, flags: Bools, max_pause_s: int = 0) -> Ints:
        """Return the first second and the stop of each run of flags, one run to a row.

        A run goes on across a pause of up to `max_pause_s`, but never across a gap.
        """
        flagged = np.flatnonzero(flags)
        if not len(flagged):
            return np.empty((0, 2), np.int64)
        stretch = self.edges.searchsorted(flagged, "right")
        breaks = (np.diff(flagged) > max_pause_s + 1) | (np.diff(stretch) > 0)
        firsts = flagged[np.append(True, breaks)]
        lasts = flagged[np.append(breaks, True)]
        return np.column_stack([firsts, lasts + 1])

    def chunks(self, size_s: int, margin_s: int, done: int = 0) -> list[tuple[slice, list[Run]]]:
        """Divide all seconds but the first `done` into chunks, and give each chunk's runs.

        Short stretches share a chunk, so that many gaps do not make many small pieces of work.
        """
        parts = [
            (stretch, slice(first, min(first + size_s, stretch.stop)))
            for stretch in self.stretches
            for first in range(max(stretch.start, done), stretch.stop, size_s)
        ]
        batches = in_batches(parts, lambda p: p[1].stop - p[1].start + 2 * margin_s, size_s)
        return [
            (slice(batch[0][1].start, batch[-1][1].stop), [self._run(*part) for part in batch])
            for batch in batches
        ]

    def run_of(self, seconds: slice) -> Run:
        """Return some seconds of one stretch as a run."""
        return self._run(self.stretch_of(seconds.start), seconds)

    def stretch_of(self, second: int) -> slice:
        """Return the seconds of the stretch that holds one second."""
        return self.stretches[int(self.edges.searchsorted(second, "right")) - 1]

    def aligned(self, second: int, step_s: int) -> int:
        """Return the last second up to this one that lies a multiple of `step_s` into a stretch."""
        return int(second - (second - self.stretch_of(second).start) % step_s)

    def _run(self, stretch: slice, part: slice) -> Run:
        start_s = float(self.starts_s[stretch.start]) + part.start - stretch.start
        return Run(start_s, part.stop - part.start)

"""The traits of a whole recording, read chunk by chunk, and of its reference."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from refminute.core.arrays import Floats
from refminute.core.findings.detector.decimation import REACH_S, decimated
from refminute.core.findings.detector.lines import (
    LEAST_RATE_HZ,
    common_lines,
    detector_lines,
    layout_of,
)
from refminute.core.findings.detector.network import Usual, usual_in
from refminute.core.findings.detector.traits import MARGIN_S, NO_LEVEL, STEPS, Traits, describe
from refminute.core.recording import sites
from refminute.core.recording.model import Recording
from refminute.core.signals.derivations import Derivation, read_derivations
from refminute.core.signals.montages import AS_RECORDED, Montage, derive
from refminute.core.timecode import SAME_TIME_S, Span
from refminute.core.tracks.track import lay_segments, segments_touching
from refminute.core.work import SILENT, Watcher, on_all_cores

_CHUNK_SAMPLES = 3_000_000
_CHUNK_LINE_SECONDS = 12_000


@dataclass(frozen=True, eq=False)
class Waves:
    recording: Recording
    # The last `common` of the lines are `common_lines`.
    lines: tuple[Derivation, ...]
    common: int
    # The seconds, as in a track, and those of each continuous stretch.
    starts_s: Floats
    ends_s: Floats
    stretches: tuple[slice, ...]
    traits: Traits

    def seconds_in(self, span: Span) -> slice:
        return segments_touching(self.starts_s, self.ends_s, span)

    def span_of(self, seconds: slice) -> Span:
        return Span(float(self.starts_s[seconds.start]), float(self.ends_s[seconds.stop - 1]))

    def shared_with(self, earlier: "Waves | None") -> int:
        """How many first seconds stay as they were when the recording was shorter."""
        if not earlier or earlier.lines != self.lines:
            return 0
        if not self.recording.continues(earlier.recording):
            return 0
        grown = self.recording.duration_s > earlier.recording.duration_s
        return max(0, len(earlier.starts_s) - (MARGIN_S + 2) * grown)


def measure_waves(
    recording: Recording,
    bad: Collection[int] = (),
    watcher: Watcher = SILENT,
    earlier: Waves | None = None,
) -> Waves:
    own = detector_lines(recording, bad)
    lines = (*own, *common_lines(recording, own, bad))
    starts_s, ends_s = lay_segments(recording.stretches, 1)
    edges = np.searchsorted(starts_s, np.subtract(recording.stretches, SAME_TIME_S)).tolist()
    stretches = tuple(slice(first, stop) for first, stop in edges if stop > first)
    shape = (len(lines), len(starts_s))
    traits = Traits(np.empty(shape, np.float32), np.empty((*shape, len(STEPS)), np.int8))
    waves = Waves(recording, lines, len(lines) - len(own), starts_s, ends_s, stretches, traits)
    if (done := waves.shared_with(earlier)) and earlier:
        if done == len(starts_s):
            return earlier
        traits.level[:, :done] = earlier.traits.level[:, :done]
        traits.steps[:, :done] = earlier.traits.steps[:, :done]
    neighbours = [
        *layout_of(own).neighbours,
        *([len(own) + at for at in each] for each in layout_of(lines[len(own) :]).neighbours),
    ]

    def measure(chunk: tuple[slice, slice]) -> None:
        stretch, part = chunk
        start_s = float(starts_s[stretch.start]) + part.start - stretch.start
        found = _traits_of(recording, lines, neighbours, start_s, part.stop - part.start)
        traits.level[:, part], traits.steps[:, part] = found.level, found.steps

    if lines:
        on_all_cores(measure, list(chunks_of(stretches, _chunk_s(lines), done)), watcher)
    return waves


def usual_waves(
    lines: Sequence[Derivation], recording: Recording, reference: Span, *, is_own: bool
) -> Usual:
    """A line that the reference's recording lacks is as a flat one."""
    theirs = list(lines) if is_own else _counterparts(lines, recording)
    rows = [row for row, line in enumerate(theirs) if line.terms and line.rate_hz >= LEAST_RATE_HZ]
    count = max(1, math.floor(reference.duration_s + SAME_TIME_S))
    level = np.full((len(lines), count), NO_LEVEL, np.float32)
    steps = np.zeros((*level.shape, len(STEPS)), np.int8)
    if formed := [theirs[row] for row in rows]:
        for _, part in chunks_of([slice(0, count)], _chunk_s(formed)):
            start_s = reference.start_s + part.start
            found = _traits_of(recording, formed, (), start_s, part.stop - part.start)
            level[rows, part], steps[rows, part] = found.level, found.steps
    return usual_in(Traits(level, steps))


def chunks_of(
    stretches: Sequence[slice], size: int, done: int = 0
) -> Iterator[tuple[slice, slice]]:
    """(stretch, part of it), for all seconds but the first `done`."""
    for stretch in stretches:
        for first in range(max(stretch.start, done), stretch.stop, size):
            yield stretch, slice(first, min(first + size, stretch.stop))


def _chunk_s(lines: Sequence[Derivation]) -> int:
    by_samples = _CHUNK_SAMPLES / sum(line.rate_hz for line in lines)
    return max(4 * MARGIN_S, int(min(by_samples, _CHUNK_LINE_SECONDS / len(lines))))


def _traits_of(
    recording: Recording,
    lines: Sequence[Derivation],
    neighbours: Sequence[Sequence[int]],
    start_s: float,
    seconds: int,
) -> Traits:
    # A whole second more, so that the margin falls on a sample wherever the start does.
    extra_s = MARGIN_S + math.ceil(REACH_S)
    piece = Span(start_s - extra_s, start_s + seconds + extra_s)
    piece = piece.within(recording.stretch_at(start_s))
    signals = [
        decimated(
            samples_uv,
            line.rate_hz,
            start_s - MARGIN_S - recording.first_sample_s(piece, line.rate_hz),
            seconds + 2 * MARGIN_S,
        )
        for line, samples_uv in zip(lines, read_derivations(recording, lines, piece), strict=True)
    ]
    return describe(signals, neighbours)


def _counterparts(lines: Sequence[Derivation], other: Recording) -> list[Derivation]:
    pairs = tuple((line.sites[0], line.sites[1]) for line in lines if len(line.sites) == 2)
    formed = [*(derive(other, Montage("pairs", (pairs,))) if pairs else ())]
    theirs = {sites.modern(d.name): d for d in (*formed, *derive(other, AS_RECORDED)) if d.terms}
    return [theirs.get(sites.modern(line.name), Derivation.named(line.name)) for line in lines]

"""A chunk is some seconds of a recording, read once and brought down in rate once."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from refminute.core.common.arrays import Floats, Floats32, Ints
from refminute.core.common.times import SAME_TIME_S, Span
from refminute.core.recording.recording import Recording
from refminute.core.signals.decimation import FILTER_REACH_S, RATE_HZ, decimate_pieces
from refminute.core.signals.derivations import Derivation, read_derivations
from refminute.core.tracks.seconds import Run

# This gets one derivation's samples at its own rate, with the chunk's pieces end to end. It must
# neither change nor keep them.
StoredHandler = Callable[[Floats], None]
# Our own choice: positions in samples that agree to this many decimals differ only by rounding.
_POSITION_DECIMALS = 4


class Chunk:
    """Runs of seconds, none of which crosses a gap, and the signal in and around them.

    Only channels are decimated. Since that is linear, any derivation follows from them.
    """

    def __init__(
        self,
        recording: Recording,
        runs: Sequence[Run],
        margin_s: int = 0,
        context_s: int = 0,
        lookahead_s: float = 0,
    ) -> None:
        """Lay out a chunk, without reading it.

        Each run gets `margin_s` on both sides, where the signal is mirrored beyond the end of its
        stretch. It gets `context_s` on both sides, and `lookahead_s` after it, as far as that goes.
        """
        self.recording = recording
        self.runs = runs
        # A whole second more is read, so that the margin falls on a sample if the start does.
        reach_s = max(margin_s, context_s) + math.ceil(FILTER_REACH_S)
        # The part of the recording that is read for each run.
        self.pieces: list[Span] = []
        sides_s = []
        for run in runs:
            stretch = recording.stretch_at(run.start_s)
            read = Span(run.start_s - reach_s, run.end_s + max(reach_s, lookahead_s))
            self.pieces.append(read.clipped_to(stretch))
            recorded_s = (run.start_s - stretch.start_s, stretch.end_s - run.end_s)
            sides_s.append([min(context_s, math.ceil(s - SAME_TIME_S)) for s in recorded_s])
        self._counts = np.array([run.count for run in runs])
        self._before_s, after_s = np.maximum(sides_s, margin_s).T
        self._lengths_s = self._before_s + self._counts + after_s
        # Where each run begins among the decimated seconds.
        self._offsets_s = self._lengths_s.cumsum() - after_s - self._counts
        self._layouts: dict[float, Floats] = {}
        self._tables: dict[int, _DecimatedChannels] = {}

    @classmethod
    def of(
        cls,
        recording: Recording,
        runs: Sequence[Run],
        derivations: Sequence[Derivation],
        margin_s: int,
        rate_hz: int = RATE_HZ,
    ) -> "Chunk":
        """Read a few seconds for work that cannot know beforehand where it must look."""
        chunk = cls(recording, runs, margin_s)
        chunk.read((), {rate_hz: derivations})
        return chunk

    def read(
        self,
        stored: Iterable[tuple[Derivation, StoredHandler]],
        decimated: Mapping[int, Sequence[Derivation]],
    ) -> None:
        """Hand each `stored` derivation to its handler, and decimate others to the given rates.

        All work on a channel is done as soon as it is read, while it is in the processor's cache.
        """
        handlers: defaultdict[Derivation, list[StoredHandler]] = defaultdict(list)
        for derivation, handler in stored:
            unnamed = Derivation("", derivation.terms, derivation.rate_hz, derivation.minus)
            handlers[unnamed].append(handler)
        for rate_hz, derivations in decimated.items():
            indices = sorted({index for d in derivations for index, _ in d.signed_terms})
            table = _DecimatedChannels(indices, rate_hz, self._lengths_s)
            self._tables[rate_hz] = table
            for index in indices:
                own_hz = self.recording.channels[index].rate_hz
                handlers[Derivation("", ((index, 1.0),), own_hz)].append(
                    table.handler(index, own_hz, self._layout(own_hz))
                )
        ordered = sorted(handlers, key=lambda d: (max(d.signed_terms)[0], len(d.signed_terms)))
        signals_uv = read_derivations(self.recording, ordered, *self.pieces)
        for derivation, samples_uv in zip(ordered, signals_uv, strict=True):
            for handler in handlers[derivation]:
                handler(samples_uv)

    @property
    def span(self) -> Span:
        """The time from the start of the first run to the end of the last one's signal."""
        return Span(self.runs[0].start_s, min(self.runs[-1].end_s, self.pieces[-1].end_s))

    def seconds_of_runs(self, first_second: int) -> list[slice]:
        """Return the seconds of each run in the grid, given the chunk's first."""
        edges = first_second + np.append(0, self._counts.cumsum())
        return [slice(first, stop) for first, stop in pairwise(edges.tolist())]

    def lengths_s(self, margin_s: int) -> Ints:
        """Return the length of each run with this margin on both sides."""
        return np.asarray(self._counts + 2 * margin_s)

    def own_seconds(self, margin_s: int) -> Ints:
        """Return the seconds of `decimated` that belong to the runs and not to the margins."""
        runs = self._run_numbers
        return np.asarray(np.arange(len(runs)) + (2 * runs + 1) * margin_s)

    def decimated(
        self,
        derivations: Sequence[Derivation],
        margin_s: int,
        rate_hz: int = RATE_HZ,
        units: Floats | None = None,
    ) -> Floats32:
        """Return derivation by sample in µV, with each run between its own two margins.

        Each run has an arbitrary offset. A derivation without terms is flat. With the result of
        `units`, the samples are in those instead.
        """
        parts = np.column_stack(
            [np.arange(len(self.runs)), self._offsets_s - margin_s, self.lengths_s(margin_s)]
        )
        return self._tables[rate_hz].derived(derivations, parts, units)

    def decimated_around(
        self, derivations: Sequence[Derivation], number: int, first_s: int, count: int
    ) -> Floats32:
        """Return `count` seconds like `decimated`, from `first_s` after the start of one run."""
        parts = np.array([[number, self._offsets_s[number] + first_s, count]])
        return self._tables[RATE_HZ].derived(derivations, parts)

    def units(self, derivations: Sequence[Derivation]) -> Floats:
        """Return a power of two near the usual size of each derivation in each run, in µV."""
        return self._tables[RATE_HZ].units_of(derivations)

    def first_samples(self, rate_hz: float) -> Ints:
        """Return where each second of the runs begins among the stored samples."""
        sizes, starts = self._layout(rate_hz).T[:2]
        runs = self._run_numbers
        seconds = np.arange(len(runs)) - (self._counts.cumsum() - self._counts)[runs]
        within = np.rint(starts[runs] + (self._before_s[runs] + seconds) * rate_hz)
        # The last second of a stretch may be incomplete, and then overlaps the one before.
        within = within.clip(0, np.maximum(0, sizes[runs] - int(rate_hz)))
        return np.asarray(within + (sizes.cumsum() - sizes)[runs], np.int64)

    @cached_property
    def _run_numbers(self) -> Ints:
        """The number of the run that each of the chunk's own seconds belongs to."""
        return np.arange(len(self.runs)).repeat(self._counts)

    def _layout(self, rate_hz: float) -> Floats:
        """Return the description of the pieces that `decimate_pieces` takes.

        A run is scaled by its own samples alone. So not even the rounding of a consumer's result
        depends on how much the other consumers have asked for around it.
        """
        if rate_hz not in self._layouts:
            recording = self.recording
            sizes = np.array([len(recording.samples_in(piece, rate_hz)) for piece in self.pieces])
            starts_s = [
                run.start_s - recording.first_sample_s(piece, rate_hz)
                for run, piece in zip(self.runs, self.pieces, strict=True)
            ]
            starts = np.array(starts_s) * rate_hz
            firsts = np.rint(starts).clip(0, np.maximum(0, sizes - 1))
            self._layouts[rate_hz] = np.column_stack(
                [
                    sizes,
                    np.round(starts - self._before_s * rate_hz, _POSITION_DECIMALS),
                    self._lengths_s,
                    firsts,
                    np.minimum(firsts + np.ceil(self._counts * rate_hz), sizes),
                ]
            )
        return self._layouts[rate_hz]


class _DecimatedChannels:
    """Some channels of a chunk at one rate. Each run of each is in a unit of its own."""

    def __init__(self, indices: Sequence[int], rate_hz: int, lengths_s: Ints) -> None:
        self._rows = {index: row for row, index in enumerate(indices)}
        self._rate_hz = rate_hz
        self._samples = np.empty((len(indices), int(lengths_s.sum()) * rate_hz), np.float32)
        self._units = np.empty((len(indices), len(lengths_s)))

    def handler(self, index: int, own_hz: float, layout: Floats) -> StoredHandler:
        """Return the function that fills in one channel."""
        row = self._rows[index]
        return lambda samples_uv: decimate_pieces(
            samples_uv, own_hz, layout, self._rate_hz, self._samples[row], self._units[row]
        )

    def derived(
        self, derivations: Sequence[Derivation], parts: Ints, units: Floats | None = None
    ) -> Floats32:
        """Return some parts end to end. Each is a run's number, a first second and a count."""
        from refminute.core.signals._decimation_kernel import sum_channels

        out = np.empty((len(derivations), int(parts[:, 2].sum()) * self._rate_hz), np.float32)
        in_samples = parts * (1, self._rate_hz, self._rate_hz)
        divisors = np.ones((len(derivations), self._units.shape[1])) if units is None else units
        weights = self._weights(derivations)
        sum_channels(self._samples, self._units, weights, divisors, in_samples, out)
        return out

    def units_of(self, derivations: Sequence[Derivation]) -> Floats:
        """Return the largest unit of each derivation's channels in each run, or 1 if flat."""
        is_used = self._weights(derivations) != 0
        units = np.fmax.reduce(is_used[:, :, None] * self._units, axis=1, initial=0)
        return np.where(units > 0, units, 1.0)

    def _weights(self, derivations: Sequence[Derivation]) -> Floats:
        weights = np.zeros((len(derivations), len(self._rows)))
        for number, derivation in enumerate(derivations):
            for index, weight in derivation.signed_terms:
                weights[number, self._rows[index]] += weight
        return weights

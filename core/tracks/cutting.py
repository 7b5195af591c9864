"""This module cuts the samples of a chunk into segments."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from refminute.core.common.arrays import Floats, Ints
from refminute.core.common.times import SAME_TIME_S, Span
from refminute.core.measures.table import Measure
from refminute.core.recording.recording import Recording
from refminute.core.tracks.pulse import heartbeats_in

# Our own choice: a time within this share of a sample period is on the sample, despite rounding.
_SAMPLE_TOLERANCE = 1e-3


class PieceOffsets:
    """These say where each piece lies in a channel's samples, when pieces are read end to end.

    A piece is a span of the recording that crosses no gap.
    """

    def __init__(self, recording: Recording, pieces: Sequence[Span], rate_hz: float) -> None:
        sample_ranges = [recording.samples_in(piece, rate_hz) for piece in pieces]
        self._recording = recording
        self._pieces = pieces
        self.rate_hz = rate_hz
        self.edges = np.cumsum([0, *map(len, sample_ranges)])
        self._starts_s = np.array([piece.start_s for piece in pieces])
        self._stretch_starts_s = np.array(
            [recording.stretch_at(piece.start_s).start_s for piece in pieces]
        )
        self._shifts = self.edges[:-1] - [sample_range.start for sample_range in sample_ranges]

    @cached_property
    def heartbeats_s(self) -> list[Floats]:
        """The times of the heartbeats in each piece, from its first sample."""
        return [heartbeats_in(self._recording, piece) for piece in self._pieces]

    def first_samples(self, times_s: Floats) -> Ints:
        """Return the index of the first sample at or after each time."""
        piece_indices = np.searchsorted(self._starts_s, times_s + SAME_TIME_S) - 1
        positions = (times_s - self._stretch_starts_s[piece_indices]) * self.rate_hz
        firsts = np.ceil(positions - _SAMPLE_TOLERANCE).astype(np.int64)
        return np.asarray(firsts + self._shifts[piece_indices])

    def transformed(self, measure: Measure, samples_uv: Floats) -> Floats:
        """Return a channel's samples after the measure's transform, if any, of each piece."""
        if not measure.transform:
            return samples_uv
        pieces = np.split(samples_uv, self.edges[1:-1])
        return np.concatenate(
            [
                measure.apply_transform(piece, self.rate_hz, heartbeats_s)
                for piece, heartbeats_s in zip(pieces, self.heartbeats_s, strict=True)
            ]
        )


class SegmentCutter:
    """A cutter takes the `part` of some segments out of any channel of one rate."""

    def __init__(self, pieces: PieceOffsets, starts_s: Floats, ends_s: Floats, part: slice) -> None:
        self.pieces = pieces
        starts_s = starts_s[part]
        firsts = pieces.first_samples(starts_s)
        durations_s = ends_s[part] - starts_s
        counts = np.floor(durations_s * pieces.rate_hz + _SAMPLE_TOLERANCE).astype(np.int64)
        # Segments are grouped by length, since a short stretch is one short segment.
        self._groups: list[tuple[Ints, int, Ints | slice]] = []
        for count in np.unique(counts).tolist():
            columns = np.flatnonzero(counts == count)
            group_firsts = firsts[columns]
            are_adjacent = (np.diff(group_firsts) == count).all()
            selection = (
                slice(group_firsts[0], group_firsts[-1] + count) if are_adjacent else group_firsts
            )
            self._groups.append((part.start + columns, count, selection))

    def cut(self, samples_uv: Floats) -> Iterator[tuple[Ints, Floats]]:
        """Yield, for each length of segment, their numbers and those segments in rows."""
        for columns, count, selection in self._groups:
            if isinstance(selection, slice):
                yield columns, samples_uv[selection].reshape(len(columns), count)
            else:
                yield columns, sliding_window_view(samples_uv, count)[selection]

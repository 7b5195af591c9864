"""A recording whose samples are read only when asked for."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from refminute.core.common.arrays import Floats
from refminute.core.common.clock import NO_DATE, Clock
from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import list_names, tr
from refminute.core.common.times import SAME_TIME_S, Span, format_duration
from refminute.core.recording.channels.naming import Correction, name_channels
from refminute.core.recording.channels.units import microvolts_per
from refminute.core.recording.guard import FileReplaced
from refminute.core.recording.source import Annotation, Notes, SampleRange, Source

# Our own choice: `read` fills gaps with NaN, and this many samples take 1 GiB.
_MAX_GAP_SAMPLES = 2**27
# Our own choice: a time this share of a sample past a sample's own differs only by rounding.
_SAMPLE_TOLERANCE = 1e-3


class RecordingUnavailable(RefminuteError):
    """The file vanished, shrank or could not be read after it had been opened."""


class RecordingReplaced(RecordingUnavailable):
    """Another file has taken the place of the recording's file."""


class StudyPart(NamedTuple):
    """One file of a study, and its position in the study's time."""

    recording: "Recording"
    # Where the file's own time 0 lies in the study.
    offset_s: float


class Recording:
    """Channels, each at its own rate, over one or more continuous stretches of time.

    Times are seconds from the first sample, gaps included. No file is held open, and any
    number of threads may read at once.
    """

    def __init__(
        self,
        path: Path,
        source: Source,
        corrections: Mapping[int, Correction] | None = None,
        joined_parts: Sequence[StudyPart] = (),
    ) -> None:
        # The files of a joined study, in order. A single file has none.
        self.joined_parts = tuple(joined_parts)
        self.path = path
        self._source = source
        self.corrections = dict(corrections or {})
        self.channels, self._notices = name_channels(source.signals, self.corrections)
        self.start: datetime | None = source.start
        self.duration_s: float = source.stretches[-1].end_s
        self.stretches: tuple[Span, ...] = source.stretches
        self._ends_s = [stretch.end_s for stretch in self.stretches]
        self._gains = [microvolts_per(channel.unit) or 1.0 for channel in self.channels]

    @property
    def gaps(self) -> tuple[Span, ...]:
        pauses = (Span(a.end_s, b.start_s) for a, b in pairwise(self.stretches))
        return tuple(pause for pause in pauses if pause.duration_s > SAME_TIME_S)

    @property
    def annotations(self) -> tuple[Annotation, ...]:
        return self.notes.annotations

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = [*self._source.warnings, *self.notes.warnings, *self._notices]
        if gaps := self.gaps:
            total = format_duration(sum(gap.duration_s for gap in gaps))
            warnings.append(
                tr("Gaps in the recording: {n}, {total} in all.", n=len(gaps), total=total)
            )
        if uncalibrated := [c.name for c in self.channels if c.kind == "eeg" and not c.calibrated]:
            warnings.append(
                tr(
                    "The unit of {channels} is unknown, so amplitudes there are uncalibrated. "
                    "Set it in the Channels dialog or with --unit.",
                    channels=list_names(uncalibrated),
                )
            )
        return tuple(dict.fromkeys(warnings))

    def read(self, channel_index: int, start_s: float, end_s: float) -> Floats:
        """Return one channel in microvolts at its own rate.

        Gaps are filled with NaN, and the result ends at the last sample. A channel that is not
        `calibrated` keeps its stored numbers.
        """
        if not 0 <= channel_index < len(self.channels):
            raise RefminuteError(tr("There is no channel {index}.", index=channel_index))
        if not 0 <= start_s <= min(end_s, self.duration_s):
            raise RefminuteError(
                tr(
                    "{start:g} to {end:g} s is not a part of this recording of {duration:g} s.",
                    start=start_s,
                    end=end_s,
                    duration=self.duration_s,
                )
            )
        span = Span(start_s, min(end_s, self.duration_s))
        pieces = self.recorded_pieces(span)
        if pieces == [span]:
            return next(self.read_piece([channel_index], span))
        rate_hz = self.channels[channel_index].rate_hz
        if (span.duration_s - sum(p.duration_s for p in pieces)) * rate_hz > _MAX_GAP_SAMPLES:
            raise RefminuteError(tr("That gap is too long to fill. Read each stretch by itself."))
        samples_uv = np.full(round(span.duration_s * rate_hz), np.nan)
        for piece in pieces:
            piece_uv = next(self.read_piece([channel_index], piece))
            target = samples_uv[round((piece.start_s - start_s) * rate_hz) :][: len(piece_uv)]
            target[:] = piece_uv[: len(target)]
        return samples_uv

    # The rest serves the program itself and is not part of the public interface.

    @property
    def source(self) -> Source:
        return self._source

    @property
    def parts(self) -> tuple[StudyPart, ...]:
        """The files of the recording. There is just one unless it is a joined study."""
        return self.joined_parts or (StudyPart(self, 0.0),)

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(part.recording.path for part in self.parts)

    @property
    def title(self) -> str:
        """The name of the first file, followed by the number of further files."""
        further_files = len(self.parts) - 1
        return f"{self.path.name} + {further_files}" if further_files else self.path.name

    @property
    def span(self) -> Span:
        return Span(0.0, self.duration_s)

    @property
    def eeg_rate_hz(self) -> float:
        """The highest rate among the EEG channels, or among all channels if none is EEG."""
        eeg_channels = [channel for channel in self.channels if channel.kind == "eeg"]
        return max(channel.rate_hz for channel in eeg_channels or self.channels)

    def header_text(self, key: str) -> str:
        """Return a text field of the header, without the X that EDF+ writes for unknown parts."""
        words = self._source.details.get(key, "").split()
        return " ".join(word.replace("_", " ") for word in words if word not in ("X", "Startdate"))

    def with_corrections(self, corrections: Mapping[int, Correction]) -> "Recording":
        """Return the same recording with these channel corrections in place of its own."""
        return Recording(self.path, self._source, corrections, self.joined_parts)

    def continues(self, earlier: "Recording") -> bool:
        """Return whether this is the same recording, read the same way and at least as long."""
        *finished, last = earlier.stretches
        return (
            self.path == earlier.path
            and self.start == earlier.start
            and self.channels == earlier.channels
            and self.stretches[: len(finished)] == tuple(finished)
            and self.stretch_at(last.start_s).covers(last)
        )

    def includes_file(self, path: Path) -> bool:
        """Return whether writing to `path` would change this recording."""
        return path.exists() and any(f.exists() and f.samefile(path) for f in self._source.files)

    @cached_property
    def clock(self) -> Clock:
        return Clock(None if self.start == NO_DATE else self.start, self.duration_s)

    def recorded_pieces(self, span: Span) -> list[Span]:
        """Return the recorded parts of `span`, none of which crosses a gap."""
        pieces = []
        for index in range(self._stretch_index(span.start_s), len(self.stretches)):
            if self.stretches[index].start_s >= span.end_s:
                break
            if (piece := span.clipped_to(self.stretches[index])).duration_s > SAME_TIME_S:
                pieces.append(piece)
        return pieces

    def stretch_at(self, time_s: float) -> Span:
        """Return the stretch that holds `time_s`, or the next one if it lies in a gap."""
        return self.stretches[self._stretch_index(time_s)]

    def first_sample_s(self, piece: Span, rate_hz: float) -> float:
        """Return the time of the first sample that `read_piece` gives."""
        stretch = self.stretch_at(piece.start_s)
        return (
            stretch.start_s + first_sample_index(piece.start_s - stretch.start_s, rate_hz) / rate_hz
        )

    def samples_in(self, piece: Span, rate_hz: float) -> range:
        """Return the indices of the samples that `read_piece` gives, within their stretch."""
        stretch = self.stretch_at(piece.start_s)
        count = round(stretch.duration_s * rate_hz)
        return range(*(min(count, first_sample_index(t - stretch.start_s, rate_hz)) for t in piece))

    def read_piece(self, channel_indices: Sequence[int], *pieces: Span) -> Iterator[Floats]:
        """Yield several channels from one pass over the file, with the pieces end to end.

        No piece may cross a gap.
        """
        reads = (self._read_run(channel_indices, run) for run in self._contiguous_runs(pieces))
        for channel, parts in zip(channel_indices, zip(*reads, strict=True), strict=True):
            samples = np.concatenate(parts) if len(parts) > 1 else parts[0]
            if self._gains[channel] != 1:
                samples *= self._gains[channel]
            yield samples

    def _contiguous_runs(self, pieces: Sequence[Span]) -> list[list[Span]]:
        """Group the pieces whose samples follow each other in the file, and so take one read."""
        runs = [[pieces[0]]]
        for previous, piece in pairwise(pieces):
            stretch = self._stretch_index(piece.start_s)
            edges_s = (self._ends_s[stretch - 1], self.stretches[stretch].start_s)
            if not (
                self._source.stretches_are_contiguous and (previous.end_s, piece.start_s) == edges_s
            ):
                runs.append([])
            runs[-1].append(piece)
        return runs

    def _read_run(self, channel_indices: Sequence[int], run: Sequence[Span]) -> Iterator[Floats]:
        rates_hz = [self.channels[index].rate_hz for index in channel_indices]
        edges = {}
        for rate_hz in set(rates_hz):
            samples = [self.samples_in(piece, rate_hz) for piece in run]
            edges[rate_hz] = (samples[0].start, samples[0].stop + sum(map(len, samples[1:])))
        ranges = [
            SampleRange(index, *edges[rate_hz])
            for index, rate_hz in zip(channel_indices, rates_hz, strict=True)
        ]
        return self.read_stored(self._stretch_index(run[0].start_s), ranges)

    def read_stored(self, stretch: int, ranges: Sequence[SampleRange]) -> Iterator[Floats]:
        """Yield the samples of each range of a stretch, in the file's own units."""
        with self.checking_file():
            for number, samples in enumerate(self.read_unchecked(stretch, ranges)):
                # The check follows the read, so that no sample of a replaced file is returned.
                if number in (0, len(ranges) - 1):
                    self._source.guard()
                yield samples

    def read_unchecked(self, stretch: int, ranges: Sequence[SampleRange]) -> Iterator[Floats]:
        """Do the work of `read_stored`, for many small reads inside one `checking_file`."""
        for sample_range, samples in zip(ranges, self._source.read(stretch, ranges), strict=True):
            if len(samples) != sample_range.stop - sample_range.first:
                raise EOFError
            yield samples

    def check_files(self) -> None:
        """Raise RecordingUnavailable unless every file is still the one that was opened."""
        for part in self.parts:
            part.recording._check_file()

    def _check_file(self) -> None:
        """Check this recording's own file.

        A joined study has none. Each of its parts is checked as it is read.
        """
        try:
            self._source.guard()
        except FileReplaced:
            raise self.replaced_error() from None
        except (OSError, EOFError) as error:
            raise self._unavailable_error() from error

    @contextmanager
    def checking_file(self) -> Iterator[None]:
        """Wrap a read of the file, and raise RecordingUnavailable if the file has changed."""
        try:
            yield
        except (OSError, EOFError, FileReplaced) as error:
            self._check_file()
            raise self._unavailable_error() from error
        self._check_file()

    def _stretch_index(self, time_s: float) -> int:
        return min(bisect_right(self._ends_s, time_s + SAME_TIME_S), len(self.stretches) - 1)

    @cached_property
    def notes(self) -> Notes:
        with self.checking_file():
            return self._source.notes()

    @property
    def read_error_messages(self) -> list[str]:
        """The messages of all the errors that a failed read of this recording can raise."""
        return [
            str(error)
            for file, _ in self.parts
            for error in (file._unavailable_error(), file.replaced_error())
        ]

    def replaced_error(self) -> RecordingReplaced:
        return RecordingReplaced(
            tr("{name} has been replaced by another recording. Open it again.", name=self.path.name)
        )

    def _unavailable_error(self) -> RecordingUnavailable:
        return RecordingUnavailable(
            tr(
                "{name} can no longer be read: it has vanished or shrunk since it was opened. "
                "Reconnect its drive or restore the file.",
                name=self.path.name,
            )
        )


def first_sample_index(offset_s: float, rate_hz: float) -> int:
    """Return the index of the first sample at or after `offset_s` into a stretch."""
    return max(0, math.ceil(offset_s * rate_hz - _SAMPLE_TOLERANCE))

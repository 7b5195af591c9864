"""The engine fills tracks chunk by chunk, for the window and the command line alike."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cache, partial, reduce

import numpy as np

from refminute.core.common.arrays import Floats, Ints
from refminute.core.common.disk_arrays import disk_array
from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import list_names, tr
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import SAME_TIME_S, Span
from refminute.core.measures.options import Evaluator
from refminute.core.measures.table import Measure, measures_named
from refminute.core.recording.channels import sites
from refminute.core.recording.channels.naming import ears_in_use
from refminute.core.recording.identity import distinct_patients
from refminute.core.recording.limits import MIN_RATE_HZ
from refminute.core.recording.recording import Recording
from refminute.core.signals.derivations import Derivation, read_derivations
from refminute.core.signals.montages import derive
from refminute.core.signals.resampling import resample
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.cutting import PieceOffsets, SegmentCutter
from refminute.core.tracks.pipeline import ChunkWork, Consumer, finished, run_pass
from refminute.core.tracks.seconds import SecondGrid
from refminute.core.tracks.settings import Settings, check_reference, check_segment
from refminute.core.tracks.track import Track, segment_bounds

# Our own choice: fewer samples than this give no meaningful density or template.
_MIN_SAMPLES = 8


class Engine:
    """An engine measures one recording under one set of settings.

    Making an engine is quick and checks the settings; `fill` does the work.
    """

    def __init__(
        self, recording: Recording, settings: Settings, reference_recording: Recording | None = None
    ) -> None:
        check_segment(settings.segment_s)
        self.recording = recording
        self.settings = settings
        self.reference_recording = reference_recording or recording
        if settings.reference:
            check_reference(self.reference_recording, settings.reference)
        for span in settings.also_normal:
            check_reference(recording, span)
        # A reference's number is its index here. The first comes before the further ones.
        self.references = (settings.reference, *settings.also_normal) if settings.reference else ()
        derivations = derive(recording, settings.montage, settings.bad_channels)
        self.channels = tuple(
            d for d in derivations if d.terms and not d.bad and d.rate_hz >= MIN_RATE_HZ
        )
        ears = ears_in_use(recording.channels)
        if settings.montage.reference and len(ears) > 1 and not any(d.terms for d in derivations):
            raise RefminuteError(
                tr(
                    "The montage '{montage}' cannot be formed: the channels of {name} are recorded "
                    "against {ears}, and no channel joins these. Choose another montage.",
                    montage=settings.montage.title,
                    name=recording.path.name,
                    ears=", ".join(ears),
                )
            )
        if not self.channels:
            raise RefminuteError(
                tr(
                    "{name} has no EEG channel to analyse in the montage '{montage}'. "
                    "Check the kinds and sites of its channels, or choose another montage.",
                    name=recording.path.name,
                    montage=settings.montage.title,
                )
            )
        self.warnings: list[str] = []
        if unformed := [d.name for d in derivations if not d.terms]:
            self.warnings.append(
                tr(
                    "{channels} cannot be formed, as an electrode is missing or has another rate "
                    "or unit, and is not analysed.",
                    channels=list_names(unformed),
                )
            )
        if too_slow := [d.name for d in derivations if d.terms and d.rate_hz < MIN_RATE_HZ]:
            self.warnings.append(
                tr(
                    "{channels} is sampled too slowly to be analysed.",
                    channels=list_names(too_slow),
                )
            )
        self._counterparts = self._match_reference_channels()
        self._evaluators: dict[tuple[str, int], list[Evaluator | None]] = {}

    def empty_tracks(self, keys: Iterable[str], region: Span | None = None) -> dict[str, Track]:
        """Return an unfilled track for each measure, over `region` or the whole recording."""
        stretches = self.recording.recorded_pieces(region) if region else self.recording.stretches
        tracks = {}
        segments = cache(partial(segment_bounds, stretches))
        for measure in measures_named(keys):
            window_s = measure.window_s or self.settings.segment_s
            starts_s, ends_s = segments(window_s)
            values = disk_array((len(self.channels), len(starts_s)), np.float64, np.nan)
            done = np.zeros(len(starts_s), dtype=np.bool_)
            tracks[measure.key] = Track(
                measure, self.channels, window_s, starts_s, ends_s, values, done
            )
        return tracks

    def fill(
        self, tracks: Iterable[Track], progress: Progress = NO_PROGRESS, first: Span | None = None
    ) -> None:
        """Compute whatever is not done yet, on all cores, beginning nearest to `first`."""
        run_pass(self.recording, [self.consumer(tracks, progress)], progress, first)

    def consumer(self, tracks: Iterable[Track], progress: Progress) -> Consumer[None]:
        """Return the work that fills the tracks. A chunk owns the segments that start in it."""
        pending = [track for track in tracks if not track.complete]
        if not pending:
            return finished(None)
        # Siblings are tracks that one method computes together, so they share their segments.
        siblings_by_method: dict[str, list[Track]] = {}
        for track in pending:
            siblings_by_method.setdefault(track.measure.method, []).append(track)
            for number in self._references_to_compare(track.measure, ()):
                progress.check()
                self._channel_evaluators(track.measure, number)
        grid = SecondGrid.of(self.recording)
        first_s = min(track.starts_s[track.done.argmin()] for track in pending)
        margin_s = max(track.measure.margin_s for track in pending)
        return Consumer(
            lambda chunk, seconds: self._chunk_work(siblings_by_method.values(), chunk),
            lambda: None,
            stored=self.channels,
            context_s=math.ceil(margin_s),
            lookahead_s=max(track.window_s for track in pending) + margin_s,
            first_second=grid.overlapping(Span(first_s, first_s)).start,
            has_work=lambda seconds: any(
                _pending_columns(track, grid.span_of(seconds)) for track in pending
            ),
        )

    def evaluate(
        self,
        measure: Measure,
        row: int,
        segments_uv: Floats,
        already_compared: Collection[int] = (),
    ) -> Floats | None:
        """Return the measure's values, output by segment, for the channel in `row`.

        Each value is the one nearest to zero among the references, leaving out those whose numbers
        are in `already_compared`. The result is None if nothing can be computed, as with too few
        samples.
        """
        results = []
        for number in self._references_to_compare(measure, already_compared):
            evaluate = self._channel_evaluators(measure, number)[row]
            if evaluate and segments_uv.shape[1] >= _MIN_SAMPLES:
                results.append(np.atleast_2d(evaluate(segments_uv)))
        return reduce(_nearest_to_zero, results) if results else None

    def reference_samples(self, rows: Sequence[int] | None = None, number: int = 0) -> list[Floats]:
        """Return reference `number` in each channel, at that channel's rate.

        `rows` selects channels. A channel that the reference recording lacks gets an empty array.
        """
        if not self.settings.reference:
            raise RefminuteError(tr("Choose a reference first."))
        rows = range(len(self.channels)) if rows is None else rows
        if number:
            derivations = [self.channels[row] for row in rows]
            return list(read_derivations(self.recording, derivations, self.references[number]))
        matched = {row: counterpart for row in rows if (counterpart := self._counterparts[row])}
        reference_signals = read_derivations(
            self.reference_recording, list(matched.values()), self.settings.reference
        )
        samples = {
            row: resample(samples_uv, counterpart.rate_hz, self.channels[row].rate_hz)
            for (row, counterpart), samples_uv in zip(
                matched.items(), reference_signals, strict=True
            )
        }
        return [samples.get(row, np.empty(0)) for row in rows]

    def with_segment(self, segment_s: float) -> "Engine":
        """Return an engine that differs from this one only in its segment length."""
        settings = replace(self.settings, segment_s=segment_s)
        return Engine(self.recording, settings, self.reference_recording)

    def _match_reference_channels(self) -> list[Derivation | None]:
        """Return each channel's counterpart in the reference recording, and warn of mismatches."""
        if self.reference_recording is self.recording:
            return list(self.channels)
        by_name = {
            sites.modern_name(d.name): d
            for d in derive(self.reference_recording, self.settings.montage)
            if d.terms
        }
        matches = [by_name.get(sites.modern_name(channel.name)) for channel in self.channels]
        pairs = list(zip(self.channels, matches, strict=True))
        name = self.reference_recording.path.name
        if not any(matches):
            raise RefminuteError(
                tr(
                    "The reference recording {name} has none of this recording's channels. "
                    "Choose a montage that both can form.",
                    name=name,
                )
            )
        patients = (
            recording.header_text("patient")
            for recording in (self.recording, self.reference_recording)
        )
        if len(distinct_patients(patients)) > 1:
            self.warnings.append(tr("The reference recording's header names another patient."))
        if unmatched := [channel.name for channel, counterpart in pairs if not counterpart]:
            self.warnings.append(
                tr(
                    "The reference recording lacks {channels}, which get no divergence.",
                    channels=list_names(unmatched),
                )
            )
        if any(
            counterpart and counterpart.rate_hz != channel.rate_hz for channel, counterpart in pairs
        ):
            self.warnings.append(
                tr(
                    "The reference has another sampling rate and was resampled. A difference "
                    "in bandwidth will show as divergence."
                )
            )
        if any(
            counterpart and counterpart.calibrated != channel.calibrated
            for channel, counterpart in pairs
        ):
            self.warnings.append(
                tr("Only one of the two recordings has a known unit; amplitudes may not compare.")
            )
        return matches

    def _references_to_compare(
        self, measure: Measure, already_compared: Collection[int]
    ) -> list[int]:
        """Return the numbers of the references left to compare, or [0] if the measure has none."""
        if not measure.uses_reference:
            return [0]
        return [
            number
            for number in range(max(1, len(self.references)))
            if number not in already_compared
        ]

    def _channel_evaluators(self, measure: Measure, number: int) -> list[Evaluator | None]:
        """Return each channel's evaluator against one reference, or None where it can have none."""
        key = (measure.method, number)
        if key not in self._evaluators:
            prepare = measure.load()
            if measure.uses_reference:
                references = self.reference_samples(number=number)
            else:
                references = [np.empty(0)] * len(self.channels)
            evaluators: list[Evaluator | None] = []
            for channel, samples_uv in zip(self.channels, references, strict=True):
                lacks_reference = measure.uses_reference and len(samples_uv) < _MIN_SAMPLES
                lacks_unit = measure.needs_microvolts and not channel.calibrated
                if lacks_reference or lacks_unit:
                    evaluators.append(None)
                else:
                    evaluators.append(prepare(samples_uv, channel.rate_hz, self.settings.options))
            self._evaluators[key] = evaluators
        return self._evaluators[key]

    def _chunk_work(self, all_siblings: Iterable[list[Track]], chunk: Chunk) -> ChunkWork:
        """Return the work that computes a chunk's pending segments in every track."""
        work = []
        for siblings in all_siblings:
            pending_parts = (_pending_columns(track, chunk.span) for track in siblings)
            if part := next(filter(None, pending_parts), None):
                work.append((siblings, part))
        cutters = {}
        for rate_hz in {channel.rate_hz for channel in self.channels}:
            offsets = PieceOffsets(self.recording, chunk.pieces, rate_hz)
            cutters[rate_hz] = [
                SegmentCutter(offsets, siblings[0].starts_s, siblings[0].ends_s, part)
                for siblings, part in work
            ]

        def take_stored(row: int, samples_uv: Floats) -> None:
            row_cutters = cutters[self.channels[row].rate_hz]
            for (siblings, _), cutter in zip(work, row_cutters, strict=True):
                signal_uv = cutter.pieces.transformed(siblings[0].measure, samples_uv)
                for columns, segments_uv in cutter.cut(signal_uv):
                    self._fill_segments(siblings, row, columns, segments_uv)

        def finish() -> None:
            for siblings, part in work:
                for track in siblings:
                    track.done[part] = True

        return ChunkWork(finish, take_stored)

    def _fill_segments(
        self, siblings: Sequence[Track], row: int, columns: Ints, segments_uv: Floats
    ) -> None:
        already_compared = frozenset.intersection(*(t.compared_references for t in siblings))
        values = self.evaluate(siblings[0].measure, row, segments_uv, already_compared)
        if values is None:
            return
        for track in siblings:
            new_values = values[track.measure.output]
            if already_compared:
                new_values = _nearest_to_zero(track.values[row][columns], new_values)
            track.values[row][columns] = new_values


def _nearest_to_zero(first: Floats, second: Floats) -> Floats:
    """Return whichever value is nearer to zero at each position, preferring a number to NaN."""
    return np.where(np.isnan(first) | (np.abs(second) < np.abs(first)), second, first)


def _pending_columns(track: Track, chunk: Span) -> slice | None:
    """Return a track's columns in the chunk, from the first one not done, or None if all are."""
    first, stop = np.searchsorted(track.starts_s, np.subtract(chunk, SAME_TIME_S))
    waiting = np.flatnonzero(~track.done[first:stop])
    return slice(int(first + waiting[0]), int(stop)) if len(waiting) else None

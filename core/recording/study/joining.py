"""Several files as one recording. Nothing is read until it is asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from refminute.core.common.arrays import Floats
from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import list_names, tr
from refminute.core.common.times import SAME_TIME_S, Span
from refminute.core.recording.channels.signal import Signal
from refminute.core.recording.file_format import FileFormat
from refminute.core.recording.identity import distinct_patients
from refminute.core.recording.limits import check_limits
from refminute.core.recording.recording import Recording, StudyPart
from refminute.core.recording.source import Notes, SampleRange, Source
from refminute.core.recording.study.channel_matching import SignalMap, match_channels
from refminute.core.recording.study.file_times import FilePlacement, place_files
from refminute.core.recording.study.patients import names_patient


@dataclass(frozen=True)
class _Piece:
    """The samples that one stretch of one file contributes to a stretch of the study."""

    recording: Recording
    signal_map: SignalMap
    stretch: int
    skip_s: float
    # Where it lies, counted from the start of the study's stretch.
    span: Span


def join_files(files: Sequence[Recording]) -> Recording:
    """Return the files as one recording, or raise a RefminuteError if they are not one study."""
    warnings = _check_one_patient(files)
    placements = place_files(without_linked_parts(files), warnings)
    first = placements[0].recording
    matched = match_channels([placement.recording for placement in placements], warnings)
    signals = matched.signals
    for number in matched.reference_changes:
        placements[number] = replace(placements[number], continuous=False)
    stretches, pieces = _join_stretches(placements, matched.signal_maps)
    check_limits(
        channels=len(signals),
        recorded_s=sum(s.duration_s for s in stretches),
        span_s=stretches[-1].end_s,
    )
    file_with_patient = next((file for file in files if file.header_text("patient")), first)
    formats = "/".join(
        dict.fromkeys(placement.recording.source.format.title for placement in placements)
    )
    source = Source(
        format=FileFormat(
            f"{len(placements)} × {formats}",
            # MNE is asked about the first file, unless it is unsafe for MNE to open it.
            mne_reader="read_raw" if first.source.format.mne_reader else None,
        ),
        files=tuple(path for file in files for path in file.source.files),
        signals=signals,
        stretches=stretches,
        read=partial(_read, signals, pieces),
        start=first.start,
        notes=cache(partial(_join_notes, placements)),
        details=file_with_patient.source.details,
        warnings=(
            *warnings,
            *_with_file_names(
                [(placement, placement.recording.source.warnings) for placement in placements]
            ),
        ),
        options=first.source.options,
        bad_signals=matched.bad_signals,
    )
    parts = [StudyPart(placement.recording, placement.offset_s) for placement in placements]
    return Recording(first.path, source, joined_parts=parts)


def without_linked_parts(files: Sequence[Recording]) -> list[Recording]:
    """Leave out the files that another one reads as its own continuation, as a split FIF does."""
    linked = {path for file in files for path in file.source.files[1:]}
    return [file for file in files if file.source.files[0] not in linked]


def _check_one_patient(files: Sequence[Recording]) -> list[str]:
    """Raise if the files name different patients. Return a warning if some name none."""
    names = {file.header_text("patient"): file.path.name for file in reversed(files)}
    patients = distinct_patients(names)
    if len(patients) > 1:
        raise RefminuteError(
            tr(
                "The files' headers name different patients: {names}. Open each patient's files "
                "by themselves.",
                names=list_names([f"{name} ({names[name]})" for name in reversed(patients)], 4),
            )
        )
    if all(map(names_patient, files)):
        return []
    return [tr("Not every file's header names its patient. Check that they are all of one.")]


def _join_stretches(
    placements: Sequence[FilePlacement], signal_maps: Sequence[SignalMap]
) -> tuple[tuple[Span, ...], list[list[_Piece]]]:
    """Return the study's continuous stretches, and the pieces that each is made of."""
    stretches: list[Span] = []
    pieces: list[list[_Piece]] = []
    for placement, signal_map in zip(placements, signal_maps, strict=True):
        for number, file_stretch in enumerate(placement.recording.stretches):
            if file_stretch.end_s <= placement.skip_s + SAME_TIME_S:
                continue
            skip_s = max(0.0, placement.skip_s - file_stretch.start_s)
            span = Span(
                placement.offset_s + file_stretch.start_s + skip_s,
                placement.offset_s + file_stretch.end_s,
            )
            if not placement.continuous or file_stretch.start_s > placement.skip_s + SAME_TIME_S:
                stretches.append(span)
                pieces.append([])
            origin_s = stretches[-1].start_s
            stretches[-1] = Span(origin_s, round(span.end_s, 9))
            relative_span = Span(span.start_s - origin_s, span.end_s - origin_s)
            pieces[-1].append(
                _Piece(placement.recording, signal_map, number, skip_s, relative_span)
            )
    return tuple(stretches), pieces


def _read(
    signals: Sequence[Signal],
    pieces: Sequence[Sequence[_Piece]],
    stretch: int,
    ranges: Sequence[SampleRange],
) -> Iterator[Floats]:
    """Yield the samples of each range, with NaN where a file lacks the signal."""
    if not ranges:
        return
    rates_hz = [signals[sample_range.signal].rate_hz for sample_range in ranges]
    from_s = min(
        sample_range.first / rate_hz for sample_range, rate_hz in zip(ranges, rates_hz, strict=True)
    )
    to_s = max(
        sample_range.stop / rate_hz for sample_range, rate_hz in zip(ranges, rates_hz, strict=True)
    )
    overlapping = (
        piece
        for piece in pieces[stretch]
        if piece.span.end_s >= from_s and piece.span.start_s <= to_s
    )
    reads = [_read_piece(piece, ranges, rates_hz) for piece in overlapping]
    for sample_range in ranges:
        parts = [next(read) for read in reads]
        filled = [(position, part_samples) for position, part_samples in parts if len(part_samples)]
        if len(filled) == 1 and len(filled[0][1]) == sample_range.stop - sample_range.first:
            yield filled[0][1]
        else:
            samples = np.full(sample_range.stop - sample_range.first, np.nan)
            for position, part_samples in filled:
                samples[position : position + len(part_samples)] = part_samples
            yield samples


def _read_piece(
    piece: _Piece, ranges: Sequence[SampleRange], rates_hz: Sequence[float]
) -> Iterator[tuple[int, Floats]]:
    """Yield for each range the position of the piece's samples in it, and those samples."""
    plans = []
    file_ranges: list[SampleRange] = []
    length_s = piece.recording.stretches[piece.stretch].duration_s
    for sample_range, rate_hz in zip(ranges, rates_hz, strict=True):
        begin, end = (round(edge_s * rate_hz) for edge_s in piece.span)
        shift = round(piece.skip_s * rate_hz) - begin
        first = max(sample_range.first, begin)
        stop = min(sample_range.stop, end, round(length_s * rate_hz) - shift)
        terms = piece.signal_map.get(sample_range.signal, ()) if stop > first else ()
        file_ranges += [SampleRange(index, first + shift, stop + shift) for index, _ in terms]
        plans.append((first - sample_range.first, [weight for _, weight in terms]))
    read = piece.recording.read_stored(piece.stretch, file_ranges)
    for position, weights in plans:
        samples = np.empty(0)
        for number, weight in enumerate(weights):
            term = next(read) if weight == 1 else next(read) * weight
            samples = samples + term if number else term
        yield position, samples


def _join_notes(placements: Sequence[FilePlacement]) -> Notes:
    """Return the annotations of all the files in the study's time, with their warnings."""
    notes = [placement.recording.notes for placement in placements]
    shifted = (
        replace(note, onset_s=round(note.onset_s + placement.offset_s, 6))
        for placement, file_notes in zip(placements, notes, strict=True)
        for note in file_notes.annotations
    )
    # Overlapping files repeat their annotations, which are kept once.
    annotations = tuple(sorted(dict.fromkeys(shifted), key=lambda note: note.onset_s))
    return Notes(
        annotations,
        _with_file_names(
            [
                (placement, file_notes.warnings)
                for placement, file_notes in zip(placements, notes, strict=True)
            ]
        ),
    )


def _with_file_names(warnings: Sequence[tuple[FilePlacement, Sequence[str]]]) -> tuple[str, ...]:
    """Return each warning once, after the names of the files that it is about."""
    files: dict[str, list[str]] = {}
    for placement, texts in warnings:
        for text in texts:
            files.setdefault(text, []).append(placement.recording.path.name)
    return tuple(f"{list_names(names, 3)}: {text}" for text, names in files.items())

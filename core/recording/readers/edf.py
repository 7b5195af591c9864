"""EDF, EDF+, BDF and BDF+.

Samples are read with plain reads, not a memory map: a mapped file that shrinks kills the process.
"""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from functools import cache, partial
from pathlib import Path

import numpy as np

from refminute.core.common.arrays import Bytes, Floats
from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import list_names, tr
from refminute.core.common.times import Span
from refminute.core.recording.channels.signal import Signal
from refminute.core.recording.file_format import FileFormat
from refminute.core.recording.limits import check_limits
from refminute.core.recording.readers.bdf_status import TriggerCollector, records_after_pauses
from refminute.core.recording.readers.blocks import unknown_pause_warning
from refminute.core.recording.readers.edf_header import (
    JOINS_MARKER,
    EdfHeader,
    EdfSignal,
    read_header,
)
from refminute.core.recording.readers.edf_notes import decode_notes, scan_records
from refminute.core.recording.readers.edf_timing import (
    record_runs,
    split_at_joins,
    split_at_records,
)
from refminute.core.recording.source import Notes, ReadOptions, SampleRange, Source

# These sizes are our own choice. They affect memory and speed, but no sample.
# Above this, whole records are too much to hold and each signal is fetched by itself.
_MAX_BLOCK_BYTES = 64 * 2**20
# Above this, a read is scaled by the compiled kernel.
_LONG_READ_BYTES = 2**17
# The Status signal is searched for triggers in batches of this size.
_TRIGGER_BATCH_SAMPLES = 2**20
# Our own choice: a start date is believed only if it lies between these years.
_MIN_YEAR = 1800
_MAX_YEAR = 3000


def is_edf(head: bytes) -> bool:
    if len(head) < 8 or head[:8].strip(b" \0") != b"0":
        return head[:8] == b"\xffBIOSEMI" or _is_laid_out_as_edf(head)
    # A table can begin with a 0 and spaces too, but has neither words nor a date.
    return bool(re.search(rb"[^\s0-9.,eE+-]|[0-9]\.[0-9]+\.[0-9]", head[:512]))


def _is_laid_out_as_edf(head: bytes) -> bool:
    """Return whether the header's size fits its number of signals, as in an EDF file.

    Some headsets put a version of their own in the first field.
    """
    size = head[184:192].strip(b" \0")
    count = head[252:256].strip(b" \0")
    return size.isdigit() and count.isdigit() and int(size) == 256 * (int(count) + 1)


def read_edf(path: Path, options: ReadOptions) -> Source:
    with path.open("rb") as file:
        header = read_header(file, options.encoding)
    signals = [signal for signal in header.signals if not signal.holds_annotations]
    if not signals:
        raise RefminuteError(
            tr("It holds only annotations and no signals. Open the recording that it belongs to.")
        )
    rates_hz = [float(signal.samples_per_record / header.record_s) for signal in signals]
    warnings = list(header.warnings)
    size_bytes = path.stat().st_size
    records = _count_records(header, size_bytes, max(rates_hz), options, warnings)

    first_onset_s, runs, notes = _read_timing(
        path, header, records, max(rates_hz), options, warnings
    )
    if JOINS_MARKER in header.export_words:
        runs = split_at_joins(runs, notes().annotations, float(header.record_s), records)
        warnings.append(unknown_pause_warning())
    status = _biosemi_status(header)
    if status:
        cuts = records_after_pauses(_status_batches(path, header, status, range(records)))
        if set(cuts) - dict(runs).keys():
            runs = split_at_records(runs, cuts, float(header.record_s))
            warnings.append(unknown_pause_warning())
    stops = [first for first, _ in runs[1:]] + [records]
    stretches = tuple(
        Span(start_s, start_s + float((stop - first) * header.record_s))
        for (first, start_s), stop in zip(runs, stops, strict=True)
    )
    if status:
        notes = cache(partial(_with_triggers, path, header, status, runs, stops, notes))
    check_limits(span_s=max(stretches[-1].end_s, abs(first_onset_s)))

    start = header.start if header.start and _MIN_YEAR < header.start.year < _MAX_YEAR else None
    if unscaled := [signal.label for signal in signals if signal.gain is None]:
        warnings.append(
            tr(
                "The header gives no usable range for {channels}; raw numbers are shown.",
                channels=list_names(unscaled),
            )
        )
    filters = sorted({signal.prefiltering for signal in signals} - {""})
    return Source(
        format=_format_of(header),
        files=(path,),
        signals=tuple(
            Signal(
                signal.label, rate_hz, signal.unit if signal.gain else "", scaled=bool(signal.gain)
            )
            for signal, rate_hz in zip(signals, rates_hz, strict=True)
        ),
        stretches=stretches,
        read=partial(_read_samples, path, header, signals, [first for first, _ in runs]),
        start=start + timedelta(seconds=first_onset_s) if start else None,
        notes=notes,
        details={
            "patient": header.patient,
            "recording": header.recording,
            "filters": "; ".join(filters),
        },
        warnings=tuple(warnings),
        size_bytes=size_bytes,
        stretches_are_contiguous=True,
        export_marker=" ".join(header.export_words),
    )


def _count_records(
    header: EdfHeader, file_bytes: int, rate_hz: float, options: ReadOptions, warnings: list[str]
) -> int:
    """Return how many records to read, and warn if the header and the file's size disagree."""
    present, leftover = divmod(file_bytes - header.size, header.record_bytes)
    declared = header.declared_records
    check_limits(rate_hz=rate_hz, recorded_s=float(max(declared, present) * header.record_s))
    if present < 1:
        raise RefminuteError(tr("It holds no whole record of signal. Copy or export it again."))
    if options.growing:
        return present
    if declared > present or (declared <= 0 and leftover):
        warnings.append(
            tr(
                "The file is cut short (truncated). It is read up to its last whole record, "
                "number {n}.",
                n=present,
            )
        )
    elif declared <= 0:
        warnings.append(tr("The header gives no length: the recording may be unfinished."))
    elif declared < present and not leftover:
        # A recorder that crashed, or is still writing, leaves the count behind.
        warnings.append(
            tr(
                "The header counts {declared} records but the file holds {n}. All are read.",
                declared=declared,
                n=present,
            )
        )
    elif leftover:
        warnings.append(
            tr(
                "The file is {n} bytes longer than its header says, which may be damaged. "
                "The extra bytes are not read.",
                n=(present - declared) * header.record_bytes + leftover,
            )
        )
        return declared
    return present


def _read_timing(
    path: Path,
    header: EdfHeader,
    records: int,
    rate_hz: float,
    options: ReadOptions,
    warnings: list[str],
) -> tuple[float, list[tuple[int, float]], Callable[[], Notes]]:
    """Return the first record's onset, each stretch's first record and start, and a function that
    reads the notes."""
    interrupted = header.variant == "+D"
    if not any(signal.holds_annotations for signal in header.signals):
        if interrupted:
            raise RefminuteError(
                tr("It is marked as having gaps but does not say where. Export it again.")
            )
        return 0.0, [(0, 0.0)], Notes
    scan = cache(lambda: scan_records(path, header, range(records)))
    record_s = float(header.record_s)
    first, last = scan_records(path, header, (0, records - 1)).onsets_s
    # If the last record is within half a sample of where a continuous file puts it, the other
    # records need not be scanned yet.
    if (
        not interrupted
        and first is not None
        and last is not None
        and abs(last - first - (records - 1) * record_s) < 0.5 / rate_hz
    ):
        first_onset_s = first
        runs = [(0, 0.0)]
    else:
        first_onset_s, runs = record_runs(scan().onsets_s, record_s, rate_hz, interrupted, warnings)
    return first_onset_s, runs, cache(lambda: decode_notes(scan(), first_onset_s, options.encoding))


def _biosemi_status(header: EdfHeader) -> EdfSignal | None:
    """Return a BDF file's Status signal, if its triggers and pauses are to be read from that."""
    # A file that Refminute exported has both among its annotations already.
    if header.sample_bytes != 3 or header.export_words:
        return None
    return next((signal for signal in header.signals if signal.label.lower() == "status"), None)


def _status_batches(
    path: Path, header: EdfHeader, status: EdfSignal, records: range
) -> Iterator[Bytes]:
    """Yield the bytes of the Status signal, some records at a time."""
    step = max(1, _TRIGGER_BATCH_SAMPLES // status.samples_per_record)
    for first in range(0, len(records), step):
        yield read_records(path, header, records[first : first + step], status.byte_range)


def _with_triggers(
    path: Path,
    header: EdfHeader,
    status: EdfSignal,
    runs: Sequence[tuple[int, float]],
    stops: Sequence[int],
    notes: Callable[[], Notes],
) -> Notes:
    """Return the notes together with the triggers of a BDF file's Status signal."""
    triggers = TriggerCollector(float(status.samples_per_record / header.record_s))
    for (first, start_s), stop in zip(runs, stops, strict=True):
        records_done = 0
        for batch in _status_batches(path, header, status, range(first, stop)):
            if triggers.noisy:
                break
            triggers.add(batch, start_s + float(records_done * header.record_s))
            records_done += len(batch)
    return triggers.merge_with(notes())


def _read_samples(
    path: Path,
    header: EdfHeader,
    signals: Sequence[EdfSignal],
    first_records: Sequence[int],
    stretch: int,
    ranges: Sequence[SampleRange],
) -> Iterator[Floats]:
    if not ranges:
        return
    first = min(r.first // signals[r.signal].samples_per_record for r in ranges)
    stop = max(-(-r.stop // signals[r.signal].samples_per_record) for r in ranges)
    records = range(first_records[stretch] + first, first_records[stretch] + stop)
    fits_in_memory = len(records) * header.record_bytes <= _MAX_BLOCK_BYTES
    block = read_records(path, header, records) if fits_in_memory else None
    # A page must not wait for numba to load. Either way gives the same numbers.
    use_kernel = header.sample_bytes == 2 and "numba" in sys.modules and sys.byteorder == "little"
    for sample_range in ranges:
        signal = signals[sample_range.signal]
        if block is None:
            samples = _to_physical(
                read_records(path, header, records, signal.byte_range), header, signal
            )
        elif use_kernel and block.size > _LONG_READ_BYTES:
            samples = _to_physical_compiled(block, signal)
        else:
            samples = _to_physical(block[:, signal.byte_range], header, signal)
        skipped = first * signal.samples_per_record
        yield samples[sample_range.first - skipped : sample_range.stop - skipped]


def _to_physical(raw: Bytes, header: EdfHeader, signal: EdfSignal) -> Floats:
    """Return the physical values of one signal's bytes."""
    samples = _decode_digital(raw, header.sample_bytes)
    if signal.gain:
        samples *= signal.gain
        samples += signal.offset
    return samples


def _to_physical_compiled(block: Bytes, signal: EdfSignal) -> Floats:
    """Return the physical values of one signal in whole 16-bit records, by the compiled kernel."""
    from refminute.core.recording.readers._scaling import scale

    out = np.empty((len(block), signal.samples_per_record))
    gain, offset = (signal.gain, signal.offset) if signal.gain else (1.0, 0.0)
    scale(block.view(np.int16), signal.byte_range.start // 2, gain, offset, out)
    return out.reshape(-1)


def read_records(
    path: Path, header: EdfHeader, records: range, byte_range: slice | None = None
) -> Bytes:
    """Return one row of bytes per record: the whole record, or the given range of its bytes."""
    start = byte_range.start if byte_range else 0
    stop = byte_range.stop if byte_range else header.record_bytes
    block = np.empty((len(records), stop - start), np.uint8)
    with path.open("rb") as file:
        for record, row in zip(records, block if byte_range else [block.reshape(-1)], strict=False):
            file.seek(header.size + record * header.record_bytes + start)
            if file.readinto(row.data) < row.size:
                raise EOFError
    return block


def _decode_digital(raw: Bytes, sample_bytes: int) -> Floats:
    """Decode 16-bit or 24-bit samples without scaling them."""
    if sample_bytes == 2:
        return raw.view("<i2").astype(np.float64).reshape(-1)
    # Each sample goes into the top three bytes of four, so that the shift extends its sign.
    wide = np.zeros((raw.size // 3, 4), np.uint8)
    wide[:, 1:] = raw.reshape(-1, 3)
    return np.asarray(wide.view("<i4").reshape(-1) >> 8, np.float64)


def _format_of(header: EdfHeader) -> FileFormat:
    return FileFormat(
        header.record_type + header.variant,
        record_type=header.record_type,
        can_grow=True,
        mne_reader="read_raw_bdf" if header.record_type == "BDF" else "read_raw_edf",
        # MNE refuses annotations that are not UTF-8, whereas any bytes are valid Latin-1.
        mne_keywords=(("encoding", "latin1"),),
    )

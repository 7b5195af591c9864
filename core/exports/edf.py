"""An EDF+ copy or clip of a recording, with its annotations and the reader's marks.

From EDF and BDF the bytes of the samples are copied, a batch of records at a time. edfio would
hold a whole day in memory and cannot write gaps.
"""

import math
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from pathlib import Path

import numpy as np

from refminute.core.arrays import Bytes
from refminute.core.errors import RefminuteError
from refminute.core.exports.tables import refuse_to_replace
from refminute.core.files import replacing
from refminute.core.language import tr
from refminute.core.recording.growth import can_grow
from refminute.core.recording.model import Recording
from refminute.core.recording.readers.edf import read_records
from refminute.core.recording.readers.edf_header import MONTHS, SIGNAL_FIELDS, read_header
from refminute.core.recording.source import Annotation
from refminute.core.review.model import Mark, label_text
from refminute.core.timecode import SAME_TIME_S, Span
from refminute.core.work import SILENT, Watcher

_BATCH_BYTES = 2**23


@dataclass(frozen=True)
class _Signals:
    family: str
    record_s: Fraction
    # Each signal's header fields, in the order of SIGNAL_FIELDS.
    fields: list[list[bytes]]
    # Patient and recording, where they already follow EDF+.
    texts: tuple[str, str] | None
    # (stretch, records within it) gives one row of bytes per record.
    read: Callable[[int, range], Bytes]


def export_suffix(recording: Recording) -> str:
    return ".bdf" if recording.source.format.startswith("BDF") else ".edf"


def write_edf_copy(
    path: Path, recording: Recording, marks: Sequence[Mark], span: Span, watcher: Watcher = SILENT
) -> list[str]:
    """The whole records that touch `span`. Returns warnings."""
    refuse_to_replace(recording, path)
    warnings: list[str] = []
    signals = (
        _as_stored(recording) if can_grow(recording) else _digitised(recording, span, warnings)
    )
    record_s = float(signals.record_s)
    parts = []
    for index, stretch in enumerate(recording.stretches):
        first, stop = ((t - stretch.start_s) / record_s for t in span.within(stretch))
        whole = math.floor(stretch.duration_s / record_s + SAME_TIME_S)
        if stop > first and (
            records := range(
                math.floor(first + SAME_TIME_S), min(whole, math.ceil(stop - SAME_TIME_S))
            )
        ):
            parts.append((index, records))
    if not parts:
        raise RefminuteError(tr("That region holds no signal. Choose another."))
    onsets_s = np.concatenate(
        [recording.stretches[i].start_s + np.array(r) * record_s for i, r in parts]
    )
    start = recording.clock(float(onsets_s[0]))
    zero_s = onsets_s[0] - (start.microsecond / 1e6 if start else 0)
    notes = [*recording.annotations, *map(_as_annotation, marks)]
    if span != recording.span:
        notes = [
            n
            for n in notes
            if n.onset_s + n.duration_s >= onsets_s[0] and n.onset_s < onsets_s[-1] + record_s
        ]
    lists = _annotation_lists(onsets_s - zero_s, notes, zero_s)
    width = 6 * math.ceil(max(map(len, lists)) / 6)

    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(_header(recording, signals, start, len(lists), width, gaps=len(parts) > 1))
        size = max(1, _BATCH_BYTES // sum(2 * int(float(fields[8])) for fields in signals.fields))
        done = 0
        for index, records in parts:
            for first in range(0, len(records), size):
                watcher.check()
                block = signals.read(index, records[first : first + size])
                texts = b"".join(
                    text.ljust(width, b"\0") for text in lists[done : done + len(block)]
                )
                file.write(
                    np.hstack([block, np.frombuffer(texts, np.uint8).reshape(-1, width)]).data
                )
                watcher.progress((done := done + len(block)) / len(lists))
    return warnings


def _as_annotation(mark: Mark) -> Annotation:
    text = ": ".join(filter(None, (label_text(mark.label) or tr("Mark"), mark.note)))
    channels = f" [{', '.join(mark.channels)}]" if mark.channels else ""
    return Annotation(mark.span.start_s, mark.span.duration_s, text + channels)


def _annotation_lists(
    onsets_s: np.ndarray, notes: Sequence[Annotation], zero_s: float
) -> list[bytes]:
    def seconds(value: float, sign: str = "+") -> str:
        return f"{value:{sign}.7f}".rstrip("0").rstrip(".")

    lists = [f"{seconds(onset_s)}\x14\x14\0".encode() for onset_s in onsets_s]
    # A note may stand in any record; spreading them keeps the records narrow.
    for number, note in enumerate(sorted(notes, key=lambda note: note.onset_s)):
        length = f"\x15{seconds(note.duration_s, '')}" if note.duration_s > 0 else ""
        text = note.text.translate(dict.fromkeys((0, 0x14, 0x15), " "))
        entry = f"{seconds(note.onset_s - zero_s)}{length}\x14{text}\x14\0"
        lists[number * len(lists) // len(notes)] += entry.encode(errors="replace")
    return lists


def _ascii(text: str) -> bytes:
    return unicodedata.normalize("NFKD", text.replace("µ", "u")).encode("ascii", "ignore")


def _header(
    recording: Recording,
    signals: _Signals,
    start: datetime | None,
    records: int,
    width: int,
    *,
    gaps: bool,
) -> bytes:
    bdf = signals.family == "BDF"
    date = f"{start.day:02}-{MONTHS[start.month - 1]}-{start.year}" if start else "X"
    name = "_".join(recording.source.details.get("patient", "").split()) or "X"
    patient, about = signals.texts or (f"X X X {name}", "Startdate X X X X")
    top = 2 ** (23 if bdf else 15)
    notes = (
        f"{signals.family} Annotations",
        "",
        "",
        -1,
        1,
        -top,
        top - 1,
        "",
        width // (3 if bdf else 2),
        "",
    )
    fields = [*signals.fields, [str(value).encode() for value in notes]]
    main = (
        (patient, 80),
        (" ".join(["Startdate", date, *about.split()[2:]]), 80),
        (f"{start or datetime(1985, 1, 1):%d.%m.%y%H.%M.%S}", 16),
        (256 * (len(fields) + 1), 8),
        (f"{signals.family}+{'D' if gaps else 'C'}", 44),
        (records, 8),
        (np.format_float_positional(float(signals.record_s), trim="-"), 8),
        (len(fields), 4),
    )
    return b"".join(
        [
            b"\xffBIOSEMI" if bdf else b"0       ",
            *(_ascii(str(value))[:size].ljust(size) for value, size in main),
            *(
                each[at][:size].ljust(size)
                for at, size in enumerate(SIGNAL_FIELDS.values())
                for each in fields
            ),
        ]
    )


def _as_stored(recording: Recording) -> _Signals:
    try:
        with recording.path.open("rb") as file:
            header = read_header(file, recording.source.options.encoding)
    except OSError as error:
        raise recording.unavailable() from error
    kept = [signal for signal in header.signals if not signal.holds_notes]
    counts = [round(stretch.duration_s / header.record_s) for stretch in recording.stretches]
    firsts = np.cumsum([0, *counts]).tolist()

    def read(stretch: int, records: range) -> Bytes:
        first = firsts[stretch]
        try:
            block = read_records(
                recording.path, header, range(first + records.start, first + records.stop)
            )
        except (OSError, EOFError) as error:
            raise recording.unavailable() from error
        return np.hstack([block[:, signal.place] for signal in kept])

    texts = (header.patient, header.recording) if "+" in header.format else None
    return _Signals(header.format[:3], header.record_s, [list(s.fields) for s in kept], texts, read)


def _digitised(recording: Recording, span: Span, warnings: list[str]) -> _Signals:
    """Other formats have no 16-bit samples to copy, so each channel is scaled to its range."""
    channels, everyone = recording.channels, range(len(recording.channels))
    rates = [Fraction(channel.rate_hz).limit_denominator(1000) for channel in channels]
    record_s = Fraction(math.lcm(*(rate.denominator for rate in rates)))
    # Shorter records, where every rate allows them, lose less at the end.
    record_s /= math.gcd(10, *(int(rate * record_s) for rate in rates))
    low, high = np.full(len(channels), np.inf), np.full(len(channels), -np.inf)
    for piece in recording.pieces(
        Span(span.start_s - float(record_s), span.end_s + float(record_s))
    ):
        for start_s in np.arange(piece.start_s, piece.end_s - SAME_TIME_S, 60.0):
            for index, samples in enumerate(
                recording.read_piece(everyone, Span(start_s, start_s + 60).within(piece))
            ):
                low[index] = np.fmin.reduce(samples, initial=low[index])
                high[index] = np.fmax.reduce(samples, initial=high[index])
    low, high = np.floor(np.nan_to_num(low, posinf=0)), np.floor(np.nan_to_num(high, neginf=0)) + 1
    # The header has eight characters for each bound.
    per_unit = np.where(np.maximum(-low, high) >= 1e7, 1000, 1)
    low, high = np.floor(low / per_unit), np.ceil(high / per_unit)
    fields = [
        [
            _ascii(str(v))
            for v in (
                c.label,
                "",
                ("uV" if k == 1 else "mV") * c.calibrated,
                int(a),
                int(b),
                -32768,
                32767,
                "",
                int(rate * record_s),
                "",
            )
        ]
        for c, a, b, k, rate in zip(channels, low, high, per_unit, rates, strict=True)
    ]
    if np.maximum(-low, high).max() >= 1e7:
        raise RefminuteError(tr("A channel's values are too large for EDF."))
    low, step = low * per_unit, (high - low) * per_unit / 65535
    warnings.append(
        tr(
            "EDF holds 16 bits and whole records: EEG samples moved by up to {error:.2g} µV, "
            "missing ones became their channel's lowest value, and up to {rest:g} s at the end of "
            "a stretch may be left out.",
            error=max(
                [s / 2 for s, c in zip(step, channels, strict=True) if c.kind == "eeg"], default=0
            ),
            rest=float(record_s),
        )
    )

    def read(stretch: int, records: range) -> Bytes:
        origin_s = recording.stretches[stretch].start_s
        piece = Span(*(origin_s + float(edge * record_s) for edge in (records.start, records.stop)))
        columns = []
        for index, samples in enumerate(recording.read_piece(everyone, piece)):
            digital = np.nan_to_num((samples - low[index]) / step[index]).round() - 32768
            sized = np.resize(digital, (len(records), int(rates[index] * record_s)))
            columns.append(sized.astype("<i2").view(np.uint8))
        return np.hstack(columns)

    return _Signals("EDF", record_s, fields, None, read)

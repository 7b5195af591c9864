"""Micromed's .trc files with the header of System 98 (type 4). No real file has been tested.

neo checks the header's areas and gives each channel's calibration and rate. It is given a scratch
copy of the header, because it refuses a file that is cut short, has no valid date or has a label
that is not ASCII. The rest is read here: neo maps the samples into memory, which ends the process
if the file shrinks, overlooks the pauses of a file whose first part begins at time 0, and times
events as if there were no pauses.
"""

import struct
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from refminute.core.common.arrays import Floats
from refminute.core.common.code_pages import decode_texts
from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import tr
from refminute.core.recording.channels.signal import Signal
from refminute.core.recording.file_format import FileFormat
from refminute.core.recording.limits import check_limits
from refminute.core.recording.readers.blocks import (
    Block,
    Interleaved,
    annotation_at_samples,
    join_blocks,
    read_blocks,
    spans_of,
    truncation_warning,
)
from refminute.core.recording.readers.companions import MAX_HEADER_BYTES
from refminute.core.recording.readers.patient import patient_field
from refminute.core.recording.readers.refusals import damaged_header_refusal, unreadable_refusal
from refminute.core.recording.source import Notes, ReadOptions, Source

# The fixed part of the header.
_SURNAME = slice(64, 86)
_FIRST_NAME = slice(86, 106)
_BIRTH_DATE = slice(106, 109)
_START = slice(128, 134)
_LAYOUT_POSITION = 138
_HEADER_TYPE_POSITION = 175
_HEADER_TYPE = 4
# The table that follows it gives the name, position and length of each area of the header.
_AREA_TABLE = slice(176, 416)
# Years count from this one.
_YEAR_ZERO = 1900
_ANY_VALID_START = bytes((1, 1, 100, 0, 0, 0))
# Each electrode has a record in the area LABCOD.
_ELECTRODE_BYTES = 128
_ELECTRODE = struct.Struct("<2x6s6s20xh")
_ELECTRODE_LABELS = slice(2, 14)
# neo would take a code that it does not know for microvolts.
_UNITS = {-1: "nV", 0: "µV", 1: "mV", 2: "V", 100: "%", 101: "bpm"}
# An unused entry of a table of events is filled with zeros, or has this sample.
_NO_SAMPLE = 0xFFFFFFFF


def is_micromed(head: bytes) -> bool:
    return b"MICROMED" in head[:32].upper() or head[_AREA_TABLE].startswith(b"ORDER   ")


def read_micromed(path: Path, options: ReadOptions) -> Source:
    warnings = [
        tr(
            "Reading Micromed files has been tested only on synthetic ones. Compare the "
            "amplitudes, times and notes with Micromed's own program before you rely on them."
        )
    ]
    header, channel_count, sample_bytes = _read_header(path)
    areas = _areas(header)
    electrodes = _electrode_positions(header, areas, channel_count)
    channels = _parse_with_neo(header, electrodes)
    rate_hz = float(channels["sampling_rate"][0])
    check_limits(rate_hz=rate_hz)

    stored = Interleaved(
        path, f"<u{sample_bytes}", channel_count, channels["gain"].tolist(), ((0, len(header)),)
    )
    sample_count = stored.count_rows(len(header), warnings)
    segments = _segments(header[areas[b"TRONCA"]])
    blocks = _blocks(segments, sample_count, rate_hz, warnings)
    start = _start(header)
    return Source(
        format=FileFormat("Micromed"),
        files=(path,),
        signals=_signals(header, electrodes, rate_hz, options, warnings),
        stretches=spans_of(blocks, rate_hz),
        read=partial(read_blocks, partial(_read_rows, stored, channels["offset"]), blocks),
        # A file that was cut from a longer recording keeps the start of that recording.
        start=start and start + timedelta(seconds=segments[0][0] / rate_hz),
        notes=partial(_notes, header, areas, blocks, rate_hz, options),
        details={"patient": _patient(header, options, warnings)},
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _read_header(path: Path) -> tuple[bytes, int, int]:
    """Return all that precedes the samples, the number of channels, and a sample's bytes."""
    cut_short = RefminuteError(tr("It ends inside its header. Copy or export it again."))
    with path.open("rb") as file:
        header = file.read(_AREA_TABLE.stop)
        if len(header) < _AREA_TABLE.stop:
            raise cut_short
        header_bytes, channel_count, row_bytes, rate_hz, sample_bytes, compression = (
            struct.unpack_from("<IHHHHH", header, _LAYOUT_POSITION)
        )
        if header[_HEADER_TYPE_POSITION] != _HEADER_TYPE or compression:
            raise RefminuteError(
                tr(
                    "This Micromed file is compressed or has an older header, which Refminute "
                    "cannot read. Export it as EDF+."
                )
            )
        check_limits(channels=channel_count, rate_hz=rate_hz)
        if (
            sample_bytes not in (1, 2, 4)
            or row_bytes != channel_count * sample_bytes
            or not len(header) <= header_bytes <= MAX_HEADER_BYTES
        ):
            raise damaged_header_refusal()
        header += file.read(header_bytes - len(header))
    if len(header) < header_bytes:
        raise cut_short
    return header, channel_count, sample_bytes


def _areas(header: bytes) -> dict[bytes, slice]:
    """Return where each area lies in the header, by its name."""
    return {
        name.strip(): slice(position, position + length)
        for name, position, length in struct.iter_unpack("<8sII", header[_AREA_TABLE])
    }


def _electrode_positions(header: bytes, areas: dict[bytes, slice], channel_count: int) -> list[int]:
    """Return the position in the header of each channel's electrode record."""
    if not {b"ORDER", b"LABCOD"} <= areas.keys():
        raise damaged_header_refusal()
    records = areas[b"LABCOD"]
    codes = struct.unpack_from(f"<{channel_count}H", header[areas[b"ORDER"]])
    positions = [records.start + code * _ELECTRODE_BYTES for code in codes]
    if max(positions) + _ELECTRODE_BYTES > min(records.stop, len(header)):
        raise damaged_header_refusal()
    return positions


def _parse_with_neo(header: bytes, electrodes: Sequence[int]) -> Any:
    """Return neo's table of channels, which gives the rate, gain and offset of each."""
    from neo.rawio.micromedrawio import MicromedRawIO

    copy = bytearray(header)
    copy[: _START.start] = bytes(_START.start)
    copy[_START] = _ANY_VALID_START
    for position in electrodes:
        labels = slice(position + _ELECTRODE_LABELS.start, position + _ELECTRODE_LABELS.stop)
        copy[labels] = bytes(labels.stop - labels.start)
    with tempfile.TemporaryDirectory(prefix="refminute-", ignore_cleanup_errors=True) as folder:
        Path(folder, "header.trc").write_bytes(copy)
        reader = MicromedRawIO(str(Path(folder, "header.trc")))
        try:
            reader.parse_header()
        except Exception as error:
            # neo reports a damaged file with any kind of exception.
            raise unreadable_refusal(error) from None
    return reader.header["signal_channels"]


def _entries(table: bytes, layout: str) -> list[tuple[Any, ...]]:
    whole_bytes = len(table) - len(table) % struct.calcsize(layout)
    return list(struct.iter_unpack(layout, table[:whole_bytes]))


def _segments(table: bytes) -> list[tuple[int, ...]]:
    """Return the time, counted in samples, and the first stored sample of each recorded part.

    Two zeros end the list, unless they are its first entry: that is a part at the very beginning.
    """
    entries = _entries(table, "<II")
    segments = entries[:1] + list(takewhile(any, entries[1:]))
    if not segments or segments[0][1] > 0:
        return [(0, 0), *segments]
    return segments


def _blocks(
    segments: Sequence[tuple[int, ...]], sample_count: int, rate_hz: float, warnings: list[str]
) -> list[Block]:
    firsts = [first for _, first in segments]
    if firsts != sorted(firsts):
        raise damaged_header_refusal()
    stops = [min(first, sample_count) for first in firsts[1:]] + [sample_count]
    if firsts[-1] > sample_count:
        warnings.append(truncation_warning())
    blocks = [
        Block(first, stop, time / rate_hz)
        for (time, first), stop in zip(segments, stops, strict=True)
    ]
    return join_blocks(blocks, rate_hz, 0.5 / rate_hz, warnings)


def _read_rows(
    stored: Interleaved, offsets: Floats, signals: Sequence[int], first: int, stop: int
) -> Floats:
    rows = stored(signals, first, stop)
    rows += offsets[list(signals), np.newaxis]
    return rows


def _decode(raw: Sequence[bytes], options: ReadOptions, warnings: list[str]) -> list[str]:
    """Return the texts of fields that are padded with spaces or end at a zero byte."""
    texts, doubts = decode_texts([text.split(b"\0")[0].strip() for text in raw], options.encoding)
    warnings += doubts
    return texts


def _signals(
    header: bytes,
    electrodes: Sequence[int],
    rate_hz: float,
    options: ReadOptions,
    warnings: list[str],
) -> tuple[Signal, ...]:
    records = [_ELECTRODE.unpack_from(header, position) for position in electrodes]
    labels, references, unit_codes = zip(*records, strict=True)
    return tuple(
        Signal(label, rate_hz, _UNITS.get(unit_code, ""), reference=reference)
        for label, reference, unit_code in zip(
            _decode(labels, options, warnings),
            _decode(references, options, warnings),
            unit_codes,
            strict=True,
        )
    )


def _start(header: bytes) -> datetime | None:
    day, month, year, hour, minute, second = header[_START]
    with suppress(ValueError):
        return datetime(_YEAR_ZERO + year, month, day, hour, minute, second)
    return None


def _patient(header: bytes, options: ReadOptions, warnings: list[str]) -> str:
    month, day, year = header[_BIRTH_DATE]
    birth_date = None
    with suppress(ValueError):
        birth_date = date(_YEAR_ZERO + year, month, day)
    names = _decode([header[_SURNAME], header[_FIRST_NAME]], options, warnings)
    return patient_field("", "", birth_date, " ".join(names))


def _notes(
    header: bytes,
    areas: dict[bytes, slice],
    blocks: Sequence[Block],
    rate_hz: float,
    options: ReadOptions,
) -> Notes:
    """Return the notes, the triggers and the two kinds of event. All count stored samples."""
    warnings: list[str] = []
    notes = [
        (sample, text)
        for sample, text in _entries(header[areas[b"NOTE"]], "<I40s")
        if sample != _NO_SAMPLE
    ]
    texts = _decode([text for _, text in notes], options, warnings)
    events = [
        (sample, sample, text) for (sample, _), text in zip(notes, texts, strict=True) if text
    ]
    events += [
        (sample, sample, str(code))
        for sample, code in _entries(header[areas[b"TRIGGER"]], "<IH")
        if sample != _NO_SAMPLE and (sample or code)
    ]
    for area in (b"EVENT A", b"EVENT B"):
        events += [
            (first, max(first, stop), f"{area.decode().title()} {code}")
            for code, first, stop in _entries(header[areas[area]], "<III")
            if first != _NO_SAMPLE and (first or stop)
        ]
    annotations = (annotation_at_samples(*event, blocks, rate_hz) for event in sorted(events))
    return Notes(tuple(annotations), tuple(warnings))

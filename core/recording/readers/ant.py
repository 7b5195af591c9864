"""ANT Neuro: compressed samples in .cnt, events in .evt or .trg, and the pauses' times in .seg.

antio decodes the files, as it does for MNE. MNE's own reader would call it inside this process and
joins the parts of a paused recording, so it serves only as the tests' oracle.
"""

import math
import re
import struct
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from refminute.core.common.arrays import Floats
from refminute.core.common.code_pages import decode_texts
from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import tr
from refminute.core.recording.channels.signal import Signal
from refminute.core.recording.file_format import FileFormat
from refminute.core.recording.readers.ant_container import PAUSE_CODE, read_container
from refminute.core.recording.readers.antio_client import AntFile, AntHeader, AntioFailed, Trigger
from refminute.core.recording.readers.blocks import (
    Block,
    annotation_at_samples,
    join_blocks,
    read_blocks,
    spans_of,
)
from refminute.core.recording.readers.companions import MAX_HEADER_BYTES, companion
from refminute.core.recording.readers.patient import patient_field
from refminute.core.recording.readers.refusals import damaged_header_refusal
from refminute.core.recording.readers.through_mne import load_under_names
from refminute.core.recording.source import Notes, ReadOptions, Source

_FORMAT = FileFormat("ANT Neuro", mne_reader=None)
_EVENT_SUFFIXES = (".evt", ".trg")
# An .evt file names this class near its beginning. A name of counted length follows, and then the
# number of events.
_EVENT_FILE_MARK = b"dcEventsLibrary_c"
_EVENT_HEAD_BYTES = 512
# Dates count days from this one, as in a spreadsheet.
_DAY_ZERO = datetime(1899, 12, 30)
_DAY_S = 86400
# The amplifier's bipolar inputs have these names until the user says what they record.
_AUXILIARY_INPUT = re.compile(r"BIP\d+")


def read_ant(path: Path, options: ReadOptions) -> Source:
    warnings: list[str] = []
    note_warnings: list[str] = []
    rate_hz, pause_samples, has_info = read_container(path)
    candidates = {suffix: companion(path, suffix) for suffix in (*_EVENT_SUFFIXES, ".seg")}
    companions = {suffix: file for suffix, file in candidates.items() if file}
    segments = _read_segments(companions.get(".seg"))
    file, header = _open(
        path, companions, note_warnings, has_segments=segments is not None, has_info=has_info
    )
    if not header.channels:
        raise damaged_header_refusal()

    starts_s = _segment_starts_s(segments or [], header)
    # A pause that the .seg file does not time is of unknown length.
    untimed = {s for s in pause_samples if 0 < s < header.sample_count} - starts_s.keys()
    segments_fit = segments is not None and sum(n for _, n in segments) < header.sample_count
    if untimed or (".seg" in companions and not segments_fit):
        warnings.append(
            tr("The .seg file, which times the pauses, is missing, damaged or incomplete.")
        )
    starts_s |= dict.fromkeys(untimed, -math.inf)
    firsts = sorted(starts_s)
    blocks = [
        Block(first, stop, starts_s[first])
        for first, stop in zip(firsts, [*firsts[1:], header.sample_count], strict=True)
    ]
    blocks = join_blocks(blocks, rate_hz, 1 / rate_hz, warnings)

    triggers = [trigger for trigger in header.triggers if trigger.code != PAUSE_CODE]
    if untimed and ".evt" in companions:
        # These events are timed by the clock, which cannot be matched to the samples after a pause.
        triggers = [trigger for trigger in triggers if trigger.sample < min(untimed)]
        note_warnings.append(
            tr("Annotations after a pause of unknown length cannot be placed, and are left out.")
        )
    elif ".evt" in companions and not note_warnings:
        # antio passes over events that it cannot read or that lie outside the samples.
        listed = _count_events(companions[".evt"]) or 0
        if len(triggers) < listed:
            note_warnings.append(
                tr(
                    "Annotations that are damaged or lie outside the recording are left out: {n}.",
                    n=listed - len(triggers),
                )
            )
    annotations = (
        annotation_at_samples(first, stop, text, blocks, rate_hz)
        for first, stop, text in _events(triggers)
    )
    if header.start:
        warnings.append(
            tr(
                "ANT Neuro files are timed in universal time (UTC), so the clock shown may differ "
                "from the local time of the recording."
            )
        )
    name, code, sex, birth_date = header.patient
    code, name = _decode([code, name], options, warnings)
    return Source(
        format=_FORMAT,
        files=(path, *companions.values()),
        signals=_signals(header, rate_hz, options, warnings),
        stretches=spans_of(blocks, rate_hz),
        read=partial(
            read_blocks, partial(_read_rows, file, header, path, path.stat().st_size), blocks
        ),
        start=header.start,
        notes=partial(Notes, tuple(annotations), tuple(note_warnings)),
        details={"patient": patient_field(code, sex.upper(), birth_date, name)},
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _open(
    path: Path,
    companions: Mapping[str, Path],
    warnings: list[str],
    *,
    has_segments: bool,
    has_info: bool,
) -> tuple[AntFile, AntHeader]:
    """Open the file with its companions, or without them if they are what antio fails on."""
    damage_warning = tr("The file with the annotations is damaged; some may be missing.")
    usable = dict(companions)
    if not has_segments:
        usable.pop(".seg", None)
    if not companions.keys() & _EVENT_SUFFIXES:
        warnings.append(tr("The file with the annotations ({suffix}) is missing.", suffix=".evt"))
    elif ".evt" in usable and _count_events(usable[".evt"]) is None:
        del usable[".evt"]
        warnings.append(damage_warning)

    stem = path.stem if path.stem.isascii() else "recording"
    for attempt in (usable, {}) if usable else ({},):
        links = {stem + suffix: file for suffix, file in {".cnt": path, **attempt}.items()}
        file = load_under_names(
            links, lambda folder: AntFile(folder / f"{stem}.cnt"), alone=attempt != companions
        )
        try:
            header = file.read_header(has_info=has_info)
        except AntioFailed:
            continue
        if (attempt != usable or not header.has_all_triggers) and damage_warning not in warnings:
            warnings.append(damage_warning)
        return file, header
    raise damaged_header_refusal()


def _count_events(path: Path) -> int | None:
    """Return how many events an .evt file says that it has, or None if it is no such file."""
    with path.open("rb") as file:
        rest = file.read(_EVENT_HEAD_BYTES).partition(_EVENT_FILE_MARK)[2]
    with suppress(IndexError, struct.error):
        return int(struct.unpack_from("<I", rest, 1 + rest[0])[0])
    return None


def _read_segments(path: Path | None) -> list[tuple[datetime, int]] | None:
    """Return the start and the number of samples of each part but the first.

    Return None if the .seg file is missing or damaged.
    """
    if not path:
        return None
    try:
        with path.open("rb") as file:
            # This is as strict as libeep, which times the events by the same file.
            text = file.read(MAX_HEADER_BYTES).decode("ascii")
        title, *lines = filter(str.strip, text.split("\n"))
        segments = []
        for days, fraction_s, count in map(str.split, lines):
            elapsed = timedelta(seconds=round(float(days) * _DAY_S) + float(fraction_s))
            segments.append((_DAY_ZERO + elapsed, int(count)))
        is_whole = int(title.removeprefix("NumberSegments=")) == len(segments) + 1
    except (ValueError, OverflowError):
        return None
    return segments if is_whole and all(count >= 0 for _, count in segments) else None


def _segment_starts_s(
    segments: Sequence[tuple[datetime, int]], header: AntHeader
) -> dict[int, float]:
    """Return the time of each part by its first sample, or minus infinity where it is unknown."""
    starts_s = {0: 0.0}
    first = header.sample_count - sum(count for _, count in segments)
    if first > 0:
        for start, count in segments:
            starts_s[first] = (start - header.start).total_seconds() if header.start else -math.inf
            first += count
    return starts_s


def _events(triggers: Sequence[Trigger]) -> list[tuple[int, int, str]]:
    """Return the first sample, the stop and the text of each event, worded as MNE words them."""
    events: list[tuple[int, int, str]] = []
    disconnection = None
    for trigger in sorted(triggers, key=lambda trigger: trigger.sample):
        condition = (trigger.condition or "").lower()
        if condition == "amplifier reconnected" and disconnection is not None:
            events[disconnection] = (events[disconnection][0], trigger.sample, "BAD_disconnection")
            disconnection = None
            continue
        if condition == "amplifier disconnected":
            disconnection = len(events)
        if (trigger.description or "").lower() == "impedance":
            text = "impedance"
        else:
            text = "/".join(filter(None, (trigger.code, trigger.condition, trigger.description)))
        events.append((trigger.sample, trigger.sample + max(0, trigger.sample_count), text))
    return events


def _decode(texts: Sequence[str], options: ReadOptions, warnings: list[str]) -> list[str]:
    """Return texts that antio read as Latin-1 in their true encoding."""
    decoded, doubts = decode_texts([text.encode("latin-1") for text in texts], options.encoding)
    warnings += doubts
    return [text.strip() for text in decoded]


def _signals(
    header: AntHeader, rate_hz: float, options: ReadOptions, warnings: list[str]
) -> tuple[Signal, ...]:
    labels, units, references = (
        _decode(column, options, warnings) for column in zip(*header.channels, strict=True)
    )
    return tuple(
        Signal(
            label, rate_hz, unit, "other" if _AUXILIARY_INPUT.fullmatch(label) else None, reference
        )
        for label, unit, reference in zip(labels, units, references, strict=True)
    )


def _read_rows(
    file: AntFile,
    header: AntHeader,
    path: Path,
    size_bytes: int,
    signals: Sequence[int],
    first: int,
    stop: int,
) -> Floats:
    try:
        return file.read_rows(len(header.channels), signals, first, stop)
    except AntioFailed:
        if path.stat().st_size < size_bytes:
            raise EOFError from None
        raise RefminuteError(
            tr("A block of its signal is damaged. Copy or export it again.")
        ) from None

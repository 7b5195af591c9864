"""Nihon Kohden's own files (EEG-1100 and related models): .EEG with .21E, .LOG and .PNT.

MNE's reader joins the blocks of a paused recording and fails when a read crosses a join,
so it serves only as the tests' oracle.
"""

import re
import struct
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

from refminute.core.common.code_pages import decode_texts
from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import tr
from refminute.core.recording.channels.signal import Signal
from refminute.core.recording.file_format import FileFormat
from refminute.core.recording.limits import check_limits
from refminute.core.recording.readers.blocks import (
    Block,
    Interleaved,
    join_blocks,
    read_blocks,
    spans_of,
)
from refminute.core.recording.readers.companions import companion, pairs, read_lines, sections
from refminute.core.recording.readers.patient import patient_field
from refminute.core.recording.source import Annotation, Notes, ReadOptions, Source

_DEVICE = re.compile(rb"(EEG-[12][12]00|QI-403A|DAE-2100D)[A-Z ]* V\d\d\.\d\d")
_FIRST_LABELS = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 Fz Cz Pz E PG1 PG2 A1 A2 T1 T2"
_DEFAULT_LABELS = (
    dict(enumerate(_FIRST_LABELS.split()))
    | {26 + n: f"X{n + 1}" for n in range(11)}
    | {42 + n: f"DC{n + 1:02}" for n in range(32)}
    | {74: "BN1", 75: "BN2", 76: "Mark1", 77: "Mark2"}
)
# These inputs span 12 V instead of 3.2 mV.
_DC_CODES = {*range(42, 74), 76, 77}
_UV_PER_STEP = 3200 / 32768
_MV_PER_DC_STEP = 12002.9 / 32768
# Blocks are stamped in whole seconds.
_CLOCK_STEP_S = 1.0
# In the .LOG file, the list that continues a list of entries has an index higher by this.
_SUBLOG_OFFSET = 22
# The position and size in the .PNT file of the patient's code, sex, birth date and name.
_PATIENT_FIELDS = ((0x604, 12), (0x64A, 8), (0x660, 10), (0x62E, 22))
# The sex is a word in the language of the recorder.
_SEXES = {"M": r"male|m[aä]nn|masc|h|m$|男|муж", "F": r"f|w|muj|女|жен"}


class _Waveform(NamedTuple):
    """The header of one block of signal. `position` is the byte at which its samples begin."""

    start: datetime | None
    rate_hz: int
    samples: int
    codes: bytes
    position: int


def is_nihon_kohden(head: bytes) -> bool:
    return bool(_DEVICE.match(head))


def read_nihon_kohden(path: Path, options: ReadOptions) -> Source:
    with path.open("rb") as file:
        if file.read(8) == b"EEG-1200":
            raise RefminuteError(
                tr(
                    "It is a Nihon Kohden EEG-1200 file, whose layout Refminute cannot read "
                    "reliably. Export it as EDF+."
                )
            )
        waveforms = [
            _read_waveform(file, address)
            for control in _read_addresses(file, 0x91)
            for address in _read_addresses(file, control + 17)
        ]
    if len({(w.rate_hz, w.codes) for w in waveforms}) != 1:
        raise RefminuteError(
            tr("It has no blocks of signal, or their channels or rates differ. Export it as EDF+.")
        )
    start, rate_hz, _, codes, _ = waveforms[0]
    check_limits(rate_hz=rate_hz, recorded_s=sum(w.samples for w in waveforms) / max(rate_hz, 1))

    warnings: list[str] = []
    gains = [_MV_PER_DC_STEP if code in _DC_CODES else _UV_PER_STEP for code in codes]
    pieces: list[tuple[int, int]] = []
    # One more column holds event bits.
    stored = Interleaved(path, "<u2", len(codes) + 1, gains, pieces, zero=32768)
    blocks: list[Block] = []
    for waveform in waveforms:
        first = blocks[-1].stop if blocks else 0
        count = stored.count_rows(waveform.position, warnings, waveform.samples)
        start_s = (waveform.start - start).total_seconds() if waveform.start and start else 0.0
        pieces.append((first, waveform.position))
        blocks.append(Block(first, first + count, start_s))
    blocks = join_blocks(blocks, rate_hz, _CLOCK_STEP_S, warnings)

    labels = _read_labels(path, options, warnings)
    notes = _read_notes(companion(path, ".LOG"), start, options)
    patient = _read_patient(companion(path, ".PNT"), options, warnings)
    others = (companion(path, suffix) for suffix in (".21E", ".LOG", ".PNT", ".CMT"))
    return Source(
        # The stored reviews of these files were written before the .PNT file was read.
        format=FileFormat("Nihon Kohden", review_checks_patient=False, mne_reader="read_raw_nihon"),
        files=(path, *filter(None, others)),
        signals=tuple(
            _signal(labels.get(code) or f"#{code}", float(rate_hz), code) for code in codes
        ),
        stretches=spans_of(blocks, rate_hz),
        read=partial(read_blocks, stored, blocks),
        start=start,
        notes=lambda: notes,
        details={"patient": patient},
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _signal(label: str, rate_hz: float, code: int) -> Signal:
    if code in _DC_CODES:
        return Signal(label, rate_hz, "mV", "other")
    return Signal(label, rate_hz, "µV")


def _read_at(file: BinaryIO, position: int, count: int) -> bytes:
    file.seek(position)
    if len(raw := file.read(count)) < count:
        raise RefminuteError(tr("It ends inside its header. Copy or export it again."))
    return raw


def _read_addresses(file: BinaryIO, position: int) -> list[int]:
    """Read a table of addresses: a count, then entries of 20 bytes that each begin with one."""
    table = _read_at(file, position + 1, 20 * _read_at(file, position, 1)[0])
    return [address for (address,) in struct.iter_unpack("<I16x", table)]


def _read_waveform(file: BinaryIO, address: int) -> _Waveform:
    head = _read_at(file, address, 0x27)
    if head[:5] != b"\x01TIME" or not head[0x26]:
        raise RefminuteError(tr("A block of its signal is damaged. Copy or export it again."))
    rate, tenths = struct.unpack_from("<HI", head, 0x1A)
    rate &= 0x3FFF
    codes = _read_at(file, address + 0x27, 10 * head[0x26])[::10]
    # The start is in binary-coded decimal.
    return _Waveform(
        _parse_clock(head[0x14:0x1A].hex()), rate, tenths * rate // 10, codes, file.tell()
    )


def _parse_clock(digits: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(digits, "%y%m%d%H%M%S")
    return None


def _read_labels(path: Path, options: ReadOptions, warnings: list[str]) -> dict[int, str]:
    """Return the channel labels by electrode code, from the .21E file where there is one."""
    if not (label_file := companion(path, ".21E")):
        warnings.append(
            tr("The .21E file is missing, so channels have the amplifier's default names.")
        )
        return _DEFAULT_LABELS
    by_section = sections(read_lines(label_file, options.encoding, warnings))
    entries = pairs(by_section.get("electrode", []) + by_section.get("reference", []))
    return _DEFAULT_LABELS | {int(code): name for code, name in entries if code.isdecimal()}


def _read_patient(path: Path | None, options: ReadOptions, warnings: list[str]) -> str:
    """Return the patient from the .PNT file, laid out as in EDF+, with an X for what is unknown."""
    if not path:
        return ""
    try:
        with path.open("rb") as file:
            is_valid = is_nihon_kohden(file.read(16))
            raw = [_read_at(file, *field).split(b"\0")[0].strip() for field in _PATIENT_FIELDS]
    except (RefminuteError, OSError):
        is_valid = False
    if not is_valid:
        warnings.append(tr("The .PNT file is damaged, so the patient is not named."))
        return ""
    (code, sex_word, birth_date, name), decoding_warnings = decode_texts(raw, options.encoding)
    # Only a letter is kept of the sex, so a guessed code page matters only for the code and name.
    if not (raw[0] + raw[3]).isascii():
        warnings += decoding_warnings
    sex = next((sex for sex, start in _SEXES.items() if re.match(start, sex_word.lower())), "")
    born = None
    with suppress(ValueError):
        born = datetime.strptime(birth_date, "%Y/%m/%d")
    return patient_field(code, sex, born, name)


def _read_notes(log: Path | None, start: datetime | None, options: ReadOptions) -> Notes:
    """Read the annotations from the .LOG file."""
    if not log:
        return Notes(
            (), (tr("The file with the annotations ({suffix}) is missing.", suffix=".LOG"),)
        )
    timed: list[tuple[float, bytes]] = []
    warnings = []
    try:
        with log.open("rb") as file:
            count = _read_at(file, 0x91, 1)[0]
            for index in range(count):
                entries = _log_entries(file, index)
                # A second list holds the rest of each text and the fraction of its second.
                continuations = (
                    _log_entries(file, index + _SUBLOG_OFFSET) if count < _SUBLOG_OFFSET else []
                )
                continuations = (
                    continuations
                    if len(continuations) == len(entries)
                    else [bytes(45)] * len(entries)
                )
                timed += map(partial(_timed_text, start), entries, continuations)
    except (RefminuteError, ValueError):
        warnings.append(tr("The file with the annotations is damaged; some may be missing."))
    texts, decoding_warnings = decode_texts([text for _, text in timed], options.encoding)
    annotations = (
        Annotation(onset_s, 0.0, text) for (onset_s, _), text in zip(timed, texts, strict=True)
    )
    return Notes(tuple(annotations), (*warnings, *decoding_warnings))


def _log_entries(file: BinaryIO, index: int) -> list[bytes]:
    (address,) = struct.unpack("<I", _read_at(file, 0x92 + 20 * index, 4))
    count = _read_at(file, address + 0x12, 1)[0] if address else 0
    return [_read_at(file, address + 0x14 + 45 * n, 45) for n in range(count)]


def _timed_text(start: datetime | None, entry: bytes, continuation: bytes) -> tuple[float, bytes]:
    """Return the onset and the undecoded text of a log entry and its continuation."""
    # The elapsed time stands still in a pause; the clock beside it does not.
    if start and (clock := _parse_clock(entry[27:39].decode("latin-1"))):
        onset_s = (clock - start).total_seconds()
    else:
        onset_s = int(entry[20:22]) * 3600 + int(entry[22:24]) * 60 + int(entry[24:26])
    fraction_s = int(continuation[24:30]) / 1e6 if continuation[24:30].isdigit() else 0
    return round(onset_s + fraction_s, 6), (entry[:20] + continuation[:20]).replace(
        b"\0", b""
    ).strip()

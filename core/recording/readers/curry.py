"""Curry 8 and later: samples in .cdt, parameters in .cdt.dpa or .dpo, events in .cdt.cef or .ceo.

MNE interprets the parameters, through curryreader. Since curryreader loads every sample to do so,
it is given a scratch copy that is one sample long, and the samples are read here.
"""

import logging
import re
import tempfile
from collections.abc import Sequence
from functools import partial
from itertools import count, zip_longest
from pathlib import Path
from typing import Any

from refminute.core.common.arrays import Floats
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
)
from refminute.core.recording.readers.companions import (
    fields,
    find_in_same_folder,
    number_field,
    pairs,
    read_lines,
)
from refminute.core.recording.readers.refusals import (
    damaged_header_refusal,
    epochs_refusal,
    missing_main_file_refusal,
)
from refminute.core.recording.readers.through_mne import MneRows
from refminute.core.recording.source import Notes, ReadOptions, Source

_FORMAT = FileFormat("Curry", mne_reader=None)
_PARAMETER_SUFFIXES = (".dpa", ".dpo")
_EVENT_SUFFIXES = (".cef", ".ceo")
SUFFIXES = (".cdt", *_PARAMETER_SUFFIXES, *_EVENT_SUFFIXES)
# These values mean little-endian 32-bit floats, stored instant by instant, which Curry calls "raw
# float". MNE would misread the other layouts without a word.
_RAW_FLOAT = {"dataformat": "6", "databyteorder": "INTEL", "datasamporder": "SAMP"}
_SAMPLE_TYPE = "<f4"
_COMPRESSED_GUID = "{2912E8D8-F5C8-4E25-A8E7-A1385967DA09}"
# These fields are free text, which curryreader could mistake for the keywords that it looks for.
_FREE_TEXT_KEYS = ("amplifierinfo", "comments", "currentsessionlabel", "filehistory")
# The columns of an event's sample, type, first sample and last sample.
_EVENT_COLUMNS = (0, 2, 4, 5)


def samples_file(path: Path) -> Path | None:
    """Return the .cdt file of the set that `path` belongs to by its name, or None if it is in none.

    Raw samples cannot be recognised by their content. The companions add a suffix to their name.
    """
    if path.suffix.lower() == ".cdt":
        return path
    if path.suffix.lower() not in SUFFIXES or not path.stem.lower().endswith(".cdt"):
        return None
    if not (samples := find_in_same_folder(path, path.stem)):
        raise missing_main_file_refusal(".cdt")
    return samples


def read_curry(path: Path, options: ReadOptions) -> Source:
    warnings: list[str] = []
    if not (parameter_files := _companions(path, _PARAMETER_SUFFIXES)):
        raise missing_main_file_refusal(".cdt.dpa / .cdt.dpo")
    lines = [line.strip() for line in read_lines(parameter_files[0], options.encoding, warnings)]
    if "DATA_PARAMETERS END" not in lines:
        raise damaged_header_refusal()
    header = fields(lines[: lines.index("DATA_PARAMETERS END")])
    _check_layout(header, lines)
    channel_count = int(number_field(header, "NumChannels"))
    check_limits(channels=channel_count)

    labels = _list_rows(lines, "LABELS")
    parameters = MneRows(partial(_load_parameters, lines, channel_count), None)
    rate_hz = parameters.rate_hz
    raw = parameters.raw
    if len(raw.ch_names) != channel_count or not all(map(str.isdecimal, raw.ch_names)):
        raise damaged_header_refusal()
    signals = tuple(
        Signal(labels[int(name)], rate_hz, raw._orig_units[name].replace("n/a", ""), kind)
        for name, kind in zip(raw.ch_names, parameters.kinds, strict=True)
    )

    stored = Interleaved(path, _SAMPLE_TYPE, channel_count, [1.0] * channel_count)
    # The count is negative if Curry did not finish the file.
    declared = int(number_field(header, "NumSamples"))
    sample_count = stored.count_rows(0, warnings, declared if declared >= 0 else None)
    blocks = join_blocks([Block(0, sample_count, 0)], rate_hz, 0, warnings)
    event_files = _companions(path, _EVENT_SUFFIXES)
    notes = _read_notes(event_files[0], blocks, rate_hz, options) if event_files else Notes()
    columns = _columns(lines, raw.ch_names)
    return Source(
        format=_FORMAT,
        files=(path, *parameter_files, *event_files),
        signals=signals,
        stretches=spans_of(blocks, rate_hz),
        read=partial(read_blocks, partial(_read_columns, stored, columns), blocks),
        start=parameters.start,
        notes=lambda: notes,
        warnings=tuple(warnings),
    )


def _companions(path: Path, suffixes: Sequence[str]) -> list[Path]:
    return [file for s in suffixes if (file := find_in_same_folder(path, path.name + s))]


def _check_layout(header: dict[str, str], lines: list[str]) -> None:
    """Raise a RefminuteError unless the samples are a continuous recording in raw floats."""
    if number_field(header, "NumTrials") > 1 or any(_list_rows(lines, "EPOCH_INFORMATION")):
        raise epochs_refusal()
    identity = {"CommonScale": "1", "CommonOffset": "0", "FrequencyDomain": "0"}
    if (
        header.get("dataguid", "").upper() == _COMPRESSED_GUID
        or any(header.get(key) != value for key, value in _RAW_FLOAT.items())
        or any(identity.get(key, value) != value for key, value in pairs(lines))
    ):
        raise RefminuteError(
            tr(
                "This Curry file is compressed, is text, or has another layout that Refminute "
                "cannot read. Save it from Curry as raw float, or export it as EDF+."
            )
        )


def _list_flags(lines: list[str], name: str) -> list[bool]:
    """Return for each line whether it is a row of a list of this name, in any channel group."""
    flags = []
    is_inside = False
    for line in lines:
        if marker := re.match(rf"{name}\w* (START|END)_LIST", line):
            is_inside = marker[1] == "START"
        flags.append(is_inside and not marker)
    return flags


def _list_rows(lines: list[str], name: str) -> list[str]:
    return [line for line, is_row in zip(lines, _list_flags(lines, name), strict=True) if is_row]


def _load_parameters(lines: list[str], channel_count: int, mne: Any) -> Any:
    """Return MNE's Raw of a copy that has one sample, and whose labels are their own numbers.

    curryreader would split a label at its spaces, and decode it in the system's code page.
    """
    label_numbers = count()
    copy = []
    for line, is_label in zip(lines, _list_flags(lines, "LABELS"), strict=True):
        key = line.partition("=")[0].strip()
        if is_label:
            copy.append(str(next(label_numbers)))
        elif key == "NumSamples":
            copy.append(f"{key} = 1")
        elif key.lower() in _FREE_TEXT_KEYS:
            copy.append(f"{key} = ")
        else:
            copy.append(re.sub("[µμ]", "u", line))
    # curryreader configures the logging of the whole program, unless it has a handler already.
    handler = logging.NullHandler()
    logging.root.addHandler(handler)
    try:
        with tempfile.TemporaryDirectory(prefix="refminute-") as folder:
            Path(folder, "copy.cdt.dpa").write_text("\n".join([*copy, ""]), "ascii", "replace")
            Path(folder, "copy.cdt").write_bytes(bytes(4 * channel_count))
            return mne.io.read_raw_curry(Path(folder, "copy.cdt"))
    except (AssertionError, IndexError):
        # These are how MNE finds that a field is missing, or that the lists differ in length.
        raise RefminuteError(
            tr(
                "Its parameter file lacks a field, a label or an electrode's position. Save it "
                "again from Curry, or export it as EDF+."
            )
        ) from None
    finally:
        logging.root.removeHandler(handler)


def _columns(lines: list[str], label_numbers: Sequence[str]) -> list[int]:
    """Return the column of the .cdt file that holds each channel.

    A list may give each label's column, counted from 1. MNE follows it only if it omits a channel.
    """
    in_order = list(range(len(label_numbers)))
    if not (listed := _list_rows(lines, "CHAN_IN_FILE")):
        return in_order
    if len(listed) != len(_list_rows(lines, "LABELS")):
        raise damaged_header_refusal()
    columns = [int(listed[int(number)]) - 1 for number in label_numbers]
    if sorted(columns) != in_order:
        raise damaged_header_refusal()
    return columns


def _read_columns(
    stored: Interleaved, columns: Sequence[int], signals: Sequence[int], first: int, stop: int
) -> Floats:
    return stored([columns[signal] for signal in signals], first, stop)


def _read_notes(path: Path, blocks: Sequence[Block], rate_hz: float, options: ReadOptions) -> Notes:
    """Read the events, each with its own remark or else the number of its type.

    MNE would drop their durations, and give all events of a type the remark of the first.
    """
    warnings: list[str] = []
    lines = [line.strip() for line in read_lines(path, options.encoding, warnings)]
    rows = _list_rows(lines, "NUMBER_LIST")
    remarks = _list_rows(lines, "REMARK_LIST")
    annotations = []
    for row, remark in zip_longest(rows, remarks[: len(rows)], fillvalue=""):
        try:
            numbers = row.split()
            sample, kind, first, last = (int(numbers[column]) for column in _EVENT_COLUMNS)
            if last <= first:
                first = last = sample
            text = remark or str(kind)
            annotations.append(annotation_at_samples(first, last, text, blocks, rate_hz))
        except (ValueError, IndexError, OverflowError):
            continue
    header = fields(lines)
    has_all_remarks = len(remarks) == len(rows) or header.get("pointkeyremarks") == "NO_LIST"
    if header.get("pointnrlocations") != str(len(annotations)) or not has_all_remarks:
        warnings.append(tr("The file with the annotations is damaged; some may be missing."))
    annotations.sort(key=lambda note: note.onset_s)
    return Notes(tuple(annotations), tuple(warnings))

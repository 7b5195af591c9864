"""Opening a file, or saying why it cannot be opened."""

import os
import reprlib
import struct
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from refminute.core.common.code_pages import check_code_page
from refminute.core.common.errors import RefminuteError
from refminute.core.common.files import read_error
from refminute.core.common.language import tr
from refminute.core.recording.channels.units import UNIT_CHOICES, microvolts_per
from refminute.core.recording.guard import FileGuard
from refminute.core.recording.limits import MAX_RATE_HZ, check_min_rate
from refminute.core.recording.readers.fif import read_raw
from refminute.core.recording.readers.formats import (
    READERS,
    find_reader,
    is_neuroscan,
    vendor_of_suffix,
)
from refminute.core.recording.recording import Recording
from refminute.core.recording.source import ReadOptions, Source
from refminute.core.recording.study.joining import join_files, without_linked_parts

if TYPE_CHECKING:
    from mne.io import BaseRaw

    Openable: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | BaseRaw


def open_recording(
    path: "Openable",
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    encoding: str | None = None,
) -> Recording:
    """Open an EEG file, or any file of its set. Samples are read when they are asked for.

    A list of files is one study, in the order of their start times. An `mne.io.Raw` is taken as
    it is, from its first sample.

    The options fill in what a file does not state: the rate of a text table, the unit of
    uncalibrated channels, and the code page of text that is not UTF-8.

    Raises:
        RefminuteError: with the cause and the remedy, if the file cannot be read.
    """
    options = ReadOptions(rate_hz, unit, encoding)
    if isinstance(path, str | os.PathLike):
        return open_single_file(Path(path), options)
    if (mne := sys.modules.get("mne")) and isinstance(path, mne.io.BaseRaw):
        _check_options(options)
        source = read_raw(path)
        name = source.files[0] if source.files else Path(source.format.title)
        return Recording(name, _complete_source(name, source, options))
    items: Sequence[Any] = path if isinstance(path, list | tuple) and path else [path]
    if non_paths := [item for item in items if not isinstance(item, str | os.PathLike)]:
        raise RefminuteError(
            tr(
                "{value} cannot be opened. Give a path, a list of paths or one mne.io.Raw.",
                value=reprlib.repr(non_paths[0]),
            )
        )
    return open_study(list(map(Path, items)), options)


def open_study(paths: Sequence[Path], options: ReadOptions) -> Recording:
    """Open files as one study. A folder stands for the recordings directly in it."""
    if not paths:
        raise RefminuteError(tr("No recordings were found there. Check the folder."))
    files: dict[Path, Recording] = {}
    for path in paths:
        if path.is_dir() and (folder_files := recordings_in(path)):
            # Our own exports lie beside the files that they were made from.
            opened = [open_single_file(file_path, options) for file_path in folder_files]
            originals = [file for file in opened if not file.source.export_marker]
            files |= {file.path: file for file in originals or opened}
        else:
            file = open_single_file(path, options)
            files[file.path] = file
    recordings = without_linked_parts(list(files.values()))
    return join_files(recordings) if len(recordings) > 1 else recordings[0]


def recordings_in(folder: Path) -> list[Path]:
    """Return the main file of each recording in a folder, judging by suffixes.

    Text tables, MNE's annotation files and Neuroscan's .cnt files are left out.
    """
    suffixes = {*READERS[0].suffixes, *(reader.suffixes[0] for reader in READERS)}
    try:
        paths = [
            path
            for path in folder.iterdir()
            if path.suffix.lower() in suffixes and not path.name.startswith(".")
        ]
    except OSError as error:
        raise read_error(folder, error) from error
    return sorted(
        path for path in paths if not path.name.endswith("annot.fif") and not is_neuroscan(path)
    )


def open_single_file(path: Path, options: ReadOptions) -> Recording:
    """Open one recording, or raise a RefminuteError that names the file and the cause."""
    _check_options(options)
    path = path.absolute()
    try:
        _check_is_file(path)
        read, main_path = find_reader(path)
        source = read(main_path, options)
        if not source.signals or not source.stretches[-1].end_s > 0:
            raise RefminuteError(tr("It holds no whole record of signal. Copy or export it again."))
        check_min_rate(max(signal.rate_hz for signal in source.signals))
        return Recording(main_path, _complete_source(main_path, source, options))
    except RefminuteError as error:
        reason = str(error)
        error_type = type(error)
    except OSError as error:
        reason = tr(
            "{reason}. Check the drive and your right to read it.", reason=error.strerror or error
        )
        error_type = RefminuteError
    except (EOFError, ValueError, ArithmeticError, struct.error):
        reason = tr("It is damaged. Copy or export it again.")
        error_type = RefminuteError
    raise error_type(tr("Cannot open {name}. {why}", name=path.name, why=reason))


def _check_options(options: ReadOptions) -> None:
    if options.rate_hz is not None and not 0 < options.rate_hz <= MAX_RATE_HZ:
        raise RefminuteError(
            tr("The rate must lie above 0 and at most at {limit} Hz.", limit=MAX_RATE_HZ)
        )
    if options.unit and not microvolts_per(options.unit):
        raise RefminuteError(
            tr(
                "'{unit}' is not a known unit. Choose from {known}.",
                unit=options.unit,
                known=", ".join(UNIT_CHOICES),
            )
        )
    check_code_page(options.encoding)


def _check_is_file(path: Path) -> None:
    if path.is_dir() and (vendor := vendor_of_suffix(path)):
        raise RefminuteError(
            tr(
                "It looks like a file of {vendor}, which Refminute cannot read. Export it as EDF+ "
                "from the vendor's program.",
                vendor=vendor,
            )
        )
    if path.is_dir():
        raise RefminuteError(tr("It is a folder. Choose a recording in it."))
    if not path.is_file():
        raise RefminuteError(tr("There is no such file. Check the name and the folder."))


def _complete_source(path: Path, source: Source, options: ReadOptions) -> Source:
    """Return the source with its file guard and the warnings that all formats share, and with the
    user's unit where the file has none."""
    warnings = list(source.warnings)
    is_table = source.format.is_text_table
    if not source.start and not is_table:
        warnings.append(tr("The start date is missing or invalid, so times are elapsed times."))
    if (
        options.rate_hz
        and not is_table
        and all(s.rate_hz != options.rate_hz for s in source.signals)
    ):
        warnings.append(tr("The file states its own sampling rate, so the one given is not used."))
    signals = source.signals
    if options.unit:
        signals = tuple(
            signal
            if channel.calibrated or channel.kind == "other"
            else replace(signal, unit=options.unit)
            for signal, channel in zip(signals, Recording(path, source).channels, strict=True)
        )
        if signals == source.signals:
            warnings.append(tr("The file states its own units, so the one given is not used."))
    guard = source.guard if source.format.in_memory else FileGuard(source.files[0])
    return replace(source, signals=signals, warnings=tuple(warnings), options=options, guard=guard)

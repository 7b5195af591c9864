"""The table of readers, and the choice of one for a file by its content and its companions."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import tr
from refminute.core.common.table_cells import is_text
from refminute.core.recording.readers import curry, edf
from refminute.core.recording.readers.bids import recording_of_table, with_bids_tables
from refminute.core.recording.readers.companions import companion
from refminute.core.recording.readers.refusals import missing_main_file_refusal
from refminute.core.recording.readers.signal_kinds import with_kinds_from_samples
from refminute.core.recording.source import ReadOptions, Source

Read = Callable[[Path, ReadOptions], Source]
# Our own choice: every format can be recognised by this much of a file's beginning.
_HEAD_BYTES = 2048


@dataclass(frozen=True)
class Reader:
    """How to recognise and read one format."""

    # It is given the first bytes of a file.
    recognises: Callable[[bytes], bool]
    read: Read
    # The suffix of the file that `read` takes, then those of its companions.
    suffixes: tuple[str, ...]


def _late(name: str) -> Callable[..., Any]:
    """Return a reader's "module:function", which is imported only when it is called.

    The first page of one format then does not wait for the readers of all the others.
    """
    module, function = name.split(":")
    return lambda *arguments: getattr(import_module(f"{__package__}.{module}"), function)(
        *arguments
    )


READERS = (
    Reader(edf.is_edf, edf.read_edf, (".edf", ".bdf", ".rec")),
    Reader(
        _late("nihon_kohden:is_nihon_kohden"),
        _late("nihon_kohden:read_nihon_kohden"),
        (".eeg", ".21e", ".log", ".pnt", ".cmt"),
    ),
    Reader(
        _late("brainvision:is_brainvision"),
        _late("brainvision:read_brainvision"),
        (".vhdr", ".vmrk", ".eeg", ".dat"),
    ),
    Reader(
        _late("brainvision:is_brainvision"),
        _late("brainvision:read_brainvision"),
        (".ahdr", ".amrk", ".eeg"),
    ),
    Reader(_late("persyst:is_persyst"), _late("persyst:read_persyst"), (".lay", ".dat")),
    Reader(_late("nicolet:is_nicolet"), _late("nicolet:read_nicolet"), (".head", ".data")),
    Reader(_late("eeglab:is_eeglab"), _late("eeglab:read_eeglab"), (".set", ".fdt")),
    Reader(_late("gdf:is_gdf"), _late("gdf:read_gdf"), (".gdf",)),
    Reader(_late("fif:is_fif"), _late("fif:read_fif"), (".fif",)),
    Reader(_late("ant_container:is_ant"), _late("ant:read_ant"), (".cnt", ".evt", ".seg", ".trg")),
    Reader(_late("micromed:is_micromed"), _late("micromed:read_micromed"), (".trc",)),
    # Curry's samples can look like anything, so `curry.samples_file` goes by the name.
    Reader(lambda head: False, curry.read_curry, curry.SUFFIXES),
)
TABLE_SUFFIXES = (".csv", ".tsv", ".txt")

# These formats are only named in a refusal, because no real file of them could be tested.
_VENDORS = {
    "Micromed (VWR)": (".vwr",),
    "Natus (XLTEK)": (".erd", ".ent", ".etc", ".snc", ".stc", ".vtc"),
    "Natus Nicolet": (".e",),
    "Cadwell": (".ezdata", ".eas", ".flex"),
    "Compumedics": (".sdy", ".rda", ".slp"),
    "EB Neuro (Galileo)": (".gnt",),
    "EGI": (".mff", ".raw"),
    "Neuroscan": (".cnt",),
    "Curry 7": (".dap",),
    "Stellate": (".sig", ".sts"),
}


def find_reader(path: Path) -> tuple[Read, Path]:
    """Return the function that reads a file, and the main file of its set to call it with."""
    read, main = _find_format(recording_of_table(path) or path)
    return partial(_read_with_channel_kinds, read), main


def _read_with_channel_kinds(read: Read, path: Path, options: ReadOptions) -> Source:
    """Read a file, then add what its BIDS tables and its samples tell about its channels."""
    return with_kinds_from_samples(with_bids_tables(read(path, options), path, options.encoding))


def _find_format(path: Path) -> tuple[Read, Path]:
    """Return a format's own reader and main file, or raise a RefminuteError with the remedy."""
    head = _read_head(path)
    suffix = path.suffix.lower()
    # A set's companions come first: raw samples can look like anything.
    if (main_path := curry.samples_file(path)) and not edf.is_edf(head):
        return curry.read_curry, main_path
    for reader in READERS[1:]:
        main_path = companion(path, reader.suffixes[0]) if suffix in reader.suffixes[1:] else None
        if main_path and reader.recognises(_read_head(main_path)) and not edf.is_edf(head):
            return reader.read, main_path
    if not head:
        raise RefminuteError(tr("The file is empty. Copy or export it again."))
    for reader in READERS:
        # PhysioNet's MATLAB files are the samples of a WFDB record.
        if reader.recognises(head) and not (suffix == ".mat" and companion(path, ".hea")):
            return reader.read, path
    if standard := _unsupported_standard(path, head):
        raise RefminuteError(
            tr(
                "It is in the {format} format, which Refminute cannot read. Convert it to EDF+.",
                format=standard,
            )
        )
    if (vendor := _unsupported_vendor(path)) and suffix not in TABLE_SUFFIXES:
        raise RefminuteError(
            tr(
                "It looks like a file of {vendor}, which Refminute cannot read. Export it as EDF+ "
                "from the vendor's program.",
                vendor=vendor,
            )
        )
    if head.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise RefminuteError(
            tr(
                "It is an archive or a workbook, not an EEG format. Unpack it, or save the sheet "
                "as CSV."
            )
        )
    main_suffixes = [reader.suffixes[0] for reader in READERS[1:] if suffix in reader.suffixes[1:]]
    if is_text(head) and (not main_suffixes or suffix in (".dat", ".data")):
        return _late("table:read_table"), path
    if main_suffixes:
        raise missing_main_file_refusal(" / ".join(main_suffixes))
    raise RefminuteError(tr("It is not in a known EEG format. Export it as EDF+."))


def vendor_of_suffix(path: Path) -> str | None:
    """Return the vendor whose unsupported format has this file's suffix, or None."""
    return next((name for name, known in _VENDORS.items() if path.suffix.lower() in known), None)


def is_neuroscan(path: Path) -> bool:
    """Return whether this is a .cnt file of Neuroscan, which shares its suffix with ANT Neuro."""
    with suppress(OSError):
        return path.suffix.lower() == ".cnt" and _read_head(path).startswith(b"Version")
    return False


def _read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _unsupported_standard(path: Path, head: bytes) -> str | None:
    """Return the name of the unsupported open format that the file is in, or None."""
    suffix = path.suffix.lower()
    if head[128:132] == b"DICM" or suffix == ".dcm":
        return "DICOM"
    if suffix == ".hea" or (suffix not in TABLE_SUFFIXES and companion(path, ".hea")):
        return "WFDB (PhysioNet)"
    if head.startswith(b"XDF:"):
        return "XDF"
    if head.startswith(b"\x89HDF"):
        return "NWB" if suffix == ".nwb" else "HDF5"
    return None


def _unsupported_vendor(path: Path) -> str | None:
    """Return the vendor whose unsupported format the file is in, or None."""
    if path.suffix.lower() in (".dat", ".rs3", ".cef", ".ceo") and companion(path, ".dap"):
        return "Curry 7"
    if path.suffix.lower() == ".eeg" and any(companion(path, s) for s in _VENDORS["Natus (XLTEK)"]):
        return "Natus (XLTEK)"
    return vendor_of_suffix(path)

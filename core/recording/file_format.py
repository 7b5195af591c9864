"""What a file format can do, so that no code has to tell formats apart by their titles."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class FileFormat:
    """The properties of a format that matter outside its own reader."""

    # The name that the user sees. It is only ever displayed.
    title: str
    # "EDF" or "BDF" if the samples lie in records of that kind, which an export copies unchanged.
    record_type: Literal["EDF", "BDF"] | None = None
    # Whether a file can be read while the amplifier is still writing it.
    can_grow: bool = False
    # A text table normally lacks its start date, sampling rate and unit, so the user gives them.
    is_text_table: bool = False
    # Whether the samples are an object in memory, which may differ from any file it came from.
    in_memory: bool = False
    # Whether the patient in the header helps to decide whose a stored review is. This must not
    # change for a format, or the reviews that users have stored would no longer be recognised.
    review_checks_patient: bool = True
    # The function of `mne.io` that opens such a file, and the keywords that it needs. It is None
    # if that function could crash the process or would load every sample.
    mne_reader: str | None = "read_raw"
    mne_keywords: tuple[tuple[str, str], ...] = ()
    # The suffix of the file that MNE opens, if it is not the one that our reader opens.
    mne_suffix: str | None = None
    # Whether MNE's times include the pauses in such a file. For most formats it drops them.
    mne_keeps_gaps: bool = False

"""Everything the reader has chosen, judged or written about one recording."""

import re
from dataclasses import dataclass, field

from refminute.core.language import later, tr
from refminute.core.measures.table import MEASURES
from refminute.core.recording.channels import Correction
from refminute.core.recording.source import ReadOptions
from refminute.core.signals.filters import Filters
from refminute.core.signals.montages import AS_RECORDED, Montage
from refminute.core.timecode import Span
from refminute.core.tracks.settings import DEFAULT_SENSITIVITY, THRESHOLDS, Settings

STATUSES = {
    "open": later("Not reviewed"),
    "confirmed": later("Confirmed"),
    "rejected": later("Rejected"),
}

# SCORE terms. The first ten are on the digit keys.
LABELS = {
    "spike": later("Spike"),
    "spike-and-slow-wave": later("Spike-and-slow-wave"),
    "polyspikes": later("Polyspikes"),
    "sharp-wave": later("Sharp wave"),
    "rhythmic-delta": later("Rhythmic delta"),
    "seizure": later("Seizure"),
    "eye-artefact": later("Eye artefact"),
    "muscle-artefact": later("Muscle artefact"),
    "movement-artefact": later("Movement artefact"),
    "electrode-artefact": later("Electrode artefact"),
    "arousal": later("Arousal"),
    "sleep-stage": later("Sleep stage"),
    "photic-response": later("Photic response"),
    "background": later("Background"),
}


def label_text(label: str) -> str:
    """A known label in the reader's language; any other as it was written."""
    return tr(LABELS[label]) if label in LABELS else label


def seizure_type(note: str) -> str:
    """SzCORE's code for it, such as `sz_foc_ia`, if the note has one as a line of its own."""
    match = re.search(r"^sz[_-](foc|gen|uon)([_-][a-z0-9]{1,14})*$", note, re.MULTILINE)
    return match[0] if match else ""


@dataclass(frozen=True)
class Decision:
    """The reader's word on a finding. It is tied to time, so it outlives the finding."""

    span: Span
    status: str = "open"
    label: str = ""
    note: str = ""
    channels: tuple[str, ...] = ()
    # Where the reader has put its edges. `span` stays as found, to meet the finding again.
    placed: Span | None = None

    def __post_init__(self) -> None:
        if self.status not in STATUSES or not self.span.duration_s > 0:
            raise ValueError(self.status)

    @property
    def as_mark(self) -> "Mark":
        return Mark(self.placed or self.span, self.label, self.note, self.channels)


@dataclass(frozen=True)
class Mark:
    span: Span
    label: str = ""
    note: str = ""
    # Empty means all of them.
    channels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Review:
    settings: Settings = field(default_factory=Settings)
    sensitivity: int = DEFAULT_SENSITIVITY
    read_options: ReadOptions = field(default_factory=ReadOptions)
    # By the channel's index in the file.
    corrections: dict[int, Correction] = field(default_factory=dict)
    decisions: tuple[Decision, ...] = ()
    marks: tuple[Mark, ...] = ()
    # By the keys of the report's sections.
    report_text: dict[str, str] = field(default_factory=dict)
    # The classifier that is applied.
    model_file: str | None = None

    @property
    def all_marks(self) -> list[Mark]:
        """The reader's own, and the findings that the reader confirmed."""
        marks = [*self.marks, *(d.as_mark for d in self.decisions if d.status == "confirmed")]
        return sorted(dict.fromkeys(marks), key=lambda mark: mark.span)

    def __post_init__(self) -> None:
        if self.sensitivity not in THRESHOLDS or not MEASURES.keys() >= set(self.settings.measures):
            raise ValueError(self.sensitivity)


@dataclass(frozen=True)
class View:
    """How the pages were last shown. It is saved with a review, but is no step to undo."""

    montage: Montage = AS_RECORDED
    filters: Filters = field(default_factory=Filters)
    uv_per_mm: float = 7.0
    mm_per_s: float = 30.0
    start_s: float = 0.0

    def __post_init__(self) -> None:
        edges_hz = (hz for hz in vars(self.filters).values() if hz is not None)
        if min(self.uv_per_mm, self.mm_per_s, *edges_hz) < 0.01:
            raise ValueError(self.uv_per_mm)

"""Everything the reader has chosen, judged or written about one recording."""

import hashlib
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from refminute.core.language import later, tr
from refminute.core.measures.table import MEASURES
from refminute.core.recording.channels import Correction
from refminute.core.recording.source import ReadOptions
from refminute.core.signals.view import View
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
    "focal-slowing": later("Focal slowing"),
    "periodic-discharges": later("Periodic discharges"),
    "hyperventilation": later("Hyperventilation"),
    "eyes-open": later("Eyes open"),
    "eyes-closed": later("Eyes closed"),
}


def label_text(label: str) -> str:
    """A known label in the reader's language; any other as it was written."""
    return tr(LABELS[label]) if label in LABELS else label


def label_named(text: str) -> str:
    """The known label that is called so, else the text itself."""
    text = " ".join(text.split())
    spellings = {s.casefold(): key for key, name in LABELS.items() for s in (key, name, tr(name))}
    return spellings.get(text.casefold(), text)


def names_seizure(label: str) -> bool:
    """The reader's own too, such as "Focal seizure", unless they deny it."""
    denied = re.search(r"\b(no|not|non|sin|post|pre)\b|pseudo|non-?epi|\?", label, re.IGNORECASE)
    return not denied and bool(re.search(r"\b(seizure|crisis)", label, re.IGNORECASE))


def names_artefact(label: str) -> bool:
    """The reader's own labels too, in either language and spelling."""
    return bool(re.search("art[ei]fact", label, re.IGNORECASE))


def warning_key(text: str) -> str:
    """A digest, since a warning may quote the file."""
    return hashlib.sha256(ascii(text).encode()).hexdigest()[:16]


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
    # What the finding was taken for when it was judged.
    kind: str = ""

    def __post_init__(self) -> None:
        if self.status not in STATUSES or not self.span.duration_s > 0:
            raise ValueError(self.status)

    @property
    def as_mark(self) -> "Mark":
        seizure = self.status == "confirmed" and self.kind == "seizure-like"
        label = self.label or "seizure" * seizure
        return Mark(self.placed or self.span, label, self.note, self.channels)


@dataclass(frozen=True)
class Mark:
    span: Span
    label: str = ""
    note: str = ""
    # Empty means all of them.
    channels: tuple[str, ...] = ()


class Reference(NamedTuple):
    span: Span
    name: str
    is_first: bool = False

    @property
    def key(self) -> str:
        return reference_key(None if self.is_first else self.span)


def reference_key(further: Span | None) -> str:
    return f"{further.start_s:.3f}" if further else "first"


@dataclass(frozen=True)
class Placing:
    """Of a video."""

    # The recording's time at its first frame; None until that is known.
    start_s: float | None = None
    # Of some of its bytes, since cameras use their file names again.
    digest: str = ""


@dataclass(frozen=True)
class AddedPage:
    """A page for the report, as it was on screen."""

    span: Span
    view: View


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
    # By `reference_key`.
    reference_names: dict[str, str] = field(default_factory=dict)
    added_pages: tuple[AddedPage, ...] = ()
    # Those that the report leaves out, by `warning_key`.
    warnings_left_out: frozenset[str] = frozenset()
    # By their paths from the recording's folder.
    videos: dict[str, Placing] = field(default_factory=dict)

    @property
    def references(self) -> list[Reference]:
        """The first, then the further ones in order of time."""
        if not (first := self.settings.reference):
            return []
        names = self.reference_names
        further = (
            Reference(span, names.get(reference_key(span)) or tr("Reference {n}", n=number))
            for number, span in enumerate(sorted(self.settings.also_normal), 2)
        )
        return [Reference(first, names.get(reference_key(None)) or tr("Reference"), True), *further]

    @property
    def all_marks(self) -> list[Mark]:
        """The reader's own, and the findings that the reader confirmed."""
        marks = [*self.marks, *(d.as_mark for d in self.decisions if d.status == "confirmed")]
        return sorted(dict.fromkeys(marks), key=lambda mark: mark.span)

    def __post_init__(self) -> None:
        if self.sensitivity not in THRESHOLDS or not MEASURES.keys() >= set(self.settings.measures):
            raise ValueError(self.sensitivity)

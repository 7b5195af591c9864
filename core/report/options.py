"""What goes into a report, and how."""

from dataclasses import dataclass, field

from refminute.core.classifier.applying import Detection
from refminute.core.language import later
from refminute.core.review.entries import Entry
from refminute.core.signals.filters import Filters
from refminute.core.signals.montages import AS_RECORDED, Montage

# The reader's own text, after ACNS guideline 7.
SECTIONS = {
    "patient": later("Patient"),
    "history": later("History"),
    "technique": later("Technical description"),
    "description": later("Description"),
    "impression": later("Impression"),
    "correlation": later("Clinical correlation"),
    "signature": later("Signature"),
}
PAPERS = ("A4", "Letter")


@dataclass(frozen=True)
class Stationery:
    paper: str = "A4"
    clinic: str = ""
    logo: str = ""


@dataclass(frozen=True)
class ReportOptions:
    # The findings and marks that get a page of EEG.
    pages: tuple[Entry, ...] = ()
    stationery: Stationery = field(default_factory=Stationery)
    de_identified: bool = False
    montage: Montage = AS_RECORDED
    filters: Filters = field(default_factory=Filters)
    uv_per_mm: float = 7.0
    mm_per_s: float = 30.0
    # Lower the sensitivity of a page whose traces would otherwise bury each other.
    fit_amplitude: bool = True
    detection: Detection | None = None

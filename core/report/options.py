"""The options that say what goes into a report and how it looks."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from refminute.core.common.clock import Clock
from refminute.core.common.language import translatable
from refminute.core.recording.recording import Recording
from refminute.core.review.entries import Entry
from refminute.core.signals.view import View
from refminute.core.tracks.trends import Trend

if TYPE_CHECKING:
    from refminute.core.classifier.applying import Detection

# These are the sections that the reader writes, following ACNS guideline 7.
SECTIONS = {
    "patient": translatable("Patient"),
    "history": translatable("History"),
    "technique": translatable("Technical description"),
    "description": translatable("Description"),
    "impression": translatable("Impression"),
    "correlation": translatable("Clinical correlation"),
    "signature": translatable("Signature"),
}
PAPERS = ("A4", "Letter")


@dataclass(frozen=True)
class Stationery:
    """The paper size and the letterhead: the clinic's text and the path of its logo."""

    paper: str = "A4"
    clinic: str = ""
    logo: str = ""


@dataclass(frozen=True)
class ReportOptions:
    """The choices for one report, beyond what the review holds."""

    # The findings and marks that get a page of EEG.
    pages: tuple[Entry, ...] = ()
    stationery: Stationery = field(default_factory=Stationery)
    de_identified: bool = False
    view: View = field(default_factory=View)
    # Whether to lower the sensitivity of a page whose traces would obscure each other.
    fit_amplitude: bool = True
    detection: "Detection | None" = None
    # The keys of the trends to print. `measured_trends` holds their values, if already measured.
    trends: frozenset[str] = frozenset()
    measured_trends: tuple[Trend, ...] = ()
    # Whether to print the hourly burden even if there is no pattern.
    burden: bool = False
    # Whether to print every seizure in full, every measure's heatmap, the references' EEG, and
    # the advice in warnings.
    full: bool = False
    # Whether a command makes the report without any reader, which its first page then says.
    unreviewed: bool = False

    def clock_of(self, recording: Recording) -> Clock:
        """Return the clock for printed times, which shows only elapsed time if de-identified."""
        return Clock(None, recording.duration_s) if self.de_identified else recording.clock

"""What the analysis has produced so far."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from refminute.app.state.field import Field
from refminute.core.detectors.sleep.hypnogram import Hypnogram
from refminute.core.display.quality_marks import QualityOverview
from refminute.core.display.voltage import VoltageMap
from refminute.core.tracks.trends import Trend

if TYPE_CHECKING:
    from refminute.core.analysis import Analysis
    from refminute.core.classifier.applying import Detection
    from refminute.core.description import Description, PartialDescription
    from refminute.core.detectors.background.measuring import Background
    from refminute.core.detectors.background.results import Figures
    from refminute.core.display.series_average import SeriesAverage
    from refminute.core.tracks.closeup import Closeup


class Results(QObject):
    """Holds the latest results of the workers, and the progress of the analysis."""

    # There is another analysis, or more of this one has been measured.
    tracks_changed = Signal()
    findings_changed = Signal()
    progress_changed = Signal()
    activity_changed = Signal()
    closeup_changed = Signal()
    trends_changed = Signal()
    detection_changed = Signal()
    voltage_changed = Signal()
    quality_changed = Signal()
    description_changed = Signal()
    describing_changed = Signal()
    series_average_changed = Signal()
    sleep_changed = Signal()

    detection: "Field[Detection | None]" = Field(None, "detection_changed")
    # This is the voltage map at the cursor.
    voltage = Field[VoltageMap | None](None, "voltage_changed")
    trends = Field[list[Trend] | None](None, "trends_changed")
    # This is None until the quality of the signal has been assessed.
    quality = Field[QualityOverview | None](None, "quality_changed")
    # This holds the spikes and the patterns. It is None until they have been looked for.
    description: "Field[Description | None]" = Field(None, "description_changed")
    # This is the latest stage of the description, which may already hold seizures.
    description_stage: "Field[PartialDescription | None]" = Field(None, "description_changed")
    is_describing = Field(False, "describing_changed")
    # These are the stages of sleep with the reader's corrections, or None until they are staged.
    hypnogram = Field[Hypnogram | None](None, "sleep_changed")
    is_staging = Field(False, "sleep_changed")
    # This is the measured background. Once there are stages, its rhythm is that of waking.
    background: "Field[Background | None]" = Field(None, "sleep_changed")
    # This is the average wave of the selected focus or pattern.
    series_average: "Field[SeriesAverage | None]" = Field(None, "series_average_changed")
    # This says what the analysis worker is doing. It is empty while the worker is idle.
    activity = Field("", "activity_changed")
    # Progress runs from 0 to 1, and is None while it is unknown.
    progress = Field[float | None](None, "progress_changed")

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.activity_changed.connect(self.progress_changed)
        self.analysis: Analysis | None = None
        self.closeup: Closeup | None = None
        # These are the hours of `background` in a long study. They are set just before it.
        self.background_hours: tuple[Figures, ...] = ()

    @property
    def complete(self) -> bool:
        return bool(self.analysis and self.analysis.complete and not self.activity)

    def show_closeup(self, closeup: "Closeup | None") -> None:
        self.closeup = closeup
        self.closeup_changed.emit()

    def show(self, analysis: "Analysis | None") -> None:
        """Replace the analysis, and signal new findings only if they differ."""
        old = self.analysis
        self.analysis = analysis
        self.tracks_changed.emit()
        same_findings = (
            old
            and analysis
            and (old.finding_lists, old.region_analysis)
            == (analysis.finding_lists, analysis.region_analysis)
        )
        if not same_findings:
            self.findings_changed.emit()

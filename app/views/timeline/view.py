"""Everything under the trace, on one time axis."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QWidget

from refminute.app.state.study import Study
from refminute.app.views.timeline.activation_strip import ActivationStrip
from refminute.app.views.timeline.bar import TimelineBar
from refminute.app.views.timeline.burden_strip import BurdenStrip
from refminute.app.views.timeline.curve_strip import CurveStrip
from refminute.app.views.timeline.heat_strip import HeatStrip
from refminute.app.views.timeline.probability_strip import ProbabilityStrip
from refminute.app.views.timeline.series_strip import SeriesStrip
from refminute.app.views.timeline.stage_strip import StageStrip
from refminute.app.views.timeline.trend_strip import TrendStrip
from refminute.app.views.timeline.whole_strip import Ruler, WholeStrip
from refminute.app.views.widgets import column
from refminute.core.common.language import tr
from refminute.core.display.heatmap import Heatmap, heatmap_of_measure
from refminute.core.display.trend_panels import TRENDS

if TYPE_CHECKING:
    from refminute.core.analysis import Analysis


class Timeline(QWidget):
    """Stacks the timeline's controls and strips, and gives the heatmaps their data."""

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self.bar = TimelineBar(study)
        self.whole_strip = WholeStrip(study)
        self.curves = CurveStrip(study)
        self.upper_map = HeatStrip(study)
        self.lower_map = HeatStrip(study)
        self.trends = {key: TrendStrip(study, key) for key in TRENDS}
        self.probability = ProbabilityStrip(study)
        self.series_strip = SeriesStrip(study)
        self.stage_strip = StageStrip(study)
        self.activation_strip = ActivationStrip(study)
        self.burden = BurdenStrip(study)
        study.results.detection_changed.connect(self._refresh)
        layout = column(self.bar, self.whole_strip, spacing=0)
        layout.addWidget(self.curves, 2)
        for strip in (
            self.upper_map,
            self.lower_map,
            self.probability,
        ):
            layout.addWidget(strip, 3)
        for key, trend in self.trends.items():
            layout.addWidget(trend, 1 + TRENDS[key].rows)
        layout.addWidget(self.burden, 3)
        slim_strips = (self.series_strip, self.stage_strip, self.activation_strip)
        for slim_strip in slim_strips:
            layout.addWidget(slim_strip)
        layout.addWidget(Ruler(study))
        self.setLayout(layout)
        for slim_strip in slim_strips:
            slim_strip.refresh()
        self.burden.refresh()
        study.results.tracks_changed.connect(self._refresh)
        study.overview.strips_changed.connect(self._refresh)
        study.overview.moved.connect(self._zoomed)
        self._refresh()

    def minimumSizeHint(self) -> QSize:
        # The stages come seconds after opening, and must not push the strips above them up while
        # the reader drags a reference there. Until then the heatmap uses their room. Once there is
        # a second heatmap, the EEG on a small screen has no room to spare.
        is_reserved = self.stage_strip.isHidden() and self.lower_map.isHidden()
        reserved_px = self.stage_strip.minimumHeight() if is_reserved else 0
        return super().minimumSizeHint() + QSize(0, reserved_px)

    def _refresh(self) -> None:
        overview = self._study.overview
        region_analysis = self._shown_region_analysis = self._zoomed_region_analysis()
        remark = (
            tr("Region at {length:g} s; A shows all", length=region_analysis.settings.segment_s)
            if region_analysis
            else ""
        )
        self.bar.remark.setText(remark)
        has_reference = self._study.document.review.settings.reference
        if has_reference:
            hint = ""
        elif self._study.is_under_a_minute:
            hint = tr("The heatmap appears here once you choose a reference.")
        else:
            hint = tr(
                "The heatmap appears here once you choose a reference. R takes the minute that "
                "starts on this page."
            )
        self.upper_map.show_heat(self._heat(overview.upper), hint)
        self.lower_map.show_heat(self._heat(overview.lower))
        self.lower_map.setVisible(bool(overview.lower and has_reference))
        self.probability.setVisible(bool(self._study.results.detection))
        for key, trend in self.trends.items():
            trend.setVisible(key in overview.trends)
        self.curves.show_heat(self.upper_map.heat)

    def _zoomed(self) -> None:
        if self._zoomed_region_analysis() is not self._shown_region_analysis:
            self._refresh()

    def _zoomed_region_analysis(self) -> "Analysis | None":
        """Return the analysis of the region that was run again, if the range lies within it."""
        analysis = self._study.results.analysis
        region_analysis = analysis.region_analysis if analysis else None
        if (
            region_analysis
            and region_analysis.region
            and region_analysis.region.covers(self._study.overview.span)
        ):
            return region_analysis
        return None

    def _heat(self, key: str | None) -> Heatmap | None:
        """Return a measure's heatmap, from the shown region if that has it, or else the whole."""
        for analysis in (self._shown_region_analysis, self._study.results.analysis):
            if analysis and key and key in analysis.tracks:
                return heatmap_of_measure(analysis, key, as_change=self._study.overview.as_change)
        return None

"""The panel beside the trace: the lists, the selected entry, and the background."""

from dataclasses import replace

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QSlider, QTabBar, QWidget

from refminute.app.state.preferences import Preferences
from refminute.app.state.study import Study
from refminute.app.views.panel.background import BackgroundView
from refminute.app.views.panel.closeup import CloseupView
from refminute.app.views.panel.entry_editor import EntryEditor
from refminute.app.views.panel.entry_list import EntryList
from refminute.app.views.panel.filter_bar import FilterBar
from refminute.app.views.widgets import column, label, panel, row, tooltip
from refminute.core.common.language import tr
from refminute.core.display.heatmap import heatmap_of_measure
from refminute.core.display.looked_for import looked_for
from refminute.core.display.scalp import scalp_map_of
from refminute.core.display.voltage import MAX_TRANSIENT_S
from refminute.core.measures.table import MEASURES
from refminute.core.tracks.settings import SCORE_THRESHOLDS

# Our own choice: a list of no more rows than this needs no filter.
_MAX_SHORT_LIST = 8
# Our own choice: so much time in open findings is most likely a state, such as sleep.
_LONG_UNREVIEWED_S = 1200
# Our own choice: from this height on, a long list leaves room for the close-up.
_MIN_TALL_HEIGHT_PX = 760


class SidePanel(QWidget):
    """Holds the tabs, the sensitivity slider, the list, the editor and the close-up."""

    def __init__(self, study: Study, preferences: Preferences) -> None:
        super().__init__()
        self._study = study
        self._selection: object = None
        self.setMinimumWidth(290)
        self.tabs = QTabBar(drawBase=False, expanding=False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for _ in study.worklist.lists:
            self.tabs.addTab("")
        self._background_tab = self.tabs.addTab(tr("&Background"))
        self.tabs.setTabToolTip(self._background_tab, tr("Background, state and activation"))
        self.tabs.setStyleSheet("QTabBar { font-size: 12px } QTabBar::tab { padding: 4px 5px }")
        self.tabs.currentChanged.connect(self._show_list)
        self.sensitivity = QSlider(Qt.Orientation.Horizontal)
        self.sensitivity.setRange(min(SCORE_THRESHOLDS), max(SCORE_THRESHOLDS))
        self.sensitivity.setPageStep(1)
        self.sensitivity.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.sensitivity.setTickPosition(QSlider.TickPosition.TicksBelow)
        self.sensitivity.setToolTip(
            tr("Sensitivity: more findings mean fewer missed seizures and more false alarms")
        )
        self.sensitivity.valueChanged.connect(self._set_sensitivity)
        self._slider_row = panel(
            row(label(tr("Fewer"), "faint"), self.sensitivity, label(tr("More"), "faint"))
        )
        self.summary = label(role="faint", wrap=True)
        self.summary.setStyleSheet("font-size: 12px")
        self.looked_for = label(role="faint", wrap=True)
        self.looked_for.setStyleSheet("font-size: 11px")
        self.filters = FilterBar(study.worklist)
        self.list = EntryList(study)
        self.editor = EntryEditor(study, preferences)
        self.closeup = CloseupView(study)
        self.column = column(
            column(
                self._slider_row, self.summary, self.looked_for, self.filters, margin=6, spacing=3
            ),
            self.list,
            self.editor,
            self.closeup,
            spacing=0,
        )
        self.column.setStretchFactor(self.list, 1)
        self._lists = panel(self.column)
        self.background = BackgroundView(study)
        self.setLayout(column(self.tabs, self._lists, self.background, spacing=0))
        study.display.panels_changed.connect(self._refresh)
        study.worklist.current_changed.connect(self._leave_background)
        study.worklist.list_switched.connect(self._show_lists)
        study.worklist.entries_changed.connect(self._refresh)
        study.worklist.rows_changed.connect(self._refresh)
        study.results.describing_changed.connect(self._show_what_was_looked_for)
        study.results.activity_changed.connect(self._show_what_was_looked_for)
        study.document.settings_changed.connect(self._refresh)
        for signal in (
            study.worklist.focus_changed,
            study.overview.strips_changed,
            study.results.tracks_changed,
            study.results.voltage_changed,
            study.results.series_average_changed,
            study.worklist.current_changed,
        ):
            signal.connect(self._show_focus)
        self._refresh()
        self._show_focus()

    def _show_focus(self) -> None:
        """Show the scalp map and the close-up of what is in focus, where there are any."""
        study = self._study
        analysis = study.results.analysis
        focus = study.worklist.focus
        key = study.overview.upper
        voltage = study.results.voltage
        is_prolonged = focus and focus.span.duration_s > MAX_TRANSIENT_S
        scalp, title = (voltage.scalp, voltage.title) if voltage else (None, "")
        if not voltage and analysis and focus and is_prolonged and key in analysis.tracks:
            heat = heatmap_of_measure(analysis, key, as_change=study.overview.as_change)
            scalp = scalp_map_of(heat, focus.segment or focus.span)
            title = tr(MEASURES[key].title)
        series = study.worklist.current_series
        average = study.results.series_average
        if series and study.clicked_wave_s is None:
            scalp, title = (average.scalp, average.map_title) if average else (None, "")
        self.editor.average.show_average(average)
        self.editor.scalp.show_map(scalp, title)
        self.editor.scalp.setVisible(bool(scalp) and not study.worklist.selected)
        has_closeup = (
            analysis and focus and focus.channels and focus.channels[0] in analysis.engine.channels
        )
        # On a small screen, a long list needs the room more.
        crowded = (
            self.height() < _MIN_TALL_HEIGHT_PX
            and len(study.worklist.lists["findings"]) > _MAX_SHORT_LIST
        )
        self.closeup.setVisible(bool(has_closeup) and not crowded and not series)

    def _show_list(self, index: int) -> None:
        if index != self._background_tab:
            self._study.worklist.shown_list = list(self._study.worklist.lists)[index]
        self._study.display.background_shown = index == self._background_tab

    def _show_lists(self) -> None:
        self._study.display.background_shown = False

    def _leave_background(self) -> None:
        """Go back to the list when the reader selects an entry, so that its editor is in view."""
        entry = self._study.worklist.current
        selection = (entry.tag, entry.span) if entry else None
        if selection and selection != self._selection:
            self._show_lists()
        self._selection = selection

    def _set_sensitivity(self, level: int) -> None:
        document = self._study.document
        document.edit(
            tr("Change sensitivity"),
            replace(document.review, sensitivity=level),
            undo_group="sensitivity",
        )

    def _refresh(self) -> None:
        worklist = self._study.worklist
        background_shown = self._study.display.background_shown
        self._lists.setVisible(not background_shown)
        self.background.setVisible(background_shown)
        titles = (tr("Findings"), tr("Marks"), tr("In the file"))
        with QSignalBlocker(self.tabs), QSignalBlocker(self.sensitivity):
            for index, entries in enumerate(worklist.lists.values()):
                self.tabs.setTabText(index, f"{titles[index]} {len(entries) or ''}".strip())
            shown = list(worklist.lists).index(worklist.shown_list)
            self.tabs.setCurrentIndex(self._background_tab if background_shown else shown)
            self.sensitivity.setValue(self._study.document.review.sensitivity)
        self._slider_row.setVisible(worklist.shown_list == "findings")
        self.filters.setVisible(
            len(worklist.lists[worklist.shown_list]) > _MAX_SHORT_LIST
            or worklist.arrangement.has_filter
            or self.filters.text.hasFocus()
        )
        self.summary.setText(self._summary())
        self._show_what_was_looked_for()

    def _show_what_was_looked_for(self) -> None:
        """Say what was looked for and what was not: in full, unless the list needs the room."""
        study = self._study
        results = study.results
        findings = study.worklist.lists["findings"]
        sentences = looked_for(
            results.description_stage,
            results.analysis,
            has_reference=bool(study.document.review.settings.reference),
            is_running=results.is_describing or bool(results.activity),
        )
        self.summary.setToolTip(tooltip("\n".join(sentences)))
        description = results.description
        if all(entry.is_artefact for entry in findings):
            text = " ".join(sentences)
        elif not description and results.is_describing:
            text = tr("Spikes are still being looked for.")
        elif not description or not description.spikes.searched_s:
            text = tr("Single spikes and sharp waves were not looked for.")
        elif not study.document.review.settings.reference:
            text = tr(
                "Seizures were looked for only without a reference, which misses most of them."
            )
        else:
            text = ""
        self.looked_for.setText(text)
        self.looked_for.setVisible(bool(text) and study.worklist.shown_list == "findings")

    def _summary(self) -> str:
        """Return the line above the list, which says what it holds or what to do next."""
        worklist = self._study.worklist
        analysis = self._study.results.analysis
        if worklist.arrangement.has_filter:
            return tr(
                "Shown: {n} of {total}.",
                n=len(worklist.entries),
                total=len(worklist.lists[worklist.shown_list]),
            )
        if worklist.shown_list == "marks":
            return tr("M or a digit puts a mark at the cursor; so does a drag with the marker.")
        if worklist.shown_list == "annotations":
            return tr("Annotations stored in the recording.")
        if not self._study.document.review.settings.reference:
            text = tr(
                "Drag over one normal minute of the trace. What differs from it is listed here."
            )
            if self._study.is_under_a_minute:
                text = tr(
                    "Hold Shift and drag over some normal seconds. What differs is listed here."
                )
            if worklist.unreviewed:
                text += " " + tr(
                    "Left to review: {n}. N goes to the next.", n=len(worklist.unreviewed)
                )
            return text
        if unreviewed := worklist.unreviewed:
            unreviewed_s = sum(entry.span.duration_s for entry in unreviewed if not entry.series)
            if (
                unreviewed_s > _LONG_UNREVIEWED_S
                and not self._study.document.review.settings.also_normal
            ):
                return tr(
                    "Left to review: {n}. If sleep fills the list, U calls it normal, and Shift+U "
                    "suggests references.",
                    n=len(unreviewed),
                )
            if not (artefacts := sum(entry.is_artefact for entry in unreviewed)):
                return tr("Left to review: {n}. N goes to the next.", n=len(unreviewed))
            return tr(
                "Left to review: {n}; likely artefacts: {artefacts}.",
                n=len(unreviewed) - artefacts,
                artefacts=artefacts,
            )
        if not analysis or not analysis.finding_lists:
            return tr("Findings appear when the recording is measured.")
        if not worklist.entries:
            return tr(
                "Nothing stands out from the reference at this sensitivity. That does not make "
                "the EEG normal."
            )
        return tr("All findings are reviewed.")

"""The panel beside the trace: the lists, and the selected entry."""

from dataclasses import replace

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QSlider, QTabBar, QWidget

from refminute.app.state.study import Study
from refminute.app.views.panel.closeup import CloseupView
from refminute.app.views.panel.entry_editor import EntryEditor
from refminute.app.views.panel.entry_list import EntryList
from refminute.app.views.widgets import column, label, panel, row
from refminute.core.display.heat import heat_in
from refminute.core.display.scalp import scalp_map_of
from refminute.core.language import tr
from refminute.core.tracks.settings import THRESHOLDS


class SidePanel(QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self.setMinimumWidth(270)
        self.tabs = QTabBar(drawBase=False, expanding=False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for _ in study.worklist.lists:
            self.tabs.addTab("")
        self.tabs.currentChanged.connect(self._show_list)
        self.sensitivity = QSlider(Qt.Orientation.Horizontal)
        self.sensitivity.setRange(min(THRESHOLDS), max(THRESHOLDS))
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
        self.list = EntryList(study.worklist)
        self.editor = EntryEditor(study.worklist)
        self.closeup = CloseupView(study.results)
        self.column = column(
            self.tabs,
            column(self._slider_row, self.summary, margin=8, spacing=3),
            self.list,
            self.editor,
            self.closeup,
            spacing=0,
        )
        self.column.setStretchFactor(self.list, 1)
        self.setLayout(self.column)
        study.worklist.entries_changed.connect(self._refresh)
        for signal in (
            study.worklist.focus_changed,
            study.overview.strips_changed,
            study.results.tracks_changed,
        ):
            signal.connect(self._show_focus)
        self._refresh()
        self._show_focus()

    def _show_focus(self) -> None:
        study = self._study
        analysis, focus, key = study.results.analysis, study.worklist.focus, study.overview.upper
        scalp = None
        if analysis and focus and key in analysis.tracks and not self.editor.isHidden():
            heat = heat_in(analysis, key, as_change=study.overview.as_change)
            scalp = scalp_map_of(heat, focus.segment or focus.span)
        self.editor.scalp.show_map(scalp, key)
        self.editor.scalp.setVisible(bool(scalp))
        measured = (
            analysis and focus and focus.channels and focus.channels[0] in analysis.engine.channels
        )
        self.closeup.setVisible(bool(measured))

    def _show_list(self, index: int) -> None:
        self._study.worklist.shown = list(self._study.worklist.lists)[index]

    def _set_sensitivity(self, level: int) -> None:
        document = self._study.document
        document.edit(
            tr("Change sensitivity"), replace(document.review, sensitivity=level), run="sensitivity"
        )

    def _refresh(self) -> None:
        worklist = self._study.worklist
        titles = (tr("Findings"), tr("Marks"), tr("In the file"))
        with QSignalBlocker(self.tabs), QSignalBlocker(self.sensitivity):
            for index, entries in enumerate(worklist.lists.values()):
                self.tabs.setTabText(index, f"{titles[index]} {len(entries) or ''}".strip())
            self.tabs.setCurrentIndex(list(worklist.lists).index(worklist.shown))
            self.sensitivity.setValue(self._study.document.review.sensitivity)
        self._slider_row.setVisible(worklist.shown == "findings")
        self.summary.setText(self._summary())

    def _summary(self) -> str:
        worklist, analysis = self._study.worklist, self._study.results.analysis
        if worklist.shown == "marks":
            return tr("M or a digit marks the middle of the page; so does a drag with the marker.")
        if worklist.shown == "annotations":
            return tr("Annotations stored in the recording.")
        if waiting := worklist.unreviewed:
            if not (artefacts := sum(entry.is_artefact for entry in waiting)):
                return tr("Left to review: {n}. N goes to the next.", n=len(waiting))
            return tr(
                "Left to review: {n}; likely artefacts: {artefacts}. N goes to the next.",
                n=len(waiting) - artefacts,
                artefacts=artefacts,
            )
        if not self._study.document.review.settings.reference:
            return tr(
                "Drag over one normal minute of the trace. What differs from it is listed here."
            )
        if not analysis or not analysis.found:
            return tr("Findings appear when the recording is measured.")
        if not worklist.entries:
            return tr(
                "Nothing stands out from the reference at this sensitivity. That does not make "
                "the EEG normal."
            )
        return tr("All findings are reviewed.")

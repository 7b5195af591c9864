"""Writes the report's text and chooses its pages, beside a preview."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QPlainTextEdit, QTabWidget, QWidget

from refminute.app.dialogs.files import ask_for_file
from refminute.app.dialogs.message import Dialog, scrolling
from refminute.app.dialogs.pdf_preview import PdfPreview, Render
from refminute.app.state.preferences import Preferences
from refminute.app.state.study import Study
from refminute.app.views.widgets import Choice, TickList, button, column, label, panel, row
from refminute.app.workers.crew import stop_workers
from refminute.core.language import tr
from refminute.core.report.options import PAPERS, SECTIONS, ReportOptions, Stationery
from refminute.core.review.entries import Entry, once_each
from refminute.core.review.model import STATUSES
from refminute.core.timecode import format_time
from refminute.core.work import Watcher


class ReportDialog(Dialog):
    def __init__(self, parent: QWidget, study: Study, preferences: Preferences) -> None:
        super().__init__(parent, tr("Report"))
        self._study, self._preferences = study, preferences
        self.preview = PdfPreview(self.freeze)
        self.preview.remarked.connect(self.complain)
        tabs = QTabWidget()
        tabs.addTab(self._text_tab(), tr("&Text"))
        tabs.addTab(self._pages_tab(), tr("EEG &pages"))
        tabs.addTab(self._stationery_tab(), tr("C&linic and paper"))
        tabs.setFixedWidth(440)
        self.de_identified = QCheckBox(tr("&De-identified: no header details, dates or file names"))
        self.de_identified.toggled.connect(self.preview.refresh)
        self.lay_out(
            row(tabs, self.preview, spacing=12), ok=tr("Save PDF…"), extra=[self.de_identified]
        )
        self.ok.setShortcut(QKeySequence("Ctrl+Return"))
        self.ok.setToolTip("Ctrl+Enter")
        self.resize(parent.window().size() * 0.94)
        self.setMaximumWidth(1400)
        self.texts["impression"].setFocus()
        self.finished.connect(self._leave)

    @property
    def options(self) -> ReportOptions:
        display = self._study.display
        return ReportOptions(
            tuple(self.pages.ticked),
            Stationery(self.paper.value, self.clinic.toPlainText(), self.logo.text()),
            self.de_identified.isChecked(),
            display.montage,
            display.filters,
            display.uv_per_mm,
            display.mm_per_s,
            self.fit.isChecked(),
            self._study.results.detection,
        )

    def freeze(self) -> Render:
        study = self._study
        arguments = (study.recording, study.document.review, study.results.analysis, self.options)

        def job(watcher: Watcher) -> tuple[bytes, list[str]]:
            from refminute.core.report.study_report import render_report

            return render_report(*arguments, watcher)

        return job

    def _text_tab(self) -> QWidget:
        self.texts: dict[str, QPlainTextEdit] = {}
        layout = column(margin=8, spacing=2)
        for key, title in SECTIONS.items():
            editor = QPlainTextEdit(
                self._study.document.review.report_text.get(key, ""), tabChangesFocus=True
            )
            editor.setAccessibleName(tr(title))
            editor.setFixedHeight(30 if key in ("patient", "signature") else 58)
            editor.textChanged.connect(partial(self._typed, key))
            layout.addWidget(label(tr(title), "faint"))
            layout.addWidget(editor)
            self.texts[key] = editor
        layout.addStretch()
        self.texts["patient"].setPlaceholderText(self._study.recording.header_text("patient"))
        self.texts["signature"].setPlaceholderText(tr("Your name and title"))
        return scrolling(layout)

    def _pages_tab(self) -> QWidget:
        def line(entry: Entry) -> str:
            status = tr(STATUSES[entry.status]) if entry.status else ""
            return " · ".join(
                filter(None, (entry.tag, format_time(entry.span.start_s), entry.title, status))
            )

        lists = self._study.worklist.lists
        entries = once_each(lists["findings"]) + lists["marks"]
        self.pages = TickList(
            (line(e), e, e.status == "confirmed" or e.kind == "mark") for e in entries
        )
        self.pages.itemChanged.connect(self.preview.refresh)
        self.fit = QCheckBox(tr("Lower the sensitivity where traces would bury each other"))
        self.fit.setChecked(True)
        self.fit.toggled.connect(self.preview.refresh)
        about = tr("Each ticked line gets a page, in the montage, scale and filters now on screen.")
        return panel(column(label(about, "faint", wrap=True), self.pages, self.fit, margin=8))

    def _stationery_tab(self) -> QWidget:
        stationery = self._preferences.stationery
        self.clinic = QPlainTextEdit(stationery.clinic, tabChangesFocus=True)
        self.clinic.setFixedHeight(80)
        self.logo = QLineEdit(stationery.logo, clearButtonEnabled=True)
        self.paper = Choice([(paper, paper) for paper in PAPERS], lambda _: self.preview.refresh())
        self.paper.show_value(stationery.paper, stationery.paper)
        self.clinic.textChanged.connect(self.preview.refresh)
        self.logo.textChanged.connect(self.preview.refresh)
        form = QFormLayout()
        form.addRow(tr("Clinic"), self.clinic)
        form.addRow(tr("Logo"), row(self.logo, button(tr("Choose…"), self._choose_logo)))
        form.addRow(tr("Paper"), self.paper)
        return panel(form)

    def _choose_logo(self) -> None:
        if path := ask_for_file(self, tr("Logo"), "*.png *.jpg *.jpeg", Path(self.logo.text())):
            self.logo.setText(str(path))

    def _typed(self, key: str) -> None:
        document = self._study.document
        texts = document.review.report_text | {key: self.texts[key].toPlainText()}
        review = replace(
            document.review, report_text={k: text for k, text in texts.items() if text}
        )
        document.edit(tr("Write the report"), review, run=key)
        self.preview.refresh()

    def _leave(self) -> None:
        self._preferences.stationery = self.options.stationery
        stop_workers(self)

"""The list that the reader works through, and the place in it."""

from dataclasses import dataclass, replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from refminute.app.state.document import Document
from refminute.app.state.field import Field
from refminute.app.state.results import Results
from refminute.core.language import tr
from refminute.core.review.entries import (
    Entry,
    annotation_entries,
    finding_entries,
    mark_entries,
    with_entry,
)
from refminute.core.review.folds import in_folded_order
from refminute.core.review.model import Mark
from refminute.core.signals.derivations import Derivation
from refminute.core.timecode import Span


@dataclass(frozen=True)
class Focus:
    """What is shaded and highlighted on the trace."""

    span: Span
    channels: tuple[Derivation, ...] = ()
    # The segment in which `span` was found.
    segment: Span | None = None

    @property
    def measured(self) -> Span:
        """What a close-up shows: a brief event itself, or the strongest segment of a long one."""
        return (
            self.segment
            if self.segment and self.span.duration_s > self.segment.duration_s
            else self.span
        )


class Worklist(QObject):
    entries_changed = Signal()
    current_changed = Signal()
    focus_changed = Signal()
    # The page should go to this span.
    visited = Signal(object)

    current = Field[Entry | None](None, "current_changed")
    focus = Field[Focus | None](None, "focus_changed")
    # Which of `lists` is stepped through.
    shown = Field("findings", "entries_changed")

    def __init__(self, document: Document, results: Results, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self._results = results
        self.lists: dict[str, list[Entry]] = {"findings": [], "marks": [], "annotations": []}
        document.judgements_changed.connect(self._rebuild)
        document.sensitivity_changed.connect(self._rebuild)
        results.findings_changed.connect(self._rebuild)
        results.detection_changed.connect(self._rebuild)
        self._rebuild()

    @property
    def entries(self) -> list[Entry]:
        return self.lists[self.shown]

    @property
    def unreviewed(self) -> list[Entry]:
        return [entry for entry in self.lists["findings"] if entry.status == "open"]

    def list_annotations(self) -> None:
        """Call once a worker has read them."""
        self.lists["annotations"] = annotation_entries(self._document.recording.annotations)
        self.entries_changed.emit()

    def select(self, entry: Entry | None) -> None:
        if entry:
            self.shown = {"mark": "marks", "annotation": "annotations"}.get(entry.kind, "findings")
        self.current = entry
        self.focus = self._focus_of(entry) if entry else None

    def visit(self, entry: Entry) -> None:
        self.select(entry)
        self.visited.emit(entry.span)

    def visit_cell(self, span: Span, channel: Derivation | None) -> None:
        """To the finding that begins in this cell, if there is one."""
        for entry in self.lists["findings"]:
            rows = entry.finding.channels if entry.finding else ()
            begins = span.overlap_s(Span(entry.span.start_s, entry.span.start_s + 3)) > 0
            if begins and (channel in rows or len(rows) not in (1, 2, 3)):
                self.visit(entry)
                return
        self.current = None
        self.focus = Focus(span, (channel,) if channel else ())
        self.visited.emit(span)

    def step(self, by: int) -> None:
        if entries := self.entries:
            at = entries.index(self.current) if self.current in entries else min(0, -by)
            self.visit(entries[(at + by) % len(entries)])

    def change(self, title: str, *, run: object = None, **changes: Any) -> None:
        """Change the current finding's decision, or the current mark."""
        if self.current and self.current.kind != "annotation":
            review = with_entry(self._document.review, self.current, **changes)
            self._document.edit(title, review, run=run)

    def show_next_list(self) -> None:
        names = list(self.lists)
        self.shown = names[(names.index(self.shown) + 1) % len(names)]

    def add_mark(self, mark: Mark) -> None:
        mark, review = replace(mark, span=self._tidy(mark.span)), self._document.review
        if mark not in review.marks:
            self._document.edit(tr("Add mark"), replace(review, marks=(*review.marks, mark)))
        self._select_mark(mark)

    def place(self, span: Span, run: object = None) -> None:
        """Give the current mark or finding these edges."""
        stored = self.current.stored if self.current else None
        self.change(tr("Change mark"), run=run, span=self._tidy(span))
        if isinstance(stored, Mark):
            self._select_mark(replace(stored, span=self._tidy(span)))

    def _tidy(self, span: Span) -> Span:
        """Inside the recording and in hundredths of a second, which every export keeps."""
        return Span(
            *(round(float(time_s), 2) for time_s in span.slid_into(self._document.recording.span))
        )

    def _select_mark(self, mark: Mark) -> None:
        self.select(next(entry for entry in self.lists["marks"] if entry.stored == mark))

    def _rebuild(self) -> None:
        review, analysis = self._document.review, self._results.analysis
        findings = analysis.findings(review.sensitivity) if analysis else ()
        findings += self._results.detection.findings if self._results.detection else ()
        self.lists["findings"] = in_folded_order(finding_entries(findings, review.decisions))
        self.lists["marks"] = mark_entries(review.marks)
        self.entries_changed.emit()
        if (old := self.current) and old.kind != "annotation":
            peers = self.lists["marks" if old.kind == "mark" else "findings"]
            same = [entry for entry in peers if entry.found_span == old.found_span]
            # A finding at the end of a live recording grows.
            same = same or [
                e for e in peers if e.finding and e.found_span.start_s == old.found_span.start_s
            ]
            same.sort(key=lambda entry: (entry == old, entry.tag == old.tag))
            self.current = same[-1] if same else None
            self.focus = self._focus_of(same[-1]) if same else None

    def _focus_of(self, entry: Entry) -> Focus:
        if entry.finding:
            return Focus(entry.span, entry.finding.channels, entry.finding.segment)
        return Focus(entry.span, tuple(map(Derivation.named, entry.channels)))

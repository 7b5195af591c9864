"""The report on one recording."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from reportlab.lib.units import mm
from reportlab.platypus import CondPageBreak, KeepTogether, NextPageTemplate, PageBreak, Spacer

from refminute.core.analysis import Analysis
from refminute.core.classifier.applying import describe
from refminute.core.display.heat import Heat, heat_in, probability_heat
from refminute.core.display.scalp import ScalpMap, scalp_map_of
from refminute.core.language import tr
from refminute.core.recording.model import Recording
from refminute.core.report import facts, pens
from refminute.core.report.document import Document, Figure
from refminute.core.report.eeg_figure import EegFigure, page_seconds
from refminute.core.report.heat_figure import heat_figure
from refminute.core.report.options import SECTIONS, ReportOptions
from refminute.core.report.typesetting import side_by_side
from refminute.core.review.entries import (
    Entry,
    annotation_entries,
    finding_entries,
    mark_entries,
    once_each,
)
from refminute.core.review.folds import Fold, folded
from refminute.core.review.model import STATUSES, Review, label_text
from refminute.core.signals.montages import derive, other_channels
from refminute.core.timecode import Span, format_duration, format_time
from refminute.core.work import SILENT, Watcher

_LINES_PER_PAGE = 34
_SHORT_NOTE = 260
# Beyond this, findings that nobody has looked at are only counted.
_MOST_UNREVIEWED = 60


def render_report(
    recording: Recording,
    review: Review,
    analysis: Analysis | None,
    options: ReportOptions,
    watcher: Watcher = SILENT,
) -> tuple[bytes, list[str]]:
    """The PDF, and warnings about it."""
    report = _Report(recording, review, analysis, options)
    provenance = facts.provenance(recording, analysis, watcher)
    story = [*report.summary(), *report.text(), *report.pages(), *report.appendix(provenance)]
    footer = " · ".join(value for _, value in facts.identification(recording, review, options)[:-1])
    pdf = report.document.render(story, footer, watcher, dated=not options.de_identified)
    return pdf, report.document.type.warnings


class _Report:
    def __init__(
        self,
        recording: Recording,
        review: Review,
        analysis: Analysis | None,
        options: ReportOptions,
    ) -> None:
        self.document = Document(tr("EEG report"), options.stationery)
        self._type, self._width = self.document.type, self.document.width
        self._recording, self._review = recording, review
        self._analysis, self._options = analysis, options
        findings = analysis.findings(review.sensitivity) if analysis else ()
        detection = options.detection
        findings += detection.findings if detection else ()
        self._findings = finding_entries(findings, review.decisions)
        self._entries = self._findings + mark_entries(review.marks)
        self._heats = (
            [heat_in(analysis, key) for key in analysis.settings.measures] if analysis else []
        )

    def summary(self) -> Iterator[Any]:
        yield self.document.letterhead()
        yield Spacer(0, 6)
        known = facts.identification(self._recording, self._review, self._options)
        if self._analysis:
            known.append((tr("Reference"), facts.reference(self._analysis, self._options)))
        yield self._type.facts([*known, (tr("Findings"), self._tally())], self._width, 70)
        impression = self._section("impression", always=True)
        # A long impression must not push the picture off the first page.
        short = len(self._review.report_text.get("impression", "").replace("\n", " " * 100)) < 1400
        yield from impression if short else ()
        if self._heats:
            yield self._heading(tr("Overview"))
            yield self._heat_figure(self._heats[:2])
            yield self._type.text(
                tr(
                    "Brighter cells lie further from the reference, which is outlined; hatched "
                    "cells could not be computed. Numbers are findings by rank: green confirmed, "
                    "amber not reviewed, grey rejected. Likely artefacts are grey, without a "
                    "number."
                ),
                "caption",
            )
        if detection := self._options.detection:
            yield self._heading(f"{tr('Classifier')}: {detection.name}")
            entries = [entry for entry in self._findings if entry.finding in detection.findings]
            yield heat_figure(
                self._type, [probability_heat(detection.track)], self._recording.span, None, entries
            )
            yield self._type.text(
                describe(detection.model.recipe.method, detection.model.performance), "caption"
            )
        yield from () if short else impression

    def text(self) -> Iterator[Any]:
        warnings = [*self._recording.warnings, *(self._analysis.warnings if self._analysis else ())]
        warnings += self._options.detection.warnings if self._options.detection else ()
        if warnings:
            yield from self._titled(tr("Warnings"), *(self._type.text(w, "cell") for w in warnings))
        if self._entries:
            yield from self._titled(tr("Findings and marks"), *self._table())
        yield from self._section("history")
        technique = facts.technique(self._recording, self._review, self._options)
        yield from self._section("technique", self._type.facts(technique, self._width))
        yield from self._section("description")
        yield from self._section("correlation")
        line = self._type.text(tr("Signed: {line}    Date: {short}", line="_" * 44, short="_" * 20))
        yield from self._section("signature", Spacer(0, 16), line)

    def pages(self) -> Iterator[Any]:
        page_s = page_seconds(self.document.wide_width, self._options.mm_per_s)
        yield NextPageTemplate("wide")
        if self._analysis and (reference := self._analysis.settings.reference):
            title = tr("Reference: {span}", span=facts.reference(self._analysis, self._options))
            head = self._type.text(title, "page", bookmark=0)
            span = Span(reference.start_s, reference.start_s + page_s)
            yield from self._eeg(self._analysis.engine.reference_recording, span, head)
        for entry in self._options.pages:
            start_s = entry.span.page_start_s(page_s)
            start_s = round(start_s) if page_s > 4 else start_s
            start_s = max(0, min(start_s, self._recording.duration_s - page_s))
            span = Span(start_s, start_s + page_s)
            yield from self._eeg(self._recording, span, self._page_head(entry), entry)
            if len(entry.note) > _SHORT_NOTE or entry.note.count("\n") > 1:
                yield self._type.text(tr("Note: {note}", note=entry.note))

    def appendix(self, provenance: facts.Facts) -> Iterator[Any]:
        yield NextPageTemplate("upright")
        yield PageBreak()
        used = facts.methods(self._analysis, self._review, self._options) if self._analysis else []
        yield from self._titled(
            tr("Methods"), self._type.facts([*used, *provenance], self._width, 120)
        )
        if rest := self._heats[2:]:
            yield CondPageBreak(130 * mm)
            yield self._heading(tr("Further measures"))
            for first in range(0, len(rest), 2):
                yield KeepTogether([self._heat_figure(rest[first : first + 2]), Spacer(0, 8)])

    def _heading(self, title: str) -> Any:
        return self._type.text(title, "heading", bookmark=0)

    def _titled(self, title: str, *content: Any) -> list[Any]:
        return [CondPageBreak(26 * mm), self._heading(title), *content]

    def _section(self, key: str, *more: Any, always: bool = False) -> list[Any]:
        text = self._review.report_text.get(key, "").strip()
        if text:
            return self._titled(tr(SECTIONS[key]), self._type.text(text), *more)
        if always:
            more = (self._type.text(tr("None has been written."), "key"),)
        return self._titled(tr(SECTIONS[key]), *more) if more else []

    def _tally(self) -> str:
        if not self._findings:
            return tr("None at this sensitivity") if self._analysis else tr("No analysis was run")
        statuses = [entry.status for entry in once_each(self._findings)]
        return " · ".join(f"{tr(text)}: {statuses.count(key)}" for key, text in STATUSES.items())

    def _heat_figure(self, heats: Sequence[Heat]) -> Any:
        reference = self._review.settings.own_reference
        entries = sorted(self._entries, key=lambda entry: entry.status != "confirmed")
        return heat_figure(self._type, heats, self._recording.span, reference, entries)

    def _table(self) -> Iterator[Any]:
        def has_own_row(entry: Entry) -> bool:
            return bool(entry.note or entry in self._options.pages or not entry.is_artefact)

        listed = [entry for entry in self._entries if has_own_row(entry)]
        untouched = [e for e in listed if not e.stored and e not in self._options.pages]
        # A possible seizure is never only counted.
        left_out = {
            entry.tag
            for entry in untouched[_MOST_UNREVIEWED:]
            if not entry.finding or entry.finding.kind != "seizure-like"
        }
        header = (
            "#",
            tr("Onset"),
            tr("Length"),
            tr("Score"),
            tr("Kind and place"),
            tr("Review"),
            tr("Label and note"),
        )
        rows = [
            *(entry for entry in listed if entry.tag not in left_out),
            *folded(entry for entry in self._entries if not has_own_row(entry)),
        ]
        widths = (24, 42, 56, 38, 126, 78)
        yield self._type.table(
            header, list(map(_cells, rows)), (*widths, self._width - sum(widths))
        )
        notes = [tr("A finding's kind is a hint from the program, not a diagnosis.")]
        if left_out:
            notes.append(
                tr("Weaker findings that are not reviewed and not listed: {n}.", n=len(left_out))
            )
        if self._findings:
            yield self._type.text(" ".join(notes), "caption")

    def _page_head(self, entry: Entry) -> Any:
        title = (
            tr("Mark {tag}", tag=entry.tag)
            if entry.kind == "mark"
            else tr("Finding {tag}", tag=entry.tag)
        )
        parts = [
            title,
            entry.title[:80] if entry.label or entry.finding else "",
            format_time(entry.span.start_s),
            format_duration(entry.span.duration_s),
        ]
        parts += [tr(STATUSES[entry.status])] if entry.status else []
        text = [self._type.text(" · ".join(filter(None, parts)), "page", bookmark=0)]
        if entry.why:
            text.append(self._type.text(entry.why, "key"))
        if entry.note and len(entry.note) <= _SHORT_NOTE and entry.note.count("\n") <= 1:
            text += [Spacer(0, 3), self._type.text(tr("Note: {note}", note=entry.note))]
        elif entry.note:
            text += [Spacer(0, 3), self._type.text(tr("The note follows this page."))]
        span = entry.finding.segment if entry.finding else entry.span
        scalp = scalp_map_of(self._heats[0], span) if self._heats else None
        figure = (
            Figure(23 * mm, partial(_paint_scalp, scalp, self._heats[0].track.measure.key))
            if scalp
            else ""
        )
        head = side_by_side([text, figure], (self.document.wide_width - 50 * mm, 50 * mm))
        head.bookmark = text[0].bookmark
        return head

    def _eeg(
        self, recording: Recording, span: Span, head: Any, subject: Entry | None = None
    ) -> Iterator[Any]:
        own = recording is self._recording
        bad = self._review.settings.bad_channels if own else frozenset()
        lines = derive(recording, self._options.montage, bad) + other_channels(recording, ("ecg",))
        notes = [] if self._options.de_identified else annotation_entries(recording.annotations)
        shown = [
            entry
            for entry in (*(self._entries if own else ()), *notes)
            if entry.span.start_s < span.end_s and entry.span.end_s >= span.start_s
        ]
        options = self._options
        if subject and subject.finding and subject.finding.pattern == "baseline-shift":
            options = replace(options, filters=replace(options.filters, low_hz=None))
        for first in range(0, len(lines) or 1, _LINES_PER_PAGE):
            yield PageBreak()
            if not first:
                yield head
            part = lines[first : first + _LINES_PER_PAGE]
            figure = EegFigure(self._type, recording, part, span, options, shown[:20], subject)
            yield Figure(100 * mm, figure.paint, grow=(len(part) + 2) * 20 * mm)


def _cells(row: Entry | Fold) -> tuple[str, ...]:
    if isinstance(row, Fold):
        total = format_duration(sum(entry.span.duration_s for entry in row.entries))
        statuses = Counter(entry.status for entry in row.entries)
        review = "\n".join(f"{tr(STATUSES[status])}: {n}" for status, n in statuses.items())
        return "", "", total, "", row.title, review, ""
    return (
        row.tag,
        format_time(row.span.start_s),
        format_duration(row.span.duration_s),
        row.score,
        "\n".join(filter(None, (row.hint, row.where))),
        tr(STATUSES[row.status]) if row.status else tr("Reader's mark"),
        "\n".join(filter(None, (label_text(row.label), row.note))),
    )


def _paint_scalp(scalp: ScalpMap, key: str, canvas: Any, width: float, height: float) -> None:
    radius = height * 0.43
    x, y = width - 1.25 * radius - 30, height * 0.47
    pens.head(canvas, x, y, radius, scalp)
    pens.write(canvas, x - radius - 4, y + radius - 4, key, align="Right")
    pens.write(canvas, x - radius - 4, y, tr("L"), align="Right")

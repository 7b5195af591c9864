"""A series: the spikes of one focus, or the runs of one pattern, which share a row of the list."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from refminute.core.common.arrays import Floats
from refminute.core.common.language import tr, translatable
from refminute.core.common.times import Span, format_duration
from refminute.core.recording.channels.sites import modern_name
from refminute.core.review.labels import label_text
from refminute.core.review.occurrence_decision import SPIKE, OccurrenceDecision
from refminute.core.review.review import STATUSES, Review

if TYPE_CHECKING:
    from refminute.core.description import Description
    from refminute.core.detectors.patterns.results import PatternGroup
    from refminute.core.detectors.spikes.result import Spike

# The kind, the side and, for a focus, the electrode.
SeriesKey = tuple[str, str, str]

_HOUR_S = 3600
_MINUTES_AN_HOUR = 60
# Our own choice: a smaller rate is given with one decimal.
_MIN_WHOLE_RATE = 10
# The IFCN's glossary (Kane et al. 2017): a spike lasts under 70 ms, and a sharp wave 70 to 200 ms.
_MIN_SHARP_WAVE_MS = 70
_SIDES = {
    "left": translatable("on the left"),
    "right": translatable("on the right"),
    "both": translatable("on both sides"),
    "mid": translatable("in the midline"),
}


def series_key(decision: OccurrenceDecision) -> SeriesKey:
    """Return the key of the series to which a spike or a run belongs."""
    electrode = modern_name(decision.channels[0]) if decision.kind == SPIKE else ""
    return decision.kind, decision.side, electrode


@dataclass(frozen=True, eq=False, slots=True)
class Occurrence:
    """One spike or one run, with the reader's decision."""

    # It is open, and is not stored, until the reader judges it.
    decision: OccurrenceDecision
    # A spike's score or a run's strength. It is 0 for what the detectors no longer find.
    strength: float = 0.0
    spike: "Spike | None" = None
    # The review holds several decisions on it if two readers have disagreed.
    stored: tuple[OccurrenceDecision, ...] = ()

    @property
    def span(self) -> Span:
        return self.decision.span

    @property
    def status(self) -> str:
        return self.decision.status


@dataclass(frozen=True, eq=False)
class Series:
    """The occurrences of one focus or pattern, in order of time."""

    occurrences: tuple[Occurrence, ...]
    description: "Description"

    @property
    def key(self) -> SeriesKey:
        return series_key(self.occurrences[0].decision)

    @property
    def is_focus(self) -> bool:
        return self.key[0] == SPIKE

    @cached_property
    def counts(self) -> Counter[str]:
        """The number of occurrences with each status."""
        return Counter(occurrence.status for occurrence in self.occurrences)

    @property
    def status(self) -> str:
        """It is open while any occurrence is, and then confirmed if any is."""
        return next(status for status in STATUSES if self.counts[status])

    def with_status(self, *statuses: str) -> tuple[Occurrence, ...]:
        return tuple(o for o in self.occurrences if o.status in statuses)

    def only(self, status: str) -> "Series | None":
        """Return the part of the series that has this status, if there is any."""
        occurrences = self.with_status(status)
        return Series(occurrences, self.description) if occurrences else None

    @cached_property
    def counted(self) -> tuple[Occurrence, ...]:
        """The occurrences that the figures count: those not rejected, or else all of them."""
        return self.with_status("open", "confirmed") or self.occurrences

    @cached_property
    def example(self) -> Occurrence:
        """The clearest occurrence that is counted."""
        return max(self.counted, key=lambda o: (o.strength, o.span.duration_s))

    @cached_property
    def starts_s(self) -> Floats:
        return np.array([occurrence.span.start_s for occurrence in self.occurrences])

    @cached_property
    def ends_s(self) -> Floats:
        return np.array([occurrence.span.end_s for occurrence in self.occurrences])

    @cached_property
    def statuses(self) -> NDArray[np.str_]:
        return np.array([occurrence.status for occurrence in self.occurrences])

    def touching(self, span: Span) -> list[Occurrence]:
        indices = np.flatnonzero((self.starts_s <= span.end_s) & (self.ends_s >= span.start_s))
        return [self.occurrences[index] for index in indices.tolist()]

    @property
    def channels(self) -> tuple[str, ...]:
        return self.example.decision.channels if self.is_focus else self._group.channels

    @cached_property
    def note(self) -> str:
        return "\n".join(
            dict.fromkeys(o.decision.note for o in self.occurrences if o.decision.note)
        )

    @cached_property
    def label(self) -> str:
        """The commonest label of the confirmed occurrences."""
        labels = Counter(o.decision.label for o in self.with_status("confirmed"))
        return labels.most_common(1)[0][0] if labels else ""

    @property
    def proposed_label(self) -> str:
        """The label that a focus gets unless the reader chooses one. Empty stands for a spike."""
        durations_s = [o.spike.duration_s for o in self.counted if o.spike]
        if self.counts["confirmed"] or not durations_s:
            return self.label
        # The duration is rounded as it is printed, so that the word and the figure agree.
        return "sharp-wave" if round(1000 * median(durations_s)) >= _MIN_SHARP_WAVE_MS else ""

    @property
    def kind_text(self) -> str:
        """Its name. It is called a candidate until all that is counted of it is confirmed."""
        is_confirmed = self.status == "confirmed"
        if self.is_focus:
            return tr("Spike focus") if is_confirmed else tr("Candidate spikes")
        return self.key[0] if is_confirmed else tr("Candidate {pattern}", pattern=self.key[0])

    @cached_property
    def duration_s(self) -> float:
        return sum(span.duration_s for span in merged_spans(o.span for o in self.counted))

    @property
    def rate_text(self) -> str:
        """The number of counted spikes in an hour, or a minute, of the time that was searched."""
        searched_s = self.description.spikes.searched_s or self.description.recording.duration_s
        rate = len(self.counted) * _HOUR_S / searched_s
        unit = "h"
        if rate >= _MINUTES_AN_HOUR:
            rate /= _MINUTES_AN_HOUR
            unit = "min"
        return f"{rate:.0f}/{unit}" if rate >= _MIN_WHOLE_RATE else f"{rate:.2g}/{unit}"

    @property
    def figures(self) -> str:
        """The count and the rate of a focus, or the number and the length of a pattern's runs."""
        count = len(self.counted)
        if self.is_focus:
            return tr("Spikes: {n} · {rate}", n=count, rate=self.rate_text)
        return tr("Runs: {n} · {length} in all", n=count, length=format_duration(self.duration_s))

    @cached_property
    def sentence(self) -> str:
        """What the counted occurrences are, and where."""
        from refminute.core.detectors.patterns.wording import group_sentence

        if not self.is_focus:
            return group_sentence(self._group, self.description.patterns)
        side = tr(_SIDES.get(self.key[1], _SIDES["both"]))
        sentences = [tr("Largest at {electrode}, {side}.", electrode=self.channels[0], side=side)]
        if self.label:
            sentences.insert(0, f"{label_text(self.label)}.")
        if spikes := [o.spike for o in self.counted if o.spike]:
            sentences.append(
                tr(
                    "Typically {size:.0f} {unit} and {length:.0f} ms, with {n:.0f} of the 6 "
                    "criteria.",
                    size=median(spike.amplitude_uv for spike in spikes),
                    unit="µV" if self.description.spikes.is_calibrated else tr("units"),
                    length=1000 * median(spike.duration_s for spike in spikes),
                    n=median(spike.criteria.bit_count() for spike in spikes),
                )
            )
        return " ".join(sentences)

    @property
    def review_text(self) -> str:
        """The number of occurrences with each status, or nothing if all have the same."""
        if len(self.counts) == 1:
            return ""
        counts = self.counts
        return " · ".join(
            f"{tr(text)}: {counts[key]}" for key, text in STATUSES.items() if counts[key]
        )

    @cached_property
    def _group(self) -> "PatternGroup":
        """The counted runs in the form that the ACNS sentence is made from."""
        from refminute.core.detectors.patterns.results import (
            PatternGroup,
            PatternName,
            PatternRun,
            Side,
        )

        pattern = cast(PatternName, self.key[0])
        side = cast(Side, self.key[1] or "both")
        is_side_known = bool(self.key[1])
        runs = tuple(
            PatternRun(
                o.span,
                pattern,
                side,
                is_side_known,
                o.decision.frequency_hz,
                o.decision.channels,
                o.strength,
            )
            for o in self.counted
        )
        searched_s = self.description.patterns.searched_s or self.description.recording.duration_s
        return PatternGroup(
            pattern, side, is_side_known, runs, min(1, self.duration_s / searched_s)
        )


def merged_spans(spans: Iterable[Span]) -> list[Span]:
    """Return the time that the spans cover, as spans that do not overlap, in order."""
    merged: list[Span] = []
    for span in sorted(spans):
        if merged and span.start_s <= merged[-1].end_s:
            merged[-1] = Span(merged[-1].start_s, max(merged[-1].end_s, span.end_s))
        else:
            merged.append(span)
    return merged


def with_occurrences_changed(
    review: Review, occurrences: Iterable[Occurrence], **changes: str
) -> Review:
    """Return the review with `changes` made to the decisions on these occurrences."""
    occurrences = list(occurrences)
    removed = {decision for occurrence in occurrences for decision in occurrence.stored}
    changed = (replace(o.decision, **changes) for o in occurrences)  # type: ignore[arg-type]
    decisions = (
        *(decision for decision in review.occurrence_decisions if decision not in removed),
        *(decision for decision in changed if decision.status != "open" or decision.note),
    )
    return replace(review, occurrence_decisions=tuple(dict.fromkeys(decisions)))


def with_series_judged(review: Review, series: Series, status: str, label: str = "") -> Review:
    """Confirm or reject the open occurrences of a series.

    If none is open, a rejection takes back the confirmed ones. A confirmation never brings back
    those that were dropped, and its label goes to all that are confirmed.
    """
    if status == "rejected":
        return with_occurrences_changed(
            review, series.with_status("open") or series.occurrences, status=status
        )
    changes = {"label": label or series.proposed_label} if series.is_focus else {}
    occurrences = series.with_status("open", "confirmed") if label else series.with_status("open")
    return with_occurrences_changed(review, occurrences, status=status, **changes)


def with_series_note(review: Review, series: Series, note: str) -> Review:
    """Give a series this note. One occurrence holds it, so that it is stored only once."""
    holder = series.example
    others = [o for o in series.occurrences if o.decision.note and o is not holder]
    return with_occurrences_changed(
        with_occurrences_changed(review, others, note=""), [holder], note=note
    )

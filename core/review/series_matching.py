"""Joining the spikes and runs that the detectors find with the reader's decisions on them.

A decision stays in the series under which it was made, whatever is found later. The detectors add
only the spikes, and the parts of runs, that have no decision.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from refminute.core.common.times import Span
from refminute.core.recording.channels import sites
from refminute.core.review.occurrence_decision import SPIKE, OccurrenceDecision
from refminute.core.review.series import Occurrence, Series, SeriesKey, merged_spans, series_key

if TYPE_CHECKING:
    from refminute.core.description import Description
    from refminute.core.detectors.patterns.results import PatternRun
    from refminute.core.detectors.spikes.result import Spike, SpikeFocus

# Our own choice: a spike lasts up to 200 ms, so its span reaches this far to either side of its
# peak, and a peak that a refitted model puts within that span is the same spike.
_SPIKE_REACH_S = 0.1
# Our own choice: the edges of a run move by a second or two when the search is repeated. A part
# that reaches less than this beyond what was judged is not listed anew.
_MIN_NEW_RUN_S = 3.0
# Where two readers disagree, the first of these is shown, as a confirmation is what is exported.
_PRECEDENCE = ("confirmed", "rejected", "open")

# The spikes of each focus as open occurrences. They are kept, since there may be 100,000.
_open_spikes: "WeakKeyDictionary[SpikeFocus, list[Occurrence]]" = WeakKeyDictionary()


def list_series(
    description: "Description", sensitivity: int, decisions: Sequence[OccurrenceDecision]
) -> list[Series]:
    """Return the patterns and then the foci, each with the strongest first."""
    judged_runs = [decision for decision in decisions if decision.kind != SPIKE]
    judged_spikes = [decision for decision in decisions if decision.kind == SPIKE]
    return [
        Series(tuple(sorted(occurrences, key=lambda o: o.span)), description)
        for by_key in (
            _runs(description, judged_runs),
            _spikes(description, sensitivity, judged_spikes),
        )
        for occurrences in by_key.values()
        if occurrences
    ]


def _spikes(
    description: "Description", sensitivity: int, decisions: Sequence[OccurrenceDecision]
) -> dict[SeriesKey, list[Occurrence]]:
    """Return the judged spikes and the other listed ones, by focus."""
    candidates = description.spikes.candidates
    times_s = [spike.time_s for spike in candidates]
    judged = []
    for occurrence in _judged(decisions):
        start_s, end_s = occurrence.span
        near = candidates[bisect_left(times_s, start_s) : bisect_right(times_s, end_s)]
        spike = _same_spike(occurrence.decision, near)
        judged.append(replace(occurrence, spike=spike, strength=spike.score if spike else 0))
    judged_ids = {id(occurrence.spike) for occurrence in judged}
    by_key: dict[SeriesKey, list[Occurrence]] = {}
    for focus in description.spikes.foci(sensitivity):
        if focus not in _open_spikes:
            _open_spikes[focus] = [
                Occurrence(_open_spike(s, focus), s.score, s) for s in focus.spikes
            ]
        listed = _open_spikes[focus]
        by_key.setdefault(series_key(listed[0].decision), []).extend(
            occurrence for occurrence in listed if id(occurrence.spike) not in judged_ids
        )
    for occurrence in judged:
        by_key.setdefault(series_key(occurrence.decision), []).append(occurrence)
    return by_key


def _same_spike(decision: OccurrenceDecision, near: "Sequence[Spike]") -> "Spike | None":
    """Return the nearest of these spikes, but none that lies on the other side of the head."""
    same_side = (
        spike
        for spike in near
        if {decision.side, sites.side(sites.modern_name(spike.electrode))} != {"left", "right"}
    )
    return min(same_side, key=lambda s: abs(s.time_s - decision.span.middle_s), default=None)


def _open_spike(spike: "Spike", focus: "SpikeFocus") -> OccurrenceDecision:
    # Every export keeps hundredths of a second.
    start_s = max(0.0, round(spike.time_s - _SPIKE_REACH_S, 2))
    span = Span(start_s, round(spike.time_s + _SPIKE_REACH_S, 2))
    return OccurrenceDecision(span, SPIKE, focus.side, (focus.electrode,))


def _runs(
    description: "Description", decisions: Sequence[OccurrenceDecision]
) -> dict[SeriesKey, list[Occurrence]]:
    """Return the judged runs and the parts of runs that are not judged, by pattern and side."""
    judged: dict[SeriesKey, list[Occurrence]] = {}
    for occurrence in _judged(decisions):
        judged.setdefault(series_key(occurrence.decision), []).append(occurrence)
    by_key: dict[SeriesKey, list[Occurrence]] = {}
    for group in description.patterns.groups:
        key = series_key(_open_run(group.runs[0], group.runs[0].span))
        own = judged.pop(key, [])
        starts_s = [run.span.start_s for run in group.runs]
        occurrences = by_key[key] = []
        for occurrence in own:
            run = group.runs[max(0, bisect_right(starts_s, occurrence.span.middle_s) - 1)]
            strength = run.strength if run.span.overlap_s(occurrence.span) else 0
            occurrences.append(replace(occurrence, strength=strength))
        covered = merged_spans(occurrence.span for occurrence in own)
        for run in group.runs:
            occurrences += (
                Occurrence(_open_run(run, part), run.strength)
                for part in _uncovered(run.span, covered)
            )
    return by_key | judged


def _open_run(run: "PatternRun", span: Span) -> OccurrenceDecision:
    return OccurrenceDecision(
        Span(round(float(span.start_s), 2), round(float(span.end_s), 2)),
        run.pattern,
        run.side if run.is_side_known else "",
        run.channels,
        frequency_hz=round(float(run.frequency_hz), 2),
    )


def _uncovered(span: Span, covered: Sequence[Span]) -> Iterator[Span]:
    """Yield the parts of a span that lie outside the `covered` ones, which are in order."""
    start_s = span.start_s
    first = bisect_right(covered, start_s, key=lambda other: other.end_s)
    stop = bisect_left(covered, span.end_s, key=lambda other: other.start_s)
    for other in covered[first:stop]:
        if other.start_s - start_s >= _MIN_NEW_RUN_S:
            yield Span(start_s, other.start_s)
        start_s = other.end_s
    if first == stop or span.end_s - start_s >= _MIN_NEW_RUN_S:
        yield Span(start_s, span.end_s)


def _judged(decisions: Iterable[OccurrenceDecision]) -> Iterator[Occurrence]:
    """Yield one occurrence for each spike or run that has one or more decisions."""
    alike: dict[tuple[Span, str], list[OccurrenceDecision]] = {}
    for decision in decisions:
        alike.setdefault((decision.span, decision.kind), []).append(decision)
    for stored in alike.values():
        shown = min(stored, key=lambda decision: _PRECEDENCE.index(decision.status))
        if len(stored) > 1:
            shown = replace(shown, note="\n".join(dict.fromkeys(d.note for d in stored if d.note)))
        yield Occurrence(shown, stored=tuple(stored))

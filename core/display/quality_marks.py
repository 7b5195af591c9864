"""Where the faults of the signal lie: on one page, and in the whole recording."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from refminute.core.common.arrays import Bools, Floats
from refminute.core.common.language import tr
from refminute.core.common.times import Span
from refminute.core.detectors.quality.problems import UNREADABLE, Problem
from refminute.core.display.quality_summary import (
    MOSTLY_UNREADABLE_SHARE,
    electrode_names,
    problem_phrases,
)
from refminute.core.signals.derivations import Derivation

if TYPE_CHECKING:
    from refminute.core.detectors.quality.signal_quality import SignalQuality

# Our own choice: a reference of more electrodes than this, such as their average, does not pass
# the marker of one of them on to every derivation.
_MAX_MARKED_REFERENCE_ELECTRODES = 2
# An electrode is worth leaving out if it has these problems. A test signal is not its own fault.
_ELECTRODE_FAULTS = (UNREADABLE | Problem.POPS) & ~Problem.TEST_SIGNAL
# Our own choice: they must fill more than this share of the recording, which is "most" of it.
_MIN_FAULTY_SHARE = 0.5


class Periods(NamedTuple):
    """Many spans of time, as two arrays."""

    starts_s: Floats
    ends_s: Floats


@dataclass(frozen=True, eq=False)
class QualityOverview:
    """All that the window needs of the whole recording's quality, worked out beforehand.

    Electrodes are given by their rows in `quality`. Those that the reader has left out count
    only for hum, so that one lost electrode does not hide when the others fail.
    """

    quality: "SignalQuality"
    # When any electrode has a problem, when any is unreadable, and when half or more are.
    disturbed: Periods
    unreadable: Periods
    mostly_unreadable: Periods
    mains_hz: float | None
    humming_rows: tuple[int, ...]
    # The electrodes that are unreadable or popping for most of the recording.
    faulty_rows: tuple[int, ...]


def overview_of(quality: "SignalQuality", bad_channels: Collection[int]) -> QualityOverview:
    """Go once through every second of every electrode. This is too slow for the GUI thread."""
    grid = quality.grid
    is_disturbed = np.zeros(len(grid), np.bool_)
    unreadable_counts = np.zeros(len(grid), np.int32)
    used_rows = [row for index, row in quality.rows.items() if index not in bad_channels]
    faulty_rows = []
    for row in used_rows:
        flags = quality.problems[row]
        is_disturbed |= flags > 0
        unreadable_counts += flags & UNREADABLE > 0
        if np.count_nonzero(flags & _ELECTRODE_FAULTS) > _MIN_FAULTY_SHARE * len(grid):
            faulty_rows.append(row)

    def periods(flags: Bools) -> Periods:
        runs = grid.runs_where(flags)
        return Periods(grid.starts_s[runs[:, 0]], grid.ends_s[runs[:, 1] - 1])

    return QualityOverview(
        quality,
        periods(is_disturbed),
        periods(unreadable_counts > 0),
        periods(unreadable_counts >= max(1, MOSTLY_UNREADABLE_SHARE * len(used_rows))),
        quality.mains_hz,
        tuple(row for row, flags in enumerate(quality.problems) if (flags & Problem.HUM).any()),
        tuple(faulty_rows),
    )


def electrode_rows(quality: "SignalQuality", derivation: Derivation) -> list[int]:
    """Return the rows of the assessment whose problems show in a derivation."""
    terms = derivation.terms
    if len(derivation.minus) <= _MAX_MARKED_REFERENCE_ELECTRODES:
        terms += derivation.minus
    return [quality.rows[index] for index in dict(terms) if index in quality.rows]


def page_problems(
    quality: "SignalQuality", derivations: Sequence[Derivation], span: Span
) -> list[Problem]:
    """Return the problems of each derivation on a page. Only that page's seconds are read."""
    flags_by_row = _flags_by_row(quality, span)
    problems = []
    for derivation in derivations:
        flags = 0
        for row in electrode_rows(quality, derivation):
            flags |= flags_by_row[row]
        problems.append(Problem(flags))
    return problems


def describe_problems(quality: "SignalQuality", rows: Sequence[int], span: Span) -> str:
    """Say which problems these electrodes have in a span. The text is empty if they have none."""
    flags_by_row = _flags_by_row(quality, span)
    phrases = []
    for problem in Problem:
        if affected := [row for row in rows if flags_by_row[row] & problem]:
            names = electrode_names(quality, affected)
            phrases.append(
                tr("{problem} in {names}", problem=problem_phrases(problem), names=names)
            )
    return "; ".join(phrases)


def _flags_by_row(quality: "SignalQuality", span: Span) -> list[int]:
    seconds = quality.grid.overlapping(span)
    return list(np.bitwise_or.reduce(quality.problems[:, seconds], axis=1, initial=0).tolist())

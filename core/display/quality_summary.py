"""How much of a recording could not be read, in figures and in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from refminute.core.common.language import list_names, tr, translatable
from refminute.core.common.times import format_duration
from refminute.core.detectors.quality.problems import UNREADABLE, Problem

if TYPE_CHECKING:
    from refminute.core.detectors.quality.signal_quality import SignalQuality

# Our own choice: with this share of the electrodes unreadable, the EEG as a whole is. The texts
# call it "half or more".
MOSTLY_UNREADABLE_SHARE = 0.5
# Our own choices. A warning is given from this share of electrode time, which one lost electrode
# of the 10-20 system exceeds, or if the EEG as a whole is unreadable for this long.
_MIN_NOTABLE_SHARE = 0.04
_MIN_NOTABLE_S = 60.0
# Our own choice, to keep a sentence short.
_MAX_NAMED_ELECTRODES = 6

_PROBLEM_PHRASES = {
    Problem.FLAT: translatable("flat signal"),
    Problem.CLIPPED: translatable("clipping"),
    Problem.HUM: translatable("mains hum"),
    Problem.NOISY: translatable("noise"),
    Problem.POPS: translatable("electrode pops"),
    Problem.ECG: translatable("ECG artefact"),
    Problem.TEST_SIGNAL: translatable("test signal"),
}


@dataclass(frozen=True)
class UnreadableAmount:
    """How much of a recording is flat, clipped, noisy or a test signal."""

    # The share of the recorded time of all electrodes together.
    share: float
    # The time in which half or more of the electrodes are unreadable.
    mostly_s: float

    @classmethod
    def of(cls, quality: "SignalQuality") -> "UnreadableAmount":
        lengths_s = quality.grid.ends_s - quality.grid.starts_s
        if not len(lengths_s):
            return cls(0.0, 0.0)
        shares = quality.electrode_shares(UNREADABLE)
        return cls(
            float(np.average(shares, weights=lengths_s)),
            float(lengths_s[shares >= MOSTLY_UNREADABLE_SHARE].sum()),
        )

    @property
    def sentence(self) -> str:
        if not self.mostly_s:
            return tr(
                "{share} of the electrode time could not be read, but never half or more of the "
                "electrodes at once.",
                share=_format_share(self.share),
            )
        return tr(
            "{share} of the electrode time could not be read, and for {duration} half or more of "
            "the electrodes were unreadable.",
            share=_format_share(self.share),
            duration=format_duration(self.mostly_s),
        )


def quality_warnings(quality: "SignalQuality") -> list[str]:
    """Return one warning if a notable part is unreadable or nothing was checked, or else none."""
    if not quality.problems.size:
        return [_unchecked_sentence()]
    amount = UnreadableAmount.of(quality)
    is_notable = amount.share >= _MIN_NOTABLE_SHARE or amount.mostly_s >= _MIN_NOTABLE_S
    return [amount.sentence] if is_notable else []


def quality_paragraph(quality: "SignalQuality") -> str:
    """Return the report's sentences: how much is unreadable, and the problems by electrode."""
    if not quality.problems.size:
        return _unchecked_sentence()
    present = Problem(int(np.bitwise_or.reduce(quality.problems, axis=None)))
    if not present:
        # Hum and the ECG are not denied, since they need a high enough rate and an ECG channel.
        return tr(
            "The automatic check of signal quality found no flat, clipped, noisy or popping "
            "electrode and no test signal."
        )
    amount = (
        UnreadableAmount.of(quality).sentence
        if present & UNREADABLE
        else tr("No electrode was found to be unreadable.")
    )
    problems = "; ".join(_problem_by_electrode(quality, problem) for problem in present)
    listing = tr("The automatic check of signal quality found: {problems}.", problems=problems)
    return f"{amount} {listing}"


def problem_phrases(problems: Problem) -> str:
    """Return the names of problems as they stand within a sentence."""
    return ", ".join(tr(_PROBLEM_PHRASES[problem]) for problem in problems)


def electrode_names(quality: "SignalQuality", rows: Sequence[int]) -> str:
    """Name the electrodes in these rows of the assessment, as in "T3 and O1"."""
    if len(rows) == len(quality.channels) > 1:
        return tr("all electrodes")
    names = [quality.channels[row].name for row in rows]
    if not 1 < len(names) <= _MAX_NAMED_ELECTRODES:
        return list_names(names, _MAX_NAMED_ELECTRODES)
    return tr("{names} and {last}", names=", ".join(names[:-1]), last=names[-1])


def _problem_by_electrode(quality: "SignalQuality", problem: Problem) -> str:
    """Say which electrodes have one problem and for how long, the longest first."""
    lengths_s = quality.grid.ends_s - quality.grid.starts_s
    durations_s = [float(lengths_s[flags & problem > 0].sum()) for flags in quality.problems]
    rows = [row for row, duration_s in enumerate(durations_s) if duration_s]
    rows.sort(key=lambda row: -durations_s[row])
    longest = format_duration(durations_s[rows[0]])
    shortest = format_duration(durations_s[rows[-1]])
    phrase = problem_phrases(problem)
    if problem is Problem.HUM and quality.mains_hz:
        phrase = tr("{hz:g} Hz mains hum", hz=quality.mains_hz)
    if longest == shortest:
        names = electrode_names(quality, rows)
        return tr(
            "{problem} in {names} ({duration})", problem=phrase, names=names, duration=longest
        )
    if len(rows) > _MAX_NAMED_ELECTRODES:
        return tr(
            "{problem} in {names} ({shortest} to {longest}, longest in {name})",
            problem=phrase,
            names=electrode_names(quality, rows),
            shortest=shortest,
            longest=longest,
            name=quality.channels[rows[0]].name,
        )
    timed = (f"{quality.channels[row].name} ({format_duration(durations_s[row])})" for row in rows)
    return tr("{problem} in {names}", problem=phrase, names=", ".join(timed))


def _unchecked_sentence() -> str:
    return tr("Signal quality was not checked, since there is no EEG channel that can be judged.")


def _format_share(share: float) -> str:
    """Format a share in per cent, without rounding a part to none or to all."""
    percent = round(100 * share)
    if percent == 0 and share > 0:
        return "< 1 %"
    if percent == 100 and share < 1:
        return "> 99 %"
    return f"{percent} %"

"""The runs that are seizure-like without any reference."""

from collections.abc import Iterator, Sequence

import numpy as np

from refminute.core.common.arrays import Bools, Floats
from refminute.core.common.progress import Progress
from refminute.core.detectors.patterns.examination import MAX_PATTERN_HZ, Piece, side_of
from refminute.core.detectors.patterns.generic_baseline import GenericLogits
from refminute.core.detectors.patterns.results import Criterion, SeizureRun
from refminute.core.detectors.patterns.runs import (
    MAX_PAUSE_S,
    Timeline,
    leading_electrodes,
)
from refminute.core.tracks.seconds import SecondGrid

# ACNS 2021: a seizure is discharges that average more than 2.5 Hz, or a pattern that evolves, for
# 10 s or more. To evolve, the frequency changes twice in one direction by at least 0.5 Hz.
_MIN_SEIZURE_HZ = 2.5
MIN_SEIZURE_S = 10
_EVOLUTION_STEP_HZ = 0.5

# The rest were chosen with the corpus in view.
# A frequency is followed in steps of this length, over at most this many of them.
_STEP_S = 3
_MAX_STEPS = 20
# A greater jump between two steps is another rhythm or a harmonic, and a step back by more than
# this is fluctuation.
_MAX_JUMP_RATIO = 1.5
_MAX_STEP_BACK_HZ = 0.25
# The whole change is by this factor, since the measured frequency of a steady rhythm wanders.
_MIN_EVOLUTION_RATIO = 1.5
# The seizure detector is asked about a rhythm of this length that evolves or exceeds 2.5 Hz, and
# about this much on both sides of it.
_MIN_SUSPECT_S = 5
_REACH_S = 30
# Its logits must stay above the first value for 10 s, and average the second over the rhythm.
_EDGE_LOGIT = 0.0
_MIN_LOGIT = 1.5


def seizure_runs(
    pieces: Sequence[Piece], logits: GenericLogits, progress: Progress
) -> tuple[SeizureRun, ...]:
    """Return the seizure-like runs, in order of time."""
    grid = logits.unreadable.grid
    # Where two rhythms go on at once, the larger counts.
    timeline = Timeline.of(sorted(pieces, key=lambda piece: piece.size_uv), len(grid))
    by_definition = _fast_discharges(pieces, grid)
    is_evolving = _evolving(timeline.frequencies_hz, grid)
    is_fast = timeline.frequencies_hz > _MIN_SEIZURE_HZ
    has_discharges = timeline.where([piece.has_discharges for piece in timeline.pieces])
    is_suspect = is_evolving | is_fast
    is_seizure = by_definition.copy()
    for episode in _episodes(is_suspect, logits, progress):
        is_telling = is_evolving[episode] | (is_fast[episode] & has_discharges[episode])
        if is_telling.sum() >= _MIN_SUSPECT_S or _is_unlike_delta(timeline.frequencies_hz[episode]):
            is_seizure[episode] = True
    is_shown = (is_suspect | by_definition) & (timeline.numbers >= 0)
    runs = []
    for first, stop in grid.runs_where(is_seizure, MAX_PAUSE_S).tolist():
        seconds = first + np.flatnonzero(is_shown[first:stop])
        own = timeline.pieces_in(seconds)
        criterion: Criterion = "evolution" if is_evolving[first:stop].any() else "rhythm"
        if by_definition[first:stop].any():
            criterion = "discharges"
        asymmetries = [piece.asymmetry for piece in own if np.isfinite(piece.asymmetry)]
        side = side_of(float(np.median(asymmetries))) if asymmetries else "both"
        hz = timeline.frequencies_hz[seconds]
        runs.append(
            SeizureRun(
                grid.span_of(slice(first, stop)),
                criterion,
                side,
                is_side_known=bool(asymmetries),
                frequency_hz=float(np.median(hz)),
                first_hz=float(np.median(hz[:_STEP_S])),
                last_hz=float(np.median(hz[-_STEP_S:])),
                channels=leading_electrodes(own, side, logits.coverage),
                strength=float(np.mean([piece.strength for piece in own])),
            )
        )
    return tuple(runs)


def _fast_discharges(pieces: Sequence[Piece], grid: SecondGrid) -> Bools:
    """Return the seconds of every 10 s that hold more than 25 sharp discharges."""
    hz = Timeline.of([piece for piece in pieces if piece.is_sharp], len(grid)).frequencies_hz
    flags = np.zeros(len(grid), np.bool_)
    window = np.ones(MIN_SEIZURE_S)
    for first, stop in grid.runs_where(hz > 0, 1).tolist():
        if stop - first >= MIN_SEIZURE_S:
            is_fast = np.convolve(hz[first:stop], window, "valid") > _MIN_SEIZURE_HZ * MIN_SEIZURE_S
            flags[first:stop] = np.convolve(is_fast, window) > 0
    return flags


def _evolving(frequencies_hz: Floats, grid: SecondGrid) -> Bools:
    """Return the seconds in which a rhythm's frequency evolves."""
    flags = np.zeros(len(grid), np.bool_)
    for first, stop in grid.runs_where(frequencies_hz > 0, MAX_PAUSE_S).tolist():
        seconds = first + np.flatnonzero(frequencies_hz[first:stop])
        steps = seconds[: len(seconds) // _STEP_S * _STEP_S].reshape(-1, _STEP_S)
        course_hz = np.median(frequencies_hz[steps], axis=1).tolist() if len(steps) else []
        for start in range(len(steps)):
            for direction in (1, -1):
                count = _steps_to_evolve(course_hz[start : start + _MAX_STEPS], direction)
                flags[steps[start : start + count]] = True
    return flags


def _steps_to_evolve(course_hz: Sequence[float], direction: int) -> int:
    """Return after how many steps a frequency has changed twice in one direction, or 0."""
    level_hz = furthest_hz = course_hz[0]
    changes = 0
    for step in range(1, len(course_hz)):
        hz = course_hz[step]
        if not 1 / _MAX_JUMP_RATIO < hz / course_hz[step - 1] < _MAX_JUMP_RATIO:
            break
        if direction * (furthest_hz - hz) > _MAX_STEP_BACK_HZ:
            break
        if direction * (hz - furthest_hz) > 0:
            furthest_hz = hz
        if direction * (hz - level_hz) >= _EVOLUTION_STEP_HZ:
            level_hz = hz
            changes += 1
        if changes >= 2 and (hz / course_hz[0]) ** direction >= _MIN_EVOLUTION_RATIO:
            return step + 1
    return 0


def _is_unlike_delta(frequencies_hz: Floats) -> bool:
    """Return whether a smooth rhythm is mostly above 2.5 Hz, and is faster than delta or drifts.

    The seizure detector alone would take steady rhythmic delta for a seizure.
    """
    hz = frequencies_hz[frequencies_hz > 0]
    if np.median(hz) <= _MIN_SEIZURE_HZ:
        return False
    first_hz, _, last_hz = (np.median(third) for third in np.array_split(hz, 3))
    return bool(np.median(hz) > MAX_PATTERN_HZ or abs(last_hz - first_hz) >= _EVOLUTION_STEP_HZ)


def _episodes(is_suspect: Bools, logits: GenericLogits, progress: Progress) -> Iterator[slice]:
    """Yield the seconds of each seizure that the detector sees around a suspect rhythm."""
    grid = logits.unreadable.grid
    values = np.full(len(grid), -np.inf)
    for first, stop in grid.runs_where(is_suspect, MAX_PAUSE_S).tolist():
        if is_suspect[first:stop].sum() >= _MIN_SUSPECT_S:
            stretch = grid.stretch_of(first)
            around = slice(max(stretch.start, first - _REACH_S), min(stretch.stop, stop + _REACH_S))
            values[around] = logits.of(around, stretch, progress)
    for first, stop in grid.runs_where(values > _EDGE_LOGIT, 1).tolist():
        in_rhythm = values[first:stop][is_suspect[first:stop]]
        is_long = stop - first >= MIN_SEIZURE_S and len(in_rhythm) >= _MIN_SUSPECT_S
        if is_long and in_rhythm.mean() >= _MIN_LOGIT:
            yield slice(first, stop)

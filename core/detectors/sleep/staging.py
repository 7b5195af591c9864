"""Staging the sleep of a whole recording."""

import math
from collections.abc import Callable, Collection, Sequence

import numpy as np

from refminute.core.common.arrays import Bools, Floats, Floats32, Ints
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import Span
from refminute.core.detectors.background.measuring import Background
from refminute.core.detectors.background.results import Continuity
from refminute.core.detectors.patterns.results import Patterns
from refminute.core.detectors.quality.assessment import assess_quality
from refminute.core.detectors.sleep import stager
from refminute.core.detectors.sleep.channel import (
    EPOCH_S,
    STAGING_RATE_HZ,
    read_epochs,
    staging_derivations,
)
from refminute.core.detectors.sleep.guards import MIN_NIGHT_EPOCHS, SleepEvidence
from refminute.core.detectors.sleep.hypnogram import STAGES, Hypnogram, StageRun, Unscored
from refminute.core.detectors.sleep.signs import SleepSigns
from refminute.core.recording.recording import Recording
from refminute.core.signals.derivations import Derivation
from refminute.core.tracks.seconds import SecondGrid

# The limits here are our own choices.
# Fewer epochs cannot show that spindles or slow waves go on.
_MIN_EPOCHS = 4
# YASA was fitted on nights, so a longer study is staged in equal parts of at most twelve hours.
_MAX_PART_EPOCHS = 1440
# This many epochs are read at once.
_CHUNK_EPOCHS = 40
# An epoch with more unreadable seconds than this has no stage.
_MAX_UNREADABLE_S = 10
# A less suitable derivation is staged only if this many times as many of its epochs can be read.
_MIN_READABLE_RATIO = 1.25
# No epoch has a stage in an hour with this share of suppression and attenuation, or of periodic
# discharges and lateralised rhythmic delta. ACNS 2021 calls that discontinuous, or frequent.
_MAX_HOURLY_SHARE = 0.1
# The posterior rhythm of waking shows in this share of an epoch, as the AASM asks.
_MIN_RHYTHM_SHARE = 0.5
# A signal in an unknown unit is scaled so that its median epoch has this standard deviation.
_USUAL_DEVIATION_UV = 20.0

# This gives the probability of each stage, as epoch by stage, from the samples of the epochs.
Stager = Callable[[Floats32], Floats]
# A stage, as its index in STAGES, or the reason why there is none.
_Verdict = int | Unscored


def stage_sleep(
    background: Background,
    patterns: Patterns | None = None,
    bad: Collection[int] = (),
    progress: Progress = NO_PROGRESS,
    run_stager: Stager | None = None,
) -> Hypnogram:
    """Stage the recording whose background is given, in epochs of 30 s.

    The background and the patterns tell where stages do not apply, as in coma. `bad` holds the
    indices of channels to leave out. YASA is imported only if spindles or slow waves are seen, and
    that takes seconds, so call this after everything else. `run_stager` stands in for
    `stager.stage_probabilities`, so that it can run elsewhere.
    """
    recording = background.recording
    quality = assess_quality(recording)
    grid = quality.grid
    firsts = _first_seconds(grid)
    derivations = staging_derivations(recording, bad)
    if not derivations or len(firsts) < _MIN_EPOCHS:
        why = Unscored.TOO_SHORT if derivations else Unscored.NO_CENTRAL_CHANNEL
        return Hypnogram.of(_covering_runs(recording, [], why))
    seconds = firsts[:, None] + np.arange(EPOCH_S)
    readable = [
        quality.unreadable_for_detectors.of(derivation)[seconds].sum(axis=1) <= _MAX_UNREADABLE_S
        for derivation in derivations
    ]
    most = max(flags.sum() for flags in readable)
    choice = next(n for n, f in enumerate(readable) if _MIN_READABLE_RATIO * f.sum() >= most)
    derivation = derivations[choice]

    obstacles = {
        Unscored.DISCONTINUOUS: _flags(grid, _discontinuous_spans(background))[seconds].any(axis=1),
        Unscored.PATTERNS: _flags(grid, _pattern_spans(patterns))[seconds].any(axis=1),
        Unscored.UNREADABLE: ~readable[choice],
    }
    verdicts: dict[int, _Verdict] = {}
    for why, flags in reversed(obstacles.items()):
        verdicts.update(dict.fromkeys(np.flatnonzero(flags).tolist(), why))
    remaining = np.flatnonzero(~np.any(list(obstacles.values()), axis=0))
    has_rhythm = (
        _flags(grid, background.pages_with_rhythm)[seconds].mean(axis=1) > _MIN_RHYTHM_SHARE
    )
    count = math.ceil(len(remaining) / _MAX_PART_EPOCHS)
    channel = None
    for number, part in enumerate(np.array_split(remaining, count) if count else ()):
        part_progress = progress.part(number / count, (number + 1) / count)
        epochs_uv, signs = _read(recording, derivation, grid, firsts[part], part_progress)
        evidence = SleepEvidence(grid.starts_s[firsts[part]], signs, has_rhythm[part])
        found, is_staged = _stage_part(
            epochs_uv, evidence, derivation, background, run_stager or stager.stage_probabilities
        )
        verdicts.update(zip(part.tolist(), found, strict=True))
        channel = derivation.name if is_staged else channel
    progress.report(1.0)
    runs = [
        _run(grid.span_of(slice(first, first + EPOCH_S)), verdicts[number])
        for number, first in enumerate(firsts.tolist())
    ]
    return Hypnogram.of(_covering_runs(recording, runs, Unscored.TOO_SHORT), channel)


def _stage_part(
    epochs_uv: Floats32,
    evidence: SleepEvidence,
    derivation: Derivation,
    background: Background,
    run_stager: Stager,
) -> tuple[list[_Verdict], bool]:
    """Return the verdict on each epoch, and whether YASA was run."""
    why = Unscored.NO_SIGNS_OF_SLEEP
    probabilities: Floats | None = None
    # Slow waves alone may be an encephalopathy. Only a short piece of a sleep study, which has few
    # electrodes, is likely to hold deep sleep and no spindles.
    needs_spindles = bool(background.derivations.array) or len(epochs_uv) >= MIN_NIGHT_EPOCHS
    if evidence.has_spindles.any() or (evidence.has_slow_waves.any() and not needs_spindles):
        if not derivation.calibrated:
            epochs_uv = epochs_uv * (_USUAL_DEVIATION_UV / np.median(epochs_uv.std(axis=1)))
        try:
            probabilities = run_stager(epochs_uv)
        except (ImportError, OSError):
            why = Unscored.STAGER_MISSING
    elif evidence.has_slow_waves.any():
        why = Unscored.SLOW_WITHOUT_SPINDLES
    if probabilities is None:
        stages = evidence.stages_without_yasa
    else:
        stages = evidence.guarded_stages(probabilities)
    verdicts = [why if STAGES[stage] == "unscored" else stage for stage in stages.tolist()]
    return verdicts, probabilities is not None


def _first_seconds(grid: SecondGrid) -> Ints:
    """Return the first second of every whole epoch. Each stretch starts a new one."""
    ranges = (range(part.start, part.stop - EPOCH_S + 1, EPOCH_S) for part in grid.stretches)
    return np.array([first for firsts in ranges for first in firsts], np.int64)


def _read(
    recording: Recording, derivation: Derivation, grid: SecondGrid, firsts: Ints, progress: Progress
) -> tuple[Floats32, SleepSigns]:
    """Read the epochs that start at some seconds, and look at each."""
    is_break = (np.diff(firsts) != EPOCH_S) | np.isin(firsts[1:], grid.edges)
    is_break[_CHUNK_EPOCHS - 1 :: _CHUNK_EPOCHS] = True
    breaks = np.flatnonzero(is_break) + 1
    epochs_uv = np.empty((len(firsts), EPOCH_S * STAGING_RATE_HZ), np.float32)
    signs: list[SleepSigns] = []
    for chunk, own_uv in zip(np.split(firsts, breaks), np.split(epochs_uv, breaks), strict=True):
        progress.check()
        progress.report(len(signs) / (len(breaks) + 1))
        run = grid.run_of(slice(int(chunk[0]), int(chunk[-1]) + EPOCH_S))
        own_uv[:] = read_epochs(recording, derivation, run)
        signs.append(SleepSigns.of(own_uv))
    return epochs_uv, SleepSigns.joined(signs)


def _flags(grid: SecondGrid, spans: Sequence[Span]) -> Bools:
    flags = np.zeros(len(grid), np.bool_)
    for span in spans:
        flags[grid.overlapping(span)] = True
    return flags


def _discontinuous_spans(background: Background) -> list[Span]:
    return [
        figures.span
        for figures in background.hourly() or [background.figures]
        if isinstance(figures.continuity, Continuity)
        and figures.continuity.low_share >= _MAX_HOURLY_SHARE
    ]


def _pattern_spans(patterns: Patterns | None) -> list[Span]:
    """Return the times of seizures and patterns. Deep sleep resembles GRDA, so that is left in."""
    if not patterns:
        return []
    spans = [run.span for run in patterns.runs if run.pattern != "GRDA"]
    burden = patterns.hourly_burden()
    shares = burden.patterns["LPD"] + burden.patterns["GPD"] + burden.patterns["LRDA"]
    for hour in np.flatnonzero(shares >= _MAX_HOURLY_SHARE).tolist():
        spans.append(Span(*burden.edges_s[hour : hour + 2].tolist()))
    return spans + [seizure.span for seizure in patterns.seizures]


def _run(span: Span, verdict: _Verdict) -> StageRun:
    if isinstance(verdict, Unscored):
        return StageRun(span, "unscored", verdict)
    return StageRun(span, STAGES[verdict])


def _covering_runs(recording: Recording, runs: list[StageRun], why: Unscored) -> list[StageRun]:
    """Add runs for the gaps, and for the rest of each stretch, which is unscored for `why`."""
    ends_s = {recording.stretch_at(run.span.middle_s): run.span.end_s for run in runs}
    rests = [Span(ends_s.get(part, part.start_s), part.end_s) for part in recording.stretches]
    added = [_run(rest, why) for rest in rests] + [
        _run(gap, Unscored.GAP) for gap in recording.gaps
    ]
    return sorted(runs + added, key=lambda run: run.span)

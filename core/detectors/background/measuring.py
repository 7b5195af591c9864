"""Measuring the background of a whole recording."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from refminute.core.common.arrays import Bools
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import SAME_TIME_S, Span
from refminute.core.detectors.activation.periods import Activation, marked_periods, spans_of
from refminute.core.detectors.background import amplitude, slowing
from refminute.core.detectors.background.derivations import SIDES, BackgroundDerivations
from refminute.core.detectors.background.pages import MARGIN_S, MeasuredBlock, Pages, measure_pages
from refminute.core.detectors.background.posterior import (
    interference_frequency,
    posterior_rhythms,
    shows_rhythm,
)
from refminute.core.detectors.background.reactivity import reactivity
from refminute.core.detectors.background.results import (
    Figures,
    PosteriorRhythm,
    Reactivity,
    SlowActivity,
    Unmeasured,
)
from refminute.core.detectors.quality.assessment import assess_quality
from refminute.core.detectors.quality.problems import UNREADABLE, Problem
from refminute.core.detectors.quality.signal_quality import SignalQuality
from refminute.core.recording.recording import Recording
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.pipeline import Consumer, after_reading, consume
from refminute.core.tracks.seconds import SecondGrid
from refminute.core.tracks.unreadable import UnreadableSeconds

HOUR_S = 3600
# The limits here are our own choices.
# A study is long from this many recorded seconds. It is then given by the hour, and to save time
# only one block in so many is measured.
MIN_LONG_S = 2 * HOUR_S
_BLOCK_S = 60
SAMPLED_ONE_IN = 5
# A shorter block has too few windows for a spectrum.
_MIN_BLOCK_S = 4
# A fault spreads this far through the filters.
_FAULT_REACH_S = 1
# What is measured in a block depends on no more than this much signal after it.
_REACH_S = 6
_QUALITY_DONE = 0.5


@dataclass(frozen=True, eq=False)
class Background:
    """The result of `measure_background`. Its figures are worked out when first asked for."""

    recording: Recording
    derivations: BackgroundDerivations
    unreadable: UnreadableSeconds
    # This is None if no page could be measured.
    pages: Pages | None = field(repr=False)
    left_out: tuple[Span, ...] = ()
    asleep: tuple[Span, ...] = ()

    def leaving_out(self, spans: Sequence[Span]) -> "Background":
        """Return the background without these times too, such as seizures. This reads nothing."""
        return replace(self, left_out=(*self.left_out, *spans))

    def with_sleep(self, asleep: Sequence[Span]) -> "Background":
        """Return the background whose rhythm and diffuse slowing come from waking pages only."""
        return replace(self, asleep=tuple(asleep))

    @property
    def is_long(self) -> bool:
        """Whether it is given by the hour, from one minute in SAMPLED_ONE_IN."""
        return len(self.unreadable.grid) >= MIN_LONG_S

    @cached_property
    def figures(self) -> Figures:
        """The figures of the whole recording."""
        return self.figures_in(self.recording.span)

    def hourly(self, past_hour_s: float = 0.0) -> list[Figures]:
        """Return the figures of each hour that has EEG, or none unless the study `is_long`.

        The recording starts `past_hour_s` into its first hour.
        """
        if not self.is_long:
            return []
        hours = np.unique((self.unreadable.grid.starts_s + past_hour_s) // HOUR_S)
        starts_s = (hours * HOUR_S - past_hour_s).tolist()
        spans = (Span(start_s, start_s + HOUR_S) for start_s in starts_s)
        return [self.figures_in(span.clipped_to(self.recording.span)) for span in spans]

    def figures_in(self, span: Span) -> Figures:
        """Return the figures of the pages that begin in a span."""
        derivations = self.derivations
        if self.pages is None:
            return _no_figures(
                span, Unmeasured.UNREADABLE if derivations.measured else Unmeasured.NO_CHANNELS
            )
        is_within = (self.pages.starts_s >= span.start_s) & (self.pages.starts_s < span.end_s)
        is_used = is_within & ~self._is_left_out
        if not is_used.any():
            return _no_figures(
                span, Unmeasured.LEFT_OUT if is_within.any() else Unmeasured.UNREADABLE
            )
        pages = self.pages[is_used]
        figures = replace(
            _no_figures(span, Unmeasured.SUPPRESSED),
            measured_s=float(np.sum(pages.ends_s - pages.starts_s)),
            voltage=Unmeasured.UNKNOWN_UNIT,
            continuity=Unmeasured.UNKNOWN_UNIT,
        )
        if derivations.is_calibrated:
            continuity = amplitude.continuity(pages)
            figures = replace(figures, voltage=amplitude.voltage(pages), continuity=continuity)
            # What is left in a suppressed EEG is the noise of the amplifier.
            if continuity.grade == "suppression":
                return figures
        waking = pages[~self._is_asleep[is_used]]
        interference_hz = interference_frequency(pages)
        left_rhythm, right_rhythm = self._rhythms(waking, interference_hz)
        symmetry = amplitude.symmetry(pages, derivations)
        slow_activity: SlowActivity | Unmeasured = Unmeasured.ASLEEP
        if interference_hz:
            slow_activity = Unmeasured.INTERFERENCE
        elif len(waking):
            slow_activity = slowing.slow_activity(waking, derivations)
        return replace(
            figures,
            left_rhythm=left_rhythm,
            right_rhythm=right_rhythm,
            symmetry=symmetry,
            focal_slowing=(
                slowing.focal_slowing(pages, derivations.array, symmetry)
                if derivations.array
                else Unmeasured.TOO_FEW_ELECTRODES
            ),
            slow_activity=slow_activity,
            interference_hz=interference_hz,
        )

    @cached_property
    def reactivity(self) -> Reactivity | Unmeasured:
        """The change of the posterior rhythm when the eyes open. This reads a few pages."""
        periods = marked_periods(self.recording)
        closed = spans_of(periods, Activation.EYES_CLOSED)
        opened = spans_of(periods, Activation.EYES_OPEN)
        if not (closed and opened):
            return Unmeasured.NO_EYE_MARKS
        if self._frequency_hz is None:
            return Unmeasured.NO_RHYTHM
        rows = np.flatnonzero(self.derivations.is_posterior)
        posterior = [self.derivations.measured[row] for row in rows]
        return reactivity(
            self.recording, posterior, self.unreadable, self._frequency_hz, closed, opened
        )

    @cached_property
    def pages_with_rhythm(self) -> list[Span]:
        """The pages that show the posterior rhythm, in which the patient is likely awake."""
        if self.pages is None or self._frequency_hz is None:
            return []
        is_shown = shows_rhythm(self.pages, self._frequency_hz, self.figures.interference_hz)
        return [self.pages.span(row) for row in np.flatnonzero(is_shown)]

    @property
    def _frequency_hz(self) -> float | None:
        frequencies_hz = [rhythm.frequency_hz for rhythm in self.figures.rhythms.values()]
        return max(frequencies_hz, default=None)

    def _rhythms(
        self, waking: Pages, interference_hz: float | None
    ) -> list[PosteriorRhythm | Unmeasured | None]:
        derivations = self.derivations
        rhythms: Sequence[PosteriorRhythm | Unmeasured | None] = [Unmeasured.ASLEEP] * len(SIDES)
        if len(waking):
            rhythms = posterior_rhythms(waking, derivations.is_calibrated, interference_hz)
        return [
            rhythm if derivations.can_show_rhythm(side) else Unmeasured.NO_POSTERIOR_ELECTRODES
            for side, rhythm in zip(SIDES, rhythms, strict=True)
        ]

    @cached_property
    def _is_left_out(self) -> Bools:
        return self.pages.touching(self.left_out) if self.pages else np.zeros(0, np.bool_)

    @cached_property
    def _is_asleep(self) -> Bools:
        return self.pages.touching(self.asleep) if self.pages else np.zeros(0, np.bool_)


def measure_background(
    recording: Recording,
    bad: Collection[int] = (),
    progress: Progress = NO_PROGRESS,
    earlier: Background | None = None,
) -> Background:
    """Measure the background, without a reference, in the seconds that can be read.

    `bad` holds the indices of channels to leave out. `earlier` is a result for the same recording
    when it was shorter, and saves time without changing the answer.
    """
    consumer = background_consumer(recording, bad, progress.part(0, _QUALITY_DONE), earlier)
    return consume(recording, consumer, progress.part(_QUALITY_DONE, 1))


def background_consumer(
    recording: Recording, bad: Collection[int], progress: Progress, earlier: Background | None
) -> Consumer[Background]:
    """Return the work of `measure_background`, after assessing the signal's quality."""
    derivations = BackgroundDerivations.of(recording, bad)
    read = derivations.measured + derivations.links if derivations.measured else ()
    unreadable = _unreadable(assess_quality(recording, progress))
    grid = unreadable.grid
    done = _settled_seconds(recording, derivations, unreadable, earlier) if earlier else 0
    stop_by_first = {first: stop for first, stop in _blocks(grid) if first >= done}
    parts = {}
    if earlier and earlier.pages and done:
        parts[-1] = earlier.pages[earlier.pages.starts_s < grid.ends_s[done - 1] - SAME_TIME_S]

    def measure(chunk: Chunk, seconds: slice) -> None:
        is_readable = ~unreadable.of_each(read, seconds, _FAULT_REACH_S)
        blocks = []
        for number, own in enumerate(chunk.seconds_of_runs(seconds.start)):
            for first in filter(stop_by_first.__contains__, range(own.start, own.stop, _BLOCK_S)):
                run = grid.run_of(slice(first, stop_by_first[first]))
                flags = is_readable[:, first - seconds.start :][:, : run.count]
                if flags.any():
                    samples_uv = chunk.decimated_around(
                        read, number, first - own.start - MARGIN_S, run.count + 2 * MARGIN_S
                    )
                    blocks.append(MeasuredBlock(run, samples_uv, flags))
        if blocks:
            parts[seconds.start] = measure_pages(recording, derivations, blocks)

    def result() -> Background:
        tables = [parts[first] for first in sorted(parts) if len(parts[first])]
        pages = Pages.joined(tables) if tables else None
        return Background(recording, derivations, unreadable, pages)

    return Consumer(
        after_reading(measure), result, decimated=read, margin_s=MARGIN_S, first_second=done
    )


def _no_figures(span: Span, why: Unmeasured) -> Figures:
    return Figures(span, 0.0, why, why, why, why, why, why, why)


def _unreadable(quality: SignalQuality) -> UnreadableSeconds:
    """Return the seconds that the detectors pass over, and those with clipping or pops too."""
    for_detectors = quality.unreadable_for_detectors
    problems = {}
    masks = {}
    for index, row in quality.rows.items():
        # A flat channel that the detectors read is the reference electrode, stored as zeros.
        mask = for_detectors.masks.get(index, UNREADABLE & ~Problem.FLAT)
        masks[index] = int(mask | Problem.CLIPPED | Problem.POPS)
        if (quality.problems[row] & masks[index]).any():
            problems[index] = quality.problems[row]
    return UnreadableSeconds(quality.grid, problems, masks)


def _blocks(grid: SecondGrid) -> list[tuple[int, int]]:
    """Return the first second and the stop of each block that is measured."""
    blocks = [
        (first, min(first + _BLOCK_S, stretch.stop))
        for stretch in grid.stretches
        for first in range(stretch.start, stretch.stop - _MIN_BLOCK_S + 1, _BLOCK_S)
    ]
    return blocks[::SAMPLED_ONE_IN] if len(grid) >= MIN_LONG_S else blocks


def _settled_seconds(
    recording: Recording,
    derivations: BackgroundDerivations,
    unreadable: UnreadableSeconds,
    earlier: Background,
) -> int:
    """Return for how many first seconds the pages of an earlier result still hold."""
    grid = unreadable.grid
    if earlier.derivations != derivations or not recording.continues(earlier.recording):
        return 0
    if recording is earlier.recording:
        return len(grid)
    settled = unreadable.seconds_shared_with(earlier.unreadable) - _REACH_S
    has_same_blocks = earlier.is_long == (len(grid) >= MIN_LONG_S)
    return grid.aligned(settled, _BLOCK_S) if settled > 0 and has_same_blocks else 0

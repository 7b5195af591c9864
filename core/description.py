"""What can be said about a recording without a reference."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.detectors.activation.periods import Period
from refminute.core.detectors.activation.search import find_activations, provoked_spans
from refminute.core.detectors.background.measuring import Background
from refminute.core.detectors.describable import check_describable
from refminute.core.detectors.patterns.results import Patterns
from refminute.core.detectors.quality.assessment import assess_quality
from refminute.core.detectors.quality.signal_quality import SignalQuality
from refminute.core.detectors.shared_results import SharedResults, compute_together
from refminute.core.detectors.sleep.hypnogram import SLEEP_STAGES, Hypnogram
from refminute.core.detectors.sleep.staging import Stager, stage_sleep
from refminute.core.detectors.spikes.result import SpikeSearch
from refminute.core.findings.finding import Finding
from refminute.core.findings.from_patterns import seizure_findings
from refminute.core.findings.shared_searches import (
    EarlierSearches,
    search_works,
    shared_background,
    shared_patterns,
    shared_spikes,
)
from refminute.core.recording.recording import Recording
from refminute.core.signals.montages import derive
from refminute.core.tracks.settings import Settings

# These rough shares of the work serve only to move the progress bar evenly.
_QUALITY_DONE = 0.2
_SEARCHES_DONE = 0.98
# Our own choice: seizure-like runs that take more of the time than this are the background itself.
_MAX_SEIZURE_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class PartialDescription:
    """A stage of a description. The result of a detector that has not finished is None."""

    recording: Recording
    # The indices of the channels that are left out.
    bad_channels: frozenset[int]
    quality: SignalQuality
    patterns: Patterns | None = None
    spikes: SpikeSearch | None = None
    background: Background | None = None
    activations: tuple[Period, ...] | None = None

    def findings(self, settings: Settings) -> tuple[Finding, ...]:
        """Return the ranked seizure-like findings that need no reference, in the settings' montage.

        Every sensitivity lists them. An analysis holds them too, once it has its patterns.
        """
        if not self.patterns:
            return ()
        derivations = derive(self.recording, settings.montage, self.bad_channels)
        channels = [derivation for derivation in derivations if derivation.is_usable_eeg]
        return seizure_findings(self.patterns, channels, settings.segment_s)


@dataclass(frozen=True, eq=False)
class Description(PartialDescription):
    """The results of all the detectors that need no reference, with one field for each.

    Sleep is not among them, since staging may take seconds: see `describe_sleep`.
    """

    # An empty `field()` keeps the default of a stage from being inherited.
    patterns: Patterns = field()
    spikes: SpikeSearch = field()
    # This leaves out seizure-like runs, hyperventilation and photic stimulation, but not sleep.
    background: Background = field()
    activations: tuple[Period, ...] = field()

    def waking_background(self, hypnogram: Hypnogram) -> Background:
        """Return the background whose rhythm and diffuse slowing leave out drowsiness and sleep."""
        asleep = hypnogram.spans(("N1", *SLEEP_STAGES))
        return self.background.with_sleep(asleep) if asleep else self.background


description_results: SharedResults[Description] = SharedResults()
hypnogram_results: SharedResults[Hypnogram] = SharedResults()


def describe_recording(
    recording: Recording,
    bad: Collection[int] = (),
    progress: Progress = NO_PROGRESS,
    earlier: PartialDescription | None = None,
    publish: Callable[[PartialDescription], None] = lambda stage: None,
) -> Description:
    """Run every detector that needs no reference, without the channels whose indices are `bad`.

    Each runs once for a recording and its bad channels, however many threads ask. `earlier` may be
    any earlier result: if the recording has grown since, only the new part is read. `publish` gets
    each stage before the last, which is returned.
    """
    check_describable(recording)
    bad = frozenset(bad)
    if known := description_results.known(recording, bad):
        return known
    quality = assess_quality(recording, progress.part(0, _QUALITY_DONE))
    stage = PartialDescription(recording, bad, quality)
    publish(stage)
    before = EarlierSearches()
    if earlier:
        before = EarlierSearches(earlier.patterns, earlier.spikes, earlier.background)
    works = search_works(recording, bad, progress.part(_QUALITY_DONE, _QUALITY_DONE), before)
    compute_together(recording, works, progress.part(_QUALITY_DONE, _SEARCHES_DONE))
    # These three only wait, if another thread had begun with them.
    waiting = progress.part(_SEARCHES_DONE, _SEARCHES_DONE)
    patterns = shared_patterns(recording, bad, waiting, before.patterns)
    publish(replace(stage, patterns=patterns))
    spikes = shared_spikes(recording, bad, waiting, before.spikes)
    background = shared_background(recording, bad, waiting, before.background)

    def finish() -> Description:
        activations = find_activations(recording, bad, progress.part(_SEARCHES_DONE, 1))
        left_out = provoked_spans(activations)
        seizures = [run.span for run in patterns.seizures]
        if sum(span.duration_s for span in seizures) <= _MAX_SEIZURE_SHARE * patterns.searched_s:
            left_out += seizures
        return Description(
            recording, bad, quality, patterns, spikes, background.leaving_out(left_out), activations
        )

    return description_results.get(recording, bad, progress, finish)


def describe_sleep(
    description: Description, progress: Progress = NO_PROGRESS, run_stager: Stager | None = None
) -> Hypnogram:
    """Stage the sleep of a described recording, once however many threads ask.

    If sleep is seen, this imports YASA, which takes seconds. Let nothing else wait for it.
    """
    bad = description.bad_channels
    return hypnogram_results.get(
        description.recording,
        bad,
        progress,
        lambda: stage_sleep(
            description.background, description.patterns, bad, progress, run_stager
        ),
    )

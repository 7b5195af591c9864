"""The searches that need no reference, each run once for a recording and its bad channels."""

from collections.abc import Collection
from typing import Any, NamedTuple

from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.detectors.background.measuring import (
    Background,
    background_consumer,
    measure_background,
)
from refminute.core.detectors.patterns.results import Patterns
from refminute.core.detectors.patterns.search import find_patterns, pattern_consumer
from refminute.core.detectors.quality.assessment import known_quality, quality_work
from refminute.core.detectors.seizures.extraction import features_work
from refminute.core.detectors.shared_results import SharedResults, SharedWork, compute_together
from refminute.core.detectors.spikes.result import SpikeSearch
from refminute.core.detectors.spikes.search import find_spikes, spike_consumer
from refminute.core.recording.recording import Recording

pattern_results: SharedResults[Patterns] = SharedResults()
spike_results: SharedResults[SpikeSearch] = SharedResults()
_background_results: SharedResults[Background] = SharedResults()


class EarlierSearches(NamedTuple):
    """Results for the same recording when it was shorter, of which much may still hold."""

    patterns: Patterns | None = None
    spikes: SpikeSearch | None = None
    background: Background | None = None


def assess_with_features(recording: Recording, bad: Collection[int], progress: Progress) -> None:
    """Assess the quality unless that is known, and extract the detector's features in that pass.

    They need no reference, so the findings come sooner once there is one.
    """
    if not known_quality(recording):
        works = (quality_work(recording), features_work(recording, bad))
        compute_together(recording, works, progress)


def search_works(
    recording: Recording, bad: Collection[int], progress: Progress, earlier: EarlierSearches
) -> list[SharedWork[Any]]:
    """Return the work on the patterns, then on the spikes and on the background, for one pass."""
    key = frozenset(bad)
    return [
        pattern_results.work(
            recording, key, lambda: pattern_consumer(recording, bad, progress, earlier.patterns)
        ),
        spike_results.work(
            recording, key, lambda: spike_consumer(recording, bad, progress, earlier.spikes)
        ),
        _background_results.work(
            recording,
            key,
            lambda: background_consumer(recording, bad, progress, earlier.background),
        ),
    ]


def shared_background(
    recording: Recording, bad: Collection[int], progress: Progress, earlier: Background | None
) -> Background:
    """Return what `measure_background` gives, which is computed once however many threads ask."""
    return _background_results.get(
        recording,
        frozenset(bad),
        progress,
        lambda: measure_background(recording, bad, progress, earlier),
    )


def shared_patterns(
    recording: Recording,
    bad: Collection[int],
    progress: Progress = NO_PROGRESS,
    earlier: Patterns | None = None,
) -> Patterns:
    """Return what `find_patterns` gives, which is computed once however many threads ask."""
    return pattern_results.get(
        recording,
        frozenset(bad),
        progress,
        lambda: find_patterns(recording, bad, progress, earlier),
    )


def known_patterns(recording: Recording, bad: Collection[int]) -> Patterns | None:
    """Return the patterns if their search has finished, without waiting for it."""
    return pattern_results.known(recording, frozenset(bad))


def shared_spikes(
    recording: Recording,
    bad: Collection[int],
    progress: Progress = NO_PROGRESS,
    earlier: SpikeSearch | None = None,
) -> SpikeSearch:
    """Return what `find_spikes` gives, which is computed once however many threads ask."""
    return spike_results.get(
        recording, frozenset(bad), progress, lambda: find_spikes(recording, bad, progress, earlier)
    )

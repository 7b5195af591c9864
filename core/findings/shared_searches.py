"""The searches that need no reference, each run once for a recording and its bad channels."""

from collections.abc import Collection

from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.detectors.patterns.results import Patterns
from refminute.core.detectors.patterns.search import find_patterns
from refminute.core.detectors.shared_results import SharedResults
from refminute.core.detectors.spikes.result import SpikeSearch
from refminute.core.detectors.spikes.search import find_spikes
from refminute.core.recording.recording import Recording

pattern_results: SharedResults[Patterns] = SharedResults()
spike_results: SharedResults[SpikeSearch] = SharedResults()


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

"""Assessing a recording's quality once, for all the code that needs it."""

from threading import Lock
from weakref import WeakSet

from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.detectors.quality.rules import find_problems
from refminute.core.detectors.quality.signal_quality import SignalQuality
from refminute.core.detectors.quality.statistics import Statistics, statistics_consumer
from refminute.core.detectors.shared_results import SharedResults, SharedWork
from refminute.core.recording.recording import Recording, RecordingUnavailable
from refminute.core.signals.derivations import recorded_derivation
from refminute.core.signals.neighbourhood import neighbourhood_of
from refminute.core.tracks.pipeline import Consumer, consume
from refminute.core.tracks.seconds import SecondGrid

# Our own choice: a slower channel has too few samples in a second to be judged.
MIN_QUALITY_RATE_HZ = 20.0

# A recording has one quality, whichever of its channels are left out of the analysis.
_results: SharedResults[SignalQuality] = SharedResults()
_KEY = None
# These recordings have been assessed and are still in use. One of them may turn out to have grown.
_assessed: WeakSet[Recording] = WeakSet()
_assessed_lock = Lock()


def assess_quality(recording: Recording, progress: Progress = NO_PROGRESS) -> SignalQuality:
    """Return when each EEG channel is faulty, and in which way. This needs no reference.

    The recording is read only once, however many threads ask. If it has grown from one that was
    assessed before and is still in use, only the new part is read.
    """
    return _results.get(
        recording, _KEY, progress, lambda: consume(recording, _consumer(recording), progress)
    )


def quality_work(recording: Recording) -> SharedWork[SignalQuality]:
    """Return the work of `assess_quality`, for a pass that serves other consumers too."""
    return _results.work(recording, _KEY, lambda: _consumer(recording))


def known_quality(recording: Recording) -> SignalQuality | None:
    """Return the quality if it has been assessed, without waiting for it."""
    return _results.known(recording, _KEY)


def keep_quality(recording: Recording, quality: SignalQuality, progress: Progress) -> SignalQuality:
    """Take an assessment that was made elsewhere, unless there is one. Return the one kept."""
    with _assessed_lock:
        _assessed.add(recording)
    return _results.keep(recording, _KEY, quality, progress)


def _has_grown(recording: Recording, earlier: Recording) -> bool:
    """Return whether a recording is the earlier one with more samples, and not its replacement."""
    if recording.duration_s <= earlier.duration_s or not recording.continues(earlier):
        return False
    if earlier.source.format.in_memory:
        return False
    try:
        earlier.check_files()
    except RecordingUnavailable:
        return False
    return True


def _consumer(recording: Recording) -> Consumer[SignalQuality]:
    with _assessed_lock:
        others = list(_assessed)
        _assessed.add(recording)
    shorter = (known_quality(other) for other in others if _has_grown(recording, other))
    earlier = max(filter(None, shorter), key=lambda quality: len(quality.grid), default=None)
    channels = tuple(
        recorded_derivation(recording, index)
        for index, channel in enumerate(recording.channels)
        if channel.kind == "eeg" and channel.rate_hz >= MIN_QUALITY_RATE_HZ
    )
    grid = SecondGrid.of(recording)
    neighbours = neighbourhood_of(channels).neighbours if channels else ()
    measuring = statistics_consumer(
        recording, channels, neighbours, earlier.statistics if earlier else None
    )

    def judge(statistics: Statistics) -> SignalQuality:
        problems = find_problems(statistics, grid, channels, neighbours)
        return SignalQuality(grid, channels, problems, statistics)

    return measuring.then(judge)

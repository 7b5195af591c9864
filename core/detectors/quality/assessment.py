"""Assessing a recording's quality once, for all the code that needs it."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from weakref import WeakKeyDictionary

from refminute.core.common.parallel import single_threaded_blas
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.detectors.quality.rules import find_problems
from refminute.core.detectors.quality.signal_quality import SignalQuality
from refminute.core.detectors.quality.statistics import measure_statistics
from refminute.core.recording.recording import Recording, RecordingUnavailable
from refminute.core.signals.derivations import recorded_derivation
from refminute.core.signals.neighbourhood import neighbourhood_of
from refminute.core.tracks.seconds import SecondGrid

# Our own choice: a slower channel has too few samples in a second to be judged.
MIN_QUALITY_RATE_HZ = 20.0
# A thread that waits for another's result checks this often whether it should stop.
_WAIT_S = 0.05

# A result is kept for as long as its recording is in use.
_results: WeakKeyDictionary[Recording, SignalQuality] = WeakKeyDictionary()
_turns: WeakKeyDictionary[Recording, Lock] = WeakKeyDictionary()
_tables_lock = Lock()


def assess_quality(recording: Recording, progress: Progress = NO_PROGRESS) -> SignalQuality:
    """Return when each EEG channel is faulty, and in which way. This needs no reference.

    The recording is read only once, however many threads ask. If it has grown from one that was
    assessed before and is still in use, only the new part is read.
    """
    with _turn(recording, progress):
        with _tables_lock:
            known = dict(_results)
        if recording in known:
            return known[recording]
        shorter = [quality for other, quality in known.items() if _has_grown(recording, other)]
        earlier = max(shorter, key=lambda quality: len(quality.grid), default=None)
        quality = _assess(recording, progress, earlier)
        with _tables_lock:
            _results[recording] = quality
        return quality


def known_quality(recording: Recording) -> SignalQuality | None:
    """Return the quality if it has been assessed, without waiting for it."""
    with _tables_lock:
        return _results.get(recording)


def keep_quality(recording: Recording, quality: SignalQuality, progress: Progress) -> SignalQuality:
    """Take an assessment that was made elsewhere, unless there is one. Return the one kept."""
    with _turn(recording, progress), _tables_lock:
        return _results.setdefault(recording, quality)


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


@contextmanager
def _turn(recording: Recording, progress: Progress) -> Iterator[None]:
    """Wait until no other thread is assessing this recording."""
    with _tables_lock:
        lock = _turns.setdefault(recording, Lock())
    while not lock.acquire(timeout=_WAIT_S):
        progress.check()
    try:
        yield
    finally:
        lock.release()


def _assess(
    recording: Recording, progress: Progress, earlier: SignalQuality | None
) -> SignalQuality:
    channels = tuple(
        recorded_derivation(recording, index)
        for index, channel in enumerate(recording.channels)
        if channel.kind == "eeg" and channel.rate_hz >= MIN_QUALITY_RATE_HZ
    )
    grid = SecondGrid.of(recording)
    neighbours = neighbourhood_of(channels).neighbours if channels else ()
    with single_threaded_blas():
        statistics = measure_statistics(
            recording, grid, channels, neighbours, progress, earlier.statistics if earlier else None
        )
    return SignalQuality(
        grid, channels, find_problems(statistics, grid, channels, neighbours), statistics
    )

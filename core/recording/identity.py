"""Telling one recording from another by its signal, whatever its name, place or header says."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from refminute.core.recording.recording import Recording
from refminute.core.recording.source import SampleRange

# The digest covers this many excerpts, of this many samples, of the first signals. Our own choice:
# it is quick to read. Stored reviews hold such digests, so these numbers must not change.
_EXCERPT_COUNT = 16
_EXCERPT_SAMPLES = 256
_MAX_SIGNALS = 32


@dataclass(frozen=True)
class Identity:
    """A digest of excerpts from across the first `samples` samples of a recording.

    A recording that has since grown keeps its identity. Only excerpts are hashed, because reading
    all of a day's file would delay every opening.
    """

    # How many samples of the first channel the excerpts are spread over.
    samples: int
    sha256: str


def identity_of(recording: Recording, samples: int | None = None) -> Identity:
    """Return the identity of the first `samples` samples, or by default of all of them."""
    with recording.checking_file():
        return _identity_of(recording, samples)


def _identity_of(recording: Recording, samples: int | None) -> Identity:
    rates_hz = [signal.rate_hz for signal in recording.source.signals]
    counts = _samples_per_stretch(recording)
    samples = min(sum(counts), samples or sum(counts))
    digest = hashlib.sha256(str(len(rates_hz)).encode())
    stretch = stretch_first = 0
    # In a very short recording the excerpts coincide. Each is read once but hashed every time.
    excerpts: dict[tuple[int, int], bytes] = {}
    for excerpt_index in range(_EXCERPT_COUNT):
        first = max(0, samples - _EXCERPT_SAMPLES) * excerpt_index // (_EXCERPT_COUNT - 1)
        while first >= stretch_first + counts[stretch] and stretch + 1 < len(counts):
            stretch_first += counts[stretch]
            stretch += 1
        stop = min(first + _EXCERPT_SAMPLES, samples, stretch_first + counts[stretch])
        if (first, stop) not in excerpts:
            ranges = []
            for index, rate_hz in enumerate(rates_hz[:_MAX_SIGNALS]):
                ratio = rate_hz / rates_hz[0]
                ranges.append(
                    SampleRange(
                        index,
                        int((first - stretch_first) * ratio),
                        int((stop - stretch_first) * ratio),
                    )
                )
            # Single precision hides the last digit of a scale factor. Adding 0 turns -0 into 0.
            stored = np.concatenate(list(recording.read_unchecked(stretch, ranges)))
            excerpts[first, stop] = (stored + 0.0).astype("<f4").tobytes()
        digest.update(excerpts[first, stop])
    return Identity(samples, digest.hexdigest())


def sample_count(recording: Recording) -> int:
    """Return how many samples the first channel has."""
    return sum(_samples_per_stretch(recording))


def _samples_per_stretch(recording: Recording) -> list[int]:
    """Return how many samples the first channel has in each stretch."""
    rate_hz = recording.source.signals[0].rate_hz
    return [round(stretch.duration_s * rate_hz) for stretch in recording.stretches]


def has_identity(recording: Recording, identity: Identity) -> bool:
    """Return whether the recording is the identified one, which may have grown since."""
    return identity_of(recording, identity.samples) == identity


def distinct_patients(names: Iterable[str]) -> list[str]:
    """Return each patient's name once, ignoring case, commas and the order of the words."""
    by_words = {
        frozenset(name.casefold().replace(",", " ").split()): name for name in names if name
    }
    return list(by_words.values())

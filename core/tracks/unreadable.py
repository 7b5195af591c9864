"""The seconds in which an electrode shows no EEG, for the work that must pass over them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from refminute.core.common.arrays import Bools, Bytes
from refminute.core.signals.derivations import Derivation
from refminute.core.tracks.seconds import SecondGrid

# Our own choice: a reference of more electrodes than this, such as their average, is not spoilt
# by one of them.
_MAX_ELECTRODES_OF_SPOILT_REFERENCE = 2


@dataclass(frozen=True, eq=False)
class UnreadableSeconds:
    """A view of the signal's quality that tells, for any derivation, when it cannot be read."""

    grid: SecondGrid
    # The problems of each second, as flags, by the channel's index in the recording.
    problems: Mapping[int, Bytes]
    # The flags that make a second unreadable, by the same index.
    masks: Mapping[int, int]

    def of(self, derivation: Derivation, seconds: slice = slice(None), reach_s: int = 0) -> Bools:
        """Return, for each of these seconds, whether one of its electrodes is unreadable.

        With `reach_s`, so many seconds before and after a fault count too.
        """
        return np.asarray(self.of_each([derivation], seconds, reach_s)[0])

    def of_each(
        self, derivations: Sequence[Derivation], seconds: slice = slice(None), reach_s: int = 0
    ) -> Bools:
        """Return what `of` gives for each derivation, as derivation by second."""
        first, stop, _ = seconds.indices(len(self.grid))
        stop = max(first, stop)
        widened = slice(max(0, first - reach_s), min(len(self.grid), stop + reach_s))
        flags = np.zeros((len(derivations), widened.stop - widened.start), np.bool_)
        if self._has_any[widened].any():
            for row, derivation in zip(flags, derivations, strict=True):
                terms = derivation.terms
                if len(derivation.minus) <= _MAX_ELECTRODES_OF_SPOILT_REFERENCE:
                    terms += derivation.minus
                for index, _ in terms:
                    row |= self._of_channel(index, widened)
            for _ in range(reach_s):
                flags[:, 1:] |= flags[:, :-1].copy()
                flags[:, :-1] |= flags[:, 1:].copy()
        return flags[:, first - widened.start : stop - widened.start]

    def seconds_shared_with(self, other: "UnreadableSeconds") -> int:
        """Return how many first seconds are unreadable in just the same channels in both."""
        count = min(len(self.grid), len(other.grid))
        for index in self.problems.keys() | other.problems.keys():
            both = slice(0, count)
            differs = self._of_channel(index, both) != other._of_channel(index, both)
            count = int(differs.argmax()) if differs.any() else count
        return count

    @cached_property
    def _has_any(self) -> Bools:
        """Whether any channel is unreadable in each second. Mostly none is, which saves time."""
        flags = np.zeros(len(self.grid), np.bool_)
        for index in self.problems:
            flags |= self._of_channel(index, slice(0, len(flags)))
        return flags

    def _of_channel(self, index: int, seconds: slice) -> Bools:
        if index not in self.problems:
            return np.zeros(seconds.stop - seconds.start, np.bool_)
        return np.asarray(self.problems[index][seconds] & self.masks[index] > 0)

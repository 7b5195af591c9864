"""This module defines derivations, the channels of a montage, and reads their samples."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from refminute.core.common.arrays import Floats
from refminute.core.common.times import Span
from refminute.core.recording.channels import sites
from refminute.core.recording.recording import Recording
from refminute.core.signals.robust import mean

# Each term is a channel's index and its weight.
Terms = tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Derivation:
    """A derivation is the weighted sum of the channels in `terms`, less that of those in `minus`.

    It has no terms if the recording lacks one of its electrodes.
    """

    name: str
    terms: Terms
    rate_hz: float
    minus: Terms = ()
    # These are the electrodes that it shows. A common reference is not among them.
    sites: tuple[str, ...] = ()
    kind: str = "eeg"
    calibrated: bool = True
    bad: bool = False
    # This is set on the first derivation of each chain of a montage.
    starts_chain: bool = False

    @classmethod
    def from_name(cls, name: str) -> "Derivation":
        """Return a stand-in with no samples, to find a stored name again in any montage."""
        parts = (sites.standard_spelling(part) for part in name.split("-"))
        return cls(name, (), 1.0, sites=tuple(sites.modern_name(part) for part in parts if part))

    @property
    def signed_terms(self) -> Terms:
        """All its terms, with the weights of those in `minus` negated."""
        return self.terms + tuple((index, -weight) for index, weight in self.minus)

    @property
    def is_one_channel(self) -> bool:
        """Whether it is a channel just as that was recorded."""
        return len(self.terms) == 1 and self.terms[0][1] == 1 and not self.minus

    @property
    def is_usable_eeg(self) -> bool:
        return bool(self.terms) and not self.bad and self.kind == "eeg"

    @cached_property
    def side(self) -> str:
        """Return "left" or "right" if the electrodes lie on one side only, and otherwise "mid"."""
        sides = {sites.side(site) for site in self.sites if site not in sites.EARS} - {"mid"}
        return sides.pop() if len(sides) == 1 else "mid"

    def shares_electrode(self, other: "Derivation") -> bool:
        """Return whether activity in one is to be looked for in the other, across montages.

        Two bipolar derivations must share both electrodes. Ears do not count.
        """
        if self.name == other.name:
            return True
        own_sites = set(self.sites) - set(sites.EARS)
        other_sites = set(other.sites) - set(sites.EARS)
        if len(own_sites) == len(other_sites) == 2:
            return own_sites == other_sites
        return bool(own_sites & other_sites)


def recorded_derivation(recording: Recording, index: int) -> Derivation:
    """Return the derivation that shows one channel just as it was recorded."""
    channel = recording.channels[index]
    return Derivation(
        channel.name,
        ((index, 1.0),),
        channel.rate_hz,
        sites=tuple(site for site in (channel.site, channel.second_site) if site),
        kind=channel.kind,
        calibrated=channel.calibrated,
    )


def read_derivations(
    recording: Recording, derivations: Sequence[Derivation], *pieces: Span
) -> Iterator[Floats]:
    """Yield each derivation's samples, with the pieces joined end to end. No piece may cross a gap.

    A channel is read when it is first needed and released after its last use, so that it is still
    in the processor's cache, and its memory serves the next. So the samples must not be changed
    while further derivations are to come.
    """
    if all(derivation.is_one_channel for derivation in derivations):
        yield from recording.read_piece([d.terms[0][0] for d in derivations], *pieces)
        return
    last_use = {
        index: number
        for number, derivation in enumerate(derivations)
        for index, _ in derivation.terms + derivation.minus
    }
    unread_channels = zip(last_use, recording.read_piece(list(last_use), *pieces), strict=True)
    yielded = {d.terms[0][0] for d in derivations if d.is_one_channel}
    channels_uv: dict[int, Floats] = {}
    reference_signals: dict[Terms, Floats] = {}
    for number, derivation in enumerate(derivations):
        needed = {index for index, _ in derivation.terms + derivation.minus}
        channels_uv.update(islice(unread_channels, len(needed - channels_uv.keys())))
        terms, minus = derivation.terms, derivation.minus
        if derivation.is_one_channel:
            samples_uv = channels_uv[terms[0][0]]
        elif sorted(weight for _, weight in terms) == [-1, 1]:
            (negative, _), (positive, _) = sorted(terms, key=lambda term: term[1])
            # At a channel's last use, the result may overwrite its array, unless that was yielded.
            is_free = last_use[positive] == number and not minus and positive not in yielded
            out = channels_uv[positive] if is_free else None
            samples_uv = np.subtract(channels_uv[positive], channels_uv[negative], out=out)
        else:
            samples_uv = _weighted_sum(channels_uv, terms)
        if minus:
            if minus not in reference_signals:
                reference_signals[minus] = _reference_signal(channels_uv, minus)
            samples_uv -= reference_signals[minus]
        channels_uv = {index: row for index, row in channels_uv.items() if last_use[index] > number}
        yield samples_uv


def _weighted_sum(channels_uv: Mapping[int, Floats], terms: Terms) -> Floats:
    (first, weight), *rest = terms
    samples_uv = channels_uv[first] * weight
    for index, weight in rest:
        samples_uv += channels_uv[index] * weight
    return samples_uv


def _reference_signal(channels_uv: Mapping[int, Floats], terms: Terms) -> Floats:
    """Return the weighted sum to subtract. An average leaves out an electrode while it is NaN."""
    samples_uv = _weighted_sum(channels_uv, terms)
    is_average = len(terms) > 2 and len({weight for _, weight in terms}) == 1
    if not is_average:
        return samples_uv
    missing = np.isnan(samples_uv)
    if missing.any():
        mean_of_rest_uv = mean(
            np.array([channels_uv[index][missing] for index, _ in terms]), axis=0
        )
        samples_uv[missing] = mean_of_rest_uv * terms[0][1] * len(terms)
    return samples_uv

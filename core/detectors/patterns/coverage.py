"""The derivations in which patterns are looked for, and how they lie over the head."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from refminute.core.common.arrays import Bools, Floats, Floats32, Ints
from refminute.core.detectors.seizures.derivations import detector_derivations
from refminute.core.recording.channels import sites
from refminute.core.recording.recording import Recording
from refminute.core.signals.derivations import Derivation
from refminute.core.signals.neighbourhood import (
    Neighbourhood,
    electrodes,
    neighbourhood_of,
    site_position,
)

# The limits here are our own choices.
# Fewer derivations show no field, so a pattern cannot be told from sleep, the eyes or the heart.
MIN_DERIVATIONS = 4
# Each side has a frontal, a posterior, a temporal and a parasagittal region. A region is the four
# derivations that lie nearest to its centre on the scalp map.
_REGION_CENTRES = ((0.45, 0.45), (0.45, -0.45), (0.8, 0.0), (0.3, 0.0))
_REGION_SIZE = 4


@dataclass(frozen=True)
class Coverage:
    """Bipolar derivations between known sites, in which the common reference cancels."""

    derivations: tuple[Derivation, ...]

    @classmethod
    def of(cls, recording: Recording, bad: Collection[int] = ()) -> "Coverage":
        return cls(tuple(d for d in detector_derivations(recording, bad) if _is_bipolar(d)))

    @cached_property
    def neighbourhood(self) -> Neighbourhood:
        return neighbourhood_of(self.derivations)

    @cached_property
    def regions(self) -> tuple[Ints, ...]:
        """The rows of the whole head, and then those of each region."""
        regions = [tuple(range(len(self.derivations)))]
        for side, sign in (("left", -1), ("right", 1)):
            rows = np.flatnonzero(self.on_side(side))
            for x, y in _REGION_CENTRES if len(rows) > 1 else ():
                offsets = self.neighbourhood.positions[rows] - (sign * x, y)
                nearest = np.argsort(np.hypot(*offsets.T).round(6), kind="stable")
                regions.append(tuple(sorted(rows[nearest[:_REGION_SIZE]].tolist())))
        return tuple(np.array(rows) for rows in dict.fromkeys(regions))

    @cached_property
    def pooling(self) -> Floats32:
        """Whether a derivation is in a region, as derivation by region, padded to fill a vector."""
        from refminute.core.common.float_vectors import LANES

        pooling = np.zeros((len(self.derivations), LANES), np.float32)
        for number, rows in enumerate(self.regions):
            pooling[rows, number] = 1
        return pooling

    @cached_property
    def mirrors(self) -> Ints:
        """The row of each derivation's mirror image on the other side, or -1 if it has none."""
        rows = {frozenset(d.sites): row for row, d in enumerate(self.derivations)}
        return np.array(
            [
                -1
                if d.side == "mid"
                else rows.get(frozenset(map(sites.homologous_site, d.sites)), -1)
                for d in self.derivations
            ],
            np.int64,
        )

    @cached_property
    def names(self) -> dict[str, str]:
        """Each electrode's name as the file spells it, by its modern name."""
        spelt = {
            sites.modern_name(part): part for d in self.derivations for part in d.name.split("-")
        }
        return {site: spelt.get(site, site) for d in self.derivations for site in d.sites}

    @cached_property
    def has_electrode(self) -> Bools:
        """Whether a derivation has an electrode, as electrode by derivation."""
        return np.array([[site in d.sites for d in self.derivations] for site in self.names])

    @cached_property
    def electrode_positions(self) -> Floats:
        """The place of each electrode on the scalp map, in the order of `names`."""
        return np.array([site_position(site) for site in self.names])

    def on_side(self, side: str) -> Bools:
        return np.asarray(self._sides == side)

    @cached_property
    def _sides(self) -> NDArray[np.str_]:
        return np.array([d.side for d in self.derivations])


def _is_bipolar(derivation: Derivation) -> bool:
    own = electrodes(derivation)
    return len(own) == 2 and all(map(site_position, own))

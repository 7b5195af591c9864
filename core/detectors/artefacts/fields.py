"""What the spread of a wave over the scalp says about its source.

The limits were chosen on plots of the blinks in the corpus, and so that the fields of its
seizures pass as the brain's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import median

import numpy as np

from refminute.core.common.arrays import Bools, Floats, Ints
from refminute.core.recording.channels import sites
from refminute.core.signals.derivations import Derivation
from refminute.core.signals.neighbourhood import electrodes

# With fewer electrodes than this, a field tells nothing.
_MIN_ELECTRODES = 8
# Nor does one that departs from its common level by less than this share of that.
_MIN_PEAK_OVER_COMMON = 0.5
# The weight of smoothness in working out a field, beside 1 for each derivation.
_SMOOTHING = 0.03
# Rows of the map, from the nose at 1 to the back at -1. Fp1 lies at 0.76, AF3 at 0.61, F7 at
# 0.47, F3 at 0.42, T5 at -0.47 and O1 at -0.76.
_ABOVE_EYES, _FRONTAL, _POSTERIOR, _OCCIPITAL = 0.6, 0.3, -0.3, -0.6
# Electrodes further out than this, in the frontal row, lie beside the eyes.
_LATERAL = 0.55
# The eyes move together, so the weaker side has at least this share of the stronger.
_MIN_OTHER_EYE = 0.45
# The field of the eyes falls steeply. These are the greatest shares of its peak at F3, Fz and
# F4, at the temples, and anywhere behind the frontal row.
_MAX_EYE_FRONTAL, _MAX_EYE_TEMPORAL, _MAX_EYE_BEHIND = 0.6, 0.7, 0.3
# Electrodes of the 10-20 system that lie next to each other are at most this far apart.
_ADJACENT = 0.52
# Two such electrodes have opposite signs, and the product of their shares of the peak is this
# large. The skull smooths the field of the brain too much for that.
_MIN_REVERSAL = 0.5
# A generalised discharge crosses its own mean level steeply too. So less is enough only for a
# wave that leaves the median electrode below this share of its peak.
_MIN_LOCAL_REVERSAL = 0.28
_MAX_LOCAL_MEDIAN = 0.15
# Photic driving has at most this share of its peak at the frontal and central electrodes.
_MAX_DRIVING_IN_FRONT = 0.55
# Our own choice: a recording has one wiring for each set of readable derivations.
_MAX_CACHED_WIRINGS = 64


@dataclass(frozen=True, eq=False)
class ScalpField:
    """The size and sign of one wave at each electrode, as a share of the largest."""

    sites: tuple[str, ...]
    # Electrode by x and y.
    positions: Floats
    values: Floats
    # The two electrodes of each pair that lie next to each other.
    adjacent: tuple[Ints, Ints]

    @classmethod
    def of(cls, derivations: Sequence[Derivation], gains: Floats) -> "ScalpField | None":
        """Work out the field from the wave's gain in each derivation.

        Return None if there are too few electrodes, or if the wave is nearly the same in all.
        """
        wiring = _wiring_of(tuple(derivation.sites for derivation in derivations))
        if not wiring:
            return None
        values = wiring.inverse @ gains[wiring.rows]
        common = median(values.tolist())
        values -= common
        peak = values[np.abs(values).argmax()]
        if abs(peak) <= _MIN_PEAK_OVER_COMMON * abs(common):
            return None
        return cls(wiring.sites, wiring.positions, values / peak, wiring.adjacent)

    @property
    def is_vertical_eye(self) -> bool:
        """Whether it is the field of blinks and eyelid flutter, largest above both eyes."""
        x, y = self.positions.T
        values = self.values - median(self.values[y < 0].tolist() or [0])
        above = y > _ABOVE_EYES
        left, right = (values[above & side] for side in (x < 0, x > 0))
        if not (len(left) and len(right) and (y < 0).any()):
            return False
        weaker, peak = sorted((left.max(), right.max()))
        sizes = np.abs(values)
        return bool(
            peak >= sizes[~above].max()
            and weaker > _MIN_OTHER_EYE * peak
            and _largest(sizes, ~above & (np.abs(x) < _LATERAL)) < _MAX_EYE_FRONTAL * peak
            and _largest(sizes, y < _FRONTAL) < _MAX_EYE_BEHIND * peak
        )

    @property
    def is_horizontal_eye(self) -> bool:
        """Whether it is the field of a glance or of nystagmus, opposite at F7 and F8."""
        x, y = self.positions.T
        beside = (y > _FRONTAL) & (np.abs(x) > _LATERAL)
        left, right = (self.values[beside & side] for side in (x < 0, x > 0))
        if not (len(left) and len(right)) or left.mean() * right.mean() >= 0:
            return False
        sizes = np.abs(self.values)
        weaker, peak = sorted((np.abs(left).max(), np.abs(right).max()))
        return bool(
            peak >= sizes.max()
            and weaker > _MIN_OTHER_EYE * peak
            and _largest(sizes, y < _FRONTAL) < _MAX_EYE_TEMPORAL
            and _largest(sizes, y < _POSTERIOR) < _MAX_EYE_BEHIND
        )

    @property
    def reversal(self) -> float:
        """How strongly adjacent electrodes have opposite signs, from 0 to 1."""
        first, second = self.adjacent
        return float(-(self.values[first] * self.values[second]).min(initial=0))

    @property
    def roughness(self) -> float:
        """How much adjacent electrodes differ: about 1 for random values, and less for a field."""
        first, second = self.adjacent
        steps = self.values[first] - self.values[second]
        # The mean squared difference between any two electrodes is twice the variance.
        return float(steps @ steps / len(steps) / (2 * self.values.var())) if len(steps) else 0.0

    @property
    def is_impossible(self) -> bool:
        """Whether no source within the skull could give it."""
        is_local = median(np.abs(self.values).tolist()) < _MAX_LOCAL_MEDIAN
        return self.reversal > (_MIN_LOCAL_REVERSAL if is_local else _MIN_REVERSAL)

    @property
    def is_posterior(self) -> bool:
        """Whether it is largest at the back of the head, as photic driving is."""
        y = self.positions[:, 1]
        sizes = np.abs(self.values - np.median(self.values[y > _POSTERIOR]))
        peak = _largest(sizes, y < _POSTERIOR)
        return _largest(sizes, y > _POSTERIOR) < _MAX_DRIVING_IN_FRONT * peak


@dataclass(frozen=True, eq=False)
class _Wiring:
    """How the values at the electrodes follow from the gains in some derivations."""

    # The derivations that lie on the map.
    rows: Ints
    sites: tuple[str, ...]
    positions: Floats
    # The least-squares solution, as electrode by row.
    inverse: Floats
    adjacent: tuple[Ints, Ints]


@lru_cache(_MAX_CACHED_WIRINGS)
def _wiring_of(sites_by_derivation: tuple[tuple[str, ...], ...]) -> _Wiring | None:
    """Return the wiring of derivations with these sites, or None if they have too few."""
    derivations = [Derivation("", (), 1.0, sites=own) for own in sites_by_derivation]
    rows = [row for row, each in enumerate(derivations) if _is_on_map(each)]
    names = sorted({site for row in rows for site in electrodes(derivations[row])})
    if len(names) < _MIN_ELECTRODES:
        return None
    wiring = np.zeros((len(rows), len(names)))
    for line, row in zip(wiring, rows, strict=True):
        for site, sign in zip(derivations[row].sites, (1, -1), strict=False):
            if site in names:
                line[names.index(site)] = sign
    positions = np.array([sites.positions()[name] for name in names])
    # Every field of this wiring shares the array.
    positions.flags.writeable = False
    # Chains that share no electrode, such as the two sides and the midline, each lack a
    # level. A slight pull towards smoothness gives them that of their surroundings.
    first, second = np.nonzero(np.triu(_distances(positions) <= _ADJACENT, 1))
    smoothness = _SMOOTHING * (np.eye(len(names))[first] - np.eye(len(names))[second])
    system = np.vstack([wiring, smoothness])
    inverse = np.linalg.lstsq(system, np.eye(len(system), len(rows)))[0]
    return _Wiring(np.array(rows), tuple(names), positions, inverse, (first, second))


def _is_on_map(derivation: Derivation) -> bool:
    own = electrodes(derivation)
    return bool(own) and all(site in sites.positions() for site in own)


def _distances(positions: Floats) -> Floats:
    return np.asarray(np.linalg.norm(positions[:, None] - positions, axis=2))


def _largest(sizes: Floats, where: Bools) -> float:
    return float(sizes[where].max(initial=0))

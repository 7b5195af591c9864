"""The mean cycle of a candidate: its shape, and its field over the scalp."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from refminute.core.common.arrays import Bools, Floats, Floats32, Ints
from refminute.core.detectors.artefacts.fields import ScalpField
from refminute.core.detectors.patterns.block import Block
from refminute.core.detectors.patterns.candidate import Candidate
from refminute.core.detectors.patterns.coverage import MIN_DERIVATIONS, Coverage
from refminute.core.signals.decimation import RATE_HZ

# These are our own choices.
# A mean needs this many whole cycles.
_MIN_AVERAGED = 4
# No cycle counts for more than this many times the median one, in any derivation.
_MAX_CYCLE_SIZE = 1.5
# A derivation counts if it can be read in this share of the cycles.
_MIN_READABLE_SHARE = 0.75
# The sides are compared only if a derivation with a mirror image shows this share of the wave.
_MIN_PAIRED_SHARE = 0.5
# A sine has all its power in the fundamental, a sawtooth 0.6, and a wave that fills half its cycle
# about 0.4.
_MIN_FUNDAMENTAL_SHARE = 0.65
# Spikes and sharp waves have power above this frequency, and slow waves have none.
_SHARP_HZ = 8.0
# On the scalp map, temporal electrodes lie this far from the midline.
_TEMPORAL = 0.55


@dataclass(frozen=True, eq=False)
class MeanWave:
    """One period around each mark of a candidate, and their mean."""

    coverage: Coverage
    is_readable: Bools
    # The marks whose cycles lie wholly in the block.
    marks: Floats
    # The block's waves, and the sample at which each cycle begins. Its mark is its middle sample.
    waves_uv: Floats32
    firsts: Ints
    # Sample by derivation, and 0 where a derivation cannot be read.
    mean_uv: Floats
    # The mean's height from peak to trough in each derivation.
    sizes_uv: Floats
    # The product of each cycle with the mean.
    products: Floats

    @classmethod
    def of(cls, block: Block, candidate: Candidate) -> "MeanWave | None":
        """Average a candidate's cycles. Return None if too little of them can be read."""
        from refminute.core.detectors.patterns._kernels import mean_cycle

        count = len(block.coverage.derivations)
        length = round(RATE_HZ / candidate.frequency_hz)
        firsts = np.rint(candidate.marks).astype(np.int64) - length // 2
        is_whole = (firsts >= 0) & (firsts <= len(block.waves_uv) - length)
        firsts = firsts[is_whole]
        if len(firsts) < _MIN_AVERAGED:
            return None
        readable = block.is_readable[(firsts + length // 2) // RATE_HZ]
        is_readable = readable[:, :count].sum(axis=0) >= _MIN_READABLE_SHARE * len(firsts)
        if np.count_nonzero(is_readable) < MIN_DERIVATIONS:
            return None
        mean = mean_cycle(block.waves_uv, firsts, length, readable, is_readable, _MAX_CYCLE_SIZE)
        marks = candidate.marks[is_whole]
        wave = cls(block.coverage, is_readable, marks, block.waves_uv, firsts, *mean)
        return wave if np.count_nonzero(wave.sizes_uv) else None

    @property
    def cycles_uv(self) -> Floats32:
        """The cycles, as cycle by sample by derivation."""
        length, count = self.mean_uv.shape
        return np.asarray(self.waves_uv[self.firsts[:, None] + np.arange(length), :count])

    @property
    def presence(self) -> Floats:
        """How much of the mean each cycle holds, as a share of what the clearer cycles hold."""
        clear = np.sort(self.products)[len(self.products) * 3 // 4]
        return np.asarray(self.products / clear if clear > 0 else np.zeros(len(self.products)))

    @cached_property
    def gains(self) -> Floats:
        """The gain in each derivation of the one time course that explains most of the mean."""
        return np.asarray(np.linalg.eigh(self.mean_uv.T @ self.mean_uv)[1][:, -1])

    @cached_property
    def harmonic_shares(self) -> Floats:
        """The share of the mean's power in each harmonic, from the fundamental up."""
        powers = (np.abs(np.fft.rfft(self.mean_uv, axis=0)[1:]) ** 2).sum(axis=1)
        return np.asarray(powers / powers.sum())

    @property
    def is_sinusoidal(self) -> bool:
        """Whether the wave fills its cycle, so that no interval lies between two waves."""
        return bool(self.harmonic_shares[0] >= _MIN_FUNDAMENTAL_SHARE)

    @property
    def sharp_share(self) -> float:
        """The share of the mean's power in the harmonics that only a sharp wave has."""
        first = max(1, int(_SHARP_HZ * len(self.mean_uv) / RATE_HZ))
        return float(self.harmonic_shares[first:].sum())

    @cached_property
    def field(self) -> ScalpField | None:
        rows = np.flatnonzero(self.is_readable)
        return ScalpField.of([self.coverage.derivations[row] for row in rows], self.gains[rows])

    def electrode_sizes(self, side: str) -> Floats:
        """Return the size at each electrode of the coverage, as a share of the largest.

        A wave on one side is measured against the other side, and any other against the temples.
        The two poles of a field have opposite signs, but which of them is positive means nothing.
        """
        if self.field:
            x, y = self.field.positions.T
            at_temples = (np.abs(x) > _TEMPORAL) & (y <= 0)
            is_quiet = {"left": x > 0, "right": x < 0}.get(side, at_temples)
            level = np.median(self.field.values[is_quiet]) if is_quiet.any() else 0
            by_site = dict(zip(self.field.sites, self.field.values - level, strict=True))
            sizes = np.array([by_site.get(site, 0) for site in self.coverage.names])
        else:
            members = self.coverage.has_electrode & self.is_readable
            sizes = members @ self.sizes_uv / np.maximum(1, members.sum(axis=1))
        return np.asarray(sizes / np.abs(sizes).max())

    @cached_property
    def asymmetry(self) -> float:
        """The log of the size on the left over that on the right, or NaN if it cannot be told.

        Only derivations whose mirror image can be read count.
        """
        mirrors = self.coverage.mirrors
        is_paired = self.is_readable & (mirrors >= 0) & self.is_readable[mirrors]
        left, right = (self.coverage.on_side(side) for side in ("left", "right"))
        largest_uv = self.sizes_uv[left | right].max(initial=0)
        if self.sizes_uv[is_paired].max(initial=0) <= _MIN_PAIRED_SHARE * largest_uv:
            return np.nan
        left_uv, right_uv = (np.linalg.norm(self.sizes_uv[is_paired & on]) for on in (left, right))
        return float(np.log(left_uv / right_uv)) if left_uv and right_uv else np.nan

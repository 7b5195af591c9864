"""The seizure detector's opinion where there is no reference to compare with."""

from dataclasses import dataclass

import numpy as np

from refminute.core.common.arrays import Floats
from refminute.core.common.progress import Progress
from refminute.core.detectors.patterns.block import FAULT_REACH_S
from refminute.core.detectors.patterns.coverage import Coverage
from refminute.core.detectors.seizures.extraction import feature_neighbours, features_of_chunk
from refminute.core.detectors.seizures.features import (
    BAND_NAMES,
    FEATURE_STEPS,
    MARGIN_S,
    NO_LEVEL,
)
from refminute.core.detectors.seizures.logits import SEIZURE
from refminute.core.detectors.seizures.network import (
    NETWORK_REACH_S,
    FeatureBaseline,
    SeizureNetwork,
    shipped_weights,
)
from refminute.core.recording.recording import Recording
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.unreadable import UnreadableSeconds

# The features of ordinary waking EEG that the network compares with: their medians over the Siena
# backgrounds and the healthy volunteers, rounded. It reads no others from a baseline.
_USUAL_BANDS = (-1.7, -1.8, -2.6, -3.1, -3.1, -3.0, -3.0, -3.4, -3.0, -3.1)
_USUAL = {
    **dict(zip(BAND_NAMES, _USUAL_BANDS, strict=True)),
    "slope": -0.4,
    "peak": 2.1,
    "purity": 0.2,
    "rhythm": 0.2,
    "spiking": 0.2,
    "slope-kurtosis": 1.1,
}
# These are our own choices.
# The interquartile range of the log power, which is that of a calm minute.
_USUAL_LEVEL_RANGE = 0.7
# The baseline has each derivation's own power, but at most this much more log power than the
# median derivation has, so that a focus still stands out.
_MAX_LEVEL_EXCESS = 1.0
# A stretch is judged in tiles of this length, counted from its start.
TILE_S = 30


@dataclass(frozen=True, eq=False)
class GenericLogits:
    """Logits of a seizure against ordinary EEG of the same size. They are computed on demand."""

    recording: Recording
    coverage: Coverage
    unreadable: UnreadableSeconds
    # The logits of each tile that has been asked for, by its first second.
    tiles: dict[int, Floats]

    def of(self, seconds: slice, stretch: slice, progress: Progress) -> Floats:
        """Return the logits of some seconds of a stretch."""
        start = seconds.start - (seconds.start - stretch.start) % TILE_S
        firsts = range(start, seconds.stop, TILE_S)
        for first in firsts:
            if first not in self.tiles:
                progress.check()
                self.tiles[first] = self._tile(first, stretch)
        joined = np.concatenate([self.tiles[first] for first in firsts])
        return joined[seconds.start - start : seconds.stop - start]

    def _tile(self, first: int, stretch: slice) -> Floats:
        derivations = self.coverage.derivations
        seconds = slice(
            max(stretch.start, first - NETWORK_REACH_S),
            min(stretch.stop, first + TILE_S + NETWORK_REACH_S),
        )
        run = self.unreadable.grid.run_of(seconds)
        chunk = Chunk.of(self.recording, [run], derivations, MARGIN_S)
        features = features_of_chunk(chunk, derivations, feature_neighbours(derivations, 0))
        levels = np.median(features.level, axis=1)
        features.level[self.unreadable.of_each(derivations, seconds, FAULT_REACH_S)] = NO_LEVEL
        baseline = FeatureBaseline(
            np.minimum(levels, np.median(levels) + _MAX_LEVEL_EXCESS),
            np.tile(
                np.array([_USUAL.get(n, 0) for n in FEATURE_STEPS], np.float32), (len(levels), 1)
            ),
            np.full(len(levels), _USUAL_LEVEL_RANGE, np.float32),
        )
        network = SeizureNetwork(shipped_weights(), baseline, self.coverage.neighbourhood)
        count = seconds.stop - seconds.start
        logits, _ = network.predict(features, np.tile([0, count], (count, 1)))
        return np.asarray(logits[first - seconds.start :, SEIZURE][:TILE_S], np.float64)

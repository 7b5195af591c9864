"""The baseline, which is the values that each measure takes within the reference itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from refminute.core.common.arrays import Bools, Floats
from refminute.core.measures.table import measures_named
from refminute.core.signals.derivations import Derivation
from refminute.core.signals.robust import mean, median

if TYPE_CHECKING:
    from refminute.core.tracks.engine import Engine

# These two ratios of amplitudes were chosen on plots.
# A second below this share of its channel's baseline is flat.
FLAT_RATIO = 0.05
# A channel below this share of the other channels' median is dead.
_DEAD_RATIO = 0.02
# This turns the median absolute deviation of normal data into their standard deviation.
_MAD_TO_SD = 1.4826
# Our own choice: rounding errors up to these must not lose a whole segment or a whole sample.
_SEGMENT_TOLERANCE = 1e-6
_SAMPLE_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Baseline:
    """The measures of the reference's own segments, against which changes are judged."""

    # Each measure's values, by its key, as channel by segment.
    values: dict[str, Floats]
    channels: tuple[Derivation, ...]
    # The baseline of each further reference.
    further: tuple["Baseline", ...] = ()

    def median_of(self, key: str) -> Floats:
        """Return a measure's median in each channel, as a column."""
        return median(self.values[key])[:, None]

    @property
    def deviation_uv(self) -> Floats:
        """The standard deviation within and between seconds, estimated from typical seconds."""
        between_uv = _MAD_TO_SD * median(np.abs(self.values["level"] - self.median_of("level")))
        return np.hypot(self.median_of("spread"), between_uv[:, None])

    @property
    def has_signal(self) -> Bools:
        """Whether each channel has a signal in the reference. Nothing is compared without one."""
        return channels_with_signal(self.median_of("spread")[:, 0], self.channels)

    def mean_of(self, key: str) -> Floats:
        """Return a measure's mean in each channel."""
        return mean(self.values[key])


def channels_with_signal(spreads_uv: Floats, channels: Sequence[Derivation]) -> Bools:
    """Flag the channels that carry a signal, and not just the last bit of a dead amplifier."""
    calibrated = np.array([channel.calibrated for channel in channels])

    def typical_spread(group: Bools) -> Floats:
        return np.nan_to_num(median(spreads_uv[group & (spreads_uv > 0)]))

    # Numbers in an unknown unit say nothing beside microvolts, so each has its own yardstick.
    typical = np.where(calibrated, typical_spread(calibrated), typical_spread(~calibrated))
    return np.asarray(spreads_uv > _DEAD_RATIO * typical)


def measure_baseline(engine: "Engine", keys: Sequence[str]) -> Baseline:
    """Compute the named measures within the first reference and within each further one."""
    first, *further = [_measure_reference(engine, keys, n) for n in range(len(engine.references))]
    return replace(first, further=tuple(further))


def _measure_reference(engine: "Engine", keys: Sequence[str], number: int) -> Baseline:
    """Compute the baseline of one reference, whose segments are compared with it alone."""
    rows_uv = engine.reference_samples(number=number)
    length_s = engine.references[number].duration_s
    other_references = set(range(len(engine.references))) - {number}
    values = {}
    for measure in measures_named(keys):
        window_s = min(measure.window_s or engine.settings.segment_s, length_s)
        count = int(length_s / window_s + _SEGMENT_TOLERANCE)
        table = np.full((len(rows_uv), count), np.nan)
        for row, samples_uv in enumerate(rows_uv):
            window_size = int(window_s * engine.channels[row].rate_hz + _SAMPLE_TOLERANCE)
            size = min(len(samples_uv) // count, window_size)
            segments_uv = samples_uv[: count * size].reshape(count, size)
            outputs = engine.evaluate(measure, row, segments_uv, other_references)
            if outputs is not None:
                table[row] = outputs[measure.output]
        values[measure.key] = table
    return Baseline(values, engine.channels)

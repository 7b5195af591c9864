"""The average wave of some spikes, and its field on the scalp."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from refminute.core.common.arrays import Floats
from refminute.core.detectors.spikes.result import Spike, SpikeSearch
from refminute.core.detectors.spikes.waves import RATE_HZ, average_reference, without_drift
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.seconds import Run

# Our own choices: the average spans this time around the peak, and is of at most this many spikes,
# which takes the background down to an eighth.
_BEFORE_S = 0.375
_AFTER_S = 0.625
MAX_AVERAGED = 64
# This much more is read to either side of a spike's second, for the average and for the filters.
_MARGIN_S = 2


@dataclass(frozen=True, eq=False)
class SpikeAverage:
    """The mean of some spikes at every searched electrode, against the average reference."""

    # The electrodes in the file's own spelling, and their x and y on the scalp map.
    electrodes: tuple[str, ...]
    positions: Floats
    # The time of each sample from the peak.
    times_s: Floats
    # Electrode by sample, at about 0.6 to 40 Hz.
    waves_uv: Floats
    # How many spikes were averaged.
    count: int

    @property
    def field_uv(self) -> Floats:
        """The voltage of each electrode at the peak. It is negative over the focus."""
        return np.asarray(self.waves_uv[:, np.abs(self.times_s).argmin()])

    def wave_uv(self, electrode: str) -> Floats:
        return np.asarray(self.waves_uv[self.electrodes.index(electrode)])


def average_of(search: SpikeSearch, spikes: Sequence[Spike]) -> SpikeAverage:
    """Average one or more spikes, such as those of a focus that the reader has not dropped.

    This reads a few seconds for each of up to MAX_AVERAGED of them, evenly spread over the list.
    """
    if not spikes:
        raise ValueError("An average needs at least one spike.")
    chosen = np.linspace(0, len(spikes) - 1, min(len(spikes), MAX_AVERAGED)).round().astype(int)
    peaks_s = np.sort([spikes[number].time_s for number in chosen])
    seconds = search.grid.starts_s.searchsorted(peaks_s, "right") - 1
    starts_s = search.grid.starts_s[seconds]
    runs = [Run(start_s, 1) for start_s in starts_s.tolist()]
    channels = search.array.channels
    chunk = Chunk.of(search.recording, runs, channels, _MARGIN_S, RATE_HZ)
    is_readable = search.is_readable[:, seconds.repeat(chunk.lengths_s(_MARGIN_S))]
    channels_uv = without_drift(chunk.decimated(channels, _MARGIN_S, RATE_HZ))
    waves_uv = average_reference(search.array, channels_uv, is_readable)
    peaks = np.rint((chunk.own_seconds(_MARGIN_S) + peaks_s - starts_s) * RATE_HZ).astype(int)
    offsets = np.arange(-round(_BEFORE_S * RATE_HZ), round(_AFTER_S * RATE_HZ) + 1)
    mean_uv = waves_uv[:, peaks[:, None] + offsets].mean(axis=1, dtype=float)
    array = search.array
    return SpikeAverage(array.names, array.positions, offsets / RATE_HZ, mean_uv, len(peaks))

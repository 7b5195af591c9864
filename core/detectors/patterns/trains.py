"""The screen for trains: like waves that stand out from what lies between, at regular intervals."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap

import numpy as np

from refminute.core.common.arrays import Floats, Floats32, Ints
from refminute.core.detectors.patterns.block import Block
from refminute.core.detectors.patterns.candidate import (
    CONTEXT_S,
    MIN_CYCLES,
    Candidate,
    pages_with,
)
from refminute.core.signals.decimation import RATE_HZ

# These are our own choices. Those that make a train are in _train_kernels.py.
# Blunt discharges stand out above the first frequency, and spikes above the second.
_EDGES_HZ = (2.0, 5.0)
# A derivation is scaled down to its power within this reach if it is louder than the median one.
_LEVEL_REACH_S = 10
# Up to this many trains of a page are examined, if their rates differ by this
# share. The strongest may be the heart's.
_MAX_TRAINS = 3
_MIN_RATE_DIFFERENCE = 0.1


@dataclass(frozen=True, eq=False)
class _Series:
    """The peaks of one region at one isolation, some of which form trains."""

    # The samples of the peaks that begin or end a cycle of a train.
    peaks: Ints
    # The strength of the train in each second of the block, or 0.
    strengths: Floats


def find_trains(block: Block, own: slice) -> Iterator[Candidate]:
    """Yield the trains in a block's own seconds, page by page."""
    series = list(_all_series(block))
    if not series:
        return
    strengths = np.array([each.strengths for each in series])
    for page in pages_with(strengths.max(axis=0) > 0, own):
        totals = strengths[:, page].sum(axis=1)
        rates_hz: list[float] = []
        for number in np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]:
            candidate = _candidate(series[number], page)
            hz = candidate.frequency_hz
            if all(abs(hz - other) > _MIN_RATE_DIFFERENCE * other for other in rates_hz):
                rates_hz.append(hz)
                yield candidate
            if len(rates_hz) == _MAX_TRAINS:
                break


def _candidate(series: _Series, page: slice) -> Candidate:
    """Return the part of a series in a page, with enough peaks around it to judge it by."""
    seconds = page.start + np.flatnonzero(series.strengths[page])
    middle = (seconds[0] + seconds[-1] + 1) / 2 * RATE_HZ
    distances = np.abs(series.peaks - middle)
    reach = (len(seconds) / 2 + CONTEXT_S) * RATE_HZ
    reach = max(reach, np.sort(distances)[: MIN_CYCLES + 1][-1])
    marks = series.peaks[distances <= reach].astype(np.float64)
    return Candidate(seconds, marks, float(series.strengths[seconds].mean()), is_train=True)


def _all_series(block: Block) -> Iterator[_Series]:
    from refminute.core.detectors.patterns._kernels import scaled
    from refminute.core.detectors.patterns._train_kernels import region_envelopes, trains_of_region

    regions = block.coverage.regions
    waves = None
    for edge_hz in _EDGES_HZ:
        band_uv = block.band_uv(edge_hz, "highpass")
        gains = _level_gains(block, band_uv)
        waves = scaled(band_uv, gains, 1) if waves is None else waves
        envelopes = region_envelopes(band_uv, gains, block.coverage.pooling, len(regions))
        for rows, envelope in zip(regions, envelopes, strict=True):
            yield from starmap(_Series, trains_of_region(waves, rows, envelope))


def _level_gains(block: Block, band_uv: Floats32) -> Floats32:
    """Return gains that keep a loud derivation from hiding others, and silence unreadable ones."""
    from refminute.core.detectors.patterns._kernels import powers_by_second, running_mean
    from refminute.core.detectors.patterns._train_kernels import level_gains

    powers = running_mean(powers_by_second(band_uv, RATE_HZ) * block.is_readable, _LEVEL_REACH_S)
    return level_gains(powers, block.is_readable, len(block.coverage.derivations))

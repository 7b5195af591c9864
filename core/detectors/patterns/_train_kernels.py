"""The compiled loops of trains.py, with the limits that make a train."""

import numpy as np

from refminute.core.common.arrays import Bools, Floats, Floats32, Ints
from refminute.core.common.compiling import fast_kernel
from refminute.core.common.float_vectors import LANES, broadcast, load, sum_of_lanes
from refminute.core.common.vectors import store
from refminute.core.detectors.patterns.candidate import MIN_CYCLES
from refminute.core.signals.decimation import RATE_HZ

# These are our own choices.
# A region's power is smoothed over about a tenth of a second.
_SMOOTHING = np.asarray(np.hanning(13)[1:-1] / 6, np.float32)
# A discharge is the highest peak within one of these distances, in samples. One of them lies
# between half the period and the whole, for any train from 0.3 to 4 Hz.
_ISOLATIONS = (10, 16, 26, 42, 68, 110)
# Waves are compared from 0.2 s before their peak to 0.3 s after, shifted by up to 60 ms.
_BEFORE, _AFTER, _MAX_SHIFT = 12, 20, 4
# No window of cycles is longer than this, so that a block's margin holds it.
_MAX_WINDOW_S = 24

# A cycle scores its likeness to the waves before, plus this much for each factor of e in contrast,
# less this much for each factor of e by which its length differs from that of the cycle before.
# These and the limits below were chosen on plots, with the intensive care clips in view, and so
# that the corpus's EEG without patterns seldom reaches them.
_CONTRAST_WEIGHT = 0.6
_IRREGULARITY_WEIGHT = 1.5
# More contrast than this adds nothing.
_MAX_CONTRAST = 5.0
# Pairs of a number of cycles and the mean score that they need.
_NEEDED = ((MIN_CYCLES, 1.1), (2 * MIN_CYCLES, 0.7))
# Whatever its score, a train has at least this contrast and likeness, and its cycles differ by no
# more than this. That is stricter than the half that ACNS 2021 allows, which random peaks meet.
_MIN_CONTRAST = 2.0
_MIN_LIKENESS = 0.3
_MAX_IRREGULARITY = 0.3
# A cycle of a train is left out if its own score is below this share of what the train needs.
_MIN_OWN_SHARE = 0.4

# This keeps a flat signal from dividing by zero.
_TINY = np.float32(1e-30)
# An unsigned index spares numba the test for a negative one.
_index = np.uintp


@fast_kernel
def level_gains(powers: Floats32, is_readable: Bools, count: int) -> Floats32:
    """Return the gains that bring each of `count` derivations down to the median one, or 0."""
    gains = np.zeros_like(powers)
    ordered = np.empty(count, np.float32)
    for second in range(len(powers)):
        own = powers[second, :count]
        # Counting the smaller values sorts so few without a branch.
        for column in range(count):
            place = 0
            for other in range(count):
                place += (own[other] < own[column]) | (own[other] == own[column]) & (other < column)
            ordered[place] = own[column]
        typical = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
        for column in range(count):
            power = max(own[column], typical)
            gains[second, column] = is_readable[second, column] / np.sqrt(power if power else 1)
    return gains


@fast_kernel
def region_envelopes(band: Floats32, gains: Floats32, pooling: Floats32, count: int) -> Floats32:
    """Return the root of the smoothed power of `count` regions, as region by sample.

    `pooling` is derivation by LANES regions, and `gains` scales each second of `band`.
    """
    width = band.shape[1]
    reach = len(_SMOOTHING) // 2
    envelopes = np.empty((count, len(band)), np.float32)
    squares = np.empty((RATE_HZ, width), np.float32)
    # The last powers of one second are carried over to the next.
    powers = np.zeros((2 * reach + RATE_HZ, LANES), np.float32)
    smooth = np.empty((RATE_HZ, LANES), np.float32)
    for second in range(len(gains)):
        for column in range(0, width, LANES):
            column = min(column, width - LANES)
            gain = load(gains, second * width + column)
            for i in range(RATE_HZ):
                value = gain * load(band, (second * RATE_HZ + i) * width + column)
                store(squares, i * width + column, value * value)
        for i in range(2 * reach):
            store(powers, i * LANES, load(powers, (RATE_HZ + i) * LANES))
        # For speed, four samples (a to d) are pooled at a time.
        for i in range(0, RATE_HZ, 4):
            a = b = c = d = broadcast(0)
            for column in range(len(pooling)):
                weights = load(pooling, column * LANES)
                a += weights * broadcast(squares[i, column])
                b += weights * broadcast(squares[_index(i + 1), column])
                c += weights * broadcast(squares[_index(i + 2), column])
                d += weights * broadcast(squares[_index(i + 3), column])
            for k, power in enumerate((a, b, c, d)):
                store(powers, (2 * reach + i + k) * LANES, power)
        for i in range(RATE_HZ):
            total = broadcast(0)
            for tap in range(len(_SMOOTHING)):
                total += broadcast(_SMOOTHING[tap]) * load(powers, (i + tap) * LANES)
            store(smooth, i * LANES, total)
        for region in range(count):
            for i in range(0 if second else reach, RATE_HZ):
                envelopes[region, _index(second * RATE_HZ + i - reach)] = smooth[i, region]
    for envelope in envelopes:
        envelope[:reach] = 0
        envelope[-reach:] = 0
        for i in range(len(envelope)):
            envelope[i] = np.sqrt(envelope[i] + _TINY)
    return envelopes


@fast_kernel
def trains_of_region(
    waves: Floats32, columns: Ints, envelope: Floats32
) -> list[tuple[Ints, Floats]]:
    """Return a series for each isolation at which the peaks of a region's envelope form trains.

    It is the peaks that begin or end a cycle of a train, and the train's strength in each second.
    """
    series = []
    all_peaks, isolations = peaks_and_isolation(envelope, _AFTER + _MAX_SHIFT)
    count = len(all_peaks)
    for isolation in _ISOLATIONS:
        # The peaks that are not isolated enough are dropped in place.
        kept = 0
        for number in range(count):
            all_peaks[kept], isolations[kept] = all_peaks[number], isolations[number]
            kept += isolations[number] > isolation
        count = kept
        if count <= MIN_CYCLES:
            break
        peaks = all_peaks[:count]
        strengths = _cycle_strengths(waves, columns, envelope, peaks)
        marks = np.empty(count, np.int64)
        by_second = np.zeros(len(envelope) // RATE_HZ)
        marked = 0
        for cycle in range(len(strengths)):
            # A cycle whose neighbours were both left out is chance.
            if (
                strengths[cycle]
                and strengths[max(0, cycle - 1) : cycle + 2].sum() > strengths[cycle]
            ):
                if not marked or marks[marked - 1] != peaks[cycle]:
                    marks[marked] = peaks[cycle]
                    marked += 1
                marks[marked] = peaks[cycle + 1]
                marked += 1
                # A second belongs to the cycle that holds its middle.
                first, stop = peaks[cycle] + RATE_HZ // 2, peaks[cycle + 1] + RATE_HZ // 2
                by_second[first // RATE_HZ : stop // RATE_HZ] = strengths[cycle]
        if marked:
            series.append((marks[:marked], by_second))
    return series


@fast_kernel
def peaks_and_isolation(envelope: Floats32, edge: int) -> tuple[Ints, Ints]:
    """Return the peaks that lie `edge` or more from the ends, and how far a higher one lies."""
    peaks = np.empty(len(envelope), np.int64)
    count = 0
    for index in range(edge, len(envelope) - edge):
        peaks[_index(count)] = index
        here = envelope[_index(index)]
        count += (here > envelope[_index(index - 1)]) & (here >= envelope[_index(index + 1)])
    isolation = np.full(count, len(envelope), np.int64)
    stack = np.empty(count, np.int64)
    depth = 0
    for number in range(count):
        while depth and envelope[peaks[stack[depth - 1]]] < envelope[peaks[number]]:
            depth -= 1
            lower = stack[depth]
            isolation[lower] = min(isolation[lower], peaks[number] - peaks[lower])
        if depth:
            isolation[number] = peaks[number] - peaks[stack[depth - 1]]
        stack[depth] = number
        depth += 1
    return peaks[:count], isolation


@fast_kernel
def _cycle_strengths(waves: Floats32, columns: Ints, envelope: Floats32, peaks: Ints) -> Floats:
    """Return the strength of the train that each cycle between two peaks belongs to, or 0."""
    cycles = len(peaks) - 1
    irregularity = np.empty(cycles)
    for cycle in range(cycles):
        length = peaks[cycle + 1] - peaks[cycle]
        other = peaks[cycle] - peaks[cycle - 1] if cycle else peaks[2] - peaks[1]
        irregularity[cycle] = np.log(max(length, other) / min(length, other))
    # These two cost more, so they are measured only where they can still decide.
    contrast = np.zeros(cycles)
    likeness = np.zeros(cycles)
    strengths = np.zeros(cycles)
    cuts = np.empty((3, (_BEFORE + _AFTER + 2 * _MAX_SHIFT) * len(columns)), np.float32)
    held = np.full(3, -1)
    for count, needed in _NEEDED:
        # Each is known up to the first cycle that it was not yet measured in.
        contrast_stop = likeness_stop = 0
        for first in range(cycles - count + 1):
            stop = first + count
            mean_irregularity = _mean(irregularity, first, stop)
            if mean_irregularity > _MAX_IRREGULARITY:
                continue
            for cycle in range(max(first, contrast_stop), stop):
                contrast[cycle] = _log_contrast(envelope, peaks[cycle], peaks[cycle + 1])
            contrast_stop = stop
            mean_contrast = _mean(contrast, first, stop)
            score = _CONTRAST_WEIGHT * mean_contrast - _IRREGULARITY_WEIGHT * mean_irregularity
            if mean_contrast < np.log(_MIN_CONTRAST) or score + 1 < needed:
                continue
            if peaks[stop] - peaks[first] > _MAX_WINDOW_S * RATE_HZ:
                continue
            for cycle in range(max(first, likeness_stop), stop):
                likeness[cycle] = _likeness(waves, columns, peaks, cycle, cuts, held)
            likeness_stop = stop
            mean_likeness = _mean(likeness, first, stop)
            if score + mean_likeness < needed or mean_likeness < _MIN_LIKENESS:
                continue
            for cycle in range(first, stop):
                own = (
                    _CONTRAST_WEIGHT * contrast[cycle] - _IRREGULARITY_WEIGHT * irregularity[cycle]
                )
                if own + likeness[cycle] >= _MIN_OWN_SHARE * needed:
                    strengths[cycle] = max(strengths[cycle], (score + mean_likeness) / needed)
    return strengths


@fast_kernel
def _mean(values: Floats, first: int, stop: int) -> float:
    total = 0.0
    for index in range(first, stop):
        total += values[_index(index)]
    return total / (stop - first)


@fast_kernel
def _log_contrast(envelope: Floats32, first: int, last: int) -> float:
    """Return the log of the lower of a cycle's two peaks over the mean level between them."""
    # The part after a peak is left out for longer, since a slow wave may follow it.
    between = _mean(envelope, first + (last - first) // 3, last - (last - first) // 4)
    return float(np.log(min(min(envelope[first], envelope[last]) / between, _MAX_CONTRAST)))


@fast_kernel
def _likeness(
    waves: Floats32, columns: Ints, peaks: Ints, cycle: int, cuts: Floats32, held: Ints
) -> float:
    """Return the mean correlation of the wave that ends a cycle with the two before it.

    `cuts` keeps the last three waves that were cut out, and `held` the numbers of their peaks.
    """
    width = len(columns)
    oldest = max(0, cycle - 1)
    for number in range(oldest, cycle + 2):
        if held[number % 3] != number:
            held[number % 3] = number
            cut = cuts[number % 3]
            first = peaks[number] - _BEFORE - _MAX_SHIFT
            for i in range(_BEFORE + _AFTER + 2 * _MAX_SHIFT):
                for k in range(width):
                    cut[_index(i * width + k)] = waves[_index(first + i), _index(columns[k])]
    own = ((cycle + 1) % 3) * cuts.shape[1] + _MAX_SHIFT * width
    total = 0.0
    for number in range(oldest, cycle + 1):
        best = -1.0
        for lag in range(2 * _MAX_SHIFT + 1):
            other = (number % 3) * cuts.shape[1] + lag * width
            products = own_powers = other_powers = broadcast(0)
            # A wave has a whole number of vectors, since its length is a multiple of LANES.
            for i in range(0, (_BEFORE + _AFTER) * width, LANES):
                ours, theirs = load(cuts, own + i), load(cuts, other + i)
                products += ours * theirs
                own_powers += ours * ours
                other_powers += theirs * theirs
            size = np.sqrt(sum_of_lanes(own_powers) + _TINY)
            other_size = np.sqrt(sum_of_lanes(other_powers) + _TINY)
            best = max(best, sum_of_lanes(products) / (size * other_size))
        total += best
    return total / (cycle + 1 - oldest)

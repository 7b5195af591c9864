"""The compiled loops of decimation.py."""

import math

import numpy as np

from refminute.core.common.arrays import Floats, Floats32, Ints
from refminute.core.common.compiling import fast_kernel, kernel
from refminute.core.common.float_vectors import LANES, broadcast, load
from refminute.core.common.vectors import store

# Our own choice: this many evenly spaced samples are enough for a rough median and scale.
_PROBED_SAMPLES = 48
# Our own choice: scaled samples are clipped here, so that their fourth powers fit single precision.
_MAX_SCALED = 1e7
_ZERO = np.float32(0)
# An unsigned index spares numba the test for a negative one.
_index = np.uintp


@kernel()
def decimate_into(
    samples: Floats,
    pieces: Floats,
    taps: Floats32,
    first_taps: tuple[Floats32, Ints],
    rate_hz: float,
    out_rate_hz: int,
    out: Floats32,
    units: Floats,
) -> bool:
    """Fill `out` with the decimated pieces and `units` with the unit of each.

    `first_taps` is what `taps_of_second` gives for the first piece. Return whether all samples
    were finite. A piece that has any other is left at zero, with NaN for its unit.
    """
    width = taps.shape[1]
    step = rate_hz / out_rate_hz
    read = written = 0
    all_finite = True
    table, starts = first_taps
    table_fraction = pieces[0, 1] % 1
    for number in range(len(pieces)):
        size = int(pieces[number, 0])
        count = int(pieces[number, 2]) * out_rate_hz
        source = samples[read : read + size]
        target = out[written : written + count]
        read += size
        written += count
        units[number] = 0
        if size < 2:
            target[:] = 0
            continue
        fraction = pieces[number, 1] % 1
        first = math.floor(pieces[number, 1]) - (width // 2 - 1)
        before = max(0, -first)
        after = max(0, first + math.ceil(pieces[number, 2] * rate_hz) + width + 2 - size)
        scaled = np.empty(before + size + after, np.float32)
        origin, unit = _origin_and_unit(source, int(pieces[number, 3]), int(pieces[number, 4]))
        if not _rescale(source, origin, 1 / unit if unit else 1.0, scaled[before:]):
            target[:] = 0
            units[number] = np.nan
            all_finite = False
            continue
        units[number] = unit
        _mirror(scaled, before, size)
        if rate_hz % 1:
            _resample(scaled[first + before :], taps, fraction, step, target)
            continue
        if fraction != table_fraction:
            table_fraction = fraction
            table, starts = taps_of_second(taps, fraction, step, out_rate_hz)
        _resample_by_second(scaled[first + before :], table, starts, int(rate_hz), target)
    return all_finite


@kernel("contract")
def sum_channels(
    channels: Floats32, units: Floats, weights: Floats, divisors: Floats, parts: Ints, out: Floats32
) -> None:
    """Fill each row of `out` with a weighted sum of decimated channels, with some parts end to end.

    A part is its column in `units` and `divisors`, its first sample and its length. It is left at
    zero if one of the channels has no sample there.
    """
    for number in range(len(out)):
        written = 0
        for part in range(len(parts)):
            piece, first, count = parts[part, 0], parts[part, 1], parts[part, 2]
            target = out[number, written : written + count]
            written += count
            target[:] = 0
            for row in range(len(channels)):
                if weights[number, row] == 0:
                    continue
                if np.isnan(units[row, piece]):
                    target[:] = 0
                    break
                gain = np.float32(
                    weights[number, row] * units[row, piece] / divisors[number, piece]
                )
                source = channels[row, first : first + count]
                for i in range(count):
                    target[i] += gain * source[i]


@kernel()
def _origin_and_unit(samples: Floats, first: int, stop: int) -> tuple[float, float]:
    """Return a rough median, and a power of two near the interquartile range, or 0 if flat.

    Samples are rescaled by these, because single precision must hold the fourth power of a signal
    in any unit and with a large offset. Those from `first` to `stop` are probed.
    """
    probed = samples[first:stop]
    count = min(_PROBED_SAMPLES, len(probed))
    ordered = np.empty(count)
    # This is an insertion sort.
    for i in range(count):
        place = i
        value = probed[i * len(probed) // count]
        while place and ordered[place - 1] > value:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = value
    origin = ordered[count // 2]
    scale = ordered[3 * count // 4] - ordered[count // 4]
    if scale == 0:
        for value in samples:
            scale = max(scale, abs(value - origin))
    return origin, 2.0 ** math.frexp(scale)[1] if scale else 0.0


@kernel()
def _mirror(values: Floats32, first: int, size: int) -> None:
    """Fill both margins by reflecting the `size` values that begin at `first`.

    It works outwards, so that a margin longer than those values mirrors itself again.
    """
    period = 2 * (size - 1)
    last = first + size - 1
    for i in range(1, first + 1):
        values[first - i] = values[first + i if i < size else first - i + period]
    for i in range(1, len(values) - last):
        values[last + i] = values[last - i if i < size else last + i - period]


@kernel("reassoc")
def _rescale(samples: Floats, origin: float, gain: float, out: Floats32) -> bool:
    """Write the shifted and scaled samples to `out`, and return whether all were finite."""
    check = 0.0
    for i in range(len(samples)):
        value = (samples[i] - origin) * gain
        # The product is NaN unless the value is finite, and costs the loop no branch.
        check += value * 0
        if value > _MAX_SCALED:
            value = _MAX_SCALED
        elif value < -_MAX_SCALED:
            value = -_MAX_SCALED
        out[i] = value
    return check == 0


@fast_kernel
def _resample(samples: Floats32, taps: Floats32, first: float, step: float, out: Floats32) -> None:
    """Set `out[i]` to the output of the polyphase filter from sample `first + i * step` on.

    `taps` has one row for each fraction of a sample, from 0 to 1. For speed, four outputs (a to d)
    are made at a time.
    """
    phases = taps.shape[0] - 1
    width = taps.shape[1]
    flat_taps = taps.ravel()
    for i in range(0, len(out), 4):
        sample_a, tap_a = _first_sample_and_tap(first + i * step, phases, width)
        sample_b, tap_b = _first_sample_and_tap(first + (i + 1) * step, phases, width)
        sample_c, tap_c = _first_sample_and_tap(first + (i + 2) * step, phases, width)
        sample_d, tap_d = _first_sample_and_tap(first + (i + 3) * step, phases, width)
        sum_a = sum_b = sum_c = sum_d = _ZERO
        for k in range(width):
            sum_a += flat_taps[_index(tap_a + k)] * samples[_index(sample_a + k)]
            sum_b += flat_taps[_index(tap_b + k)] * samples[_index(sample_b + k)]
            sum_c += flat_taps[_index(tap_c + k)] * samples[_index(sample_c + k)]
            sum_d += flat_taps[_index(tap_d + k)] * samples[_index(sample_d + k)]
        out[i], out[i + 1], out[i + 2], out[i + 3] = sum_a, sum_b, sum_c, sum_d


@fast_kernel
def taps_of_second(taps: Floats32, first: float, step: float, count: int) -> tuple[Floats32, Ints]:
    """Lay out the filter for the `count` outputs of one second, in blocks of LANES outputs.

    Return the weights as block by input sample by output, and each block's first input sample.
    """
    phases = taps.shape[0] - 1
    width = taps.shape[1]
    flat_taps = taps.ravel()
    starts = np.empty(count // LANES, np.int64)
    table = np.zeros((len(starts), math.ceil((LANES - 1) * step) + width, LANES), np.float32)
    for block in range(len(starts)):
        for lane in range(LANES):
            position = first + (block * LANES + lane) * step
            sample, tap = _first_sample_and_tap(position, phases, width)
            if lane == 0:
                starts[block] = sample
            for k in range(width):
                table[block, _index(sample - starts[block] + k), lane] = flat_taps[_index(tap + k)]
    return table, starts


@fast_kernel
def _resample_by_second(
    samples: Floats32, table: Floats32, starts: Ints, rate_hz: int, out: Floats32
) -> None:
    """Do the work of `_resample` for a whole rate, at which every second has the same taps.

    For speed, six seconds (a to f) are made at a time. Any beyond the last repeat that one.
    """
    out_rate_hz = len(starts) * LANES
    length = table.shape[1]
    last = len(out) // out_rate_hz - 1
    for a in range(0, last + 1, 6):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        e, f = min(a + 4, last), min(a + 5, last)
        for block in range(len(starts)):
            sum_a = sum_b = sum_c = sum_d = sum_e = sum_f = broadcast(0)
            start = starts[block]
            for k in range(length):
                weights = load(table, (block * length + k) * LANES)
                sum_a += weights * broadcast(samples[_index(a * rate_hz + start + k)])
                sum_b += weights * broadcast(samples[_index(b * rate_hz + start + k)])
                sum_c += weights * broadcast(samples[_index(c * rate_hz + start + k)])
                sum_d += weights * broadcast(samples[_index(d * rate_hz + start + k)])
                sum_e += weights * broadcast(samples[_index(e * rate_hz + start + k)])
                sum_f += weights * broadcast(samples[_index(f * rate_hz + start + k)])
            store(out, a * out_rate_hz + block * LANES, sum_a)
            store(out, b * out_rate_hz + block * LANES, sum_b)
            store(out, c * out_rate_hz + block * LANES, sum_c)
            store(out, d * out_rate_hz + block * LANES, sum_d)
            store(out, e * out_rate_hz + block * LANES, sum_e)
            store(out, f * out_rate_hz + block * LANES, sum_f)


@fast_kernel
def _first_sample_and_tap(position: float, phases: int, width: int) -> tuple[int, int]:
    """Return the whole part of a position, and where the taps for its fraction begin."""
    whole = int(position)
    return whole, int((position - whole) * phases + 0.5) * width

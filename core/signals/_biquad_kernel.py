"""The compiled loops of biquads.py."""

from typing import Any

import numpy as np

from refminute.core.common.arrays import Floats, Floats32
from refminute.core.common.compiling import fast_kernel, kernel
from refminute.core.common.float_vectors import LANES, broadcast, if_greater, load, maximum
from refminute.core.common.vectors import store

# The first keeps a filter's state from becoming denormal, which is slow. An output below the second
# is only that bias and becomes 0, so that a flat signal stays flat.
_BIAS = 1e-28
_MAX_BIAS_OUTPUT = 1e-20
_NO_FILTER = np.array([1.0, 0, 0, 1, 0, 0])


@fast_kernel
def filter_columns(samples: Floats32, sections: Floats32) -> Floats32:
    """Run all the sections forwards over each column, and then all backwards."""
    out = np.empty_like(samples)
    source = samples
    for run in range(2 * len(sections)):
        for column in range(0, samples.shape[1], 2 * LANES):
            _run_section(source, sections[run % len(sections)], run >= len(sections), column, out)
        source = out
    return out


@fast_kernel
def _run_section(
    samples: Floats32, section: Floats32, is_backwards: bool, column: int, out: Floats32
) -> None:
    """Filter two vectors of columns (p and q), starting from rest at the first row's level.

    Each output waits for the one before, so two at a time take no longer than one. At the last
    columns the two may overlap each other, but no earlier pair. So `out` may be `samples`.
    """
    count, width = samples.shape
    b0, b1, b2 = broadcast(section[0]), broadcast(section[1]), broadcast(section[2])
    a1, a2 = broadcast(section[4]), broadcast(section[5])
    steady_gain = broadcast(section[:3].sum() / section[3:].sum())
    bias = broadcast(_BIAS)
    start, step = ((count - 1) * width, -width) if is_backwards else (0, width)
    p = start + min(column, width - LANES)
    q = start + min(column + LANES, width - LANES)
    level_p, level_q = load(samples, p), load(samples, q)
    first_p = second_p = first_q = second_q = broadcast(0)
    for _ in range(count):
        in_p, in_q = load(samples, p) - level_p + bias, load(samples, q) - level_q + bias
        out_p, out_q = b0 * in_p + first_p, b0 * in_q + first_q
        first_p, first_q = b1 * in_p + second_p - a1 * out_p, b1 * in_q + second_q - a1 * out_q
        second_p, second_q = b2 * in_p + bias - a2 * out_p, b2 * in_q + bias - a2 * out_q
        store(out, p, _without_bias(out_p) + steady_gain * level_p)
        store(out, q, _without_bias(out_q) + steady_gain * level_q)
        p += step
        q += step


@fast_kernel
def _without_bias(values: Any) -> Any:
    zero = broadcast(0)
    return if_greater(maximum(values, zero - values), broadcast(_MAX_BIAS_OUTPUT), values, zero)


@fast_kernel
def to_columns(rows: Floats32, width: int, padding: int) -> Floats32:
    """Transpose rows into `width` columns, with `padding` samples mirrored at both ends."""
    count = rows.shape[1]
    out = np.zeros((count + 2 * padding, width), np.float32)
    # A block of this many samples stays in the processor's fastest cache.
    for first in range(0, count, 128):
        for row in range(len(rows)):
            source = rows[row, first : first + 128]
            target = out[padding + first :]
            for i in range(len(source)):
                target[i, row] = source[i]
    for i in range(1, padding + 1):
        out[padding - i] = out[padding + i]
        out[padding + count - 1 + i] = out[padding + count - 1 - i]
    return out


@kernel("contract")
def filter_signal(samples: Floats, sections: Floats, padding: int) -> Floats:
    """Run the sections forwards and then backwards over one signal that is mirrored at its ends."""
    count = len(samples)
    padded = np.empty(count + 2 * padding)
    for i in range(count):
        padded[padding + i] = samples[i]
    for i in range(1, padding + 1):
        padded[padding - i] = samples[i]
        padded[padding + count - 1 + i] = samples[count - 1 - i]
    for signal in (padded[::1], padded[::-1]):
        for number in range(0, len(sections), 2):
            second = sections[number + 1] if number + 1 < len(sections) else _NO_FILTER.copy()
            _run_two_sections(signal, sections[number], second)
    return padded[padding : padding + count]


@kernel("contract")
def _run_two_sections(signal: Floats, p: Floats, q: Floats) -> None:
    """Filter a signal in place, starting from rest at its first sample's level."""
    level = signal[0]
    steady_level = level * p[:3].sum() / p[3:].sum() * q[:3].sum() / q[3:].sum()
    p_b0, p_b1, p_b2, _, p_a1, p_a2 = p
    q_b0, q_b1, q_b2, _, q_a1, q_a2 = q
    first_p = second_p = first_q = second_q = 0.0
    for i in range(len(signal)):
        value = signal[i] - level + _BIAS
        out_p = p_b0 * value + first_p
        first_p = p_b1 * value + second_p - p_a1 * out_p
        second_p = p_b2 * value + _BIAS - p_a2 * out_p
        out_q = q_b0 * out_p + first_q
        first_q = q_b1 * out_p + second_q - q_a1 * out_q
        second_q = q_b2 * out_p + _BIAS - q_a2 * out_q
        signal[i] = steady_level + (out_q if abs(out_q) > _MAX_BIAS_OUTPUT else 0)

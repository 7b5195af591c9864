"""Filters without delay, which run forwards and backwards as scipy's `sosfiltfilt` does.

That one spends half a millisecond on preparing each call, and takes one derivation at a time.
"""

from functools import cache

import numpy as np

from refminute.core.common.arrays import Floats, Floats32
from refminute.core.signals.decimation import RATE_HZ

# Columns are padded with flat ones to a multiple of a vector's width. The usual 18 derivations are
# padded only to the second width, which two overlapping vectors cover.
_VECTOR_WIDTH = 16
_USUAL_WIDTH = 24


def filtered_signal(samples: Floats, sections: Floats, padding: int) -> Floats:
    """Filter one signal by second-order sections, with `padding` samples mirrored at both ends."""
    from refminute.core.signals._biquad_kernel import filter_signal

    samples = np.ascontiguousarray(samples, np.float64)
    return filter_signal(samples, sections, min(padding, len(samples) - 1))


def usual_padding(sections: Floats) -> int:
    """Return how many samples scipy would mirror for this filter."""
    return 3 * (2 * len(sections) + 1)


def as_columns(rows: Floats32, padding: int = 0) -> Floats32:
    """Turn derivation by sample into sample by derivation, with flat derivations added."""
    from refminute.core.signals._biquad_kernel import to_columns

    width = -(-len(rows) // _VECTOR_WIDTH) * _VECTOR_WIDTH
    if _VECTOR_WIDTH < len(rows) <= _USUAL_WIDTH:
        width = _USUAL_WIDTH
    return to_columns(np.ascontiguousarray(rows, np.float32), width, padding)


def filtered_columns(
    columns: Floats32, edges_hz: float | tuple[float, float], kind: str
) -> Floats32:
    """Filter a result of `as_columns`, which must be at RATE_HZ.

    `kind` is "highpass", "lowpass" or "bandpass", each a Butterworth filter of the second order.
    """
    from refminute.core.signals._biquad_kernel import filter_columns

    return filter_columns(columns, _sections(edges_hz, kind))


def filtered_rows(rows: Floats32, edges_hz: float | tuple[float, float], kind: str) -> Floats32:
    """Filter derivation by sample like `filtered_columns`, with the ends mirrored."""
    padding = usual_padding(_sections(edges_hz, kind))
    columns = filtered_columns(as_columns(rows, padding), edges_hz, kind)
    return columns[padding:-padding, : len(rows)].T


@cache
def _sections(edges_hz: float | tuple[float, float], kind: str) -> Floats32:
    from scipy.signal import butter

    return np.asarray(butter(2, edges_hz, kind, fs=RATE_HZ, output="sos"), np.float32)

"""Decimate one plain array, as a chunk does with a channel."""

import numpy as np

from refminute.core.signals.decimation import RATE_HZ, decimate_pieces


def decimated(samples, rate_hz, first_s, seconds, out_rate_hz=RATE_HZ):
    """Return `seconds` of signal from `first_s` on, in its own unit but without its offset."""
    out, units = np.empty(seconds * out_rate_hz, np.float32), np.empty(1)
    pieces = np.array([[len(samples), first_s * rate_hz, seconds, 0, len(samples)]], float)
    decimate_pieces(samples, rate_hz, pieces, out_rate_hz, out, units)
    return out * float(np.nan_to_num(units[0]))

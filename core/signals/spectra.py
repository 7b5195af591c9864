"""Power spectra."""

import numpy as np

from refminute.core.arrays import Floats


def power_spectrum(
    samples_uv: Floats, rate_hz: float, window_s: float = 2.0
) -> tuple[Floats, Floats]:
    """Frequencies, and Welch's estimate in µV²/Hz along the last axis."""
    from scipy.signal import welch

    size = min(samples_uv.shape[-1], round(window_s * rate_hz))
    if size < 4:
        return np.empty(0), np.empty((*samples_uv.shape[:-1], 0))
    with np.errstate(invalid="ignore"):
        hz, power = welch(samples_uv, rate_hz, nperseg=size)
    return hz, power

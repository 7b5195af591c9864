"""Time approximate and sample entropy against antropy's two calls, on one core.

The signal is synthetic EEG at 256 Hz in 5 s windows. Times are per window, leave out compiling,
and are the thread's best of interleaved runs. The last lines give the time for as many samples of
a signal at 5,000 Hz, beside that at 256 Hz.
"""

import time
from functools import partial

import antropy
import numpy as np
from scipy.signal import lfilter, resample_poly

from refminute.core.measures.entropy import window_entropies

RATE_HZ = 256
WINDOW_SAMPLES = 5 * RATE_HZ
# Enough that the processor cannot learn our branches by heart. antropy takes every tenth.
WINDOWS = 240
ROUNDS = 7
HIGH_RATE_HZ = 5000
HIGH_RATE_WINDOWS = 10
STEP_UV = 6400 / 2**16


def synthetic_windows():
    """Return windows of slow background with a 10 Hz rhythm."""
    rng = np.random.default_rng(0)
    size = WINDOWS * WINDOW_SAMPLES
    background = lfilter([1], [1, -0.97], rng.normal(0, 3, size))
    poles = [1, -2 * 0.98 * np.cos(2 * np.pi * 10 / RATE_HZ), 0.98**2]
    return (background + lfilter([1], poles, rng.normal(0, 1, size))).reshape(WINDOWS, -1)


def at_high_rate(windows):
    """Return the first windows at the high rate, with 1 µV of an amplifier's noise."""
    samples = resample_poly(windows[:HIGH_RATE_WINDOWS].ravel(), HIGH_RATE_HZ, RATE_HZ)
    noise = np.random.default_rng(1).normal(size=samples.size)
    return (samples + noise).reshape(HIGH_RATE_WINDOWS, -1)


def quantised(windows):
    return np.round(windows / STEP_UV) * STEP_UV


def antropy_entropies(windows):
    return np.transpose([(antropy.app_entropy(x), antropy.sample_entropy(x)) for x in windows])


def seconds_per_window(run, windows):
    # Repeating a quick job suits clocks that tick coarsely.
    start = time.thread_time()
    done = 0
    while (spent := time.thread_time() - start) < 0.03:
        run(windows)
        done += len(windows)
    return spent / done


def measure() -> list[tuple[str, float, float]]:
    """Return the name, our seconds and the peer's seconds for each comparison."""
    exact = synthetic_windows()
    signals = {"16-bit": quantised(exact), "unquantised": exact}
    ours = partial(window_entropies, order=2, tolerance=0.2)
    results = []
    for name, windows in signals.items():
        few = windows[::10]
        np.testing.assert_allclose(ours(few), antropy_entropies(few), rtol=0, atol=1e-9)
        times = [
            (seconds_per_window(ours, windows), seconds_per_window(antropy_entropies, few))
            for _ in range(ROUNDS)
        ]
        results.append((f"apen and sampen, {name}, against antropy", *np.min(times, 0).tolist()))
    long_exact = at_high_rate(exact)
    for name, long_windows in (("16-bit", quantised(long_exact)), ("unquantised", long_exact)):
        times = [
            (
                seconds_per_window(ours, long_windows) * RATE_HZ / HIGH_RATE_HZ,
                seconds_per_window(ours, signals[name]),
            )
            for _ in range(ROUNDS)
        ]
        title = f"apen and sampen, {name}, 1,280 samples at 5,000 Hz against 256 Hz"
        results.append((title, *np.min(times, 0).tolist()))
    return results


if __name__ == "__main__":
    for name, ours_s, peer_s in measure():
        ratio = f"{peer_s / ours_s:.0f} times as fast"
        if ours_s > peer_s:
            ratio = f"{ours_s / peer_s:.2f} times the cost"
        print(f"{name}: {1e6 * ours_s:.1f} µs against {1e6 * peer_s:.1f} µs, {ratio}")

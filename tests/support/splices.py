"""Real events spliced into real healthy EEG at random places: constructed, so known."""

import numpy as np
from scipy.signal import resample_poly

from refminute.core import open_recording
from refminute.core.timecode import Span
from support.recordings import TEN_TWENTY

LENGTH_S = 168


def healthy(data, number, rate):
    recording = open_recording(data / f"healthy/Subject0{number}_1.edf")
    names = [channel.name for channel in recording.channels]
    rows = [recording.read(names.index(site), 0, LENGTH_S) for site in TEN_TWENTY]
    return resample_poly(rows, rate, 500, axis=1)


def discharge(data, rate):
    samples = np.loadtxt(data / "absence/EEG_absence.txt", skiprows=1)[:, :19].T
    return resample_poly(samples - samples.mean(axis=1, keepdims=True), rate, 256, axis=1)


def spliced(data, seed):
    """Samples, their rate, and the span of each expected pattern."""
    rng, rate = np.random.default_rng(seed), [65, 128, 256, 500][seed % 4]
    samples = healthy(data, seed // 4 % 6, rate)
    while True:
        lengths = np.array([rng.choice([2, 3, 4]), rng.choice([10, 15, 20]), rng.choice([8, 10])])
        starts = rng.uniform(61, LENGTH_S - lengths)
        order = np.argsort(starts)
        if (starts[order][1:] - (starts + lengths)[order][:-1]).min() > 5:
            break
    wave, shift, noise = (
        slice(int(t * rate), int(t * rate) + n * rate) for t, n in zip(starts, lengths, strict=True)
    )
    first = rng.integers(2 * rate)
    samples[:, wave] += (
        rng.uniform(0.42, 0.65) * discharge(data, rate)[:, first : first + lengths[0] * rate]
    )
    ramp = np.arange(lengths[1] * rate) / (rate * rng.choice([0.01, 1]))
    samples[:, shift] += rng.choice([-300, -48, 35, 100]) * np.minimum(
        np.minimum(ramp, ramp[::-1]), 1
    )
    samples[rng.integers(19), noise] += rng.normal(0, rng.choice([60, 120]), lengths[2] * rate)
    patterns = ("widespread", "baseline-shift", "single-channel")
    return (
        samples,
        rate,
        {p: Span(t, t + n) for p, t, n in zip(patterns, starts, lengths, strict=True)},
    )


def faults(findings, expected):
    """What keeps these findings from being exactly the expected ones."""
    found = []
    for pattern, span in expected.items():
        matches = [f for f in findings if f.pattern == pattern and f.span.overlap_s(span)]
        if not matches:
            found.append(f"missed {pattern}")
        elif pattern == "widespread" and abs(matches[0].span.start_s - span.start_s) > 1:
            found.append("onset off by more than 1 s")
    return found + ["an extra finding"] * (len(findings) > len(expected))


GIVEN = {
    "256hz.edf": {
        "widespread": Span(80, 82),
        "baseline-shift": Span(105, 120),
        "single-channel": Span(152, 162),
    },
    "65hz.edf": {
        "widespread": Span(155, 158),
        "baseline-shift": Span(75, 90),
        "single-channel": Span(122, 132),
    },
}

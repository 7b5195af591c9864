"""Write the long recordings that the benchmarks read: 20 channels at 256 Hz."""

from datetime import datetime, timedelta
from pathlib import Path

import edfio
import numpy as np
from scipy.signal import resample_poly

from refminute.core import open_recording
from refminute.core.demo.demo_file import write_demo
from support import DATA, corpus
from support.recordings import TEN_TWENTY

RATE = 256
CHANNELS = 20
START = datetime(2026, 3, 2, 9)
_RANGE_UV = 3276.7


def material(folder):
    """Return records of one second, and a name for what they hold.

    They are the corpus's people at rest, one after another, or without the corpus the synthetic
    demo. The twentieth channel is one more site.
    """
    if DATA.is_dir():
        paths = [case.path for case in corpus.cases() if case.set == "rest"]
        name = "real EEG at rest"
    else:
        demo = Path(folder, "demo.edf")
        write_demo(demo)
        paths = [demo]
        name = "the synthetic demo"
    parts = []
    for recording in map(open_recording, paths):
        names = [channel.name for channel in recording.channels]
        rows = [
            recording.read(names.index(site), 0, int(recording.duration_s)) for site in TEN_TWENTY
        ]
        rows = np.array([*rows, (rows[8] + rows[9]) / 2])
        rows = resample_poly(
            rows - rows.mean(axis=1, keepdims=True), RATE, round(recording.eeg_rate_hz), axis=1
        )
        digital = np.clip(np.rint(10 * rows), -29000, 29000).astype("<i2")
        parts.append(
            digital.reshape(CHANNELS, -1, RATE).swapaxes(0, 1).reshape(-1, CHANNELS * RATE)
        )
    return np.concatenate(parts), name


def write(path, records, seconds, *, first_s=0, onsets_s=None):
    """Write the records repeatedly with gains of 0.9 to 1.1, as EDF or with `onsets_s` as EDF+D."""
    limits = {"physical_range": (-_RANGE_UV, _RANGE_UV), "digital_range": (-32767, 32767)}
    labels = [*TEN_TWENTY, "Oz"]
    start = START + timedelta(seconds=first_s)
    edf = edfio.Edf(
        [
            edfio.EdfSignal(np.zeros(RATE), RATE, label=s, physical_dimension="uV", **limits)
            for s in labels
        ],
        patient=edfio.Patient(name="Benchmark"),
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
        annotations=None if onsets_s is None else [edfio.EdfAnnotation(0, None, "room for stamps")],
    )
    whole = edf.to_bytes()
    header = bytearray(whole[: int(whole[184:192])])
    header[236:244] = str(seconds).ljust(8).encode()
    room = len(whole) - len(header) - records[0].nbytes
    header[192:197] = b"EDF+D" if room else b"     "
    with path.open("wb") as file:
        file.write(header)
        for first in range(0, seconds, 600):
            at = first_s + np.arange(first, min(first + 600, seconds))
            gains = 1 + 0.1 * np.sin(at // len(records))
            block = (
                (records[at % len(records)] * gains[:, None].astype("f4"))
                .astype("<i2")
                .view(np.uint8)
            )
            if room:
                stamps = b"".join(f"+{onsets_s[n]}\x14\x14".encode().ljust(room, b"\0") for n in at)
                block = np.hstack([block, np.frombuffer(stamps, np.uint8).reshape(-1, room)])
            file.write(block.tobytes())
    return path


def write_at_rate(path, records, rate_hz, seconds=1800):
    """Write the first records at another rate, with an amplifier's noise of 1 µV."""
    rows = (
        records[np.arange(seconds) % len(records)].reshape(seconds, CHANNELS, RATE).swapaxes(0, 1)
    )
    rng = np.random.default_rng(0)
    signals = []
    for row, label in zip(rows, [*TEN_TWENTY, "Oz"], strict=True):
        samples_uv = resample_poly(row.ravel() / 10, rate_hz, RATE)
        samples_uv = (samples_uv + rng.normal(size=len(samples_uv))).clip(-_RANGE_UV, _RANGE_UV)
        limits = {"physical_dimension": "uV", "physical_range": (-_RANGE_UV, _RANGE_UV)}
        signals.append(edfio.EdfSignal(samples_uv, rate_hz, label=label, **limits))
    edfio.Edf(signals).write(path)
    return path

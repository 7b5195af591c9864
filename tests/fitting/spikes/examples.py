"""Examples for the fit: the corpus's real backgrounds, with synthetic events laid into them."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import signal

from fitting.spikes import synthetic
from fitting.spikes.synthetic import AFTER, BEFORE, log_uniform
from refminute.core import open_recording
from refminute.core.detectors.spikes.electrodes import ElectrodeArray, eeg_channels, searched_array
from refminute.core.detectors.spikes.features import measure_features
from refminute.core.detectors.spikes.waves import (
    MARGIN_S,
    RATE_HZ,
    ScalpWaves,
    average_reference,
    without_drift,
)
from refminute.core.signals.derivations import Derivation
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.seconds import Run
from support import corpus

FOLDS = 3
# The files of each set, and its share of the examples. The shares are our own choice.
SETS = {
    "rest": (("rest/*.edf",), 0.4),
    "headset": (("headset/*.edf",), 0.15),
    "children": (("chb/*_post.edf",), 0.25),
    "patients": (("siena/*_background.edf",), 0.08),
    "sleep": (("sleep/ucd*s.edf",), 0.12),
}
# This recording has plain right frontotemporal spikes (model-labelled), so it is no background.
WITH_SPIKES = "gb52.edf"
# Children's waves are larger and sharper than adults', and the corpus has only 35 minutes of them.
_CHILDREN_WEIGHT = 2.0
_EXAMPLE_S = 110
_EIGHT = ("Fp1", "Fp2", "C3", "C4", "T7", "T8", "O1", "O2")
# A candidate this near a discharge's peak is that discharge.
_HIT_S = 0.04


@cache
def files_of(name):
    return sorted(path for pattern in SETS[name][0] for path in corpus.folder().glob(pattern))


def person_of(path):
    return re.split("[-_.]", path.name)[0]


@cache
def fold_of(path):
    """Return the fold that leaves out the person of a file."""
    people = sorted({person_of(other) for other in path.parent.glob("*.edf")})
    return people.index(person_of(path)) % FOLDS


@cache
def background_of(path):
    """Return the electrodes of a file and their voltages, or the samples of its only channel."""
    recording = open_recording(path)
    channels = eeg_channels(recording, ())
    seconds = int(recording.duration_s)
    chunk = Chunk.of(recording, [Run(0, seconds)], channels, 0, RATE_HZ)
    samples_uv = without_drift(chunk.decimated(channels, 0, RATE_HZ))
    if len(channels) == 1:
        return None, samples_uv[0]
    array = searched_array(channels)
    return array.sites, average_reference(
        array, samples_uv, np.ones((len(channels), seconds), bool)
    )


@cache
def _array_of(sites):
    return ElectrodeArray.of([Derivation.from_name(site) for site in sites])


@dataclass(frozen=True)
class Example:
    """The candidates of one piece of EEG."""

    inputs: np.ndarray
    is_spike: np.ndarray
    weights: np.ndarray
    fold: int


def make_example(seed):
    rng = np.random.default_rng(seed)
    name = rng.choice(list(SETS), p=[share for _, share in SETS.values()])
    paths = [path for path in files_of(name) if path.name != WITH_SPIKES]
    path = paths[rng.integers(len(paths))]
    sites, waves_uv = _sleep(rng, path) if name == "sleep" else background_of(path)
    sites, waves_uv = _varied(rng, sites, waves_uv)
    array = _array_of(sites)
    spreads_uv = np.median(np.abs(waves_uv - waves_uv.mean(axis=0))[:, ::4], axis=1) / 0.6745
    events_uv = np.zeros_like(waves_uv)
    laid = _lay_events(rng, array.positions, events_uv, spreads_uv)
    events_uv = without_drift(events_uv.astype(np.float32))
    seconds = waves_uv.shape[1] // RATE_HZ
    scalp = ScalpWaves.of(array, waves_uv + events_uv, np.ones((len(array), seconds), bool))
    peaks = scalp.peaks(np.arange(MARGIN_S, seconds - MARGIN_S))
    is_spike = np.zeros(len(peaks), bool)
    weights = np.full(len(peaks), _CHILDREN_WEIGHT if name == "children" else 1.0)
    for sample, last_peak_s, field, weight in laid:
        offsets_s = (peaks.samples - sample) / RATE_HZ
        is_in_field = field[peaks.rows] > 0.5
        # Its other phases in the same place are neither right nor wrong.
        weights[is_in_field & (offsets_s > -0.1) & (offsets_s < last_peak_s + 0.2)] = 0
        is_hit = is_in_field & (offsets_s > -_HIT_S) & (offsets_s < last_peak_s + _HIT_S)
        is_spike |= is_hit
        weights[is_hit] = weight
    kept = weights > 0
    inputs = measure_features(scalp, peaks[kept]).inputs
    return Example(inputs, is_spike[kept], weights[kept].astype(np.float32), fold_of(path))


def _sleep(rng, path):
    """Spread pieces of one real channel of sleep over the scalp, the largest on the midline."""
    sites = background_of(files_of("rest")[0])[0]
    positions = _array_of(sites).positions
    samples_uv = background_of(path)[1]
    size = min(len(samples_uv), 150 * RATE_HZ)
    sources = [((rng.normal(0, 0.04), y), rng.uniform(0.35, 0.55), 1.0) for y in (0.35, 0.05)]
    sources += [(rng.normal(place, 0.1), 0.3, 0.27) for place in positions]
    waves_uv = np.zeros((len(sites), size), np.float32)
    for centre, width, gain in sources:
        piece = np.take(samples_uv, rng.integers(len(samples_uv)) + np.arange(size), mode="wrap")
        field = gain * rng.choice([-1, 1]) * synthetic.blob(positions, centre, width)
        waves_uv += np.outer(field.astype(np.float32), piece)
    return sites, waves_uv


def _varied(rng, sites, waves_uv):
    """Return a piece of a background, at another pace, reversed, or with fewer electrodes."""
    pace = rng.choice([12, 14, 16, 16, 16, 18, 20, 23])
    size = _EXAMPLE_S * RATE_HZ * 16 // pace
    first = rng.integers(max(1, waves_uv.shape[1] - size))
    waves_uv = waves_uv[:, first : first + size]
    if pace != 16:
        waves_uv = signal.resample_poly(waves_uv, pace, 16, axis=1)
    if rng.random() < 0.25:
        waves_uv = waves_uv[:, ::-1]
    if rng.random() < 0.12:
        waves_uv = -waves_uv
    rows = np.arange(len(sites))
    kind = rng.random()
    if kind < 0.08 and set(_EIGHT) <= set(sites):
        rows = np.array([sites.index(site) for site in _EIGHT])
    elif kind < 0.25:
        rows = np.sort(rng.choice(rows, rng.integers(9, len(sites)), replace=False))
    reach = (MARGIN_S - 1) * RATE_HZ
    whole = waves_uv[rows, : waves_uv.shape[1] // RATE_HZ * RATE_HZ]
    padded = np.pad(whole, ((0, 0), (reach, reach)), "reflect")
    return tuple(sites[row] for row in rows), np.ascontiguousarray(padded, np.float32)


def _lay_events(rng, positions, events_uv, spreads_uv):
    """Add events, and return each discharge's sample, last peak, field and weight."""

    def add(event, sample, size):
        event = event - event.mean(axis=0)
        heights = np.ptp(event, axis=1)
        gain = size * spreads_uv[heights.argmax()] / heights.max()
        events_uv[:, sample - BEFORE : sample + AFTER] += gain * event

    laid = []
    sample = MARGIN_S * RATE_HZ
    stop = events_uv.shape[1] - MARGIN_S * RATE_HZ
    if rng.random() < 0.1:
        beat, size = synthetic.heartbeat(rng, positions), log_uniform(rng, 4, 20)
        period, jitter = rng.uniform(0.42, 1.3) * RATE_HZ, rng.choice([0.01, 0.03, 0.05, 0.12])
        beat_at = BEFORE
        while beat_at < events_uv.shape[1] - AFTER:
            add(beat, beat_at, size * rng.uniform(0.85, 1.15))
            beat_at += round(period * rng.normal(1, jitter))
    while (sample := sample + round(rng.uniform(1.5, 6) * RATE_HZ)) < stop:
        if rng.random() < 0.35:
            make, *sizes = synthetic.LOOK_ALIKES[rng.integers(len(synthetic.LOOK_ALIKES))]
            add(synthetic.recorded(rng, make(rng, positions)), sample, log_uniform(rng, *sizes))
            continue
        focus = synthetic.Focus(rng, positions)
        size = log_uniform(rng, 9.5, 24) if rng.random() < 0.85 else log_uniform(rng, 24, 90)
        count = rng.integers(2, 9) if rng.random() < 0.14 else 1
        period = (log_uniform(rng, 0.3, 1.8) + focus.last_peak_s) * RATE_HZ
        for _ in range(count):
            event = focus.discharge(rng)
            field = event[:, BEFORE].mean() - event[:, BEFORE]
            # A source that these electrodes barely see from its negative side is left out.
            if sample < stop and field.max() > max(0.25, -0.6 * field.min()):
                add(event, sample, size * rng.uniform(0.85, 1.15))
                laid.append((sample, focus.last_peak_s, field / field.max(), count**-0.5))
            sample += round(period * rng.uniform(0.8, 1.2))
    return laid

"""What is measured in each page of 10 s. Every figure of the background follows from this."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from refminute.core.common.arrays import Bools, Floats, Floats32, Ints
from refminute.core.common.times import Span
from refminute.core.detectors.background.continuity import SecondSizes, low_shares
from refminute.core.detectors.background.derivations import SIDES, BackgroundDerivations
from refminute.core.detectors.background.quantiles import known_quantile
from refminute.core.detectors.spikes.electrodes import ElectrodeArray
from refminute.core.recording.recording import Recording
from refminute.core.signals.biquads import filtered_rows
from refminute.core.signals.decimation import RATE_HZ
from refminute.core.tracks.seconds import Run

PAGE_S = 10
# The limits here are our own choices.
# A spectrum is the mean over windows of this length, one of which starts in every second.
WINDOW_S = 2
STEP_HZ = 1 / WINDOW_S
# Above this frequency, muscle outweighs the EEG too often.
FREQUENCIES_HZ = np.arange(0, 20 + STEP_HZ, STEP_HZ)
# Below the slow band lie sweat and drift.
SLOW_BAND = (FREQUENCIES_HZ >= 1) & (FREQUENCIES_HZ <= 4)
THETA_BAND = (FREQUENCIES_HZ > 4) & (FREQUENCIES_HZ < 8)
FAST_BAND = FREQUENCIES_HZ >= 8
_HIGH_PASS_HZ = 0.5
MARGIN_S = 2
# A page needs this many readable windows in a derivation.
_MIN_WINDOWS = 3
# A window with this many times the page's median power holds a blink, a movement or a discharge.
_MAX_POWER_RATIO = 4.0


@dataclass(frozen=True, eq=False)
class Pages:
    """A table with a row for each page. What could not be read is NaN. Powers are in µV²."""

    starts_s: Floats
    ends_s: Floats
    # Page by derivation: the power in SLOW_BAND, THETA_BAND and FAST_BAND.
    slow: Floats32
    theta: Floats32
    fast: Floats32
    # Page by side by frequency: the mean power in each step of the frequency, at the back and at
    # the front of the head, and the greatest in any posterior derivation.
    posterior: Floats32
    anterior: Floats32
    largest_posterior: Floats32
    # Page by electrode by electrode, and page by electrode, against the average reference.
    slow_covariance: Floats32
    electrode_fast: Floats32
    # From peak to trough, in the median second.
    voltages_uv: Floats
    # The shares of the page that are suppressed, and that are suppressed or attenuated.
    suppressed: Floats
    low: Floats

    def __len__(self) -> int:
        return len(self.starts_s)

    def __getitem__(self, rows: Bools | Ints) -> "Pages":
        return Pages(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence["Pages"]) -> "Pages":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def span(self, row: int | np.integer) -> Span:
        return Span(float(self.starts_s[row]), float(self.ends_s[row]))

    def typical_span(self, values: Floats, value: float) -> Span:
        """Return the page whose value is nearest to `value`."""
        return self.span(np.nanargmin(np.abs(values - value)))

    def touching(self, spans: Sequence[Span]) -> Bools:
        """Return which pages overlap any of the spans."""
        flags = np.zeros(len(self), np.bool_)
        for span in spans:
            first = self.ends_s.searchsorted(span.start_s, "right")
            flags[first : self.starts_s.searchsorted(span.end_s)] = True
        return flags


class MeasuredBlock(NamedTuple):
    """Up to a minute of EEG. Its arrays have a row for each derivation, with the links last."""

    run: Run
    # These have MARGIN_S on both sides.
    samples_uv: Floats32
    # This has a column for each second.
    is_readable: Bools


def measure_pages(
    recording: Recording, derivations: BackgroundDerivations, blocks: Sequence[MeasuredBlock]
) -> Pages:
    """Measure some blocks together. Each is filled up to whole pages with unreadable seconds."""
    own = slice(len(derivations.measured))
    edges = PAGE_S * np.cumsum([0, *(math.ceil(block.run.count / PAGE_S) for block in blocks)])
    count = edges[-1] // PAGE_S
    waves_uv = np.zeros((len(blocks[0].samples_uv), edges[-1] * RATE_HZ), np.float32)
    is_readable = np.zeros((len(waves_uv), edges[-1]), np.bool_)
    starts_s, ends_s = np.empty((2, count))
    for (run, samples_uv, flags), first, stop in zip(blocks, edges, edges[1:], strict=False):
        filtered_uv = filtered_rows(samples_uv, _HIGH_PASS_HZ, "highpass")[:, MARGIN_S * RATE_HZ :]
        size = run.count * RATE_HZ
        waves_uv[:, first * RATE_HZ :][:, :size] = filtered_uv[:, :size]
        is_readable[:, first : first + run.count] = flags
        pages = slice(first // PAGE_S, stop // PAGE_S)
        starts_s[pages] = run.start_s + np.arange(0, run.count, PAGE_S)
        ends_s[pages] = min(run.end_s, recording.stretch_at(run.start_s).end_s)
    # Derivation by page by second, or by window.
    by_page = is_readable.reshape(len(waves_uv), count, PAGE_S)
    is_window_readable = by_page[..., 1:] & by_page[..., :-1]
    transforms = window_transforms(waves_uv.reshape(len(waves_uv), count, -1))

    powers = _page_spectra(np.abs(transforms[own]) ** 2, is_window_readable[own])
    sizes = SecondSizes.of(waves_uv[own].reshape(len(powers), -1, RATE_HZ), is_readable[own])
    shares = np.hstack(
        [
            low_shares(recording, derivations, block.run, sizes[first:stop], block.is_readable[own])
            for block, first, stop in zip(blocks, edges, edges[1:], strict=False)
        ]
    )
    posterior = [powers[derivations.on_side(side) & derivations.is_posterior] for side in SIDES]
    anterior = [powers[derivations.on_side(side) & derivations.is_anterior] for side in SIDES]
    table = Pages(
        starts_s,
        np.minimum(starts_s + PAGE_S, ends_s),
        powers[..., SLOW_BAND].sum(axis=2).T,
        powers[..., THETA_BAND].sum(axis=2).T,
        powers[..., FAST_BAND].sum(axis=2).T,
        np.stack([known_mean(side) for side in posterior], axis=1),
        np.stack([known_mean(side) for side in anterior], axis=1),
        np.stack([known_quantile(side, 1) for side in posterior], axis=1),
        *_electrode_powers(derivations.array, transforms, is_window_readable),
        known_quantile(sizes.most_uv.reshape(count, PAGE_S).T, 0.5),
        known_mean(shares[0].reshape(count, PAGE_S).T),
        known_mean(shares[1].reshape(count, PAGE_S).T),
    )
    return table[np.flatnonzero(np.isfinite(table.slow).any(axis=1))]


def window_transforms(waves_uv: Floats32) -> Floats32:
    """Return the Fourier transform of each window, scaled so that its square is a power."""
    from scipy.fft import rfft

    size = WINDOW_S * RATE_HZ
    taper = np.hanning(size + 1)[:-1]
    taper *= np.sqrt(2 / size / np.sum(taper**2))
    windows = np.lib.stride_tricks.sliding_window_view(waves_uv, size, axis=-1)[..., ::RATE_HZ, :]
    return np.asarray(
        rfft(np.multiply(windows, taper, dtype=np.float32))[..., : len(FREQUENCIES_HZ)]
    )


def known_mean(values: Floats32) -> Floats32:
    """Return the mean along the first axis of the values that are not NaN."""
    counts = np.isfinite(values).sum(axis=0)
    means = np.nansum(values, axis=0) / np.where(counts, counts, np.nan)
    return np.asarray(means, values.dtype)


def _page_spectra(powers: Floats32, is_readable: Bools) -> Floats32:
    """Average over the readable windows that hold no transient, as derivation by page by step."""
    totals = np.where(is_readable, powers.sum(axis=3), np.nan)
    usual = known_quantile(np.moveaxis(totals, 2, 0), 0.5)
    is_kept = (totals <= _MAX_POWER_RATIO * usual[..., None]) & (totals > 0)
    counts = is_kept.sum(axis=2)
    sums = np.einsum("dpwf,dpw->dpf", powers, is_kept.astype(np.float32))
    return np.asarray(sums / np.where(counts >= _MIN_WINDOWS, counts, np.nan)[..., None], "f4")


def _electrode_powers(
    array: ElectrodeArray | None, transforms: Floats32, is_readable: Bools
) -> tuple[Floats32, Floats32]:
    """Return each page's covariance of slow activity between electrodes, and their fast power."""
    count = transforms.shape[1]
    size = len(array) if array else 0
    covariances = np.full((count, size, size), np.nan, np.float32)
    fast = np.full((count, size), np.nan, np.float32)
    if not array:
        return covariances, fast
    for page in range(count):
        is_used = is_readable[:, page].mean(axis=1) > 0.5
        windows = is_readable[is_used, page].all(axis=0)
        if not is_used.any() or windows.sum() < _MIN_WINDOWS:
            continue
        waves = np.tensordot(array.unmixing(is_used), transforms[:, page, windows], 1)
        totals = (np.abs(waves[..., SLOW_BAND]) ** 2).sum(axis=(0, 2))
        waves = waves[:, totals <= _MAX_POWER_RATIO * np.median(totals)]
        slow = waves[..., SLOW_BAND].reshape(size, -1)
        known = np.where(array.in_any(is_used), 1 / waves.shape[1], np.nan)
        covariances[page] = (slow @ slow.conj().T).real * np.sqrt(np.outer(known, known))
        fast[page] = (np.abs(waves[..., FAST_BAND]) ** 2).sum(axis=(1, 2)) * known
    return covariances, fast

"""The trends of each hemisphere, which need no reference. docs/methods.md defines them."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from refminute.core.common.arrays import Bools, Floats, Ints
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import SAME_TIME_S, Span
from refminute.core.measures.table import MEASURES
from refminute.core.recording.channels import sites
from refminute.core.recording.recording import Recording
from refminute.core.signals.derivations import Derivation
from refminute.core.signals.montages import AS_RECORDED, MONTAGES, derive
from refminute.core.signals.robust import mean, quantile
from refminute.core.signals.spectra import power_spectrum
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.cutting import PieceOffsets, SegmentCutter
from refminute.core.tracks.pipeline import ChunkWork, Consumer, consume
from refminute.core.tracks.seconds import SecondGrid
from refminute.core.tracks.track import segment_bounds
from refminute.core.tracks.unreadable import UnreadableSeconds

SPECTRUM_HZ = np.arange(0.5, 30.1, 0.5)
_SUPPRESSION = MEASURES["suppression"]

# Our own choices, which bound the memory and the work.
# An epoch has the least length, doubled until the recording has at most this many epochs.
_MAX_EPOCHS = 3000
_MIN_EPOCH_S = 4
_MAX_EPOCH_S = 128
_MAX_DERIVATIONS_PER_SIDE = 16
# A flat signal gets this power, in µV²/Hz, so that its logarithm is finite.
_MIN_POWER = 1e-12

# Our own choices: a side shows no EEG if its root mean square from 0.5 to 30 Hz is below this,
# which noise within ±5 µV is, or if this share of the epoch is suppressed. Ratios of its powers
# would then describe the amplifier or the heart.
_NOISE_FLOOR_UV = 1.7
_FULL_SUPPRESSION = 0.98

# Our own choice: a rhythm is set against the spectrum this many bins (2.5 Hz) to either side.
_FLANK_BINS = 5

# The amplitude-integrated EEG (aEEG) is that of docs/methods.md. Monitors differ in their filters
# and margins, so the details are our own choices.
_AEEG_SITES = (("C3", "P3"), ("C4", "P4"))
# Where those cannot be read, these sites are the last to stand in, since they carry the blinks.
_BLINK_SITES = frozenset(("Fp1", "Fp2", "Fpz"))
# Its filter passes this band. The gain rises by 12 dB a decade, which is this exponent, and is 1 at
# this frequency.
_AEEG_LOW_HZ = 2.0
_AEEG_HIGH_HZ = 15.0
_AEEG_RISE_EXPONENT = 0.6
_AEEG_UNIT_GAIN_HZ = 10
# The gain halves a little outside the band, so that the band itself passes, and beyond that it
# falls as the frequency to these powers.
_AEEG_LOW_CORNER_HZ = 0.8 * _AEEG_LOW_HZ
_AEEG_HIGH_CORNER_HZ = 1.15 * _AEEG_HIGH_HZ
_AEEG_LOW_EXPONENT = 6
_AEEG_HIGH_EXPONENT = 12
# The margins are these quantiles of the peak-to-peak amplitudes in windows of this length.
_AEEG_QUANTILES = (0.1, 0.9)
_AEEG_WINDOW_S = 0.5


@dataclass(frozen=True, eq=False)
class Trend:
    """The trends of one side of the head. The arrays have one column for each epoch."""

    # `left`, `right`, or `mid` for a recording without sides.
    side: str
    # The side's derivations. The amplitude-integrated EEG is that of the first readable one.
    derivations: tuple[Derivation, ...]
    starts_s: Floats
    ends_s: Floats
    # Whether each derivation, in rows, was left out of each epoch as unreadable.
    left_out: Bools
    # The mean spectrum of the side's derivations, in dB of µV²/Hz, with a row for each frequency.
    power_db: Floats
    # The mean spectrum of just those derivations whose mirror image has a signal too.
    paired_db: Floats
    # The lower and the upper margin of the amplitude-integrated EEG, in µV from peak to peak.
    margins_uv: Floats
    suppression: Floats
    alpha_delta: Floats

    @property
    def tables(self) -> tuple[Floats, ...]:
        """All arrays of measured values."""
        return self.power_db, self.paired_db, self.margins_uv, self.suppression, self.alpha_delta

    def lacks_eeg(self, power_db: Floats, epochs: Ints | slice = slice(None)) -> Bools:
        """Return in which epochs one of this side's tables of spectra holds only noise."""
        density = 10 ** (power_db[:, epochs] / 10)
        if not self.derivations[0].calibrated:
            return np.asarray(mean(density, axis=0) < 2 * _MIN_POWER)
        power_uv2 = np.nansum(density, axis=0) * (SPECTRUM_HZ[1] - SPECTRUM_HZ[0])
        is_suppressed = self.suppression[0, epochs] >= _FULL_SUPPRESSION
        return np.asarray((power_uv2 < _NOISE_FLOOR_UV**2) | is_suppressed)

    @property
    def rhythmicity(self) -> Floats:
        """The share of each frequency's power that stands above the spectrum around it.

        It is 0 for noise, and nearly 1 for a steady rhythm.
        """
        # The spectrum is whitened, or a slow rhythm would be lost on its slope.
        white_db = self.power_db + 10 * np.log10(SPECTRUM_HZ)[:, None]
        padded = np.pad(white_db, ((_FLANK_BINS, _FLANK_BINS), (0, 0)), "reflect")
        around_db = quantile(sliding_window_view(padded, 2 * _FLANK_BINS + 1, axis=0), 0.5)
        return np.asarray(np.maximum(1 - 10 ** ((around_db - white_db) / 10), 0))


def asymmetry(trends: Sequence[Trend]) -> Floats | None:
    """Return (right - left) / (right + left) of each frequency's power, from -1 to 1.

    Return None unless there are both sides. An epoch in which neither side shows EEG is NaN.
    """
    if len(trends) < 2:
        return None
    left, right = trends
    # That ratio is the hyperbolic tangent of half the natural logarithm of right / left.
    ratios = np.tanh((right.paired_db - left.paired_db) * math.log(10) / 20)
    ratios[:, left.lacks_eeg(left.paired_db) & right.lacks_eeg(right.paired_db)] = np.nan
    return np.asarray(ratios)


def have_mirror_images(trends: Sequence[Trend]) -> bool:
    """Return whether any derivation on the left has its counterpart on the right."""
    if len(trends) < 2:
        return False
    mirrored = {tuple(map(sites.homologous_site, d.sites)) for d in trends[0].derivations}
    return any(derivation.sites in mirrored for derivation in trends[1].derivations)


def measure_trends(
    recording: Recording,
    bad: Collection[int] = (),
    progress: Progress = NO_PROGRESS,
    earlier: Sequence[Trend] = (),
    unreadable: UnreadableSeconds | None = None,
) -> list[Trend]:
    """Compute each side's trends. `earlier` are those of this recording when it was shorter.

    A derivation is left out of each epoch in which it has an `unreadable` second.
    """
    recorded_s = sum(stretch.duration_s for stretch in recording.stretches)
    # The length grows by doublings, so that a live recording seldom has to start again.
    epoch_s = 2 ** math.ceil(math.log2(recorded_s / _MAX_EPOCHS))
    epoch_s = min(max(epoch_s, _MIN_EPOCH_S), _MAX_EPOCH_S)
    starts_s, ends_s = segment_bounds(recording.stretches, epoch_s)

    def empty(rows: int) -> Floats:
        return np.full((rows, len(starts_s)), np.nan)

    trends = [
        Trend(
            side,
            tuple(derivations),
            starts_s,
            ends_s,
            _unreadable_epochs(unreadable, derivations, starts_s, ends_s),
            power_db=empty(len(SPECTRUM_HZ)),
            paired_db=empty(len(SPECTRUM_HZ)),
            margins_uv=empty(len(_AEEG_QUANTILES)),
            suppression=empty(1),
            alpha_delta=empty(1),
        )
        for side, derivations in _derivations_by_side(recording, bad)
    ]
    done = _copy_finished_epochs(trends, earlier)
    if not trends or done == len(starts_s):
        return trends
    stored = [(trend, row) for trend in trends for row in range(len(trend.derivations))]

    def work_on(chunk: Chunk, seconds: slice) -> ChunkWork:
        first, stop = starts_s.searchsorted(np.subtract(chunk.span, SAME_TIME_S)).tolist()
        epochs = slice(max(first, done), stop)
        if epochs.start >= epochs.stop:
            return ChunkWork(lambda: None)
        sides = {trend: _SideEpochs(trend, chunk, epochs) for trend in trends}

        def take_stored(number: int, samples_uv: Floats) -> None:
            trend, row = stored[number]
            sides[trend].take(row, samples_uv)

        return ChunkWork(lambda: _combine_derivations(list(sides.values()), epochs), take_stored)

    consumer = Consumer(
        work_on,
        lambda: trends,
        stored=[trend.derivations[row] for trend, row in stored],
        context_s=math.ceil(_SUPPRESSION.margin_s),
        lookahead_s=epoch_s + _SUPPRESSION.margin_s,
        first_second=SecondGrid.of(recording).overlapping(Span(starts_s[done], ends_s[done])).start,
    )
    return consume(recording, consumer, progress)


def _unreadable_epochs(
    unreadable: UnreadableSeconds | None,
    derivations: Sequence[Derivation],
    starts_s: Floats,
    ends_s: Floats,
) -> Bools:
    """Return, by derivation and epoch, whether the epoch holds an unreadable second."""
    flags = np.zeros((len(derivations), len(starts_s)), np.bool_)
    if unreadable is not None:
        firsts = unreadable.grid.ends_s.searchsorted(starts_s + SAME_TIME_S)
        stops = unreadable.grid.starts_s.searchsorted(ends_s - SAME_TIME_S)
        for row, derivation in enumerate(derivations):
            counts = np.append(0, np.cumsum(unreadable.of(derivation)))
            flags[row] = counts[stops] > counts[firsts]
    return flags


def _copy_finished_epochs(trends: Sequence[Trend], earlier: Sequence[Trend]) -> int:
    """Copy the epochs of `earlier` that still hold, and return their number.

    Its last ones do not hold, since they were filtered without what came after. Nor do those
    from the first whose quality is now judged otherwise.
    """
    if not trends or [t.derivations for t in trends] != [t.derivations for t in earlier]:
        return 0
    old_ends_s = earlier[0].ends_s
    if not len(old_ends_s):
        return 0
    count = int(np.searchsorted(old_ends_s, old_ends_s[-1] - _SUPPRESSION.margin_s))
    if not np.array_equal(old_ends_s[:count], trends[0].ends_s[:count]):
        return 0
    for trend, old_trend in zip(trends, earlier, strict=True):
        changed = (trend.left_out[:, :count] != old_trend.left_out[:, :count]).any(axis=0)
        if changed.any():
            count = int(changed.argmax())
    for trend, old_trend in zip(trends, earlier, strict=True):
        for table, old_table in zip(trend.tables, old_trend.tables, strict=True):
            table[:, :count] = old_table[:, :count]
    return count


class _SideEpochs:
    """What each derivation of one side shows in the epochs that start in one chunk."""

    def __init__(self, trend: Trend, chunk: Chunk, epochs: slice) -> None:
        self.trend = trend
        self._first = epochs.start
        pieces = PieceOffsets(chunk.recording, chunk.pieces, trend.derivations[0].rate_hz)
        self._cutter = SegmentCutter(pieces, trend.starts_s, trend.ends_s, epochs)
        rows, count = len(trend.derivations), epochs.stop - epochs.start
        # Each table is by derivation first and by epoch last.
        self.spectra = np.full((rows, len(SPECTRUM_HZ), count), np.nan)
        self.bands = np.full((rows, 2, count), np.nan)
        self.suppression = np.full((rows, count), np.nan)
        # The first derivation so far that has given each epoch its amplitude-integrated EEG.
        self._margin_rows = np.full(count, rows)

    def take(self, row: int, samples_uv: Floats) -> None:
        """Measure one derivation. They may come in any order."""
        from refminute.core.measures.alpha_delta import band_powers
        from refminute.core.measures.suppression import suppression_ratio

        trend = self.trend
        rate_hz = trend.derivations[row].rate_hz
        for epochs, epochs_uv in self._readable_epochs(row, samples_uv):
            hz, power = power_spectrum(epochs_uv, rate_hz)
            if not len(hz):
                continue
            own = epochs - self._first
            spectra = [np.interp(SPECTRUM_HZ, hz, each, right=np.nan) for each in power]
            self.spectra[row][:, own] = np.transpose(spectra)
            self.bands[row][:, own] = band_powers(epochs_uv, rate_hz)
            wanted = (row < self._margin_rows[own]) & np.isfinite(power[:, 0])
            if wanted.any():
                trend.margins_uv[:, epochs[wanted]] = amplitude_margins(epochs_uv[wanted], rate_hz)
                self._margin_rows[own[wanted]] = row
        if trend.derivations[row].calibrated:
            flags = self._cutter.pieces.transformed(_SUPPRESSION, samples_uv)
            for epochs, epoch_flags in self._readable_epochs(row, flags):
                self.suppression[row, epochs - self._first] = suppression_ratio(epoch_flags)

    def _readable_epochs(self, row: int, signal: Floats) -> Iterator[tuple[Ints, Floats]]:
        for epochs, rows in self._cutter.cut(signal):
            is_readable = ~self.trend.left_out[row, epochs]
            if is_readable.any():
                yield epochs[is_readable], rows[is_readable]


def _combine_derivations(sides: Sequence[_SideEpochs], epochs: slice) -> None:
    """Fill in some epochs of every trend from its derivations."""
    from refminute.core.measures.alpha_delta import alpha_delta_ratio

    spectra_by_sites = {
        derivation.sites: spectrum
        for side in sides
        for derivation, spectrum in zip(side.trend.derivations, side.spectra, strict=True)
    }
    for side in sides:
        trend = side.trend
        trend.power_db[:, epochs] = _mean_db(list(side.spectra))
        trend.suppression[0, epochs] = mean(side.suppression, axis=0)
        ratios = alpha_delta_ratio(mean(side.bands, axis=0))
        ratios[trend.lacks_eeg(trend.power_db, epochs)] = np.nan
        trend.alpha_delta[0, epochs] = ratios
        paired = []
        for derivation, spectrum in zip(trend.derivations, side.spectra, strict=True):
            mirror = spectra_by_sites.get(tuple(map(sites.homologous_site, derivation.sites)))
            if mirror is not None:
                # Adding zero times the mirror image makes a value NaN wherever that one is.
                paired.append(spectrum + 0 * mirror)
        if paired:
            trend.paired_db[:, epochs] = _mean_db(paired)


def _mean_db(spectra: Sequence[Floats]) -> Floats:
    return 10 * np.log10(np.maximum(mean(np.array(spectra), axis=0), _MIN_POWER))


def amplitude_margins(epochs_uv: Floats, rate_hz: float) -> Floats:
    """Return the lower and the upper margin of the amplitude-integrated EEG in each epoch."""
    # Each epoch is mirrored, so that its two ends meet without a step.
    mirrored_uv = np.hstack([epochs_uv, epochs_uv[:, ::-1]])
    hz = np.fft.rfftfreq(mirrored_uv.shape[1], 1 / rate_hz)
    gain = (
        (hz / _AEEG_UNIT_GAIN_HZ) ** _AEEG_RISE_EXPONENT
        * hz**_AEEG_LOW_EXPONENT
        / (hz**_AEEG_LOW_EXPONENT + _AEEG_LOW_CORNER_HZ**_AEEG_LOW_EXPONENT)
        / (1 + (hz / _AEEG_HIGH_CORNER_HZ) ** _AEEG_HIGH_EXPONENT)
    )
    with np.errstate(invalid="ignore"):
        filtered_uv = np.fft.irfft(np.fft.rfft(mirrored_uv) * gain)[:, : epochs_uv.shape[1]]
    window_size = max(2, round(rate_hz * _AEEG_WINDOW_S))
    used_size = filtered_uv.shape[1] // window_size * window_size
    windows_uv = filtered_uv[:, :used_size].reshape(len(epochs_uv), -1, window_size)
    heights_uv = np.ptp(windows_uv, axis=2)
    return np.array([quantile(heights_uv, share) for share in _AEEG_QUANTILES])


def _derivations_by_side(
    recording: Recording, bad: Collection[int]
) -> Iterator[tuple[str, list[Derivation]]]:
    """Yield each side with its derivations, from the first montage that has some on every side.

    The centro-parietal one comes first, since the amplitude-integrated EEG uses it.
    """
    for montage, sides in (
        (MONTAGES[0], ("left", "right")),
        (AS_RECORDED, ("left", "right")),
        (AS_RECORDED, ("mid",)),
    ):
        usable = [d for d in derive(recording, montage, bad) if d.terms and not d.bad]
        usable.sort(
            key=lambda d: (
                d.sites not in _AEEG_SITES,
                -d.rate_hz,
                not _BLINK_SITES.isdisjoint(d.sites),
            )
        )
        by_side = {side: [d for d in usable if side in (d.side, "mid")] for side in sides}
        if all(by_side.values()):
            for side, derivations in by_side.items():
                same_rate = [d for d in derivations if d.rate_hz == derivations[0].rate_hz]
                yield side, same_rate[:_MAX_DERIVATIONS_PER_SIDE]
            return

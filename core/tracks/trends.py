"""Spectrogram and amplitude-integrated EEG of each hemisphere."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from refminute.core.arrays import Floats
from refminute.core.recording.model import Recording
from refminute.core.signals.derivations import Derivation, read_derivations
from refminute.core.signals.montages import AS_RECORDED, MONTAGES, derive
from refminute.core.signals.robust import mean, quantile
from refminute.core.signals.spectra import power_spectrum
from refminute.core.timecode import Span
from refminute.core.tracks.track import lay_segments
from refminute.core.work import SILENT, Watcher

SPECTRUM_HZ = np.arange(0.5, 30.1, 0.5)
_MOST_EPOCHS = 3000
_LONGEST_EPOCH_S = 120
_BAND_HZ = (2.0, 15.0)


@dataclass(frozen=True, eq=False)
class Trend:
    # `left`, `right`, or `mid` for a recording without sides.
    side: str
    starts_s: Floats
    ends_s: Floats
    # Frequency by epoch, in dB of µV²/Hz, as the mean over the side's channels.
    power_db: Floats
    # The lower and the upper margin by epoch, in µV from peak to peak.
    margins_uv: Floats
    margins_of: str


def measure_trends(
    recording: Recording, bad: Collection[int] = (), watcher: Watcher = SILENT
) -> list[Trend]:
    recorded_s = sum(stretch.duration_s for stretch in recording.stretches)
    epoch_s = min(_LONGEST_EPOCH_S, max(4, 2 * round(recorded_s / _MOST_EPOCHS / 2)))
    starts_s, ends_s = lay_segments(recording.stretches, epoch_s)
    sides = dict(_sides(recording, bad))

    def unknown(rows: int) -> Floats:
        return np.full((rows, len(starts_s)), np.nan)

    trends = [
        Trend(side, starts_s, ends_s, unknown(len(SPECTRUM_HZ)), unknown(2), lines[0].name)
        for side, lines in sides.items()
    ]
    for index, span in enumerate(map(Span, starts_s.tolist(), ends_s.tolist())):
        watcher.check()
        for trend, lines in zip(trends, sides.values(), strict=True):
            rows_uv, rate_hz = (
                np.array(list(read_derivations(recording, lines, span))),
                lines[0].rate_hz,
            )
            hz, power = power_spectrum(rows_uv, rate_hz)
            if len(hz):
                level = np.interp(SPECTRUM_HZ, hz, mean(power, axis=0), right=np.nan)
                trend.power_db[:, index] = 10 * np.log10(np.maximum(level, 1e-12))
                trend.margins_uv[:, index] = amplitude_margins(rows_uv[0], rate_hz)
        if not index % 50:
            watcher.progress(index / len(starts_s))
    return trends


def amplitude_margins(samples_uv: Floats, rate_hz: float) -> Floats:
    """The 10th and 90th percentile of the half-second peak-to-peak amplitude, after the
    asymmetric filter: 2 to 15 Hz, rising by 12 dB a decade, with a gain of 1 at 10 Hz."""
    # Mirrored, so that the two ends meet without a step.
    mirrored = np.concatenate([samples_uv, samples_uv[::-1]])
    hz = np.fft.rfftfreq(len(mirrored), 1 / rate_hz)
    gain = (
        (hz / 10) ** 0.6
        * hz**6
        / (hz**6 + (0.8 * _BAND_HZ[0]) ** 6)
        / (1 + (hz / (1.15 * _BAND_HZ[1])) ** 12)
    )
    with np.errstate(invalid="ignore"):
        filtered = np.fft.irfft(np.fft.rfft(mirrored) * gain)[: len(samples_uv)]
    size = max(2, round(rate_hz / 2))
    heights_uv = np.ptp(filtered[: len(filtered) // size * size].reshape(-1, size), axis=1)
    return np.array([quantile(heights_uv, share) for share in (0.1, 0.9)])


def _sides(recording: Recording, bad: Collection[int]) -> Iterator[tuple[str, list[Derivation]]]:
    """Each side's lines, the centro-parietal one first: amplitude-integrated EEG uses it."""
    for montage, sides in (
        (MONTAGES[0], ("left", "right")),
        (AS_RECORDED, ("left", "right")),
        (AS_RECORDED, ("mid",)),
    ):
        usable = [d for d in derive(recording, montage, bad) if d.terms and not d.bad]
        usable.sort(key=lambda d: (d.sites not in (("C3", "P3"), ("C4", "P4")), -d.rate_hz))
        groups = {side: [d for d in usable if side in (d.side, "mid")] for side in sides}
        if all(groups.values()):
            yield from (
                (side, [d for d in g if d.rate_hz == g[0].rate_hz][:16])
                for side, g in groups.items()
            )
            return

"""Single waves that an excerpt has gained over the reference, each with a fixed field."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from refminute.core.common.arrays import Floats, Floats32, Ints
from refminute.core.common.times import Span
from refminute.core.detectors.artefacts.excerpt import Excerpt, spectrum_of
from refminute.core.detectors.artefacts.fields import ScalpField
from refminute.core.signals.decimation import RATE_HZ

# The limits here were chosen on plots of synthetic artefacts and of the corpus's seizures.
# This share of each derivation's usual power is added to it, so that a direction in which the
# reference happens to be quiet does not stand out.
_REGULARISATION = 0.15
# A derivation counts as having at least this share of the mean power.
_MIN_POWER_SHARE = 0.1
# A wave is examined if it has this many times the power that it has in the reference.
_MIN_POWER_RATIO = 1.6
# A rhythm is looked for between these frequencies, in bands of this relative half-width.
_RHYTHM_HZ = (0.7, 26.0)
_PEAK_WIDTH = 0.14
# A frequency counts as the wave's own if its band holds this share of the power.
_MIN_PEAK_SHARE = 0.45
# The phase of a rhythm is followed in blocks of this length.
_BLOCK_S = 2
_BLOCK_TAPER = np.hanning(_BLOCK_S * RATE_HZ)
# A locking below this is measured only roughly. It can be up to 8 % too low.
_MAX_ROUGH_LOCKING = 0.9
# A wave is present in seconds with this many times its power in the reference, and with this
# share of the power of its strong seconds.
_RAISED_POWER_RATIO = 4
_PRESENT_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Component:
    """A time course, and its gain in each derivation."""

    excerpt: Excerpt
    reference: Excerpt
    # These weights of the derivations give the time course, with unit variance.
    weights: Floats
    gains_uv: Floats

    def samples_in(self, excerpt: Excerpt) -> Floats:
        """Return the wave as it shows in an excerpt of the same derivations."""
        return np.outer(self.gains_uv, self.weights @ excerpt.samples_uv)

    @cached_property
    def field(self) -> ScalpField | None:
        return ScalpField.of(self.excerpt.derivations, self.gains_uv)

    @cached_property
    def span(self) -> Span:
        """The time from the first to the last second of the run in which it shows."""
        first_s = self.excerpt.first_s
        return Span(first_s + self._present.start / RATE_HZ, first_s + self._present.stop / RATE_HZ)

    @cached_property
    def course(self) -> Floats:
        """The time course during `span`."""
        return np.asarray(self.weights @ self.excerpt.waves_uv[:, self._present])

    @cached_property
    def peak(self) -> tuple[float, float]:
        """The frequency of its strongest rhythm, and that rhythm's share of its power."""
        return _spectral_peak(self.course)

    @property
    def rhythm_hz(self) -> float | None:
        hz, share = self.peak
        return hz if share > _MIN_PEAK_SHARE else None

    @cached_property
    def frequency_change(self) -> float:
        """The ratio, 1 or more, between its frequencies in its first and in its last third."""
        third = max(RATE_HZ, len(self.course) // 3)
        first_hz, first_share = _spectral_peak(self.course[:third])
        last_hz, last_share = _spectral_peak(self.course[-third:])
        if min(first_share, last_share) < _MIN_PEAK_SHARE:
            return 1.0
        return max(first_hz / last_hz, last_hz / first_hz)

    @cached_property
    def phase_locking(self) -> float:
        """How well its rhythm keeps the phase of one exact frequency, from 0 to 1."""
        from scipy.fft import fft, next_fast_len

        size = _BLOCK_S * RATE_HZ
        if len(self.course) < 2 * size:
            return 0.0
        step = RATE_HZ // 4
        turns = self.peak[0] * np.arange(len(self.course)) / RATE_HZ
        # A block's wave is demodulated from its own start, and then turned by the phase there.
        taper = _BLOCK_TAPER * np.exp(-2j * np.pi * turns[:size])
        windows = np.array(sliding_window_view(self.course, size)[::step])
        blocks = windows @ taper.real + 1j * (windows @ taper.imag)
        blocks *= np.exp(-2j * np.pi * turns[::step][: len(blocks)])
        # Strong blocks count for more, since the phase of a weak one is that of the EEG.
        weighted = blocks * np.abs(blocks)
        total = np.abs(weighted).sum()
        # Most rhythms are far from exact, which a coarse spectrum shows at little cost.
        coarse = float(np.abs(fft(weighted, next_fast_len(4 * len(weighted)))).max() / total)
        if coarse < _MAX_ROUGH_LOCKING:
            return coarse
        return float(np.abs(fft(weighted, 32 * len(weighted))).max() / total)

    @cached_property
    def slope_kurtosis(self) -> float:
        """This is 1.5 for a sine, 3 for noise, and more for spikes."""
        slopes = np.diff(self.course, prepend=self.course[0]).reshape(-1, RATE_HZ)
        # The median second counts, so that one pop does not.
        squares = slopes**2
        return float(np.median(np.mean(squares**2, axis=1) / (squares.mean(axis=1) ** 2 + 1e-30)))

    @cached_property
    def share_of_rhythm(self) -> float:
        """Its share of all that the excerpt has gained around its frequency.

        A cable or a machine moves every electrode in step, which gives nearly 1. A seizure
        travels over the scalp and has several sources, which gives less.
        """
        hz = self.peak[0]
        waves = _in_band(spectrum_of(self.excerpt.waves_uv[:, self._present]), hz)
        course = self.weights @ waves
        explained = np.sum(np.real(waves @ course.conj()) ** 2) / np.vdot(course, course).real
        usual = _in_band(self.reference.spectrum, hz)
        gained = np.vdot(waves, waves).real - np.vdot(usual, usual).real
        return float(explained / max(gained, explained))

    @property
    def present_s(self) -> int:
        """The number of seconds in which it shows, which leaves out any pauses in `span`."""
        return len(self._present_seconds)

    @cached_property
    def _present_seconds(self) -> Ints:
        course = self.weights @ self.excerpt.waves_uv[:, self.excerpt.own]
        power = (course.reshape(-1, RATE_HZ) ** 2).mean(axis=1)
        usual = self.weights @ self.reference.usual_covariance @ self.weights
        # The two strongest seconds may hold a pop or a jolt besides.
        strong = np.sort(power)[-3:][0]
        raised = min(_RAISED_POWER_RATIO * usual, strong / 2)
        return np.flatnonzero(power >= max(raised, _PRESENT_SHARE * strong))

    @cached_property
    def _present(self) -> slice:
        first = self.excerpt.own.start
        seconds = self._present_seconds.tolist()
        return slice(first + seconds[0] * RATE_HZ, first + (seconds[-1] + 1) * RATE_HZ)


def gained_components(excerpt: Excerpt, reference: Excerpt, count: int) -> list[Component]:
    """Return up to `count` waves that have risen most over the reference, the greatest first.

    They are the generalised eigenvectors of the two covariances.
    """
    from scipy.linalg import eigh

    usual = reference.usual_covariance
    powers = np.diag(usual)
    if not powers.mean() > 0 or not np.isfinite(excerpt.covariance).all():
        return []
    floor = _REGULARISATION * np.maximum(powers, _MIN_POWER_SHARE * powers.mean())
    ratios, filters = eigh(excerpt.covariance, usual + np.diag(floor))
    components = []
    for ratio, weights in list(zip(ratios, filters.T, strict=True))[::-1][:count]:
        if ratio > _MIN_POWER_RATIO:
            weights = weights / np.sqrt(ratio)
            components.append(Component(excerpt, reference, weights, excerpt.covariance @ weights))
    return components


def _in_band(spectrum: Floats32, hz: float) -> Floats:
    """Return the coefficients around a frequency, from a result of `spectrum_of`."""
    step_hz = RATE_HZ / 2 / (spectrum.shape[1] - 1)
    offsets_hz = np.abs(np.arange(spectrum.shape[1]) * step_hz - hz)
    return np.asarray(spectrum[:, offsets_hz <= max(_PEAK_WIDTH * hz, step_hz)], np.complex128)


def _spectral_peak(course: Floats) -> tuple[float, float]:
    """Return the frequency of the strongest rhythm, and its share of the power."""
    taper, hz, firsts, stops = _peak_bands(len(course))
    power = np.abs(np.fft.rfft(course * taper, 2 * (len(hz) - 1))) ** 2
    summed = np.zeros(len(power) + 1)
    power.cumsum(out=summed[1:])
    in_band = summed[stops] - summed[firsts]
    best = int(in_band.argmax())
    if not in_band[best] > 0:
        return _RHYTHM_HZ[0], 0.0
    band = slice(firsts[best], stops[best])
    weights = (power[band] / power[band].max()) ** 2
    return float(hz[band] @ weights / weights.sum()), float(in_band[best] / summed[-1])


# A course lasts whole seconds or a third of that, and less than a minute, so there are few lengths.
@cache
def _peak_bands(count: int) -> tuple[Floats, Floats, Ints, Ints]:
    """Return the taper for `count` samples, the frequencies, and the searched bands' edges."""
    from scipy.signal.windows import tukey

    # The padding places the peak to a thirtieth of a hertz.
    hz = np.fft.rfftfreq(max(count, 32 * RATE_HZ), 1 / RATE_HZ)
    centres_hz = hz[(hz > _RHYTHM_HZ[0]) & (hz < _RHYTHM_HZ[1])]
    widths_hz = np.maximum(_PEAK_WIDTH * centres_hz, RATE_HZ / count)
    edges = hz.searchsorted([centres_hz - widths_hz, centres_hz + widths_hz])
    return tukey(count, 0.3), np.asarray(hz, np.float64), edges[0], edges[1]

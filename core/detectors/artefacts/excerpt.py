"""A short piece of EEG in memory, for questions that the features of its seconds cannot answer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refminute.core.common.arrays import Floats, Floats32
from refminute.core.common.times import Span
from refminute.core.recording.recording import Recording
from refminute.core.signals.biquads import filtered_rows
from refminute.core.signals.decimation import RATE_HZ
from refminute.core.signals.derivations import Derivation
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.seconds import Run

# The rhythms of interest lie in this band. Drift lies below it, and most muscle above.
_BAND_HZ = (0.8, 22.0)


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Several derivations at the detectors' rate, over a run of seconds and its two margins."""

    derivations: tuple[Derivation, ...]
    run: Run
    margin_s: int
    # Derivation by sample.
    samples_uv: Floats32

    @classmethod
    def read(
        cls, recording: Recording, derivations: Sequence[Derivation], run: Run, margin_s: int
    ) -> "Excerpt":
        chunk = Chunk.of(recording, [run], derivations, margin_s)
        return cls(tuple(derivations), run, margin_s, chunk.decimated(derivations, margin_s))

    @property
    def own(self) -> slice:
        """The samples of the run itself, without the margins."""
        return slice(self.margin_s * RATE_HZ, (self.margin_s + self.run.count) * RATE_HZ)

    @property
    def span(self) -> Span:
        """The time of the run itself."""
        return Span(self.run.start_s, self.run.start_s + self.run.count)

    @property
    def first_s(self) -> float:
        """The time of the first sample of the margin."""
        return self.run.start_s - self.margin_s

    @cached_property
    def waves_uv(self) -> Floats:
        """The samples without drift and with little muscle."""
        return np.ascontiguousarray(
            filtered_rows(self.samples_uv, _BAND_HZ, "bandpass"), np.float64
        )

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the derivations during the run."""
        waves_uv = self.waves_uv[:, self.own]
        return np.asarray(waves_uv @ waves_uv.T / waves_uv.shape[1])

    @cached_property
    def usual_covariance(self) -> Floats:
        """The same over the calmer seconds, so that a few blinks do not count as usual."""
        seconds_uv = self.waves_uv[:, self.own].reshape(len(self.derivations), -1, RATE_HZ)
        power = (seconds_uv**2).sum(axis=(0, 2))
        calm_uv = seconds_uv[:, power <= 2 * np.median(power)].reshape(len(seconds_uv), -1)
        return np.asarray(calm_uv @ calm_uv.T / calm_uv.shape[1])

    @cached_property
    def spectrum(self) -> Floats32:
        """The result of `spectrum_of` for the waves during the run."""
        return spectrum_of(self.waves_uv[:, self.own])

    def less(self, artefact_uv: Floats) -> "Excerpt":
        return replace(self, samples_uv=self.samples_uv - artefact_uv)


def spectrum_of(waves_uv: Floats) -> Floats32:
    """Return the Fourier coefficients of whole seconds, scaled so that lengths compare."""
    from scipy.fft import rfft

    return np.asarray(rfft(np.ascontiguousarray(waves_uv, np.float32), norm="forward"))

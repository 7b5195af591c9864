"""A part of one stretch in memory, filtered into the bands that the search uses."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from refminute.core.common.arrays import Bools, Floats, Floats32
from refminute.core.common.times import Span
from refminute.core.detectors.patterns.coverage import MIN_DERIVATIONS, Coverage
from refminute.core.recording.recording import Recording
from refminute.core.signals.biquads import as_columns, filtered_columns
from refminute.core.signals.decimation import RATE_HZ
from refminute.core.signals.flashes import flash_trains
from refminute.core.signals.heartbeats import ecg_derivation, find_heartbeats
from refminute.core.tracks.seconds import Run

# Our own choice: drift and sweat lie below this band, and most muscle above it.
_BAND_HZ = (0.6, 18.0)
# Our own choice: a fault of an electrode rings in the filters for this long.
FAULT_REACH_S = 1


@dataclass(frozen=True, eq=False)
class Block:
    """Whole seconds of every derivation at the detectors' rate."""

    recording: Recording
    coverage: Coverage
    span: Span
    # The signal without drift and with little muscle, as sample by derivation. Flat derivations
    # are added, to fill the processor's vectors.
    waves_uv: Floats32
    # Second by derivation, with the padding, which is never readable.
    is_readable: Bools
    _bands_uv: dict[tuple[float, str], Floats32] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        recording: Recording,
        coverage: Coverage,
        run: Run,
        samples_uv: Floats32,
        is_readable: Bools,
    ) -> "Block":
        """Filter the samples of a run. Both arrays have a row for each derivation."""
        columns_uv = filtered_columns(as_columns(samples_uv), _BAND_HZ[0], "highpass")
        waves_uv = filtered_columns(columns_uv, _BAND_HZ[1], "lowpass")
        flags = np.zeros((run.count, waves_uv.shape[1]), np.bool_)
        flags[:, : len(is_readable)] = (
            is_readable & (is_readable.sum(axis=0) >= MIN_DERIVATIONS)
        ).T
        return cls(recording, coverage, Span(run.start_s, run.end_s), waves_uv, flags)

    def __len__(self) -> int:
        return len(self.is_readable)

    def band_uv(self, edge_hz: float, kind: str) -> Floats32:
        """Return the waves after a further "highpass" or "lowpass" filter."""
        if (edge_hz, kind) not in self._bands_uv:
            self._bands_uv[edge_hz, kind] = filtered_columns(self.waves_uv, edge_hz, kind)
        return self._bands_uv[edge_hz, kind]

    @cached_property
    def powers(self) -> Floats32:
        """The power of the waves, as second by derivation."""
        from refminute.core.detectors.patterns._kernels import powers_by_second

        return powers_by_second(self.waves_uv, RATE_HZ)

    @cached_property
    def heartbeats(self) -> tuple[Floats, float]:
        """The beats of the ECG channel in samples of the block, and their size in µV."""
        ecg = ecg_derivation(self.recording)
        if ecg is None:
            return np.empty(0), 0.0
        span = self._recorded_span
        ecg_uv = next(self.recording.read_piece([ecg.terms[0][0]], span))
        beats = find_heartbeats(ecg_uv, ecg.rate_hz)
        if not len(beats):
            return np.empty(0), 0.0
        size_uv = float(np.nanmedian(np.abs(ecg_uv[beats] - np.nanmedian(ecg_uv))))
        beats_s = self.recording.first_sample_s(span, ecg.rate_hz) + beats / ecg.rate_hz
        return (beats_s - span.start_s) * RATE_HZ, size_uv if ecg.calibrated else np.inf

    @cached_property
    def flashes(self) -> Floats:
        """The flashes of photic stimulation, in samples of the block."""
        trains_s = flash_trains(self.recording, self._recorded_span)
        return (np.concatenate([np.empty(0), *trains_s]) - self.span.start_s) * RATE_HZ

    @property
    def _recorded_span(self) -> Span:
        return self.span.clipped_to(self.recording.stretch_at(self.span.start_s))

"""Which seconds are suppressed or attenuated over the whole head."""

from dataclasses import dataclass

import numpy as np

from refminute.core.common.arrays import Bools, Floats, Floats32
from refminute.core.common.times import Span
from refminute.core.detectors.background.derivations import BackgroundDerivations
from refminute.core.detectors.background.quantiles import known_quantile
from refminute.core.recording.recording import Recording
from refminute.core.signals.derivations import Derivation, read_derivations
from refminute.core.tracks.pulse import heartbeats_in
from refminute.core.tracks.seconds import Run

# ACNS 2021: the limits of low and of suppressed voltage, from peak to trough.
MAX_LOW_UV = 20.0
MAX_SUPPRESSED_UV = 10.0
# ACNS 2021 grades the voltage of "most or all activity", which we take as this share of the
# readable derivations.
_MIN_DERIVATION_SHARE = 0.75
# The limits below are our own choices.
# From this share on, the EEG is suppressed throughout. Heartbeats and noise account for the rest.
MIN_THROUGHOUT_SHARE = 0.95
# Suppression is slow to measure, so it is measured in this many derivations, and only if the
# middle half of some second's samples lies within this range.
_MAX_DERIVATIONS = 8
_MAX_QUIET_RANGE_UV = 4.0
# The bursts and the pauses of a minute are at these quantiles of its seconds' voltages, and
# differ by at least this factor.
_BURST_QUANTILE = 0.9
_PAUSE_QUANTILE = 0.02
_MIN_BURST_RATIO = 2.5
# ACNS 2021 calls half of the bursts' voltage attenuated, but a waking rhythm waxes and wanes by
# that much. So a second must be of low voltage, and under this share.
_MAX_ATTENUATED_SHARE = 0.25
_MARGIN_S = 4


@dataclass(frozen=True, eq=False)
class SecondSizes:
    """The size of the EEG in each second, over the readable derivations. It is NaN without any."""

    # Most derivations stay within the first from peak to trough, and most exceed the second.
    most_uv: Floats
    widespread_uv: Floats
    # In most derivations, the middle half of the samples lies within this range.
    middle_uv: Floats

    @classmethod
    def of(cls, seconds_uv: Floats32, is_readable: Bools) -> "SecondSizes":
        """Measure derivation by second by sample."""
        ordered_uv = np.sort(seconds_uv, axis=2)
        quarter = seconds_uv.shape[2] // 4
        ranges_uv, middle_uv = (
            np.where(is_readable, ordered_uv[..., high] - ordered_uv[..., low], np.float64(np.nan))
            for low, high in ((0, -1), (quarter, -quarter))
        )
        return cls(
            known_quantile(ranges_uv, _MIN_DERIVATION_SHARE),
            known_quantile(ranges_uv, 1 - _MIN_DERIVATION_SHARE),
            known_quantile(middle_uv, _MIN_DERIVATION_SHARE),
        )

    def __getitem__(self, seconds: slice) -> "SecondSizes":
        return SecondSizes(*(values[seconds] for values in vars(self).values()))


def low_shares(
    recording: Recording,
    derivations: BackgroundDerivations,
    run: Run,
    sizes: SecondSizes,
    is_readable: Bools,
) -> tuple[Floats, Floats]:
    """Return the share of each second that is suppressed, and that is suppressed or attenuated.

    `sizes` may go on after the run. The shares are NaN where nothing can be read, and everywhere if
    the unit is unknown.
    """
    levels_uv = sizes.most_uv
    if not derivations.is_calibrated or np.isnan(levels_uv).all():
        return np.full_like(levels_uv, np.nan), np.full_like(levels_uv, np.nan)
    suppressed = np.where(np.isnan(levels_uv), np.nan, 0.0)
    if (sizes.middle_uv < _MAX_QUIET_RANGE_UV).any():
        rows = np.flatnonzero(is_readable.any(axis=1))
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MAX_DERIVATIONS)).astype(int)]
        chosen = [derivations.measured[row] for row in rows]
        suppressed[: run.count] += _suppressed_shares(recording, chosen, run, is_readable[rows])
    # A burst shows in most derivations, unlike a blink or muscle.
    widespread_uv = sizes.widespread_uv
    bursts_uv = float(known_quantile(widespread_uv, _BURST_QUANTILE))
    # A steady EEG of low voltage crosses the limit of suppression by chance, and has no bursts.
    has_bursts = bursts_uv >= _MIN_BURST_RATIO * known_quantile(widespread_uv, _PAUSE_QUANTILE)
    if not (has_bursts and bursts_uv >= MAX_LOW_UV) and known_quantile(suppressed, 0.5) < 1:
        suppressed *= 0
    is_attenuated = levels_uv < min(MAX_LOW_UV, _MAX_ATTENUATED_SHARE * bursts_uv)
    return suppressed, np.maximum(suppressed, is_attenuated)


def _suppressed_shares(
    recording: Recording, derivations: list[Derivation], run: Run, is_readable: Bools
) -> Floats:
    """Return the share of each second in which most of the derivations are suppressed at once."""
    from refminute.core.measures.suppression import suppression_flags

    piece = Span(run.start_s - _MARGIN_S, run.start_s + run.count + _MARGIN_S)
    piece = piece.clipped_to(recording.stretch_at(run.start_s))
    heartbeats_s = heartbeats_in(recording, piece)
    # The flags are compared at this many instants of each second.
    instants = 20
    times_s = run.start_s - piece.start_s + (np.arange(run.count * instants) + 0.5) / instants
    rows = []
    signals_uv = read_derivations(recording, derivations, piece)
    for derivation, samples_uv in zip(derivations, signals_uv, strict=True):
        flags = suppression_flags(samples_uv, derivation.rate_hz, heartbeats_s)
        rows.append(flags.take((times_s * derivation.rate_hz).astype(np.intp), mode="clip"))
    flags = np.where(is_readable[:, : run.count].repeat(instants, axis=1), rows, np.nan)
    counts = np.isfinite(flags).sum(axis=0)
    is_suppressed = (np.nansum(flags, axis=0) >= _MIN_DERIVATION_SHARE * counts) & (counts > 0)
    return np.asarray(is_suppressed.reshape(-1, instants).mean(axis=1))

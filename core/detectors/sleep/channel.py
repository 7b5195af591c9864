"""Choosing the derivation that is staged, and reading its epochs."""

from collections.abc import Collection
from functools import cache

import numpy as np

from refminute.core.common.arrays import Floats, Floats32
from refminute.core.detectors.seizures.derivations import MIN_DETECTOR_RATE_HZ
from refminute.core.recording.recording import Recording
from refminute.core.signals.biquads import filtered_signal, usual_padding
from refminute.core.signals.decimation import FAST_RATE_HZ
from refminute.core.signals.derivations import Derivation
from refminute.core.signals.montages import AS_RECORDED, Montage, derive
from refminute.core.signals.neighbourhood import electrodes
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.seconds import Run

# The AASM's epoch, and the rate at which YASA works.
EPOCH_S = 30
STAGING_RATE_HZ = 100
# YASA was fitted on a central electrode against the other side's mastoid. The temporal electrode
# is the nearest to a mastoid that every 10-20 recording has.
_PAIRS = (("C4", "M1"), ("C4", "A1"), ("C3", "M2"), ("C3", "A2"), ("C4", "T7"), ("C3", "T8"))
_CENTRAL_SITES = {"C3", "C4", "Cz"}
# Our own choice: the offset is taken out below YASA's own band, so that epochs join without a
# step, and this margin lets that filter settle.
_HIGH_PASS_HZ = 0.2
_MARGIN_S = 8


def staging_derivations(recording: Recording, bad: Collection[int]) -> list[Derivation]:
    """Return the central derivations that could be staged, the most suitable first."""
    recorded = [d for d in derive(recording, AS_RECORDED, bad) if _CENTRAL_SITES & set(d.sites)]
    # A pair of scalp electrodes shows smaller slow waves, unless they lie far apart.
    recorded.sort(key=lambda d: (len(electrodes(d)), not {"Fpz", "Fz"} & set(d.sites)))
    paired = derive(recording, Montage("staging", (_PAIRS,)), bad)
    return [
        d for d in (*paired, *recorded) if d.is_usable_eeg and d.rate_hz >= MIN_DETECTOR_RATE_HZ
    ]


def read_epochs(recording: Recording, derivation: Derivation, run: Run) -> Floats32:
    """Return a run of whole epochs at STAGING_RATE_HZ, as epoch by sample."""
    from scipy.signal import resample_poly

    chunk = Chunk.of(recording, [run], [derivation], _MARGIN_S, FAST_RATE_HZ)
    (samples_uv,) = chunk.decimated([derivation], _MARGIN_S, FAST_RATE_HZ)
    waves_uv = filtered_signal(samples_uv, _high_pass(), usual_padding(_high_pass()))
    margin = _MARGIN_S * STAGING_RATE_HZ
    waves_uv = resample_poly(waves_uv, STAGING_RATE_HZ, FAST_RATE_HZ)[margin:-margin]
    return np.asarray(waves_uv, np.float32).reshape(-1, EPOCH_S * STAGING_RATE_HZ)


@cache
def _high_pass() -> Floats:
    from scipy.signal import butter

    return np.asarray(butter(2, _HIGH_PASS_HZ, "highpass", fs=FAST_RATE_HZ, output="sos"))

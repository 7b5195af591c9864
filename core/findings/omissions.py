"""Warnings about what an analysis could not look at, lest its silence read as normal."""

import numpy as np

from refminute.core.common.language import tr
from refminute.core.detectors.seizures.derivations import MIN_DETECTOR_RATE_HZ
from refminute.core.detectors.seizures.logits import Logits
from refminute.core.reference.baseline import Baseline
from refminute.core.tracks.track import Track

# Our own choice: a warning is given from this share of segments without a divergence.
_MIN_UNMEASURED_SHARE = 0.01


def detector_warnings(logits: Logits, baseline: Baseline) -> list[str]:
    """Warn if there is a signal, but none that the seizure detector can read."""
    if logits.model.groups or not baseline.has_signal.any():
        return []
    return [
        tr(
            "Seizures and discharges were not looked for, since that needs an EEG channel of at "
            "least {rate:g} Hz in both the recording and the reference.",
            rate=MIN_DETECTOR_RATE_HZ,
        )
    ]


def unmeasured_warnings(track: Track, baseline: Baseline) -> list[str]:
    """Warn of segments without a divergence, so that few findings do not pass for a quiet EEG."""
    missing = np.isnan(track.values[baseline.has_signal])
    share = missing.mean() if missing.size else 0
    if share < _MIN_UNMEASURED_SHARE:
        return []
    return [
        tr(
            "{share:.0%} of the segments are flat or lack samples, and got no divergence.",
            share=share,
        )
    ]

"""The one place that imports and calls YASA (Vallat and Walker, 2021)."""

import logging
import warnings
from threading import Lock
from typing import Any

import numpy as np

from refminute.core.common.arrays import Floats, Floats32
from refminute.core.detectors.sleep.channel import EPOCH_S, STAGING_RATE_HZ

# YASA's names for the first five of STAGES.
_COLUMNS = ["WAKE", "N1", "N2", "N3", "REM"]
# Our own choice: YASA needs 0.2 MB for each epoch that it measures at once, so it gets this many.
_SLICE_EPOCHS = 240
# YASA smooths each feature over these windows of epochs, and names the results with these suffixes.
_WINDOWS: dict[str, dict[str, Any]] = {
    "_c7min_norm": {"window": 15, "center": True, "win_type": "triang"},
    "_p2min_norm": {"window": 4},
}
# The filters of warnings belong to the whole process, so only one thread may change them at once.
_lock = Lock()


def stage_probabilities(epochs_uv: Floats32) -> Floats:
    """Return the probability of W, N1, N2, N3 and REM in each epoch of a central derivation.

    The first call takes seconds, which the imports need.

    Raises:
        ImportError, OSError: if YASA, or a library that it needs, is missing.
    """
    with _lock, warnings.catch_warnings():
        # scikit-learn warns that an older version stored the classifier, which does no harm.
        warnings.simplefilter("ignore")
        load_yasa_kernels()
        staging = _staging_of(epochs_uv[:_SLICE_EPOCHS])
        if len(epochs_uv) > _SLICE_EPOCHS:
            # `predict` takes its features from here, if there are any.
            staging._features = _features_in_slices(epochs_uv)
            staging.feature_name_ = list(staging._features)
        return np.asarray(staging.predict().proba[_COLUMNS], np.float64)


def _staging_of(epochs_uv: Floats32) -> Any:
    import mne
    import yasa

    logging.getLogger("yasa").setLevel(logging.ERROR)
    info = mne.create_info(["EEG"], STAGING_RATE_HZ, "eeg")
    volts = epochs_uv.reshape(1, -1).astype(np.float64) * 1e-6
    return yasa.SleepStaging(mne.io.RawArray(volts, info, verbose="error"), "EEG")


def _features_in_slices(epochs_uv: Floats32) -> Any:
    """Return the table that YASA would make of all the epochs at once, with far less memory.

    YASA measures each epoch. The columns that depend on the whole night are then made again as
    its paper defines them, and a test holds the result to YASA's own.
    """
    import pandas as pd
    from sklearn.preprocessing import robust_scale

    slices = []
    for first in range(0, len(epochs_uv), _SLICE_EPOCHS):
        # One more epoch on each side lets YASA's filter settle.
        before = min(first, 1)
        table = _staging_of(epochs_uv[first - before : first + _SLICE_EPOCHS + 1]).get_features()
        own_columns = [c for c in table if c.startswith("eeg_") and not c.endswith("_norm")]
        slices.append(table[own_columns].iloc[before : before + _SLICE_EPOCHS])
    own = pd.concat(slices, ignore_index=True)
    hours = np.arange(len(own)) * EPOCH_S / 3600
    tables = [own, pd.DataFrame({"time_hour": hours, "time_norm": hours / hours[-1]})]
    for suffix, window in _WINDOWS.items():
        scaled = robust_scale(own.rolling(**window, min_periods=1).mean(), quantile_range=(5, 95))
        tables.append(pd.DataFrame(scaled, columns=own.columns + suffix))
    return pd.concat(tables, axis=1).astype(np.float32)


def load_yasa_kernels() -> None:
    """Import the library of YASA's features, which would else compile for six seconds each time."""
    from refminute.core.common.compiling import import_with_cached_kernels

    import_with_cached_kernels("antropy")

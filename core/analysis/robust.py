"""Order statistics that pass over NaN quietly and quickly."""

import numpy as np

from refminute.core.arrays import Floats


def quantile(values: Floats, share: float, axis: int = -1) -> Floats:
    """As `numpy.nanquantile`, but NaN without a warning where nothing is known."""
    ordered = np.sort(np.moveaxis(values, axis, -1))
    if not ordered.shape[-1]:
        return np.full(ordered.shape[:-1], np.nan)
    known = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True)
    position = share * np.maximum(known - 1, 0)
    below, above = (
        np.take_along_axis(ordered, rounded(position).astype(np.intp), -1)
        for rounded in (np.floor, np.ceil)
    )
    return np.asarray((below + (above - below) * (position % 1))[..., 0], dtype=np.float64)


def median(values: Floats, axis: int = -1) -> Floats:
    return quantile(values, 0.5, axis)


def mean(values: Floats, axis: int = -1) -> Floats:
    known = np.count_nonzero(~np.isnan(values), axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(known, known, np.nan))

"""This module computes approximate and sample entropy."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from refminute.core.common.arrays import Bools, Floats
from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import tr
from refminute.core.measures._arguments import (
    as_channel,
    as_count,
    as_float_array,
    read_only,
    split_into_segments,
)
from refminute.core.measures._matches import Workspaces, allocate_workspace, entropies
from refminute.core.measures._ranks import make_sort_keys
from refminute.core.measures.options import Evaluator, MeasureOptions

# Windows are taken in batches of this many samples, which limits the memory for their sort keys.
_BATCH_SAMPLES = 2**18
# In shorter windows antropy's sample entropy takes a distance of exactly r as no match.
_STRICT_BELOW_SAMPLES = 5000
# Two ways of summing give standard deviations that differ by far less than this share.
_ROUNDING_SHARE = 1e-9
# Our own choice: under an offset of more standard deviations than this, they may differ by more.
_MAX_OFFSET_SD = 1e6


def entropy_tracks(
    samples_uv: ArrayLike, window_samples: int, *, order: int = 2, tolerance: float = 0.2
) -> tuple[Floats, Floats]:
    """Return the approximate entropy and the sample entropy of each whole window, in nats.

    A template is m = `order` consecutive samples. Two templates match if their samples all lie
    within r of each other, where r is `tolerance` times the window's standard deviation
    (divisor n).

    Approximate entropy (Pincus, 1991) is phi(m) - phi(m + 1), where phi is the mean logarithm of
    the share of templates that match each one, itself included. Sample entropy (Richman and
    Moorman, 2000) is ln(B / A): of the first n - m templates B pairs match, and A of them still do
    one sample later. As in antropy, a distance of exactly r is a match, except for sample entropy
    in windows of fewer than 5,000 samples.

    Windows are laid end to end from the first sample, and a shorter last piece gets no value.
    Both values are NaN where a window is flat or holds a value that is not finite, or where its
    variance cannot be represented. Sample entropy is also NaN where A is 0.

    Raises:
        RefminuteError: if the signal is not one row of real numbers, the order is below 1, the
            tolerance is not above 0, or a window has fewer than m + 2 samples.

    Example:
        >>> sine_uv = np.sin(np.arange(1280) / 4)
        >>> noise_uv = np.random.default_rng(0).normal(size=1280)
        >>> apen, sampen = entropy_tracks(np.append(sine_uv, noise_uv), 1280)
        >>> (sampen > 1).tolist()
        [False, True]
    """
    min_length = as_count(order, "order", 1) + 2
    length = as_count(window_samples, "window_samples", min_length)
    apen, sampen = window_entropies(
        split_into_segments(as_channel(samples_uv), length), order, tolerance
    )
    return apen, sampen


def window_entropies(windows_uv: Floats, order: int, tolerance: float) -> Floats:
    """Return a row of approximate and a row of sample entropy, with a value for each window.

    `entropy_tracks` defines them. Windows too short for two templates give NaN.
    """
    order = as_count(order, "order", 1)
    if not (isinstance(tolerance, Real) and 0 < float(tolerance) < math.inf):
        raise RefminuteError(
            tr("The tolerance is {value}. Give a number above 0.", value=repr(tolerance))
        )
    rows_uv = as_float_array(windows_uv)
    if rows_uv.ndim != 2:
        raise RefminuteError(
            tr("The segments have shape {shape}. Give one segment per row.", shape=rows_uv.shape)
        )
    count, size = rows_uv.shape
    result = np.full((2, count), np.nan)
    if size >= order + 2:
        work = allocate_workspace(size, order)
        step = max(1, _BATCH_SAMPLES // size)
        for first in range(0, count, step):
            batch = slice(first, first + step)
            result[:, batch] = _batch_entropies(read_only(rows_uv[batch]), work, float(tolerance)).T
    return result


def prepare(reference_uv: Floats, rate_hz: float, options: MeasureOptions) -> Evaluator:
    """Return the evaluator of both entropies, which need no reference."""
    return lambda rows_uv: window_entropies(
        rows_uv, options.entropy_order, options.entropy_tolerance
    )


def _batch_entropies(rows_uv: Floats, work: Workspaces, tolerance: float) -> Floats:
    """Return (approximate entropy, sample entropy) for each row of one batch."""
    means_uv, deviations_uv = np.empty((2, len(rows_uv)))
    keys = np.empty(rows_uv.shape, np.uint32)
    make_sort_keys(rows_uv, means_uv, deviations_uv, keys)
    keys.sort(axis=1)

    def compute(
        rows: slice | Bools, radii_uv: Floats, tie_share: float = 0.0
    ) -> tuple[Floats, Bools]:
        values = np.full((len(radii_uv), 2), np.nan)
        tied = np.zeros(len(radii_uv), bool)
        windows_uv = read_only(rows_uv[rows])
        entropies(
            windows_uv, keys[rows], deviations_uv[rows], radii_uv, tie_share, *work, values, tied
        )
        return values, tied

    with np.errstate(all="ignore"):
        # A first pass with r slightly too large finds the windows where rounding could matter.
        wide_radii_uv = tolerance * (1 + _ROUNDING_SHARE) * deviations_uv
        values, near_tie = compute(slice(None), wide_radii_uv, 2 * _ROUNDING_SHARE)
        near_tie |= np.abs(means_uv) > _MAX_OFFSET_SD * deviations_uv
        if not near_tie.any():
            return values
        # Where its last bits decide, r comes from numpy, and so is the same as other tools'.
        deviations_uv[near_tie] = rows_uv[near_tie].std(axis=1)
        radii_uv = tolerance * deviations_uv
    values[near_tie], near_tie[near_tie] = compute(near_tie, radii_uv[near_tie])
    if rows_uv.shape[1] < _STRICT_BELOW_SAMPLES and near_tie.any():
        strict_values, _ = compute(near_tie, np.nextafter(radii_uv[near_tie], 0))
        values[near_tie, 1] = strict_values[:, 1]
    return values

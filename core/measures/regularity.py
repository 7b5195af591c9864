"""Approximate and sample entropy."""

import math

import numpy as np
from numpy.typing import ArrayLike

from refminute.core.arrays import Floats
from refminute.core.errors import RefminuteError
from refminute.core.language import tr
from refminute.core.measures._kernels import as_channel, as_count, in_rows, read_only
from refminute.core.measures._templates import entropies
from refminute.core.measures.options import Evaluate, MeasureOptions


def entropy_tracks(
    samples_uv: ArrayLike, window_samples: int, *, order: int = 2, tolerance: float = 0.2
) -> tuple[Floats, Floats]:
    """Approximate entropy (Pincus) and sample entropy (Richman and Moorman) of each whole window.

    A template is `order` samples in a row. Two match if no pair of their samples differs by more
    than r, which is `tolerance` times the window's standard deviation (divisor n). Both entropies
    tell how often a match fails at the next sample; sample entropy leaves out self-matches.

    A window that is flat or not finite gives NaN, and so does sample entropy with no matches.

    Example:
        >>> sine_uv = np.sin(np.arange(1280) / 4)
        >>> noise_uv = np.random.default_rng(0).normal(size=1280)
        >>> apen, sampen = entropy_tracks(np.append(sine_uv, noise_uv), 1280)
        >>> (sampen > 1).tolist()
        [False, True]
    """
    order = as_count(order, "order", 1)
    if not 0 < tolerance < math.inf:
        raise RefminuteError(
            tr("The tolerance is {value}. Give a number above 0.", value=tolerance)
        )
    windows_uv = in_rows(
        as_channel(samples_uv), as_count(window_samples, "window_samples", order + 2)
    )
    apen, sampen = _of_rows(windows_uv, order, tolerance)
    return apen, sampen


def prepare(reference_uv: Floats, rate_hz: float, options: MeasureOptions) -> Evaluate:
    return lambda rows_uv: _of_rows(rows_uv, options.entropy_order, options.entropy_tolerance)


def _of_rows(windows_uv: Floats, order: int, tolerance: float) -> Floats:
    result = np.full((2, len(windows_uv)), np.nan)
    if len(windows_uv) and windows_uv.shape[1] >= order + 2:
        entropies(read_only(windows_uv), order, float(tolerance), result)
    return result

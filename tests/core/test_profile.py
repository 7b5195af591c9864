"""The profile's share of pinned samples follows its definition."""

import numpy as np
import pytest

from refminute.core.measures.profile import window_profile


def pinned_by_definition(x):
    steps = np.abs(np.diff(x))
    repeated = x[:-1][steps == 0]
    share = np.isin(repeated, [x.min(), x.max()]).sum() / len(x)
    is_coarse = np.ptp(x) < 64 * steps[steps > 0].min(initial=np.inf)
    return 0 if len(repeated) < len(x) / 20 or (is_coarse and share < 0.25) else share


@pytest.mark.parametrize("size", [7, 65, 256])
def test_pinned_samples_are_counted_at_any_resolution_and_limit(size):
    rng = np.random.default_rng(size)
    limits = rng.choice([0, 2, 31, 32, 33, 60, 500], (300, 1))
    gains = rng.choice([1, 10, 30, 100], (300, 1))
    rows = np.clip(np.round(gains * rng.normal(size=(300, size))), -limits, limits)
    np.testing.assert_array_equal(window_profile(rows)[3], [pinned_by_definition(x) for x in rows])

import antropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refminute.core import RefminuteError, entropy_tracks
from support.recordings import background

X = background(5, 256, 1)[0]
HARD = {
    "plain": X,
    "huge outlier": np.append(X[1:], 1e7),
    "nearly flat": 3 + X * 1e-9,
    "one step": np.append(np.zeros(1279), 0.1),
    "coarse": np.round(X / 20),
    "offset": X + 1e7,
    "65 Hz": background(5, 65, 1)[0],
    "ramp": np.arange(700.0)[::-1],
    "2 kHz": background(3, 2000, 1)[0],
}


def by_definition(x, m, tolerance):
    near = np.abs(x[:, None] - x) <= tolerance * x.std()

    def matches(length, count):
        return np.all([near[k : k + count, k : k + count] for k in range(length)], axis=0)

    n = len(x)
    phi = [np.log(matches(k, n - k + 1).mean(axis=1)).mean() for k in (m, m + 1)]
    short, long = (matches(k, n - m).sum() - (n - m) for k in (m, m + 1))
    return phi[0] - phi[1], np.log(short / long) if long else np.nan


@pytest.mark.parametrize("name", HARD)
def test_both_entropies_equal_antropy(name):
    x = np.ascontiguousarray(HARD[name])
    expected = antropy.app_entropy(x), antropy.sample_entropy(x)
    assert np.ravel(entropy_tracks(x, len(x))) == pytest.approx(expected, abs=1e-9)


@given(
    st.integers(0, 999), st.integers(6, 300), st.integers(1, 4), st.floats(0.05, 3), st.booleans()
)
def test_any_order_and_tolerance_follow_the_definitions(seed, n, order, tolerance, ties):
    x = np.random.default_rng(seed).standard_t(2, 2 * n).cumsum() * 3
    x = x.round() if ties else x
    found = np.array(entropy_tracks(x, n, order=order, tolerance=tolerance)).T
    expected = [by_definition(window, order, tolerance) for window in x.reshape(2, n)]
    np.testing.assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize(
    "window", [np.full(100, 0.1), np.append(X[:99], np.nan), np.append(X[:99], np.inf)]
)
def test_what_cannot_be_computed_is_nan(window):
    values = np.array(entropy_tracks(np.concatenate([window, X[:150]]), 100))
    assert np.isnan(values).tolist() == [[True, False], [True, False]]


def test_the_papers_signals_come_in_its_order():
    t = np.arange(1280) / 256
    sine = np.sin(2 * np.pi * 2 * t)
    periodic = sine + 0.3 * np.sin(2 * np.pi * 23 * t)
    random = sine + 0.3 * np.random.default_rng(0).normal(size=1280)
    for track in entropy_tracks(np.concatenate([sine, periodic, random]), 1280):
        assert track[0] < track[1] < track[2]


@pytest.mark.parametrize(
    "options", [{"window_samples": 3}, {"window_samples": 5.5}, {"order": 0}, {"tolerance": 0}]
)
def test_impossible_parameters_are_refused(options):
    with pytest.raises(RefminuteError):
        entropy_tracks(X, **{"window_samples": 100, **options})

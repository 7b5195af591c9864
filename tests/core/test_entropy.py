"""Approximate and sample entropy agree with antropy and with their definitions."""

import csv
import doctest
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import antropy
import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refminute.core.common.errors import RefminuteError
from refminute.core.measures import _matches, entropy
from refminute.core.measures._short_windows import MAX_SHORT_SAMPLES
from refminute.core.measures.entropy import entropy_tracks, window_entropies
from support.recordings import background
from support.slow_jsd import awkward_signal

X = background(5, 256, 1)[0]
HARD_SIGNALS = {
    "plain": X,
    "16 bits": np.round(X * 10) / 10,
    "huge outlier": np.append(X[1:], 1e9),
    "large outlier": np.insert(X[1:], 500, -8000),
    "nearly flat": 3 + X * 1e-9,
    "last bits only": 3 + X * 1e-16,
    "one step": np.append(np.zeros(1279), 0.1),
    "coarse": np.round(X / 20),
    "clipped": np.clip(X, -5, 5),
    "offset": X + 1e12,
    "volts": X * 1e-6,
    "falling ramp": -np.arange(700.0),
    "65 Hz": background(5, 65, 1)[0],
    "2 kHz": background(3, 2000, 1)[0],
}


def by_antropy(x, order=2, tolerance=0.2):
    r = float(tolerance * x.std())
    return antropy.app_entropy(x, order, r), antropy.sample_entropy(x, order, r)


def by_definition(x, order, tolerance):
    distances = np.abs(x[:, None] - x)
    r = tolerance * x.std()
    n = len(x)

    def matches(near, length, count):
        return np.all([near[k : k + count, k : k + count] for k in range(length)], axis=0)

    if np.ptp(x) == 0:
        return np.nan, np.nan
    lengths = order, order + 1
    phi = [np.log(matches(distances <= r, m, n - m + 1).mean(axis=1)).mean() for m in lengths]
    b, a = (np.triu(matches(distances < r, m, n - order), 1).sum() for m in lengths)
    return phi[0] - phi[1], np.log(b / a) if a else np.nan


def both_entropies(x, **options):
    return np.ravel(entropy_tracks(x, len(x), **options))


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("name", HARD_SIGNALS)
def test_both_entropies_equal_antropy(name, order):
    x = HARD_SIGNALS[name]
    assert both_entropies(x, order=order) == pytest.approx(by_antropy(x, order), abs=1e-9)


@pytest.mark.parametrize("repeats", [100, 500])
def test_a_distance_of_exactly_r_counts_as_in_antropy(repeats):
    levels = np.repeat([-7.0, -5, -4, -3, 3, 4, 5, 7, -6, 6, -np.sqrt(15), np.sqrt(15)], repeats)
    x = np.random.default_rng(0).permutation(levels)
    tolerance = 1 / x.std()
    assert tolerance * x.std() == 1
    found = entropy_tracks(np.append(x + np.sin(np.arange(len(x))), x), len(x), tolerance=tolerance)
    assert np.array(found)[:, 1] == pytest.approx(by_antropy(x, 2, tolerance), abs=1e-9)


@given(
    seed=st.integers(0, 999),
    n=st.integers(8, 300),
    order=st.integers(1, 6),
    tolerance=st.floats(0.01, 5),
    step=st.sampled_from([1e-9, 0.3, 4]),
)
def test_any_order_and_tolerance_follow_the_definitions(seed, n, order, tolerance, step):
    rows = np.round(np.random.default_rng(seed).standard_t(1.5, (3, n)).cumsum(axis=1) / step)
    expected = [by_definition(row, order, tolerance) for row in rows]
    np.testing.assert_allclose(window_entropies(rows, order, tolerance).T, expected, atol=1e-10)


@pytest.mark.parametrize("max_short_samples", [0, MAX_SHORT_SAMPLES])
@pytest.mark.parametrize("seed", range(12))
def test_both_ways_of_counting_follow_the_definitions(seed, max_short_samples, monkeypatch):
    monkeypatch.setattr(_matches, "MAX_SHORT_SAMPLES", max_short_samples)
    rng = np.random.default_rng(seed)
    # The lengths lie around the edges of both methods' blocks.
    n = [9, 31, 32, 33, 64, 300, 700, 1023, 1024, 1025, 1026, 2050][seed]
    order = [2, 1, 2, 3, 6][seed % 5]
    tolerance = [0.2, 3, 0.02][seed % 3]
    rows = np.array([rng.normal(size=n), awkward_signal(rng, n)])
    expected = [by_definition(row, order, tolerance) for row in rows]
    np.testing.assert_allclose(window_entropies(rows, order, tolerance).T, expected, atol=1e-10)


@pytest.mark.parametrize("step_uv", [1e-9, 0.1])
def test_a_window_at_5000_hz_equals_antropy(step_uv):
    x = np.round(background(5, 5000, 1)[0] / step_uv) * step_uv
    assert both_entropies(x) == pytest.approx(by_antropy(x), abs=1e-9)


def test_the_longest_short_window_may_match_everywhere():
    x = np.random.default_rng(0).normal(size=MAX_SHORT_SAMPLES)
    assert both_entropies(x, tolerance=100) == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize("n", [MAX_SHORT_SAMPLES, MAX_SHORT_SAMPLES + 1, 2**16 - 1, 150_000])
def test_the_longest_windows_are_exact_in_bounded_memory(n):
    # Levels further apart than r match only themselves, so counting equal templates is enough.
    x = np.random.default_rng(0).choice(4, n, p=[0.6, 0.2, 0.1, 0.1])
    pairs = 4 * x[:-1] + x[1:]
    short, long, shared = (np.bincount(c) for c in (pairs, 4 * pairs[:-1] + x[2:], pairs[:-1]))
    phi = [(c * np.log(c / c.sum())).sum() / c.sum() for c in (short, long)]
    expected = phi[0] - phi[1], np.log((shared * (shared - 1)).sum() / (long * (long - 1)).sum())
    assert both_entropies(x) == pytest.approx(expected, abs=1e-9)
    tracemalloc.start()
    both_entropies(x)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 25e6


def test_a_real_recording_gives_the_expected_values(data):
    edf = edfio.read_edf(data / "seizure" / "temporal-lobe.edf")
    with (data / "seizure" / "temporal-lobe.expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["measure"] in ("apen", "sampen")]
    assert rows
    for row in rows:
        signal = next(s for s in edf.signals if row["channel"] in s.label)
        start, stop = (
            round(float(row[k]) * signal.sampling_frequency) for k in ("start_s", "end_s")
        )
        found = both_entropies(signal.data[start:stop])[int(row["measure"] == "sampen")]
        assert found == pytest.approx(float(row["value"]), abs=1e-9)


def test_the_papers_signals_come_in_its_order():
    time_s = np.arange(1280) / 256
    sine = np.sin(2 * np.pi * 2 * time_s)
    periodic = sine + 0.3 * np.sin(2 * np.pi * 23 * time_s)
    random = sine + 0.3 * np.random.default_rng(0).normal(size=1280)
    assert (both_entropies(sine) < both_entropies(periodic)).all()
    assert (both_entropies(periodic) < both_entropies(random)).all()


@pytest.mark.parametrize(
    "window",
    [np.full(1280, level) for level in (0, 0.1, 1e9 / 3, np.nan, np.inf)]
    + [np.append(X[1:], bad) for bad in (np.nan, np.inf, -np.inf, 1e300)],
)
def test_what_cannot_be_computed_is_nan_and_leaves_its_neighbours_alone(window):
    found = window_entropies(np.array([X, window, X]), 2, 0.2).T
    np.testing.assert_array_equal(found, [both_entropies(X), [np.nan, np.nan], both_entropies(X)])


def test_sample_entropy_without_matches_is_nan():
    for x in (np.arange(6.0), np.array([0, 0, 5, 0, 0, 9])):
        assert np.isnan(both_entropies(x)).tolist() == [False, True]


def test_a_tolerance_beyond_every_distance_matches_everything():
    assert both_entropies(X, tolerance=1e308) == pytest.approx([0, 0], abs=1e-12)


def test_only_whole_windows_get_a_value():
    assert np.shape(entropy_tracks(X, 500)) == (2, 2)
    assert np.shape(entropy_tracks(X, 2000)) == np.shape(entropy_tracks([], 10)) == (2, 0)
    assert np.isnan(window_entropies(X.reshape(-1, 2), 2, 0.2)).all()


def test_any_array_like_gives_the_same_without_compiling_again():
    x = np.round(X)
    expected = both_entropies(x)
    compiled = len(_matches.entropies.signatures)
    frozen = np.frombuffer(x.tobytes())
    for form in (x.tolist(), x.astype(np.int16), x.astype(">f4"), x.repeat(2)[::2], frozen):
        np.testing.assert_array_equal(both_entropies(form), expected)
    assert len(_matches.entropies.signatures) == compiled


def test_batches_and_threads_do_not_change_a_value():
    rows = background(1100, 256, 1).reshape(-1, 1280)
    with ThreadPoolExecutor(2) as pool:
        singly = list(pool.map(both_entropies, rows))
    np.testing.assert_array_equal(window_entropies(rows, 2, 0.2).T, singly)


@pytest.mark.parametrize(
    "change",
    [{"window_samples": bad} for bad in (3, -1, 5.5, None)]
    + [{"order": bad} for bad in (0, 1.5, "2")]
    + [{"tolerance": bad} for bad in (0, -1, np.nan, np.inf, "0.2", None)]
    + [{"samples_uv": bad} for bad in (X.reshape(2, -1), X + 1j, ["a"], [[1], [1, 2]], None)],
)
def test_bad_arguments_are_refused(change):
    with pytest.raises(RefminuteError):
        entropy_tracks(**{"samples_uv": X, "window_samples": 100, **change})


def test_the_example_in_the_docstring_holds():
    failed, tried = doctest.testmod(entropy)
    assert tried and not failed

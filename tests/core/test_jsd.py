"""The Jensen-Shannon divergence follows equation 15 for any signal."""

import csv
import doctest
from concurrent.futures import ThreadPoolExecutor

import edfio
import numpy as np
import pytest
from scipy.stats import gaussian_kde, norm

from refminute.core.common.errors import RefminuteError
from refminute.core.measures import _density, jsd
from refminute.core.measures.jsd import ReferenceDensity, jsd_track
from support.slow_jsd import awkward_pair, slow_jsd


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(0, 20, shape)


def assert_equation_15(reference, segment):
    value = jsd_track(reference, segment, len(segment))
    np.testing.assert_allclose(value, [slow_jsd(reference, segment)], rtol=0, atol=1e-4)


def test_the_slow_implementation_agrees_with_scipy():
    sides = [noise(300), 2 * noise(100, 1).round(-1)]
    a, b = (gaussian_kde(side, 1.06 * side.size**-0.2) for side in sides)
    terms = [np.log(f(y) / (0.75 * a(y) + 0.25 * b(y))) for f, y in zip((a, b), sides, strict=True)]
    assert slow_jsd(*sides) == pytest.approx(np.concatenate(terms).mean(), abs=1e-12)


def test_a_real_seizure_gives_the_expected_values(data):
    edf = edfio.read_edf(data / "seizure/temporal-lobe.edf")
    with (data / "seizure/temporal-lobe.expected.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["measure"].startswith("jsd")]
    assert rows
    for row in rows:
        signal = next(s for s in edf.signals if row["channel"] in s.label.split())
        reference = signal.get_data_slice(60, 120)
        segment = signal.get_data_slice(float(row["start_s"]), float(row["end_s"]))
        differences = row["measure"] == "jsd-diff"
        density = ReferenceDensity(np.diff(reference) if differences else reference)
        value = density.jsd(segment[None], differences)[0]
        assert value == pytest.approx(float(row["value"]), abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_awkward_signals_follow_equation_15(seed):
    rng = np.random.default_rng(seed)
    for _ in range(60):
        assert_equation_15(*awkward_pair(rng))


@pytest.mark.parametrize("gain", [1e-30, 1e-9, 1e-3, 0.03, 0.2, 1, 3, 10, 1e3, 1e9, 1e30])
def test_any_ratio_of_bandwidths_follows_equation_15(gain):
    assert_equation_15(noise(1300), gain * noise(325, 1))


@pytest.mark.parametrize("outlier_uv", [1e3, 1e6, -1e9, 3e38])
@pytest.mark.parametrize("place", [0, 100])
def test_a_huge_outlier_on_either_side_follows_equation_15(outlier_uv, place):
    spiked = noise(975, 1)
    spiked[place] = outlier_uv
    assert_equation_15(noise(975), spiked)
    assert_equation_15(spiked, noise(975))


@pytest.mark.parametrize("segment_s", [1, 60])
def test_30_khz_follows_equation_15(segment_s):
    # Whole numbers keep the direct sum short.
    assert_equation_15(noise(1_800_000).round(), (1.5 * noise(segment_s * 30_000, 1)).round())


def test_signals_far_apart_reach_the_entropy_of_the_weights():
    assert jsd_track(noise(400), noise(400) + 1e6, 400) == pytest.approx([np.log(2)])
    assert jsd_track(noise(400), noise(100) - 1e6, 100) == pytest.approx([0.500402], abs=1e-6)


@pytest.mark.parametrize("unit", [1e-6, -1, 1e6])
def test_unit_and_sign_do_not_matter(unit):
    reference = noise(900)
    samples = 2 * noise(900, 1)
    expected = jsd_track(reference, samples, 300)
    assert jsd_track(unit * reference, unit * samples, 300) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("level", [0, 0.1, 1e6 + 0.1, np.nan, np.inf])
def test_a_flat_side_gives_nan(level):
    rows = noise((3, 333))
    rows[1] = level
    assert np.isnan(jsd_track(noise(900), rows.ravel(), 333)).tolist() == [False, True, False]
    assert np.isnan(jsd_track(rows[1], rows.ravel(), 333)).tolist() == [True] * 3


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("place", [0, 50, -1])
@pytest.mark.parametrize("differences", [False, True])
def test_one_value_that_is_not_finite_gives_nan(bad, place, differences):
    rows = noise((3, 101))
    rows[1, place] = bad
    values = ReferenceDensity(noise(900)).jsd(rows, differences)
    assert np.isnan(values).tolist() == [False, True, False]
    assert np.isnan(ReferenceDensity(rows[1]).jsd(rows, differences)).all()


def test_masked_samples_count_as_missing():
    samples = np.ma.array(noise(200), mask=np.arange(200) == 150)
    assert np.isnan(jsd_track(noise(900), samples, 100)).tolist() == [False, True]


def test_differences_stay_inside_each_row():
    reference = np.diff(noise(900))
    rows = noise((4, 65), 1) + 1e4 * np.arange(4)[:, None]
    rows[3] = np.arange(65)
    values = ReferenceDensity(reference).jsd(rows, differences=True)
    np.testing.assert_allclose(values, [slow_jsd(reference, np.diff(r)) for r in rows], atol=1e-4)


@pytest.mark.parametrize("length", [3, 256, 257, 258, 513])
@pytest.mark.parametrize("gain", [1e-3, 1, 1e3])
def test_differences_follow_equation_15_across_the_edges_of_blocks(length, gain):
    reference = noise(400)
    row = gain * noise(length, 1)
    value = ReferenceDensity(reference).jsd(row[None], differences=True)
    np.testing.assert_allclose(value, [slow_jsd(reference, np.diff(row))], rtol=0, atol=1e-4)


@pytest.mark.parametrize("count", [5, 31, 32, 33, 100])
def test_the_convolution_agrees_with_numpy_on_grids_of_any_length(count):
    weights = np.abs(noise(count + 40))
    taps = norm.pdf(np.arange(-20, 21), scale=4)
    density = _density._convolve_gaussian(weights, 4.0, 0.0, 20)
    np.testing.assert_allclose(density, np.convolve(weights, taps, "valid"), rtol=1e-12)


@pytest.mark.parametrize("length", [0, 1, 2])
def test_rows_too_short_for_two_differences_give_nan(length):
    values = ReferenceDensity(noise(900)).jsd(noise((2, length)), differences=True)
    assert np.isnan(values).tolist() == [True, True]


@pytest.mark.parametrize(("size", "count"), [(0, 0), (99, 0), (100, 1), (399, 3)])
def test_only_whole_segments_get_a_value(size, count):
    assert jsd_track(noise(900), noise(size), 100).shape == (count,)


def test_any_array_like_gives_the_same_values_from_one_compiled_kernel():
    reference = noise(900).round()
    samples = noise(600, 1).round()
    expected = jsd_track(reference, samples, 200)
    for convert in (
        list,
        lambda x: x.astype(np.int16),
        lambda x: x.astype(">f4"),
        lambda x: np.repeat(x, 2)[::2],
        lambda x: np.frombuffer(x.tobytes()),
        lambda x: np.frombuffer(b"0" + x.tobytes(), offset=1),
    ):
        assert np.array_equal(jsd_track(convert(reference), convert(samples), 200), expected)
    assert len(_density.divergences.signatures) == 1


def test_values_depend_on_neither_other_rows_nor_threads_nor_later_edits():
    reference = noise(900)
    rows = noise((40, 300), 1) * np.geomspace(1e-3, 1e3, 40)[:, None]
    density = ReferenceDensity(reference)
    expected = density.jsd(rows)
    reference[:] = 0
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(np.concatenate(list(pool.map(density.jsd, rows[:, None]))), expected)


@pytest.mark.parametrize("length", [1, 0, -5, 2.5, "10", None, True])
def test_a_bad_segment_length_is_refused(length):
    with pytest.raises(RefminuteError, match="segment_samples"):
        jsd_track(noise(100), noise(100), length)


@pytest.mark.parametrize("bad", [3.0, None, "abc", ["1", "2"], [1j, 2], [[1], [2, 3]], np.eye(3)])
def test_anything_but_one_row_of_real_numbers_is_refused(bad):
    with pytest.raises(RefminuteError, match="signal"):
        jsd_track(bad, noise(100), 10)
    with pytest.raises(RefminuteError, match="signal"):
        jsd_track(noise(100), bad, 10)


def test_a_short_reference_and_segments_not_in_rows_are_refused():
    with pytest.raises(RefminuteError, match="reference"):
        ReferenceDensity([1.0])
    with pytest.raises(RefminuteError, match="per row"):
        ReferenceDensity(noise(100)).jsd(noise(100))


def test_the_example_in_the_docstring_holds():
    failed, attempted = doctest.testmod(jsd)
    assert attempted and not failed

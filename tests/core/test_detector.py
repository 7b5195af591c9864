"""The seizure detector's numbers are right, whatever the rate, unit or montage."""

from itertools import pairwise

import numpy as np
import pytest
from fitting import training
from fitting.examples import EXAMPLE_S, Example, make_example
from fitting.layers import INPUT_COUNT, forward, network_inputs
from hypothesis import given
from hypothesis import strategies as st

from refminute.core import open_recording
from refminute.core.analysis import begin_analysis, finish_analysis, run_analysis
from refminute.core.common.times import Span
from refminute.core.detectors.seizures import logits
from refminute.core.detectors.seizures.derivations import detector_derivations
from refminute.core.detectors.seizures.features import FEATURE_STEPS, MARGIN_S, compute_features
from refminute.core.detectors.seizures.network import (
    SeizureNetwork,
    feature_baseline_of,
    shipped_weights,
)
from refminute.core.signals.derivations import Derivation
from refminute.core.signals.montages import MONTAGES
from refminute.core.signals.neighbourhood import neighbourhood_of
from refminute.core.tracks import pipeline
from refminute.core.tracks.settings import SCORE_THRESHOLDS, Settings
from support.decimation import decimated
from support.events import add, add_seizure, seizure, under
from support.recordings import TEN_TWENTY, background, write_edf, write_gapped
from support.slow_features import slow_features

SETTINGS = Settings(Span(0, 60), measures=("jsd",))


def seizures(path, settings=SETTINGS, level=3):
    findings = run_analysis(open_recording(path), settings).findings(level)
    return [finding for finding in findings if finding.kind == "seizure-like"]


def seizure_at_100_s(rate=100):
    return add_seizure(background(180, rate), rate, 100)


def assert_found(findings, span=(100, 140)):
    assert [finding.span for finding in findings] == [pytest.approx(span, abs=3)]


@given(st.integers(0, 10_000), st.sampled_from([0, 15, 80]))
def test_features_equal_their_definitions(seed, size_uv):
    samples = background(16, 64, 2, seed) + size_uv * seizure(64, 16, 9, 3)
    features = compute_features([(row.astype(np.float32), 1.0) for row in samples], [[1], []])
    level, expected = slow_features(*samples, MARGIN_S + 2)
    assert features.level[0, 2] == pytest.approx(level, abs=1e-4)
    for name, step in FEATURE_STEPS.items():
        stored = np.clip(expected[name], -127 * step, 127 * step)
        assert features.feature(name)[0, 2] == pytest.approx(stored, abs=0.51 * step), name


@pytest.mark.parametrize("rate", [65, 100, 128, 173.61, 250, 500, 2048])
def test_any_rate_gives_the_same_waves_without_its_hum(rate):
    def wanted(t):
        return np.sin(2 * np.pi * 3 * t) + np.sin(2 * np.pi * 19 * t)

    t = np.arange(round(12 * rate)) / rate
    hum = sum(20 * np.sin(2 * np.pi * hz * t) for hz in (50, 60) if hz < rate / 2)
    error = decimated(wanted(t) + hum + 1e4, rate, 1.3, 10) - wanted(1.3 + np.arange(640) / 64)
    assert np.abs(error - error.mean()).max() < 0.04


@given(st.integers(0, 10_000), st.integers(1, 19), st.integers(1, 39))
def test_the_quick_network_equals_the_one_that_is_fitted_and_crosses_no_gap(seed, count, gap_at):
    samples = background(52, 64, count, seed)
    add(samples[: count // 2 + 1], 64, 15, 90 * seizure(64, 20))
    samples[-1, 30 * 64 :] = 0
    neighbourhood = neighbourhood_of(
        [Derivation.from_name(name) for name in [*TEN_TWENTY[: count - 1], "X"]]
    )
    features = compute_features(
        [(row.astype(np.float32), 1.0) for row in samples], neighbourhood.neighbours
    )
    weights = shipped_weights()
    baseline = feature_baseline_of(features[:, :8])
    bounds = np.repeat([[0, gap_at], [gap_at, 40]], [gap_at, 40 - gap_at], axis=0)
    pooled, derivations = SeizureNetwork(weights, baseline, neighbourhood).predict(features, bounds)
    for part in (slice(0, gap_at), slice(gap_at, 40)):
        inputs = network_inputs(features[:, part], baseline, neighbourhood)
        plain = forward(weights, inputs, neighbourhood.mixing, np.full((1, count), 1 / count))
        assert derivations[:, part] == pytest.approx(plain["derivation-logits"], abs=1e-3)
        assert pooled[part, :2] == pytest.approx(plain["logits"][0], abs=1e-3)
        assert pooled[part, 2] == pytest.approx(plain["pooled"][0, :, -1], abs=1e-3)


def test_the_gradients_are_those_of_the_loss():
    rng = np.random.default_rng(0)

    def random_example(derivations):
        truth = rng.choice([0, 1, np.nan], (EXAMPLE_S, 2 + derivations))
        inputs = rng.normal(size=(derivations, EXAMPLE_S, INPUT_COUNT))
        return Example(
            inputs,
            rng.random((derivations, derivations)),
            truth[:, :2],
            truth[:, 2:].T,
            frozenset(),
        )

    inputs, mixing, pooling, *truth = training.make_batch([random_example(3), random_example(1)])
    weights = {name: np.float64(w) + 0.01 for name, w in training.initial_weights(rng).items()}
    for name, slope in training.gradients(weights, inputs, mixing, pooling, *truth).items():
        step = 1e-7 * rng.normal(size=slope.shape)
        higher, lower = (
            training.loss(forward(weights | {name: moved}, inputs, mixing, pooling), *truth)
            for moved in (weights[name] + step, weights[name] - step)
        )
        assert (higher - lower) / 2 == pytest.approx((slope * step).sum(), rel=1e-3), name


def test_fitting_is_seeded_and_gives_a_model_of_the_shipped_shape(data):
    first, second = (training.train([make_example(n) for n in range(12)], 0, 6) for _ in range(2))
    assert all(np.array_equal(first[name], second[name]) for name in first)
    assert {n: w.shape for n, w in first.items()} == {
        n: w.shape for n, w in shipped_weights().items()
    }


def test_a_derivations_neighbours_share_no_electrode_with_it(tmp_path):
    labels = [*TEN_TWENTY, "FC5", "T1"]
    recording = open_recording(
        write_edf(tmp_path / "a.edf", background(5, channels=21), 100, labels)
    )
    derivations = detector_derivations(recording, bad=[labels.index("C3")])
    assert {site for derivation in derivations for site in derivation.sites} == {
        site for channel in recording.channels if (site := channel.site) != "C3"
    }
    for derivation, others in zip(
        derivations, neighbourhood_of(derivations).neighbours, strict=True
    ):
        assert others
        assert not any(set(derivation.sites) & set(derivations[other].sites) for other in others)


@pytest.mark.parametrize("rate", [65, 128, 250, 512])
def test_a_seizure_is_placed_and_described_at_any_rate(tmp_path, rate):
    found = seizures(write_edf(tmp_path / "a.edf", seizure_at_100_s(rate), rate))
    assert_found(found)
    assert found[0].rank == 1
    assert found[0].channels[0].name == "T4"
    assert "Hz slowing to 3" in found[0].why
    assert "beginning at T4" in found[0].why


@pytest.mark.parametrize("count", [1, 2, 6, 256])
def test_channels_need_neither_sites_nor_a_number(tmp_path, count):
    samples = background(180, channels=count)
    add(samples[: max(1, count // 4)], 100, 100, 110 * seizure(100))
    labels = [f"EEG {n:03}" for n in range(count)]
    found = seizures(write_edf(tmp_path / "a.edf", samples, 100, labels))
    assert_found(found)
    assert "no clear side" in found[0].why


def test_a_bipolar_file_and_a_bipolar_analysis_find_the_same(tmp_path):
    pairs = [pair for chain in MONTAGES[0].chains for pair in chain]
    old = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
    samples = seizure_at_100_s()
    rows = dict(zip(TEN_TWENTY, samples, strict=True))
    bipolar = [rows[old.get(a, a)] - rows[old.get(b, b)] for a, b in pairs]
    (stored,) = seizures(write_edf(tmp_path / "b.edf", bipolar, 100, map("-".join, pairs)))
    settings = Settings(Span(0, 60), measures=("jsd",), montage=MONTAGES[0])
    (derived,) = seizures(write_edf(tmp_path / "a.edf", samples), settings)
    assert stored.span == derived.span
    assert stored.channels[0].sites == derived.channels[0].sites
    assert "T8" in stored.channels[0].sites


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (1e5, 0), (1, 3e4)])
def test_the_unit_and_an_offset_do_not_matter(tmp_path, gain, offset):
    def found(samples):
        np.savetxt(
            tmp_path / "a.csv", samples.T, "%.9g", ",", header=",".join(TEN_TWENTY), comments=""
        )
        return run_analysis(open_recording(tmp_path / "a.csv", rate_hz=100), SETTINGS).findings()[0]

    plain = found(seizure_at_100_s())
    scaled = found(seizure_at_100_s() * gain + offset)
    assert (scaled.span, scaled.why) == (plain.span, plain.why)
    assert scaled.score == pytest.approx(plain.score, abs=0.02)


@pytest.mark.parametrize("hz", [50, 60])
def test_mains_hum_neither_hides_nor_makes_a_seizure(tmp_path, hz):
    samples = seizure_at_100_s(256)
    hum = np.sin(2 * np.pi * hz * np.arange(110 * 256) / 256)
    add(samples, 256, 70, np.linspace(20, 400, 19)[:, None] * hum)
    assert_found(seizures(write_edf(tmp_path / "a.edf", samples, 256)))


def test_a_seizure_that_changes_frequency_and_not_amplitude_is_found(tmp_path):
    samples = background(180)
    share = under("T3", 0.5)
    samples[:, 10000:14000] *= np.sqrt(1 - 0.9 * share**2)
    add(samples, 100, 100, 15 * np.sqrt(0.9 * 3) * share * seizure(100, 40, 9, 4))
    assert samples[:, 10000:14000].std(axis=1) == pytest.approx(15, rel=0.1)
    (found,) = seizures(write_edf(tmp_path / "a.edf", samples))
    assert Span(97, 143).covers(found.span)
    assert found.span.duration_s >= 20


def test_a_seizure_that_begins_on_both_sides_names_none(tmp_path):
    samples = add_seizure(add_seizure(background(180), 100, 100, site="T3"), 100, 100)
    (found,) = seizures(write_edf(tmp_path / "a.edf", samples))
    assert found.leading == 0
    assert "no clear side" in found.why


def test_leading_means_where_it_begins_and_not_where_it_is_largest(tmp_path):
    samples = background(180)
    wave = seizure(100)
    add(samples, 100, 100, 110 * under("T3") * wave)
    add(samples, 100, 112, 400 * under("T4") * wave[1200:])
    (found,) = seizures(write_edf(tmp_path / "a.edf", samples))
    assert [channel.side for channel in found.channels[: found.leading]] in (["left"], ["left"] * 2)


def test_a_gap_splits_a_seizure_and_short_stretches_do_no_harm(tmp_path):
    onsets_s = [*range(120), *range(130, 186), 200.5, 210, 211, 220]
    found = seizures(write_gapped(tmp_path / "a.edf", seizure_at_100_s(), onsets_s))
    assert sorted(f.span for f in found) == [
        pytest.approx(span, abs=3) for span in ((100, 120), (130, 150))
    ]


def test_a_growing_file_ends_with_the_finished_files_findings(tmp_path):
    path = tmp_path / "a.edf"
    analysis = None
    whole = write_edf(path, seizure_at_100_s()).read_bytes()
    for seconds in (70, 104, 105, 131, 180):
        path.write_bytes(whole[: len(whole) - (180 - seconds) * 19 * 200])
        analysis = finish_analysis(begin_analysis(open_recording(path), SETTINGS, analysis))
    fresh = run_analysis(open_recording(path), SETTINGS)
    assert np.allclose(analysis.logits.values, fresh.logits.values, atol=0.05)
    assert [(f.span, f.why) for f in analysis.findings()] == [
        (f.span, f.why) for f in fresh.findings()
    ]


def test_chunks_leave_no_seams(tmp_path, monkeypatch):
    recording = open_recording(write_edf(tmp_path / "a.edf", seizure_at_100_s(250), 250))
    whole = run_analysis(recording, SETTINGS).logits.values
    monkeypatch.setattr(pipeline, "_CHUNK_SAMPLES", 1)
    monkeypatch.setattr(logits, "_CHUNK_DERIVATION_SECONDS", 1)
    recording = open_recording(recording.path)
    assert np.allclose(run_analysis(recording, SETTINGS).logits.values, whole, atol=0.05)


def test_a_rate_that_is_too_low_is_said_to_be(tmp_path):
    analysis = run_analysis(
        open_recording(write_edf(tmp_path / "a.edf", seizure_at_100_s(40), 40)), SETTINGS
    )
    assert "were not looked for" in analysis.warnings[-1]
    assert analysis.findings()[0].span == pytest.approx((100, 140), abs=2)


def test_the_temporal_lobe_seizure_does_not_depend_on_the_grid(data, tmp_path):
    recording = open_recording(data / "seizure/temporal-lobe.edf")
    samples = np.array([recording.read(row, 0, 500) for row in range(19)])
    labels = [channel.name for channel in recording.channels]
    seen = set()
    for cut_s, segment_s in ((0, 15), (4, 15), (7, 60), (11, 5)):
        path = write_edf(tmp_path / "a.edf", samples[:, 100 * cut_s :], 100, labels)
        (found,) = seizures(
            path, Settings(Span(60 - cut_s, 120 - cut_s), None, segment_s, ("jsd",))
        )
        seen.add((found.rank, *np.add(found.span, cut_s), found.why, found.channels))
    ((rank, start_s, end_s, *_),) = seen
    assert rank == 1
    assert 345 <= start_s <= 356
    assert 420 < end_s < 450


def test_a_higher_sensitivity_only_adds_seizures_and_moves_none(tmp_path):
    samples = background(600)
    for number, size_uv in enumerate(np.geomspace(18, 60, 10)):
        add_seizure(samples, 100, 80 + 50 * number, 20, size_uv=size_uv)
    path = write_edf(tmp_path / "a.edf", samples)
    levels = [seizures(path, level=level) for level in SCORE_THRESHOLDS]
    for level, (fewer, more) in enumerate(pairwise(levels), 1):
        assert {f.span for f in fewer} == {
            f.span for f in more if f.score >= SCORE_THRESHOLDS[level]
        }
    assert 0 < len(levels[0]) < len(levels[-1])

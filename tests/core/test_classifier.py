"""The classifier follows its definitions and is evaluated without leaks."""

import csv
import json
from dataclasses import replace

import numpy as np
import pypdf
import pytest
from scipy import signal, stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from refminute.core import RefminuteError, open_recording
from refminute.core.classifier import training
from refminute.core.classifier.applying import apply_model
from refminute.core.classifier.examples import gather_examples
from refminute.core.classifier.features import FEATURES, mode_features
from refminute.core.classifier.labels import read_labels
from refminute.core.classifier.model import Recipe, load_model
from refminute.core.classifier.selection import select_features
from support import ROOT
from support.recordings import background, write_edf
from support.seizures import bonn_labels, siena_labels, write_labels, write_patient

MODEL = ROOT / "tests/fixtures/model-v1.json"


@pytest.fixture
def labels(tmp_path):
    rows = []
    for number in range(3):
        name = write_patient(tmp_path / f"p{number}.edf", number).name
        rows += [(name, 0, 120, "background", number), (name, "2:00", 210, "seizure", number)]
    return write_labels(tmp_path / "labels.csv", rows)


def test_features_follow_their_definitions():
    x = background(15, 128, 1)[0] + 3
    hz, density = signal.periodogram(x, 128, "hann")
    # The definition counts every bin alike, also those at 0 Hz and Nyquist.
    density[[0, -1]] *= 2
    spectrum = stats.rv_discrete(values=(np.arange(len(hz)), density / density.sum()))
    q1, q2, q3, q95 = spectrum.ppf([0.25, 0.5, 0.75, 0.95]) / 15
    centre, variance, skewness, excess = spectrum.stats(moments="mvsk")
    expected = [
        q2,
        centre / 15,
        hz[density.argmax()],
        variance**0.5 / 15,
        q1,
        q3,
        q3 - q1,
        q95,
        skewness,
        excess + 3,
    ]
    expected += [
        stats.variation(x),
        stats.median_abs_deviation(x),
        x.std(),
        x.mean(),
        np.mean(x**2) ** 0.5,
        density.sum() / 15,
    ]
    assert mode_features(x[None])[0] == pytest.approx(expected)
    assert len(FEATURES) == 48


@pytest.mark.parametrize("seed", range(4))
def test_selection_ends_where_wilks_lambda_says(seed):
    rng = np.random.default_rng(seed)
    seizure = np.arange(120) < 50
    table = rng.normal(size=(120, 12)) + np.outer(seizure, rng.uniform(0, 1.2, 12))
    table[:, 1] = table[:, 0] + table[:, 2] + rng.normal(0, 0.5, 120)

    def wilks(columns):
        within = sum(
            np.cov(table[part][:, columns].T, ddof=0) * part.sum() for part in (seizure, ~seizure)
        )
        return np.linalg.det(np.atleast_2d(within)) / np.linalg.det(
            np.atleast_2d(np.cov(table[:, columns].T, ddof=0) * 120)
        )

    chosen = select_features(table, seizure)
    for column in range(12):
        others = [c for c in chosen if c != column]
        f = (118 - len(others)) * (wilks(others) / wilks([*others, column]) - 1)
        screened_out = (
            stats.mannwhitneyu(table[seizure, column], table[~seizure, column]).pvalue >= 0.05
        )
        assert f >= 2.71 if column in chosen else f < 3.84 or screened_out


def test_the_stored_numbers_give_scikit_learns_probabilities():
    seizure = np.arange(80) < 20
    table = np.random.default_rng(0).normal(size=(80, 48)) + 0.6 * seizure[:, None]
    network = training.fit(table, seizure, Recipe(variant="paper"))
    chosen = table[:, [FEATURES.index(name) for name in network.features]]
    expected = (
        LinearDiscriminantAnalysis("lsqr", priors=[0.5, 0.5])
        .fit(chosen, seizure)
        .predict_proba(chosen)
    )
    assert network.probability(table) == pytest.approx(expected[:, 1])


def test_no_test_segment_is_seen_and_shuffled_labels_score_at_chance(labels, monkeypatch):
    examples = gather_examples(read_labels(labels, None, []), Recipe())
    shuffles = (np.random.default_rng(seed).permutation(examples.seizure) for seed in range(12))
    results = [training.evaluate(replace(examples, seizure=shuffled)) for shuffled in shuffles]
    assert np.mean([r.sensitivity + r.specificity for r in results]) / 2 == pytest.approx(
        0.5, abs=0.08
    )
    seen = []
    fit = training.fit
    monkeypatch.setattr(
        training, "fit", lambda table, *rest: seen.append(table) or fit(table, *rest)
    )
    assert training.evaluate(examples).protocol == "patients"
    for patient, table in enumerate(seen):
        assert np.array_equal(table, examples.table[examples.patients != patient])


@pytest.mark.parametrize("method", ["lda", "mlp"])
def test_the_three_commands(cli, labels, tmp_path, method):
    labels.write_text(
        "Seizures\n" + labels.read_text().replace(",", ";").replace("seizure", "Seizure "), "utf-16"
    )
    assert (
        cli(
            "classifier",
            "evaluate",
            labels,
            "--method",
            method,
            "--protocol",
            "halves",
            "--out",
            tmp_path,
        )[0]
        == 0
    )
    metrics = json.loads((tmp_path / "metrics.json").read_bytes())
    assert metrics["protocol"] == "halves"
    assert metrics["seizure_segments"] == 18
    assert metrics["background_segments"] == 24
    assert min(metrics["sensitivity"], metrics["specificity"]) > 0.9
    model = tmp_path / "ward.json"
    _, _, err = cli(
        "classifier", "train", labels, "--method", method, "--channels", "fp1,F3", "--out", model
    )
    assert "47 Hz instead of 60" in err
    assert load_model(model).recipe.channels == ("Fp1", "F3")
    cli(
        "classifier",
        "apply",
        write_patient(tmp_path / "new.edf", 9),
        "--model",
        model,
        "--out",
        tmp_path,
        "--report",
    )
    with (tmp_path / "tracks.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {(row["measure"], row["channel"]) for row in rows} == {("seizure-probability", "all")}
    assert [float(row["value"]) > 0.5 for row in rows] == [False] * 8 + [True] * 6 + [False] * 2
    assert (tmp_path / "events.tsv").read_text().splitlines()[1].startswith("120.00\t90.00\tsz\t")
    assert "Classifier: ward" in pypdf.PdfReader(tmp_path / "report.pdf").pages[0].extract_text()


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([(0, 120, "background")], "both classes"),
        ([(0, 120, "background"), (120, 150, "seizure")], "too few"),
        ([(0, 120, "background"), (100, 210, "seizure")], "both seizure and background"),
        ([(0, 120, "background"), (120, 999, "seizure")], "outside"),
        ([(0, 120, "sleep")], "line 2"),
    ],
)
def test_labels_that_cannot_train_get_a_message(cli, labels, rows, cause):
    write_labels(labels, [("p0.edf", *row, "") for row in rows])
    code, _, err = cli(
        "classifier", "train", labels, "--method", "lda", "--out", labels.with_suffix(".json")
    )
    assert code == 2
    assert cause in err


def test_a_version_1_model_applies_and_a_flat_segment_gets_no_probability(tmp_path):
    samples = background(60, channels=4)
    samples[:, 1500:3000] = 5
    detection = apply_model(open_recording(write_edf(tmp_path / "a.edf", samples)), MODEL)
    assert np.isnan(detection.track.values).tolist() == [[False, True, False, False]]
    assert [
        f.span
        for f in apply_model(open_recording(write_patient(tmp_path / "b.edf", 5)), MODEL).findings
    ] == [(120, 210)]


def test_a_damaged_model_is_refused(tmp_path):
    content = json.loads(MODEL.read_bytes())
    content["network"]["layers"][0]["weights"].append([1.0])
    path = tmp_path / "a.json"
    path.write_text(json.dumps(content))
    with pytest.raises(RefminuteError, match="damaged"):
        load_model(path)


@pytest.mark.parametrize(("table", "least"), [(bonn_labels, 0.95), (siena_labels, 0.7)])
@pytest.mark.slow
def test_both_classifiers_reach_their_targets(data, tmp_path, table, least):
    examples = gather_examples(read_labels(table(data, tmp_path), None, []), Recipe())
    for method in ("lda", "mlp"):
        found = training.evaluate(replace(examples, recipe=replace(examples.recipe, method=method)))
        assert min(found.sensitivity, found.specificity) >= least


def test_a_dropout_gets_no_probability_and_a_flat_recording_is_refused(tmp_path):
    samples = background(60, channels=4)
    samples[:, 20:2000] = 0
    found = apply_model(open_recording(write_edf(tmp_path / "a.edf", samples)), MODEL)
    assert np.isnan(found.track.values[0]).tolist() == [True, True, False, False]
    assert "Segments left out as flat or missing: 2." in found.warnings
    samples[:, 20:] = 0
    with pytest.raises(RefminuteError, match="cannot judge"):
        apply_model(open_recording(write_edf(tmp_path / "b.edf", samples)), MODEL)


def test_a_workbook_of_labels_is_to_be_saved_as_csv(tmp_path):
    path = tmp_path / "labels.xlsx"
    path.write_bytes(b"PK\x03\x04" + bytes(40))
    with pytest.raises(RefminuteError, match="Save its sheet as CSV"):
        read_labels(path, None, [])

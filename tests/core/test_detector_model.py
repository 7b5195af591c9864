"""A model file, the features and the kernels must fit each other, and a mismatch must be loud."""

import json

import numpy as np
import pytest
from fitting.fit import MODEL_PATH, write_model

from refminute.core.detectors.seizures import _feature_kernels, features
from refminute.core.detectors.seizures.features import compute_features, feature_slice
from refminute.core.detectors.seizures.network import (
    FIT_COMMAND,
    ModelMismatch,
    load_weights,
    shipped_weights,
)
from refminute.core.signals.decimation import RATE_HZ

SIGNALS = [(np.zeros(20 * RATE_HZ, np.float32), 1.0)]


@pytest.fixture
def model():
    """Return the content of the shipped model file."""
    return json.loads(MODEL_PATH.read_bytes())


def refusal(model, folder):
    """Return the message with which the loader refuses a model."""
    path = folder / "detector.json"
    path.write_text(json.dumps(model))
    with pytest.raises(ModelMismatch) as caught:
        load_weights(path)
    assert FIT_COMMAND in str(caught.value)
    return str(caught.value)


def test_the_fitting_script_writes_what_is_shipped(tmp_path, model):
    write_model(shipped_weights(), tmp_path / "detector.json")
    assert json.loads((tmp_path / "detector.json").read_bytes()) == model


def test_swapped_inputs_are_refused(tmp_path, model):
    inputs = model["inputs"]
    inputs[0], inputs[1] = inputs[1], inputs[0]
    assert "input 1 is band-1.5 in the file but band-0.5 in the code" in refusal(model, tmp_path)


def test_a_renamed_input_is_refused(tmp_path, model):
    model["inputs"][model["inputs"].index("jitter")] = "wobble"
    message = refusal(model, tmp_path)
    assert "the file lacks the inputs jitter" in message
    assert "the code lacks the inputs wobble" in message


def test_a_repeated_input_is_refused(tmp_path, model):
    model["inputs"].append("jitter")
    assert "is jitter in the file" in refusal(model, tmp_path)


def test_a_file_that_names_no_inputs_is_refused(tmp_path, model):
    assert "the file lacks the inputs band-0.5" in refusal({"weights": model["weights"]}, tmp_path)


def test_another_window_is_refused(tmp_path, model):
    model["windows"]["derivation"] = [9, 9]
    assert "the window 'derivation' is [9, 9] in the file" in refusal(model, tmp_path)


def test_another_shape_is_refused(tmp_path, model):
    model["weights"]["output-bias"].append(0)
    assert "'output-bias' is (3,) in the file but (2,) in the code" in refusal(model, tmp_path)


def test_a_renamed_layer_is_refused(tmp_path, model):
    model["weights"]["head"] = model["weights"].pop("output")
    message = refusal(model, tmp_path)
    assert "'output' is absent in the file" in message
    assert "'head' is" in message


@pytest.mark.parametrize("names", [("slope", "power"), ("band-0.5", "band-2.5")])
def test_a_slice_needs_features_that_follow_each_other(names):
    with pytest.raises(ValueError, match="must follow each other"):
        feature_slice(names)


def test_a_feature_that_is_named_but_not_computed_is_refused(monkeypatch):
    monkeypatch.setitem(features.FEATURE_STEPS, "wobble", 0.01)
    with pytest.raises(RuntimeError, match="wobble"):
        compute_features(SIGNALS, [[]])


@pytest.mark.parametrize("name", ["SAMPLES_PER_S", "BIN_COUNT"])
def test_feature_kernels_of_another_size_are_refused(monkeypatch, name):
    monkeypatch.setattr(_feature_kernels, name, 7)
    with pytest.raises(RuntimeError, match=f"{name} = 7"):
        compute_features(SIGNALS, [[]])

"""The fitted network, which takes any number of derivations.

Its layers are, in order:

- `embedding` takes the inputs of one derivation in one second.
- The context layer adds three projections of that: of itself (`context-self`), of the seconds
  around (`context-time`) and of the neighbouring derivations (`context-neighbours`).
- `derivation-output` gives each derivation's logit, which is also its attention in the pooling.
- `pooled-hidden` takes the values that are pooled over the derivations.
- `temporal-hidden` takes running means of that over several windows.
- `output` gives the logits of a seizure and of a discharge.

tests/fitting/layers.py has the same network in plain numpy, and a test holds the two equal.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from refminute.core.common.arrays import Floats, Floats32, Ints
from refminute.core.common.errors import RefminuteError
from refminute.core.detectors.seizures.features import (
    BAND_NAMES,
    FEATURE_INDEX,
    FEATURE_STEPS,
    NO_LEVEL,
    STEP_SIZES,
    Features,
    feature_slice,
)
from refminute.core.signals.neighbourhood import Neighbourhood
from refminute.resources import resource_path

Weights = dict[str, Floats32]

# The network's size and limits were chosen over several rounds of fitting (docs/evaluation.md).
# A change to any of them needs a new fit.
# The kernels need a multiple of 16, which fills their vectors.
HIDDEN_WIDTH = 48
# A window is the seconds before and after that are averaged. The first is for one derivation, and
# the others are for the pooled derivations.
DERIVATION_WINDOW = (3, 3)
CONTEXT_WINDOWS = ((0, 0), (1, 1), (4, 0), (0, 4), (12, 0), (0, 12))
# The change in log power from the baseline is clipped here. At the lower limit a signal is flat.
MAX_LEVEL_CHANGE = 6.0
# The interquartile range of the baseline's log power is clipped here.
_MAX_LEVEL_RANGE = 3
# A derivation's logit is clipped here, since its exponential is taken.
MAX_LOGIT = 15.0

# A second's logits depend on the features of this many seconds to either side.
NETWORK_REACH_S = max(DERIVATION_WINDOW) + max(map(max, CONTEXT_WINDOWS))

# The powers, and a few other features, are also given as their change from the baseline.
_POWER_NAMES = (*BAND_NAMES, "power", "slope")
_COMPARED_NAMES = ("peak", "purity", "rhythm", "spiking", "slope-kurtosis")
POWERS = feature_slice(_POWER_NAMES)
COMPARED = [FEATURE_INDEX[name] for name in _COMPARED_NAMES]
# These inputs are the same in every second of a derivation.
_STATIC_NAMES = ("level-range", "position-y", "frontality", "has-position", "has-neighbours")
# The inputs, in the order of the rows of the `embedding` matrix.
INPUT_NAMES = (
    *FEATURE_STEPS,
    *(f"{name}-change" for name in (*_POWER_NAMES, *_COMPARED_NAMES, "level")),
    *_STATIC_NAMES,
)

# Each layer's matrix is inputs by outputs. Fitting draws the first weights in this order.
MATRIX_SHAPES = {
    "embedding": (len(INPUT_NAMES), HIDDEN_WIDTH),
    "context-self": (HIDDEN_WIDTH, HIDDEN_WIDTH),
    "context-time": (HIDDEN_WIDTH, HIDDEN_WIDTH),
    "context-neighbours": (HIDDEN_WIDTH, HIDDEN_WIDTH),
    "derivation-output": (HIDDEN_WIDTH, 1),
    "pooled-hidden": (2 * HIDDEN_WIDTH + 1, HIDDEN_WIDTH),
    "temporal-hidden": (len(CONTEXT_WINDOWS) * HIDDEN_WIDTH, HIDDEN_WIDTH),
    "output": (HIDDEN_WIDTH, 2),
}
# The three projections of the context layer are added, so they share one bias.
BIAS_SHAPES = {
    f"{name}-bias": (outputs,)
    for name, (_, outputs) in MATRIX_SHAPES.items()
    if name not in ("context-time", "context-neighbours")
}
# A model file records the windows in this form.
WINDOWS = {"derivation": list(DERIVATION_WINDOW), "context": [list(w) for w in CONTEXT_WINDOWS]}
FIT_COMMAND = ".venv/bin/python tests/fitting/fit.py"


class ModelMismatch(RefminuteError):
    """A model file was fitted for another network than the code's.

    Only a change to the code can cause it, so the message is for developers and is not translated.
    """


@cache
def shipped_weights() -> Weights:
    """Return the weights of the model that comes with the program."""
    return load_weights(resource_path("models", "detector.json"))


def load_weights(path: Path) -> Weights:
    """Read a model file, and refuse it if its inputs, windows or shapes differ from the code's."""
    stored = json.loads(path.read_bytes())
    weights = {name: np.array(values, np.float32) for name, values in stored["weights"].items()}
    differences = [
        *_input_differences(stored.get("inputs", [])),
        *_differences("window", stored.get("windows", {}), WINDOWS),
        *_differences(
            "shape of",
            {name: values.shape for name, values in weights.items()},
            MATRIX_SHAPES | BIAS_SHAPES,
        ),
    ]
    if differences:
        raise ModelMismatch(
            f"{path.name} does not match the seizure detector's code: {'; '.join(differences)}. "
            f"Fit it again with: {FIT_COMMAND}"
        )
    return weights


def _input_differences(stored: list[str]) -> Iterator[str]:
    """Name the inputs that only one side has, or else the first that is out of order."""
    missing = [name for name in INPUT_NAMES if name not in stored]
    unknown = [name for name in stored if name not in INPUT_NAMES]
    if missing:
        yield f"the file lacks the inputs {', '.join(missing)}"
    if unknown:
        yield f"the code lacks the inputs {', '.join(unknown)}"
    if missing or unknown:
        return
    for number, (in_file, in_code) in enumerate(zip_longest(stored, INPUT_NAMES), 1):
        if in_file != in_code:
            yield f"input {number} is {in_file} in the file but {in_code} in the code"
            return


def _differences(what: str, in_file: dict[str, Any], in_code: dict[str, Any]) -> Iterator[str]:
    for name in in_code | in_file:
        if in_file.get(name) != in_code.get(name):
            yield (
                f"the {what} '{name}' is {in_file.get(name, 'absent')} in the file "
                f"but {in_code.get(name, 'absent')} in the code"
            )


@dataclass(frozen=True, eq=False)
class FeatureBaseline:
    """The medians of a reference's features. It is indexed by derivation."""

    level: Floats32
    features: Floats32
    # The interquartile range of the level.
    level_range: Floats32

    def __getitem__(self, rows: Floats32) -> "FeatureBaseline":
        return FeatureBaseline(self.level[rows], self.features[rows], self.level_range[rows])

    def feature(self, name: str) -> Floats32:
        """Return one feature's median in each derivation."""
        return self.features[:, FEATURE_INDEX[name]]

    def filled_from(self, other: "FeatureBaseline") -> "FeatureBaseline":
        """Return this baseline with the other's values for the derivations that are flat in it."""
        flat = self.level <= NO_LEVEL
        return FeatureBaseline(
            np.where(flat, other.level, self.level),
            np.where(flat[:, None], other.features, self.features),
            np.where(flat, other.level_range, self.level_range),
        )


def feature_baseline_of(reference: Features) -> FeatureBaseline:
    """Summarise the features of a reference over its seconds."""
    low, level, high = np.quantile(reference.level, (0.25, 0.5, 0.75), axis=1).astype(np.float32)
    return FeatureBaseline(level, np.median(reference.values, axis=1), high - low)


def static_inputs(baseline: FeatureBaseline, neighbourhood: Neighbourhood) -> Floats:
    """Return the inputs that do not change with time, as input by derivation."""
    # On the scalp map, y grows towards the nose.
    y = neighbourhood.positions[:, 1]
    by_name = {
        "level-range": np.minimum(baseline.level_range, _MAX_LEVEL_RANGE),
        "position-y": y,
        "frontality": np.maximum(y, 0),
        "has-position": ~np.isnan(y),
        "has-neighbours": neighbourhood.mixing.any(axis=1),
    }
    return np.asarray(np.nan_to_num([by_name[name] for name in _STATIC_NAMES]))


class SeizureNetwork:
    """The network's forward pass, prepared for one baseline and one group of derivations."""

    def __init__(
        self, weights: Weights, baseline: FeatureBaseline, neighbourhood: Neighbourhood
    ) -> None:
        self._weights = weights
        self._baseline_level = baseline.level
        self._mixing = neighbourhood.mixing
        # Each input is a sum of features, the change in level, and what is constant for the
        # derivation. So the first layer is rewritten to take just the quantised features and the
        # change in level, and the rest goes into its bias.
        edges = np.cumsum([len(FEATURE_STEPS), len(_POWER_NAMES), len(_COMPARED_NAMES), 1])
        for_features, for_powers, for_compared, for_level, for_static = np.split(
            weights["embedding"], edges
        )
        for_changes = np.zeros_like(for_features)
        for_changes[POWERS] = for_powers
        for_changes[COMPARED] = for_compared
        self._embedding = np.vstack(
            [(for_features + for_changes) * STEP_SIZES[:, None], for_level + for_powers.sum(axis=0)]
        )
        static = static_inputs(baseline, neighbourhood)
        bias = weights["embedding-bias"] + static.T @ for_static - baseline.features @ for_changes
        self._embedding_bias = np.ascontiguousarray(bias, np.float32)
        self._context = np.hstack(
            [weights["context-self"], weights["context-time"], weights["context-neighbours"]]
        )

    def predict(self, features: Features, bounds: Ints) -> tuple[Floats32, Floats32]:
        """Return the logits of all derivations together, and those of each derivation.

        The first are second by column: a seizure, a discharge, and the derivations' own logits of
        either, pooled. The others are derivation by second. `bounds` gives the first and the stop
        of each second's stretch, which no running mean leaves.
        """
        from refminute.core.detectors.seizures import _network_kernels as kernels

        weights = self._weights
        rows, seconds = features.level.shape
        embedded = kernels.embed(
            features.level,
            features.quantised,
            self._baseline_level,
            MAX_LEVEL_CHANGE,
            self._embedding,
            self._embedding_bias,
        )
        projections = embedded @ self._context
        pooled, derivation_logits = kernels.pool_derivations(
            projections.reshape(seconds, rows, -1),
            weights["context-self-bias"],
            self._mixing,
            np.append(weights["derivation-output"], weights["derivation-output-bias"]),
            bounds,
            DERIVATION_WINDOW,
            MAX_LOGIT,
        )
        hidden = _relu(pooled @ weights["pooled-hidden"], weights["pooled-hidden-bias"])
        means = kernels.running_means(hidden, bounds, np.array(CONTEXT_WINDOWS))
        hidden = _relu(means @ weights["temporal-hidden"], weights["temporal-hidden-bias"])
        logits = hidden @ weights["output"] + weights["output-bias"]
        return np.hstack([logits, pooled[:, -1:]]), derivation_logits


def _relu(values: Floats32, bias: Floats32) -> Floats32:
    """Add the bias and rectify, in place."""
    values += bias
    return np.maximum(values, 0, out=values)

"""The fitted network. It judges each line with its neighbours and its surrounding seconds, pools
the lines, and then judges the course of time. It takes any number of lines."""

import json
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from refminute.core.arrays import Singles
from refminute.core.findings.detector.lines import Layout
from refminute.core.findings.detector.traits import AT, NO_LEVEL, STEPS, Traits
from refminute.resources import resource_path

Weights = dict[str, Singles]

# Seconds before and after that are averaged: for a line, and for the pooled lines.
LINE_WINDOW = (3, 3)
COURSE_WINDOWS = ((0, 0), (1, 1), (4, 0), (0, 4), (12, 0), (0, 12))
REACH_S = 15
_POWERS = slice(0, AT["slope"] + 1)
# The traits that are also set against the reference's.
_COMPARED = [AT[name] for name in ("peak", "purity", "rhythm", "spiking", "sharpness")]
_MOST_LEVEL_CHANGE = 6.0
MOST_LOGIT = 15.0
INPUTS = len(STEPS) + _POWERS.stop + len(_COMPARED) + 6


@dataclass(frozen=True, eq=False)
class Usual:
    """The reference's medians, by line."""

    level: Singles
    traits: Singles
    # How far its level ranges, from the lower to the upper quartile.
    range: Singles

    def __getitem__(self, rows: Singles) -> "Usual":
        return Usual(self.level[rows], self.traits[rows], self.range[rows])

    def of(self, name: str) -> Singles:
        return self.traits[:, AT[name]]

    def filled_from(self, other: "Usual") -> "Usual":
        """With the other's values for its flat lines."""
        flat = self.level <= NO_LEVEL
        return Usual(
            np.where(flat, other.level, self.level),
            np.where(flat[:, None], other.traits, self.traits),
            np.where(flat, other.range, self.range),
        )


@cache
def shipped_weights() -> Weights:
    stored = json.loads(resource_path("models", "detector.json").read_bytes())
    return {name: np.array(values, np.float32) for name, values in stored["weights"].items()}


def usual_in(reference: Traits) -> Usual:
    low, level, high = np.quantile(reference.level, (0.25, 0.5, 0.75), axis=1).astype(np.float32)
    return Usual(level, np.median(reference.values, axis=1), high - low)


def inputs_of(traits: Traits, usual: Usual, layout: Layout) -> Singles:
    """Line by second by input."""
    values = traits.values
    rise = np.clip(traits.level - usual.level[:, None], -_MOST_LEVEL_CHANGE, _MOST_LEVEL_CHANGE)
    # What is left of a flat line is rounding.
    values[rise == -_MOST_LEVEL_CHANGE] = 0
    change = values - usual.traits[:, None]
    powers = change[..., _POWERS] + rise[..., None]
    front, has_neighbours = layout.places[:, 1], layout.mixing.any(axis=1)
    fixed = np.nan_to_num(
        [np.minimum(usual.range, 3), front, np.maximum(front, 0), ~np.isnan(front), has_neighbours]
    )
    return np.concatenate(
        [
            values,
            powers,
            change[..., _COMPARED],
            rise[..., None],
            np.broadcast_to(fixed.T[:, None], (*rise.shape, len(fixed))),
        ],
        axis=2,
        dtype=np.float32,
    )


def forward(weights: Weights, inputs: Singles, mixing: Any, pooling: Any) -> dict[str, Singles]:
    """Every layer's values. `odds` is recording by second by (seizure, discharge), and `lines` is
    line by second, both in log odds.

    `mixing` averages each line's neighbours, and `pooling` each recording's lines. They may be
    sparse, so that fitting can pass many recordings at once.
    """
    alone = _layer(inputs, weights["alone"], weights["alone-bias"])
    around = running_mean(times(alone, weights["around"]), *LINE_WINDOW)
    beside = across(mixing, times(alone, weights["beside"]))
    seen = _layer(alone, weights["own"], around + beside + weights["own-bias"])
    lines = np.clip(times(seen, weights["line"]) + weights["line-bias"], -MOST_LOGIT, MOST_LOGIT)
    # The likelier a line is to show a seizure, the more it counts.
    attention = np.exp(lines)
    total = across(pooling, attention)
    attended = across(pooling, attention * seen) / total
    pooled = np.concatenate([attended, across(pooling, seen), np.log(total)], axis=2)
    moment = _layer(pooled, weights["moment"], weights["moment-bias"])
    windows = np.concatenate([running_mean(moment, *each) for each in COURSE_WINDOWS], axis=2)
    course = _layer(windows, weights["course"], weights["course-bias"])
    return {
        "alone": alone,
        "seen": seen,
        "lines": lines[..., 0],
        "attention": attention,
        "total": total,
        "pooled": pooled,
        "moment": moment,
        "windows": windows,
        "course": course,
        "odds": times(course, weights["odds"]) + weights["odds-bias"],
    }


def times(values: Singles, matrix: Singles) -> Singles:
    return np.asarray(values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:2], -1)


def across(matrix: Any, values: Singles) -> Singles:
    return np.asarray(matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


def running_sum(values: Singles, before: int, after: int) -> Singles:
    """Along the second axis."""
    total = values.copy()
    for shift in range(1, before + 1):
        total[:, shift:] += values[:, :-shift]
    for shift in range(1, after + 1):
        total[:, :-shift] += values[:, shift:]
    return total


def running_count(length: int, before: int, after: int) -> Singles:
    return running_sum(np.ones((1, length, 1), np.float32), before, after)


def running_mean(values: Singles, before: int, after: int) -> Singles:
    """Over the seconds that exist, so that the edge of a recording looks like its middle."""
    total = running_sum(values, before, after)
    total /= running_count(values.shape[1], before, after)
    return total


def _layer(values: Singles, matrix: Singles, bias: Singles) -> Singles:
    result = times(values, matrix)
    result += bias
    return np.maximum(result, 0, out=result)

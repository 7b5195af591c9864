"""The network's logits for every second of a recording."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from refminute.core.common.arrays import Floats32, Ints
from refminute.core.common.parallel import run_on_all_cores
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.detectors.seizures.baselines import has_signal
from refminute.core.detectors.seizures.extraction import RecordingFeatures, chunks_of
from refminute.core.detectors.seizures.features import BANDS, NO_LEVEL, Features
from refminute.core.detectors.seizures.network import (
    MAX_LOGIT,
    NETWORK_REACH_S,
    FeatureBaseline,
    SeizureNetwork,
    Weights,
)
from refminute.core.reference.changes import true_runs
from refminute.core.signals.neighbourhood import Neighbourhood, neighbourhood_of
from refminute.core.tracks.unreadable import UnreadableSeconds

# The columns of the logits. LOCAL pools the derivations' own logits of either kind of event, which
# look only 3 s ahead.
_COLUMN_COUNT = 3
SEIZURE, DISCHARGE, LOCAL = range(_COLUMN_COUNT)
# The first group of derivations holds the detector's own. A second holds the referential ones.
MAIN_GROUP = 0

# These three were chosen with the corpus in view (docs/evaluation.md).
# Nothing is considered below this logit, which lies under every sensitivity's threshold.
MIN_LOGIT = -2.0
# What shows in the referential derivations alone may be the reference electrode's own activity, so
# their logits are lowered by this much in each column.
_REFERENTIAL_PENALTY = np.array([4, 1.5, 4], np.float32)
# The background state at some time is judged from this many seconds to either side.
_STATE_REACH_S = 120

# Our own choices, for speed and memory.
# The features of a second take in its neighbours, so a fault spoils this many on both sides.
_FAULT_REACH_S = 1
# The state is judged from this many evenly spaced seconds on each side.
_STATE_SAMPLES = 20
# One pass of the network takes at most this many derivations times seconds. It has a least length,
# so that its margins are not most of the work.
_CHUNK_DERIVATION_SECONDS = 8000
_MIN_CHUNK_S = 4 * NETWORK_REACH_S
# Progress is reported, and a request to cancel is noticed, after this many seconds of recording.
_TASK_S = 2000


class DerivationGroup(NamedTuple):
    """Derivations that go through the network together."""

    # These index `RecordingFeatures.derivations`.
    rows: Ints
    neighbourhood: Neighbourhood


@dataclass(frozen=True, eq=False)
class SeizureModel:
    """The network together with a recording's features and the baselines of its references."""

    weights: Weights
    extracted: RecordingFeatures
    # The network runs against the first reference's baseline, unless it is given another.
    baseline: FeatureBaseline
    # The network takes a derivation for flat in these seconds.
    unreadable: UnreadableSeconds
    further_baselines: tuple[FeatureBaseline, ...] = ()

    def nearest_baseline(self, seconds: slice) -> FeatureBaseline:
        """Return the baseline of the reference that the surrounding minutes are most like.

        Judged by its own seconds, a seizure in waking EEG would be set against deep sleep, from
        which it stands out less.
        """
        if not self.further_baselines or not self.groups:
            return self.baseline
        rows = self.groups[MAIN_GROUP].rows
        reach_s = max(_STATE_REACH_S, seconds.stop - seconds.start)
        step_s = reach_s // _STATE_SAMPLES
        around = slice(max(0, seconds.start - reach_s), seconds.stop + reach_s, step_s)
        features = self.extracted.features[rows, around]
        powers = np.median(features.values[..., BANDS] + features.level[..., None], axis=1)

        def distance(baseline: FeatureBaseline) -> float:
            changes = powers - baseline.features[rows, BANDS] - baseline.level[rows, None]
            return float(np.abs(changes).sum())

        further = [baseline.filled_from(self.baseline) for baseline in self.further_baselines]
        return min([self.baseline, *further], key=distance)

    @cached_property
    def groups(self) -> list[DerivationGroup]:
        """The derivations with a signal in the baseline: the main group, then the referential."""
        derivations = self.extracted.derivations
        if not derivations:
            return []
        rows = np.flatnonzero(has_signal(self.baseline, derivations))
        main_count = np.searchsorted(rows, len(derivations) - self.extracted.referential_count)
        return [
            DerivationGroup(part, neighbourhood_of([derivations[row] for row in part]))
            for part in np.split(rows, [main_count])
            if len(part)
        ]

    def without_site(self, site: str) -> "SeizureModel":
        """Return a model that leaves out every derivation with this electrode."""
        has_site = [site in derivation.sites for derivation in self.extracted.derivations]
        level = np.where(has_site, np.float32(NO_LEVEL), self.baseline.level)
        return replace(self, baseline=replace(self.baseline, level=level))

    def settled_seconds(self, earlier: "SeizureModel") -> int:
        """Return how many first seconds have the same logits as with an earlier model."""
        baselines = (vars(self.baseline).values(), vars(earlier.baseline).values())
        if self.weights is not earlier.weights or not all(map(np.array_equal, *baselines)):
            return 0
        same_features = self.extracted.reusable_seconds(earlier.extracted)
        same_quality = self.unreadable.seconds_shared_with(earlier.unreadable)
        if same_features == same_quality == len(self.extracted.grid):
            return same_features
        return max(0, min(same_features, same_quality - _FAULT_REACH_S) - NETWORK_REACH_S)

    def readable_features(self, rows: Ints, seconds: slice) -> Features:
        """Return some features, with no level where a derivation cannot be read."""
        return self._without_unreadable(self.extracted.features[rows, seconds], rows, seconds)

    def logits_of(self, features: Features, seconds: slice, bounds: Ints) -> Floats32:
        """Return the logits for other features of these seconds, as group by second by column."""
        by_group = []
        for group, network in enumerate(self._networks):
            rows = self.groups[group].rows
            logits, _ = network.predict(
                self._without_unreadable(features[rows], rows, seconds), bounds
            )
            by_group.append(logits if group == MAIN_GROUP else logits - _REFERENTIAL_PENALTY)
        return np.array(by_group)

    def group_logits(
        self, group: int, seconds: slice, baseline: FeatureBaseline | None = None
    ) -> Floats32:
        """Return the logits of a group's derivations together, as second by column."""
        logits = np.vstack([chunk for chunk, _ in self._predict_chunks(group, seconds, baseline)])
        return logits if group == MAIN_GROUP else np.asarray(logits - _REFERENTIAL_PENALTY)

    def derivation_logits(self, group: int, seconds: slice) -> Floats32:
        """Return the logits of each derivation of a group, as derivation by second."""
        return np.hstack([chunk for _, chunk in self._predict_chunks(group, seconds)])

    @cached_property
    def _networks(self) -> list[SeizureNetwork]:
        return [
            SeizureNetwork(self.weights, self.baseline[rows], neighbourhood)
            for rows, neighbourhood in self.groups
        ]

    def _without_unreadable(self, features: Features, rows: Ints, seconds: slice) -> Features:
        """Take the level from the unreadable seconds. `features` must be a copy."""
        derivations = [self.extracted.derivations[row] for row in rows.tolist()]
        features.level[self.unreadable.of_each(derivations, seconds, _FAULT_REACH_S)] = NO_LEVEL
        return features

    def _predict_chunks(
        self, group: int, seconds: slice, baseline: FeatureBaseline | None = None
    ) -> Iterator[tuple[Floats32, Floats32]]:
        """Yield both results of `predict` for one chunk of the seconds after another."""
        rows, neighbourhood = self.groups[group]
        if baseline:
            network = SeizureNetwork(self.weights, baseline[rows], neighbourhood)
        else:
            network = self._networks[group]
        for _, chunk in chunks_of(
            [seconds], max(_MIN_CHUNK_S, _CHUNK_DERIVATION_SECONDS // len(rows))
        ):
            widened, bounds = self.extracted.with_context(chunk, NETWORK_REACH_S)
            logits, by_derivation = network.predict(self.readable_features(rows, widened), bounds)
            wanted = slice(chunk.start - widened.start, chunk.stop - widened.start)
            yield logits[wanted], by_derivation[:, wanted]


@dataclass(frozen=True, eq=False)
class Logits:
    """The logits of a whole recording. The arrays are group of derivations by second by column."""

    model: SeizureModel
    # These hold, with any further references taken into account.
    values: Floats32
    # These are against the first reference alone.
    against_first: Floats32


def measure_logits(
    model: SeizureModel, progress: Progress = NO_PROGRESS, earlier: Logits | None = None
) -> Logits:
    """Run the network over a whole recording, reusing whatever of `earlier` still holds."""
    seconds = len(model.extracted.grid)
    values = np.full((max(1, len(model.groups)), seconds, _COLUMN_COUNT), -MAX_LOGIT, np.float32)
    reused = model.settled_seconds(earlier.model) if earlier else 0
    if earlier and reused:
        values[:, :reused] = earlier.against_first[:, :reused]

    def measure(part: slice) -> None:
        for group in range(len(model.groups)):
            values[group, part] = model.group_logits(group, part)

    if model.groups:
        chunks = chunks_of([slice(0, seconds)], _TASK_S, reused)
        run_on_all_cores(measure, [part for _, part in chunks], progress)
    if not model.further_baselines:
        return Logits(model, values, values)
    return Logits(model, _apply_further_baselines(model, values, progress), values)


def _apply_further_baselines(
    model: SeizureModel, against_first: Floats32, progress: Progress
) -> Floats32:
    """Lower the raised logits wherever the nearest further reference gives lower ones.

    A further reference can take an alarm away but never add one: set against sleep, waking alpha
    looks like a seizure.
    """
    values = against_first.copy()
    is_raised = against_first[..., :LOCAL].max(axis=(0, 2)) > MIN_LOGIT

    def lower(part: slice) -> None:
        baseline = model.nearest_baseline(part)
        if baseline is not model.baseline:
            for group in range(len(model.groups)):
                values[group, part] = np.minimum(
                    against_first[group, part], model.group_logits(group, part, baseline)
                )

    runs = [
        slice(stretch.start + run.start, stretch.start + run.stop)
        for stretch in model.extracted.grid.stretches
        for run in true_runs(is_raised[stretch])
    ]
    run_on_all_cores(lower, [part for _, part in chunks_of(runs, _STATE_REACH_S)], progress)
    return values

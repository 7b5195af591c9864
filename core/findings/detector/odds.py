"""The network's word on every second of a recording."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refminute.core.arrays import Ints, Singles
from refminute.core.findings.detector.lines import Layout, layout_of
from refminute.core.findings.detector.network import (
    MOST_LOGIT,
    REACH_S,
    Usual,
    Weights,
    forward,
    inputs_of,
)
from refminute.core.findings.detector.traits import NO_LEVEL
from refminute.core.findings.detector.waves import Waves, chunks_of
from refminute.core.reference.background import lively
from refminute.core.work import SILENT, Watcher, on_all_cores

# The columns. PROMPT is the lines' own word on either, which looks only 3 s ahead.
SEIZURE, DISCHARGE, PROMPT = range(3)
_CHUNK_LINE_SECONDS, _CHECK_EVERY_S = 8000, 2000
# What shows in the common lines alone may be the reference electrode's own, so it needs more.
_COMMON_HANDICAP = np.array([4, 1.5, 4], np.float32)


@dataclass(frozen=True, eq=False)
class Judge:
    """The network, set against one reference."""

    weights: Weights
    waves: Waves
    usual: Usual

    @cached_property
    def groups(self) -> list[tuple[Ints, Layout]]:
        """The lines whose reference has a signal: the detector's own, then the common ones."""
        lines, level = self.waves.lines, self.usual.level.astype(np.float64)
        if not lines:
            return []
        rows = np.flatnonzero(lively(np.where(level > NO_LEVEL, np.exp(level / 2), 0), lines))
        parts = np.split(rows, [np.searchsorted(rows, len(lines) - self.waves.common)])
        return [(part, layout_of([lines[row] for row in part])) for part in parts if len(part)]

    def without(self, site: str) -> "Judge":
        touched = [site in line.sites for line in self.waves.lines]
        level = np.where(touched, np.float32(NO_LEVEL), self.usual.level)
        return replace(self, usual=replace(self.usual, level=level))

    def agrees_with(self, other: "Judge") -> bool:
        ours, theirs = (vars(judge.usual).values() for judge in (self, other))
        return self.weights is other.weights and all(map(np.array_equal, ours, theirs))

    def pooled(self, group: int, stretch: slice, part: slice) -> Singles:
        """Log odds in these seconds of a stretch, second by column."""
        return (
            np.vstack(
                [
                    np.hstack([layers["odds"][0, own], layers["pooled"][0, own, -1:]])
                    for layers, own in self._passes(group, stretch, part)
                ]
            )
            - _COMMON_HANDICAP * group
        )

    def by_line(self, group: int, stretch: slice, part: slice) -> Singles:
        passes = self._passes(group, stretch, part)
        return np.hstack([layers["lines"][:, own] for layers, own in passes])

    def _passes(
        self, group: int, stretch: slice, part: slice
    ) -> Iterator[tuple[dict[str, Singles], slice]]:
        """The network's layers, chunk by chunk, and where the chunk lies in them."""
        rows, layout = self.groups[group]
        pooling = np.full((1, len(rows)), 1 / len(rows), np.float32)
        for _, chunk in chunks_of([part], max(4 * REACH_S, _CHUNK_LINE_SECONDS // len(rows))):
            first = max(stretch.start, chunk.start - REACH_S)
            traits = self.waves.traits[rows, first : min(stretch.stop, chunk.stop + REACH_S)]
            inputs = inputs_of(traits, self.usual[rows], layout)
            layers = forward(self.weights, inputs, layout.mixing, pooling)
            yield layers, slice(chunk.start - first, chunk.stop - first)


@dataclass(frozen=True, eq=False)
class Odds:
    judge: Judge
    # Group of lines by second by column, in log odds.
    values: Singles


def measure_odds(judge: Judge, watcher: Watcher = SILENT, earlier: Odds | None = None) -> Odds:
    waves = judge.waves
    values = np.full((max(1, len(judge.groups)), len(waves.starts_s), 3), -MOST_LOGIT, np.float32)
    done = 0
    if earlier and earlier.judge.agrees_with(judge):
        done = max(0, waves.shared_with(earlier.judge.waves) - REACH_S)
        values[:, :done] = earlier.values[:, :done]

    def measure(chunk: tuple[slice, slice]) -> None:
        for group in range(len(judge.groups)):
            values[group, chunk[1]] = judge.pooled(group, *chunk)

    if judge.groups:
        on_all_cores(measure, list(chunks_of(waves.stretches, _CHECK_EVERY_S, done)), watcher)
    return Odds(judge, values)

"""Turns a track into a heatmap: chooses its colour scale and pools its cells to pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from refminute.core.common.arrays import Bools, Bytes, Floats
from refminute.core.common.times import SAME_TIME_S, Span
from refminute.core.display.colours import ColourScale, round_up
from refminute.core.signals.derivations import Derivation
from refminute.core.signals.robust import median
from refminute.core.tracks.track import Track

if TYPE_CHECKING:
    from refminute.core.analysis import Analysis

# Our own choice: values above this percentile saturate, so that a rare extreme does not dim
# everything else.
_TOP_PERCENTILE = 99.5
# Shorter segments stray further by chance. A measure's notable value holds up to this segment
# length, and is lowered with the square root of the length beyond it.
_NOTABLE_SEGMENT_S = 15
# Our own choice: a long chain gets a further label after this many rows, if there is room.
_ROWS_PER_LABEL = 6


class PooledColumns(NamedTuple):
    """Values that have been reduced to one for each pixel column."""

    values: Floats
    # This is true for columns with nothing to show: a gap, or segments not yet computed.
    blank: Bools


@dataclass(frozen=True)
class Heatmap:
    """A track prepared for display, with a row for each channel and a column for each segment."""

    track: Track
    values: Floats
    done: Bools
    scale: ColourScale
    # Each channel's unremarkable value. Pooling keeps the value that lies furthest from it.
    typical: Floats
    as_change: bool = False

    def pooled(self, span: Span, columns: int, curves: Floats | None = None) -> PooledColumns:
        """Pool the values, or `curves` over the same segments, into equal columns across `span`."""
        if curves is None:
            values = self.values
            typical = self.typical
        else:
            values = curves
            typical = np.full((len(curves), 1), median(self.typical[:, 0]))
        return pool(
            self.track.starts_s, self.track.ends_s, self.done, values, typical, span, columns
        )

    def most_unusual(self, rows: slice, span: Span) -> tuple[int, int] | None:
        """Return the row and segment of the cell that pooling would keep from this block.

        Return None if none of the block's segments has been computed.
        """
        part = self.track.segments_overlapping(span)
        if part.stop - part.start == 2 and self.track.ends_s[part.start] >= span.end_s:
            part = slice(part.start, part.start + 1)
        if not self.done[part].any():
            return None
        distance = np.nan_to_num(np.abs(self.values[rows, part] - self.typical[rows]), nan=-1)
        row, index = np.unravel_index(
            np.argmax(np.where(self.done[part], distance, -2)), distance.shape
        )
        return int(rows.start + row), int(part.start + index)

    def image(self, span: Span, columns: int, max_rows: int) -> tuple[Bytes, Bools]:
        """Return RGBA pixels, transparent where blank, and a mask of the uncomputable cells."""
        values, blank = self.pooled(span, columns)
        if len(values) > max_rows:
            firsts = np.arange(max_rows) * len(values) // max_rows
            low = np.fmin.reduceat(values, firsts, axis=0)
            high = np.fmax.reduceat(values, firsts, axis=0)
            values = _furthest(low, high, self.typical[firsts])
        missing = np.isnan(values)
        alpha = np.where(missing, 0, 255).astype(np.uint8)
        return np.dstack([self.scale.rgb(values), alpha]), missing & ~blank


def heatmap_of_measure(analysis: "Analysis", key: str, *, as_change: bool = True) -> Heatmap:
    """Return the heatmap of the measure `key` in an analysis.

    With `as_change`, a measure that is read as a change from the baseline is shown as one.
    """
    track = analysis.tracks[key]
    baseline = analysis.baseline
    if as_change and track.measure.shown_as_change and baseline and key in baseline.values:
        return heatmap_of_track(track, baseline.mean_of(key))
    return heatmap_of_track(track)


def heatmap_of_track(track: Track, baseline: Floats | None = None) -> Heatmap:
    """Return the heatmap of a track, with a colour scale that suits its values.

    With `baseline`, which has one value per channel, the heatmap shows the change from it.
    """
    done = track.done.copy()
    measure = track.measure
    values = track.values if baseline is None else track.values - baseline[:, None]
    finite_values = values[:, done]
    finite_values = finite_values[np.isfinite(finite_values)]
    typical = np.zeros((len(values), 1))
    if baseline is not None:
        limit = round_up(max(measure.min_scale_top, _top_percentile(np.abs(finite_values))))
        scale = ColourScale(-limit, limit, "coolwarm")
    elif measure.uses_reference:
        notable = measure.min_scale_top * min(1.0, (_NOTABLE_SEGMENT_S / track.window_s) ** 0.5)
        scale = ColourScale(
            0,
            round_up(max(notable, _top_percentile(np.abs(finite_values)))),
            "inferno",
            square_root=True,
        )
    else:
        scale = ColourScale(0, round_up(max(measure.min_scale_top, _top_percentile(finite_values))))
        typical = np.nan_to_num(median(values[:, done], axis=1))[:, None]
    return Heatmap(track, values, done, scale, typical, baseline is not None)


def probability_heatmap(track: Track) -> Heatmap:
    """Return the heatmap of a track of probabilities, on a fixed scale from 0 to 1."""
    return Heatmap(track, track.values, track.done, ColourScale(0, 1, "inferno"), np.zeros((1, 1)))


def pool(
    starts_s: Floats,
    ends_s: Floats,
    done: Bools,
    values: Floats,
    typical: Floats,
    span: Span,
    columns: int,
) -> PooledColumns:
    """Reduce segments to `columns` equal columns across `span`.

    Each column takes the value furthest from `typical` among the cells that it touches, so that no
    peak is averaged away.
    """
    edges_s = np.linspace(span.start_s, span.end_s, columns + 1)
    # The last segment of a stretch overlaps its neighbour, and shows only where it is alone.
    shown_from_s = np.maximum(starts_s, np.append(-np.inf, ends_s[:-1]))
    firsts = np.searchsorted(ends_s, edges_s[:-1] + SAME_TIME_S)
    stops = np.searchsorted(shown_from_s, edges_s[1:] - SAME_TIME_S)
    done_before = np.append(0, np.cumsum(done))
    blank = done_before[stops] <= done_before[firsts]
    pooled = np.full((len(values), columns), np.nan)
    if not blank.all():
        firsts = firsts[~blank]
        lasts = stops[~blank] - 1
        part = values[:, : lasts[-1] + 1]
        # reduceat takes each column up to where the next begins; its last cell may lie beyond.
        low = np.fmin(np.fmin.reduceat(part, firsts, axis=1), part[:, lasts])
        high = np.fmax(np.fmax.reduceat(part, firsts, axis=1), part[:, lasts])
        pooled[:, ~blank] = _furthest(low, high, typical)
    return PooledColumns(pooled, blank)


def row_labels(channels: Sequence[Derivation], min_rows: int) -> list[tuple[range, str, str]]:
    """Return the rows, the text and the side of each label along a heatmap's left edge.

    A label needs `min_rows` rows. If that is more than one, rows are grouped by chain and named
    after the first and the last. A group that is not all on one side counts as midline.
    """
    if min_rows <= 1:
        return [(range(row, row + 1), c.name, c.side) for row, c in enumerate(channels)]
    firsts = [0]
    for row, channel in enumerate(channels):
        size = row - firsts[-1]
        fits = size >= min_rows and len(channels) - row >= min_rows
        if fits and (channel.starts_chain or size >= max(_ROWS_PER_LABEL, 2 * min_rows)):
            firsts.append(row)
    labels = []
    for first, stop in pairwise([*firsts, len(channels)]):
        names = channels[first].name.split("-")[0], channels[stop - 1].name.split("-")[0]
        sides = {channel.side for channel in channels[first:stop]}
        side = sides.pop() if len(sides) == 1 else "mid"
        labels.append((range(first, stop), "…".join(dict.fromkeys(names)), side))
    return labels


def _furthest(low: Floats, high: Floats, typical: Floats) -> Floats:
    """Return whichever of `low` and `high` lies further from `typical`, element by element."""
    return np.where(typical - low > high - typical, low, high)


def _top_percentile(values: Floats) -> float:
    return float(np.percentile(values, _TOP_PERCENTILE)) if len(values) else 0.0

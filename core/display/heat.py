"""A track as a picture: its colour scale, and its cells pooled to the pixels at hand."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refminute.core.analysis.robust import median
from refminute.core.analysis.tracks import Track
from refminute.core.arrays import Bools, Bytes, Floats
from refminute.core.display.colours import Scale, round_up
from refminute.core.timecode import SAME_TIME_S, Span

# The rare extreme is left to saturate, so that it does not dim everything else.
_TOP_PERCENTILE = 99.5


class Pooled(NamedTuple):
    values: Floats
    # Columns with nothing to show: a gap, or work still to come.
    blank: Bools


@dataclass(frozen=True)
class Heat:
    track: Track
    values: Floats
    done: Bools
    scale: Scale
    # Each channel's unremarkable value; pooling keeps what lies furthest from it.
    usual: Floats
    as_change: bool = False

    def pooled(self, span: Span, columns: int, lines: Floats | None = None) -> Pooled:
        """The values, or `lines` over the same segments, in equal columns across `span`."""
        values = self.values if lines is None else lines
        usual = self.usual if lines is None else np.full((len(lines), 1), median(self.usual[:, 0]))
        return pool(self.track.starts_s, self.track.ends_s, self.done, values, usual, span, columns)

    def image(self, span: Span, columns: int, most_rows: int) -> tuple[Bytes, Bools]:
        """RGBA pixels, clear where blank, and a mask of the cells that were not computable."""
        values, blank = self.pooled(span, columns)
        if len(values) > most_rows:
            firsts = np.arange(most_rows) * len(values) // most_rows
            low, high = (f.reduceat(values, firsts, axis=0) for f in (np.fmin, np.fmax))
            values = _furthest(low, high, self.usual[firsts])
        missing = np.isnan(values)
        alpha = np.where(missing, 0, 255).astype(np.uint8)
        return np.dstack([self.scale.rgb(values), alpha]), missing & ~blank


def heat_of(track: Track, baseline: Floats | None = None) -> Heat:
    """With `baseline`, one value per channel, the picture shows the change from it."""
    done = track.done.copy()
    measure = track.measure
    values = track.values if baseline is None else track.values - baseline[:, None]
    known = values[:, done]
    known = known[np.isfinite(known)]
    usual = np.zeros((len(values), 1))
    if baseline is not None:
        reach = round_up(max(measure.notable, _top(np.abs(known))))
        scale = Scale(-reach, reach, "coolwarm")
    elif measure.uses_reference:
        # Shorter segments stray further by chance.
        notable = measure.notable * min(1.0, (15 / track.window_s) ** 0.5)
        scale = Scale(0, round_up(max(notable, _top(known))), "inferno", root=True)
    else:
        scale = Scale(0, round_up(max(measure.notable, _top(known))))
        usual = np.nan_to_num(median(values[:, done], axis=1))[:, None]
    return Heat(track, values, done, scale, usual, baseline is not None)


def pool(
    starts_s: Floats,
    ends_s: Floats,
    done: Bools,
    values: Floats,
    usual: Floats,
    span: Span,
    columns: int,
) -> Pooled:
    """Each column takes the most unusual of the cells it touches, so no peak is averaged away."""
    edges_s = np.linspace(span.start_s, span.end_s, columns + 1)
    # The last segment of a stretch overlaps its neighbour, and shows only where it is alone.
    shown_from_s = np.maximum(starts_s, np.append(-np.inf, ends_s[:-1]))
    firsts = np.searchsorted(ends_s, edges_s[:-1] + SAME_TIME_S)
    stops = np.searchsorted(shown_from_s, edges_s[1:] - SAME_TIME_S)
    done_before = np.append(0, np.cumsum(done))
    blank = done_before[stops] <= done_before[firsts]
    pooled = np.full((len(values), columns), np.nan)
    if not blank.all():
        firsts, lasts = firsts[~blank], stops[~blank] - 1
        part = values[:, : lasts[-1] + 1]
        # reduceat takes each column up to where the next begins; its last cell may lie beyond.
        low, high = (
            f(f.reduceat(part, firsts, axis=1), part[:, lasts]) for f in (np.fmin, np.fmax)
        )
        pooled[:, ~blank] = _furthest(low, high, usual)
    return Pooled(pooled, blank)


def _furthest(low: Floats, high: Floats, usual: Floats) -> Floats:
    return np.where(usual - low > high - usual, low, high)


def _top(values: Floats) -> float:
    return float(np.percentile(values, _TOP_PERCENTILE)) if len(values) else 0.0

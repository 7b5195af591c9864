"""The time column of a text table: its sampling rate and its gaps."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from refminute.core.arrays import Floats
from refminute.core.errors import RefminuteError
from refminute.core.language import tr
from refminute.core.recording.readers.blocks import Block
from refminute.core.recording.readers.table_cells import Row

TIME_NAME = re.compile(
    r"(t|time|times|timestamps?|time stamp|date ?time|elapsed( time)?|tiempo|tempo|"
    r"temps|zeit|время|hora|"
    r"s|secs?|seconds?|segundos|ms|msec|milliseconds?)([ _]?(s|secs?|seconds?|ms|msec|us))?",
    re.IGNORECASE,
)
INDEX_NAME = re.compile(
    r"|#|n|no\.?|nr\.?|idx|index|row|unnamed: 0|(sample|muestra)s?([ _]?(index|number|no\.?))?",
    re.IGNORECASE,
)
# Steps this small are seconds: as milliseconds they would mean a rate above 20 kHz.
_SURELY_SECONDS = 0.05


def seconds_per(name: str, unit: str) -> float | None:
    for word in (unit.lower(), re.split(r"[ _]", name.lower())[-1]):
        for pattern, factor in (
            ("s|secs?|seconds?|seg|segundos|с", 1.0),
            ("ms|msec|milliseconds?|мс", 1e-3),
            ("[uµμ]s", 1e-6),
        ):
            if re.fullmatch(pattern, word):
                return factor
    return None


def start_in(cell: str) -> datetime | None:
    """Only the ISO order of day and month leaves no doubt."""
    try:
        return datetime.fromisoformat(cell).replace(tzinfo=None) if ":" in cell else None
    except ValueError:
        return None


def clock_seconds(rows: Sequence[Row], column: int, start: datetime | None) -> Floats:
    times_s = []
    for line, cells in rows:
        try:
            if start:
                times_s.append(
                    (
                        datetime.fromisoformat(cells[column]).replace(tzinfo=None) - start
                    ).total_seconds()
                )
            else:
                parts = cells[column].split()[-1].replace(",", ".").split(":")
                times_s.append(
                    sum(float(part) * 60**power for power, part in enumerate(reversed(parts)))
                )
        except (ValueError, IndexError):
            raise RefminuteError(
                tr("Line {line}: '{value}' is not a time.", line=line, value=cells[column][:40])
            ) from None
    return np.array(times_s)


def counts_up(values: Floats) -> bool:
    """Whether a column with no name is a clock or a counter, and so no signal."""
    steps = np.diff(values)
    return len(steps) >= 20 and bool(
        (steps > 0).all() and np.quantile(steps, 0.9) <= 2.01 * steps.min()
    )


def timing(
    times: Floats, lines: Sequence[int], factor: float | None, stated_hz: float | None
) -> tuple[float | None, list[Block]]:
    """The rate, if the column tells it, and the blocks between gaps."""
    whole = [Block(0, len(times), 0.0)]
    steps = np.diff(times)
    if len(wrong := np.flatnonzero(~(steps >= 0))):
        raise RefminuteError(
            tr(
                "Line {line}: its time is missing or runs backwards. Correct it, or remove the "
                "time column.",
                line=lines[wrong[0] + 1],
            )
        )
    # Not the median: times that were rounded take steps of two sizes, even of none.
    if len(steps) < 2 or not (usual := float(np.quantile(steps, 0.9))):
        return None, whole
    firsts = [0, *(np.flatnonzero(steps > 1.6 * usual) + 1).tolist()]
    runs = list(zip(firsts, [*firsts[1:], len(times)], strict=True))
    first, stop = max(runs, key=lambda run: run[1] - run[0])
    step, origin = np.polyfit(np.arange(stop - first), times[first:stop] - times[first], 1)
    stray = np.abs(times[first:stop] - times[first] - origin - step * np.arange(stop - first)).max()
    if stray > 2 * usual or len(runs) > len(times) / 20 + 1:
        return None, whole
    if factor is None and step < _SURELY_SECONDS:
        factor = 1.0
    elif factor is None and stated_hz:
        factor = 1 / (step * stated_hz)
    elif factor is None:
        return None, whole
    # The roundest rate that the rounding of the times allows.
    exact_hz = 1 / (step * factor)
    doubt = max(1e-9, 2 * stray / (step * (stop - first)))
    rate_hz = next(
        hz for digits in range(12) if abs((hz := round(exact_hz, digits)) / exact_hz - 1) <= doubt
    )
    if stated_hz and abs(stated_hz / exact_hz - 1) > max(doubt, 1e-3):
        raise RefminuteError(
            tr(
                "Its time column gives {found:g} Hz, not {stated:g} Hz. Leave the rate out, or "
                "correct the column.",
                found=rate_hz,
                stated=stated_hz,
            )
        )
    return float(stated_hz or rate_hz), [
        Block(a, b, float(times[a] - times[0]) * factor) for a, b in runs
    ]

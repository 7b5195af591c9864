"""GDF. MNE decodes the samples, one rate at a time so that it resamples none."""

import struct
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from refminute.core.arrays import Floats
from refminute.core.errors import RefminuteError
from refminute.core.language import tr
from refminute.core.recording.limits import check_limits
from refminute.core.recording.readers.through_mne import MneRows, staged
from refminute.core.recording.source import (
    Annotation,
    Notes,
    ReadOptions,
    SampleRange,
    Signal,
    Source,
)
from refminute.core.timecode import Span

_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "µV", 4276: "nV"}


def is_gdf(head: bytes) -> bool:
    return head[:6] in (b"GDF 1.", b"GDF 2.")


def read_gdf(path: Path, options: ReadOptions) -> Source:
    units, per_record = _units_and_sizes(path)
    name = f"{path.stem}.gdf"

    def load(exclude: list[str]) -> MneRows:
        rows = staged(
            {name: path},
            lambda folder: MneRows(
                lambda mne: mne.io.read_raw_gdf(folder / name, stim_channel=None, exclude=exclude),
                path,
            ),
        )
        # MNE takes every unit that it does not know for volts, so its scaling is undone.
        rows.gains /= rows.raw._raw_extras[0]["units"]
        return rows

    whole = load([])
    labels = whole.raw.ch_names
    places: dict[int, tuple[MneRows, int]] = {}
    for size in set(per_record):
        others = [label for label, n in zip(labels, per_record, strict=True) if n != size]
        rows = load(others) if others else whole
        members = [index for index, n in enumerate(per_record) if n == size]
        if len(members) != len(rows.gains):
            raise RefminuteError(tr("Its header contradicts itself. Export it again."))
        places |= {index: (rows, row) for row, index in enumerate(members)}

    warnings: list[str] = []
    duration_s = min(
        rows.readable(warnings) / rows.rate_hz for rows in {rows for rows, _ in places.values()}
    )
    # From the header, since the Raw's own annotations lack those outside the data.
    _, samples, codes, _, lengths = whole.raw._raw_extras[0].get("events") or (0, (), (), (), ())
    annotations = tuple(
        Annotation(float(sample / whole.rate_hz), float(length / whole.rate_hz), str(code))
        for sample, code, length in zip(samples, codes, lengths, strict=True)
    )
    return Source(
        format="GDF",
        files=(path,),
        signals=tuple(
            Signal(label, places[i][0].rate_hz, units[i]) for i, label in enumerate(labels)
        ),
        stretches=(Span(0.0, duration_s),),
        read=partial(_read_samples, places),
        start=whole.start,
        notes=partial(Notes, annotations),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _units_and_sizes(path: Path) -> tuple[list[str], list[int]]:
    with path.open("rb") as file:
        main = file.read(256)
        coded = float(main[4:8]) >= 1.9
        (count,) = struct.unpack_from("<H" if coded else "<I", main, 252)
        check_limits(channels=count)
        block = file.read(256 * count)
    width = 6 if coded else 8
    texts = struct.unpack_from(f"{width}s" * count, block, 96 * count)
    codes = struct.unpack_from(f"<{count}H", block, 102 * count) if coded else [0] * count
    units = [
        _UNIT_CODES.get(c) or t.strip(b" \0").decode("latin-1")
        for c, t in zip(codes, texts, strict=True)
    ]
    return units, list(struct.unpack_from(f"<{count}i", block, 216 * count))


def _read_samples(
    places: dict[int, tuple[MneRows, int]], stretch: int, ranges: Sequence[SampleRange]
) -> Iterator[Floats]:
    batches: dict[tuple[MneRows, int, int], dict[int, Floats]] = {}
    for signal, first, stop in ranges:
        rows = places[signal][0]
        if (rows, first, stop) not in batches:
            peers = [r.signal for r in ranges if places[r.signal][0] is rows]
            read = rows([places[peer][1] for peer in peers], first, max(stop, first + 1))
            batches[rows, first, stop] = dict(zip(peers, read, strict=True))
        yield batches[rows, first, stop][signal][: stop - first].copy()

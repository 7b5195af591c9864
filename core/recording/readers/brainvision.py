"""BrainVision. MNE decodes the samples; units, markers and pauses are read here."""

import re
import tempfile
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from refminute.core.errors import RefminuteError
from refminute.core.language import tr
from refminute.core.recording.limits import check_limits
from refminute.core.recording.readers.blocks import (
    Block,
    cut_short,
    join_blocks,
    read_blocks,
    spans_of,
)
from refminute.core.recording.readers.companions import (
    companion,
    data_file,
    fields,
    find_beside,
    number_in,
    pairs,
    read_lines,
    sections,
)
from refminute.core.recording.readers.through_mne import MneRows
from refminute.core.recording.source import Annotation, Notes, ReadOptions, Signal, Source

_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_KEPT = (
    "dataformat",
    "dataorientation",
    "datapoints",
    "datatype",
    "numberofchannels",
    "samplinginterval",
)


def is_brainvision(head: bytes) -> bool:
    return bool(re.search(rb"Brain ?Vision [^\n]*Header File", head[:120], re.IGNORECASE))


def read_brainvision(path: Path, options: ReadOptions) -> Source:
    warnings: list[str] = []
    header = sections(read_lines(path, options.encoding, warnings))
    common, listed = fields(header.get("common infos", [])), fields(header.get("channel infos", []))
    count, rate_hz = (
        int(number_in(common, "NumberOfChannels")),
        1e6 / (number_in(common, "SamplingInterval") or -1),
    )
    check_limits(channels=count, rate_hz=rate_hz)
    # Name, reference, resolution, unit. The format's own defaults are 1 and µV.
    channels = [(listed.get(f"ch{n}", str(n)) + ",,,").split(",")[:4] for n in range(1, count + 1)]
    data = data_file(path, common.get("datafile", ""), ".eeg", warnings)
    _check_length(data, header, count, warnings)
    rows = MneRows(partial(_load, data, header, count), data)
    rows.gains[:] = [number_in({"resolution": c[2] or "1"}, "Resolution") for c in channels]

    marker_file = find_beside(path, common.get("markerfile", "")) or companion(path, ".vmrk")
    markers = _markers(marker_file, options, warnings) if marker_file else []
    if not marker_file and common.get("markerfile"):
        warnings.append(tr("The file with the annotations ({suffix}) is missing.", suffix=".vmrk"))
    dates = {0: None} | {
        first: _date(date) for kind, _, first, _, date in markers if kind == "New Segment"
    }
    total = rows.readable(warnings)
    firsts = sorted(first for first in dates if first < total)
    start = dates[0]
    blocks = [
        Block(
            first, stop, (date - start).total_seconds() if start and (date := dates[first]) else 0.0
        )
        for first, stop in zip(firsts, [*firsts[1:], total], strict=False)
    ]
    blocks = join_blocks(blocks, rate_hz, 1 / rate_hz, warnings)

    def time_s(sample: int) -> float:
        block = next((b for b in reversed(blocks) if b.first <= sample), blocks[0])
        return round(block.start_s + (sample - block.first) / rate_hz, 9)

    annotations = tuple(
        Annotation(time_s(first), size / rate_hz, f"{kind}/{text}")
        for kind, text, first, size, _ in markers
        if kind != "New Segment"
    )
    return Source(
        format="BrainVision",
        files=(data, path, *filter(None, [marker_file])),
        signals=tuple(Signal(c[0].replace(r"\1", ","), rate_hz, c[3] or "µV") for c in channels),
        stretches=spans_of(blocks, rate_hz),
        read=partial(read_blocks, rows, blocks),
        start=start,
        notes=partial(Notes, annotations),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _check_length(
    data: Path, header: dict[str, list[str]], count: int, warnings: list[str]
) -> None:
    common, binary = fields(header["common infos"]), fields(header.get("binary infos", []))
    if binary.get("usebigendianorder", "").upper() == "YES":
        raise RefminuteError(
            tr("Its samples are stored big-endian, which cannot be read. Export it as EDF+.")
        )
    if common.get("dataformat") != "BINARY" or binary.get("binaryformat") not in _SAMPLE_BYTES:
        return
    present, leftover = divmod(data.stat().st_size, count * _SAMPLE_BYTES[binary["binaryformat"]])
    if leftover or (common.get("datapoints") and present < number_in(common, "DataPoints")):
        if common.get("dataorientation") == "VECTORIZED":
            raise RefminuteError(
                tr(
                    "It is stored channel by channel and cut short, so its channels cannot be "
                    "told apart. Copy or export it again."
                )
            )
        warnings.append(cut_short())


def _load(data: Path, header: dict[str, list[str]], count: int, mne: Any) -> Any:
    """Through a plain header, so that MNE meets no odd name or code page, and scales nothing."""
    common = [
        f"{key}={value}" for key, value in pairs(header["common infos"]) if key.lower() in _KEPT
    ]
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]",
        "Codepage=UTF-8",
    ]
    lines += [f"DataFile={data}", *common]
    for section in ("Binary Infos", "ASCII Infos"):
        lines += [f"[{section}]", *header.get(section.lower(), [])]
    lines += ["[Channel Infos]", *(f"Ch{n}=C{n},,1,V" for n in range(1, count + 1)), ""]
    with tempfile.TemporaryDirectory(prefix="refminute-") as folder:
        (plain := Path(folder, "plain.vhdr")).write_text("\n".join(lines), encoding="utf-8")
        return mne.io.read_raw_brainvision(plain, eog=())


def _markers(
    path: Path, options: ReadOptions, warnings: list[str]
) -> list[tuple[str, str, int, int, str]]:
    """Type, description, sample, length in samples, and date."""
    markers = []
    for _, value in pairs(
        sections(read_lines(path, options.encoding, warnings)).get("marker infos", [])
    ):
        kind, text, position, size, _, date = (
            part.replace(r"\1", ",") for part in (value + ",,,,,").split(",")[:6]
        )
        if not position.strip().isdecimal():
            warnings.append(tr("Some annotations have no readable time; they stand at the start."))
            position = "1"
        markers.append(
            (
                kind,
                text,
                max(0, int(position[:18]) - 1),
                int(size[:18]) if size.isdecimal() else 0,
                date,
            )
        )
    return markers


def _date(text: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(text.strip(), "%Y%m%d%H%M%S%f")
    return None

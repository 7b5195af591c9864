"""EEGLAB's .set, with its samples inside or in an .fdt file, through MNE."""

from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from refminute.core.errors import RefminuteError
from refminute.core.language import tr
from refminute.core.recording.readers.blocks import Block, read_blocks, spans_of, unknown_pause
from refminute.core.recording.readers.companions import companion
from refminute.core.recording.readers.through_mne import MneRows, annotations_of, staged
from refminute.core.recording.source import Annotation, Notes, ReadOptions, Signal, Source


def is_eeglab(head: bytes) -> bool:
    return head.startswith(b"MATLAB ")


def read_eeglab(path: Path, options: ReadOptions) -> Source:
    annotations: list[Annotation] = []

    def load(header: Path, mne: Any) -> Any:
        try:
            raw = mne.io.read_raw_eeglab(header)
        except FileNotFoundError:
            raise RefminuteError(
                tr(
                    "Its signal file {name} is missing. Copy all files of the recording into one "
                    "folder.",
                    name=f"{path.stem}.fdt",
                )
            ) from None
        # The Raw's own annotations lack those outside the data.
        annotations.extend(annotations_of(mne.read_annotations(header)))
        return raw

    fdt = companion(path, ".fdt")
    links = {f"{path.stem}.set": path} | ({f"{path.stem}.fdt": fdt} if fdt else {})
    rows = staged(
        links, lambda folder: MneRows(partial(load, folder / f"{path.stem}.set"), fdt or path)
    )
    rows.gains[:] = 1e6
    warnings: list[str] = []
    total = rows.readable(warnings)
    # A boundary marks where data were cut out or joined; the file's times run on across it.
    cuts = {round(a.onset_s * rows.rate_hz + 0.01) for a in annotations if a.text == "boundary"}
    edges = [0, *sorted(cut for cut in cuts if 1 < cut < total), total]
    if len(edges) > 2:
        warnings.append(unknown_pause())
    blocks = [Block(first, stop, first / rows.rate_hz) for first, stop in pairwise(edges)]
    return Source(
        format="EEGLAB",
        files=tuple(dict.fromkeys((Path(rows.raw.filenames[0]).resolve(), path))),
        signals=tuple(
            Signal(label, rows.rate_hz, "µV", kind)
            for label, kind in zip(rows.raw.ch_names, rows.kinds, strict=True)
        ),
        stretches=spans_of(blocks, rows.rate_hz),
        read=partial(read_blocks, rows, blocks),
        start=rows.start,
        notes=partial(Notes, tuple(annotations)),
        warnings=tuple(warnings),
    )

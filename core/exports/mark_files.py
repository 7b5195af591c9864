"""Marks as SzCORE tables and as MNE annotations, out and in."""

import math
import re
import tempfile
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from refminute.core.errors import RefminuteError
from refminute.core.exports.tables import write_table
from refminute.core.files import cannot_read, replacing
from refminute.core.language import tr
from refminute.core.recording.model import Recording
from refminute.core.review.model import Mark
from refminute.core.sheets import as_text, from_text, read_sheet, sheet_number
from refminute.core.timecode import Span

_COLUMNS = (
    "onset",
    "duration",
    "eventType",
    "confidence",
    "channels",
    "dateTime",
    "recordingDuration",
)
_NONE = "n/a"


def write_szcore(
    path: Path,
    recording: Recording,
    marks: Sequence[Mark],
    confidences: Sequence[float] | None = None,
) -> None:
    """SzCORE knows only seizures and background. Other marks are `bckg` rows, with their label
    and note in two more columns, which are there only when they are needed."""
    more = any(mark.label != "seizure" or mark.note for mark in marks)
    start = f"{recording.start:%Y-%m-%d %H:%M:%S}" if recording.start else _NONE

    def row(span: Span, kind: str, confidence: str, channels: str, *texts: str) -> list[str]:
        cells = [f"{span.start_s:.2f}", f"{span.duration_s:.2f}", kind, confidence, channels, start]
        return [*cells, f"{recording.duration_s:.2f}", *(texts if more else ())]

    rows = []
    if not any(mark.label == "seizure" for mark in marks):
        rows.append(row(recording.span, "bckg", _NONE, _NONE, _NONE, _NONE))
    for index, mark in enumerate(marks):
        kind = "sz" if mark.label == "seizure" else "bckg"
        confidence = f"{confidences[index]:.2f}" if confidences else _NONE
        channels = as_text(",".join(mark.channels)) or _NONE
        rows.append(
            row(mark.span, kind, confidence, channels, as_text(mark.label), as_text(mark.note))
        )
    write_table(path, (*_COLUMNS, *(("label", "note") if more else ())), rows)


def write_mne_annotations(path: Path, marks: Sequence[Mark]) -> None:
    """As FIF, with times from the first sample. The exact label and note travel as extras."""
    import mne

    annotations = mne.Annotations(
        [mark.span.start_s for mark in marks],
        [mark.span.duration_s for mark in marks],
        [mark.label.encode("latin-1", "replace").decode("latin-1") or "mark" for mark in marks],
        ch_names=[mark.channels for mark in marks],
        extras=[
            {"label": m.label, "note": m.note, "onset_s": m.span.start_s, "end_s": m.span.end_s}
            for m in marks
        ],
    )
    with tempfile.TemporaryDirectory(prefix="refminute-") as folder, replacing(path) as scratch:
        annotations.save(made := Path(folder, "marks-annot.fif"), verbose="ERROR")
        scratch.write_bytes(made.read_bytes())


def read_marks(path: Path, recording: Recording, warnings: list[str]) -> list[Mark]:
    try:
        with path.open("rb") as file:
            head = file.read(400)
    except OSError as error:
        raise cannot_read(path, error) from error
    by_mne = (
        path.suffix.lower() == ".fif"
        or b"MNE-Annotations" in head
        or b"duration,description" in head
    )
    marks = _read_mne(path, recording, head) if by_mne else _read_szcore(path, recording, warnings)
    for mark in marks:
        if (
            not 0 <= mark.span.start_s <= mark.span.end_s < math.inf
            or mark.span.start_s > recording.duration_s
        ):
            raise RefminuteError(
                tr(
                    "{name} has a mark at {onset:g} s, outside this recording. It may belong to "
                    "another.",
                    name=path.name,
                    onset=mark.span.start_s,
                )
            )
    return marks


def _read_szcore(path: Path, recording: Recording, warnings: list[str]) -> list[Mark]:
    marks, encoding = [], recording.source.options.encoding
    for line, row in read_sheet(path, ("onset", "duration", "eventType"), encoding, warnings):
        cells = {key: "" if text == _NONE else from_text(text) for key, text in row.items()}
        onset_s, duration_s = (sheet_number(path, line, row[key]) for key in ("onset", "duration"))
        if (stated := cells.get("recordingduration")) and abs(
            sheet_number(path, line, stated) - recording.duration_s
        ) > 1:
            raise RefminuteError(
                tr(
                    "{name} is for a recording of {stated} s, and this one has {length:g} s.",
                    name=path.name,
                    stated=stated,
                    length=recording.duration_s,
                )
            )
        kind = cells["eventtype"].lower()
        if kind == "bckg" and row.get("label", _NONE) == _NONE:
            continue
        label = cells.get("label") or (
            "seizure" if kind.startswith("sz") else "" if kind == "bckg" else cells["eventtype"]
        )
        note = cells.get("note") or (cells["eventtype"] if kind.startswith("sz_") else "")
        channels = tuple(filter(None, map(str.strip, cells.get("channels", "").split(","))))
        marks.append(Mark(Span(onset_s, round(onset_s + duration_s, 6)), label, note, channels))
    return marks


def _read_mne(path: Path, recording: Recording, head: bytes) -> list[Mark]:
    import mne

    try:
        with mne.use_log_level("ERROR"):
            notes = mne.read_annotations(path)
    except Exception as error:
        # MNE reports a damaged file with any kind of exception.
        raise RefminuteError(
            tr(
                "{name} cannot be read as MNE annotations ({error}).",
                name=path.name,
                error=str(error)[:200],
            )
        ) from error
    origin = notes.orig_time and notes.orig_time.replace(tzinfo=None)
    # MNE writes, but does not read back, a time in a text file that has no fraction of a second.
    if stated := re.search(rb"orig_time : ([0-9-]{10} [0-9:]{8})\s", head):
        origin = datetime.fromisoformat(stated[1].decode())
    shift_s = (origin - recording.start).total_seconds() if origin and recording.start else 0.0
    marks = []
    for note in notes:
        extras, onset_s = note["extras"], float(note["onset"]) + shift_s
        span = Span(round(onset_s, 6), round(onset_s + float(note["duration"]), 6))
        # FIF holds times in single precision; ours are beside them, unless they were changed since.
        exact = Span(*(extras.get(key) for key in ("onset_s", "end_s")))
        if all(
            isinstance(a, int | float) and abs(a - b) < 0.02
            for a, b in zip(exact, span, strict=True)
        ):
            span = exact
        label, text = extras.get("label", note["description"]), extras.get("note") or ""
        marks.append(Mark(span, str(label), str(text), tuple(map(str, note.get("ch_names", ())))))
    return marks

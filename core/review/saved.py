"""The review's file, and whose it is."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal

import numpy as np

from refminute.core.recording.identity import Identity, has_identity, sample_count
from refminute.core.recording.model import Recording
from refminute.core.review.layout import Seat
from refminute.core.review.ledger import History, Ledger
from refminute.core.review.model import Review
from refminute.core.signals.view import View
from refminute.core.stored import read_stored, write_stored
from refminute.core.timecode import SAME_TIME_S, Span

# Where a copy lies: under the recording's own name, under that of a file that is gone from its
# folder, or anywhere else.
Place = Literal["named", "orphan", "elsewhere"]
KIND, VERSION = "refminute-review", 2
# Fewer seconds than this may be a calibration, which every patient's recording begins with.
_DISTINCTIVE_S = 30.0


@dataclass(frozen=True)
class Saved:
    identity: Identity
    # Digests of the first samples, and of the header's patient and start. Version 1 has neither.
    opening: str = ""
    header: str = ""
    # Of the first three quarters, by which it is known when its end is lost.
    part: Identity | None = None
    recording_name: str = ""
    revision: int = 0
    saved_at: str = ""
    review: Review = field(default_factory=Review)
    view: View = field(default_factory=View)
    history: History = field(default_factory=History)
    # Of a study: where its files lie in the review's times.
    files: tuple[Seat, ...] = ()
    # In the user's own copy: the folders that the recording was reviewed in.
    folders: tuple[str, ...] = ()

    @property
    def time_s(self) -> float:
        with suppress(ValueError, OverflowError, OSError):
            return datetime.fromisoformat(self.saved_at).timestamp()
        return 0.0

    @property
    def ledger(self) -> Ledger:
        # Of two version 1 copies of one second, the higher revision is the later.
        return Ledger.of(self.review, self.history, self.time_s + self.revision * 1e-6)


def read_saved(path: Path) -> Saved:
    return read_stored(path, KIND, VERSION, Saved)


def write_saved(path: Path, saved: Saved) -> None:
    write_stored(path, KIND, VERSION, saved)


def header_of(recording: Recording) -> str:
    # Stored reviews of Nihon Kohden files know them without the patient of the .PNT file.
    patient = "" if recording.source.format == "Nihon Kohden" else recording.header_text("patient")
    words = (patient, recording.start, recording.source.copy)
    return hashlib.sha256(ascii(tuple(map(str, words))).encode()).hexdigest()[:16]


def belongs_to(saved: Saved, recording: Recording, header: str, place: Place) -> bool:
    """Equal samples say so, unless they may be a calibration or the header is another's.

    Raises:
        RefminuteError: if the recording cannot be read.
    """
    count = sample_count(recording)
    identity = saved.part if saved.part and saved.identity.samples > count else saved.identity
    if not has_identity(recording, identity):
        return False
    whole = saved.identity.samples == count
    if recording.source.copy and saved.header != header:
        return whole and place == "named"
    if saved.header not in ("", header):
        # A corrected header. An anonymised copy elsewhere must not get the patient's review.
        return whole and place != "elsewhere" and _is_distinctive(recording, identity)
    dated = bool(saved.header and recording.start and recording.start.year > 1985)
    return whole or dated or place == "named" or _is_distinctive(recording, identity)


def _is_distinctive(recording: Recording, identity: Identity) -> bool:
    """Whether those samples are many, and end in something that does not repeat itself."""
    left_s = identity.samples / recording.source.signals[0].rate_hz
    if left_s < _DISTINCTIVE_S:
        return False
    for stretch in recording.stretches:
        if (left_s := left_s - stretch.duration_s) <= SAME_TIME_S:
            break
    end_s = stretch.end_s + min(0, left_s)
    rows = range(min(4, len(recording.channels)))
    for samples in recording.read_piece(rows, Span(end_s - 10, end_s).within(stretch)):
        steps = np.nan_to_num(np.diff(samples))
        if count := len(steps) * bool(steps.any()):
            alike = np.fft.irfft(np.abs(np.fft.rfft(steps, 2 * count)) ** 2)[: count // 2 + 1]
            alike /= count - np.arange(len(alike))
            if alike[count // 10 :].max() < 0.85 * alike[0]:
                return True
    return False

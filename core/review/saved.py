"""The review's file, and whose it is."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from refminute.core.recording.identity import Identity, has_identity, sample_count
from refminute.core.recording.model import Recording
from refminute.core.review.ledger import History, Ledger
from refminute.core.review.model import Review, View
from refminute.core.stored import read_stored, write_stored

KIND, VERSION = "refminute-review", 2
# Fewer seconds than this may be a calibration, which every patient's recording begins with.
_DISTINCTIVE_S = 30.0


@dataclass(frozen=True)
class Saved:
    identity: Identity
    # Digests of the first samples, and of the header's patient and start. Version 1 has neither.
    opening: str = ""
    header: str = ""
    recording_name: str = ""
    revision: int = 0
    saved_at: str = ""
    review: Review = field(default_factory=Review)
    view: View = field(default_factory=View)
    history: History = field(default_factory=History)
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
    # In ASCII alone, which the choice of a code page leaves as it is.
    patient = recording.header_text("patient").encode("ascii", "ignore")
    return hashlib.sha256(b"".join(patient.split()) + str(recording.start).encode()).hexdigest()[
        :16
    ]


def belongs_to(saved: Saved, recording: Recording, *, beside: bool) -> bool:
    """Equal samples say so, unless they are few or the header is another's.

    Raises:
        RefminuteError: if the recording cannot be read.
    """
    if not has_identity(recording, saved.identity):
        return False
    whole = saved.identity.samples == sample_count(recording)
    distinctive = saved.identity.samples >= _DISTINCTIVE_S * recording.source.signals[0].rate_hz
    if saved.header not in ("", header_of(recording)):
        # A corrected header. A de-identified copy elsewhere must not get the patient's review.
        return whole and distinctive and beside
    dated = bool(saved.header and recording.start and recording.start.year > 1985)
    return whole or distinctive or dated or saved.recording_name == recording.path.name

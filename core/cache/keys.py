"""The keys of entries. Each is a digest of everything that its result depends on."""

import dataclasses
import hashlib
import numbers
from pathlib import Path
from threading import Lock
from weakref import WeakKeyDictionary

from refminute.core.cache.program import program_digest
from refminute.core.recording.identity import identity_of
from refminute.core.recording.recording import Recording, RecordingUnavailable


class Fingerprints:
    """Gives digests of recordings whose files have not changed since it first saw them.

    One of these serves a study for as long as that is open. A new result takes over parts of
    earlier ones, so once a file has changed or grown, no result is known to belong to it.
    """

    def __init__(self) -> None:
        self._first_states: dict[Path, tuple[int, ...]] = {}
        self._digests: WeakKeyDictionary[Recording, str] = WeakKeyDictionary()
        self._lock = Lock()

    def of(self, recording: Recording) -> str | None:
        """Return a recording's digest, or None if its results must not go through the cache."""
        source = recording.source
        if source.format.in_memory or source.anonymous or source.options.growing:
            return None
        try:
            states = {path: _file_state(path) for path in source.files}
            with self._lock:
                first_states = {
                    path: self._first_states.setdefault(path, states[path]) for path in states
                }
                if not states or states != first_states or not program_digest():
                    return None
                if recording not in self._digests:
                    self._digests[recording] = _recording_digest(recording, states)
                return self._digests[recording]
        except (OSError, RecordingUnavailable):
            return None

    def are_same(self, first: Recording, second: Recording) -> bool:
        fingerprint = self.of(first)
        return fingerprint is not None and fingerprint == self.of(second)


def digest_of(*parts: object) -> str:
    """Return a digest of plain values and dataclasses, which is the same for equal ones."""
    return hashlib.sha256(repr(_canonical(parts)).encode()).hexdigest()


def _file_state(path: Path) -> tuple[int, ...]:
    """Return what shows that a file was written to. The identity covers only excerpts of it.

    A program can set the time of modification back, but not the time of the last change.
    """
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _recording_digest(recording: Recording, states: dict[Path, tuple[int, ...]]) -> str:
    # The annotations are not read, which may take long. They lie in the files that `states` covers.
    source = recording.source
    return digest_of(
        program_digest(),
        [(str(path.resolve()), state) for path, state in states.items()],
        identity_of(recording),
        source.options,
        source.signals,
        source.details,
        recording.channels,
        [offset_s for _, offset_s in recording.parts],
        repr(recording.stretches),
    )


def _canonical(value: object) -> object:
    """Return a value whose `repr` does not depend on a number's type or a set's order."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return int(float(value)) if float(value).is_integer() else float(value)
    if isinstance(value, tuple | list):
        return [_canonical(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(repr(_canonical(item)) for item in value)
    if isinstance(value, dict):
        return _canonical(frozenset(value.items()))
    if dataclasses.is_dataclass(value):
        return [_canonical(getattr(value, field.name)) for field in dataclasses.fields(value)]
    return repr(value)

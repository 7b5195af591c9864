"""Noticing that an open recording's file has become another's."""

import hashlib
import os
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

_PLACES, _BYTES = 32, 2048
# An EDF's count of records, which a recorder rewrites as it goes.
_COUNT = slice(236, 244)


class Replaced(Exception):
    pass


class Guard:
    """Remembers the header and bytes from across the file, as they were when it was opened."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._state = _state_of(status := path.stat())
        self._size = status.st_size
        self._digests = list(self._sampled())

    def __call__(self) -> None:
        """Raises Replaced, or OSError or EOFError if the file is gone or shorter. It may grow."""
        if (state := _state_of(self._path.stat())) != self._state:
            with closing(self._sampled()) as digests:
                if any(now != then for now, then in zip(digests, self._digests, strict=True)):
                    raise Replaced
            self._state = state

    def _sampled(self) -> Generator[bytes, None, None]:
        size = min(_BYTES, self._size)
        with self._path.open("rb") as file:
            for place in range(_PLACES):
                at = file.seek((self._size - size) * place // (_PLACES - 1))
                if len(block := bytearray(file.read(size))) < size:
                    raise EOFError
                del block[max(0, _COUNT.start - at) : max(0, _COUNT.stop - at)]
                yield hashlib.sha256(block).digest()


def _state_of(status: os.stat_result) -> tuple[int, ...]:
    # A copy can keep the size and the time of writing, but not the time of change.
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino

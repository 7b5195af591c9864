"""Calls to antio, which runs in a child process that all ANT Neuro files share.

antio wraps the C library libeep, which crashes or loops for ever on some damaged files, and it
never frees the samples that it returns. In a child, neither can harm the application.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from refminute.core.common.arrays import Floats
from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import tr

# The stand-alone application runs `antio_server.serve` when it is started with this argument.
_SERVER_ARGUMENT = "--antio-process"
# Our own choice: a request takes a fraction of a second, so after this long libeep is in a loop.
TIME_LIMIT_S = 20.0
# Our own choice: a long read is cut into requests of this many values, so that a page which is
# asked for meanwhile does not wait long.
_MAX_VALUES_PER_REQUEST = 2**20
# Our own choice: the child is replaced after this many values, by when it has leaked 128 MB.
_MAX_VALUES_PER_PROCESS = 2**25


class AntioFailed(Exception):
    """antio raised an exception, crashed or ran out of time on a file."""


class Trigger(NamedTuple):
    """An event. Its position and length count stored samples."""

    code: str
    sample: int
    sample_count: int
    condition: str | None
    description: str | None


class AntHeader(NamedTuple):
    """What antio says of a file. The texts of channels and patient are bytes read as Latin-1."""

    # Each has a label, a unit and a reference electrode.
    channels: list[tuple[str, str, str]]
    sample_count: int
    start: datetime | None
    # The name, the code, the sex and the date of birth.
    patient: tuple[str, str, str, date | None]
    triggers: list[Trigger]
    has_all_triggers: bool


class _ChildProcess:
    """The child, which is started when it is needed and serves one thread at a time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._values_read = 0

    def ask(self, job: str, file: tuple[str, ...], *arguments: object, values: int = 0) -> Any:
        """Return the answer to a request that decodes `values` values, or raise AntioFailed."""
        with self._lock:
            if self._values_read > _MAX_VALUES_PER_PROCESS:
                self.stop()
            request = (job, TIME_LIMIT_S, file, arguments)
            if self._process:
                began_s = time.monotonic()
                try:
                    return self._exchange(request, values)
                except AntioFailed:
                    # The child may have ended while idle, or an earlier file may have harmed it.
                    if time.monotonic() - began_s >= TIME_LIMIT_S:
                        raise
            self._start()
            return self._exchange(request, values)

    def _start(self) -> None:
        if getattr(sys, "frozen", False):
            arguments = [_SERVER_ARGUMENT]
        else:
            arguments = ["-P", str(Path(__file__).with_name("antio_server.py"))]
        self._process = subprocess.Popen(
            [sys.executable, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # Each thread of BLAS would count against the child's limit of memory.
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        try:
            # The child speaks first, once it has imported antio.
            self._exchange(None, 0)
        except AntioFailed:
            raise RefminuteError(
                tr(
                    "The library antio, which reads ANT Neuro files, does not start. Install "
                    "Refminute again."
                )
            ) from None

    def _exchange(self, request: object, values: int) -> Any:
        assert self._process and self._process.stdin and self._process.stdout
        self._values_read += values
        try:
            if request:
                pickle.dump(request, self._process.stdin)
                self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            self.stop()
            raise AntioFailed from error
        except BaseException:
            # After an interruption, the next request would get the answer to this one.
            self.stop()
            raise

    def stop(self) -> None:
        process = self._process
        self._process = None
        self._values_read = 0
        if process:
            # Leaving the block closes the pipes and waits for the end.
            with suppress(OSError), process:
                process.kill()
            process.wait()


_CHILD = _ChildProcess()
atexit.register(_CHILD.stop)


@dataclass(frozen=True)
class AntFile:
    """A .cnt file with an ASCII name, beside which antio looks for its events."""

    path: Path
    # It keeps the child from using a handle that an earlier opening of the same path left.
    token: str = field(default_factory=lambda: os.urandom(8).hex())

    @property
    def _key(self) -> tuple[str, ...]:
        return str(self.path.parent), self.path.name, self.token

    def read_header(self, *, has_info: bool) -> AntHeader:
        header = AntHeader(**_CHILD.ask("header", self._key, has_info))
        return header._replace(triggers=[Trigger(*trigger) for trigger in header.triggers])

    def read_rows(
        self, channel_count: int, signals: Sequence[int], first: int, stop: int
    ) -> Floats:
        """Return the samples of some signals, one to a row, in the units that the file names."""
        rows = np.empty((len(signals), stop - first))
        step = _MAX_VALUES_PER_REQUEST // channel_count
        for start in range(first, stop, step):
            end = min(stop, start + step)
            # All channels are decoded, whichever are asked for.
            values = (end - start) * channel_count
            rows[:, start - first : end - first] = _CHILD.ask(
                "samples", self._key, list(signals), start, end, values=values
            )
        return rows

"""The child process in which antio reads ANT Neuro files. `antio_client.py` is its other end.

This file is run by its path, so it imports nothing of Refminute. Requests and answers are pickles
on the standard streams. Any failure ends the process, which is how the parent learns of it.
"""

import faulthandler
import os
import pickle
import sys
from contextlib import chdir, suppress
from functools import lru_cache
from typing import Any

# Our own choice: the process ends after this long without a request, which frees its files.
_IDLE_S = 30
# Our own choice: a few files stay open, since the page and an analysis may read different ones.
_OPEN_FILES = 4
# Our own choice: no sound file needs this much memory, but a damaged count can ask for any amount.
_MAX_MEMORY_BYTES = 4 * 2**30


def serve() -> int:
    """Answer requests until the parent closes the pipe, and return the exit status."""
    _limit_resources()
    with open(0, "rb") as requests, open(os.dup(1), "wb") as answers, open(os.devnull, "wb") as log:  # noqa: PTH123
        # libeep prints its complaints, which must not get among the answers.
        os.dup2(log.fileno(), 1)
        import antio

        pickle.dump(antio.__version__, answers)
        while True:
            answers.flush()
            faulthandler.dump_traceback_later(_IDLE_S, exit=True, file=log)
            try:
                job, time_limit_s, file, arguments = pickle.load(requests)
            except EOFError:
                return 0
            # This timer ends the process even while C code loops and holds Python's lock.
            faulthandler.dump_traceback_later(time_limit_s, exit=True, file=log)
            pickle.dump(_JOBS[job](_open(*file), *arguments), answers)


def _limit_resources() -> None:
    """Bound the memory, and keep a crash from leaving the patient's data in a core file."""
    if sys.platform != "win32":
        import resource

        for kind, limit in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, _MAX_MEMORY_BYTES)):
            with suppress(ValueError, OSError):
                resource.setrlimit(kind, (limit, limit))


@lru_cache(maxsize=_OPEN_FILES)
def _open(folder: str, name: str, token: str) -> Any:
    """Return antio's handle of a file. `token` serves only as part of the cache's key."""
    import antio

    # On Windows libeep takes only ASCII paths, so it is not given the folder's.
    with chdir(folder):
        return antio.read_cnt(name)


def _read_header(cnt: Any, has_info: bool) -> dict[str, Any]:
    """Return the header. Its texts are decoded as Latin-1, which keeps every byte."""
    start = None
    patient = ("", "", "", None)
    # libeep crashes if it is asked for the contents of a chunk `info` that the file lacks.
    if has_info:
        with suppress(ValueError, OverflowError, OSError):
            start = cnt.get_start_time_and_fraction()
        patient = cnt.get_patient_info(encoding="latin-1")
    triggers = []
    for index in range(cnt.get_trigger_count()):
        with suppress(UnicodeDecodeError):
            triggers.append(cnt.get_trigger(index)[:5])
    return {
        "channels": [
            cnt.get_channel(index, encoding="latin-1")[:3]
            for index in range(cnt.get_channel_count())
        ],
        "sample_count": cnt.get_sample_count(),
        "start": start and start.replace(tzinfo=None),
        "patient": patient,
        "triggers": triggers,
        "has_all_triggers": len(triggers) == cnt.get_trigger_count(),
    }


def _read_samples(cnt: Any, signals: list[int], first: int, stop: int) -> Any:
    return cnt.get_samples_as_nparray(first, stop)[signals]


_JOBS: dict[str, Any] = {"header": _read_header, "samples": _read_samples}

if __name__ == "__main__":
    sys.exit(serve())

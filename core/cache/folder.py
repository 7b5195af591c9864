"""The folder of the cache: its place, its size limit, and the dropping of entries.

Any number of processes may use it at once. They need no lock, since an entry appears in one step
and never changes, and a file that has just vanished is simply not there.
"""

import math
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, NamedTuple

from refminute.core.common.folders import user_folder

LIMIT_VARIABLE = "REFMINUTE_CACHE_MB"
MB = 10**6

# These are our own choices. The default limit holds about ten days of 20 channels.
_DEFAULT_LIMIT_MB = 2000
# Nothing is stored that would leave less room than this, since reviews need the same disk.
_MIN_FREE_BYTES = 1000 * MB
# A writer that is alive touches its scratch file far more often than this.
_ABANDONED_AFTER_S = 600

_ENTRY_SUFFIX = ".result"
_SCRATCH_SUFFIX = ".part"


class _StoredFile(NamedTuple):
    used_ns: int
    size_bytes: int
    path: Path


def results_folder() -> Path:
    return user_folder("cache") / "results"


def limit_bytes() -> int:
    """Return the size limit. It is 0, which switches the cache off, unless it is a number."""
    try:
        limit_mb = float(os.environ.get(LIMIT_VARIABLE) or _DEFAULT_LIMIT_MB)
    except ValueError:
        return 0
    return int(limit_mb * MB) if 0 < limit_mb * MB < math.inf else 0


def entry_path(key: str) -> Path:
    return results_folder() / f"{key}{_ENTRY_SUFFIX}"


def stored_bytes() -> int:
    """Return how much the cache holds."""
    return sum(file.size_bytes for file in _stored_files())


def clear_cache() -> bool:
    """Delete every entry, also those that are being written. Return whether all are gone."""
    are_gone = [delete_file(file.path) for file in _stored_files()]
    return all(are_gone)


def delete_file(path: Path) -> bool:
    """Delete a file of the cache, and return whether it is gone."""
    try:
        path.unlink(missing_ok=True)
    except OSError:
        return False
    return True


def mark_as_used(path: Path) -> int:
    """Make an entry the last to be dropped. Return its size, which is 0 if it is not there."""
    with suppress(OSError):
        # The system's own time stamps are too coarse to order entries that follow each other.
        now_ns = time.time_ns()
        os.utime(path, ns=(now_ns, now_ns))
        return path.stat().st_size
    return 0


@contextmanager
def new_entry(path: Path, size_bytes: int) -> Iterator[IO[bytes]]:
    """Make room for an entry, and yield a file that becomes it if all goes well.

    The file is not forced to the disk. Its checksum shows if a crash has damaged it.

    Raises:
        OSError: if there is no room, or the folder cannot be written to.
    """
    folder = path.parent
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if os.name == "posix" and folder.stat().st_mode & 0o077:
        folder.chmod(0o700)
    if shutil.disk_usage(folder).free - size_bytes < _MIN_FREE_BYTES:
        raise OSError("The disk is nearly full.")
    if size_bytes > limit_bytes() or not _shrink_to(limit_bytes() - size_bytes):
        raise OSError("The entry does not fit into the cache.")
    # Only the user can read a file that is made this way.
    descriptor, scratch = tempfile.mkstemp(_SCRATCH_SUFFIX, dir=folder)
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
        Path(scratch).replace(path)
    finally:
        delete_file(Path(scratch))
    mark_as_used(path)
    # Another process may have counted on the same room.
    _shrink_to(limit_bytes())


def _shrink_to(max_bytes: int) -> bool:
    """Drop the entries that were used longest ago, and return whether the rest is small enough."""
    files = sorted(_stored_files())
    total_bytes = sum(file.size_bytes for file in files)
    for file in files:
        is_scratch = file.path.suffix == _SCRATCH_SUFFIX
        is_abandoned = time.time() - file.used_ns / 1e9 > _ABANDONED_AFTER_S
        should_go = is_abandoned if is_scratch else total_bytes > max_bytes
        if should_go and delete_file(file.path):
            total_bytes -= file.size_bytes
    return total_bytes <= max_bytes


def _stored_files() -> list[_StoredFile]:
    files = []
    with suppress(OSError), os.scandir(results_folder()) as listing:
        for item in listing:
            if item.name.endswith((_ENTRY_SUFFIX, _SCRATCH_SUFFIX)):
                with suppress(OSError):
                    status = item.stat()
                    files.append(_StoredFile(status.st_mtime_ns, status.st_size, Path(item.path)))
    return files

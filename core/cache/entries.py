"""Loading and storing entries. A problem with the cache is never a reason to fail."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from refminute.core.cache.encoding import Context, NotStorable, decode, encode
from refminute.core.cache.entry_file import EntryWriter, read_entry
from refminute.core.cache.folder import (
    delete_file,
    entry_path,
    limit_bytes,
    mark_as_used,
    new_entry,
)
from refminute.core.common.errors import Cancelled
from refminute.core.common.progress import Progress


@dataclass(frozen=True)
class Entry:
    """The place of one result in the cache."""

    key: str
    context: Context

    def load(self, progress: Progress) -> Any:
        """Return the result, or None if it is not there. A damaged entry is deleted."""
        path = entry_path(self.key)
        try:
            with path.open("rb") as file:
                value = decode(*read_entry(file, self.key, progress), self.context)
        except Cancelled:
            raise
        except OSError:
            return None
        except Exception:
            # A file that passes its checksum by chance can raise any exception in the decoder.
            delete_file(path)
            return None
        mark_as_used(path)
        return value


def store_entries(results: Sequence[tuple[Entry, object]], progress: Progress) -> None:
    """Store those of one study's results that are not there yet, as far as they fit together.

    One of them never pushes another out, so the most useful should come first.
    """
    sizes_bytes = [mark_as_used(entry_path(entry.key)) for entry, _ in results]
    room_bytes = limit_bytes() - sum(sizes_bytes)
    for (entry, value), size_bytes in zip(results, sizes_bytes, strict=True):
        if size_bytes:
            continue
        progress.check()
        with suppress(NotStorable, OSError):
            writer = EntryWriter(entry.key, *encode(value, entry.context))
            if writer.size_bytes <= room_bytes:
                with new_entry(entry_path(entry.key), writer.size_bytes) as file:
                    writer.write(file, progress)
                room_bytes -= writer.size_bytes

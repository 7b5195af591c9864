"""The chunks of an ANT Neuro .cnt file, which is a RIFF container with 32-bit or 64-bit sizes.

They are checked here so that a message can name the damage. They also hold two things that antio
does not pass on: the exact sampling rate, and the marks of the pauses.
"""

import re
import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import tr
from refminute.core.recording.limits import check_limits
from refminute.core.recording.readers.companions import MAX_HEADER_BYTES, number_field
from refminute.core.recording.readers.refusals import damaged_header_refusal, epochs_refusal

# This trigger code marks the first sample after an interruption.
PAUSE_CODE = "__"
# Our own choice: a file has fewer than ten chunks at any level, so this many can only be damage.
_MAX_CHUNKS = 100


class AntContainer(NamedTuple):
    """What the chunks say of a recording."""

    rate_hz: float
    # The stored samples that follow an interruption.
    pause_samples: list[int]
    # Whether the file has the optional chunk that holds its start and its patient.
    has_info: bool


def is_ant(head: bytes) -> bool:
    return (head[:4], head[8:12]) == (b"RIFF", b"CNT ") or (
        (head[:4], head[12:16]) == (b"RF64", b"CNT ")
    )


def read_container(path: Path) -> AntContainer:
    """Check the file's structure and limits, or raise a RefminuteError that names the damage."""
    with path.open("rb") as file:
        size_code = "Q" if file.read(4) == b"RF64" else "I"
        layout = struct.Struct(f"<4s{size_code}")
        file.seek(0)
        end = layout.size + layout.unpack(file.read(layout.size))[1]
        if end > path.stat().st_size:
            raise RefminuteError(
                tr(
                    "It is cut short (truncated), and this format keeps its header at the end. "
                    "Copy or export it again."
                )
            )
        chunks = _list_chunks(file, layout, range(layout.size + 4, end))
        if b"raw3" not in chunks and b"rawf" in chunks:
            raise epochs_refusal()
        if not {b"raw3", b"eeph"} <= chunks.keys():
            raise damaged_header_refusal()
        signal_chunks = _list_chunks(file, layout, chunks[b"raw3"])
        if not {b"chan", b"data", b"ep  "} <= signal_chunks.keys():
            raise damaged_header_refusal()
        channel_order = np.frombuffer(_read_chunk(file, signal_chunks[b"chan"]), "<u2")
        block_table = _read_chunk(file, signal_chunks[b"ep  "])
        text = _read_chunk(file, chunks[b"eeph"]).decode("latin-1")
        events = _read_chunk(file, chunks.get(b"evt ", range(0)))

    header = {key.lower(): value for key, value in re.findall(r"\[(.+)\]\s+(\S+)", text)}
    rate_hz = number_field(header, "Sampling Rate")
    channel_count = int(number_field(header, "Channels"))
    sample_count = int(number_field(header, "Samples"))
    check_limits(channels=channel_count, rate_hz=rate_hz, recorded_s=sample_count / (rate_hz or 1))
    # libeep trusts both tables, and would return wrong samples without a word.
    if sorted(channel_order) != list(range(channel_count)) or not _blocks_fit(
        np.frombuffer(block_table, f"<{size_code}"), sample_count, len(signal_chunks[b"data"])
    ):
        raise damaged_header_refusal()
    pause_samples = [
        sample
        for sample, code in struct.iter_unpack(f"<{size_code}8s", events)
        if code.split(b"\0")[0] == PAUSE_CODE.encode()
    ]
    return AntContainer(rate_hz, pause_samples, b"info" in chunks)


def _blocks_fit(table: NDArray[np.uint64], sample_count: int, data_bytes: int) -> bool:
    """Return whether the compressed blocks lie in order within the data, and hold all samples.

    The table gives the number of samples in a block, and then the position of each block.
    """
    positions = table[1:]
    if not len(positions):
        return sample_count == 0
    return bool(
        int(table[0]) * len(positions) >= sample_count
        and np.all(positions[:-1] < positions[1:])
        and positions[-1] <= data_bytes
    )


def _list_chunks(file: BinaryIO, layout: struct.Struct, within: range) -> dict[bytes, range]:
    """Return the byte positions of each chunk's content. A list goes by the name of its kind."""
    chunks: dict[bytes, range] = {}
    position = within.start
    for _ in range(_MAX_CHUNKS):
        if position + layout.size > within.stop:
            return chunks
        file.seek(position)
        name, size = layout.unpack(file.read(layout.size))
        start = position + layout.size
        if start + size > within.stop:
            break
        if name == b"LIST":
            chunks[file.read(4)] = range(start + 4, start + size)
        else:
            chunks[name] = range(start, start + size)
        # Chunks begin at even positions.
        position = start + size + size % 2
    raise damaged_header_refusal()


def _read_chunk(file: BinaryIO, content: range) -> bytes:
    file.seek(content.start)
    return file.read(min(len(content), MAX_HEADER_BYTES))

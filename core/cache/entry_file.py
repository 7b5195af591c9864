"""The file of one entry: a JSON header, the bytes of its arrays, and a checksum after each part.

Arrays are written and read in pieces, so that a table of every second never fills the memory.
"""

import json
import math
import os
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from refminute.core.common.disk_arrays import disk_array, releasing_pages
from refminute.core.common.progress import Progress

# The file begins with this, and with the length of its header.
_SIGNATURE = b"refminute-result"
_START = struct.Struct(f"<{len(_SIGNATURE)}sQ")
_CHECKSUM = struct.Struct("<I")
# Booleans, integers and floating-point numbers. No array may hold text or objects.
NUMERIC_KINDS = "biuf"
# Our own choice: a piece of this size stays in the processor's cache for its checksum.
_PIECE_BYTES = 2**20


class DamagedEntry(ValueError):
    """A file is not the whole and unchanged entry that was asked for."""


class EntryWriter:
    """An entry that is ready to be written, and whose size is known."""

    def __init__(self, key: str, tree: object, arrays: Sequence[NDArray[Any]]) -> None:
        """Take a value as JSON can hold it, and the arrays that it refers to."""
        self._key = key
        # Each array keeps its order in memory, since the last bits of a sum depend on that.
        orders = [_memory_order(array) for array in arrays]
        self._arrays = [array.transpose(order) for array, order in zip(arrays, orders, strict=True)]
        layouts = [
            (array.dtype.str, array.shape, order)
            for array, order in zip(self._arrays, orders, strict=True)
        ]
        self._header = json.dumps([layouts, tree], separators=(",", ":")).encode()
        self.size_bytes = _file_bytes(len(self._header), sum(array.nbytes for array in arrays))

    def write(self, file: IO[bytes], progress: Progress) -> None:
        checksum = _header_checksum(self._key, self._header)
        file.write(_START.pack(_SIGNATURE, len(self._header)))
        file.write(self._header)
        file.write(_CHECKSUM.pack(checksum))
        for array in self._arrays:
            for piece in _pieces(np.ascontiguousarray(array), progress):
                checksum = zlib.crc32(piece, checksum)
                file.write(piece)
        file.write(_CHECKSUM.pack(checksum))


def read_entry(file: IO[bytes], key: str, progress: Progress) -> tuple[Any, list[NDArray[Any]]]:
    """Return the value and the arrays of an entry, or raise DamagedEntry."""
    size_bytes = os.fstat(file.fileno()).st_size
    if size_bytes < _file_bytes(0, 0):
        raise DamagedEntry
    signature, header_bytes = _START.unpack(file.read(_START.size))
    if signature != _SIGNATURE or _file_bytes(header_bytes, 0) > size_bytes:
        raise DamagedEntry
    header = file.read(header_bytes)
    checksum = _header_checksum(key, header)
    _check(file, checksum)
    layouts, tree = json.loads(header)
    if any(np.dtype(dtype).kind not in NUMERIC_KINDS for dtype, _, _ in layouts):
        raise DamagedEntry
    array_bytes = sum(np.dtype(dtype).itemsize * math.prod(shape) for dtype, shape, _ in layouts)
    if _file_bytes(header_bytes, array_bytes) != size_bytes:
        raise DamagedEntry
    arrays = []
    for dtype, shape, order in layouts:
        array = disk_array(tuple(shape), dtype)
        for piece in _pieces(array, progress):
            file.readinto(piece)  # type: ignore[attr-defined]
            checksum = zlib.crc32(piece, checksum)
        arrays.append(array.transpose([order.index(axis) for axis in range(len(order))]))
    _check(file, checksum)
    return tree, arrays


def _memory_order(array: NDArray[Any]) -> list[int]:
    """Return the axes of an array, beginning with the one whose steps in memory are longest."""
    axes = list(range(array.ndim))
    if array.flags.c_contiguous:
        return axes
    return sorted(axes, key=lambda axis: -abs(array.strides[axis]))


def _pieces(array: NDArray[Any], progress: Progress) -> Iterator[memoryview]:
    """Yield the memory of a contiguous array piece by piece."""
    memory = array.reshape(-1).view(np.uint8).data
    for first in releasing_pages(range(0, len(memory), _PIECE_BYTES)):
        progress.check()
        yield memory[first : first + _PIECE_BYTES]


def _header_checksum(key: str, header: bytes) -> int:
    # The key is included, so that an entry under another's name counts as damaged.
    return zlib.crc32(header, zlib.crc32(key.encode()))


def _check(file: IO[bytes], checksum: int) -> None:
    if file.read(_CHECKSUM.size) != _CHECKSUM.pack(checksum):
        raise DamagedEntry


def _file_bytes(header_bytes: int, array_bytes: int) -> int:
    return _START.size + header_bytes + array_bytes + 2 * _CHECKSUM.size

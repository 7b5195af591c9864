"""Keeps the C library from holding on to freed memory once for every thread."""

import ctypes
import sys
from contextlib import suppress

# This is glibc's number for the setting.
_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Make all threads of this process allocate from one heap. Call it before any is started.

    By default glibc gives each thread a heap of its own, and no other reuses what that one frees.
    The workers of a day's analysis then leave 170 MB idle. Other C libraries lack the setting.
    """
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)

"""Compiles the kernels in a process of its own, since numba holds the GIL while it compiles.

This file uses no Qt. In the stand-alone build, the launcher's `freeze_support` starts the process.
"""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.process import BaseProcess

from refminute.core.common.errors import RefminuteError
from refminute.core.common.kernel_cache import completion_marker
from refminute.core.common.progress import Progress

# These are the lowest priorities of POSIX and of Windows.
_NICENESS = 19
_IDLE_PRIORITY_CLASS = 0x40


def compile_in_background() -> BaseProcess | None:
    """Start a process that fills the cache of kernels and ends with this one, unless it is full."""
    # Without it, each kernel is still compiled when it is first needed.
    with suppress(OSError):
        if not completion_marker().exists():
            process = multiprocessing.get_context("spawn").Process(target=_compile, daemon=True)
            process.start()
            return process
    return None


def _compile() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        system = ctypes.windll.kernel32
        system.SetPriorityClass(ctypes.c_void_p(system.GetCurrentProcess()), _IDLE_PRIORITY_CLASS)
    else:
        os.nice(_NICENESS)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    from refminute.core.jobs.precompiling import precompile

    with suppress(OSError, RefminuteError):
        precompile(Progress(threads=1))


def _exit_with_parent() -> None:
    """End this process when the window's has ended, even if that was killed."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)

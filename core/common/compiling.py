"""This module compiles numba kernels and caches them in a folder of the user's.

A problem with the cache is never a reason to fail.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

from refminute.core.common.kernel_cache import kernel_folder, source_digest

F = TypeVar("F", bound=Callable[..., Any])


def kernel(*fastmath: str) -> Callable[[F], F]:
    """Return a decorator that compiles a function on first use, to run without the GIL.

    `fastmath` names the only LLVM fast-math flags that the compiler may use.
    """

    def compile_lazily(function: F) -> F:
        options = {
            "nogil": True,
            "error_model": "numpy",
            "no_cfunc_wrapper": True,
            "fastmath": set(fastmath),
        }
        dispatcher = numba.njit(**options)(function)
        _enable_disk_cache(dispatcher, function)
        return cast(F, dispatcher)

    return compile_lazily


# This is for loops whose values are known to be finite, and whose last bits do not matter.
fast_kernel = kernel("reassoc", "contract", "nnan", "ninf", "nsz", "arcp")


def import_with_cached_kernels(name: str) -> None:
    """Import a library that would compile its kernels at every import, and cache them as ours."""
    if name in sys.modules:
        return
    compile_at_once = numba.jit

    def jit(signature: Any = None, **options: Any) -> Any:
        if not isinstance(signature, (str, tuple)):
            return compile_at_once(signature, **options)

        def load_or_compile(function: Callable[..., Any]) -> Any:
            dispatcher = compile_at_once(**options)(function)
            _enable_disk_cache(dispatcher, function)
            dispatcher.compile(signature)
            dispatcher.disable_compile()
            return dispatcher

        return load_or_compile

    numba.jit = jit
    try:
        import_module(name)
    finally:
        numba.jit = compile_at_once


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """These are a kernel's files, each of which says from what source and for what types it is.

    numba writes its index before the machine code, and reuses the names of files. If a process
    ends in between, or two write at once, the index names a file that holds other code.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._source_stamp, key, data))

    def load(self, key: Any) -> Any:
        stored = super().load(key)
        return stored[2] if stored and stored[:2] == (self._source_stamp, key) else None


class _FaultTolerantCache(FunctionCache):  # type: ignore[misc]
    """This cache treats a file that it cannot load as absent, and ignores a failure to save.

    A crash or a full disk can leave a file empty or truncated, and loading that can raise any
    exception.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba's own stamp misses a change in what a kernel imports. In a frozen program it is
        # that of the executable, so two executables would each discard the other's kernels.
        stamp = (numba.__version__, source_digest(Path(function.__code__.co_filename)))
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def _enable_disk_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Cache a kernel in NUMBA_CACHE_DIR if that is set, and otherwise in our own folder.

    The setting is restored afterwards, so that other users of numba keep their own folder.
    """
    configured_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = configured_folder or str(kernel_folder())
    # If no folder is writable, it compiles at every start.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _FaultTolerantCache(function)
    numba.config.CACHE_DIR = configured_folder

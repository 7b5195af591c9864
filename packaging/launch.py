"""The entry point of the stand-alone application."""

import multiprocessing
import os
import sys

import platformdirs

if __name__ == "__main__":
    # The application's own folder may be read-only.
    os.environ.setdefault(
        "NUMBA_CACHE_DIR", str(platformdirs.user_cache_path("refminute") / "kernels")
    )
    # A windowed program on Windows has no streams to write to.
    for stream in ("stdout", "stderr"):
        if getattr(sys, stream) is None:
            setattr(sys, stream, open(os.devnull, "w"))  # noqa: PTH123, SIM115
    multiprocessing.freeze_support()

    from refminute.app.cli.main import main

    sys.exit(main())

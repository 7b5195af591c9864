"""The entry point of the stand-alone application."""

import multiprocessing
import os
import sys

if __name__ == "__main__":
    # A windowed program on Windows has no streams to write to.
    for stream in ("stdout", "stderr"):
        if getattr(sys, stream) is None:
            setattr(sys, stream, open(os.devnull, "w"))  # noqa: PTH123, SIM115
    multiprocessing.freeze_support()

    from refminute.app.cli.main import main

    sys.exit(main())

"""The entry point of the stand-alone application."""

import multiprocessing
import os
import sys

if __name__ == "__main__":
    # ANT Neuro's library runs in a child process, which talks over the standard streams.
    if sys.argv[1:] == ["--antio-process"]:
        from refminute.core.recording.readers.antio_server import serve

        sys.exit(serve())
    # A windowed program on Windows has no streams to write to.
    for stream in ("stdout", "stderr"):
        if getattr(sys, stream) is None:
            setattr(sys, stream, open(os.devnull, "w"))  # noqa: PTH123, SIM115
    multiprocessing.freeze_support()

    from refminute.app.cli.main import main

    sys.exit(main())

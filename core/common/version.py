"""This module reads the program's version, as the installer recorded it."""

import time

# The program imports this module as it starts. A file of its own that is newer was replaced since.
IMPORTED_AT_S = time.time()


def version() -> str:
    from importlib import metadata

    return metadata.version("refminute")

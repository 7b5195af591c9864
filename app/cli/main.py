"""The `refminute` command, which opens the window unless its first argument names a command."""

import sys
from collections.abc import Sequence
from importlib import import_module

from refminute.app.cli.allocator import share_one_heap
from refminute.app.cli.common import printable
from refminute.core.common.errors import RefminuteError

# Each is a file in this folder with `run(arguments) -> int`, imported only when it is called.
COMMANDS = {
    "info": "list a recording's channels, gaps and annotations",
    "analyze": "measure recordings against a reference minute, without a display",
    "describe": "write background, sleep, spikes, patterns and quality, without a reference",
    "export": "write a saved review's marks, an EDF+ copy and the report",
    "compare": "compare a patient's recordings with healthy controls",
    "classifier": "train, evaluate or apply a seizure classifier",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that the arguments name, and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    command = arguments.pop(0) if arguments and arguments[0] in COMMANDS else "gui"
    for stream in (sys.stdout, sys.stderr):
        # A note in another alphabet must not crash a console that cannot show it.
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    share_one_heap()
    try:
        return int(import_module(f"{__package__}.{command}").run(arguments))
    except RefminuteError as error:
        print(printable(f"refminute: {error}"), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("refminute: Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        return 0
    except (OSError, MemoryError) as error:
        print(
            f"refminute: {str(error) or 'Out of memory'}. Check the drive and the free memory.",
            file=sys.stderr,
        )
        return 2

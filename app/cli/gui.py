"""`refminute [FILE...]` opens the window."""

import argparse
import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from refminute.app.cli.allocator import share_one_heap
from refminute.app.cli.common import Parser
from refminute.app.cli.main import COMMANDS
from refminute.core.common.errors import RefminuteError
from refminute.core.common.version import version

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

    from refminute.app.window import MainWindow

# Our own choice: the first page has long been drawn by then, and no reference has been chosen yet.
_COMPILING_DELAY_MS = 1000


def run(arguments: list[str]) -> int:
    """Open the window, and return the exit status when it closes."""
    parser = Parser(
        prog="refminute",
        description="Review EEG against one normal minute. With no command, open the window.",
        epilog="commands (each has its own --help):\n"
        + "\n".join(f"  {name:<12}{description}" for name, description in COMMANDS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    exclusive = parser.add_mutually_exclusive_group()
    exclusive.add_argument(
        "files",
        nargs="*",
        default=[],
        type=Path,
        metavar="FILE",
        help="a recording; several files or a folder are one study",
    )
    parser.add_argument(
        "--video",
        action="append",
        default=[],
        type=Path,
        help="a video of the study; may be repeated",
    )
    exclusive.add_argument("--demo", action="store_true", help="open a synthetic recording")
    exclusive.add_argument("--version", action="store_true", help="print the version")
    first_argument = arguments[0] if arguments else "-"
    if first_argument.isalpha() and not Path(first_argument).exists():
        raise RefminuteError(
            f"'{first_argument}' is neither a file nor a command. "
            f"The commands are {', '.join(COMMANDS)}."
        )
    args = parser.parse_args(arguments)
    if args.version:
        print(f"Refminute {version()}")
        return 0
    display_variables = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(os.environ.get(name) for name in display_variables):
        raise RefminuteError(
            "There is no display to open the window on. "
            "'refminute info' and 'refminute analyze' work without one."
        )
    if args.video and not args.files:
        raise RefminuteError("--video needs the recording that it belongs to.")
    app, window = start_window(*args.files, videos=args.video)
    if args.demo:
        window.opener.open_demo()
    from PySide6.QtCore import QTimer

    QTimer.singleShot(_COMPILING_DELAY_MS, window, _compile_kernels)
    return app.exec()


def _compile_kernels() -> None:
    """Start the compiling in the background. Even asking whether it is needed reads files."""

    def start() -> None:
        from refminute.app.workers.compiler_process import compile_in_background

        compile_in_background()

    threading.Thread(target=start, name="refminute-compiler").start()


def start_window(
    *files: Path | str, videos: Sequence[Path] = ()
) -> "tuple[QApplication, MainWindow]":
    """Create the application and show its window, without entering the event loop."""
    share_one_heap()
    # Imports make many objects that stay for good. Searching them for garbage would take a tenth
    # of the launch, so the collector rests meanwhile and passes them over afterwards.
    gc.disable()
    # OpenBLAS's threads would spin for 2 ** 26 cycles as numpy loads, and take a core from us.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    try:
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        raise RefminuteError(
            f"Qt cannot be loaded ({error}). 'python3 packaging/bootstrap.py install' "
            "installs the system libraries that it needs."
        ) from error
    from refminute.app.dialogs.crash import report_crash
    from refminute.app.window import MainWindow

    gc.freeze()
    gc.enable()
    app = QApplication(["refminute"])
    app.setDesktopFileName("refminute")
    # Python would see Ctrl+C only at the next event.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.excepthook = report_crash
    window = MainWindow(list(map(Path, files)), videos)
    window.show()
    return app, window

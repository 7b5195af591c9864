"""What the commands share: argument types, warnings and the progress bar."""

import argparse
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, NoReturn

from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import LANGUAGES
from refminute.core.common.progress import Progress
from refminute.core.common.times import parse_rate, parse_time

if TYPE_CHECKING:
    from refminute.core.recording.source import ReadOptions
    from refminute.core.signals.montages import Montage


class Parser(argparse.ArgumentParser):
    """An argument parser that raises RefminuteError instead of exiting."""

    def error(self, message: str) -> NoReturn:
        raise RefminuteError(f"{message.rstrip('.')}. See '{self.prog} --help'.")


def _parse_argument(parse: Callable[[str], float], text: str) -> float:
    """Parse an argument, and turn a RefminuteError into the error that argparse expects."""
    try:
        return parse(text)
    except RefminuteError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


time_s = partial(_parse_argument, parse_time)
rate_hz = partial(_parse_argument, parse_rate)


def add_reading_options(parser: Parser) -> None:
    """Add the options that supply what a file does not state: rate, unit and encoding."""
    group = parser.add_argument_group("for files that do not state it")
    group.add_argument("--rate", type=rate_hz, metavar="HZ", help="sampling rate of a text table")
    group.add_argument("--unit", help="unit of uncalibrated channels: uV, mV, V or nV")
    group.add_argument("--encoding", metavar="PAGE", help="code page of text, such as cp1251")


def add_join_option(parser: Parser) -> None:
    parser.add_argument(
        "--join", action="store_true", help="the files, or those in a folder, are one study"
    )


def add_trends_option(parser: Parser) -> None:
    parser.add_argument(
        "--trends", action="store_true", help="write the report, with the bedside trends"
    )


def add_full_report_option(parser: Parser) -> None:
    parser.add_argument(
        "--full-report",
        action="store_true",
        help="write the report, with every seizure in full and every measure's heatmap",
    )


def reading_options(args: argparse.Namespace) -> "ReadOptions":
    """Return the values of the options that `add_reading_options` added."""
    from refminute.core.recording.source import ReadOptions

    return ReadOptions(args.rate, args.unit, args.encoding)


def add_montage_option(parser: Parser) -> None:
    from refminute.core.signals.montages import AS_RECORDED, MONTAGES

    parser.add_argument(
        "--montage",
        choices=[montage.key for montage in MONTAGES],
        default=AS_RECORDED.key,
        help="the channels to analyse; default: %(default)s",
    )


def add_report_options(parser: Parser, paper: str | None = "A4") -> None:
    """Add --report, --paper and --language. With no `paper`, the window's choice is the default."""
    from refminute.core.report.options import PAPERS

    parser.add_argument("--report", action="store_true", help="also write report.pdf")
    parser.add_argument(
        "--paper", choices=PAPERS, default=paper, help=f"default: {paper or 'as in the window'}"
    )
    add_language_option(parser)


def add_language_option(parser: Parser) -> None:
    parser.add_argument("--language", choices=LANGUAGES, default="en", help="default: en")


def montage_of(args: argparse.Namespace) -> "Montage":
    """Return the montage that --montage names."""
    from refminute.core.signals.montages import MONTAGES

    return next(montage for montage in MONTAGES if montage.key == args.montage)


def printable(text: str) -> str:
    """Replace control characters with spaces, so that a file's text cannot steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def warn(warnings: Iterable[str], subject: str = "") -> None:
    """Print each warning to standard error, after the name of its `subject` if one is given."""
    prefix = f"{subject}: " if subject else ""
    for warning in warnings:
        print(printable(f"warning: {prefix}{warning}"), file=sys.stderr)


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """Yield a Progress that draws a bar on standard error.

    The bar appears only with the first report of progress, so that an early error stands alone.
    """
    from tqdm import tqdm

    bars: list[tqdm] = []

    def report(share: float) -> None:
        if not bars:
            # A log file should not fill up with updates.
            interval_s = 0.1 if sys.stderr.isatty() else 5
            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
            bars.append(
                tqdm(desc=printable(title), total=1.0, bar_format=layout, mininterval=interval_s)
            )
        bars[0].update(min(share, 1.0) - bars[0].n)

    progress = Progress(report)
    try:
        yield progress
        report(1.0)
    finally:
        progress.cancelled.set()
        for bar in bars:
            bar.close()

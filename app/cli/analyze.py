"""`refminute analyze`: tracks, findings and a report, without a display."""

from pathlib import Path

from refminute.app.cli.common import (
    Parser,
    add_reading_options,
    progress_bar,
    reading_options,
    time_s,
    warn,
)
from refminute.core.analysis.settings import REFERENCE_S, Settings
from refminute.core.measures.table import DEFAULT_MEASURES, MEASURES, parse_measures
from refminute.core.report.job import Job, run_job
from refminute.core.timecode import Span


def run(arguments: list[str]) -> int:
    parser = Parser(
        prog="refminute analyze",
        description="Measure how far each segment lies from a reference. "
        "Times are seconds, MM:SS or HH:MM:SS.",
    )
    add = parser.add_argument
    add("file", type=Path, metavar="FILE")
    add(
        "--reference",
        required=True,
        type=time_s,
        metavar="START",
        help="where the reference starts",
    )
    add("--out", required=True, type=Path, metavar="DIR", help="folder for the results")
    add("--reference-length", type=time_s, default=REFERENCE_S, metavar="TIME", help="default: 60")
    add("--segment", type=time_s, default=15.0, metavar="TIME", help="default: 15")
    add(
        "--measures",
        default=",".join(DEFAULT_MEASURES),
        help=f"from {', '.join(MEASURES)}; default: %(default)s",
    )
    add("--report", action="store_true", help="also write report.pdf")
    add_reading_options(parser)
    args = parser.parse_args(arguments)
    measures = parse_measures(args.measures)
    reference = Span(args.reference, args.reference + args.reference_length)
    settings = Settings(reference, segment_s=args.segment, measures=measures)
    with progress_bar(args.file.name) as watcher:
        outcome = run_job(
            Job(args.file, args.out, settings, args.report, reading_options(args)), watcher
        )
    warn(outcome.warnings)
    print(f"Findings: {outcome.findings}. Results are in {args.out}")
    return 0

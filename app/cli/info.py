"""`refminute info`: what a recording holds."""

import json
from pathlib import Path
from typing import Any

from refminute.app.cli.common import Parser, add_reading_options, printable, reading_options, warn
from refminute.core.recording.model import Recording
from refminute.core.recording.opening import open_with
from refminute.core.timecode import format_duration, format_span, format_time


def run(arguments: list[str]) -> int:
    parser = Parser(prog="refminute info", description="Describe a recording.")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print JSON for other programs")
    add_reading_options(parser)
    args = parser.parse_args(arguments)
    recording = open_with(args.file, reading_options(args))
    if args.json:
        print(json.dumps(_as_json(recording), indent=2))
    else:
        print("\n".join(map(printable, _as_lines(recording))))
    warn(recording.warnings)
    return 0


def _as_json(recording: Recording) -> dict[str, Any]:
    return {
        "format": recording.source.format,
        "start": recording.start.isoformat() if recording.start else None,
        "duration_s": recording.duration_s,
        "gaps": recording.gaps,
        "channels": [
            {
                key: getattr(c, key)
                for key in ("label", "name", "kind", "rate_hz", "unit", "calibrated")
            }
            for c in recording.channels
        ],
        "annotations": [vars(annotation) for annotation in recording.annotations],
        "warnings": recording.warnings,
    }


def _as_lines(recording: Recording) -> list[str]:
    lines = [
        f"File      {recording.path.name} ({recording.source.format})",
        f"Start     {recording.start or 'unknown'}",
        f"Duration  {format_duration(recording.duration_s)} ({recording.duration_s:.10g} s)",
        *(f"Gap       {format_span(gap, 3)} elapsed" for gap in recording.gaps),
        "",
        f"{'#':>4}  {'Name':<18}{'Kind':<7}{'Rate (Hz)':<11}{'Unit':<10}Label",
    ]
    for index, c in enumerate(recording.channels):
        lines.append(
            f"{index:>4}  {c.name:<17} {c.kind:<7}{c.rate_hz:<11g}{c.unit or '?':<9} {c.label}"
        )
    if recording.annotations:
        lines += ["", "Annotations"]
        lines += [f"{'+' + format_time(a.onset_s, 3):>14}  {a.text}" for a in recording.annotations]
    return lines

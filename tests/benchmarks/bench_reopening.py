"""Time the opening of a study in the real window, the first time and then from the cache.

    python tests/benchmarks/bench_reopening.py FILE

Each opening is a new process, and is timed from its launch until all is shown: the page, the
quality, the heatmaps and curves, the findings, the description, the stages and the trends. The
review and the cache lie in a temporary folder, and nothing is written beside FILE.
An edit of the program during the run makes the cache stale, so the second opening is then slow.
"""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import traceback
from dataclasses import replace
from pathlib import Path

SIZE = (1920, 1080)
MAX_WAIT_S = 600
REFERENCE_START_S = 30.0
MOVED_REFERENCE_START_S = 3000.0


def reopening(path):
    """Return the figures of the first opening and of the second, and the ratio of their times."""
    with tempfile.TemporaryDirectory() as folder:
        recording = Path(folder, Path(path).name)
        shutil.copyfile(path, recording)
        environment = os.environ | {"REFMINUTE_HOME": str(Path(folder, "home"))}
        environment.pop("REFMINUTE_CACHE_MB", None)
        environment.setdefault("QT_QPA_PLATFORM", "offscreen")

        def in_new_process(step, *arguments):
            command = [sys.executable, __file__, step, recording, str(time.time()), *arguments]
            done = subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE)
            return json.loads(done.stdout)

        in_new_process("--prepare")
        first = in_new_process("--open")
        again = in_new_process("--open", "--move")
    assert first.pop("digest") == again.pop("digest"), "The two openings show different results."
    return {"first": first, "again": again, "ratio": again["all shown"] / first["all shown"]}


def prepare(path, launched_s):
    """Put a reference into the recording's review, and choose the trends, as a reader would."""
    app, window = open_window(path)
    set_reference(window.study, REFERENCE_START_S)
    window.study.overview.trends = frozenset(("spectrogram",))
    window.close()
    app.processEvents()

    from refminute.core.cache.folder import clear_cache

    return clear_cache()


def open_and_time(path, launched_s, *options):
    """Return the seconds from the launch to each stage. The window closes once all is shown.

    With `--move`, it first times the findings for another reference.
    """
    app, window = open_window(path)
    figures = {"first page": time.time() - float(launched_s)}
    study = window.study
    results = study.results
    process_events(app, lambda: is_all_shown(results))
    window.repaint()
    figures["all shown"] = time.time() - float(launched_s)
    figures["peak MB"] = peak_mb()
    digest = digest_of(results)
    if "--move" in options:
        process_events(app, lambda: is_idle(window))
        start_s = time.perf_counter()
        set_reference(study, MOVED_REFERENCE_START_S)
        process_events(app, lambda: results.analysis and results.analysis.finding_lists)
        figures["findings after a move"] = time.perf_counter() - start_s
        process_events(app, lambda: results.complete)
    start_s = time.perf_counter()
    window.close()
    figures["closing"] = time.perf_counter() - start_s
    figures["peak MB at the end"] = peak_mb()

    from refminute.core.cache.folder import MB, stored_bytes

    figures["cache MB"] = stored_bytes() / MB
    return {name: round(value, 2) for name, value in figures.items()} | {"digest": digest}


def open_window(path):
    """Start as `refminute FILE` does, and return when the first page has been drawn."""
    from refminute.app.cli.gui import start_window

    app, window = start_window(path)
    # The window would wait for an answer to its own message about an error.
    sys.excepthook = exit_with_error
    window.showNormal()
    window.resize(*SIZE)
    process_events(app, lambda: window.recording_pane and window.recording_pane.trace.page)
    return app, window


def exit_with_error(kind, error, trace):
    traceback.print_exception(error)
    os._exit(1)


def set_reference(study, start_s):
    from refminute.core.common.times import Span

    review = study.document.review
    settings = replace(review.settings, reference=Span(start_s, start_s + 60))
    study.document.edit("Reference", replace(review, settings=settings))


def is_all_shown(results):
    """Return whether all is there, with a background that takes the stages into account."""
    if not (results.complete and results.quality and results.description and results.trends):
        return False
    if not (results.hypnogram and results.background):
        return False
    return bool(results.background.asleep) == bool(
        results.hypnogram.spans(("N1", "N2", "N3", "REM"))
    )


def is_idle(window):
    from refminute.app.workers.runner import Runner

    return not any(runner.busy for runner in window.findChildren(Runner))


def digest_of(results):
    """Return a digest of the numbers and the sentences that the window shows."""
    analysis = results.analysis
    shown = (
        analysis.findings(),
        analysis.warnings,
        results.description.spikes.numbered_spikes(),
        results.description.patterns.runs,
        results.hypnogram,
        results.background.figures,
        results.quality.quality.faults,
    )
    digest = hashlib.sha256(repr(shown).encode())
    for table in (
        *(track.values for track in analysis.requested_tracks),
        *results.trends[0].tables,
    ):
        digest.update(table.tobytes())
    return digest.hexdigest()


def process_events(app, until):
    deadline_s = time.monotonic() + MAX_WAIT_S
    while not until():
        assert time.monotonic() < deadline_s, "The window did not finish."
        app.processEvents()
        time.sleep(0.002)


def peak_mb():
    """Return Linux's count of the peak memory."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


if __name__ == "__main__":
    steps = {"--prepare": prepare, "--open": open_and_time}
    if sys.argv[1] in steps:
        print(json.dumps(steps[sys.argv[1]](*sys.argv[2:])))
    else:
        print(json.dumps(reopening(sys.argv[1]), indent=2))

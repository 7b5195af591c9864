"""Take one measurement in a process of its own: `probes.py NAME FILE [OPTION]` prints it."""

import json
import re
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

SIZE = (1920, 1080)
# Within the five minutes of the video.
TURNS = 28
BOTH = ("jsd", "jsd-diff")


def best_of(jobs, rounds=3):
    """Return each job's best time. They take turns, so that a slow spell meets all alike."""
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def analyze_file(path, earlier=None, publish=lambda analysis: None, **changes):
    from refminute.core import open_recording
    from refminute.core.analysis import begin_analysis, finish_analysis
    from refminute.core.common.times import Span
    from refminute.core.tracks.settings import Settings

    settings = Settings(**{"reference": Span(30, 90), **changes})
    recording = earlier.recording if earlier else open_recording(path)
    return finish_analysis(begin_analysis(recording, settings, earlier), publish=publish)


def first_list_s(path, earlier=None, **changes):
    """Return the seconds until the first list of findings, which the patterns are not yet in."""
    from refminute.core.common.errors import Cancelled

    def publish(analysis):
        raise Cancelled

    start = time.perf_counter()
    with suppress(Cancelled):
        analyze_file(path, earlier, publish, measures=BOTH, **changes)
    return time.perf_counter() - start


def whole_day(path):
    import mne

    from refminute.core import describe, open_recording
    from refminute.core.common.times import Span
    from refminute.core.findings.similar import find_similar
    from refminute.core.tracks.engine import Engine
    from refminute.core.tracks.trends import measure_trends

    first = analyze_file(path, measures=BOTH)
    other = Span(3000, 3060)

    def heatmaps():
        engine = Engine(open_recording(path), first.settings)
        engine.fill(engine.empty_tracks(BOTH).values())

    def read():
        mne.io.read_raw_edf(path, preload=True, verbose="ERROR")

    jobs = {
        # A virtual machine can take seconds to hand over memory that has lain unused.
        "warming up": read,
        "MNE": read,
        "both heatmaps": heatmaps,
        "first findings": lambda: first_list_s(path),
        "findings with the patterns": lambda: analyze_file(path, measures=BOTH),
        "the four default tracks and findings": lambda: analyze_file(path),
        "describe": lambda: describe(path).text,
        "trends": lambda: measure_trends(open_recording(path)),
        "similar waves": lambda: find_similar(first.recording, Span(100, 101)),
        "moved": lambda: first_list_s(path, first, reference=other),
        "added": lambda: first_list_s(path, first, also_normal=(other,)),
    }
    times = best_of(jobs)
    del times["warming up"]
    return times | {"findings listed": len(first.findings())}


def stages(path):
    """Return the seconds of each stage of the default analysis, as its best of three."""
    from refminute.core import analysis
    from refminute.core.findings.listing import FindingLists

    times = defaultdict(lambda: [0.0] * 3)

    def timed(name, step):
        def run(*arguments):
            start = time.perf_counter()
            result = step(*arguments)
            is_second_pass = name == "compute_together" and times["_first_pass"][turn]
            if name != "compute_together" or is_second_pass:
                times["second pass" if is_second_pass else name][turn] += (
                    time.perf_counter() - start
                )
            return result

        return run

    FindingLists.at_sensitivity = timed("list", FindingLists.at_sensitivity)
    for name in (
        "_first_pass",
        "measure_logits",
        "screen_for_artefacts",
        "gather_evidence",
        "compute_together",
        "_examine_references",
    ):
        setattr(analysis, name, timed(name, getattr(analysis, name)))
    for turn in range(3):  # noqa: B007
        analyze_file(path)
    return {name: round(min(each), 2) for name, each in times.items()}


def findings_in_python(path, warm_up_path):
    """Time both heatmaps and the findings through the public interface, which any commit has."""
    from refminute.core import analyze

    analyze(warm_up_path, reference=30, measures=BOTH)
    return best_of({"": lambda: analyze(path, reference=30, measures=BOTH)}, 1)[""]


def first_findings(path, warm_up_path):
    first_list_s(warm_up_path)
    return first_list_s(path)


def with_and_without_gaps(*paths):
    from refminute.core import describe, open_recording
    from refminute.core.common.times import Span
    from refminute.core.findings.similar import find_similar
    from refminute.core.tracks.trends import measure_trends

    jobs = {
        "the default analysis": analyze_file,
        "describe": lambda path: describe(path).text,
        "trends": lambda path: measure_trends(open_recording(path)),
        "similar waves": lambda path: find_similar(open_recording(path), Span(50, 51)),
    }
    return {
        name: list(best_of({path: partial(job, path) for path in paths}, 2).values())
        for name, job in jobs.items()
    }


def two_rates(*paths):
    return list(best_of({path: partial(analyze_file, path) for path in paths}).values())


def command(path, *options):
    """Run `refminute analyze`, and return its seconds with the imports and its peak MB."""
    start = time.perf_counter()
    from refminute.app.cli.main import main

    with tempfile.TemporaryDirectory() as folder:
        assert not main(["analyze", path, "--join", "--reference", "30", "--out", folder, *options])
    return time.perf_counter() - start, peak_mb()


def peak_mb():
    """Return Linux's count of the peak memory. `getrusage` starts from the parent's peak."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def process_events(app, until):
    while not until():
        app.processEvents()
        time.sleep(0.001)


def our_window(path):
    """Start as `refminute FILE` does, and return when the first page has been drawn."""
    from refminute.app.cli.gui import start_window

    app, window = start_window(path)
    window.showNormal()
    window.resize(*SIZE)
    process_events(app, lambda: window.recording_pane and window.recording_pane.trace.page)
    return app, window


def peer_window(path, precompute):
    import mne
    from PySide6.QtWidgets import QApplication

    mne.set_log_level("ERROR")
    mne.viz.set_browser_backend("qt")
    raw = mne.io.read_raw_edf(path)
    window = raw.plot(
        duration=10,
        n_channels=20,
        highpass=1,
        lowpass=70,
        precompute=precompute,
        splash=False,
        use_opengl=False,
        scalings={"eeg": 30e-6},
    )
    window.resize(*SIZE)
    window.repaint()
    return QApplication.instance(), window


def our_launch(path):
    _, window = our_window(path)
    drawn = time.time()
    window.close()
    return drawn


def peer_launch(path):
    peer_window(path, False)
    return time.time()


def page_turn_s(app, turn, viewport):
    """Return the median time from a page turn until the new page is painted."""
    from PySide6.QtCore import QEvent, QObject

    class Paints(QObject):
        count = 0

        def eventFilter(self, watched, event):
            self.count += event.type() == QEvent.Type.Paint
            return False

    paints = Paints()
    viewport.installEventFilter(paints)
    times = []
    for _ in range(TURNS):
        start = time.perf_counter()
        paints.count = 0
        turn()
        while not paints.count:
            app.processEvents()
        times.append(time.perf_counter() - start)
        rest_until = time.perf_counter() + 0.03
        process_events(app, lambda end=rest_until: time.perf_counter() > end)
    return statistics.median(times)


def our_window_at_work(path, video=None):
    """Return the time of a page turn when idle and during an analysis, and the peak MB after it."""
    from refminute.core.common.times import Span
    from refminute.core.recording.study.videos import video_digest
    from refminute.core.review.review import VideoOffset

    app, window = our_window(path)
    study = window.study
    trace = window.recording_pane.trace
    if video:
        videos = {video: VideoOffset(0.0, video_digest(Path(video)))}
        study.document.edit("", replace(study.document.review, videos=videos))
        study.video.shown = True
        process_events(app, lambda: study.video.frame.image)
    app.processEvents()
    study.display.mm_per_s *= study.page.span.duration_s / 10

    def turn():
        study.turn_page(1)
        trace.repaint()
        assert trace.page.span == study.page.span

    study.document.set_reference(Span(30, 90))
    process_events(app, lambda: study.results.progress)
    busy = page_turn_s(app, turn, trace)
    still_busy = not study.results.complete
    process_events(app, lambda: study.results.complete)
    process_events(app, lambda: study.results.description and study.results.hypnogram)
    time.sleep(3)
    study.page.show(0)
    idle = page_turn_s(app, turn, trace)
    study.worklist.step(1)
    process_events(app, lambda: study.results.closeup)
    window.close()
    return idle, busy if still_busy else None, peak_mb()


def peer_turning(path, precompute):
    app, window = peer_window(path, precompute == "precomputed")
    process_events(app, lambda: precompute != "precomputed" or window.mne.data_precomputed)
    return page_turn_s(app, lambda: window.hscroll("+full"), window.mne.view.viewport())


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))

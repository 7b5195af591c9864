"""Run every benchmark beside its peer: `run.py [PART...]`.

It needs the `bench` extra, a display, 9 GB of disk and 8 GB of memory (for MNE), and takes about
half an hour. Without a display, run it under `xvfb-run -s "-screen 0 1920x1080x24 -noreset"`.
Without `-noreset`, Xvfb resets whenever a probe closes its window, and the next cannot connect.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import bench_emd
import bench_entropy
import bench_jsd
import bench_reopening
import days
import numpy as np

from support import DATA

HOUR_S = 3600
DAY_S = 86_400
GAPS = 5000
# This is the last commit without the quality, the artefacts, the patterns and the description.
EARLIER_COMMIT = "3c3f594"


def probe(name, path, *options, **environment):
    with tempfile.TemporaryDirectory() as home:
        env = {**os.environ, "REFMINUTE_HOME": home, **environment}
        command = [sys.executable, Path(__file__).with_name("probes.py"), name, path, *options]
        done = subprocess.run(command, env=env, capture_output=True, text=True)
    for review in path.parent.rglob("*.refminute*.json"):
        review.unlink()
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def launch(name, path):
    def once():
        start = time.time()
        return probe(name, path) - start

    return min(once() for _ in range(4))


def show(name, ours, peer, unit="s"):
    ratio = f"ratio {ours / peer:.3g} = 1/{peer / ours:.3g}"
    print(f"{name:<68}{ours:>9.4g} {unit} against {peer:<9.4g} {ratio}", flush=True)


def kernels(files):
    for module in (bench_jsd, bench_entropy, bench_emd):
        for row in module.measure():
            show(*row)


def day(files):
    times = probe("whole_day", files.day)
    print(f"The day has {times.pop('findings listed')} findings.")
    reading, moved, added = (times.pop(key) for key in ("MNE", "moved", "added"))
    first_s = times["first findings"]
    for name, seconds in times.items():
        show(f"{name}, against MNE reading", seconds, reading)
    for name, seconds in (("moves", moved), ("gets a further one", added)):
        show(f"findings after the reference {name}, against the first", seconds, first_s)
    print(f"Seconds by stage: {probe('stages', files.day)}")


def earlier(files):
    """Compare with an earlier commit, in turns. The first turn only compiles the kernels."""
    folder = files.folder / "earlier"
    git = ["git", "-C", Path(__file__).parents[2], "archive", EARLIER_COMMIT]
    archive = subprocess.run(git, check=True, stdout=subprocess.PIPE).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder / "refminute", filter="data")
    old = partial(probe, PYTHONPATH=str(folder), NUMBA_CACHE_DIR=str(folder / "kernels"))
    turns = [
        (
            old("findings_in_python", path, files.hour),
            probe("first_findings", path, files.hour),
            probe("findings_in_python", path, files.hour),
            old("command", path)[0],
            probe("command", path)[0],
            probe("command", path, "--describe")[0],
        )
        for path in (files.hour, files.day, files.day, files.day)
    ]
    old_findings, first, findings, old_command, plain, described = np.min(turns[1:], axis=0)
    show(f"both heatmaps and the first findings, against {EARLIER_COMMIT}", first, old_findings)
    show("  with the patterns too", findings, old_findings)
    show(f"`analyze`, against {EARLIER_COMMIT}", plain, old_command)
    show("  with --describe", described, old_command)


def reopening(files):
    figures = bench_reopening.reopening(files.day)
    times = (figures[opening]["all shown"] for opening in ("again", "first"))
    show("reopening a day until all is shown, against the first time", *times)
    print(figures)


def gaps(files):
    seconds = np.arange(DAY_S)
    paths = [
        days.write(files.folder / f"{name}.edf", files.records, DAY_S, onsets_s=onsets_s)
        for name, onsets_s in (
            ("gaps", seconds + 3 * (np.maximum(seconds - 100, 0) * (GAPS + 1) // (DAY_S - 100))),
            ("none", seconds),
        )
    ]
    for name, times in probe("with_and_without_gaps", *paths).items():
        show(f"{name} with {GAPS} gaps, against none", *times)
    for path in paths:
        path.unlink()


def rates(files):
    paths = [
        days.write_at_rate(files.folder / f"{hz}.edf", files.records, hz) for hz in (5000, 256)
    ]
    show("the default analysis at 5,000 Hz, against 256 Hz", *probe("two_rates", *paths))


def window(files):
    video = [path for path in [DATA / "video/first.mp4"] if path.exists()]
    idle, busy, with_video = probe("our_window_at_work", files.day, *video)
    name = "page turn with video" if video else "page turn (no video is at hand)"
    show(f"{name}, against mne-qt-browser", idle, probe("peer_turning", files.day, "lazy"))
    in_advance = probe("peer_turning", files.hour, "precomputed")
    show("  against mne-qt-browser with 1 h filtered in advance", idle, in_advance)
    show("  during an analysis, against idle", busy, idle)
    (plain, _, long), short = (probe("our_window_at_work", p) for p in (files.day, files.hour))
    show("page turn without video, against the latter", plain, in_advance)
    show("peak memory with the window open, 24 h against 1 h", long, short[2], "MB")
    show("  with the video pane, against without", with_video, long, "MB")
    ours = launch("our_launch", files.day)
    show("launch to first page, against mne-qt-browser", ours, launch("peer_launch", files.day))


def week(files):
    folder = files.folder / "week"
    folder.mkdir()
    for hour in range(168):
        days.write(folder / f"{hour:03}.edf", files.records, HOUR_S, first_s=hour * HOUR_S)
    many, one = (launch("our_launch", path) for path in (folder, files.hour))
    show("launch to first page, 168 hourly files against one", many, one)
    (_, long), (_, short) = (probe("command", path, "--describe") for path in (folder, files.day))
    show("peak memory of `analyze --describe`, 7 days against 1", long, short, "MB")


class Files:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.records, name = days.material(folder)
        self.hour = days.write(self.folder / "hour.edf", self.records, HOUR_S)
        self.day = days.write(self.folder / "day.edf", self.records, DAY_S)
        print(f"The recordings are made of {name}.")


def main(names):
    parts = {
        part.__name__: part
        for part in (kernels, day, earlier, reopening, gaps, rates, window, week)
    }
    if not parts.keys() >= set(names):
        sys.exit(f"The parts are {', '.join(parts)}.")
    with tempfile.TemporaryDirectory() as folder:
        files = Files(folder)
        for name in names or parts:
            parts[name](files)


if __name__ == "__main__":
    main(sys.argv[1:])

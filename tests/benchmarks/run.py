"""Every benchmark beside its peer, in one run. It needs the `bench` extra, a display, 1 GB
of disk and 8 GB of memory (for MNE), and takes about five minutes."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bench_emd
import bench_entropy
import bench_jsd
import edfio
import numpy as np

from refminute.core.recording.demo import write_demo


def write_recording(path, demo, hours):
    """The synthetic demo, repeated with gains of 0.9 to 1.1: 20 channels at 256 Hz, plain EDF."""
    edfio.Edf(edfio.read_edf(demo.read_bytes()).signals).write(path)
    whole, seconds = path.read_bytes(), round(hours * 3600)
    records = np.frombuffer(whole[21 * 256 :], "<i2").reshape(-1, 20 * 256)
    with path.open("wb") as file:
        file.write(whole[:236] + str(seconds).ljust(8).encode() + whole[244 : 21 * 256])
        for first in range(0, seconds, len(records)):
            file.write(
                (records[: seconds - first] * (1 + 0.1 * np.sin(first))).astype("<i2").tobytes()
            )
    return path


def probe(name, path, *options):
    with tempfile.TemporaryDirectory() as home:
        env = {**os.environ, "REFMINUTE_HOME": home}
        command = [sys.executable, Path(__file__).with_name("probes.py"), name, path, *options]
        done = subprocess.run(command, env=env, capture_output=True, text=True)
    for review in path.parent.glob("*.json"):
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


def main():
    for module in (bench_jsd, bench_entropy, bench_emd):
        for row in module.measure():
            show(*row)
    with tempfile.TemporaryDirectory() as folder:
        write_demo(demo := Path(folder, "demo.edf"))
        hour, tenth, day = (
            write_recording(Path(folder, f"{h}h.edf"), demo, h) for h in (1, 2.4, 24)
        )
        reading = probe("mne_read", day)
        for measures in ("jsd,jsd-diff", "jsd,jsd-diff,apen,sampen"):
            long, short = (probe("analysis", path, measures) for path in (day, tenth))
            show(f"{measures} of 24 h to findings, against MNE reading", long, reading)
            show("  the same against 2.4 h", long, short)
        idle, busy, memory = probe("our_window_at_work", day)
        show("page turn against mne-qt-browser, 24 h", idle, probe("peer_turning", day, "lazy"))
        show(
            "  against mne-qt-browser with 1 h filtered in advance",
            idle,
            probe("peer_turning", hour, "precomputed"),
        )
        show("page turn during an analysis, against idle", busy, idle)
        ours = launch("our_launch", day)
        show("launch to first page against mne-qt-browser, 24 h", ours, launch("peer_launch", day))
        show("  the same against our own on 1 h", ours, launch("our_launch", hour))
        show(
            "peak memory on 24 h against 2.4 h", memory, probe("our_window_at_work", tenth)[2], "MB"
        )


if __name__ == "__main__":
    main()

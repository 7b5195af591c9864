"""Run the main job with an installed or built Refminute, from outside the checkout.

clone    the README's two commands, in a fresh clone of this repository's HEAD
wheel    a wheel of HEAD, in a new environment
git      pip's install from HEAD, in a new environment
bundle   what bundle.py built
"""

import argparse
import csv
import json
import math
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS_FOLDER = "Scripts" if sys.platform == "win32" else "bin"
VIDEO_SUFFIXES = (".mp4", ".avi")
# Our own choices: these leave ample time to install, and to open and compile on a busy machine.
INSTALL_TIMEOUT_S = 1800
WINDOW_TIMEOUT_S = 600
POLL_INTERVAL_S = 0.5
# Our own choice: a window that has opened its recording is watched this much longer for errors.
WATCH_S = 6
SLEEP_RATE_HZ = 100


def run(*command: object, **options: object) -> None:
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL, **options)


@contextmanager
def step(title: str) -> Iterator[None]:
    """Print how long a step took, once it has passed."""
    start = time.monotonic()
    yield
    print(f"passed in {time.monotonic() - start:4.0f} s: {title}", flush=True)


def isolate(folder: Path) -> None:
    """Make this process and its children work in `folder`, away from the user's own files."""
    os.chdir(folder)
    os.environ["REFMINUTE_HOME"] = str(folder / "home")
    os.environ["XDG_CACHE_HOME"] = str(folder / "cache")
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    os.environ["LANGUAGE"] = "en"


def watch_window(
    command: list[object], folder: Path, waits: dict[str, Callable[[], bool]], timeout_s: float
) -> None:
    """Run a window in `folder` until each of `waits` is true. Their keys describe a failure."""
    deadline = time.monotonic() + timeout_s
    with subprocess.Popen(list(map(str, command)), cwd=folder, start_new_session=True) as window:
        try:
            for failure, has_happened in waits.items():
                while not has_happened():
                    assert window.poll() is None, f"the window stopped, and {failure}"
                    assert not Path("home/log").exists(), "the window met an error"
                    assert time.monotonic() < deadline, failure
                    time.sleep(POLL_INTERVAL_S)
            time.sleep(WATCH_S)
            assert window.poll() is None, "the window stopped"
            assert not Path("home/log").exists(), "the window met an error"
        finally:
            # The window may be a child of the command.
            if window.poll() is None and sys.platform == "win32":
                run("taskkill", "/F", "/T", "/PID", window.pid)
            elif window.poll() is None:
                os.killpg(window.pid, signal.SIGTERM)
            for log in Path("home/log").glob("*"):
                print(log.read_text("utf-8"), file=sys.stderr)


def was_opened(name: str) -> bool:
    """Return whether the window has noted a recording among its recent files."""
    preferences = Path("home/config/preferences.ini")
    return preferences.exists() and name in preferences.read_text("utf-8")


def are_kernels_compiled() -> bool:
    return any(Path("kernels").glob("complete-*"))


def follow_readme(clone: Path) -> None:
    """Run the two commands that the README begins with, just as they stand there."""
    readme = (clone / "README.md").read_text("utf-8")
    demo, test = re.findall(r"^python3 packaging/bootstrap\.py \w+", readme, re.MULTILINE)
    with step(demo):
        waits = {"the demo did not open": lambda: was_opened("synthetic-demo")}
        watch_window(demo.split(), clone, waits, INSTALL_TIMEOUT_S)
        assert are_kernels_compiled(), "the installation compiled nothing"
    # The tests look for the real recordings beside the checkout.
    if (ROOT.parent / "shared").is_dir():
        (clone.parent / "shared").symlink_to(ROOT.parent / "shared")
    with step(test):
        subprocess.run(test.split(), cwd=clone, check=True)


def install(method: str, folder: Path) -> Path:
    """Install Refminute into `folder` unless it is the bundle, and return the program's path."""
    if method == "bundle":
        for notice in ("NOTICES.md", "SOURCES.md", "ICU.txt"):
            assert (ROOT / "dist/refminute/licenses" / notice).is_file(), f"{notice} is missing"
        return ROOT / "dist/refminute/refminute"
    clone = folder / "clone"
    run("git", "clone", "--quiet", ROOT, clone)
    if method == "clone":
        follow_readme(clone)
        return clone / ".venv" / PROGRAMS_FOLDER / "refminute"
    with step(f"the {method} install"):
        venv.create(folder / "venv", with_pip=True)
        programs = folder / "venv" / PROGRAMS_FOLDER
        source: object = f"git+{clone.as_uri()}"
        if method == "wheel":
            run(programs / "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, clone)
            source = next(folder.glob("refminute-*.whl"))
        run(programs / "pip", "install", "--quiet", source)
    return programs / "refminute"


def check_window(program: Path, recording: Path, videos: list[Path]) -> None:
    """Open the recording with its videos, and wait for the compiling in the background."""
    review = Path(f"{recording}.refminute.json")

    def have_videos_loaded() -> bool:
        # Only a video that Qt has loaded enters the review.
        saved = json.loads(review.read_bytes())["review"]["videos"] if review.exists() else ()
        return len(saved) == len(videos)

    waits = {
        "the recording did not open": lambda: was_opened(recording.name),
        "a video did not load": have_videos_loaded,
        "the kernels were not compiled": are_kernels_compiled,
    }
    options = [word for video in videos for word in ("--video", video)]
    watch_window([program, recording, *options], recording.parent, waits, WINDOW_TIMEOUT_S)


def check_analysis(program: Path, recording: Path) -> None:
    """Analyse the recording alone, and then beside a copy of it in worker processes."""
    options = ["--reference", "auto", "--report", "--language", "es"]
    run(program, "analyze", recording, *options, "--out", "one")
    assert b"Informe de EEG" in Path("one/report.pdf").read_bytes(), "no Spanish report"
    twin = shutil.copy(recording, f"twin{recording.suffix}")
    run(program, "analyze", recording, twin, *options, "--out", "many")
    assert Path("many/twin/tracks.csv").read_bytes() == Path("one/tracks.csv").read_bytes()


def check_format(program: Path, path: Path) -> None:
    """Open a file, and read all of its samples if it is long enough to be described."""
    run(program, "info", path)
    command = [program, "describe", path, "--out", Path("formats", path.name)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert not done.returncode or "Give a longer recording" in done.stderr, done.stderr


def write_sleep(path: Path) -> None:
    """Write five minutes of synthetic light sleep in C3: slow noise, and a spindle every 6 s."""
    noise = random.Random(0)
    lines = ["C3"]
    slow_uv = 0.0
    for sample in range(300 * SLEEP_RATE_HZ):
        time_s = sample / SLEEP_RATE_HZ
        slow_uv = 0.95 * slow_uv + noise.gauss(0, 7)
        envelope_uv = 35 * math.exp(-0.5 * ((time_s % 6 - 3) / 0.3) ** 2)
        lines.append(f"{slow_uv + envelope_uv * math.sin(2 * math.pi * 13.5 * time_s):.2f}")
    path.write_text("\n".join(lines), "utf-8")


def check_night(program: Path, night: Path | None) -> None:
    """Describe a night, or else synthetic sleep, and assert that YASA has staged it."""
    options: list[object] = []
    if not night:
        night = Path("sleep.csv")
        write_sleep(night)
        options = ["--rate", SLEEP_RATE_HZ, "--unit", "uV"]
    run(program, "describe", night, *options, "--report", "--out", "night")
    with Path("night/hypnogram.tsv").open(encoding="utf-8-sig") as file:
        assert any("N2" in row for row in csv.reader(file, delimiter="\t")), "no sleep was staged"
    assert Path("night/report.pdf").read_bytes().startswith(b"%PDF"), "no report of the night"


def check(program: Path, recording: Path, other_files: list[Path], night: Path | None) -> None:
    """Run the window and the commands in the current folder, and assert that each did its job."""
    # The window saves its review beside the recording.
    recording = Path(shutil.copyfile(recording, Path(recording.name).absolute()))
    videos = [path for path in other_files if path.suffix in VIDEO_SUFFIXES]
    with step(f"the window with {len(videos)} video(s), until the kernels are compiled"):
        check_window(program, recording, videos)
    with step("analyze, with a report in Spanish"):
        check_analysis(program, recording)
    with step(f"describe on {night.name if night else 'synthetic sleep'}"):
        check_night(program, night)
    for path in other_files:
        if path not in videos:
            with step(f"opening {path.name}"):
                check_format(program, path)


def existing_file(name: str) -> Path:
    if not Path(name).is_file():
        raise argparse.ArgumentTypeError(f"{name} is not a file")
    return Path(name).absolute()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("method", choices=("clone", "wheel", "git", "bundle"))
    parser.add_argument("recording", type=existing_file, help="one file with a minute of EEG")
    parser.add_argument(
        "more", nargs="*", type=existing_file, help="videos, and recordings in other formats"
    )
    parser.add_argument("--night", type=existing_file, help="default: synthetic sleep")
    args = parser.parse_args()
    # Even a check that is told to stop closes its window and deletes its folder.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("The check was stopped."))
    with tempfile.TemporaryDirectory() as name:
        isolate(Path(name))
        try:
            check(install(args.method, Path(name)), args.recording, args.more, args.night)
        finally:
            # Windows cannot delete the current folder.
            os.chdir(ROOT)
    print(f"{args.method}: every check passed")


if __name__ == "__main__":
    main()

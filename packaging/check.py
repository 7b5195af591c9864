"""Runs the main job with an installed or built Refminute, from outside the checkout.

python packaging/check.py wheel RECORDING [MORE...]     a wheel built here, in a new environment
python packaging/check.py git RECORDING [MORE...]       pip's install from this repository's HEAD
python packaging/check.py bundle RECORDING [MORE...]    what bundle.py built

RECORDING needs a minute of EEG. Videos among MORE are added in the window. The others are only
opened: give one that MNE reads, and an EEGLAB file of MATLAB 7.3.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(*command: object, **options: object) -> None:
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL, **options)


def install(how: str, folder: Path) -> Path:
    if how == "bundle":
        return ROOT / "dist/refminute/refminute"
    venv.create(folder / "venv", with_pip=True)
    programs = folder / "venv" / ("Scripts" if sys.platform == "win32" else "bin")
    source: object = f"git+{ROOT.as_uri()}"
    if how == "wheel":
        run(programs / "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT)
        source = next(folder.glob("refminute-*.whl"))
    run(programs / "pip", "install", "--quiet", source)
    return programs / "refminute"


def check(program: Path, folder: Path, recording: Path, *more: Path) -> None:
    env = {
        **os.environ,
        "REFMINUTE_HOME": str(folder / "home"),
        "NUMBA_CACHE_DIR": str(folder / "kernels"),
        "QT_QPA_PLATFORM": "offscreen",
    }
    there = {"cwd": folder, "env": env}
    recording = Path(shutil.copyfile(recording, folder / recording.name))
    videos = [path for path in more if path.suffix in (".mp4", ".avi")]
    for path in {recording, *more} - set(videos):
        run(program, "info", path, **there)
    options = ["--reference", "auto", "--report", "--language", "es"]
    run(program, "analyze", recording, *options, "--out", "one", **there)
    assert b"Informe de EEG" in (folder / "one/report.pdf").read_bytes(), "no Spanish report"
    assert list(folder.glob("kernels/**/*.nbi")), "the kernels were not cached"
    run(
        program,
        "analyze",
        recording,
        shutil.copy(recording, folder / f"twin{recording.suffix}"),
        *options,
        "--out",
        "many",
        **there,
    )
    assert (folder / "many/twin/tracks.csv").read_bytes() == (
        folder / "one/tracks.csv"
    ).read_bytes()

    # The window notes a recording among its recent files once it has opened it.
    preferences = folder / "home/config/preferences.ini"
    options = [word for video in videos for word in ("--video", video)]
    with subprocess.Popen([program, recording, *options], **there) as window:
        try:
            for _ in range(120):
                if window.poll() is None and not preferences.exists():
                    time.sleep(0.5)
            time.sleep(6)
            assert window.poll() is None, "the window stopped"
        finally:
            window.terminate()
    assert recording.name in preferences.read_text("utf-8"), "the window opened nothing"
    assert not (folder / "home/log").exists(), "the window met an error"
    # Only a video that Qt has loaded enters the review.
    if videos:
        saved = json.loads(Path(f"{recording}.refminute.json").read_bytes())
        assert len(saved["review"]["videos"]) == len(videos), "a video did not load"


def main() -> None:
    if len(sys.argv) < 3 or sys.argv[1] not in ("wheel", "git", "bundle"):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        check(
            install(sys.argv[1], Path(name)),
            Path(name),
            *(Path(a).absolute() for a in sys.argv[2:]),
        )
    print(f"{sys.argv[1]}: analysed, wrote a PDF and opened the window")


if __name__ == "__main__":
    main()

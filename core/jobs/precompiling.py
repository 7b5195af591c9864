"""Compiles the kernels ahead of the first analysis: `python -m refminute.core.jobs.precompiling`.

No kernel is named here. Doing the real work on the demo compiles each for the types that it gets.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from refminute.core.analysis import begin_analysis, finish_analysis
from refminute.core.common.kernel_cache import completion_marker, remove_older_kernels
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import Span
from refminute.core.demo.demo_file import demo_path
from refminute.core.description import describe_recording
from refminute.core.detectors.sleep.stager import load_yasa_kernels
from refminute.core.findings.similar import find_similar
from refminute.core.measures.entropy import entropy_tracks
from refminute.core.measures.table import MEASURES
from refminute.core.recording.opening import open_recording
from refminute.core.tracks.settings import Settings
from refminute.core.tracks.trends import measure_trends

# The demo is normal in this minute, and any second of it serves as a wave to search for.
_REFERENCE = Span(30, 90)
_WAVE = Span(100, 101)
_LONG_WINDOW_SAMPLES = 5000


def precompile(progress: Progress = NO_PROGRESS) -> None:
    """Fill the disk cache of kernels, unless it is known to be full."""
    marker = completion_marker()
    if marker.exists():
        return
    # If the kernels cannot be kept, this fails before any work is done.
    marker.parent.mkdir(parents=True, exist_ok=True)
    remove_older_kernels()
    recording = open_recording(demo_path())
    # The analysis comes first, since an open window begins with the description by itself.
    settings = Settings(_REFERENCE)
    analysis = finish_analysis(begin_analysis(recording, settings), progress)
    describe_recording(recording, progress=progress)
    measure_trends(recording, progress=progress)
    find_similar(recording, _WAVE, progress=progress)
    every_measure = replace(settings, measures=tuple(MEASURES))
    finish_analysis(begin_analysis(recording, every_measure, analysis), progress)
    # The demo's rate is too low for the kernels of long windows.
    entropy_tracks(np.arange(float(_LONG_WINDOW_SAMPLES)), _LONG_WINDOW_SAMPLES)
    # Without YASA, only the stages of sleep are missing.
    with suppress(ImportError):
        load_yasa_kernels()
    marker.touch()


if __name__ == "__main__":
    precompile()

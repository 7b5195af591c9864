"""The first page waits for nothing that it does not need, and the compiler works out of sight."""

import os
import platform
import subprocess
import sys

import pytest

from refminute.app.workers import compiler_process
from refminute.core.common.kernel_cache import completion_marker
from refminute.core.jobs import precompiling

# Each of these, with what it imports, would delay the first page by 5 ms to several seconds.
LIBRARIES = """
    numba scipy mne sklearn pandas matplotlib yasa neo antio reportlab pypdfium2 edfio pyqtgraph
    qtawesome PySide6.QtMultimedia numpy.ma numpy.random multiprocessing importlib.metadata
"""
OUR_MODULES = """
    app.compare app.dialogs.report app.dialogs.series app.dialogs.similar app.dialogs.training
    core.analysis core.description core.jobs core.exports core.cohort core.classifier
    core.cache.result_cache core.tracks.engine core.findings.listing core.report.content
    core.detectors.background core.detectors.patterns core.detectors.seizures
    core.detectors.spikes core.detectors.quality.assessment core.recording.readers.table
"""
FIRST_PAGE = """
import gc, sys
from refminute.app.cli.gui import start_window
from refminute.app.views.trace.view import TraceView

def paint(self, event, paint=TraceView.paintEvent):
    paint(self, event)
    if self.page and not modules:
        modules.extend(sys.modules)
        app.exit()

modules = []
TraceView.paintEvent = paint
app, window = start_window(sys.argv[1])
sys.excepthook = sys.__excepthook__
app.exec()
assert gc.isenabled() and app.styleSheet()
print(*modules, flush=True)
import os; os._exit(0)
"""
COMMAND = """
import os
from refminute.app.cli.main import main
from refminute.app.workers import compiler_process

compiler_process.compile_in_background = lambda: os._exit(7)
main([])
"""
# This stands for the window. In its child, a wait without end takes the place of the compiling.
KILLED_WINDOW = """
import os, sys, threading, types

def precompile(progress):
    print(os.nice(0), flush=True)
    threading.Event().wait()

sys.modules["refminute.core.jobs.precompiling"] = types.SimpleNamespace(precompile=precompile)
if __name__ == "__main__":
    from refminute.app.workers.compiler_process import compile_in_background
    compile_in_background().join()
"""


def test_the_first_page_is_drawn_before_the_heavy_modules_are_imported(study_file):
    command = [sys.executable, "-c", FIRST_PAGE, study_file]
    imported = set(subprocess.check_output(command, text=True, timeout=60).split())
    assert "refminute.core.display.page" in imported
    heavy = {*LIBRARIES.split(), *(f"refminute.{name}" for name in OUR_MODULES.split())}
    assert sorted(imported & heavy) == []


def test_the_command_starts_the_compiler_once_its_window_is_open():
    assert subprocess.run([sys.executable, "-c", COMMAND], timeout=60).returncode == 7


def test_a_full_cache_starts_no_process_and_no_work(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    completion_marker().touch()
    monkeypatch.setattr(precompiling, "demo_path", lambda: pytest.fail("the demo was analysed"))
    precompiling.precompile()
    assert compiler_process.compile_in_background() is None


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no niceness")
def test_the_compiler_has_the_lowest_priority_and_ends_with_a_killed_window(tmp_path):
    script = tmp_path / "window.py"
    script.write_text(KILLED_WINDOW)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, script], env=env, stdout=subprocess.PIPE) as window:
        niceness = window.stdout.readline()
        window.kill()
        # The child shares this pipe, which therefore closes only when the child has ended.
        window.communicate(timeout=30)
    assert int(niceness) >= 19


@pytest.mark.skipif(
    platform.libc_ver()[0] != "glibc", reason="Only glibc has a heap for each thread."
)
def test_the_threads_of_a_command_share_one_heap():
    script = """
import ctypes, threading
from refminute.app.cli.main import main
main(["--version"])
thread = threading.Thread(target=bytearray, args=[10_000])
thread.start()
thread.join()
ctypes.CDLL(None).malloc_stats()
"""
    heaps = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert heaps.count("Arena ") == 1

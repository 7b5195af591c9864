"""Fixtures that all tests share."""

import os

import pytest
from hypothesis import settings

from refminute.app.cli.main import main
from refminute.core.common.language import set_language
from support import DATA
from support.recordings import write_study

os.environ["LANGUAGE"] = "en"
# The test processes already fill the cores, and inherit this. More threads would only spin.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# No test is served stored results, unless it asks for the `cache_on` fixture.
os.environ["REFMINUTE_CACHE_MB"] = "0"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """Return the folder of real recordings, which is not part of the project."""
    if not DATA.is_dir():
        pytest.skip("the real recordings in ../shared/data are absent")
    return DATA


@pytest.fixture(autouse=True)
def private_home(tmp_path, monkeypatch):
    """Keep every test away from the user's own preferences, reviews and cache."""
    monkeypatch.setenv("REFMINUTE_HOME", str(tmp_path / "home"))
    set_language("en")


@pytest.fixture
def cache_on(monkeypatch):
    """Switch the cache on, in the test's own home, and let an edit of the code not disturb it."""
    monkeypatch.delenv("REFMINUTE_CACHE_MB")
    monkeypatch.setattr("refminute.core.cache.keys.program_digest", lambda: "one program")


@pytest.fixture
def study_file(tmp_path):
    return write_study(tmp_path / "study.edf")


@pytest.fixture
def cli(capsys):
    """Return a function that runs the command line and gives its exit code, output and errors."""

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run

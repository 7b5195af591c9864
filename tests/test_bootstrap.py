"""The set-up script installs what is missing, and says what it cannot install."""

import ast
import importlib.util
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

SCRIPT = Path(__file__).parent.parent / "packaging" / "bootstrap.py"


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Return the script on a simulated Debian, where commands are recorded instead of run."""
    spec = importlib.util.spec_from_file_location("bootstrap", SCRIPT)
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)
    state = SimpleNamespace(
        script=script, main=script.main, commands=[], failing={"apt-cache"}, absent=set(), uid=0
    )
    state.ran = lambda text: [line for line in state.commands if text in line]

    def run(*command, quiet=False):
        line = " ".join(map(str, command))
        state.commands.append(line)
        if "-m venv" in line:
            (tmp_path / ".venv").mkdir(exist_ok=True)
        if "import pip" in line:
            return int(not (tmp_path / ".venv").exists())
        return int(any(text in line for text in state.failing))

    (tmp_path / "pyproject.toml").write_text("one")
    script.ROOT = tmp_path
    script.run = run
    script.loads = script.has_module = lambda name: name not in state.absent
    script.sys = SimpleNamespace(
        platform="linux",
        version_info=(3, 12),
        executable="python3",
        stderr=None,  # print then writes to the captured standard output
        stdin=SimpleNamespace(isatty=lambda: False),
    )
    monkeypatch.setattr(os, "geteuid", lambda: state.uid, raising=False)
    monkeypatch.setattr(shutil, "which", lambda name: name not in state.absent)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    return state


def test_an_old_python_is_told_so(machine, capsys):
    ast.parse(SCRIPT.read_text(), feature_version=(3, 7))
    machine.script.sys.version_info = (3, 9)
    assert machine.main(["demo"]) == 1
    assert "3.11 or later; this is 3.9" in capsys.readouterr().out
    assert not machine.commands


@pytest.mark.parametrize("arguments", [[], ["dmeo"], ["install", "x"]])
def test_a_wrong_command_gets_the_usage(machine, capsys, arguments):
    assert machine.main(arguments) == 2
    assert "bootstrap.py demo" in capsys.readouterr().out


def test_pip_runs_only_for_the_dev_extra_or_a_changed_project(machine, tmp_path):
    for action in ("demo", "demo", "test", "test", "demo"):
        assert machine.main([action]) == 0
    (tmp_path / "pyproject.toml").write_text("two")
    machine.main(["install"])
    assert [line.split()[-1] for line in machine.ran("pip install")] == [".", ".[dev]", "."]


def test_kernels_are_compiled_once_after_installing_and_a_failure_stops_nothing(machine, capsys):
    machine.failing.add("precompiling")
    assert machine.main(["demo"]) == machine.main(["demo"]) == 0
    (compiling,) = machine.ran("precompiling")
    assert machine.commands.index(compiling) > machine.commands.index(*machine.ran("pip install"))
    assert "the first analysis will compile" in capsys.readouterr().out
    assert len(machine.ran("--demo")) == 2


def test_a_failed_install_is_tried_again(machine):
    machine.failing.add("pip install")
    assert machine.main(["demo"]) == machine.main(["demo"]) == 1
    assert len(machine.ran("pip install")) == 2
    assert not machine.ran("--demo")


def test_pytest_gets_four_workers_at_most_and_gives_the_exit_code(machine, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    machine.failing.add("-m pytest")
    assert machine.main(["test", "-k", "edf"]) == 1
    assert machine.commands[-1].endswith("-m pytest -n 4 -k edf")


@pytest.mark.parametrize(("uid", "first"), [(0, "env"), (1000, "sudo")])
def test_missing_libraries_are_installed_under_their_current_names(machine, uid, first):
    machine.uid = uid
    machine.failing = {"libegl1t64"}
    machine.absent = {"libEGL.so.1", "libglib-2.0.so.0"}
    assert machine.main(["demo"]) == 0
    (line,) = machine.ran("apt-get install")
    assert line.startswith(first)
    assert line.endswith("recommends libegl1 libglib2.0-0t64")


@pytest.mark.parametrize(("action", "code"), [("demo", 1), ("test", 0)])
def test_without_rights_the_command_is_printed(machine, capsys, action, code):
    machine.uid = 1000
    machine.absent = {"libxcb-cursor.so.0"}
    machine.failing.add("sudo -n")
    assert machine.main([action]) == code
    command = "sudo apt-get install -y --no-install-recommends libxcb-cursor0\n"
    assert command in capsys.readouterr().out
    assert not machine.ran("apt-get")


def test_other_distributions_are_told_the_libraries(machine, capsys):
    machine.absent = {"apt-get", "libEGL.so.1"}
    assert machine.main(["test"]) == 1
    assert "libEGL.so.1" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("absent", "remedy"), [({"ensurepip"}, "--python"), ({"ensurepip", "pip"}, "python3.12-venv")]
)
def test_a_python_without_ensurepip_still_gets_pip(machine, absent, remedy):
    machine.absent = absent
    assert machine.main(["install"]) == 0
    assert machine.ran(remedy)


@pytest.mark.parametrize(
    ("platform", "program"), [("win32", "Scripts/refminute.exe"), ("darwin", "bin/refminute")]
)
def test_windows_and_macos_use_their_paths_and_no_apt(machine, tmp_path, platform, program):
    machine.script.sys.platform = platform
    machine.absent = {"libEGL.so.1"}
    assert machine.main(["demo"]) == 0
    assert machine.commands[-1] == f"{tmp_path / '.venv' / program} --demo"
    assert not machine.ran("apt-get")

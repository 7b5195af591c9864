"""Compiled kernels are kept between runs, and are never taken for other source or other types."""

import importlib.util
import sys

import numba
import pytest

from refminute.core.common import kernel_cache

KERNEL = """
from refminute.core.common.compiling import kernel
from refminute.factors import FACTOR

@kernel()
def scale(value):
    return value * FACTOR
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Return a function that imports a kernel anew, as the next run of the program would."""
    monkeypatch.setattr(kernel_cache, "_PACKAGE_FOLDER", tmp_path)
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "core").mkdir()
    (tmp_path / "core/scaling.py").write_text(KERNEL)

    def load(name, path):
        spec = importlib.util.spec_from_file_location(name, path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, name, module)
        spec.loader.exec_module(module)
        return module

    def start(factor=2):
        kernel_cache.source_digest.cache_clear()
        (tmp_path / "factors.py").write_text(f"FACTOR = {factor}\n")
        load("refminute.factors", tmp_path / "factors.py")
        return load("scaling", tmp_path / "core/scaling.py").scale

    return start


def test_two_executables_of_a_frozen_program_share_their_kernels(start, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    was_cached = []
    for name in ("refminute", "refminute-window", "refminute"):
        (tmp_path / name).write_text(name)
        monkeypatch.setattr(sys, "executable", str(tmp_path / name))
        scale = start()
        assert scale(3) == 6
        was_cached.append(bool(scale.stats.cache_hits))
    assert was_cached == [False, True, True]


def test_a_change_in_an_imported_file_compiles_the_kernel_again(start):
    assert start(2)(3) == 6
    marker = kernel_cache.completion_marker()
    assert start(5)(3) == 15
    assert kernel_cache.completion_marker() != marker
    start(2)
    assert kernel_cache.completion_marker() == marker


def test_old_machine_code_under_a_new_index_is_not_run(start, tmp_path):
    start(2)(3)
    (code,) = tmp_path.rglob("*.nbc")
    old_code = code.read_bytes()
    start(5)(3)
    # This is what a process leaves if it is ended between its two writes.
    code.write_bytes(old_code)
    assert start(5)(3) == 15


def test_only_the_kernels_of_earlier_versions_are_removed(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(kernel_cache, "_version", lambda: "0.10.0")
    kept = {"kernels-0.10.0", "kernels-0.10.1", "kernels-1.0", "demo-1"}
    for name in (*kept, "kernels-0.9.3"):
        (tmp_path / name / "inner").mkdir(parents=True)
    kernel_cache.remove_older_kernels()
    assert {path.name for path in tmp_path.iterdir()} == kept

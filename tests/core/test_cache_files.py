"""The cache's files give back what was stored, survive damage, and stay within their limit."""

import json
import os
import pickle
import shutil
import stat
import subprocess
import sys
import time
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refminute.core.cache import entry_file, folder, program
from refminute.core.cache.encoding import Context, NotStorable, decode, encode
from refminute.core.cache.entries import Entry, store_entries
from refminute.core.cache.keys import digest_of
from refminute.core.cache.names import Names
from refminute.core.cache.stored_classes import STORED_CLASS_MODULES, stored_class
from refminute.core.common import disk_arrays
from refminute.core.common.errors import Cancelled
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import Span
from refminute.core.detectors.artefacts.excerpt import Excerpt
from refminute.core.detectors.sleep.hypnogram import StageRun, Unscored

pytestmark = pytest.mark.usefixtures("cache_on")
CONTEXT = Context(Names([], ["Ann", "Ann Lee", "(a+"]), {})
KB = np.zeros(1000, np.uint8)


def store(key, value):
    store_entries([(Entry(key, CONTEXT), value)], NO_PROGRESS)


def load(key):
    return Entry(key, CONTEXT).load(NO_PROGRESS)


def stored_keys():
    return sorted(path.stem for path in folder.results_folder().glob("*"))


texts = st.lists(st.sampled_from(["Ann", " Lee", "(a+", "ñ", "1"])).map("".join)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | texts,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.tuples(inner, inner)
        | st.dictionaries(texts, inner, max_size=2)
    ),
    max_leaves=8,
)


@given(values)
def test_plain_values_come_back_exactly_and_no_name_is_stored(value):
    tree, arrays = encode(value, CONTEXT)
    stored = json.dumps(tree)
    assert "Ann" not in stored
    assert repr(decode(json.loads(stored), arrays, CONTEXT)) == repr(value)


def test_arrays_keep_their_type_and_order_and_shared_objects_stay_shared():
    cube = np.random.default_rng(0).normal(size=(3, 4, 5)).astype(np.float32)
    arrays = [cube, cube.transpose(2, 0, 1), cube[:, ::2], cube > 0, np.empty((0, 3), np.float16)]
    run = StageRun(Span(0, np.float32(0.1)), "unscored", Unscored.GAP)
    store("a", (arrays, cube, [run, run], slice(1, np.int64(2)), frozenset([3])))
    restored, same_cube, runs, part, numbers = load("a")
    for array, original in zip(restored, arrays, strict=True):
        np.testing.assert_array_equal(array, original, strict=True)
        assert array.flags.writeable
    assert restored[1].strides == arrays[1].strides
    assert same_cube is restored[0] and runs[0] is runs[1]
    assert repr((runs[0], part, numbers)) == repr((run, slice(1, np.int64(2)), frozenset([3])))


def test_a_large_table_goes_in_and_out_in_pieces_whose_pages_are_released(monkeypatch):
    table = np.arange(2**20, dtype=np.float64).reshape(4, -1)
    releases = []
    monkeypatch.setattr(disk_arrays, "release_pages", lambda: releases.append(None))
    store("a", table)
    mapped_before = len(disk_arrays._maps)
    restored = load("a")
    np.testing.assert_array_equal(restored, table)
    assert len(releases) == 2 * table.nbytes // entry_file._PIECE_BYTES
    assert len(disk_arrays._maps) > mapped_before or not hasattr(os, "posix_fallocate")


@dataclass
class Finding:
    """This has the name of a stored class, and is another."""


@pytest.mark.parametrize(
    "value", [Finding(), Excerpt((), None, 0, KB), np.array(["Ann"]), np.array([None]), b"x", len]
)
def test_only_listed_classes_and_arrays_of_numbers_are_stored(value):
    with pytest.raises(NotStorable):
        encode([value], CONTEXT)
    store("a", [value])
    assert not stored_keys()


def test_every_listed_class_exists():
    assert all(stored_class(name).__module__ == m for name, m in STORED_CLASS_MODULES.items())


def test_every_flipped_bit_and_every_cut_is_noticed_and_the_entry_is_dropped():
    store("a", {"x": np.arange(4.0), "y": 1.5})
    path = folder.entry_path("a")
    whole = path.read_bytes()
    flipped = [
        whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :] for at in range(len(whole))
    ]
    for damaged in (*flipped, *(whole[:at] for at in range(len(whole))), whole + b"\0"):
        path.write_bytes(damaged)
        assert load("a") is None and not path.exists()
    folder.entry_path("b").write_bytes(whole)
    assert load("b") is None


def test_a_file_with_a_sound_checksum_can_name_no_other_class_and_a_pickle_is_not_read():
    store("a", 1)
    for tree in (["object", "Popen", ["text", "true"]], ["member", "eval", "1"], ["eval", 1]):
        with folder.entry_path("a").open("wb") as file:
            entry_file.EntryWriter("a", tree, []).write(file, NO_PROGRESS)
        assert load("a") is None
    folder.entry_path("a").write_bytes(pickle.dumps(list(range(50))))
    assert load("a") is None


def test_the_entries_that_were_used_longest_ago_are_dropped(monkeypatch):
    monkeypatch.setenv("REFMINUTE_CACHE_MB", "0.0035")
    for key in "abc":
        store(key, KB)
    load("a")
    store("d", KB)
    assert stored_keys() == ["a", "c", "d"]
    assert 3000 < folder.stored_bytes() <= 3500
    store("too large", np.tile(KB, 4))
    assert stored_keys() == ["a", "c", "d"]
    store_entries([(Entry(key, CONTEXT), KB) for key in "efgh"], NO_PROGRESS)
    assert stored_keys() == ["e", "f", "g"]


@pytest.mark.parametrize("limit", ["0", "off", "-5", "nan", "inf", "1e400", "2 GB"])
def test_a_limit_that_is_no_positive_number_switches_the_cache_off(monkeypatch, limit):
    monkeypatch.setenv("REFMINUTE_CACHE_MB", limit)
    assert folder.limit_bytes() == 0


@pytest.mark.skipif(os.name != "posix", reason="other systems have no such modes")
def test_the_folder_and_its_files_are_private():
    folder.results_folder().mkdir(0o755, parents=True)
    store("a", KB)
    paths = (folder.results_folder(), folder.entry_path("a"))
    assert [stat.S_IMODE(path.stat().st_mode) for path in paths] == [0o700, 0o600]


def test_a_full_or_unusable_folder_is_no_error_and_keeps_no_half_entry(monkeypatch):
    def fail_midway(writer, file, progress):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(entry_file.EntryWriter, "write", fail_midway)
        store("a", KB)
    with monkeypatch.context() as patch:
        patch.setattr(folder, "_MIN_FREE_BYTES", 10**18)
        store("a", KB)
    assert not stored_keys()
    shutil.rmtree(folder.results_folder())
    folder.results_folder().write_text("a file stands here")
    store("a", KB)
    assert load("a") is None and folder.stored_bytes() == 0 and folder.clear_cache()


def test_a_cancelled_or_cleared_or_killed_write_leaves_nothing():
    checks = []
    progress = Progress(
        wait_for_urgent_work=lambda: progress.cancelled.set() if checks else checks.append(None)
    )
    with pytest.raises(Cancelled):
        store_entries([(Entry("a", CONTEXT), KB)], progress)
    store_entries([(Entry("a", CONTEXT), KB)], Progress(wait_for_urgent_work=folder.clear_cache))
    assert not stored_keys() or os.name != "posix"
    for name in ("killed.part", "alive.part", "notes.txt"):
        (folder.results_folder() / name).touch()
    os.utime(folder.results_folder() / "killed.part", (0, 0))
    store("a", KB)
    assert stored_keys() == ["a", "alive", "notes"]
    assert folder.clear_cache() and stored_keys() == ["notes"]


WRITER = """
import sys, numpy as np
from refminute.core.cache import folder
from refminute.core.cache.entries import *
from refminute.core.cache.names import Names
from refminute.core.common.progress import NO_PROGRESS
context = Context(Names([], ["x"]), {})
print(flush=True)
sys.stdin.readline()
for turn in range(300):
    store_entries([(Entry(str(turn % 7), context), np.full(1000, turn % 7))], NO_PROGRESS)
    value = Entry(str(turn % 5), context).load(NO_PROGRESS)
    assert value is None or value.tolist() == [turn % 5] * 1000
    if turn % 40 == 0:
        folder.clear_cache()
"""


def test_two_processes_write_drop_and_clear_at_once(monkeypatch):
    monkeypatch.setenv("REFMINUTE_CACHE_MB", "0.04")
    command = [sys.executable, "-c", WRITER]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, **pipes) as first, subprocess.Popen(command, **pipes) as second:
        for process in (first, second):
            process.stdout.readline()
        for process in (first, second):
            process.stdin.close()
    assert (first.returncode, second.returncode) == (0, 0)
    assert 0 < folder.stored_bytes() <= 40_000
    assert not list(folder.results_folder().glob("*.part"))


def test_equal_settings_have_one_key_whatever_their_types():
    assert digest_of(Span(30, 90), {0, 8}) == digest_of(Span(30.0, np.float64(90)), {8, 0})
    assert digest_of(Span(30, 90)) != digest_of(Span(30, 90.000001))


def test_the_programs_digest_follows_its_code_and_models(tmp_path, monkeypatch):
    def digest_with(name, text, age_s=1000):
        (tmp_path / name).write_text(text)
        os.utime(tmp_path / name, (time.time() - age_s,) * 2)
        return program.program_digest.__wrapped__()

    for name in ("core", "models", "tables", "translations"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(program, "_CODE_FOLDER", tmp_path / "core")
    monkeypatch.setattr(program, "resource_path", tmp_path.joinpath)
    monkeypatch.setattr(program, "IMPORTED_AT_S", time.time() - 100)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "frozen"))
    digests = [
        digest_with("frozen", "one build"),
        digest_with("frozen", "the other"),
        digest_with("core/a.py", "x = 1"),
        digest_with("core/a.py", "x = 2"),
        digest_with("models/detector.json", "[1]"),
        digest_with("translations/es.json", "{}"),
    ]
    assert all(digests) and len(set(digests)) == len(digests)
    assert digest_with("core/a.py", "x = 2", age_s=500) == digests[-1]
    assert digest_with("core/a.py", "x = 3", age_s=10) is None

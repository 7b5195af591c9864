"""Curry files give MNE's samples without being loaded whole, and other layouts are refused."""

import logging
import os
import shutil
import tracemalloc
from datetime import datetime

import mne
import numpy as np
import pytest

from refminute.core import RefminuteError, open_recording
from refminute.core.exports.mne_view import MneView

OTHER_GROUP = """DEVICE_PARAMETERS_OTHERS START
   DataUnit = mV
   NumChanThisGroup = 1
DEVICE_PARAMETERS_OTHERS END

LABELS_OTHERS START
LABELS_OTHERS END

LABELS_OTHERS START_LIST
Atmung µ 1
LABELS_OTHERS END_LIST

"""


@pytest.fixture
def cdt(data, tmp_path):
    for path in (data / "formats-3/curry").iterdir():
        shutil.copyfile(path, tmp_path / path.name)
    return tmp_path / "curry8.cdt"


def edit(cdt, suffix, replacements):
    path = cdt.with_name(cdt.name + suffix)
    text = path.read_text("utf-8")
    for old, new in replacements.items():
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text, "utf-8")


def samples(recording):
    return np.array([recording.read(i, 0, 99) for i in range(len(recording.channels))])


def test_samples_start_names_and_events_equal_mnes(cdt):
    assert open_recording(cdt).start is None
    edit(cdt, ".dpa", {"11280": "7"})
    raw = mne.io.read_raw_curry(cdt, verbose="ERROR")
    recording = open_recording(cdt)
    np.testing.assert_allclose(samples(recording), raw.get_data() * 1e6, rtol=1e-6)
    assert recording.start == datetime(2015, 3, 19, 8, 4, 7)
    assert MneView(recording).origin_date == raw.info["meas_date"].replace(tzinfo=None)
    assert [channel.name for channel in recording.channels] == raw.ch_names
    assert [(note.onset_s, note.text) for note in recording.annotations] == [
        (pytest.approx(note["onset"]), note["description"]) for note in raw.annotations
    ]
    assert not recording.warnings and not recording.notes.warnings


def test_any_file_opens_the_set_under_any_name(cdt):
    original = open_recording(cdt)
    folder = cdt.parent / "Ünter"
    folder.mkdir()
    names = ("脳.1.CDT", "脳.1.cdt.DPO", "脳.1.CDT.ceo")
    paths = list(map(shutil.copyfile, original.source.files, (folder / name for name in names)))
    for path in (*paths, [folder]):
        recording = open_recording(path)
        assert (recording.path, recording.annotations) == (paths[0], original.annotations)
        assert all(map(recording.includes_file, paths))


def test_a_long_file_is_not_loaded_and_logging_is_left_alone(cdt, monkeypatch):
    open_recording(cdt)
    monkeypatch.setattr(logging.root, "handlers", [])
    edit(cdt, ".dpa", {"=  5000": "= -1"})
    os.truncate(cdt, 240_000_000)
    tracemalloc.start()
    try:
        recording = open_recording(cdt)
        assert MneView(recording).to_mne_names(["Cz"]) == ["Cz"]
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert recording.duration_s == 40_000
    assert peak_bytes < 100_000_000
    assert not logging.root.handlers


def test_groups_units_labels_with_spaces_and_the_order_of_columns(cdt):
    before = samples(open_recording(cdt))
    np.vstack([before[2], before[0], before[1], before[0] / 1000]).T.astype("<f4").tofile(cdt)
    order = "CHAN_IN_FILE START_LIST\n2\n3\n1\n4\nCHAN_IN_FILE END_LIST\n"
    replacements = {
        "NumChannels          =  3": "NumChannels = 4",
        "\nC3\n": "\nEEG C3\n",
        "GEOMETRY START": f"{OTHER_GROUP}{order}GEOMETRY START",
    }
    edit(cdt, ".dpa", replacements)
    recording = open_recording(cdt)
    assert [(channel.name, channel.kind, channel.unit) for channel in recording.channels] == [
        *((name, "eeg", "µV") for name in ("C3", "C4", "Cz")),
        ("Atmung µ 1", "other", "mV"),
    ]
    np.testing.assert_allclose(samples(recording), before[[0, 1, 2, 0]], rtol=1e-6)


def test_each_event_keeps_its_own_remark_and_length(cdt):
    remarks = "REMARK_LIST START_LIST\t# Do not edit!\n"
    edit(
        cdt,
        ".cef",
        {" 952\t 952": " 952\t 1452", remarks + "\n" * 4: remarks + "\n" * 4 + "Anfall ä"},
    )
    notes = open_recording(cdt).annotations
    assert (notes[4].onset_s, notes[4].duration_s, notes[4].text) == (1.904, 1, "Anfall ä")
    assert notes[6].text == "1"


@pytest.mark.parametrize("size", [0, 3200])
def test_damaged_events_are_named(cdt, size):
    os.truncate(f"{cdt}.cef", size)
    assert "damaged" in open_recording(cdt).notes.warnings[0]


def test_a_file_that_is_cut_short_warns_and_one_that_shrinks_says_so(cdt):
    recording = open_recording(cdt)
    before = samples(recording)
    os.truncate(cdt, 12 * 1000 + 5)
    with pytest.raises(RefminuteError, match="vanished or shrunk"):
        samples(recording)
    shorter = open_recording(cdt)
    assert "cut short" in shorter.warnings[0]
    np.testing.assert_array_equal(samples(shorter), before[:, :1000])


@pytest.mark.parametrize(
    ("replacements", "message"),
    [
        ({"INTEL": "ASCII"}, "raw float"),
        ({"= SAMP": "= CHAN"}, "raw float"),
        ({"DataFormat           =  6": "DataFormat = 4"}, "raw float"),
        ({"CommonScale          =  1": "CommonScale = 2"}, "raw float"),
        ({"0B86B22B-1A49-411A-9657-4A4BDA3D3ED8": "2912E8D8-F5C8-4E25-A8E7-A1385967DA09"}, "compr"),
        ({"NumTrials            =  1": "NumTrials = 5"}, "epochs"),
        ({"NumChannels          =  3": "NumChannels = 99999"}, "99999 channels"),
        ({"\nC4\n": "\n"}, "damaged"),
        ({" -1\t-23.3\t 156.4\n": ""}, "an electrode's position"),
        ({"DATA_PARAMETERS END": ""}, "damaged"),
    ],
)
def test_what_would_be_misread_is_refused(cdt, replacements, message):
    edit(cdt, ".dpa", replacements)
    with pytest.raises(RefminuteError, match=message):
        open_recording(cdt)


@pytest.mark.parametrize(("missing", "message"), [("", r"\.cdt file"), (".dpa", r"\.cdt\.dpa")])
def test_a_missing_file_is_named(cdt, missing, message):
    cdt.with_name(cdt.name + missing).unlink()
    with pytest.raises(RefminuteError, match=f"{message}.* is missing"):
        open_recording(f"{cdt}.cef")

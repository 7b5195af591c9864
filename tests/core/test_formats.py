"""Real files of every format give their expected values, and the same as MNE."""

import json
import shutil
from datetime import datetime

import mne
import numpy as np
import pytest

from refminute.core import RefminuteError, open_recording
from support import DATA
from support.recordings import background

TABLE = DATA / "formats/expected.json"
ENTRIES = json.loads(TABLE.read_text(encoding="utf-8")) if TABLE.exists() else [None]
SETS = [
    "brainvision",
    "derived_persyst_gap",
    "derived_nk_two_blocks",
    "nicolet_data_head",
    "eeglab_fdt",
    "gdf_199",
    "fif",
]


def copy_set(data, folder, tmp_path, rename=str):
    for path in (data / "formats" / folder).iterdir():
        shutil.copyfile(path, tmp_path / rename(path.name))
    return sorted(path for path in tmp_path.iterdir() if path.is_file())


def all_samples(recording):
    return [recording.read(i, 0, recording.duration_s) for i in range(len(recording.channels))]


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry and entry["open"])
def test_each_file_reads_as_expected(data, entry):
    path = data / "formats" / entry["open"]
    expected = entry["expected"]
    if not expected["labels"]:
        with pytest.raises(RefminuteError, match="only annotations"):
            open_recording(path)
        return
    recording = open_recording(path)
    assert [channel.label for channel in recording.channels] == expected["labels"]
    rates = np.broadcast_to(expected["rates_hz"], len(expected["labels"]))
    assert [channel.rate_hz for channel in recording.channels] == pytest.approx(rates)
    assert sum(s.duration_s for s in recording.stretches) == pytest.approx(expected["duration_s"])
    assert np.ravel(recording.gaps) == pytest.approx(np.ravel(expected["gaps_s"]))
    assert recording.start == (expected["start"] and datetime.fromisoformat(expected["start"]))
    # The table lists the notes of a file, but not the triggers in a BDF's Status signal.
    triggers = []
    if path.suffix == ".bdf" and "Status" in expected["labels"]:
        raw = mne.io.read_raw_bdf(path, verbose="ERROR")
        events = mne.find_events(raw, verbose="ERROR")
        triggers = [[sample / raw.info["sfreq"], str(code)] for sample, _, code in events]
    assert len(recording.annotations) == expected["n_annotations"] + len(triggers)
    found = sorted((a.onset_s, a.text) for a in recording.annotations[:10])
    assert found == [
        (pytest.approx(t, abs=1e-6), text)
        for t, text in sorted(expected["annotations_first10"] + triggers)
    ]
    first = expected["first3_uV"]
    assert recording.read(first["index"], 0, 1)[:3] == pytest.approx(first["values"], abs=2e-3)


@pytest.mark.parametrize(
    "name",
    [
        "nihon_kohden_MB0400FU/MB0400FU.EEG",
        "nicolet_data_head/test_nicolet_raw.data",
        "derived_persyst_gap/rec.lay",
        "brainvision/test.vhdr",
        "bdf_biosemi/test.bdf",
        "gdf_199/test_gdf_1.99.gdf",
    ],
)
def test_every_sample_of_eeg_equals_mnes(data, name):
    path = data / "formats" / name
    readers = {
        ".data": lambda p, **k: mne.io.read_raw_nicolet(p, "eeg", **k),
        ".EEG": mne.io.read_raw_nihon,
    }
    theirs = readers.get(path.suffix, mne.io.read_raw)(path, verbose="ERROR").get_data() * 1e6
    recording = open_recording(path)
    for index, (channel, ours) in enumerate(
        zip(recording.channels, all_samples(recording), strict=True)
    ):
        if channel.kind == "eeg" and channel.calibrated:
            np.testing.assert_allclose(ours[np.isfinite(ours)], theirs[index], atol=2e-3)


def test_every_spelling_of_a_unit_scales_rightly(data):
    plain, odd = (
        open_recording(data / "formats" / f)
        for f in ("derived_edf_latin1/latin1.edf", "derived_edf_units/units.edf")
    )
    for index, factor in enumerate([1, 1, 1, 1, 1, 1e-3, 1e3, 1e3, 1]):
        assert odd.read(index, 0, 5) == pytest.approx(factor * plain.read(index, 0, 5))
    assert [channel.name for channel in odd.channels if not channel.calibrated] == ["C3"]
    assert "C3" in odd.warnings[0]
    assert open_recording(odd.path, unit="mV").read(4, 0, 5) == pytest.approx(
        1e3 * plain.read(4, 0, 5)
    )


@pytest.mark.parametrize("rename", [str.upper, str.lower])
@pytest.mark.parametrize("folder", SETS)
def test_any_file_of_a_set_opens_it_in_any_letter_case(data, tmp_path, folder, rename):
    original = open_recording(next((data / "formats" / folder).iterdir()))
    for path in copy_set(data, folder, tmp_path, rename):
        recording = open_recording(path)
        assert recording.channels == original.channels
        assert recording.annotations == original.annotations
        np.testing.assert_array_equal(recording.read(1, 0, 99), original.read(1, 0, 99))


@pytest.mark.parametrize(
    "name", ["bdf_biosemi/test.bdf", "fif/test_bin_raw.fif", "gdf_199/test_gdf_1.99.gdf"]
)
def test_content_counts_and_not_the_name(data, tmp_path, name):
    original = open_recording(data / "formats" / name)
    assert (
        open_recording(shutil.copyfile(original.path, tmp_path / "x.edf")).channels
        == original.channels
    )


@pytest.mark.parametrize("folder", SETS)
def test_a_set_that_is_cut_short_warns_and_one_that_shrinks_says_so(data, tmp_path, folder):
    recording = open_recording(copy_set(data, folder, tmp_path)[0])
    signal_file = recording.source.files[0]
    before = recording.read(1, 0, 99)
    signal_file.write_bytes(signal_file.read_bytes()[: signal_file.stat().st_size * 4 // 5 + 1])
    with pytest.raises(RefminuteError, match="vanished or shrunk"):
        all_samples(recording)
    shorter = open_recording(recording.path)
    assert any("cut short" in warning for warning in shorter.warnings)
    after = all_samples(shorter)[1]
    assert 0 < len(after) < len(before)
    np.testing.assert_array_equal(after, before[: len(after)])


@pytest.mark.parametrize("folder", SETS[:5])
def test_a_missing_companion_is_named(data, tmp_path, folder):
    recording = open_recording(copy_set(data, folder, tmp_path)[0])
    recording.source.files[0].unlink()
    with pytest.raises(RefminuteError, match=r"missing|no such file"):
        open_recording(recording.path)


@pytest.mark.parametrize("folder", SETS)
def test_damage_to_a_header_ends_in_a_recording_or_a_message(data, tmp_path, folder):
    path = open_recording(copy_set(data, folder, tmp_path)[0]).path
    whole = path.read_bytes()
    rng = np.random.default_rng(0)
    for _ in range(12):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[rng.integers(0, min(len(whole), 6300), 6)] = rng.integers(0, 256, 6)
        path.write_bytes(damaged)
        try:
            assert len(open_recording(path).read(0, 0, 1))
        except RefminuteError as error:
            assert path.name in str(error)


def test_a_brainvision_pause_keeps_its_length_and_moves_later_markers(data, tmp_path):
    copy_set(data, "brainvision", tmp_path)
    with (tmp_path / "test.vmrk").open("a") as file:
        file.write(
            "\nMk15=New Segment,,4001,1,0,20131113161503794232\nMk16=Comment,late,9001,1,0\n"
        )
    recording = open_recording(tmp_path / "test.eeg")
    assert recording.gaps == ((4, 60),)
    assert [a.onset_s for a in recording.annotations][5:7] == [3.262, 60.935]
    assert recording.annotations[-1].onset_s == 65
    assert recording.annotations[-1].text == "Comment/late"


def test_a_fif_keeps_its_pauses_joins_and_kinds(tmp_path):
    info = mne.create_info(["Cz", "heart", "STI"], 100, ["eeg", "ecg", "stim"])
    raw = mne.io.RawArray(background(10, channels=3) / 1e6, info, first_samp=700, verbose="ERROR")
    raw.set_annotations(mne.Annotations([2, 7], [3, 0], ["BAD_ACQ_SKIP", "EDGE boundary"]))
    raw.save(tmp_path / "a_raw.fif", verbose="ERROR")
    recording = open_recording(tmp_path / "a_raw.fif")
    assert (recording.stretches, recording.gaps) == (((0, 2), (5, 7), (7, 10)), ((2, 5),))
    assert [channel.kind for channel in recording.channels] == ["eeg", "ecg", "other"]
    assert recording.read(0, 5, 10) == pytest.approx(raw.get_data()[0, 500:] * 1e6, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "head", "vendor"),
    [
        ("a.bin", b"* MICROMED  Brain-Quick file *", "Micromed.*older header"),
        ("a.VWR", b"\1", "Micromed"),
        ("a.cnt", b"Version 3.0", "Neuroscan"),
        ("a.dap", b"DATA_PARAMETERS START", "Curry 7"),
        ("a.erd", b"\1", "Natus"),
        ("a.e", b"\1", "Nicolet"),
        ("a.eeg", b"EEG-1200A V01.00", "Nihon Kohden"),
    ],
)
def test_formats_that_cannot_be_tested_are_named_and_refused(tmp_path, name, head, vendor):
    (tmp_path / name).write_bytes(head + bytes(9000))
    with pytest.raises(RefminuteError, match=rf"{vendor}.*EDF\+"):
        open_recording(tmp_path / name)


def test_persyst_comments_count_samples_and_so_move_past_a_gap(data):
    notes = open_recording(data / "formats/derived_persyst_gap/rec.lay").annotations
    times = {note.text: (note.onset_s, note.duration_s) for note in notes}
    assert times["Clip1"] == pytest.approx((63.73, 0.504))
    assert times["CLip2"] == pytest.approx((0, 63.234))
    assert times["seizure1,2"] == (1, 0.5)

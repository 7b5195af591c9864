"""ANT Neuro files give MNE's samples, keep their pauses, and cannot crash the process."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import mne
import numpy as np
import pytest
from antio.libeep import pyeep

from refminute.core import RefminuteError, open_recording
from refminute.core.exports.mne_view import MneView
from refminute.core.recording.anonymous import anonymous_copy
from refminute.core.recording.identity import identity_of
from refminute.core.recording.opening import recordings_in
from refminute.core.recording.readers import ant, antio_client
from refminute.core.recording.readers.antio_client import Trigger
from refminute.core.recording.source import SampleRange

PAUSED = "test_CA_208_start_stop"


@pytest.fixture
def paused(data, tmp_path):
    for path in (data / "formats-3/ant").glob(f"{PAUSED}.*"):
        shutil.copyfile(path, tmp_path / f"a{path.suffix}")
    return tmp_path / "a.cnt"


@pytest.fixture
def samples_uv():
    # libeep stores steps of 1/128 µV.
    return np.random.default_rng(0).integers(-9000, 9000, (3, 1000)) / 128


def write_cnt(path, samples_uv, is_64_bit=True):
    channels = pyeep.create_channel_info()
    for label, unit in (("Cz", "uV"), ("Pz", "mV"), ("BIP1", "uV")):
        pyeep.add_channel(channels, label, "ref", unit)
    handle = pyeep.write_cnt(str(path), 100, channels, is_64_bit)
    pyeep.add_samples(handle, samples_uv.T.ravel().tolist(), len(samples_uv))
    pyeep.close(handle)
    return path


def stored_samples(recording):
    return np.array(
        list(recording.read_piece(range(len(recording.channels)), *recording.stretches))
    )


@pytest.mark.parametrize("name", ["test-ref", PAUSED])
def test_samples_start_names_and_annotations_equal_mnes(data, name):
    path = data / f"formats-3/ant/{name}.cnt"
    raw = mne.io.read_raw_ant(path, verbose="ERROR")
    recording = open_recording(path)
    np.testing.assert_allclose(stored_samples(recording), raw.get_data() * 1e6, rtol=1e-12)
    view = MneView(recording)
    assert recording.start == view.origin_date == raw.info["meas_date"].replace(tzinfo=None)
    assert view.to_mne_names([channel.name for channel in recording.channels]) == raw.ch_names
    assert [(view.to_mne_time_s(note.onset_s), note.text) for note in recording.annotations] == [
        (pytest.approx(note["onset"]), note["description"]) for note in raw.annotations
    ]
    assert any("UTC" in warning for warning in recording.warnings)


def test_pauses_have_the_lengths_that_the_clock_gives(paused):
    recording = open_recording(paused)
    # The parts begin at 10:45:58.3432155, 10:46:10.8793333 and 10:46:24.007281.
    expected = [(3.828, 12.536118), (16.364118, 25.664066)]
    np.testing.assert_allclose(recording.gaps, expected, atol=2e-6)
    assert recording.annotations[2].onset_s == recording.stretches[1].start_s
    assert recording.start == datetime(2024, 8, 14, 10, 45, 58, 343215)


def test_kinds_references_and_the_patient(data, paused):
    recording = open_recording(paused)
    kinds = [channel.kind for channel in recording.channels]
    assert (kinds.count("eeg"), kinds.count("eog"), kinds.count("other")) == (63, 1, 24)
    assert recording.channels[0].reference == "CPz"
    assert recording.header_text("patient") == "14-AUG-2024 antio test"
    assert not anonymous_copy(recording).header_text("patient")
    assert MneView(anonymous_copy(recording)).to_mne_names(["Cz", "EOG 32"]) == ["Cz"]
    mixed = open_recording(data / "formats-3/ant/test-ref.cnt")
    assert [channel.name for channel in mixed.channels[2:4]] == ["Fp2-Fz", "F7-CPz"]


@pytest.mark.parametrize("stem", ["A", "Müller 脳波"])
def test_any_file_opens_the_set_under_any_name(paused, stem):
    original = open_recording(paused)
    expected = (original.stretches, original.annotations, identity_of(original))
    folder = paused.parent / "Ünter"
    folder.mkdir()
    paths = [
        shutil.copyfile(path, folder / (stem + path.suffix.upper()))
        for path in original.source.files
    ]
    for path in paths:
        recording = open_recording(path)
        assert (recording.stretches, recording.annotations) == expected[:2]
        assert all(map(recording.includes_file, paths))
    assert identity_of(open_recording([folder])) == expected[2]


@pytest.mark.parametrize("content", [None, b"", b"NumberSegments= 3\n45518.5 0.1 3431\n"])
def test_without_the_times_of_its_pauses_it_is_still_cut_there(paused, content):
    paused.with_suffix(".seg").unlink()
    if content is not None:
        paused.with_suffix(".seg").write_bytes(content)
    recording = open_recording(paused)
    np.testing.assert_allclose(recording.stretches, [(0, 3.828), (3.828, 7.656), (7.656, 11.087)])
    assert any(".seg file" in warning for warning in recording.warnings)
    assert [note.onset_s for note in recording.annotations] == [0, 3.824]
    assert "cannot be placed" in recording.notes.warnings[0]


@pytest.mark.parametrize(
    ("damage", "warning"),
    [
        (None, r"(.evt) is missing"),
        (lambda whole: b"", "damaged"),
        (lambda whole: whole[:400], "damaged"),
        (lambda whole: whole[:100] + b"\xff" * 3000, "damaged"),
    ],
)
def test_bad_events_cost_only_the_annotations(paused, monkeypatch, damage, warning):
    monkeypatch.setattr(antio_client, "TIME_LIMIT_S", 2)
    gaps = open_recording(paused).gaps
    events = paused.with_suffix(".evt")
    if damage:
        events.write_bytes(damage(events.read_bytes()))
    else:
        events.unlink()
    recording = open_recording(paused)
    assert recording.gaps == gaps
    assert warning in recording.notes.warnings[0]
    assert recording.read(0, 0, 1)[0] == pytest.approx(-3784.0195)


@pytest.mark.parametrize("is_64_bit", [False, True])
def test_threads_read_rightly_while_the_child_is_replaced(
    tmp_path, samples_uv, monkeypatch, is_64_bit
):
    monkeypatch.setattr(antio_client, "_MAX_VALUES_PER_REQUEST", 200)
    monkeypatch.setattr(antio_client, "_MAX_VALUES_PER_PROCESS", 10_000)
    recording = open_recording(write_cnt(tmp_path / "a.cnt", samples_uv, is_64_bit))
    expected_uv = samples_uv * [[1], [1000], [1]]
    with ThreadPoolExecutor(4) as pool:
        rows = list(pool.map(lambda n: recording.read(n % 3, n, 10), range(8)))
    for n, row in enumerate(rows):
        np.testing.assert_array_equal(row, expected_uv[n % 3, 100 * n :])
    assert [channel.kind for channel in recording.channels] == ["eeg", "eeg", "other"]


def test_reading_goes_on_after_the_child_has_ended(tmp_path, samples_uv):
    recording = open_recording(write_cnt(tmp_path / "a.cnt", samples_uv))
    antio_client._CHILD._process.kill()
    np.testing.assert_array_equal(recording.read(0, 0, 10), samples_uv[0])


def test_a_rate_keeps_its_fraction(tmp_path, samples_uv):
    path = write_cnt(tmp_path / "a.cnt", samples_uv)
    path.write_bytes(path.read_bytes().replace(b"Rate]\n100.0", b"Rate]\n100.5"))
    assert open_recording(path).channels[0].rate_hz == pytest.approx(100.5)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda whole: b"", "empty"),
        (lambda whole: whole[:-50], "cut short"),
        (lambda whole: whole[:44] + b"\7" + whole[45:], "header is damaged"),
        (lambda whole: whole.replace(b"[Samples]\n1", b"[Samples]\n2"), "header is damaged"),
        (lambda whole: whole.replace(b"eeph", b"eepx"), "header is damaged"),
        (lambda whole: whole.replace(b"[Channels]\n3", b"[Channels]\nx"), "'Channels'"),
        (lambda whole: whole.replace(b"[Channels]\n3", b"[Channels]\n9"), "header is damaged"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(tmp_path, samples_uv, damage, message):
    path = write_cnt(tmp_path / "a.cnt", samples_uv)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(RefminuteError, match=message):
        open_recording(path)


def test_a_block_that_cannot_be_decoded_is_named_and_the_rest_is_read(tmp_path, samples_uv):
    path = write_cnt(tmp_path / "a.cnt", samples_uv)
    recording = open_recording(path)
    # Samples beyond the end make the child fail, as a block does on which libeep crashes.
    with pytest.raises(RefminuteError, match="block of its signal is damaged"):
        list(recording.read_stored(0, [SampleRange(0, 900, 1100)]))
    np.testing.assert_array_equal(recording.read(0, 0, 10), samples_uv[0])


def test_a_file_that_shrinks_says_so(tmp_path, samples_uv):
    recording = open_recording(write_cnt(tmp_path / "a.cnt", samples_uv))
    recording.path.write_bytes(recording.path.read_bytes()[:500])
    with pytest.raises(RefminuteError, match="vanished or shrunk"):
        recording.read(0, 0, 10)


def test_a_folder_is_one_study_that_mne_is_not_asked_to_open(tmp_path, samples_uv):
    write_cnt(tmp_path / "a.cnt", samples_uv)
    write_cnt(tmp_path / "b.cnt", -samples_uv)
    study = open_recording([tmp_path])
    np.testing.assert_array_equal(study.read(0, 10, 20), -samples_uv[0])
    # These files have no chunk `info`, which would crash MNE's reader.
    assert MneView(study).to_mne_names(["Pz"]) == ["Pz"]


def test_a_neuroscan_file_is_named_and_does_not_spoil_its_folder(tmp_path, samples_uv):
    path = write_cnt(tmp_path / "a.cnt", samples_uv)
    (tmp_path / "b.cnt").write_bytes(b"Version 3.0" + bytes(2000))
    (tmp_path / "b.evt").write_bytes(b"1 2 3")
    assert recordings_in(tmp_path) == [path]
    with pytest.raises(RefminuteError, match="Neuroscan"):
        open_recording(tmp_path / "b.cnt")
    with pytest.raises(RefminuteError, match=r"\.cnt file is missing or in another format"):
        open_recording(tmp_path / "b.evt")


def test_a_disconnection_is_one_bad_span_and_other_events_keep_their_words():
    triggers = [
        Trigger("1000", 5, 10, "Eyes", "closed"),
        Trigger("9001", 20, 0, "Amplifier disconnected", None),
        Trigger("9002", 30, 0, "Amplifier reconnected", None),
        Trigger("9001", 40, 0, "Amplifier disconnected", None),
    ]
    assert ant._events(triggers) == [
        (5, 15, "1000/Eyes/closed"),
        (20, 30, "BAD_disconnection"),
        (40, 40, "9001/Amplifier disconnected"),
    ]

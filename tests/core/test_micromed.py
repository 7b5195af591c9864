"""Synthetic Micromed files give the values that were written, and the same as neo."""

import os
import struct
from datetime import datetime

import numpy as np
import pytest
from neo.rawio import MicromedRawIO

from refminute.core import RefminuteError, open_recording
from refminute.core.recording.anonymous import anonymous_copy
from support.formats import write_trc

ELECTRODES = [
    (b"Fp1", b"G2", 0, 0.5),
    (b"Cz", b"G2", 1, 0.25),
    (b"O1", b"G2", 2, 1),
    (b"O2", b"G2", -1, 2),
    (b"ECG1+", b"ECG1-", 0, -4),
    (b"BEAT", b"", 101, 1),
    (b"D\xe9bit", b"", 55, 1),
]
UV_PER_STEP = np.array([[0.5], [250], [1e6], [0.002], [-4], [1], [1]])
STEPS = np.random.default_rng(0).integers(-128, 128, (len(ELECTRODES), 2560))


def stored_samples(recording):
    return np.array(
        list(recording.read_piece(range(len(recording.channels)), *recording.stretches))
    )


@pytest.mark.parametrize("sample_bytes", [1, 2, 4])
def test_samples_units_and_kinds(tmp_path, sample_bytes):
    path = write_trc(tmp_path / "脳 ä.TRC", STEPS, ELECTRODES, sample_bytes=sample_bytes)
    recording = open_recording(path)
    np.testing.assert_allclose(stored_samples(recording), STEPS * UV_PER_STEP)
    assert [(channel.name, channel.kind, channel.unit) for channel in recording.channels] == [
        ("Fp1", "eeg", "µV"),
        ("Cz", "eeg", "mV"),
        ("O1", "eeg", "V"),
        ("O2", "eeg", "nV"),
        ("ECG1+", "ecg", "µV"),
        ("BEAT", "other", "bpm"),
        ("Débit", "other", ""),
    ]
    assert (recording.stretches, recording.annotations) == (((0, 10),), ())
    assert "only on synthetic" in recording.warnings[0]


def test_each_part_has_neos_samples_and_time(tmp_path):
    segments = [(512, 0), (2048, 1024), (5120, 2048)]
    path = write_trc(tmp_path / "a.trc", STEPS[:1], ELECTRODES[:1], segments=segments)
    recording = open_recording(path)
    reader = MicromedRawIO(str(path))
    reader.parse_header()
    assert len(recording.stretches) == reader.segment_count(0) == 3
    began = reader.raw_annotations["blocks"][0]["rec_datetime"]
    for index, stretch in enumerate(recording.stretches):
        stored = reader.get_analogsignal_chunk(0, index, stream_index=0)
        theirs = reader.rescale_signal_raw_to_float(stored, "float64", stream_index=0)
        np.testing.assert_array_equal(recording.read(0, *stretch), theirs[:, 0])
        start_s = (recording.start - began).total_seconds() + stretch.start_s
        assert start_s == reader.segment_t_start(0, index)


@pytest.mark.parametrize("first", [[(0, 0)], [(256, 0)], []])
def test_pauses_keep_their_length_and_move_later_events(tmp_path, first):
    delay = first[0][0] if first else 0
    path = write_trc(
        tmp_path / "a.trc",
        STEPS,
        ELECTRODES,
        segments=[*first, (delay + 2560, 1024), (delay + 25600, 2048)],
        notes=[(256, "già".encode("cp1252") + b"\0old text"), (1024, b"x" * 40)],
        triggers=[(0, 3), (2304, 65000)],
        events=[(1, 512, 1024), (2, 768, 1280)],
    )
    recording = open_recording(path)
    assert recording.stretches == ((0, 4), (10, 14), (100, 102))
    assert recording.start == datetime(2021, 3, 17, 22, 5, 9 + delay // 256)
    assert [(note.onset_s, note.duration_s, note.text) for note in recording.annotations] == [
        (0, 0, "3"),
        (1, 0, "già"),
        (2, 2, "Event A 1"),
        (3, 8, "Event A 2"),
        (10, 0, "x" * 40),
        (101, 0, "65000"),
    ]
    np.testing.assert_allclose(stored_samples(recording), STEPS * UV_PER_STEP)


def test_the_patient_is_read_and_can_be_withheld(tmp_path):
    names = ("Échantillon".encode("cp1252"), b"No 1")
    path = write_trc(tmp_path / "a.trc", STEPS, ELECTRODES, names=names, born=(5, 2, 51))
    recording = open_recording(path)
    assert recording.header_text("patient") == "02-MAY-1951 Échantillon No 1"
    assert not anonymous_copy(recording).header_text("patient")


def test_a_file_without_dates_opens(tmp_path):
    recording = open_recording(write_trc(tmp_path / "a.trc", STEPS, ELECTRODES, start=[0] * 6))
    assert (recording.start, recording.header_text("patient")) == (None, "")


def test_the_files_of_a_folder_join(tmp_path):
    for second in (0, 10):
        write_trc(tmp_path / f"{second}.TRC", STEPS, ELECTRODES, start=(1, 1, 120, 8, 0, second))
    assert open_recording([tmp_path]).stretches == ((0, 20),)


def test_a_file_that_is_cut_short_warns_and_one_that_shrinks_says_so(tmp_path):
    path = write_trc(tmp_path / "a.trc", STEPS, ELECTRODES, segments=[(0, 0), (4000, 2048)])
    recording = open_recording(path)
    os.truncate(path, path.stat().st_size - 1024 * 14 + 3)
    with pytest.raises(RefminuteError, match="vanished or shrunk"):
        stored_samples(recording)
    shorter = open_recording(path)
    assert any("cut short" in warning for warning in shorter.warnings)
    np.testing.assert_allclose(stored_samples(shorter), (STEPS * UV_PER_STEP)[:, :1536])
    os.truncate(path, 1000)
    with pytest.raises(RefminuteError, match="ends inside its header"):
        open_recording(path)


@pytest.mark.parametrize(
    ("position", "layout", "value", "message"),
    [
        (175, "B", 3, "older header"),
        (150, "<H", 1, "compressed"),
        (142, "<H", 5000, "5000 channels"),
        (146, "<H", 0, "rate of 0 Hz"),
        (148, "<H", 3, "header is damaged"),
        (640, "<H", 900, "header is damaged"),
        (208, "4s", b"NOPE", "zone name"),
    ],
)
def test_a_header_that_cannot_be_read_is_refused(tmp_path, position, layout, value, message):
    path = write_trc(tmp_path / "a.trc", STEPS, ELECTRODES)
    content = bytearray(path.read_bytes())
    struct.pack_into(layout, content, position, value)
    path.write_bytes(content)
    with pytest.raises(RefminuteError, match=message):
        open_recording(path)


def test_random_damage_ends_in_a_recording_or_a_message(tmp_path):
    path = write_trc(tmp_path / "a.trc", STEPS, ELECTRODES, notes=[(5, b"note")])
    whole = np.fromfile(path, np.uint8)
    rng = np.random.default_rng(0)
    for _ in range(60):
        damaged = whole.copy()
        damaged[rng.integers(0, 2200, 6)] = rng.integers(0, 256, 6)
        damaged.tofile(path)
        try:
            recording = open_recording(path)
            assert len(recording.read(0, 0, 1))
            assert all(np.isfinite(note.onset_s) for note in recording.annotations)
        except RefminuteError as error:
            assert path.name in str(error)

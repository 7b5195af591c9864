"""Results from the cache equal computed ones, belong to their recording, and name nobody."""

import dataclasses
import os
from dataclasses import replace
from datetime import datetime

import mne
import numpy as np
import pytest

from refminute.core import analyze, describe, open_recording
from refminute.core.analysis import begin_analysis, run_analysis
from refminute.core.cache import entries, folder, keys
from refminute.core.cache.encoding import stored_fields
from refminute.core.cache.keys import Fingerprints
from refminute.core.cache.result_cache import ResultCache
from refminute.core.cache.stored_classes import is_stored_class
from refminute.core.common.language import set_language
from refminute.core.common.progress import NO_PROGRESS
from refminute.core.common.times import Span
from refminute.core.description import describe_recording, describe_sleep, hypnogram_results
from refminute.core.detectors.background.wording import background_statements
from refminute.core.detectors.sleep.hypnogram import Hypnogram, StageRun, Unscored
from refminute.core.measures.options import MeasureOptions
from refminute.core.recording.anonymous import anonymous_copy
from refminute.core.recording.channels.naming import Correction
from refminute.core.recording.growth import with_new_records
from refminute.core.recording.identity import identity_of
from refminute.core.recording.recording import Recording
from refminute.core.signals.montages import MONTAGES
from refminute.core.tracks.settings import SCORE_THRESHOLDS, Settings
from refminute.core.tracks.trends import measure_trends
from support import events
from support.patterns import discharges
from support.recordings import TEN_TWENTY, background, cut_edf, write_dated, write_edf
from support.series import RATE, quiet, with_spikes

pytestmark = pytest.mark.usefixtures("cache_on")
SETTINGS = Settings(Span(0.0, 40.0))
LENGTH_S = 240


@pytest.fixture
def busy_file(tmp_path):
    """Return a study with spikes, a seizure, a pattern and blinks, and names wherever they fit."""
    samples = with_spikes(quiet(LENGTH_S), {"T3": (10.25, 24.5, 41.0, 50.5), "F4": (17.0, 33.75)})
    events.add_seizure(samples, RATE, 60)
    samples[:, 150 * RATE : 190 * RATE] += discharges(40, site="T4")
    t = np.arange(15 * RATE) / RATE
    blinks = 200 * np.exp(-0.5 * ((t % 0.4 - 0.2) / 0.06) ** 2)
    gains = [{"Fp": 1, "F3": 0.3, "F4": 0.3}.get(name[:2], 0) for name in TEN_TWENTY]
    samples[:, 200 * RATE : 215 * RATE] += np.outer(gains, blinks)
    named = background(LENGTH_S, RATE, 1, seed=5)
    named[:, 222 * RATE : 232 * RATE] = 0
    (tmp_path / "Wardfolder").mkdir()
    return write_dated(
        tmp_path / "Wardfolder" / "Filesurname.edf",
        np.vstack([samples, named]),
        datetime(2031, 7, 9, 13, 47),
        "Headersurname",
        rate=RATE,
        labels=[*TEN_TWENTY, "EEG Labelsurname"],
        annotations=[(5, 10, "Eyes closed for Notesurname"), (20, 10, "Eyes open")],
    )


def open_study(recording, settings=SETTINGS, cache=None):
    """Do what the window does with a recording, and store the results."""
    cache = cache or ResultCache()
    bad = settings.bad_channels
    analysis = cache.finish_analysis(begin_analysis(recording, settings))
    description = describe_recording(recording, bad)
    hypnogram = describe_sleep(description, run_stager=lambda e: np.full((len(e), 5), 0.2))
    trends = cache.restore_trends(recording, bad) or measure_trends(recording, bad)
    for sensitivity in SCORE_THRESHOLDS:
        analysis.findings(sensitivity)
    cache.store(recording, bad, analysis, trends)
    return analysis, description, hypnogram, trends


def shown_of_analysis(analysis):
    return (
        [analysis.findings(sensitivity) for sensitivity in SCORE_THRESHOLDS],
        {key: track.values.tobytes() for key, track in analysis.tracks.items()},
        {key: values.tobytes() for key, values in analysis.baseline.values.items()},
        analysis.logits.values.tobytes(),
        analysis.reference_contents,
        analysis.warnings,
    )


def shown(analysis, description, hypnogram, trends):
    spikes = description.spikes
    return (
        shown_of_analysis(analysis),
        [[vars(focus) for focus in spikes.foci(level)] for level in SCORE_THRESHOLDS],
        spikes.warnings,
        (description.patterns.groups, description.patterns.seizures, description.activations),
        (description.background.figures, background_statements(description.background)),
        (description.quality.faults, description.quality.mains_hz),
        hypnogram,
        [table.tobytes() for trend in trends for table in trend.tables],
    )


@pytest.fixture
def read_seconds(monkeypatch):
    """Return a list that gets the length of every read of samples."""
    lengths_s = []
    read_piece = Recording.read_piece

    def counting(recording, indices, *pieces):
        lengths_s.append(sum(piece.duration_s for piece in pieces))
        return read_piece(recording, indices, *pieces)

    monkeypatch.setattr(Recording, "read_piece", counting)
    return lengths_s


@pytest.fixture
def loaded(monkeypatch):
    """Return a list that gets every result that is restored."""
    results = []
    decode = entries.decode

    def recording_decode(*arguments):
        results.append(decode(*arguments))
        return results[-1]

    monkeypatch.setattr(entries, "decode", recording_decode)
    return results


def entry_files():
    return set(folder.results_folder().glob("*"))


def test_a_reopened_study_shows_the_same_without_reading_and_damage_is_computed_again(
    busy_file, read_seconds, loaded
):
    first = open_study(open_recording(busy_file))
    analysis, description, _, _ = first
    assert description.patterns.runs and description.activations and analysis.screening.alarms
    assert len(description.spikes.foci()) > 1 and analysis.warnings
    assert "seizure-like" in {finding.kind for finding in analysis.findings()}
    expected = shown(*first)
    files = entry_files()
    read_seconds.clear()
    again = open_study(open_recording(busy_file))
    assert not read_seconds and len(loaded) == len(files)
    assert shown(*again) == expected
    public = {name for name in vars(analysis.finding_lists) if not name.startswith("_")}
    assert public <= vars(again[0].finding_lists).keys()

    for damaged in (sorted(files)[::2], sorted(files)[1::2]):
        for path in damaged:
            content = bytearray(path.read_bytes())
            content[len(content) // 2] ^= 4
            path.write_bytes(content)
        assert shown(*open_study(open_recording(busy_file))) == expected
        assert entry_files() == files


def test_a_study_that_was_closed_with_one_list_gets_the_others_from_what_was_stored(busy_file):
    cache = ResultCache()
    recording = open_recording(busy_file)
    first = cache.finish_analysis(begin_analysis(recording, SETTINGS), sensitivity=2)
    cache.store(recording, (), first)
    again = ResultCache().finish_analysis(begin_analysis(open_recording(busy_file), SETTINGS))
    assert again.finding_lists.finished_lists.keys() == {2, 3}
    assert shown_of_analysis(again) == shown_of_analysis(first)


def test_a_moved_reference_takes_the_large_tables_and_stores_only_small_ones(busy_file, loaded):
    open_study(open_recording(busy_file))
    files = entry_files()
    size_bytes = folder.stored_bytes()
    moved = Settings(Span(110.0, 150.0), also_normal=(Span(0.0, 40.0),))
    analysis, *_ = open_study(open_recording(busy_file), moved)
    # Only the two divergences, the comparison and the five lists rest on the reference.
    assert len(files) - len(loaded) == len(entry_files() - files) == 8
    assert any(analysis.logits.model.extracted is result for result in loaded)
    assert folder.stored_bytes() < 1.2 * size_bytes
    computed = run_analysis(open_recording(busy_file), moved)
    assert shown_of_analysis(analysis) == shown_of_analysis(computed)


def arrays_in(value, owner="", seen=None):
    """Yield every array that a restored result holds, with its class and field."""
    seen = set() if seen is None else seen
    if id(value) in seen:
        return
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        yield owner, value
    elif dataclasses.is_dataclass(value) and is_stored_class(type(value)):
        for name in stored_fields(type(value)):
            yield from arrays_in(getattr(value, name), f"{type(value).__name__}.{name}", seen)
    elif isinstance(value, tuple | list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from arrays_in(item, owner, seen)


# Each of these was checked to hold no waveform. They have at most one row for a second, a page or a
# spike, and their other axes run over channels, frequencies or features, never over time.
CHECKED_ARRAYS = {
    "Artefact": "sizes_uv",
    "Baseline": "values",
    "Candidates": "times_s seconds rows logits amplitudes_uv durations_s criteria fields",
    "FeatureBaseline": "level features level_range",
    "Features": "level quantised",
    "Logits": "values against_first",
    "Pages": "starts_s ends_s slow theta fast posterior anterior largest_posterior "
    "slow_covariance electrode_fast voltages_uv suppressed low",
    "Patterns": "is_searched",
    "Screening": "results",
    "SecondGrid": "starts_s ends_s",
    "SignalQuality": "problems",
    "SpikeSearch": "is_searched scores blinks is_readable focus_members",
    "Statistics": "mean_uv spread_uv clipped_share hum_50_uv hum_60_uv beside_hum_uv size_uv "
    "step_uv correlation has_pop has_ecg is_test_signal",
    "Trend": "starts_s ends_s left_out power_db paired_db margins_uv suppression alpha_delta",
    "UnreadableSeconds": "problems",
}


def test_the_cache_holds_no_name_path_date_or_waveform(busy_file, loaded):
    corrections = {17: Correction("Typedsurname", "eeg"), 19: Correction(kind="eeg")}

    def opened():
        return open_recording(busy_file).with_corrections(corrections)

    analysis, description, _, _ = open_study(opened())
    assert any("Labelsurname" in finding.why for finding in analysis.findings())
    assert "Typedsurname" in [channel.name for channel in analysis.engine.channels]
    stored = b"".join(path.name.encode() + path.read_bytes() for path in entry_files())
    for text in ("surname", "Wardfolder", ".edf", "2031-", "13:47", "Eyes closed", "Fp1"):
        assert text.encode() not in stored and text.encode("utf-16-le") not in stored
    assert description.spikes.listed.fields[0].tobytes() in stored
    assert not any(shape.tobytes() in stored for shape in description.spikes.rated.shapes)

    open_study(opened())
    assert len(loaded) == len(entry_files())
    for owner, array in arrays_in(loaded):
        cls, _, name = owner.partition(".")
        if array.size and owner != "SeizureModel.weights":
            assert not owner or name in CHECKED_ARRAYS.get(cls, "").split(), owner
            assert max(array.shape) <= LENGTH_S, owner


@pytest.fixture
def small_file(tmp_path):
    samples = background(100, channels=4)
    return write_edf(tmp_path / "a.edf", samples, labels=["C3", "C4", "O1", "O2"], unit="")


def fingerprint(source, **options):
    return Fingerprints().of(open_recording(source, **options))


def edit_in_the_middle(path):
    """Change samples that neither the identity nor the guard reads, and set the time back."""
    status = path.stat()
    identity = identity_of(open_recording(path))
    content = bytearray(path.read_bytes())
    at = int(content[184:192]) + 4 * 800
    content[at : at + 100] = b"\x00\x7f" * 50
    while path.stat().st_ctime_ns == status.st_ctime_ns:
        path.write_bytes(content)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert identity_of(open_recording(path)) == identity


posix_only = pytest.mark.skipif(os.name != "posix", reason="it has no time of the last change")


def test_a_recording_that_is_read_otherwise_is_another(small_file, monkeypatch):
    recording = open_recording(small_file)
    assert fingerprint(small_file) == fingerprint(small_file)
    corrections = (Correction(name="T3"), Correction(kind="ecg"), Correction(unit="mV"))
    fingerprints = [
        fingerprint(small_file),
        fingerprint(small_file, unit="mV"),
        fingerprint(small_file, unit="uV"),
        fingerprint(small_file, encoding="cp1251"),
        *(Fingerprints().of(recording.with_corrections({0: each})) for each in corrections),
    ]
    monkeypatch.setattr(keys, "program_digest", lambda: "the next commit")
    fingerprints.append(fingerprint(small_file))
    assert all(fingerprints) and len(set(fingerprints)) == len(fingerprints)


@posix_only
def test_other_annotations_or_files_make_another_recording(small_file, tmp_path):
    bids = small_file.rename(tmp_path / "sub-1_task-a_eeg.edf")
    fingerprints = [fingerprint(bids)]
    for text in ("eyes closed", "photic"):
        (tmp_path / "sub-1_task-a_events.tsv").write_text(f"onset\tduration\tvalue\n5\t9\t{text}\n")
        fingerprints.append(fingerprint(bids))
    parts = cut_edf(bids, tmp_path, (0, 5, 10, 100))
    fingerprints += [fingerprint(files) for files in (parts[:2], parts[::2], parts)]
    edit_in_the_middle(parts[2])
    fingerprints.append(fingerprint(parts))
    assert all(fingerprints) and len(set(fingerprints)) == len(fingerprints)


def test_raws_anonymous_copies_and_growing_files_stay_out_of_the_cache(small_file):
    assert fingerprint(mne.io.read_raw_edf(small_file, verbose="ERROR")) is None
    assert Fingerprints().of(anonymous_copy(open_recording(small_file))) is None
    content = bytearray(small_file.read_bytes())
    content[236:244] = b"-1      "
    small_file.write_bytes(content[:-8000])
    cache = ResultCache()
    recording = open_recording(small_file)
    analysis = cache.finish_analysis(begin_analysis(recording, SETTINGS))
    with small_file.open("ab") as file:
        file.write(content[-8000:])
    cache.store(recording, (), analysis)
    open_study(with_new_records(recording))
    assert not entry_files()


def assert_as_computed(path, settings):
    analysis, *_ = open_study(open_recording(path), settings)
    computed = run_analysis(open_recording(path), settings)
    assert shown_of_analysis(analysis) == shown_of_analysis(computed)
    return shown_of_analysis(analysis)


@posix_only
def test_an_edit_in_the_middle_of_the_file_or_of_its_reference_file_is_noticed(
    small_file, tmp_path
):
    other = tmp_path / "other.edf"
    other.write_bytes(small_file.read_bytes())
    settings = replace(SETTINGS, reference_file=str(other))
    before = assert_as_computed(small_file, settings)
    for path in (other, small_file):
        edit_in_the_middle(path)
        after = assert_as_computed(small_file, settings)
        assert after != before
        before = after


@posix_only
def test_nothing_is_stored_once_a_file_has_changed_while_it_was_open(small_file):
    cache = ResultCache()
    earlier = cache.finish_analysis(begin_analysis(open_recording(small_file), SETTINGS))
    edit_in_the_middle(small_file)
    # This takes over the tracks of the file as it was.
    reopened = open_recording(small_file)
    cache.store(reopened, (), cache.finish_analysis(begin_analysis(reopened, SETTINGS, earlier)))
    assert not entry_files()


def test_other_settings_or_another_language_get_their_own_results(small_file):
    edit = bytearray(small_file.read_bytes())
    edit[-30_000:-20_000] = bytes(10_000)
    small_file.write_bytes(edit)
    results = [
        assert_as_computed(small_file, replace(SETTINGS, **change))
        for change in (
            {},
            {"bad_channels": frozenset([1])},
            {"segment_s": 5.0},
            {"montage": next(montage for montage in MONTAGES if montage.key == "average")},
            {"options": MeasureOptions(entropy_order=3)},
            {"measures": ("jsd", "suppression")},
            {"also_normal": (Span(20.0, 60.0),)},
        )
    ]
    set_language("es")
    results.append(assert_as_computed(small_file, SETTINGS))
    assert all(result != results[0] for result in results[1:])


def test_stages_are_not_stored_if_yasa_failed(small_file):
    recording = open_recording(small_file)
    failed = Hypnogram((StageRun(recording.span, "unscored", Unscored.STAGER_MISSING),))
    hypnogram_results.keep(recording, frozenset(), failed, NO_PROGRESS)
    ResultCache().store(recording, ())
    assert not entry_files()


def test_commands_only_read_the_cache_and_python_never_uses_it(
    busy_file, tmp_path, cli, loaded, monkeypatch
):
    def run(name, *options):
        out = tmp_path / name
        arguments = ("--reference", 0, "--reference-length", 40, "--describe", "--out", out)
        code, _, warnings = cli("analyze", busy_file, *arguments, *options)
        assert code == 0
        warnings = [line for line in warnings.splitlines() if "%|" not in line]
        return warnings, {path.name: path.read_bytes() for path in out.iterdir()}

    computed = run("first")
    assert not entry_files()
    open_study(open_recording(busy_file))
    assert run("second") == computed
    # The trends are the one entry that these files do not need.
    assert len(loaded) == len(entry_files()) - 1
    loaded.clear()
    assert cli("describe", busy_file, "--out", tmp_path / "third")[0] == 0 and len(loaded) == 4
    loaded.clear()
    assert cli("describe", busy_file, "--de-identified", "--out", tmp_path / "fourth")[0] == 0
    analyze(busy_file, reference=0, reference_length=40)
    describe(busy_file)
    monkeypatch.setenv("REFMINUTE_CACHE_MB", "0")
    assert cli("describe", busy_file, "--out", tmp_path / "fifth")[0] == 0
    assert not loaded

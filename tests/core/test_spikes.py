"""The spike detector, on synthetic EEG with known spikes and on the real clips."""

import json
from itertools import pairwise

import numpy as np
import pytest
from scipy import signal

from refminute.core import describe, open_recording
from refminute.core.detectors.quality.assessment import assess_quality
from refminute.core.detectors.seizures.network import ModelMismatch
from refminute.core.detectors.spikes import _kernels
from refminute.core.detectors.spikes.averages import average_of
from refminute.core.detectors.spikes.criteria import Criterion, measure_criteria
from refminute.core.detectors.spikes.electrodes import ElectrodeArray
from refminute.core.detectors.spikes.model import load_model
from refminute.core.detectors.spikes.search import find_spikes
from refminute.core.detectors.spikes.waves import (
    sharp_part,
    without_drift,
)
from refminute.core.recording.channels import sites
from refminute.core.signals.derivations import Derivation
from refminute.core.tracks import pipeline
from refminute.core.tracks.chunk import Chunk
from refminute.resources import resource_path
from support.decimation import decimated
from support.recordings import TEN_TWENTY, background, write_edf, write_gapped

PLACES = np.array([sites.positions()[sites.modern_name(name)] for name in TEN_TWENTY])
LEFT_S = (10.25, 24.5, 41.0)
RIGHT_S = (17.0, 33.75)
CHAINS = ("Fp1 F7 T3 T5 O1", "Fp2 F8 T4 T6 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")


def field(site, width=0.36):
    distances = np.linalg.norm(PLACES - PLACES[TEN_TWENTY.index(site)], axis=1)
    return np.exp(-0.5 * (distances / width) ** 2)


def bump(t, centre_s, width_s):
    return np.exp(-0.5 * ((t - centre_s) / width_s) ** 2)


def spike_and_wave(t):
    spike = -np.where(t < 0, bump(t, 0, 0.012), bump(t, 0, 0.018))
    return spike + 0.4 * bump(t, 0.06, 0.03) - 0.45 * bump(t, 0.2, 0.06)


def add(samples, rate, times_s, gains, course):
    for time_s in times_s:
        part = np.arange(max(0, int((time_s - 1) * rate)), int((time_s + 1) * rate))
        part = part[part < samples.shape[1]]
        samples[:, part] += np.outer(gains, course(part / rate - time_s))
    return samples


def quiet(seconds, rate):
    """Return a background in which neighbouring electrodes are alike, as they are on a head."""
    mixing = np.array([field(site, 0.3) for site in TEN_TWENTY])
    samples = signal.resample_poly(background(seconds, 100), rate, 100, axis=1)
    return 0.5 * mixing @ samples


def two_foci(rate=128, seconds=50):
    samples = add(quiet(seconds, rate), rate, LEFT_S, 130 * field("T3"), spike_and_wave)
    return add(samples, rate, RIGHT_S, 130 * field("F4"), spike_and_wave)


@pytest.fixture
def searched(tmp_path):
    def search(samples, rate=128, labels=TEN_TWENTY, bad=(), **options):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.edf"
        return find_spikes(open_recording(write_edf(path, samples, rate, labels, **options)), bad)

    return search


def assert_two_foci(search):
    found = {(f.electrode, f.side): [spike.time_s for spike in f.spikes] for f in search.foci()}
    assert found == {
        ("T3", "left"): pytest.approx(LEFT_S, abs=0.02),
        ("F4", "right"): pytest.approx(RIGHT_S, abs=0.02),
    }


def assert_same(first, second):
    assert len(first.candidates) == len(second.candidates) > 0
    for one, other in zip(first.candidates, second.candidates, strict=True):
        assert (one.time_s, one.electrode) == (other.time_s, other.electrode)
        assert one.score == pytest.approx(other.score, abs=2e-3)
    assert first.searched_s == second.searched_s


@pytest.mark.parametrize("rate", [100, 128, 250, 512])
def test_spikes_are_found_and_gathered_at_any_rate(searched, rate):
    search = searched(two_foci(rate), rate)
    assert_two_foci(search)
    assert (search.searched_s, search.warnings) == (50, [])
    assert search.foci()[0].per_searched_hour == pytest.approx(3 * 3600 / 50)


def test_a_bipolar_file_names_the_same_electrodes(searched):
    by_name = dict(zip(TEN_TWENTY, two_foci(), strict=True))
    pairs = [pair for chain in CHAINS for pair in pairwise(chain.split())]
    samples = [by_name[first] - by_name[second] for first, second in pairs]
    assert_two_foci(searched(samples, labels=["-".join(pair) for pair in pairs]))


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_millivolts_of_hum_and_offset_change_nothing(searched, mains_hz):
    hum = np.sin(2 * np.pi * mains_hz * np.arange(50 * 256) / 256)
    gains = np.random.default_rng(0).uniform(-2000, 2000, (19, 1))
    assert_two_foci(searched(two_foci(256) + gains * (hum + 3), 256))


def test_an_unknown_unit_gives_the_same_spikes(searched):
    unknown = searched(two_foci() * 1e-3, unit="")
    assert_two_foci(unknown)
    assert not unknown.is_calibrated


def test_a_lone_spike_is_found_and_like_ones_raise_its_score(searched):
    def first_score(times_s):
        samples = add(quiet(50, 128), 128, times_s, 120 * field("T4"), spike_and_wave)
        spikes = searched(samples).spikes()
        assert [spike.electrode for spike in spikes] == ["T4"] * len(times_s)
        return spikes[0].score

    assert first_score([10, 20, 30, 40]) > first_score([10]) + 0.5


def test_eight_electrodes_are_searched_and_seven_are_not(searched):
    names = ["Fp1", "Fp2", "C3", "C4", "T3", "T4", "O1", "O2"]
    samples = add(quiet(50, 128), 128, LEFT_S, 130 * field("T3", 0.45), spike_and_wave)
    samples = samples[[TEN_TWENTY.index(name) for name in names]]
    assert [spike.electrode for spike in searched(samples, labels=names).spikes()] == ["T3"] * 3
    seven = searched(samples, labels=names, bad=[0])
    assert (seven.searched_s, seven.foci(5)) == (0, ())
    assert "the recording has 7" in seven.limitation


def test_it_says_why_it_could_not_look(searched):
    assert "100 Hz" in searched(quiet(20, 64), 64).limitation
    assert (
        "known place" in searched(quiet(20, 128), labels=map("EEG {}".format, range(19))).limitation
    )
    assert "not looked for" in searched(np.zeros((19, 20 * 128))).limitation
    samples = two_foci()
    samples[:, 44 * 128 :] = 0
    partly = searched(samples)
    assert_two_foci(partly)
    assert 42 <= partly.searched_s <= 44
    assert "not looked for during" in partly.limitation


def test_a_dense_cap_is_thinned_and_gives_the_same_foci(searched):
    labels = [*TEN_TWENTY, *(n for n in sites.positions() if n[:2] in ("FC", "CP", "PO", "AF"))]
    places = np.array([sites.positions()[sites.modern_name(name)] for name in labels])
    weights = np.exp(-0.5 * (np.linalg.norm(places[:, None] - PLACES, axis=2) / 0.13) ** 2)
    search = searched(weights / weights.sum(axis=1, keepdims=True) @ two_foci(), labels=labels)
    assert len(search.array) <= 32 < len(labels)
    assert_two_foci(search)


def vertex_wave(t):
    return -bump(t, 0, 0.04) + 0.4 * bump(t, 0.12, 0.05)


def k_complex(t):
    return -bump(t, 0, 0.09) + 0.7 * bump(t, 0.35, 0.15)


def rhythm(hz, arch):
    return lambda t: (
        -(np.cos(2 * np.pi * hz * t) + arch * np.cos(4 * np.pi * hz * t)) * bump(t, 0, 0.25)
    )


BLINK_FIELD = np.array(
    [
        {"Fp": 1, "F3": 0.3, "F4": 0.3, "Fz": 0.3, "F7": 0.3, "F8": 0.3}.get(name[:2], 0)
        for name in TEN_TWENTY
    ]
)
LOOK_ALIKES = {
    "vertex waves": (130 * field("Cz"), vertex_wave),
    "K-complexes": (200 * field("Fz", 0.5), k_complex),
    "spindles": (50 * field("Cz", 0.45), rhythm(13, 0)),
    "wickets": (60 * field("T3"), rhythm(8, 0.25)),
    "mu": (50 * field("C4"), rhythm(10, 0.3)),
    "blinks": (200 * BLINK_FIELD, lambda t: bump(t, 0, 0.07)),
    "pops": (200 * field("T4", 0.01), lambda t: -np.exp(-np.abs(t) / 0.08) * (t >= 0)),
    "spikes of one electrode": (200 * field("C3", 0.01), spike_and_wave),
}


@pytest.mark.parametrize("name", LOOK_ALIKES)
def test_normal_waves_and_artefacts_are_no_spikes_however_often_they_repeat(searched, name):
    samples = add(quiet(60, 128), 128, np.arange(3, 58, 4.3), *LOOK_ALIKES[name])
    assert searched(samples).spikes() == []


def test_heartbeats_are_no_spikes_without_an_ecg_channel(searched):
    beats_s = np.random.default_rng(0).normal(0.85, 0.03, 68).cumsum()
    samples = add(quiet(60, 128), 128, beats_s, 80 * PLACES @ (1, 0.4), lambda t: bump(t, 0, 0.013))
    assert searched(samples).spikes() == []


def test_the_ecg_channel_rejects_waves_on_its_beats_and_no_others(searched):
    beats_s = np.random.default_rng(0).uniform(0.7, 1.3, 47).cumsum()
    ecg = add(background(50, 128, 1), 128, beats_s, [900], lambda t: bump(t, 0, 0.012))
    labels = [*TEN_TWENTY, "ECG"]
    assert_two_foci(searched([*two_foci(), *ecg], labels=labels))
    locked = add(quiet(50, 128), 128, beats_s, 130 * field("T3"), spike_and_wave)
    assert len(searched(locked).spikes()) > 40
    assert searched([*locked, *ecg], labels=labels).spikes() == []


def test_negative_blinks_draw_a_warning(searched):
    samples = add(quiet(60, 128), 128, np.arange(3, 58, 4.3), *LOOK_ALIKES["blinks"])
    assert searched(samples).sign_warning is None
    assert "reversed" in searched(-samples).sign_warning


def test_times_include_gaps(tmp_path):
    onsets_s = [*range(20), *np.arange(120.5, 150)]
    search = find_spikes(
        open_recording(write_gapped(tmp_path / "a.edf", two_foci(), onsets_s, 128))
    )
    expected_s = [time_s + 100.5 * (time_s > 20) for time_s in sorted(LEFT_S + RIGHT_S)]
    assert [spike.time_s for spike in search.spikes()] == pytest.approx(expected_s, abs=0.02)
    assert search.searched_s == 50
    assert average_of(search, search.foci()[0].spikes).field_uv.argmin() == TEN_TWENTY.index("T3")


def test_the_size_of_the_chunks_changes_nothing(tmp_path, monkeypatch):
    samples = two_foci(250)
    samples[3, 30 * 250 : 36 * 250] = 0
    recording = open_recording(write_edf(tmp_path / "a.edf", samples, 250))
    whole = find_spikes(recording)
    monkeypatch.setattr(pipeline, "_CHUNK_SAMPLES", 0)
    monkeypatch.setattr(pipeline, "ALIGNMENT_S", 1)
    assert_same(find_spikes(recording), whole)


def test_a_grown_file_is_read_only_from_near_its_old_end(tmp_path, monkeypatch):
    path = write_edf(tmp_path / "a.edf", two_foci(), 128)
    content = path.read_bytes()
    content = content[:236] + b"-1".ljust(8) + content[244:]
    cut = len(content) - 16 * 19 * 128 * 2
    path.write_bytes(content[:cut])
    earlier = find_spikes(open_recording(path))
    with path.open("ab") as file:
        file.write(content[cut:])
    starts_s = []

    def chunk(recording, runs, *margins):
        starts_s.append(runs[0].start_s)
        return Chunk(recording, runs, *margins)

    longer = open_recording(path)
    assess_quality(longer)
    monkeypatch.setattr(pipeline, "ALIGNMENT_S", 1)
    monkeypatch.setattr(pipeline, "Chunk", chunk)
    grown = find_spikes(longer, earlier=earlier)
    assert starts_s == [25]
    assert_same(grown, find_spikes(open_recording(path)))
    # With another channel left out, nothing of the earlier result holds.
    find_spikes(open_recording(path), [0], earlier=earlier)
    assert starts_s[-1] == 0


def test_the_average_has_the_laid_in_wave_and_field(searched):
    times_s = np.arange(3, 198, 2.5)
    search = searched(add(quiet(200, 128), 128, times_s, 130 * field("T5"), spike_and_wave))
    (focus,) = search.foci()
    average = average_of(search, focus.spikes)
    assert (focus.count, average.count) == (len(times_s), 64)
    expected_uv = 130 * (field("T5") - field("T5").mean())
    assert np.corrcoef(average.field_uv, -expected_uv)[0, 1] > 0.99
    assert np.corrcoef(average.wave_uv("T5"), spike_and_wave(average.times_s))[0, 1] > 0.95
    height_uv = expected_uv.max() * np.ptp(spike_and_wave(average.times_s))
    assert np.median([s.amplitude_uv for s in focus.spikes]) == pytest.approx(height_uv, rel=0.15)


def test_a_generalised_focus_lies_on_both_sides(searched):
    gains = 110 * (field("F3") + field("F4") - 0.6 * field("Fz", 0.1))
    (focus,) = searched(add(quiet(50, 128), 128, LEFT_S, gains, spike_and_wave)).foci()
    assert focus.side == "both"


def test_each_criterion_is_measured_on_the_wave():
    t = np.arange(-128, 129) / 128
    array = ElectrodeArray.of([Derivation.from_name(name) for name in TEN_TWENTY])
    alpha = -8 * np.cos(2 * np.pi * 10 * t)
    triangle = np.interp(t, (-3 / 128, 0, 6 / 128), (0, -100, 0))
    waves = [
        triangle - 60 * bump(t, 0.25, 0.07) + 0.1 * np.cos(2 * np.pi * 5 * t),
        alpha,
        np.interp(t, (-4 / 128, 0, 4 / 128), (0, -100, 0)),
    ]
    fields = np.array([field("T3"), field("T3"), field("T3", 0.01)])
    rows = np.full(3, TEN_TWENTY.index("T3"))
    amplitudes_uv, durations_s, flags = measure_criteria(np.array(waves), fields, rows, array)
    assert amplitudes_uv == pytest.approx([100, 16, 100], rel=0.02)
    assert durations_s == pytest.approx([9 / 128, 0.1, 8 / 128], rel=0.03)
    discharge, alpha_wave, lone = map(Criterion, flags.tolist())
    assert list(discharge) == list(Criterion)
    assert alpha_wave == Criterion.POINTED | Criterion.FIELD
    assert not lone & (Criterion.FIELD | Criterion.SLOW_WAVE | Criterion.ASYMMETRIC)
    assert len({criterion.title for criterion in Criterion}) == 6


@pytest.mark.parametrize(("hz", "gain"), [(0.05, 0), (3, 1), (30, 1), (50, 0), (60, 0), (100, 0)])
def test_the_filters_keep_the_band_of_spikes(hz, gain):
    samples = np.sin(2 * np.pi * hz * np.arange(20 * 500) / 500)
    (filtered,) = without_drift(decimated(samples, 500, 0, 20, 128)[None])
    expected = gain * np.sin(2 * np.pi * hz * np.arange(20 * 128) / 128)
    assert np.abs(filtered - expected)[256:-256].max() < (5e-4 if hz >= 50 else 0.01)


def test_the_sharp_part_equals_a_plain_convolution():
    waves = np.random.default_rng(0).normal(size=(2, 256)).astype(np.float32)
    taps = np.zeros(19)
    taps[::3] = -1 / 6
    taps[9] = 1
    sharp, sizes = sharp_part(waves)
    assert sharp[1, 9:-9] == pytest.approx(np.convolve(waves[1], taps, "valid"), abs=1e-5)
    assert sizes == pytest.approx(np.abs(sharp).reshape(2, 8, 32).mean(axis=2), abs=1e-5)


@pytest.mark.parametrize("spoil", [lambda m: m["inputs"].popitem(), lambda m: m["layers"].pop()])
def test_a_model_for_other_code_is_refused(tmp_path, spoil):
    model = json.loads(resource_path("models", "spikes.json").read_bytes())
    spoil(model)
    (tmp_path / "m.json").write_text(json.dumps(model))
    with pytest.raises(ModelMismatch, match="Fit it again"):
        load_model(tmp_path / "m.json")


def test_describe_writes_and_returns_the_same_spikes(tmp_path):
    result = describe(write_edf(tmp_path / "a.edf", two_foci(), 128), out=tmp_path / "o")
    header, *rows = (
        line.split("\t") for line in (tmp_path / "o/spikes.tsv").read_text().splitlines()
    )
    assert header == ["onset", "channel", "amplitude_uv", "score", "focus"]
    assert [(row[1], row[4]) for row in rows] == [("T3", "1"), ("F4", "2")] * 2 + [("T3", "1")]
    for row, spike in zip(rows, result.spikes, strict=True):
        numbers = [float(row[column]) for column in (0, 2, 3)]
        assert numbers == pytest.approx([spike.onset_s, spike.amplitude_uv, spike.score], rel=0.01)
    annotations = result.to_annotations()
    assert annotations.onset == pytest.approx(sorted(LEFT_S + RIGHT_S), abs=0.02)
    assert (annotations.description[0], annotations.ch_names[0]) == ("spike-candidate", ("T3",))


def test_describe_says_when_spikes_were_not_looked_for(tmp_path):
    result = describe(write_edf(tmp_path / "a.edf", background(20, channels=2)), out=tmp_path / "o")
    assert any("Spikes were not looked for" in warning for warning in result.warnings)
    assert len((tmp_path / "o/spikes.tsv").read_text().splitlines()) == 1


@pytest.mark.parametrize("name", ["LPD1", "LPD2"])
def test_real_right_sided_discharges_are_found_on_the_right(data, name):
    foci = find_spikes(open_recording(data / f"icu/{name}.edf")).foci()
    assert foci[0].side == "right"
    assert foci[0].count >= 8
    assert not any(focus.side == "left" for focus in foci)


@pytest.mark.parametrize("name", ["PN00-2", "PN03-1"])
def test_real_pops_and_handled_leads_are_no_spikes(data, name):
    assert find_spikes(open_recording(data / f"siena/{name}_background.edf")).spikes() == []


def test_the_sums_over_electrodes_and_the_extremes_of_blocks_equal_numpys():
    rng = np.random.default_rng(0)
    signal = rng.normal(size=(5, 400)).astype(np.float32)
    weights = rng.normal(size=(3, 5)).astype(np.float32).round()
    firsts = np.array([0, 77, 400 - 129])
    cuts = signal[:, firsts[:, None] + np.arange(129)]
    out = np.empty((3, 129), np.float32)
    _kernels.sum_powers(signal, firsts, out)
    assert out == pytest.approx((cuts**2).sum(axis=0), rel=1e-5)
    _kernels.project(signal, firsts, weights, out)
    assert out == pytest.approx(np.einsum("ne,enk->nk", weights, cuts), abs=1e-5)
    expected = [np.maximum.reduceat(each, [0, 32, 64, 96], axis=1) for each in (out, -out)]
    assert np.array_equal(_kernels.block_extremes(out, 32, 4), expected)

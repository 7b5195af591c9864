"""The background's figures, against known answers."""

import warnings

import numpy as np
import pytest

from refminute.core import open_recording
from refminute.core.common.times import Span
from refminute.core.detectors.background import measuring
from refminute.core.detectors.background.measuring import measure_background
from refminute.core.detectors.background.quantiles import known_quantile
from refminute.core.detectors.background.results import Unmeasured
from refminute.core.detectors.background.wording import background_statements
from refminute.core.recording.channels import sites
from support.backgrounds import POSTERIOR, band_noise, gains, recording_of, temporal_field
from support.recordings import TEN_TWENTY, background, write_edf, write_gapped

RATE = 100
TIMES_S = np.arange(60 * RATE) / RATE
CHAINS = ("Fp1 F7 T3 T5 O1", "Fp2 F8 T4 T6 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")


def with_rhythm(hz=10, size_uv=40, field=POSTERIOR, seconds=60):
    times_s = np.arange(seconds * RATE) / RATE
    rhythm_uv = size_uv * np.sin(2 * np.pi * hz * times_s)
    return 0.4 * background(seconds) + gains(TEN_TWENTY, field) * rhythm_uv


def measure(samples_uv, labels=TEN_TWENTY, annotations=(), bad=()):
    return measure_background(recording_of(samples_uv, RATE, labels, annotations), bad)


def text_of(measured):
    return " ".join(statement.text for statement in background_statements(measured))


def as_bipolar(samples_uv):
    by_name = dict(zip(TEN_TWENTY, samples_uv, strict=True))
    pairs = [
        pair for chain in CHAINS for pair in zip(chain.split(), chain.split()[1:], strict=False)
    ]
    return [by_name[a] - by_name[b] for a, b in pairs], [f"{a}-{b}" for a, b in pairs]


@pytest.mark.parametrize("share", [0, 0.25, 0.5, 1])
def test_quantiles_agree_with_numpy(share):
    values = np.random.default_rng(0).normal(size=(7, 40))
    values[values > 0.3] = np.nan
    values[:, 0] = np.nan
    with warnings.catch_warnings(action="ignore"):
        expected = np.nanquantile(values, share, axis=0)
    np.testing.assert_allclose(known_quantile(values, share), expected)


@pytest.mark.parametrize("hz", [6.2, 8.75, 11.9])
def test_the_rhythm_has_its_frequency_and_amplitude(hz):
    measured = measure(with_rhythm(hz, field={"O1": 1, "O2": 0.7}))
    left, right = measured.figures.rhythms.values()
    assert (left.frequency_hz, right.frequency_hz) == pytest.approx((hz, hz), abs=0.1)
    assert (left.amplitude_uv, right.amplitude_uv) == pytest.approx((80, 56), rel=0.1)
    assert ("slow for a waking adult" in text_of(measured)) == (hz < 8)
    assert "normal" not in text_of(measured)


def test_noise_and_a_frontal_rhythm_are_no_posterior_rhythm():
    for samples_uv in (background(60), with_rhythm(field={"F3": 1, "F4": 1})):
        figures = measure(samples_uv).figures
        assert (figures.left_rhythm, figures.right_rhythm, figures.focal_slowing) == (None,) * 3


def test_a_rhythm_on_one_side_is_not_given_to_the_other():
    measured = measure(with_rhythm(field={"O2": 1, "P4": 0.5}))
    assert list(measured.figures.rhythms) == ["right"]
    assert "No posterior dominant rhythm was detected on the left" in text_of(measured)


def test_the_page_of_the_rhythm_shows_it_and_sleep_is_left_out():
    samples_uv = with_rhythm(size_uv=40 * ((TIMES_S >= 30) & (TIMES_S < 40)))
    measured = measure(samples_uv)
    assert measured.figures.left_rhythm.span == Span(30, 40)
    assert measured.with_sleep([Span(30, 60)]).figures.left_rhythm is None
    assert measured.with_sleep([Span(0, 60)]).figures.left_rhythm is Unmeasured.ASLEEP
    assert measured.leaving_out([Span(0, 60)]).figures.voltage is Unmeasured.LEFT_OUT


def test_interference_is_neither_a_rhythm_nor_slowing():
    hum_uv = sum(np.sin(2 * np.pi * 5.5 * n * TIMES_S) / n**2 for n in (1, 2, 3))
    sizes_uv = 20 * np.array([[1, -1, -1, 1, 1, -1, -1, 1, 1, -1, -1, 1, 1, -1, -1, 1, 1, -1, 1]]).T
    figures = measure(0.3 * background(60) + sizes_uv * hum_uv).figures
    assert figures.interference_hz == pytest.approx(5.5, abs=0.1)
    assert figures.slow_activity is Unmeasured.INTERFERENCE
    assert not figures.rhythms


@pytest.mark.parametrize(("open_uv", "attenuates"), [(10, True), (40, False)])
def test_reactivity_follows_the_marks(open_uv, attenuates):
    marks = [(0, 0, "Eyes closed"), (20, 0, "Ojos abiertos"), (40, 0, "EC")]
    samples_uv = with_rhythm(size_uv=np.where((TIMES_S >= 20) & (TIMES_S < 40), open_uv, 40))
    reactivity = measure(samples_uv, annotations=marks).reactivity
    assert reactivity.attenuates == attenuates
    assert reactivity.open_share == pytest.approx(open_uv / 40, abs=0.1)
    assert reactivity.span.middle_s in (20, 40)
    assert measure(samples_uv).reactivity is Unmeasured.NO_EYE_MARKS


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("is_bipolar", [False, True])
def test_the_lower_side_and_the_slow_electrode_are_named(side, is_bipolar):
    def figures(samples_uv):
        return (measure(*as_bipolar(samples_uv)) if is_bipolar else measure(samples_uv)).figures

    scale = np.array([[0.35 if sites.side(name) == side else 1] for name in TEN_TWENTY])
    lowered = figures(with_rhythm() * scale)
    assert (lowered.symmetry.lower_side, lowered.focal_slowing) == (side, None)
    delta_uv = 20 * band_noise(len(TIMES_S), RATE, 1, 3)
    slowed = figures(with_rhythm() + gains(TEN_TWENTY, temporal_field(side)) * delta_uv)
    assert slowed.focal_slowing.electrodes[0] == {"left": "T3", "right": "T4"}[side]
    assert (slowed.focal_slowing.side, slowed.symmetry.lower_side) == (side, None)


@pytest.mark.parametrize(
    "field",
    [
        {"T7": 1},
        {"F7": 1, "F8": -1, "T7": 0.4, "T8": -0.4},
        {"Fp1": 2, "Fp2": 2, "F8": 1, "F4": 0.6},
    ],
    ids=["one electrode", "glances", "uneven blinks"],
)
def test_artefacts_are_no_focal_slowing(field):
    delta_uv = 25 * band_noise(len(TIMES_S), RATE, 1, 3)
    assert (
        measure(with_rhythm() + gains(TEN_TWENTY, field) * delta_uv).figures.focal_slowing is None
    )


@pytest.mark.parametrize(
    ("band", "expected"), [((1, 3), "delta"), ((5, 7), "theta"), ((9, 14), None)]
)
def test_diffuse_slowing_names_its_band(band, expected):
    waves_uv = 30 * np.array([band_noise(len(TIMES_S), RATE, *band, seed) for seed in range(19)])
    figures = measure(0.3 * background(60) + waves_uv).figures
    assert figures.slow_activity.diffuse_slowing == expected


@pytest.mark.parametrize(
    ("scale", "voltage", "continuity"),
    [(1, "normal", "continuous"), (0.19, "low", "continuous"), (0.06, "suppressed", "suppression")],
)
def test_voltage(scale, voltage, continuity):
    figures = measure(scale * background(60)).figures
    assert (figures.voltage.grade, figures.continuity.grade) == (voltage, continuity)


@pytest.mark.parametrize(
    ("pause_s", "grade"),
    [(1.5, "nearly-continuous"), (6, "discontinuous"), (16, "burst-suppression")],
)
def test_continuity(pause_s, grade):
    is_pause = pause_s > (TIMES_S + 19) % 20
    continuity = measure(background(60) * np.where(is_pause, 0.06, 1.5)).figures.continuity
    assert continuity.grade == grade
    assert continuity.low_share == pytest.approx(pause_s / 20, abs=0.05)


def test_a_dead_or_bad_hemisphere_is_not_an_asymmetry():
    left = [row for row, name in enumerate(TEN_TWENTY) if sites.side(name) == "left"]
    samples_uv = with_rhythm()
    assert measure(samples_uv, bad=left).figures.symmetry is Unmeasured.NO_HOMOLOGOUS_PAIRS
    samples_uv[left, 100:] = 0
    assert measure(samples_uv).figures.symmetry is Unmeasured.UNREADABLE


def test_what_cannot_be_measured_has_a_reason(tmp_path):
    unknown = measure_background(
        open_recording(write_edf(tmp_path / "a.edf", with_rhythm(), unit=""))
    )
    assert unknown.figures.left_rhythm.amplitude_uv is None
    assert "because the unit of the signal is unknown: voltage, continuity" in text_of(unknown)
    one = measure(background(10, channels=1), ["C3"])
    assert one.figures.left_rhythm is Unmeasured.NO_POSTERIOR_ELECTRODES
    assert one.figures.focal_slowing is Unmeasured.TOO_FEW_ELECTRODES
    assert one.figures.voltage.grade == "normal"
    assert text_of(measure(np.zeros((19, 2000)))).startswith("The background could not be measured")


def test_a_long_study_with_a_gap_is_given_by_the_hour(tmp_path, monkeypatch):
    monkeypatch.setattr(measuring, "MIN_LONG_S", 100)
    monkeypatch.setattr(measuring, "SAMPLED_ONE_IN", 2)
    samples_uv = np.hstack([with_rhythm(10, seconds=120), with_rhythm(7, seconds=120)])
    path = write_gapped(tmp_path / "a.edf", samples_uv, [*range(120), *range(7300, 7420)])
    first, third = measure_background(open_recording(path)).hourly()
    assert (first.span, third.span, third.measured_s) == (Span(0, 3600), Span(7200, 7420), 60)
    assert [round(hour.left_rhythm.frequency_hz) for hour in (first, third)] == [10, 7]
    assert third.span.covers(third.left_rhythm.span)


def test_a_grown_recording_reuses_its_blocks_and_gets_the_same_answer(tmp_path, monkeypatch):
    samples_uv = with_rhythm(seconds=150)
    path = write_edf(tmp_path / "a.edf", samples_uv)
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) - 60 * 19 * 2 * RATE])
    earlier = measure_background(open_recording(path))
    path.write_bytes(whole)
    recording = open_recording(path)
    measured_from_s = []
    measure_pages = measuring.measure_pages
    monkeypatch.setattr(
        measuring,
        "measure_pages",
        lambda *a: measured_from_s.append(a[2][0].run.start_s) or measure_pages(*a),
    )
    grown = measure_background(recording, earlier=earlier)
    assert measured_from_s == [60]
    assert np.array_equal(grown.pages.starts_s, np.arange(0, 150, 10))
    whole = measure_background(recording)
    assert text_of(grown) == text_of(whole)
    # The two are cut into other chunks, so single precision rounds them differently.
    for name, table in vars(whole.pages).items():
        np.testing.assert_allclose(getattr(grown.pages, name), table, 1e-4, 1e-4)


def test_a_few_seconds_are_said_to_be_too_few():
    assert text_of(measure(with_rhythm(seconds=20))).startswith("Only 20 s of the background")
    assert "too little" not in text_of(measure(with_rhythm(seconds=30)))

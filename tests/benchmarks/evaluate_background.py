"""Print the figures of docs/background.md.

Name any of `background`, `driving`, `sleep` and `guards`; the default is all.
`--list` names every miss.
"""

import csv
import sys
from collections import Counter, defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from scipy.signal import butter, sosfiltfilt, welch

from refminute.core import open_recording
from refminute.core.detectors.activation.search import find_activations
from refminute.core.detectors.background.measuring import measure_background
from refminute.core.detectors.background.results import FocalSlowing
from refminute.core.detectors.patterns.search import find_patterns
from refminute.core.detectors.sleep.staging import stage_sleep
from refminute.core.recording.channels import sites
from support import DATA, corpus
from support.backgrounds import (
    POSTERIOR,
    band_noise,
    flashes,
    gains,
    recording_of,
    temporal_field,
    waxing_rhythm,
)

# So much of each waking recording is altered.
ALTERED_S = 150
HALF_HOUR_S = 1800
results = defaultdict(list)


def note(measure, is_right, name, found=""):
    results[measure].append(bool(is_right))
    if not is_right and "--list" in sys.argv:
        print(f"    {measure}: {name}: {found}")


def waking_paths():
    return [*sorted(corpus.folder().glob("rest/*.edf")), *sorted(DATA.glob("healthy/*.edf"))]


def read(path, length_s=None):
    """Return the scalp channels of a file, their rate and their names."""
    recording = open_recording(path)
    rows = [
        index
        for index, channel in enumerate(recording.channels)
        if channel.kind == "eeg" and channel.site not in sites.EARS
    ]
    end_s = min(length_s or np.inf, recording.duration_s)
    samples_uv = np.array([recording.read(row, 0, end_s) for row in rows])
    channels = [recording.channels[row] for row in rows]
    names = [channel.name.removesuffix("-A2") for channel in channels]
    return samples_uv, channels[0].rate_hz, names


def figures_of(samples_uv, rate, names):
    return measure_background(recording_of(samples_uv, rate, names)).figures


def note_rhythm(measure, name, figures, hz):
    found = [round(rhythm.frequency_hz, 2) for rhythm in figures.rhythms.values()]
    is_right = len(found) == 2 and all(abs(each - hz) <= 0.5 for each in found)
    note(measure, is_right, name, f"{found} for {hz:.2f}")


def own_rhythm_hz(samples_uv, rate, names):
    """Return the alpha peak of O1 and O2 by Welch's method, or None unless it is clear in both."""
    occipital_uv = samples_uv[[names.index("O1"), names.index("O2")]]
    hz, powers = welch(occipital_uv, rate, nperseg=round(2 * rate), nfft=round(8 * rate))
    searched = (hz >= 3) & (hz <= 15)
    peaks_hz = hz[searched][powers[:, searched].argmax(axis=1)]
    is_clear = np.ptp(peaks_hz) <= 0.25 and 7.5 < peaks_hz.mean() < 13
    return float(peaks_hz.mean()) if is_clear else None


def background():
    for seed, path in enumerate(waking_paths()):
        group = path.parent.name
        figures = measure_background(open_recording(path)).figures
        is_named = figures.symmetry.lower_side or isinstance(figures.focal_slowing, FocalSlowing)
        note(
            f"Untouched {group}: no asymmetry or focal slowing",
            not is_named,
            path.stem,
            figures.focal_slowing,
        )
        is_slow = getattr(figures.slow_activity, "diffuse_slowing", None)
        note("Untouched: no diffuse slowing", not is_slow, path.stem, figures.slow_activity)
        note("Untouched: continuous", figures.continuity.grade == "continuous", path.stem)

        samples_uv, rate, names = read(path, ALTERED_S)
        count = samples_uv.shape[1]
        hz = 6 + seed * 5 % 13 / 2
        if own_hz := own_rhythm_hz(samples_uv, rate, names):
            shifted = figures_of(samples_uv, round(rate * hz / own_hz), names)
            note_rhythm(
                "Own rhythm, shifted to 6 to 12 Hz",
                path.stem,
                shifted,
                own_hz * round(rate * hz / own_hz) / rate,
            )
        without_alpha = sosfiltfilt(
            butter(2, (7.5, 13), "bandstop", fs=rate, output="sos"), samples_uv
        )
        rhythm_uv = 20 * gains(names, POSTERIOR) * waxing_rhythm(count, rate, hz, seed)
        laid_in = figures_of(0.3 * samples_uv + 0.7 * without_alpha + rhythm_uv, rate, names)
        note_rhythm("Rhythm of 40 µV laid in, 6 to 12 Hz", path.stem, laid_in, hz)

        side = ("left", "right")[seed % 2]
        scale = np.array([[0.35 if sites.side(name) == side else 1] for name in names])
        lowered = figures_of(samples_uv * scale, rate, names)
        note(
            "Hemisphere at 35 %: side named",
            lowered.symmetry.lower_side == side,
            path.stem,
            lowered.symmetry,
        )
        note(
            "Hemisphere at 35 %: no focal slowing",
            not lowered.focal_slowing,
            path.stem,
            lowered.focal_slowing,
        )

        field = gains(names, temporal_field(side, (0.4, 0.6, 1.0)[seed % 3]))
        delta = band_noise(count, rate, 1, 3.5, seed)
        for measure, size_uv in (("peak to trough", 15), ("from the baseline", 30)):
            focal = figures_of(samples_uv + size_uv * field * delta, rate, names).focal_slowing
            is_right = focal and field[names.index(focal.electrodes[0])] >= 0.4
            note(f"Temporal delta of 30 µV {measure}: electrode named", is_right, path.stem, focal)
        alone = figures_of(samples_uv + 30 * gains(names, {"T7": 1}) * delta, rate, names)
        note(
            "Delta in one electrode alone: not named",
            not alone.focal_slowing,
            path.stem,
            alone.focal_slowing,
        )


def driving():
    rates_hz = (3, 6, 9, 10, 12, 15, 20)
    trains = [(10 + 20 * number, 10, hz) for number, hz in enumerate(rates_hz)]
    for seed, path in enumerate(waking_paths()):
        samples_uv, rate, names = read(path, ALTERED_S)
        times_s = np.arange(samples_uv.shape[1]) / rate
        for start_s, length_s, hz in trains[seed % 2 :: 2]:
            is_during = (times_s >= start_s) & (times_s < start_s + length_s)
            samples_uv += (
                10 * gains(names, POSTERIOR) * is_during * np.sin(2 * np.pi * hz * times_s)
            )
        photic = flashes(len(times_s), rate, trains)
        periods = find_activations(recording_of([*samples_uv, photic], rate, [*names, "Photic"]))
        for number, period in enumerate(p for p in periods if p.flash_hz):
            if number % 2 == seed % 2:
                note("Driving of 20 µV: found", period.is_driving, path.stem, period.flash_hz)
            else:
                note("No driving: none found", not period.is_driving, path.stem, period.flash_hz)


def hypnogram_of(recording):
    return stage_sleep(measure_background(recording), find_patterns(recording))


def expert_stages():
    """Yield each file of sleep, with the expert's stage by the start of each epoch."""
    with (corpus.folder() / "cases.tsv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["set"] == "sleep"]
    for row in rows:
        stages = {}
        for run in row["states"].split(";"):
            times, stage = run.split(":")
            first_s, end_s = (round(float(time_s)) for time_s in times.split("-"))
            stages |= dict.fromkeys(range(first_s, end_s, 30), stage)
        yield corpus.folder() / row["file"], stages


def print_agreement(title, pairs):
    def share(is_deep):
        chosen = [found for expert, found in pairs if (expert in ("N2", "N3")) == is_deep]
        return np.mean([(found in ("N2", "N3")) == is_deep for found in chosen])

    print(
        f"{title}: {len(pairs)} epochs; N2 or N3 with sensitivity {share(True):.0%}, specificity "
        f"{share(False):.0%}, balanced accuracy {(share(True) + share(False)) / 2:.0%}; the same "
        f"stage in {np.mean([a == b for a, b in pairs]):.0%}; unscored "
        f"{np.mean([found == 'unscored' for _, found in pairs]):.0%}"
    )
    if "--list" in sys.argv:
        print("   ", sorted(Counter(pairs).items()))


def sleep():
    in_pieces = []
    for path, stages in expert_stages():
        samples_uv, rate, _ = read(path)
        size = round(HALF_HOUR_S * rate)
        for start_s in range(0, max(stages) - 120, HALF_HOUR_S):
            piece_uv = samples_uv[:, round(start_s * rate) :][:, :size]
            hypnogram = hypnogram_of(recording_of(piece_uv, rate, ["C3-A2"]))
            own = {t - start_s: s for t, s in stages.items() if 0 <= t - start_s < HALF_HOUR_S}
            in_pieces += [(stage, hypnogram.stage_at(t + 15)) for t, stage in own.items()]
        if path.stem == "ucd018_00000s":
            hypnogram = hypnogram_of(open_recording(path))
            night = [(stage, hypnogram.stage_at(t + 15)) for t, stage in stages.items()]
            print_agreement("One whole night", night)
    print_agreement("Pieces of up to half an hour", in_pieces)


def guards():
    for path in (*waking_paths(), *sorted(corpus.folder().glob("headset/*.edf"))):
        hypnogram = hypnogram_of(open_recording(path))
        note("Short waking recordings: no N2, N3 or REM", not hypnogram.spans(), path.stem)
    for path in waking_paths():
        samples_uv, rate, names = read(path)
        hypnogram = hypnogram_of(recording_of(samples_uv[[names.index("C3")]], rate, ["C3"]))
        note("The same in C3 alone: no N2, N3 or REM", not hypnogram.spans(), path.stem)
    for path in sorted(DATA.glob("icu/*.edf")):
        samples_uv, rate, names = read(path)
        repeated_uv = np.tile(np.hstack([samples_uv, samples_uv[:, ::-1]]), 3)
        hypnogram = hypnogram_of(recording_of(repeated_uv, rate, names))
        note("Intensive care, repeated for 5 minutes: no sleep", not hypnogram.spans(), path.stem)


if __name__ == "__main__":
    parts = [part for part in (background, driving, sleep, guards) if part.__name__ in sys.argv]
    for part in parts or (background, driving, sleep, guards):
        part()
    for measure, outcomes in results.items():
        print(f"{measure}: {sum(outcomes)} of {len(outcomes)} ({np.mean(outcomes):.0%})")

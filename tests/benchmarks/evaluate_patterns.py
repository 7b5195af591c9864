"""Print the figures of docs/patterns.md. `--list` names every run."""

import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np

from refminute.core import open_recording
from refminute.core.detectors.patterns.results import PATTERN_NAMES
from refminute.core.detectors.patterns.search import find_patterns
from refminute.core.detectors.patterns.wording import group_sentence, seizure_sentence
from refminute.core.recording.channels import sites
from support import DATA, corpus
from support.events import add
from support.patterns import RATE, discharges, rhythm, spread_over_head
from support.recordings import TEN_TWENTY, write_edf

# So much of each file of sleep is spread over a head.
SLEEP_S = 600
# The peak of the patterns that are laid into real EEG, at their largest electrode.
DISCHARGE_UV = 100
DELTA_UV = 50


def print_runs(name, found):
    for run in (*found.runs, *found.seizures):
        kind = getattr(run, "pattern", None) or run.criterion
        print(
            f"    {name} {run.span.start_s:.0f} to {run.span.end_s:.0f} s: {kind}, {run.side}, "
            f"{run.frequency_hz:.1f} Hz, {' '.join(run.channels)}, strength {run.strength:.2f}"
        )


def intensive_care():
    for path in sorted((DATA / "icu").glob("*.edf")):
        found = find_patterns(open_recording(path))
        sentences = [*map(seizure_sentence, found.seizures)]
        sentences += [group_sentence(group, found) for group in found.groups]
        print(f"{path.stem:<7}", " ".join(sentences) or "Nothing.")


def spread_sleep(folder):
    for seed, path in enumerate(sorted(corpus.folder().glob("sleep/*s.edf"))):
        night = open_recording(path)
        rate = round(night.eeg_rate_hz)
        channel_uv = night.read(0, 0, min(SLEEP_S, int(night.duration_s)))
        yield write_edf(folder / path.name, spread_over_head(channel_uv, rate, seed), rate)


def false_runs(name, paths):
    hours = 0
    counts = Counter()
    for path in paths:
        found = find_patterns(open_recording(path))
        hours += found.searched_s / 3600
        counts.update(patterns=len(found.runs), seizures=len(found.seizures))
        if "--list" in sys.argv:
            print_runs(path.stem, found)
    print(
        f"{name}: {hours:.1f} h, {counts['patterns']} runs of patterns "
        f"({counts['patterns'] / hours:.1f} an hour), {counts['seizures']} seizure-like"
    )


def laid_in(folder):
    """Lay 25 s of each synthetic pattern into the first 50 s of each person at rest."""
    rng = np.random.default_rng(0)
    counts = {name: Counter() for name in PATTERN_NAMES}
    for seed, path in enumerate(sorted(corpus.folder().glob("rest/*.edf"))):
        recording = open_recording(path)
        names = [channel.name for channel in recording.channels]
        rest_uv = np.array([recording.read(names.index(site), 0, 50) for site in TEN_TWENTY])
        for name, tally in counts.items():
            site = str(rng.choice(TEN_TWENTY[2:16])) if name.startswith("L") else None
            if name.endswith("PD"):
                wave = discharges(25, rng.uniform(0.5, 2.2), site, DISCHARGE_UV, seed)
            else:
                wave = rhythm(25, rng.uniform(1, 3.5), site, DELTA_UV, seed)
            edf = write_edf(folder / f"{name}{seed}.edf", add(rest_uv.copy(), RATE, 12, wave), RATE)
            found = find_patterns(open_recording(edf))
            side = sites.side(site) if site else "both"
            first = found.groups[0].pattern if found.groups else "nothing"
            tally["seizure-like" if found.seizures else first] += 1
            tally["wrong side"] += any(run.side not in (side, "both") for run in found.runs)
    for name, tally in counts.items():
        print(f"Synthetic {name} in EEG at rest: {dict(tally)}")


def seizures(name):
    """Count the seizures that are found in files that begin at their onset."""
    counts = Counter()
    for case in corpus.cases():
        if case.set == name and case.seizures:
            found = find_patterns(open_recording(case.path))
            is_seizure, is_pattern = (
                any(run.span.overlap_s(span) > 0 for run in runs for span in case.seizures)
                for runs in (found.seizures, found.runs)
            )
            counts["seizure-like" if is_seizure else "pattern" if is_pattern else "nothing"] += 1
    print(f"Seizures of {name}: {counts.total()}, {dict(counts)}")


def main():
    with tempfile.TemporaryDirectory() as temporary:
        intensive_care()
        for name, pattern in (
            ("Rest", "rest/*.edf"),
            ("Headsets", "headset/*.edf"),
            ("Siena backgrounds", "siena/*_background.edf"),
            ("Children after a seizure", "chb/*_post.edf"),
        ):
            false_runs(name, sorted(corpus.folder().glob(pattern)))
        false_runs("Healthy", sorted(DATA.glob("healthy*/*.edf")))
        false_runs("Sleep, spread over a head", spread_sleep(Path(temporary)))
        laid_in(Path(temporary))
        seizures("siena")
        return seizures("chb")


if __name__ == "__main__":
    sys.exit(main() if DATA.is_dir() else "The real recordings in ../shared/data are absent.")

"""The corpus in memory, in the detector's derivations: seizures, backgrounds and references."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from refminute.core import open_recording
from refminute.core.detectors.seizures.derivations import detector_derivations
from refminute.core.recording.channels.naming import Correction
from refminute.core.signals.derivations import read_derivations
from refminute.core.signals.montages import AS_RECORDED, derive
from support.corpus import cases, folder
from support.decimation import decimated

# Our own choices: these margins keep out a seizure, whose marked edges are not sharp.
# A reference ends this long before a seizure, and a background begins this long after one.
_BEFORE_SEIZURE_S = 2
_AFTER_SEIZURE_S = 8
# What follows a seizure in its own file is used only if there is more than this.
_MIN_AFTER_SEIZURE_S = 30
# A separate post-ictal file is used if it is longer than this, without this much of its start.
_MIN_POST_ICTAL_FILE_S = 11
_POST_ICTAL_SKIP_S = 3
# This much of an operation's start, which has its waking EEG, is one of its references.
_ANAESTHESIA_REFERENCE_S = 300


@dataclass(frozen=True, eq=False)
class Clip:
    """A piece of one person's recording. `samples` is derivation by sample."""

    person: str
    source: str
    derivations: tuple
    samples: np.ndarray
    rate_hz: float
    # The start and the end of the clip's seizure in seconds, if it has one.
    seizure: tuple | None = None
    # The same piece against the recording's own reference electrode, if it has one.
    referential: "Clip | None" = None

    @property
    def duration_s(self):
        return self.samples.shape[1] / self.rate_hz

    def cut(self, start_s, end_s):
        """Return a part of the clip, without a seizure's times."""
        part = slice(round(start_s * self.rate_hz), round(end_s * self.rate_hz))
        referential = self.referential and self.referential.cut(start_s, end_s)
        return replace(self, samples=self.samples[:, part], seizure=None, referential=referential)

    def resample(self, derivations, start_s, seconds, speed=1.0):
        """Return some derivations at the detector's rate, played `speed` times as fast.

        Each is without its median, and is mirrored where it lies beyond the clip's ends.
        """
        first = max(0, int((start_s - 1) * self.rate_hz))
        stop = max(first + 2, int((start_s + seconds * speed + 1) * self.rate_hz))
        first_s = (start_s - first / self.rate_hz) / speed
        row_by_sites = {d.sites: row for row, d in enumerate(self.derivations)}
        rows = []
        for derivation in derivations:
            original = self.samples[row_by_sites[derivation.sites], first:stop]
            rows.append(decimated(original, self.rate_hz * speed, first_s, seconds))
        samples = np.array(rows, np.float32)
        return samples - np.median(samples, axis=1, keepdims=True)


@cache
def _load_clip(path, person, source):
    recording = open_recording(path)
    if source == "anaesthesia":
        # Its one channel is on the forehead, and its label names no site.
        recording = recording.with_corrections({0: Correction("Fp1-F7")})

    def read_clip(derivations):
        samples = np.array(list(read_derivations(recording, derivations, recording.span)))
        return Clip(person, source, tuple(derivations), samples, derivations[0].rate_hz)

    recorded = derive(recording, AS_RECORDED)
    is_referential = all(len(derivation.sites) == 1 for derivation in recorded[:2])
    referential = read_clip(recorded) if is_referential else None
    return replace(read_clip(detector_derivations(recording)), referential=referential)


@dataclass
class Person:
    """One person's clips, by their use."""

    seizures: list
    backgrounds: list
    references: list


@cache
def people_by_set():
    """Return the people of each set of the corpus, with their clips."""
    by_set = defaultdict(lambda: defaultdict(lambda: Person([], [], [])))
    for case in cases():
        if case.set != "between-seizures":
            _add_case(by_set[case.set][case.person], case)
    for path in sorted(folder().glob("anaesthesia/*.edf")):
        clip = _load_clip(path, path.stem, "anaesthesia")
        references = [clip.cut(0, _ANAESTHESIA_REFERENCE_S), clip]
        by_set["anaesthesia"][path.stem] = Person([], [clip], references)
    return {name: list(people.values()) for name, people in by_set.items()}


def _add_case(person, case):
    """Add the seizures, the backgrounds and the reference of a case to its person."""
    clip = _load_clip(case.path, case.person, case.source)
    reference = clip
    if case.reference_path:
        reference = _load_clip(case.reference_path, case.person, case.source)
    if not case.seizures:
        person.backgrounds.append(clip)
    for start_s, end_s in case.seizures:
        person.seizures.append(replace(clip, seizure=(start_s, end_s)))
        if start_s:
            reference = clip.cut(0, start_s - _BEFORE_SEIZURE_S)
        if clip.duration_s > end_s + _MIN_AFTER_SEIZURE_S:
            person.backgrounds.append(clip.cut(end_s + _AFTER_SEIZURE_S, clip.duration_s))
    post_ictal_path = case.path.with_stem(f"{case.path.stem}_post")
    if post_ictal_path.exists():
        post_ictal = _load_clip(post_ictal_path, case.person, case.source)
        if post_ictal.duration_s > _MIN_POST_ICTAL_FILE_S:
            person.backgrounds.append(post_ictal.cut(_POST_ICTAL_SKIP_S, post_ictal.duration_s))
    if reference not in person.references:
        person.references.append(reference)
        if case.seizures:
            person.backgrounds.append(reference)

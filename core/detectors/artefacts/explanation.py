"""Tracing the waves of an excerpt to causes outside the brain, or to the flashes.

Each test rests on what sets an artefact apart in life: the field of the eyes, a field that no
brain could give, the exact frequency of a machine, or a lock to the heart or to the flashes. The
limits were chosen on plots of synthetic artefacts, and so that the corpus's seizures pass.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from refminute.core.common.arrays import Floats, Ints
from refminute.core.common.times import Span
from refminute.core.detectors.artefacts.causes import Artefact, Cause
from refminute.core.detectors.artefacts.component import Component, gained_components
from refminute.core.detectors.artefacts.excerpt import Excerpt
from refminute.core.detectors.artefacts.fields import ScalpField
from refminute.core.detectors.artefacts.locked_wave import LockedWave
from refminute.core.recording.recording import Recording
from refminute.core.signals.flashes import flash_trains
from refminute.core.signals.heartbeats import ecg_derivation, find_heartbeats

# So many of the waves that have risen most are examined.
_MAX_COMPONENTS = 3
# A rhythm evolves if its frequency changes by this factor. An artefact's wanders by less.
_EVOLUTION_RATIO = 1.3
# A rhythm of the eyes has this share of the wave's power. Irregular blinks come with many
# seizures and raise no alarm by themselves, so they are left in.
_MIN_EYE_PEAK_SHARE = 0.35
# A machine's or a movement's rhythm has this share of the wave's power, and the wave has this
# share of all that was gained at that frequency.
_MIN_PEAK_SHARE = 0.55
_MIN_SHARE_OF_RHYTHM = 0.88
# A briefer rhythm may be a discharge, and it has had no time to evolve.
_MIN_MOVEMENT_S = 6
# A machine keeps its phase this well, for this long and for this many cycles.
_MIN_PHASE_LOCKING = 0.985
_MIN_MACHINE_S = 8
_MIN_MACHINE_CYCLES = 12
# An absence can come close to that, so a wave with a possible field must keep it this well.
_EXACT_PHASE_LOCKING = 0.997
# A wave with steeper slopes than this may be spike-and-wave, which can be very regular.
_MAX_SMOOTH_KURTOSIS = 3.0
# Spikes from the wall of a sulcus have opposite signs too, so a sharper wave stays in doubt.
_MAX_MOVEMENT_KURTOSIS = 4.5
# A locked wave matters from this share of a derivation's power.
_MIN_LOCKED_SHARE = 0.15
# Normal driving stays below this root mean square. Without a field, the second limit holds.
_MAX_DRIVING_UV = 80.0
_MAX_DRIVING_WITHOUT_FIELD_UV = 30.0
# The wave of a heartbeat is taken to begin this long before the peak of its QRS complex.
_BEFORE_BEAT_S = 0.15
_MIN_BEATS = 8
# The ECG channel shows the beats this many times larger. Otherwise that lead may have come off
# and be showing discharges of the brain, through the reference electrode.
_MIN_ECG_RATIO = 3.0
# Flashes and beats are looked for this far around the excerpt's run.
_EVENT_REACH_S = 25.0


@dataclass
class Explanation:
    """What was found in an excerpt."""

    artefacts: list[Artefact] = field(default_factory=list)
    # These causes would fit a wave, but a seizure would too.
    doubts: list[Cause] = field(default_factory=list)
    _waves: list[Component | LockedWave] = field(default_factory=list)

    def cleaned(self, excerpt: Excerpt) -> Excerpt:
        """Return an excerpt of the same derivations without the artefacts."""
        for wave in self._waves:
            excerpt = excerpt.less(wave.samples_in(excerpt))
        return excerpt

    def add(self, artefact: Artefact, wave: Component | LockedWave) -> None:
        self.artefacts.append(artefact)
        self._waves.append(wave)


def explain(recording: Recording, excerpt: Excerpt, reference: Excerpt) -> Explanation:
    """Find the artefacts in an excerpt. `reference` has the same derivations in normal EEG."""
    explanation = Explanation()
    for artefact, wave in (*_driving(recording, excerpt), *_heartbeats(recording, excerpt)):
        explanation.add(artefact, wave)
    for component in gained_components(explanation.cleaned(excerpt), reference, _MAX_COMPONENTS):
        cause, is_certain = _cause_of(component)
        if cause and is_certain:
            sizes = _sizes(np.abs(component.gains_uv), component.field)
            explanation.add(Artefact(cause, component.span, component.rhythm_hz, *sizes), component)
        elif cause:
            explanation.doubts.append(cause)
    return explanation


def _cause_of(component: Component) -> tuple[Cause | None, bool]:
    """Return the cause that fits a wave, and whether a seizure is ruled out as its source."""
    scalp = component.field
    _, peak_share = component.peak
    if peak_share < _MIN_EYE_PEAK_SHARE:
        return None, False
    if scalp and scalp.is_vertical_eye:
        return Cause.VERTICAL_EYE, _is_steady(component)
    if scalp and scalp.is_horizontal_eye:
        return Cause.HORIZONTAL_EYE, _is_steady(component)
    if peak_share < _MIN_PEAK_SHARE:
        return None, False
    cause, is_certain = _cause_of_rhythm(component)
    # This test comes last, since it costs most.
    if cause and component.share_of_rhythm < _MIN_SHARE_OF_RHYTHM:
        return None, False
    return cause, is_certain


def _cause_of_rhythm(component: Component) -> tuple[Cause | None, bool]:
    """Do the work of `_cause_of` for a clear rhythm that lacks the field of the eyes."""
    is_impossible = bool(component.field and component.field.is_impossible)
    duration_s = component.present_s
    is_long = duration_s >= max(_MIN_MACHINE_S, _MIN_MACHINE_CYCLES / component.peak[0])
    if is_long and is_impossible and component.phase_locking > _MIN_PHASE_LOCKING:
        return Cause.MACHINE, True
    if is_long and component.phase_locking > _EXACT_PHASE_LOCKING:
        return Cause.MACHINE, component.slope_kurtosis < _MAX_SMOOTH_KURTOSIS
    if is_impossible and duration_s >= _MIN_MOVEMENT_S:
        is_smooth = component.slope_kurtosis < _MAX_MOVEMENT_KURTOSIS
        return Cause.RHYTHMIC_MOVEMENT, is_smooth and _is_steady(component)
    return None, False


def _is_steady(component: Component) -> bool:
    return component.frequency_change < _EVOLUTION_RATIO


def _driving(recording: Recording, excerpt: Excerpt) -> Iterator[tuple[Artefact, LockedWave]]:
    """Yield the response to each train of flashes, if it is normal driving.

    A discharge that the flashes set off is not locked to them, or is larger, or reaches the front.
    """
    for flashes_s in flash_trains(recording, _surroundings(recording, excerpt)):
        span = Span(float(flashes_s[0]), float(2 * flashes_s[-1] - flashes_s[-2]))
        wave = LockedWave.fit(excerpt, flashes_s) if span.overlap_s(excerpt.span) else None
        if not wave or wave.share < _MIN_LOCKED_SHARE:
            continue
        scalp = ScalpField.of(excerpt.derivations, wave.gains_uv)
        sizes_uv = np.sqrt(wave.powers)
        max_uv = _MAX_DRIVING_UV if scalp else _MAX_DRIVING_WITHOUT_FIELD_UV
        is_small = sizes_uv.max() < max_uv or not excerpt.derivations[0].calibrated
        if is_small and (scalp.is_posterior if scalp else excerpt.derivations[0].calibrated):
            hz = (len(flashes_s) - 1) / float(flashes_s[-1] - flashes_s[0])
            yield Artefact(Cause.PHOTIC_DRIVING, span, hz, *_sizes(sizes_uv, scalp)), wave


def _heartbeats(recording: Recording, excerpt: Excerpt) -> Iterator[tuple[Artefact, LockedWave]]:
    """Yield the wave that is locked to the heart, if it is a notable part of the excerpt."""
    if not (ecg := ecg_derivation(recording)):
        return
    around = _surroundings(recording, excerpt)
    ecg_uv = next(recording.read_piece([ecg.terms[0][0]], around))
    beats = find_heartbeats(ecg_uv, ecg.rate_hz)
    if len(beats) < _MIN_BEATS:
        return
    beats_s = recording.first_sample_s(around, ecg.rate_hz) + beats / ecg.rate_hz
    wave = LockedWave.fit(excerpt, beats_s - _BEFORE_BEAT_S)
    if not wave or wave.share < _MIN_LOCKED_SHARE:
        return
    if not ecg.calibrated or _qrs_size(ecg_uv, beats) > _MIN_ECG_RATIO * _peak_size(wave, excerpt):
        sizes = _sizes(np.sqrt(wave.powers), ScalpField.of(excerpt.derivations, wave.gains_uv))
        yield Artefact(Cause.HEARTBEAT, excerpt.span, 1 / wave.interval_s, *sizes), wave


def _sizes(sizes_uv: Floats, scalp: ScalpField | None) -> tuple[Floats, dict[str, float]]:
    """Return a wave's sizes by derivation, and on about the same scale by electrode."""
    if not scalp:
        return sizes_uv, {}
    by_site = (np.abs(scalp.values) * sizes_uv.max()).tolist()
    return sizes_uv, dict(zip(scalp.sites, by_site, strict=True))


def _qrs_size(ecg_uv: Floats, beats: Ints) -> float:
    return float(np.nanmedian(np.abs(ecg_uv[beats] - np.nanmedian(ecg_uv))))


def _peak_size(wave: LockedWave, excerpt: Excerpt) -> float:
    return float(np.abs(wave.samples_in(excerpt)).max())


def _surroundings(recording: Recording, excerpt: Excerpt) -> Span:
    start_s, end_s = excerpt.span
    around = Span(start_s - _EVENT_REACH_S, end_s + _EVENT_REACH_S)
    return around.clipped_to(recording.stretch_at(start_s))

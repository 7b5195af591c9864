"""The tests that set aside what repeats but is no pattern of the brain.

The limits were chosen on plots of the corpus's artefacts and of synthetic ones.
"""

import numpy as np

from refminute.core.common.arrays import Bools, Floats
from refminute.core.detectors.patterns.block import Block
from refminute.core.detectors.patterns.candidate import Candidate
from refminute.core.detectors.patterns.mean_wave import MeanWave
from refminute.core.signals.decimation import RATE_HZ

# Without its largest electrode, a wave of the brain keeps this share of its size.
_MIN_SHARE_WITHOUT_ELECTRODE = 0.2
# An electrode on an artery shows a smooth wave at the rate of the pulse, so such a wave needs more.
_MIN_SHARE_OF_PULSE_WAVE = 0.35
# Electrodes in front of this row of the map lie above the eyes. A wave that is this many times
# larger in their derivations than in any other is the eyes', if the other eye has this share.
_ABOVE_EYES = 0.6
_EYE_RATIO = 2.0
_MIN_OTHER_EYE = 0.5
# For a wave that is shaped like a blink this ratio is enough, and the electrodes beside the eyes
# count too. They lie in front of this row and this far from the midline.
_BLINK_RATIO = 1.5
_FRONTAL = 0.3
_LATERAL = 0.55
# The skull smooths the field of the brain. Interference, pulse and movement reach each electrode
# by its own contact, so their field is rougher than this. A spike may have a steeper field.
_MAX_ROUGHNESS = 0.75
_MAX_DISCHARGE_ROUGHNESS = 0.9
# A spindle of alpha or of sleep has this many large peaks and troughs, and a discharge has fewer.
_MIN_SPINDLE_LOBES = 5
# This share of the marks follows a heartbeat or a flash at one delay, to within this time.
_MIN_LOCKED_SHARE = 0.75
_LOCK_TOLERANCE_S = 0.05
# The ECG channel shows the beats this many times larger. Otherwise that lead may have come off
# and be showing discharges of the brain.
_MIN_ECG_RATIO = 1.5
# A QRS complex comes at 40 to 180 a minute, and has this share of its power above 8 Hz, since no
# slow wave of its own size follows it.
_PULSE_HZ = (0.65, 3.0)
_MIN_QRS_SHARP_SHARE = 0.4
# The cycles of a machine stay this near to an exact rate, as a share of one, for this many cycles.
_MAX_MACHINE_JITTER = 0.015
_MIN_MACHINE_CYCLES = 12
# A machine's wave or a blink is smooth: it has less than this share above 8 Hz.
_MAX_SMOOTH_SHARP_SHARE = 0.1
# A ventilator gives at most 30 breaths a minute.
_MAX_VENTILATOR_HZ = 0.55
# ACNS 2021: a burst lasts 0.5 s or more, and a discharge less. It is measured at half its height.
_MIN_BURST_S = 0.5


def lookalike_of(block: Block, candidate: Candidate, wave: MeanWave) -> str | None:
    """Return what a candidate is, if it is not a pattern of the brain."""
    if _is_of_one_electrode(candidate, wave):
        return "electrode"
    if _is_around_eyes(wave):
        return "eyes"
    if _has_no_field(candidate, wave):
        return "movement or interference"
    if wave.field and (wave.field.is_vertical_eye or wave.field.is_horizontal_eye):
        return "eyes"
    if _is_of_heart(block, candidate, wave):
        return "heart"
    if _is_locked(candidate.marks, block.flashes) and (not wave.field or wave.field.is_posterior):
        return "photic driving"
    if _is_of_machine(candidate, wave):
        return "machine"
    if not wave.is_sinusoidal and _lobe_count(wave) >= _MIN_SPINDLE_LOBES:
        return "spindles"
    if not wave.is_sinusoidal and _burst_s(wave) > _MIN_BURST_S:
        return "bursts"
    return None


def _has_no_field(candidate: Candidate, wave: MeanWave) -> bool:
    """Return whether no source in the brain could spread so over the scalp."""
    if not wave.field:
        return False
    if candidate.is_train and not wave.is_sinusoidal:
        return wave.field.roughness > _MAX_DISCHARGE_ROUGHNESS
    return wave.field.roughness > _MAX_ROUGHNESS or wave.field.is_impossible


def _is_of_one_electrode(candidate: Candidate, wave: MeanWave) -> bool:
    sizes = np.abs(wave.gains)
    without_each = (sizes * ~wave.coverage.has_electrode).max(axis=1)
    could_be_pulse = wave.is_sinusoidal and candidate.frequency_hz <= _PULSE_HZ[1]
    needed = _MIN_SHARE_OF_PULSE_WAVE if could_be_pulse else _MIN_SHARE_WITHOUT_ELECTRODE
    return bool(without_each.min() < needed * sizes.max())


def _is_around_eyes(wave: MeanWave) -> bool:
    x, y = wave.coverage.electrode_positions.T
    is_above = y > _ABOVE_EYES
    if _is_confined_to(wave, is_above, _EYE_RATIO):
        return True
    is_beside = (y > _FRONTAL) & (np.abs(x) > _LATERAL)
    could_be_blinks = not wave.is_sinusoidal and wave.sharp_share < _MAX_SMOOTH_SHARP_SHARE
    return could_be_blinks and _is_confined_to(wave, is_above | is_beside, _BLINK_RATIO)


def _is_confined_to(wave: MeanWave, electrodes: Bools, ratio: float) -> bool:
    """Return whether a wave is `ratio` times larger at these electrodes, on both sides."""
    coverage = wave.coverage
    is_near = coverage.has_electrode[electrodes].any(axis=0)
    sizes = np.abs(wave.gains)
    weaker, stronger = sorted(
        sizes[is_near & coverage.on_side(side)].max(initial=0) for side in ("left", "right")
    )
    is_steep = stronger > ratio * sizes[~is_near].max(initial=0)
    return bool(is_steep and weaker > _MIN_OTHER_EYE * stronger)


def _is_of_heart(block: Block, candidate: Candidate, wave: MeanWave) -> bool:
    """Return whether the wave follows the ECG, or where there is none, has the shape of a QRS."""
    beats, size_uv = block.heartbeats
    has_beats = np.diff(beats.searchsorted(candidate.marks[[0, -1]]))[0] > 1
    if has_beats and size_uv > _MIN_ECG_RATIO * wave.sizes_uv.max():
        return _is_locked(candidate.marks, beats)
    is_pulse = _PULSE_HZ[0] <= candidate.frequency_hz <= _PULSE_HZ[1]
    return is_pulse and wave.sharp_share > _MIN_QRS_SHARP_SHARE


def _is_locked(marks: Floats, events: Floats) -> bool:
    """Return whether most marks lie at one delay from an event. Both are in samples."""
    if not len(events):
        return False
    following = events.searchsorted(marks)
    # A mark that coincides with an event may fall on either side of it.
    delays = marks[:, None] - events[np.clip(following[:, None] + (-1, 0), 0, len(events) - 1)]
    is_near = np.abs(delays - delays.reshape(-1, 1, 1)) <= _LOCK_TOLERANCE_S * RATE_HZ
    return bool(is_near.any(axis=2).mean(axis=1).max() >= _MIN_LOCKED_SHARE)


def _is_of_machine(candidate: Candidate, wave: MeanWave) -> bool:
    """Return whether the rate is exact, and the wave is smooth or as slow as breathing."""
    marks = candidate.marks
    is_slow = candidate.frequency_hz <= _MAX_VENTILATOR_HZ
    is_smooth = wave.sharp_share < _MAX_SMOOTH_SHARP_SHARE
    if not is_slow and not (is_smooth and len(marks) > _MIN_MACHINE_CYCLES):
        return False
    intervals = np.diff(marks)
    numbers = np.append(0, np.rint(intervals / np.median(intervals)).cumsum())
    period, start = np.polyfit(numbers, marks, 1)
    return bool(np.median(np.abs(marks - start - period * numbers)) < _MAX_MACHINE_JITTER * period)


def _burst_s(wave: MeanWave) -> float:
    """Return for how long the slopes of a cycle have over half their greatest size."""
    slopes = np.diff(wave.cycles_uv @ wave.gains, axis=1)
    sizes = np.convolve(np.abs(slopes).mean(axis=0), np.ones(RATE_HZ // 8), "valid")
    return float(np.sum(sizes > (sizes.max() + sizes.min()) / 2)) / RATE_HZ


def _lobe_count(wave: MeanWave) -> int:
    """Return how many peaks and troughs of the mean reach half the size of the largest."""
    course = wave.mean_uv @ wave.gains
    signs = np.sign(course[np.abs(course) > np.abs(course).max() / 2])
    return 1 + int(np.count_nonzero(np.diff(signs)))

"""The numbers that describe a candidate to the model: its shape, its field and its surroundings.

None depends on the unit of the signal or on the side of the head. All windows are our own choices,
in samples at 128 Hz from the peak. After any change here, fit the model again.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from refminute.core.common.arrays import Floats32
from refminute.core.detectors.spikes.electrodes import ElectrodeArray
from refminute.core.detectors.spikes.waves import RATE_HZ, TINY, Peaks, ScalpWaves

# A wave is cut out from one second before its peak to one second after.
REACH = RATE_HZ
# Its shape is its mean between these edges, which lie closest together near the peak.
_SHAPE_EDGES = (-64, -48, -38, -30, -24, -19, -15, -12, -9, -7, *range(-5, 7), 8, 10, 12, 14, 17)
_SHAPE_EDGES += (20, 24, 28, 33, 38, 44, 52, 62, 74, 90)
_COARSE_EDGES = (-40, -26, -16, -10, -6, -3, -1, 2, 4, 7, 11, 16, 22, 30, 40, 54, 72)
# Power is measured between these edges.
_POWER_EDGES = (-126, -64, -32, -14, -5, 6, 15, 33, 65, 127)
# The field is fitted over this many samples to either side of the peak.
_FIELD_REACH = 4
# The same field is followed for this long to either side, in blocks of a quarter second.
_CONTEXT_REACH = 13 * RATE_HZ // 4 + RATE_HZ // 8
_BLOCK = RATE_HZ // 4
# These ranks among the blocks' peaks tell how often the wave recurs.
_RANKS = (0, 1, 3, 6, 12)
# A pulse of 40 to 170 a minute has these periods.
_PULSE_PERIODS = (45, 192)
_NEIGHBOURS = 6
_CLOSE_NEIGHBOURS = 3
# The field is read at these places, with the candidate on the left. They are the 10-20 sites.
_FRONTAL_SITES = ((0.25, 0.76), (0.65, 0.47), (0.33, 0.42))
_HALF_MAP = (*_FRONTAL_SITES, (0.8, 0), (0.4, 0), (0.65, -0.47), (0.33, -0.42), (0.25, -0.76))
_MAP = np.array([*((-x, y) for x, y in _HALF_MAP), *_HALF_MAP, (0, 0.4), (0, 0), (0, -0.4)])
# An electrode's weight at a place falls with distance as a Gaussian of this width.
_MAP_WIDTH = 0.15

# The name and the number of each group of inputs, in order.
INPUTS = {
    "shape": len(_SHAPE_EDGES) - 1,
    "shape of the field": len(_SHAPE_EDGES) - 1,
    "shape of the neighbours": len(_COARSE_EDGES) - 1,
    "power of all electrodes": len(_COARSE_EDGES) - 1,
    "sharp power": len(_POWER_EDGES) - 1,
    "fast power": len(_POWER_EDGES) - 1,
    "slow power": len(_POWER_EDGES) - 1,
    "sharp power of the field": len(_POWER_EDGES) - 1,
    "recurrence": 2 * len(_RANKS) + 1,
    "heights": 5,
    "neighbours": 2 * _NEIGHBOURS,
    "map": len(_MAP),
    "spread": 7,
    "place": 3,
}


@dataclass(frozen=True, eq=False)
class WaveFeatures:
    """What was measured on some candidates, with a row for each."""

    inputs: Floats32
    # The wave at its own electrode, from REACH samples before its peak to REACH after.
    waves_uv: Floats32
    # Its size at every electrode against their median, as a share of that at its own.
    fields: Floats32


def measure_features(scalp: ScalpWaves, peaks: Peaks) -> WaveFeatures:
    """Measure the candidates of one piece of EEG."""
    from refminute.core.detectors.spikes import _kernels

    array = scalp.array
    numbers = np.arange(len(peaks))
    waves_uv = peaks.cut(scalp.waves_uv, REACH, REACH)
    sharp_uv = peaks.cut(scalp.sharp_uv, REACH, REACH)
    heights_uv = np.maximum(-sharp_uv[:, REACH, None], TINY)
    backgrounds = scalp.background_uv[:, peaks.samples // RATE_HZ].T / heights_uv
    gains = _gains(scalp, peaks, sharp_uv)
    fields = gains - np.median(gains, axis=1, keepdims=True)
    fields /= np.maximum(fields[numbers, peaks.rows], 0.3)[:, None]

    def projected(signal_uv: Floats32, weights: Floats32, reach: int) -> Floats32:
        out = np.empty((len(peaks), 2 * reach + 1), np.float32)
        _kernels.project(signal_uv, peaks.samples - reach, weights / heights_uv, out)
        return out

    # These weights give the best estimate of the wave where each electrode has its own noise.
    matched = gains / backgrounds**2
    field_precision = (matched * gains).sum(axis=1, keepdims=True) + TINY
    matched /= field_precision
    close = np.zeros_like(gains)
    close[numbers[:, None], array.nearest[peaks.rows, :_CLOSE_NEIGHBOURS]] = 1 / _CLOSE_NEIGHBOURS
    context = projected(scalp.sharp_uv, -matched, _CONTEXT_REACH)
    powers = np.empty(waves_uv.shape, np.float32)
    _kernels.sum_powers(scalp.waves_uv, peaks.samples - REACH, powers)
    powers /= heights_uv**2 * len(array)
    waves = waves_uv / heights_uv
    fast = np.zeros_like(waves)
    fast[:, 1:-1] = waves[:, 2:] + waves[:, :-2] - 2 * waves[:, 1:-1]
    near_context = context[:, _CONTEXT_REACH - REACH : _CONTEXT_REACH + REACH + 1]
    heights = [
        backgrounds[numbers, peaks.rows],
        np.median(backgrounds, axis=1),
        backgrounds.max(axis=1),
        backgrounds[numbers, array.mirrors[peaks.rows]],
        field_precision[:, 0] ** -0.5,
    ]
    x, y = array.positions[peaks.rows].T
    groups = [
        np.arcsinh(waves @ _pooling(_SHAPE_EDGES)),
        np.arcsinh(projected(scalp.waves_uv, matched, REACH) @ _pooling(_SHAPE_EDGES)),
        np.arcsinh(projected(scalp.waves_uv, close, REACH) @ _pooling(_COARSE_EDGES)),
        _log_size(powers @ _pooling(_COARSE_EDGES)),
        *(
            _log_size(np.square(part) @ _pooling(_POWER_EDGES))
            for part in (sharp_uv / heights_uv, fast, waves, near_context)
        ),
        _recurrence(context),
        _log_size(np.square(np.column_stack(heights))),
        *_field_features(array, peaks, fields),
        np.column_stack([np.abs(x), y, np.hypot(x, y)]),
    ]
    return WaveFeatures(np.concatenate(groups, axis=1, dtype=np.float32), waves_uv, fields)


def _gains(scalp: ScalpWaves, peaks: Peaks, sharp_uv: Floats32) -> Floats32:
    """Return the least-squares size of each candidate's pointed part in every electrode."""
    offsets = np.arange(-_FIELD_REACH, _FIELD_REACH + 1)
    own_uv = sharp_uv[:, REACH + offsets]
    weights = own_uv / (np.square(own_uv).sum(axis=1, keepdims=True) + TINY**2)
    all_uv = scalp.sharp_uv[:, peaks.samples[:, None] + offsets]
    return np.ascontiguousarray(np.einsum("enk,nk->ne", all_uv, weights))


def _recurrence(context: Floats32) -> Floats32:
    """Return how often the field recurs with either sign, and how regularly at a pulse's rate."""
    from refminute.core.detectors.spikes import _kernels

    count = 2 * _CONTEXT_REACH // _BLOCK
    columns = []
    for extremes in _kernels.block_extremes(context, _BLOCK, count):
        others = np.delete(extremes, count // 2, axis=1)
        columns.append(-np.sort(-others, axis=1)[:, _RANKS])
    regularity = np.empty(len(context), np.float32)
    _kernels.regularity(context, *_PULSE_PERIODS, regularity)
    return np.asarray(np.arcsinh(2 * np.column_stack([*columns, regularity])))


def _field_features(array: ElectrodeArray, peaks: Peaks, fields: Floats32) -> list[Floats32]:
    """Return the field at the neighbours, on a standard map, and in a few overall figures."""
    numbers = np.arange(len(peaks))
    fields = fields.clip(-3, 3)
    nearest = array.nearest[peaks.rows, :_NEIGHBOURS]
    neighbours = -np.sort(-fields[numbers[:, None], nearest], axis=1)
    distances = array.distances[peaks.rows[:, None], nearest]
    left_map, right_map, plane, roughness = _field_matrices(array)
    is_right = array.positions[peaks.rows, :1] > 0
    total = np.square(fields - fields.mean(axis=1, keepdims=True)).sum(axis=1) + TINY
    spread = [
        fields.min(axis=1),
        fields.max(axis=1),
        np.abs(fields).mean(axis=1),
        fields[numbers, array.mirrors[peaks.rows]],
        fields[numbers, nearest[:, 0]],
        # The heart lies so far away that its field on the scalp is nearly a plane.
        np.square(fields @ plane).sum(axis=1) / total,
        np.sqrt(np.square(fields @ roughness).sum(axis=1) / total),
    ]
    return [
        neighbours,
        distances,
        np.where(is_right, fields @ right_map, fields @ left_map),
        np.column_stack(spread),
    ]


@lru_cache(maxsize=4)
def _field_matrices(array: ElectrodeArray) -> tuple[Floats32, ...]:
    """Return what turns a field into its map from either side, its slopes, and its roughness."""
    maps = []
    for places in (_MAP, _MAP * (-1, 1)):
        distances = np.linalg.norm(array.positions[:, None] - places, axis=2)
        weights = np.exp(-0.5 * (distances / _MAP_WIDTH) ** 2)
        maps.append(weights / weights.sum(axis=0))
    plane = np.linalg.qr(array.positions - array.positions.mean(axis=0))[0]
    roughness = np.eye(len(array))
    for row, others in enumerate(array.nearest[:, :_CLOSE_NEIGHBOURS]):
        roughness[others, row] = -1 / _CLOSE_NEIGHBOURS
    return tuple(matrix.astype(np.float32) for matrix in (*maps, plane, roughness))


@cache
def _pooling(edges: tuple[int, ...]) -> Floats32:
    """Return the matrix that averages a cut-out wave between each two edges."""
    matrix = np.zeros((2 * REACH + 1, len(edges) - 1), np.float32)
    for column, (first, stop) in enumerate(pairwise(edges)):
        matrix[REACH + first : REACH + stop, column] = 1 / (stop - first)
    return matrix


def _log_size(powers: Floats32) -> Floats32:
    """Return the logarithm of an amplitude, which levels off below 4 % of the wave's height."""
    return np.asarray(0.5 * np.log(powers + np.float32(0.04**2)))

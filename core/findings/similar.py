"""This module finds the waves of a recording that are like a given one, in shape and in field.

The EEG is whitened in time and over the channels, so that what the background is rich in counts
for little. Similarity is then the cosine between the wave and each stretch of its length.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from refminute.core.common.arrays import Bools, Floats, Floats32, Ints
from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import tr
from refminute.core.common.parallel import single_threaded_blas
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import SAME_TIME_S, Span
from refminute.core.detectors.artefacts.fields import ScalpField
from refminute.core.recording.channels import sites
from refminute.core.recording.recording import Recording
from refminute.core.signals.decimation import RATE_HZ
from refminute.core.signals.derivations import Derivation
from refminute.core.signals.montages import AS_RECORDED, derive
from refminute.core.tracks.chunk import Chunk
from refminute.core.tracks.pipeline import Consumer, after_reading, consume
from refminute.core.tracks.seconds import Run

# The next three settings were chosen on the trial in tests/benchmarks/evaluate_references.py,
# with other seeds.
# This share of each sample is subtracted from the next, which flattens the spectrum above 3 Hz.
_PRE_EMPHASIS = 0.7
# This keeps the whitening from raising the amplifier's own noise, which differs between spikes.
_SHRINKAGE = 0.05
# The background is predicted from this many earlier samples.
_AR_ORDER = 4

# The remaining settings are our own choice.
# The wave that is searched for lasts this long.
_MIN_WAVE_S = 0.25
_MAX_WAVE_S = 2.0
# It is picked from no more than this much of the marked time.
_MAX_MARKED_S = 20
# Its power, smoothed over this many samples, must stand above two levels.
_POWER_SMOOTHING_SAMPLES = 5
# One is the peak's power divided by this.
_PEAK_POWER_DIVISOR = 12
# The other is this multiple of the background's power, which is taken at this quantile.
_BACKGROUND_POWER_FACTOR = 1.5
_BACKGROUND_POWER_QUANTILE = 0.2
# The background is modelled on up to this many excerpts of this length, spread over the recording.
_BACKGROUND_EXCERPTS = 40
_EXCERPT_S = 2
# Matches are taken out of the excerpts in rounds, each with its shrinkage and its least similarity.
# The first rounds whiten too little to hide a frequent wave. They were chosen on the benchmark's
# trial of frequent waves, with other seeds.
_BACKGROUND_ROUNDS = ((3.0, 0.35), (0.5, 0.2), (0.05, 0.14), (0.05, 0.18), (0.05, 0.22))
# A match is taken out with this margin, and at least this share of the excerpts is left.
_MATCH_MARGIN_S = 0.1
_MIN_BACKGROUND_SHARE = 0.3
# The template keeps the components that explain this share of its power, up to this many.
_EXPLAINED_SHARE = 0.85
_MAX_COMPONENTS = 4
# A stretch is scored as if it had at least this share of the template's energy, in case it is flat.
_MIN_ENERGY_SHARE = 1e-6
# A match needs more than this similarity, and only this many of the best are kept.
_MIN_SIMILARITY = 0.15
_MAX_MATCHES = 5000
# Up to this many matches are averaged with the wave for the second scoring. Each needs this
# similarity, and this share of the best one's.
_MAX_AVERAGED = 12
_MIN_AVERAGED_SIMILARITY = 0.5
_MIN_AVERAGED_SHARE_OF_BEST = 0.8
# A convincing match needs this similarity, and this share of the best one's.
_MIN_CONVINCING_SIMILARITY = 0.45
_MIN_CONVINCING_SHARE_OF_BEST = 0.6
# A chunk is read with this margin. It holds a rival peak within a wave's length, all of that wave,
# and the second that `_pre_emphasised` drops.
_MARGIN_S = math.ceil(2 * _MAX_WAVE_S) + 1
# This keeps a divisor above zero.
_EPSILON = 1e-30


class SimilarWave(NamedTuple):
    """This is one stretch of the recording that resembles the wave that was searched for."""

    span: Span
    # The same wave at any size scores 1, and an unrelated one 0.
    similarity: float
    # The electrode where it is largest, or its largest channel if too few have a known site.
    electrode: str = ""


class _Candidate(NamedTuple):
    """A candidate is a peak of similarity from the first pass, with its whitened samples."""

    similarity: float
    start_s: float
    snippet: Floats32
    # The size and sign of the template's time course in each channel, before whitening.
    gains: Floats32


@dataclass(frozen=True)
class SimilarWaves:
    """This is the result of a search for similar waves."""

    # This is the part of the marked time that was searched for.
    wave: Span
    # The most similar comes first. The wave itself is left out.
    matches: tuple[SimilarWave, ...]
    # This is where the wave itself is largest.
    electrode: str = ""

    @property
    def convincing_count(self) -> int:
        """Return how many matches stand out from the rest.

        Among those that are similar enough, they end at the widest drop in similarity. A later drop
        weighs more.
        """
        similarity = np.array([match.similarity for match in self.matches] + [0.0])
        threshold = max(_MIN_CONVINCING_SIMILARITY, _MIN_CONVINCING_SHARE_OF_BEST * similarity[0])
        eligible = int(np.count_nonzero(similarity >= threshold))
        if not eligible:
            return 0
        weighted_drops = -np.diff(similarity[: eligible + 1]) * np.sqrt(np.arange(1, eligible + 1))
        return int(weighted_drops.argmax()) + 1


def find_similar(
    recording: Recording, span: Span, bad: Collection[int] = (), progress: Progress = NO_PROGRESS
) -> SimilarWaves:
    """Find the waves that are like the strongest one in `span`, leaving out the `bad` channels."""
    derivations = [d for d in derive(recording, AS_RECORDED, bad) if d.is_usable_eeg]
    pieces = recording.recorded_pieces(Span(span.start_s - _MIN_WAVE_S, span.end_s + _MIN_WAVE_S))
    if not derivations or not pieces:
        raise _no_eeg_error()
    with single_threaded_blas():
        search = _TemplateSearch(recording, derivations)
        piece = max(pieces, key=span.overlap_s)
        # The rounds keep to the wave that the first one picks, before it can be whitened away.
        wave = span
        for shrinkage, min_similarity in _BACKGROUND_ROUNDS:
            search.fit_whitening(shrinkage)
            wave, template = search.pick_template(wave, piece)
            search.remove_from_background(template, min_similarity)
        search.fit_whitening(_SHRINKAGE)
        wave, template = search.pick_template(span, piece)
        course, own_gains = search.course_and_gains(wave)
        candidates = search.find_matches(template, course, progress)
        matches = tuple(
            SimilarWave(
                Span(match.start_s, match.start_s + wave.duration_s),
                match.similarity,
                _largest_electrode(derivations, match.gains),
            )
            for match in _rescore_and_rank(wave, template, candidates)
        )
    return SimilarWaves(wave, matches, _largest_electrode(derivations, own_gains))


class _TemplateSearch:
    """A search matches a template against one recording's whitened EEG."""

    def __init__(self, recording: Recording, derivations: Sequence[Derivation]) -> None:
        self._recording = recording
        self._derivations = derivations
        excerpts = self._read_excerpts()
        # The channels are brought to one scale first, since their units may differ.
        deviations = np.median([excerpt.std(axis=1) for excerpt in excerpts], axis=0)
        self._gains = np.where(deviations > 0, 1 / np.maximum(deviations, _EPSILON), 0)[:, None]
        self._excerpts = excerpts
        # This says which samples of each excerpt count as background.
        self._is_background = np.ones((len(excerpts), _EXCERPT_S * RATE_HZ), np.bool_)
        self._whitening = np.empty((0, 0), np.float32)

    def _read_excerpts(self) -> list[Floats32]:
        starts_s = [
            start_s
            for stretch in self._recording.stretches
            for start_s in np.arange(stretch.start_s, stretch.end_s - 1, _EXCERPT_S)
        ]
        starts_s = starts_s[:: len(starts_s) // _BACKGROUND_EXCERPTS + 1] or [0.0]
        return [self._read_pre_emphasised(float(start_s), _EXCERPT_S) for start_s in starts_s]

    def remove_from_background(self, template: Floats32, min_similarity: float) -> None:
        """Let only those samples of the excerpts count as background that lie in no match.

        A frequent wave would otherwise pass for background, and be whitened away.
        """
        from scipy.ndimage import maximum_filter1d

        count = template.shape[1]
        components = _principal_components(template)
        reach = count // 2 + round(_MATCH_MARGIN_S * RATE_HZ)
        # With this padding, a similarity belongs to the middle of its stretch.
        padding = ((0, 0), (count // 2, (count - 1) // 2))
        signals = (np.pad(self._whitened(rows), padding) for rows in self._excerpts)
        similarity = np.array([_similarity(signal, template, components) for signal in signals])
        nearby = maximum_filter1d(similarity, 2 * reach + 1, axis=1)
        limit = max(min_similarity, np.quantile(nearby, _MIN_BACKGROUND_SHARE))
        self._is_background = nearby <= limit

    def fit_whitening(self, shrinkage: float) -> None:
        """Fit the matrix that whitens lagged samples to the background of the excerpts."""
        gains = self._gains
        # An excerpt counts only by its length, so that no artefact passes for the background.
        lagged = (
            _stack_lags(gains * excerpt)[:, flags]
            for excerpt, flags in zip(self._excerpts, self._is_background, strict=True)
        )
        products = (rows @ rows.T for rows in lagged)
        normalised = (
            share * product / max(np.trace(product), _EPSILON)
            for share, product in zip(self._is_background.mean(axis=1), products, strict=True)
        )
        covariance = reduce(np.add, normalised)
        mean_variance = max(covariance.diagonal().mean(), _EPSILON)
        covariance += np.eye(len(covariance)) * shrinkage * mean_variance
        # Only what the past does not predict of a sample is kept, which removes rhythms like alpha.
        count = len(self._derivations)
        now, past = slice(0, count), slice(count, None)
        predictor = np.linalg.solve(covariance[past, past], covariance[past, now]).T
        powers, axes = np.linalg.eigh(covariance[now, now] - predictor @ covariance[past, now])
        whitening = (axes / np.sqrt(powers)).T @ np.hstack([np.eye(count), -predictor])
        whitening = whitening * np.tile(gains.T, _AR_ORDER + 1)
        self._whitening = np.asarray(whitening, np.float32)

    def pick_template(self, span: Span, piece: Span) -> tuple[Span, Floats32]:
        """Return the wave that stands out in `span`, with its whitened samples.

        `piece` is the unbroken signal that the wave must lie in.
        """
        span = Span(span.start_s, min(span.end_s, span.start_s + _MAX_MARKED_S))
        length_s = max(span.duration_s, _MIN_WAVE_S)
        span = Span(span.middle_s - length_s / 2, span.middle_s + length_s / 2).shifted_into(piece)
        min_samples = round(_MIN_WAVE_S * RATE_HZ)
        max_samples = round(_MAX_WAVE_S * RATE_HZ)
        signal = self._whitened(self._read_pre_emphasised(span.start_s, math.ceil(length_s)))
        signal = signal[:, : round(span.duration_s * RATE_HZ)]
        power = (signal**2).sum(axis=0, dtype=np.float64)
        if len(power) < min_samples or not power.any():
            raise _no_eeg_error()
        # The wave is the run with the most power above the threshold.
        boxcar = np.ones(_POWER_SMOOTHING_SAMPLES) / _POWER_SMOOTHING_SAMPLES
        smoothed = np.convolve(power, boxcar, "same")
        background = np.quantile(smoothed, _BACKGROUND_POWER_QUANTILE)
        threshold = max(smoothed.max() / _PEAK_POWER_DIVISOR, _BACKGROUND_POWER_FACTOR * background)
        cumulative = np.append(0, np.cumsum(power - threshold))
        # This holds (first sample, length) of the best run of each length.
        runs = [
            (int((cumulative[length:] - cumulative[:-length]).argmax()), length)
            for length in range(min_samples, min(max_samples, len(power)) + 1)
        ]
        first, count = max(runs, key=lambda run: cumulative[run[0] + run[1]] - cumulative[run[0]])
        start_s = span.start_s + first / RATE_HZ
        template = _remove_mean(signal[:, first : first + count])
        return Span(start_s, start_s + count / RATE_HZ), template

    def course_and_gains(self, wave: Span) -> tuple[Floats32, Floats32]:
        """Return the wave's time course before whitening, and its gain in each channel."""
        rows = self._read_pre_emphasised(wave.start_s, math.ceil(wave.duration_s))
        rows = rows[:, _AR_ORDER:][:, : round(wave.duration_s * RATE_HZ)]
        # The channels' scales keep a noisy one from deciding the course.
        course = np.linalg.svd(_remove_mean(self._gains * rows), full_matrices=False)[2][0]
        return course, rows @ course

    def find_matches(
        self, template: Floats32, course: Floats32, progress: Progress
    ) -> list[_Candidate]:
        """Return the best matches. Their gains are those of the time course `course`."""
        from scipy.ndimage import maximum_filter1d

        components = _principal_components(template)
        count = template.shape[1]
        candidates: list[_Candidate] = []
        # This rises once there are more candidates than can be kept.
        threshold = _MIN_SIMILARITY

        def search_chunk(chunk: Chunk, seconds: slice) -> None:
            nonlocal threshold
            rows = _pre_emphasised(chunk.decimated(self._derivations, _MARGIN_S))
            signal = self._whitened(rows)
            similarity = _similarity(signal, template, components)
            starts_s, is_own = _stretch_times(chunk, count, len(similarity))
            similarity[np.isnan(starts_s)] = -np.inf
            is_peak = similarity == maximum_filter1d(similarity, 2 * count - 1)
            for index in np.flatnonzero(is_peak & is_own & (similarity > threshold)).tolist():
                shift, snippet = _interpolate_peak(signal, similarity, index, count)
                start_s = float(starts_s[index]) + shift / RATE_HZ
                gains = rows[:, _AR_ORDER + index :][:, :count] @ course
                candidates.append(_Candidate(float(similarity[index]), start_s, snippet, gains))
            if len(candidates) > 2 * _MAX_MATCHES:
                # The list is copied, since other threads append to it.
                scores = sorted(candidate.similarity for candidate in list(candidates))
                threshold = scores[-_MAX_MATCHES - 1]

        consumer = Consumer(
            after_reading(search_chunk),
            lambda: None,
            decimated=self._derivations,
            margin_s=_MARGIN_S,
        )
        consume(self._recording, consumer, progress)
        candidates.sort(key=lambda candidate: (-candidate.similarity, candidate.start_s))
        return candidates[:_MAX_MATCHES]

    def _whitened(self, rows: Floats32) -> Floats32:
        """Whiten a result of `_pre_emphasised`, which makes it _AR_ORDER samples shorter."""
        return np.asarray(self._whitening @ _stack_lags(rows))

    def _read_pre_emphasised(self, start_s: float, seconds: int) -> Floats32:
        chunk = Chunk.of(self._recording, [Run(start_s, seconds)], self._derivations, 1)
        return _pre_emphasised(chunk.decimated(self._derivations, 1))


def _stretch_times(chunk: Chunk, size: int, count: int) -> tuple[Floats, Bools]:
    """Return when each of a chunk's first `count` whitened stretches of `size` samples begins.

    The time is NaN unless the stretch lies wholly in the recording. Also return whether it begins
    in one of the runs, and not in a margin.
    """
    starts_s = []
    is_own = []
    for run in chunk.runs:
        samples = np.arange(-_MARGIN_S * RATE_HZ, (run.count + _MARGIN_S) * RATE_HZ)
        times_s = run.start_s + samples / RATE_HZ
        first_s, end_s = chunk.recording.stretch_at(run.start_s)
        is_recorded = times_s > first_s - SAME_TIME_S
        is_recorded &= times_s + size / RATE_HZ < end_s + SAME_TIME_S
        starts_s.append(np.where(is_recorded, times_s, np.nan))
        is_own.append((samples >= 0) & (samples < run.count * RATE_HZ))
    kept = slice(RATE_HZ, RATE_HZ + count)
    return np.concatenate(starts_s)[kept], np.concatenate(is_own)[kept]


def _pre_emphasised(rows_uv: Floats32) -> Floats32:
    """Return each row pre-emphasised and less its moving mean, without the outer two seconds.

    The last _AR_ORDER samples of the first second are kept, for `_stack_lags`.
    """
    from scipy.ndimage import uniform_filter1d

    rows_uv[:, 1:] -= np.float32(_PRE_EMPHASIS) * rows_uv[:, :-1]
    rows_uv -= uniform_filter1d(rows_uv, RATE_HZ)
    return rows_uv[:, RATE_HZ - _AR_ORDER : -RATE_HZ]


def _stack_lags(rows: Floats32) -> Floats32:
    """Stack under the rows their copies delayed by 1 to _AR_ORDER samples.

    The first _AR_ORDER samples serve only as the past, so the result is that much shorter.
    """
    return np.vstack(
        [rows[:, _AR_ORDER - lag : rows.shape[1] - lag] for lag in range(_AR_ORDER + 1)]
    )


def _principal_components(template: Floats32) -> tuple[Floats32, Floats32]:
    """Return the few fields and time courses that make up most of the template.

    The rest of it is background.
    """
    fields, singular_values, courses = np.linalg.svd(template, full_matrices=False)
    explained = np.cumsum(singular_values**2) / np.sum(singular_values**2)
    count = min(_MAX_COMPONENTS, int(np.searchsorted(explained, _EXPLAINED_SHARE)) + 1)
    weights = singular_values[:count, None] / np.linalg.norm(singular_values[:count])
    return fields[:, :count], weights * courses[:count]


def _similarity(
    signal: Floats32, template: Floats32, components: tuple[Floats32, Floats32]
) -> Floats:
    """Return the cosine of the template's components with each whole stretch of its length."""
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import oaconvolve

    fields, courses = components
    count = template.shape[1]
    correlation = oaconvolve(fields.T @ signal, courses[:, ::-1], "valid", axes=1).sum(axis=0)
    energy = uniform_filter1d(np.einsum("ij,ij->j", signal, signal).astype(float), count)
    energy = count * energy[count // 2 :][: len(correlation)]
    min_energy = _MIN_ENERGY_SHARE * np.vdot(template, template)
    return np.asarray(correlation / np.sqrt(np.maximum(energy, min_energy)))


def _largest_electrode(derivations: Sequence[Derivation], gains: Floats32) -> str:
    """Return the electrode where a wave is largest, as the file spells it, or else its channel."""
    field = ScalpField.of(derivations, gains.astype(np.float64))
    if not field:
        return derivations[int(np.abs(gains).argmax())].name
    site = field.sites[int(field.values.argmax())]
    names = (name for d in derivations if site in d.sites for name in d.name.split("-"))
    return next((name for name in names if sites.modern_name(name) == site), site)


def _interpolate_peak(
    signal: Floats32, similarity: Floats, index: int, count: int
) -> tuple[float, Floats32]:
    """Return a peak's offset from `index` in samples, and the `count` samples from there on.

    Both are interpolated by a parabola through the neighbours, unless the recording ends there.
    """
    if not np.isfinite(similarity[index - 1 : index + 2]).all():
        return 0.0, signal[:, index : index + count].copy()
    before, peak, after = similarity[index - 1 : index + 2].tolist()
    shift = (after - before) / max(2 * (2 * peak - before - after), 1e-9)
    weights = np.array([shift * (shift - 1) / 2, 1 - shift**2, shift * (shift + 1) / 2], np.float32)
    return shift, sliding_window_view(signal[:, index - 1 : index + count + 1], 3, axis=1) @ weights


def _rescore_and_rank(
    wave: Span, template: Floats32, candidates: Sequence[_Candidate]
) -> list[_Candidate]:
    """Score the candidates again, and return them with the most similar first.

    The new template is the mean of the wave and its best matches, which has less noise.
    """
    others = [each for each in candidates if abs(each.start_s - wave.start_s) > wave.duration_s / 2]
    if not others:
        return []
    waves = _remove_mean(np.array([template, *(each.snippet for each in others)], np.float32))
    waves = waves.reshape(len(others) + 1, -1)
    waves /= np.maximum(np.linalg.norm(waves, axis=1, keepdims=True), _EPSILON)
    first_scores = waves[1:] @ waves[0]
    closest: Ints = np.argsort(-first_scores, kind="stable")[:_MAX_AVERAGED]
    threshold = max(_MIN_AVERAGED_SIMILARITY, _MIN_AVERAGED_SHARE_OF_BEST * first_scores.max())
    closest = closest[first_scores[closest] >= threshold]
    # Each of the closest is scored against a mean that leaves it out.
    means = np.tile(waves[0] + waves[1:][closest].sum(axis=0), (len(closest) + 1, 1))
    means[1:] -= waves[1:][closest]
    means /= np.linalg.norm(means, axis=1, keepdims=True)
    similarity = waves[1:] @ means[0]
    similarity[closest] = np.einsum("ij,ij->i", waves[1:][closest], means[1:])
    return [
        others[index]._replace(similarity=float(similarity[index]))
        for index in np.argsort(-similarity, kind="stable").tolist()
    ]


def _remove_mean(samples: Floats32) -> Floats32:
    return np.asarray(samples - samples.mean(axis=-1, keepdims=True))


def _no_eeg_error() -> RefminuteError:
    return RefminuteError(tr("There is no EEG at that time to look for. Mark a spike or a burst."))

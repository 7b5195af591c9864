"""One analysis from start to end, as the window and the command line both run it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from refminute.core.common.clock import Clock
from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import tr
from refminute.core.common.parallel import single_threaded_blas
from refminute.core.common.progress import NO_PROGRESS, Progress
from refminute.core.common.times import Span
from refminute.core.detectors.patterns.results import Patterns
from refminute.core.detectors.quality.assessment import assess_quality, quality_work
from refminute.core.detectors.quality.signal_quality import SignalQuality
from refminute.core.detectors.seizures.baselines import complete_baseline, extract_baseline
from refminute.core.detectors.seizures.extraction import (
    RecordingFeatures,
    extract_features,
    features_work,
)
from refminute.core.detectors.seizures.logits import Logits, SeizureModel, measure_logits
from refminute.core.detectors.seizures.network import Weights, shipped_weights
from refminute.core.detectors.seizures.screening import (
    ArtefactExaminer,
    Screening,
    screen_for_artefacts,
)
from refminute.core.detectors.shared_results import compute_together
from refminute.core.findings.detection import flag_bursts
from refminute.core.findings.evidence import DIVERGENCES, gather_evidence
from refminute.core.findings.finding import Finding, with_region_findings
from refminute.core.findings.further_references import seizure_warning, suggest_further
from refminute.core.findings.listing import FindingLists
from refminute.core.findings.omissions import detector_warnings, unmeasured_warnings
from refminute.core.findings.reference_contents import (
    ReferenceContents,
    contents_warning,
    examine_reference,
    known_obstacles,
    no_other_minute_warning,
    obstacles_in,
)
from refminute.core.findings.shared_searches import (
    EarlierSearches,
    known_patterns,
    search_works,
    shared_patterns,
)
from refminute.core.measures.table import MEASURES, PROFILE_MEASURES
from refminute.core.recording.anonymous import anonymous_copy
from refminute.core.recording.opening import open_single_file
from refminute.core.recording.recording import Recording
from refminute.core.reference.baseline import Baseline, measure_baseline
from refminute.core.reference.checks import check_baseline
from refminute.core.tracks.engine import Engine
from refminute.core.tracks.settings import DEFAULT_SENSITIVITY, Settings, check_reference_file
from refminute.core.tracks.track import Track
from refminute.core.tracks.unreadable import UnreadableSeconds

# These rough shares of the work serve only to move the progress bar evenly.
_FIRST_PASS_DONE = 0.3
_FINDINGS_DONE = 0.5
# Within the detector, the network is done at this share, and the screening follows.
_NETWORK_DONE = 0.4


@dataclass(frozen=True, eq=False)
class Analysis:
    """The tracks, findings and warnings of one recording, as far as they have been computed."""

    engine: Engine
    # The measures that were asked for, and those that findings rest on.
    tracks: dict[str, Track]
    # The part of the recording that is analysed, or None for all of it.
    region: Span | None = None
    baseline: Baseline | None = None
    finding_lists: FindingLists | None = None
    warnings: tuple[str, ...] = ()
    # The analysis of a region that was run again with shorter segments.
    region_analysis: "Analysis | None" = None
    # Until `finding_lists` is set, this is an earlier analysis's, of which much may still hold.
    screening: Screening | None = None
    # The same holds for the patterns, until `finding_lists` has its own.
    earlier_patterns: Patterns | None = None
    # These are the detector's features from the cache. They serve in place of the screening's.
    restored_features: RecordingFeatures | None = None
    # What each reference holds in itself, in the engine's order. It is empty until that is known.
    reference_contents: tuple[ReferenceContents, ...] = ()
    # Whether the program chose the first reference, so that it knows of no better one.
    is_reference_suggested: bool = False

    @property
    def recording(self) -> Recording:
        return self.engine.recording

    @property
    def settings(self) -> Settings:
        return self.engine.settings

    @property
    def logits(self) -> Logits | None:
        return self.screening.logits if self.screening else None

    @property
    def patterns(self) -> Patterns | None:
        """What was found without a reference, once it has been merged into the findings."""
        return self.finding_lists.patterns if self.finding_lists else None

    @property
    def complete(self) -> bool:
        is_measured = all(track.complete for track in self.tracks.values())
        return bool(self.patterns and self.reference_contents and is_measured)

    @property
    def requested_tracks(self) -> list[Track]:
        return [self.tracks[key] for key in self.settings.measures]

    def findings(self, sensitivity: int = DEFAULT_SENSITIVITY) -> tuple[Finding, ...]:
        """Return the ranked findings, including any that a region's analysis adds."""
        findings = self.finding_lists.at_sensitivity(sensitivity) if self.finding_lists else ()
        if self.region_analysis:
            return with_region_findings(findings, self.region_analysis.findings(sensitivity))
        return findings


def run_analysis(
    recording: Recording, settings: Settings, progress: Progress = NO_PROGRESS
) -> Analysis:
    """Analyse a recording from scratch."""
    return finish_analysis(begin_analysis(recording, settings), progress)


def begin_analysis(
    recording: Recording,
    settings: Settings,
    earlier: Analysis | None = None,
    *,
    original: Recording | None = None,
) -> Analysis:
    """Check the settings and lay out the tracks, with whatever of `earlier` still holds.

    If `recording` is the anonymous form of `original`, the recording that holds the reference is
    made anonymous in the same way.
    """
    engine = Engine(recording, settings, _open_reference_file(recording, settings, original))
    tracks = engine.empty_tracks([*settings.measures, *DIVERGENCES, *PROFILE_MEASURES])
    analysis = Analysis(engine, tracks)
    if earlier:
        patterns = earlier.patterns or earlier.earlier_patterns
        analysis = replace(analysis, screening=earlier.screening, earlier_patterns=patterns)
    if (
        not earlier
        or earlier.engine.channels != engine.channels
        or not recording.continues(earlier.recording)
    ):
        return analysis
    return _reuse_earlier(analysis, earlier)


def _open_reference_file(
    recording: Recording, settings: Settings, original: Recording | None
) -> Recording | None:
    """Open the recording that holds the reference, or return None if that is the analysed one."""
    if not settings.reference_file:
        return None
    other = open_single_file(Path(settings.reference_file), recording.source.options)
    check_reference_file(other, settings.reference_identity)
    # A recording of the same make gets the same corrections.
    if other.source.signals == (original or recording).source.signals:
        other = other.with_corrections((original or recording).corrections)
    return anonymous_copy(other, original) if original else other


def _reuse_earlier(analysis: Analysis, earlier: Analysis) -> Analysis:
    """Take over the tracks and the region of an earlier analysis, as far as they still hold."""
    settings = analysis.settings
    same_basics = _basic_settings(earlier.settings) == _basic_settings(settings)
    further_before = set(earlier.settings.also_normal)
    further_now = set(settings.also_normal)
    unchanged = same_basics and further_before == further_now
    only_added_references = same_basics and further_before < further_now
    same_options = earlier.settings.options == settings.options
    for key in analysis.tracks.keys() & earlier.tracks.keys():
        track, old = analysis.tracks[key], earlier.tracks[key]
        values_hold = unchanged or (same_options and not track.measure.uses_reference)
        covers_all = old.complete and np.array_equal(old.ends_s, track.ends_s)
        if values_hold and covers_all and old.window_s == track.window_s:
            analysis.tracks[key] = old
        elif values_hold:
            track.copy_finished_from(old)
        elif only_added_references and covers_all:
            # The first reference has the number 0, and the further ones follow it.
            numbered = enumerate(settings.also_normal, 1)
            compared = {0, *(number for number, span in numbered if span in further_before)}
            analysis.tracks[key] = replace(
                track, values=old.values.copy(), compared_references=frozenset(compared)
            )
    same_references = same_basics and earlier.settings.also_normal == settings.also_normal
    if same_references and earlier.recording is analysis.recording:
        analysis = replace(analysis, reference_contents=earlier.reference_contents)
    if unchanged and earlier.settings.measures == settings.measures:
        return replace(analysis, region_analysis=earlier.region_analysis)
    return analysis


def finish_analysis(
    analysis: Analysis,
    progress: Progress = NO_PROGRESS,
    publish: Callable[[Analysis], None] = lambda analysis: None,
    *,
    first: Span | None = None,
    sensitivity: int = DEFAULT_SENSITIVITY,
    weights: Weights | None = None,
    with_description: bool = False,
) -> Analysis:
    """Compute what an analysis from `begin_analysis` still lacks, and return it complete.

    `publish` gets each stage. The findings come first, since they need only the first of two
    passes, and again when the patterns have been merged in and the references have been examined.
    The tracks are filled beginning with the span `first`. `weights` replace the shipped model's.
    With `with_description`, the second pass also does the searches that a description will ask for.
    """
    quick = [analysis.tracks[key] for key in (*DIVERGENCES, *PROFILE_MEASURES)]
    slow = [track for track in analysis.tracks.values() if track not in quick]
    quality, extracted = _first_pass(analysis, quick, progress.part(0, _FIRST_PASS_DONE), first)
    analysis = _with_findings(
        analysis,
        weights or shipped_weights(),
        extracted,
        quality,
        sensitivity,
        progress.part(_FIRST_PASS_DONE, _FINDINGS_DONE),
    )
    publish(analysis)
    _second_pass(analysis, slow, first, with_description, progress.part(_FINDINGS_DONE, 1))
    # If another thread has searched for the patterns, the slow measures are still to do.
    rest = progress.part(1 if all(track.complete for track in slow) else _FINDINGS_DONE, 1)
    analysis = _with_patterns(analysis, sensitivity, rest.part(0, 0))
    publish(analysis)
    analysis.engine.fill(slow, rest, first)
    return analysis


def _first_pass(
    analysis: Analysis, tracks: Sequence[Track], progress: Progress, first: Span | None
) -> tuple[SignalQuality, RecordingFeatures]:
    """Fill the quick tracks, and return the signal's quality and the detector's features."""
    engine = analysis.engine
    recording = engine.recording
    bad = analysis.settings.bad_channels
    earlier = analysis.restored_features
    if not earlier and analysis.logits:
        earlier = analysis.logits.model.extracted
    works = (quality_work(recording), features_work(recording, bad, earlier))
    compute_together(recording, works, progress, lambda: engine.consumer(tracks, progress), first)
    # If those two were known or under way, the tracks get a pass of their own.
    engine.fill(tracks, progress, first)
    waiting = progress.part(1, 1)
    return assess_quality(recording, waiting), extract_features(recording, bad, waiting, earlier)


def _with_findings(
    analysis: Analysis,
    weights: Weights,
    extracted: RecordingFeatures,
    quality: SignalQuality,
    sensitivity: int,
    progress: Progress,
) -> Analysis:
    """Add the baseline and the findings to an analysis that has had its first pass."""
    engine = analysis.engine
    reference = analysis.settings.reference
    assert reference
    unreadable = quality.unreadable_for_detectors
    screening = _run_detector(engine, weights, extracted, unreadable, analysis.screening, progress)
    changes = [key for key in analysis.tracks if key in MEASURES and MEASURES[key].shown_as_change]
    baseline = measure_baseline(engine, [*DIVERGENCES, *PROFILE_MEASURES, *changes])
    evidence = gather_evidence(analysis.tracks, baseline, reference.duration_s)
    lists = FindingLists(evidence, screening, quality)
    if patterns := known_patterns(engine.recording, analysis.settings.bad_channels):
        lists = lists.with_patterns(patterns)
    # The list is worked out here, so that whoever gets the analysis does not have to wait for it.
    lists.at_sensitivity(sensitivity)
    analysis = replace(analysis, baseline=baseline, finding_lists=lists, screening=screening)
    return replace(analysis, warnings=analysis_warnings(analysis))


def _second_pass(
    analysis: Analysis,
    tracks: Sequence[Track],
    first: Span | None,
    with_description: bool,
    progress: Progress,
) -> None:
    """Search for the patterns and fill the slow tracks, unless that search is done or under way."""
    patterns_work, *other_works = search_works(
        analysis.recording,
        analysis.settings.bad_channels,
        progress.part(0, 0),
        EarlierSearches(analysis.earlier_patterns),
    )
    compute_together(
        analysis.recording,
        [patterns_work, *other_works] if with_description else [patterns_work],
        progress,
        lambda: analysis.engine.consumer(tracks, progress),
        first,
    )


def _with_patterns(analysis: Analysis, sensitivity: int, progress: Progress) -> Analysis:
    """Merge the patterns into an analysis that has its findings, and examine its references."""
    lists = analysis.finding_lists
    assert lists
    if not lists.patterns:
        bad = analysis.settings.bad_channels
        patterns = shared_patterns(analysis.recording, bad, progress, analysis.earlier_patterns)
        lists = lists.with_patterns(patterns)
        lists.at_sensitivity(sensitivity)
    contents = analysis.reference_contents or _examine_references(analysis, progress.part(1, 1))
    analysis = replace(
        analysis, finding_lists=lists, earlier_patterns=None, reference_contents=contents
    )
    return replace(analysis, warnings=analysis_warnings(analysis))


def _examine_references(analysis: Analysis, progress: Progress) -> tuple[ReferenceContents, ...]:
    recording = analysis.recording
    bad = analysis.settings.bad_channels
    other = analysis.engine.reference_recording
    first, *further = analysis.engine.references
    if other is recording:
        contents = examine_reference(recording, first, bad, progress)
    else:
        bad_there = other.source.bad_signals
        contents = examine_reference(other, first, bad_there, progress, is_analysed=False)
    return (contents, *(examine_reference(recording, span, bad, progress) for span in further))


def analysis_warnings(
    analysis: Analysis, clock_of: Callable[[Recording], Clock] = lambda recording: recording.clock
) -> tuple[str, ...]:
    """Return the warnings for the reader, with times on the clock that `clock_of` gives."""
    engine = analysis.engine
    baseline = analysis.baseline
    settings = analysis.settings
    if not (baseline and analysis.finding_lists and settings.reference):
        return ()
    recording_tracks = None if settings.reference_file else analysis.tracks
    logits = analysis.finding_lists.logits
    clock = clock_of(engine.recording)
    reference_clock = clock_of(engine.reference_recording)
    reference_warnings = check_baseline(
        baseline, settings.reference, recording_tracks, flag_bursts, reference_clock
    )
    return (
        *engine.warnings,
        *filter(None, _contents_warnings(analysis, clock)),
        *reference_warnings,
        *unmeasured_warnings(analysis.tracks["jsd"], baseline),
        *detector_warnings(logits, baseline),
        *filter(None, (seizure_warning(logits, span, clock) for span in settings.also_normal)),
    )


def _contents_warnings(analysis: Analysis, clock: Clock) -> list[str]:
    """Return the warnings about what the references hold in themselves. Some may be empty."""
    if not analysis.reference_contents:
        return []
    first, *further = analysis.reference_contents
    return [
        contents_warning(first),
        no_other_minute_warning(first) if analysis.is_reference_suggested else "",
        *(contents_warning(contents, clock) for contents in further),
    ]


def reanalyze_region(
    analysis: Analysis, region: Span, segment_s: float, progress: Progress = NO_PROGRESS
) -> Analysis:
    """Return the analysis with `region` measured again in segments of another length."""
    engine = analysis.engine.with_segment(segment_s)
    segment_keys = [key for key in analysis.settings.measures if not MEASURES[key].window_s]
    tracks = engine.empty_tracks([*segment_keys, *DIVERGENCES, *PROFILE_MEASURES], region)
    if not len(tracks["jsd"].starts_s):
        raise RefminuteError(tr("That region holds no signal. Choose another."))
    region_analysis = Analysis(
        engine,
        tracks,
        region,
        screening=analysis.screening,
        reference_contents=analysis.reference_contents,
    )
    return replace(analysis, region_analysis=finish_analysis(region_analysis, progress))


def suggest_further_references(
    analysis: Analysis,
    sensitivity: int,
    avoid: Iterable[Span] = (),
    progress: Progress = NO_PROGRESS,
    *,
    include_plateaus: bool = False,
) -> list[Span]:
    """Suggest further references for an analysis that has its findings.

    None holds spikes, a pattern, a seizure, a suppressed EEG or a test signal.
    The keyword is that of `suggest_further`: it allows hours that look faintly like one seizure.
    """
    assert analysis.baseline and analysis.finding_lists
    recording = analysis.recording
    bad = analysis.settings.bad_channels
    patterns = shared_patterns(recording, bad, progress.part(0, 0))
    obstacles = known_obstacles(patterns, analysis.finding_lists.quality)
    return suggest_further(
        analysis.engine,
        analysis.tracks,
        analysis.baseline,
        analysis.finding_lists.logits,
        analysis.finding_lists.at_sensitivity(sensitivity),
        [*avoid, *(obstacle.span for obstacle in obstacles)],
        progress,
        include_plateaus=include_plateaus,
        is_unsuitable=lambda span: bool(obstacles_in(recording, bad, progress, span)),
    )


def _basic_settings(settings: Settings) -> Settings:
    """Return the settings without their measures and their further references."""
    return replace(settings, measures=(), also_normal=())


def _run_detector(
    engine: Engine,
    weights: Weights,
    extracted: RecordingFeatures,
    unreadable: UnreadableSeconds,
    earlier: Screening | None,
    progress: Progress,
) -> Screening:
    """Run the seizure detector and screen its alarms, reusing whatever of `earlier` still holds."""
    recording = engine.recording
    settings = engine.settings
    assert settings.reference
    earlier_logits = earlier.logits if earlier else None
    with single_threaded_blas():
        baseline = extract_baseline(
            extracted, engine.reference_recording, settings.reference, unreadable
        )
        complete_baseline(baseline, extracted, unreadable)
        further_baselines = tuple(
            extract_baseline(extracted, recording, span, unreadable)
            for span in settings.also_normal
        )
        model = SeizureModel(weights, extracted, baseline, unreadable, further_baselines)
        logits = measure_logits(model, progress.part(0, _NETWORK_DONE), earlier_logits)
        examiner = ArtefactExaminer(model, engine.reference_recording, settings.reference)
        return screen_for_artefacts(examiner, logits, progress.part(_NETWORK_DONE, 1), earlier)

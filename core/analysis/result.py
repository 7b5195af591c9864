"""One analysis from start to end, as the window and the command line both run it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from refminute.core.analysis.background import Background, measure_background
from refminute.core.analysis.engine import Engine
from refminute.core.analysis.evidence import DIVERGENCES, Evidence, gather_evidence
from refminute.core.analysis.findings import DEFAULT_SENSITIVITY, Finding, list_findings
from refminute.core.analysis.settings import Settings
from refminute.core.analysis.tracks import Track
from refminute.core.measures.table import MEASURES, PROFILE
from refminute.core.recording.model import Recording
from refminute.core.recording.opening import open_with
from refminute.core.timecode import Span
from refminute.core.work import SILENT, Watcher


class Candidates:
    """The findings at each sensitivity, worked out once."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._lists: dict[int, tuple[Finding, ...]] = {}

    def at(self, sensitivity: int) -> tuple[Finding, ...]:
        if sensitivity not in self._lists:
            self._lists[sensitivity] = list_findings(self._evidence, sensitivity)
        return self._lists[sensitivity]


@dataclass(frozen=True, eq=False)
class Analysis:
    engine: Engine
    # The measures that were asked for, and those that findings rest on.
    tracks: dict[str, Track]
    background: Background | None = None
    candidates: Candidates | None = None
    warnings: tuple[str, ...] = field(default=())

    @property
    def recording(self) -> Recording:
        return self.engine.recording

    @property
    def settings(self) -> Settings:
        return self.engine.settings

    @property
    def complete(self) -> bool:
        return bool(self.candidates) and all(track.complete for track in self.tracks.values())

    @property
    def asked_tracks(self) -> list[Track]:
        return [self.tracks[key] for key in self.settings.measures]

    def findings(self, sensitivity: int = DEFAULT_SENSITIVITY) -> tuple[Finding, ...]:
        return self.candidates.at(sensitivity) if self.candidates else ()


def analyse(recording: Recording, settings: Settings, watcher: Watcher = SILENT) -> Analysis:
    return finish_analysis(begin_analysis(recording, settings), watcher)


def begin_analysis(
    recording: Recording, settings: Settings, earlier: Analysis | None = None
) -> Analysis:
    """Check the settings and lay out the tracks. Those of `earlier` that still hold are kept."""
    other = None
    if settings.reference_file:
        other = open_with(Path(settings.reference_file), recording.source.options)
    engine = Engine(recording, settings, other)
    tracks = engine.empty_tracks([*settings.measures, *DIVERGENCES, *PROFILE])
    if earlier and (earlier.recording, earlier.engine.channels) == (recording, engine.channels):
        before = earlier.settings
        same_reference = replace(before, measures=()) == replace(settings, measures=())
        for key, track in earlier.tracks.items():
            independent = not track.measure.uses_reference and before.options == settings.options
            if key in tracks and (same_reference or independent):
                tracks[key] = track
    return Analysis(engine, tracks, warnings=tuple(engine.warnings))


def finish_analysis(
    analysis: Analysis,
    watcher: Watcher = SILENT,
    publish: Callable[[Analysis], None] = lambda analysis: None,
    *,
    first: Span | None = None,
    sensitivity: int = DEFAULT_SENSITIVITY,
) -> Analysis:
    """Findings come first, since they need only the quick measures; `publish` gets each stage."""
    engine, tracks = analysis.engine, analysis.tracks
    assert engine.settings.reference
    quick = [tracks[key] for key in (*DIVERGENCES, *PROFILE)]
    slow = [track for track in tracks.values() if track not in quick and not track.complete]
    share = 0.3 if slow else 1.0
    engine.fill(quick, watcher.part(0, share), first)
    background = measure_background(engine, DIVERGENCES)
    candidates = Candidates(
        gather_evidence(tracks, background, engine.settings.reference.duration_s)
    )
    candidates.at(sensitivity)
    analysis = replace(analysis, background=background, candidates=candidates)
    publish(analysis)

    watcher.check()
    independent = [key for key in tracks if key in MEASURES and not MEASURES[key].uses_reference]
    if independent:
        background = Background(background.values | measure_background(engine, independent).values)
        analysis = replace(analysis, background=background)
        publish(analysis)
    engine.fill(slow, watcher.part(share, 1), first)
    return analysis

"""The findings of an analysis that came from the cache."""

from collections.abc import Mapping
from functools import cached_property

from refminute.core.analysis import Analysis
from refminute.core.detectors.patterns.results import Patterns
from refminute.core.detectors.quality.signal_quality import SignalQuality
from refminute.core.findings.evidence import gather_evidence
from refminute.core.findings.finding import Finding
from refminute.core.findings.listing import FindingLists


class RestoredLists(FindingLists):
    """Lists that gather the large evidence only for a sensitivity whose list was not stored."""

    def __init__(
        self,
        findings: Mapping[int, tuple[Finding, ...]],
        analysis: Analysis,
        quality: SignalQuality,
        patterns: Patterns,
    ) -> None:
        """Take the stored findings by sensitivity, and an analysis that lacks only its lists."""
        assert analysis.screening
        self.logits = analysis.screening.logits
        self.quality = quality
        self.patterns = patterns
        self._merged_by_sensitivity = dict(findings)
        self._screening = analysis.screening
        self._analysis = analysis

    def at_sensitivity(self, sensitivity: int) -> tuple[Finding, ...]:
        if sensitivity not in self._merged_by_sensitivity:
            self._merged_by_sensitivity[sensitivity] = self._computing.at_sensitivity(sensitivity)
        return self._merged_by_sensitivity[sensitivity]

    @cached_property
    def _computing(self) -> FindingLists:
        analysis = self._analysis
        reference = analysis.settings.reference
        assert analysis.baseline and reference and self.patterns
        evidence = gather_evidence(analysis.tracks, analysis.baseline, reference.duration_s)
        return FindingLists(evidence, self._screening, self.quality).with_patterns(self.patterns)

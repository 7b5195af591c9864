"""The findings of an analysis that came from the cache."""

from collections.abc import Mapping

from refminute.core.detectors.patterns.results import Patterns
from refminute.core.detectors.quality.signal_quality import SignalQuality
from refminute.core.detectors.seizures.logits import Logits
from refminute.core.findings.finding import Finding
from refminute.core.findings.listing import FindingLists


class RestoredLists(FindingLists):
    """Lists that are finished at every sensitivity, and so need none of the large evidence."""

    def __init__(
        self,
        findings: Mapping[int, tuple[Finding, ...]],
        logits: Logits,
        quality: SignalQuality,
        patterns: Patterns,
    ) -> None:
        self.logits = logits
        self.quality = quality
        self.patterns = patterns
        self._findings = findings

    def at_sensitivity(self, sensitivity: int) -> tuple[Finding, ...]:
        return self._findings[sensitivity]

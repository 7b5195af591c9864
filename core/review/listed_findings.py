"""The findings that the window and the report list, from whichever results there are."""

from dataclasses import replace
from typing import TYPE_CHECKING

from refminute.core.findings.finding import Finding, rank_findings
from refminute.core.review.review import Review

if TYPE_CHECKING:
    from refminute.core.analysis import Analysis
    from refminute.core.description import PartialDescription


def listed_findings(
    analysis: "Analysis | None", description: "PartialDescription | None", review: Review
) -> tuple[Finding, ...]:
    """Return the analysis's findings, with the seizures that need no reference if it lacks them."""
    findings = analysis.findings(review.sensitivity) if analysis else ()
    if not description or (analysis and analysis.patterns):
        return findings
    seizures = [finding.span for finding in findings if finding.kind == "seizure-like"]
    last_group = max((finding.group for finding in findings), default=0)
    added = [
        replace(new, group=new.group + last_group)
        for new in description.findings(review.settings)
        if not any(new.span.overlap_s(span) for span in seizures)
    ]
    return rank_findings([*findings, *added]) if added else findings

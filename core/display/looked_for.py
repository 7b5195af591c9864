"""What was looked for and what was not, to stand wherever a list is empty."""

from typing import TYPE_CHECKING

from refminute.core.common.language import tr
from refminute.core.display.quality_summary import UnreadableAmount, quality_warnings

if TYPE_CHECKING:
    from refminute.core.analysis import Analysis
    from refminute.core.description import PartialDescription
    from refminute.core.detectors.patterns.results import Patterns
    from refminute.core.detectors.spikes.result import SpikeSearch


def looked_for(
    description: "PartialDescription | None",
    analysis: "Analysis | None",
    *,
    has_reference: bool,
    is_running: bool = False,
    with_quality: bool = True,
) -> list[str]:
    """Return plain sentences on each search, and on the time that could not be read.

    Give whatever results there are. With `is_running`, a missing result is still to come, and
    otherwise its search was not done. The last sentence says that silence does not mean normal.
    Without `with_quality`, the time that could not be read is left to the caller.
    """
    lists = analysis.finding_lists if analysis else None
    patterns = lists.patterns if lists else None
    quality = lists.quality if lists else None
    if description:
        patterns = description.patterns or patterns
        quality = description.quality
    sentences = [
        _change_sentence(analysis, has_reference=has_reference, is_running=is_running),
        _seizure_sentence(analysis, patterns, has_reference=has_reference, is_running=is_running),
        *_spike_sentences(description.spikes if description else None, is_running=is_running),
        *_pattern_sentences(patterns, is_running=is_running),
    ]
    if quality and with_quality:
        amount = UnreadableAmount.of(quality)
        sentences += [amount.sentence] if amount.share else quality_warnings(quality)
    return [*sentences, tr("Finding nothing does not mean that the EEG is normal.")]


def _change_sentence(analysis: "Analysis | None", *, has_reference: bool, is_running: bool) -> str:
    if analysis and analysis.finding_lists:
        if analysis.baseline and not analysis.baseline.has_signal.any():
            return tr("Changes were not looked for, because the reference has no usable signal.")
        return tr(
            "Changes from the reference were looked for. What is in the reference too does not "
            "show as a change."
        )
    if not has_reference:
        return tr("Changes were not looked for, because no reference has been chosen.")
    if is_running:
        return tr("Changes from the reference are still being looked for.")
    return tr("Changes from the reference were not looked for: the analysis did not finish.")


def _seizure_sentence(
    analysis: "Analysis | None",
    patterns: "Patterns | None",
    *,
    has_reference: bool,
    is_running: bool,
) -> str:
    lists = analysis.finding_lists if analysis else None
    has_signal = not (analysis and analysis.baseline) or analysis.baseline.has_signal.any()
    if lists and lists.logits.model.groups and has_signal:
        return tr("Seizures were looked for against the reference. Some are missed.")
    if is_running and (not patterns or (has_reference and not lists)):
        return tr("Seizures are still being looked for.")
    if patterns and patterns.searched_s:
        return tr("Seizures were looked for only without a reference, which misses most of them.")
    return tr("Seizures were not looked for.")


def _spike_sentences(spikes: "SpikeSearch | None", *, is_running: bool) -> list[str]:
    if not spikes:
        if is_running:
            return [tr("Spikes are still being looked for.")]
        return [tr("Single spikes and sharp waves were not looked for.")]
    if not spikes.searched_s:
        return spikes.warnings
    return [
        tr("Spikes and sharp waves were looked for. Small ones may be missed."),
        *spikes.warnings,
    ]


def _pattern_sentences(patterns: "Patterns | None", *, is_running: bool) -> list[str]:
    if patterns:
        from refminute.core.detectors.patterns.wording import search_sentences

        return search_sentences(patterns)
    if is_running:
        return [tr("Periodic and rhythmic patterns are still being looked for.")]
    return [tr("Periodic and rhythmic patterns were not looked for.")]

"""The only classes whose objects the cache stores and makes again.

A result that holds any other is not stored. Before you add one, see that none of its fields holds
samples, the shape of a wave, a date or the text of an annotation. The fields themselves need no
listing. Those whose names begin with an underscore are left out, and must have a default.
"""

from functools import cache
from importlib import import_module

_NAMES_BY_MODULE = {
    "common.times": ("Span",),
    "description": ("Description",),
    "detectors.activation.periods": ("Activation", "Period"),
    "detectors.artefacts.causes": ("Artefact", "Cause"),
    "detectors.artefacts.explanation": ("Explanation",),
    "detectors.background.derivations": ("BackgroundDerivations",),
    "detectors.background.measuring": ("Background",),
    "detectors.background.pages": ("Pages",),
    "detectors.patterns.results": ("Limitation", "PatternRun", "Patterns", "SeizureRun"),
    "detectors.quality.signal_quality": ("SignalQuality",),
    "detectors.quality.statistics": ("Statistics",),
    "detectors.seizures.extraction": ("RecordingFeatures",),
    "detectors.seizures.features": ("Features",),
    "detectors.seizures.logits": ("Logits", "SeizureModel"),
    "detectors.seizures.network": ("FeatureBaseline",),
    "detectors.seizures.screening": (
        "ArtefactExaminer",
        "Examination",
        "ExplainedAlarm",
        "Screening",
    ),
    "detectors.sleep.hypnogram": ("Hypnogram", "StageRun", "Unscored"),
    "detectors.spikes.candidates": ("Candidates",),
    "detectors.spikes.electrodes": ("ElectrodeArray",),
    "detectors.spikes.result": ("SpikeSearch",),
    "findings.finding": ("Finding",),
    "findings.reference_contents": ("ReferenceContents",),
    "reference.baseline": ("Baseline",),
    "signals.derivations": ("Derivation",),
    "tracks.seconds": ("SecondGrid",),
    "tracks.trends": ("Trend",),
    "tracks.unreadable": ("UnreadableSeconds",),
}
STORED_CLASS_MODULES = {
    name: f"refminute.core.{module}" for module, names in _NAMES_BY_MODULE.items() for name in names
}


def is_stored_class(cls: type) -> bool:
    return STORED_CLASS_MODULES.get(cls.__name__) == cls.__module__


@cache
def stored_class(name: str) -> type:
    """Return the class of this name, or raise KeyError if it is not listed."""
    cls: type = getattr(import_module(STORED_CLASS_MODULES[name]), name)
    return cls

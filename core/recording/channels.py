"""From stored labels to named channels: which site, and whether it is brain signal."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from refminute.core.language import tr
from refminute.core.recording import sites
from refminute.core.recording.source import Signal
from refminute.core.recording.units import microvolts_per

KINDS = ("eeg", "ecg", "eog", "emg", "other")

_PREFIX = re.compile(r"^(?:(?:EEG|POL)[\s:_-]*)+(?=.)", re.IGNORECASE)
_COMMON_REFERENCE = re.compile(
    r"[\s_:-]+(REF\d?|LE|AR|AVG?|AVE|AVR|CAR|G2|GND|A12|M12|A1\+?A2|M1\+?M2|ORG|RF|AA)$",
    re.IGNORECASE,
)
_NOT_BRAIN = {
    "ecg": r"E[CK]G|ЭКГ",
    "eog": r"EOG|(?<![A-Z])([LR]OC|EO\d|EYE|[LRVH]EO)(?![A-Z])|^E[12]-[AM][12]$",
    "emg": r"EMG|(?<![A-Z])(CHIN|MENTON|SUBMENTAL|EM\d|LEG|TIB|DELT)",
    "other": r"\$|^[-.\s]*$|(?<![A-Z])(PHO|FOTO|STI|STATUS|D?TRIG|MARK|EVENT|ANNOT|SYNC|RESP|"
    r"FLOW|THOR|ABD|CHEST|SNOR|PULS|PLETH|S[AP]O2|ETCO2|TEMP(ERATURE)?\b|ERGO|GSR|ACC|GYRO|"
    r"BURSTS|SUPPR|SAMPLE|TIME|ANALOG|DIGITAL|"
    r"(MK|HR|IBI|DC|DIG|AUX|MISC|REF|GND|OTHER|LABEL|CLASS|TARGET)(?![A-Z]))",
}
# Spare inputs of clinical amplifiers, which hold brain signal only if nothing else does.
_SPARE_INPUT = re.compile(r"(X|EXG|BN|BP|NR|NA|PG)?\s*\d+|E|Z|PAT|TECH", re.IGNORECASE)
_SOCKET = re.compile(r"([A-Z])(\d+)")
_TEN_TWENTY = {site for chain in sites.TEN_TWENTY_CHAINS for site in chain}


@dataclass(frozen=True)
class Channel:
    label: str
    name: str
    kind: str
    rate_hz: float
    unit: str
    # Modern site names. `against` is None for the recording's common reference.
    site: str | None = None
    against: str | None = None

    @property
    def calibrated(self) -> bool:
        """False if the unit is not a known voltage, so that samples stay as stored."""
        return microvolts_per(self.unit) is not None


@dataclass(frozen=True)
class Correction:
    """The reader's own word on a channel. None leaves a field as it was recognised."""

    name: str | None = None
    kind: str | None = None
    unit: str | None = None


def name_channels(
    signals: Sequence[Signal], corrections: Mapping[int, Correction]
) -> tuple[tuple[Channel, ...], list[str]]:
    """The channels, and notices of what had to be assumed."""
    bare = [_bare(signal.label) for signal in signals]
    sockets = _sockets(bare)
    found = [() if text in sockets else _sites_in(text) for text in bare]
    notices = []
    if _front_pair_is_polar({sites.modern(site) for pair in found for site in pair}):
        polar = {"F1": "Fp1", "F2": "Fp2"}
        found = [tuple(polar.get(site, site) for site in pair) for pair in found]
        notices.append(tr("F1 and F2 are taken as Fp1 and Fp2, which this 10-20 set lacks."))
    kinds = _kinds(signals, bare, found)

    channels = []
    for index, (signal, pair, kind) in enumerate(zip(signals, found, kinds, strict=True)):
        fix = corrections.get(index, Correction())
        if fix.name:
            pair = _sites_in(_bare(fix.name))
        elif kind in ("ecg", "eog", "emg"):
            pair = ()
        site, against = (*map(sites.modern, pair), None, None)[:2]
        name = "-".join(pair) or fix.name or signal.label or f"#{index + 1}"
        unit = fix.unit or signal.unit
        channels.append(
            Channel(signal.label, name, fix.kind or kind, signal.rate_hz, unit, site, against)
        )
    return _made_unique(channels), notices


def common_reference(label: str) -> str:
    """`LE` for `EEG FP1-LE`; empty if the label names none."""
    return match[1].upper() if (match := _COMMON_REFERENCE.search(label)) else ""


def _bare(label: str) -> str:
    text = _COMMON_REFERENCE.sub("", _PREFIX.sub("", label.strip(" '\"")))
    return text.strip(". ").upper()


def _sites_in(text: str) -> tuple[str, ...]:
    """One site, a pair of them, or nothing."""
    parts = [_PREFIX.sub("", part).strip(".") for part in re.split(r"\s*[-–:/_]\s*", text)]
    # MNE numbers repeated labels: T8-P8-0, T8-P8-1.
    if len(parts) == 3 and parts[2].isdigit():
        parts.pop()
    spelled = tuple(site for part in parts if (site := sites.spelling(part)))
    return spelled if len(spelled) == len(parts) <= 2 else ()


def _sockets(bare: Sequence[str]) -> set[str]:
    """Labels such as A1 or C3 that number an amplifier's sockets and only look like sites."""
    numbered = {text: match[1] for text in bare if (match := _SOCKET.fullmatch(text))}
    strays = Counter(letter for text, letter in numbered.items() if not sites.spelling(text))
    banks = {letter for letter, n in strays.items() if n >= 2 and letter != "X"}
    sure_of_sites = any(_sites_in(text) for text in bare if text not in numbered)
    if "A" in banks and not sure_of_sites:
        return set(numbered)
    return {text for text, letter in numbered.items() if letter in banks}


def _front_pair_is_polar(present: set[str]) -> bool:
    beyond = (present & sites.positions().keys()) - _TEN_TWENTY
    return beyond == {"F1", "F2"} and not present & {"Fp1", "Fp2"} and len(present) >= 8


def _kinds(
    signals: Sequence[Signal], bare: Sequence[str], found: Sequence[tuple[str, ...]]
) -> list[str]:
    kinds = [
        _evident_kind(signal, text, pair)
        for signal, text, pair in zip(signals, bare, found, strict=True)
    ]
    sited = kinds.count("eeg")
    for index, text in enumerate(bare):
        if sited and kinds[index] is None and _SPARE_INPUT.fullmatch(text):
            kinds[index] = "other"
    # Beside a set of sites, the few unknown labels are extras; elsewhere they are the EEG.
    unknown = "other" if sited >= kinds.count(None) else "eeg"
    return [kind or unknown for kind in kinds]


def _evident_kind(signal: Signal, bare: str, pair: tuple[str, ...]) -> str | None:
    for kind, pattern in _NOT_BRAIN.items():
        if re.search(pattern, bare):
            return kind
    if signal.kind:
        return signal.kind
    if pair:
        # One ear against the other checks the reference; it has no scalp electrode.
        return "other" if len(pair) == 2 and set(pair) <= set(sites.EARS) else "eeg"
    if re.fullmatch(r"%|bpm|boolean|deg.*|°.*|mmhg|k?ohms?|s|sec|hz|g", signal.unit.lower()):
        return "other"
    return None


def _made_unique(channels: Sequence[Channel]) -> tuple[Channel, ...]:
    taken: set[str] = set()
    unique = []
    for channel in channels:
        # Commas separate channels in findings.tsv.
        name = stem = channel.name.replace(",", ";")
        count = 1
        while sites.modern(name) in taken:
            count += 1
            name = f"{stem} ({count})"
        taken.add(sites.modern(name))
        unique.append(replace(channel, name=name))
    return tuple(unique)

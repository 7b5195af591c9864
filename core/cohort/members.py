"""The recordings of a comparison, and whether they are alike enough to compare."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from refminute.core.errors import RefminuteError
from refminute.core.language import tr
from refminute.core.recording import sites
from refminute.core.recording.channels import common_reference
from refminute.core.recording.identity import Identity
from refminute.core.recording.model import Recording, name_some
from refminute.core.recording.source import ReadOptions
from refminute.core.review.resuming import resume
from refminute.core.signals.derivations import Derivation
from refminute.core.signals.montages import Montage, derive
from refminute.core.timecode import Span


@dataclass(frozen=True)
class Member:
    recording: Recording
    identity: Identity
    # By the name under which old and new site names match.
    channels: dict[str, Derivation]
    artefacts: tuple[Span, ...]

    @property
    def name(self) -> str:
        return self.recording.path.name


@dataclass(frozen=True)
class Technique:
    """How a recording was made, as far as its file tells."""

    reference: str
    # The numbers of the recorder's filters, without the header's free text.
    filters: str
    calibrated: bool


def open_member(path: Path, montage: Montage, options: ReadOptions | None = None) -> Member:
    """With its review's channel corrections, bad channels and artefact marks."""
    resumed = resume(path, options)
    review = resumed.review
    lines = derive(resumed.recording, montage, review.settings.bad_channels)
    channels = {sites.modern(line.name): line for line in lines if line.terms and not line.bad}
    written = [*(decision.as_mark for decision in review.decisions), *review.marks]
    artefacts = tuple(each.span for each in written if each.label.endswith("artefact"))
    return Member(resumed.recording, resumed.store.identity, channels, artefacts)


def common_channels(
    names: Sequence[str], members: Sequence[Member], warnings: list[str]
) -> list[str]:
    for member in members:
        absent = [name for name in names if name not in member.channels]
        if len(absent) == len(names):
            raise RefminuteError(
                tr(
                    "{name} has none of the channels that the other recordings share. Choose a "
                    "montage that all can form, or correct its channels.",
                    name=member.name,
                )
            )
        if absent:
            warnings.append(
                tr(
                    "{name} lacks {channels}, so no recording is compared there.",
                    name=member.name,
                    channels=name_some(absent),
                )
            )
        names = [name for name in names if name in member.channels]
    return list(names)


def technique_of(member: Member, names: Sequence[str], montage: Montage) -> Technique:
    recording = member.recording
    # A montage takes the recording's own reference out.
    as_recorded = not (montage.chains or montage.reference)
    references = {
        common_reference(c.label) for c in recording.channels if c.kind == "eeg" and as_recorded
    }
    filters = re.findall(
        r"(HP|LP|N)\W*([0-9]+(?:\.[0-9]+)?|DC)", recording.source.details.get("filters", "").upper()
    )
    return Technique(
        "/".join(sorted(references - {""})),
        ", ".join(
            sorted(
                {f"{kind} {hz if hz == 'DC' else format(float(hz), 'g')}" for kind, hz in filters}
            )
        ),
        all(member.channels[name].calibrated for name in names),
    )


def check_alike(name: str, ours: Technique, theirs: Technique, warnings: list[str]) -> None:
    if ours.calibrated != theirs.calibrated:
        raise RefminuteError(
            tr(
                "Of {name} and the reference, only one has a known unit, so their amplitudes "
                "cannot be compared. Set the unit in the Channels dialog or with --unit.",
                name=name,
            )
        )
    unknown = tr("Not stated")
    if ours.reference != theirs.reference:
        warnings.append(
            tr(
                "{name} may have another reference electrode ({ours}; the reference minute: "
                "{theirs}). A common montage removes that difference.",
                name=name,
                ours=ours.reference or unknown,
                theirs=theirs.reference or unknown,
            )
        )
    if ours.filters != theirs.filters:
        warnings.append(
            tr(
                "{name} may have other hardware filters ({ours}; the reference minute: {theirs}), "
                "which would show as divergence.",
                name=name,
                ours=ours.filters or unknown,
                theirs=theirs.filters or unknown,
            )
        )

"""A review without its free text, for outputs whose text nobody can be asked to check."""

from dataclasses import replace
from typing import TypeVar

from refminute.core.language import tr
from refminute.core.recording.model import Recording
from refminute.core.review.model import LABELS, Decision, Mark, Review, seizure_type
from refminute.core.signals.derivations import Derivation
from refminute.core.signals.montages import MONTAGES, Montage

T = TypeVar("T", Decision, Mark)


def anonymous_review(review: Review, recording: Recording, disguised: Recording) -> Review:
    pairs = zip(recording.channels, disguised.channels, strict=True)
    names = {ours.name: theirs.name for ours, theirs in pairs}

    def name_of(name: str) -> str:
        return names.get(name) or "-".join(Derivation.named(name).sites)

    def plain(item: T) -> T:
        return replace(
            item,
            label=item.label if item.label in LABELS else "",
            note=seizure_type(item.note),
            channels=tuple(filter(None, map(name_of, item.channels))),
        )

    return replace(
        review,
        settings=replace(review.settings, montage=anonymous_montage(review.settings.montage)),
        corrections={},
        decisions=tuple(map(plain, review.decisions)),
        marks=tuple(map(plain, review.marks)),
        report_text={},
    )


def anonymous_montage(montage: Montage) -> Montage:
    return montage if montage in MONTAGES else replace(montage, key=tr("Own montage"))


def what_is_left_out() -> str:
    return tr(
        "De-identified: all free text is left out, as it may name someone. That is notes, own "
        "labels, the report's text, the file's annotations, and channel labels that name no site."
    )

"""Three-way merging, so that neither an undo nor an edit made during a save erases other work."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

from refminute.core.review.model import Review
from refminute.core.tracks.settings import REFERENCE


def merge(base: Review, ours: Review, theirs: Review) -> Review:
    """`theirs` with the changes that led from `base` to `ours`. If both changed one setting, ours
    holds; if both changed one text, mark or decision, both versions are kept."""
    if theirs == base:
        return ours
    texts = {}
    for key in ours.report_text.keys() | theirs.report_text.keys():
        was, mine, other = (review.report_text.get(key, "") for review in (base, ours, theirs))
        texts[key] = (
            other
            if mine == was
            else mine
            if other == was or other in mine
            else f"{mine}\n{other}".lstrip("\n")
        )
    return replace(
        ours,
        settings=_settings(base, ours, theirs),
        sensitivity=_value(base.sensitivity, ours.sensitivity, theirs.sensitivity),
        model_file=_value(base.model_file, ours.model_file, theirs.model_file),
        read_options=_value(base.read_options, ours.read_options, theirs.read_options),
        corrections={
            index: correction
            for index in ours.corrections.keys() | theirs.corrections.keys()
            if (correction := _value(*(r.corrections.get(index) for r in (base, ours, theirs))))
        },
        decisions=_items(base.decisions, ours.decisions, theirs.decisions),
        marks=_items(base.marks, ours.marks, theirs.marks),
        report_text={key: text for key, text in texts.items() if text},
    )


def undone(before: Review, after: Review, now: Review) -> Review:
    """`now` without the edit that led from `before` to `after`. What that edit changed and another
    reader has since deleted stays deleted."""
    for name in ("marks", "decisions"):
        was, became, present = (set(getattr(review, name)) for review in (before, after, now))
        if (made := became - was) and not made & present:
            before = replace(before, **{name: getattr(after, name)})
    return merge(after, before, now)


def _settings(*reviews: Review) -> Any:
    base, ours, theirs = (review.settings for review in reviews)
    reference = _value(*([getattr(s, name) for name in REFERENCE] for s in (base, ours, theirs)))
    bad = _items(*(tuple(s.bad_channels) for s in (base, ours, theirs)))
    merged = _value(base, ours, theirs, inside=True)
    return replace(
        merged, **dict(zip(REFERENCE, reference, strict=True)), bad_channels=frozenset(bad)
    )


def _value(base: Any, ours: Any, theirs: Any, *, inside: bool = False) -> Any:
    if inside and is_dataclass(ours) and not isinstance(ours, type):
        names = (field.name for field in fields(ours))
        return replace(
            ours, **{n: _value(*(getattr(v, n) for v in (base, ours, theirs))) for n in names}
        )
    return theirs if ours == base else ours


def _items(
    base: tuple[Any, ...], ours: tuple[Any, ...], theirs: tuple[Any, ...]
) -> tuple[Any, ...]:
    was, mine, other = set(base), set(ours), set(theirs)
    kept = (item for item in ours if item in other or item not in was)
    return (*kept, *(item for item in theirs if item not in was and item not in mine))

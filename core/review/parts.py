"""The work that was saved on a study's single files, or on a study that began later.

It keeps its stamps, so that what the reader deletes in the study stays deleted there, and what
is done on a single file afterwards still arrives.
"""

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

from refminute.core.errors import RefminuteError
from refminute.core.recording.model import Recording
from refminute.core.recording.source import Part
from refminute.core.review.copies import Copies, Shelves
from refminute.core.review.ledger import Fact, Ledger
from refminute.core.review.model import Review, reference_key
from refminute.core.review.saved import Saved
from refminute.core.timecode import Span

_ITEMS = (
    "marks",
    "decisions",
    "added_pages",
    "also_normal",
    "report_text",
    "videos",
    "reference_names",
)


class PartsWork:
    def __init__(self, study: Recording, warnings: list[str]) -> None:
        self._folder, self._ledgers = study.path.parent, list[Ledger]()
        # The review whose settings suit best, with its file: one with a reference, of a study.
        self.leading: tuple[Part, Saved] | None = None
        shelves, best = Shelves(), (False, False)
        for part in study.parts:
            try:
                found = list(_reviews_of(part, shelves, later=part is not study.parts[0]))
            except RefminuteError as error:
                warnings.append(str(error))
                continue
            for prefix, copies in found:
                ledger = reduce(Ledger.merged, (saved.ledger for saved in copies))
                self._ledgers.append(self._moved(ledger, part, prefix))
                latest = max(copies, key=lambda saved: (saved.time_s, saved.revision))
                merit = (bool(latest.review.settings.reference), not prefix)
                if not self.leading or merit > best:
                    self.leading, best = (part, latest), merit

    def added_to(self, ledger: Ledger) -> Ledger:
        return reduce(Ledger.merged, self._ledgers, ledger)

    def with_settings(self, review: Review, study: Recording) -> Review:
        """For a study that has no review yet. Channels go by number, which only the first file
        is sure to share with it."""
        if not self.leading:
            return review
        part, theirs = self.leading[0], self.leading[1].review
        settings = replace(theirs.settings, also_normal=review.settings.also_normal)
        if file := settings.reference_file:
            settings = replace(settings, reference_file=str(part.recording.path.parent / file))
        elif settings.reference:
            settings = replace(settings, reference=_later(settings.reference, part.offset_s))
        if part is not study.parts[0]:
            theirs = replace(theirs, corrections={})
            settings = replace(settings, bad_channels=frozenset())
        items = {name: getattr(review, name) for name in _ITEMS if name != "also_normal"}
        return replace(theirs, settings=settings, **items)

    def _moved(self, ledger: Ledger, part: Part, prefix: str) -> Ledger:
        facts = {
            self._in_study(fact, part): frozenset(
                s._replace(writer=prefix + s.writer) for s in stamps
            )
            for fact, stamps in ledger.facts.items()
            if fact.name in _ITEMS
        }
        return Ledger(facts, {prefix + writer: number for writer, number in ledger.seen.items()})

    def _in_study(self, fact: Fact, part: Part) -> Fact:
        by_s, (name, within, value) = part.offset_s, fact
        if name == "videos":
            start_s = None if value.start_s is None else round(value.start_s + by_s, 6)
            file = video_key(part.recording.path.parent / within, self._folder)
            return Fact(name, file, replace(value, start_s=start_s))
        if name == "reference_names" and within != reference_key(None):
            return Fact(name, reference_key(_later(Span(float(within), 0), by_s)), value)
        if name == "also_normal":
            return Fact(name, _later(within, by_s), None)
        if isinstance(within, str):
            return fact
        spans: dict[str, Any] = {
            key: _later(span, by_s) for key, span in vars(within).items() if isinstance(span, Span)
        }
        return Fact(name, replace(within, **spans), None)


def video_key(path: Path, folder: Path) -> str:
    """From the recording's folder, so that the two can move together."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        # On another drive.
        return path.as_posix()


def _reviews_of(part: Part, shelves: Shelves, *, later: bool) -> Iterator[tuple[str, list[Saved]]]:
    """The copies of each, and what keeps its stamps apart from another file's: in version 1 an
    equal mark has an equal stamp."""
    own = Copies(part.recording)
    if copies := list(own.find(shelves=shelves).ours.values()):
        yield f"{own.opening[:6]}{own.header[:6]}:", copies
    if later and (
        copies := list(
            Copies(part.recording, of_study=True, opening=own.opening)
            .find(shelves=shelves)
            .ours.values()
        )
    ):
        yield "", copies


def _later(span: Span, by_s: float) -> Span:
    return Span(round(span.start_s + by_s, 6), round(span.end_s + by_s, 6))

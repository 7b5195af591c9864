"""Artefacts fold into one row for each kind, after everything else."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from refminute.core.findings.kinds import KINDS
from refminute.core.language import tr
from refminute.core.review.entries import Entry


@dataclass(frozen=True)
class Fold:
    kind: str
    entries: tuple[Entry, ...]

    @property
    def title(self) -> str:
        return f"{tr(KINDS[self.kind])} × {len(self.entries)}"

    @property
    def unreviewed(self) -> int:
        return sum(entry.status == "open" for entry in self.entries)


def folded(entries: Iterable[Entry]) -> list[Entry | Fold]:
    """A kind with one finding needs no fold."""
    rows: list[Entry | Fold] = []
    by_kind: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.finding and entry.is_artefact:
            by_kind.setdefault(entry.finding.kind, []).append(entry)
        else:
            rows.append(entry)
    return rows + [Fold(kind, tuple(of)) if of[1:] else of[0] for kind, of in by_kind.items()]


def with_open(rows: Iterable[Entry | Fold], kinds: Collection[str]) -> list[Entry | Fold]:
    """With the findings of these kinds under their folds."""
    return [
        each
        for row in rows
        for each in (row, *(row.entries if isinstance(row, Fold) and row.kind in kinds else ()))
    ]


def in_folded_order(entries: Iterable[Entry]) -> list[Entry]:
    return [row for row in with_open(folded(entries), KINDS) if isinstance(row, Entry)]

"""Keeping a recording's names out of the texts that are stored.

A channel's label may be a person's name, and findings quote it. Each such name is stored as its
number in a list, which is made again from the recording when the entry is read.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

from refminute.core.recording.recording import Recording


class Names:
    """The names that some recordings hold, in an order that depends on nothing else."""

    def __init__(self, recordings: Iterable[Recording], further: Iterable[str] = ()) -> None:
        names = {*further, *(name for recording in recordings for name in _names_in(recording))}
        # The longest come first, so that a name is never taken for a shorter one and a remainder.
        self._names = sorted(filter(None, names), key=lambda name: (-len(name), name))
        self._numbers = {name: number for number, name in enumerate(self._names)}
        self._pattern = re.compile(f"({'|'.join(map(re.escape, self._names))})")

    def split(self, text: str) -> list[str | int]:
        """Return the pieces of a text, with a number in the place of each name."""
        if text in self._numbers:
            return [self._numbers[text]]
        return [self._numbers.get(piece, piece) for piece in self._pattern.split(text) if piece]

    def join(self, pieces: Sequence[str | int]) -> str:
        """Return the text that `split` was given."""
        return "".join(piece if isinstance(piece, str) else self._names[piece] for piece in pieces)


def _names_in(recording: Recording) -> Iterator[str]:
    for path in recording.source.files:
        yield from (str(path), path.name)
    yield from recording.source.details.values()
    for channel in recording.channels:
        for text in (channel.label, channel.name, channel.reference):
            yield text
            # The name of a derivation or an electrode may take just a part of a label.
            yield from re.findall(r"\w+", text)

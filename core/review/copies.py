"""Finding every copy of a recording's review."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from refminute.core.errors import RefminuteError
from refminute.core.folders import user_folder
from refminute.core.language import tr
from refminute.core.recording.growth import grown
from refminute.core.recording.identity import Identity, identity_of, sample_count
from refminute.core.recording.model import Recording
from refminute.core.review.saved import Place, Saved, belongs_to, header_of, read_saved

# Also as a synchronising service or a file manager names a second copy.
_NAME = re.compile(r"(.+)\.refminute[^/]*\.json", re.DOTALL)
_HEAD_BYTES = 400


def first_place(recording_path: Path, number: int = 1) -> Path:
    tag = f"-{number}" if number > 1 else ""
    return recording_path.with_name(f"{recording_path.name}.refminute{tag}.json")


@dataclass(frozen=True)
class Found:
    ours: dict[Path, Saved]
    # Files under this recording's own name that are not its review, and why.
    foreign: dict[Path, str]
    # Those that cannot be told just now, since they or the recording cannot be read.
    unsure: set[Path]

    def place_among(self, root: Path) -> Path | None:
        """Where to write among the names of `root`: never over anything but its own review."""
        names = (first_place(root, number) for number in count(1))
        path = next(path for path in names if path in self.ours or path not in self.foreign)
        return path if path in self.ours or not os.path.lexists(path) else None


class Copies:
    """Beside the recording under any name, in the user's data folder, and where it once lay."""

    def __init__(self, recording: Recording) -> None:
        self.recording, self.header = recording, header_of(recording)
        # Named by the first samples alone, which a recording keeps as it grows.
        self.opening = identity_of(recording, 256).sha256[:32]
        self.private = user_folder("data") / "reviews" / self.opening
        self._accepted: set[tuple[Identity, str]] = set()

    def accept(self, identity: Identity, header: str) -> None:
        """Known to be ours, even while the recording cannot be read."""
        self._accepted.add((identity, header))

    def find(self, earlier_folders: Iterable[str] = ()) -> Found:
        found = Found({}, {}, set())
        self._search(self.private.parent, found)
        folders = [*earlier_folders, *(f for saved in found.ours.values() for f in saved.folders)]
        for folder in dict.fromkeys([self.recording.path.parent, *map(Path, folders)]):
            self._search(folder, found)
        return found

    def _search(self, folder: Path, found: Found) -> None:
        for path, place in self._candidates(folder):
            is_named = place == "named" or folder == self.private.parent
            try:
                saved = read_saved(path)
            except RefminuteError as error:
                if isinstance(error.__cause__, OSError) and not path.is_dir():
                    found.unsure.add(path)
                elif is_named:
                    found.foreign[path] = str(error)
                continue
            try:
                if self._is_ours(saved, place):
                    found.ours[path] = saved
                elif is_named:
                    another = tr("{name} belongs to another recording.", name=path.name)
                    # Patients with one calibration share a name in the user's folder.
                    found.foreign[path] = "" if folder == self.private.parent else another
            except RefminuteError:
                found.unsure.add(path)

    def _candidates(self, folder: Path) -> Iterator[tuple[Path, Place]]:
        """Reviews that may be ours, and how each lies."""
        try:
            names = {entry.name for entry in folder.iterdir()}
        except OSError:
            return
        for name in sorted(names):
            if not (match := _NAME.fullmatch(name)):
                continue
            if folder / match[1] in (self.recording.path, self.private):
                yield folder / name, "elsewhere" if folder == self.private.parent else "named"
            elif folder != self.private.parent:
                with suppress(OSError), (folder / name).open("rb") as file:
                    head = file.read(_HEAD_BYTES)
                    gone = match[1] not in names and folder == self.recording.path.parent
                    if (gone and b'"opening"' not in head) or self.opening.encode() in head:
                        yield folder / name, "orphan" if gone else "elsewhere"

    def _is_ours(self, saved: Saved, place: Place) -> bool:
        if (saved.identity, saved.header) in self._accepted:
            return True
        recording = self.recording
        if saved.identity.samples > sample_count(recording):
            # Another window may have seen more of it.
            recording = grown(recording) or recording
        if ours := belongs_to(saved, recording, self.header, place):
            self.accept(saved.identity, saved.header)
        return ours

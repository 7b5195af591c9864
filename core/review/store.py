"""Where a review is kept, and how it is saved without ever losing work."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from refminute.core.errors import RefminuteError
from refminute.core.files import make_folder
from refminute.core.folders import user_folder
from refminute.core.language import tr
from refminute.core.recording.identity import Identity, has_identity, identity_of
from refminute.core.recording.model import Recording
from refminute.core.review.merge import merge
from refminute.core.review.model import Review, View
from refminute.core.stored import read_stored, write_stored

KIND, VERSION = "refminute-review", 1
_LOCK_WAIT_S = 10


@dataclass(frozen=True)
class Saved:
    identity: Identity
    recording_name: str = ""
    # Of several copies, the one with the highest is the latest.
    revision: int = 0
    saved_at: str = ""
    review: Review = field(default_factory=Review)
    view: View = field(default_factory=View)


def read_saved(path: Path) -> Saved:
    return read_stored(path, KIND, VERSION, Saved)


def first_place(recording_path: Path, number: int = 1) -> Path:
    tag = f"-{number}" if number > 1 else ""
    return recording_path.with_name(f"{recording_path.name}.refminute{tag}.json")


class ReviewStore:
    """The review of one recording: beside it, or in the user's data folder.

    A file that is damaged, newer or of another recording is left as it is, and the next free
    name is used.
    """

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self.identity = identity_of(recording)
        # Named by the first samples alone, which a recording keeps as it grows.
        key = identity_of(recording, 256).sha256[:32]
        self._private = user_folder("data") / "reviews" / key
        self._ours = {self.identity}

    def load(self) -> tuple[Saved | None, list[str]]:
        """The latest review, and warnings about the files that had to be passed over."""
        warnings: list[str] = []
        found = [self._look(root, warnings)[1] for root in (self._recording.path, self._private)]
        saved = _latest(found) or self._orphan()
        return saved and replace(saved, review=self._relocated(saved.review)), warnings

    def save(self, base: Review, ours: Review, view: View) -> tuple[Review, Path]:
        """Merge the changes from `base` to `ours` into the store. Gives the result and place."""
        with self._locked():
            places = [self._look(root, []) for root in (self._recording.path, self._private)]
            stored = _latest([saved for _, saved in places])
            merged = merge(base, ours, self._relocated(stored.review)) if stored else ours
            now = datetime.now(UTC).isoformat(timespec="seconds")
            revision = stored.revision + 1 if stored else 1
            saved = Saved(
                self.identity,
                self._recording.path.name,
                revision,
                now,
                self._portable(merged),
                view,
            )
            (beside, _), (private, _) = places
            try:
                write_stored(beside, KIND, VERSION, saved)
            except RefminuteError:
                make_folder(private.parent)
                write_stored(private, KIND, VERSION, saved)
                return merged, private
        return merged, beside

    def _look(self, root: Path, warnings: list[str]) -> tuple[Path, Saved | None]:
        """The place to write to among the names of `root`, and the review that is there."""
        free = None
        for path in (first_place(root, number) for number in count(1)):
            if not os.path.lexists(path):
                # An earlier name may have been cleared away since a later one was used.
                if free:
                    return free, None
                free = path
                continue
            try:
                saved = read_saved(path)
                if self._is_ours(saved.identity):
                    return path, saved
                why = tr("{name} belongs to another recording.", name=path.name)
            except RefminuteError as error:
                why = str(error)
            warnings.append(
                f"{why} {tr('It is left untouched, and your work is saved under another name.')}"
            )
        raise AssertionError

    def _is_ours(self, identity: Identity) -> bool:
        if identity not in self._ours and has_identity(self._recording, identity):
            self._ours.add(identity)
        return identity in self._ours

    def _orphan(self) -> Saved | None:
        """A review in the same folder whose recording has been renamed to this one."""
        with suppress(OSError):
            for path in self._recording.path.parent.glob("*.refminute*.json"):
                if not path.with_name(path.name.rpartition(".refminute")[0] or path.name).exists():
                    with suppress(RefminuteError):
                        if (saved := read_saved(path)).identity == self.identity:
                            return saved
        return None

    def _portable(self, review: Review) -> Review:
        """A reference file in the recording's folder goes by its name, so that both can move."""
        file = review.settings.reference_file
        if not file or Path(file).parent != self._recording.path.parent:
            return review
        return replace(review, settings=replace(review.settings, reference_file=Path(file).name))

    def _relocated(self, review: Review) -> Review:
        if not (file := review.settings.reference_file):
            return review
        settings = replace(review.settings, reference_file=str(self._recording.path.parent / file))
        return replace(review, settings=settings)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Against other windows of this user. If no lock can be had, saving still matters more."""
        from filelock import FileLock

        lock = FileLock(self._private.with_suffix(".lock"), _LOCK_WAIT_S)
        with suppress(OSError, NotImplementedError):
            self._private.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()


def _latest(found: list[Saved | None]) -> Saved | None:
    return max(filter(None, found), key=lambda saved: saved.revision, default=None)

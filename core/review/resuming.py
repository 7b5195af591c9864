"""Opening a recording together with its review."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from refminute.core.errors import RefminuteError
from refminute.core.recording.model import Recording
from refminute.core.recording.opening import open_with
from refminute.core.recording.source import RateUnknown, ReadOptions
from refminute.core.review.model import Review, View
from refminute.core.review.store import ReviewStore, first_place, read_saved


@dataclass(frozen=True)
class Resumed:
    recording: Recording
    store: ReviewStore
    review: Review
    view: View
    # What the store held, from which `review` may differ in the options that were just given.
    stored: Review | None
    warnings: tuple[str, ...]


def resume(path: Path, options: ReadOptions | None = None) -> Resumed:
    """Without `options`, those of the stored review are used."""
    try:
        recording = open_with(path, options or ReadOptions())
    except RateUnknown:
        with suppress(RefminuteError):
            resumed = (
                resume(path, read_saved(first_place(path)).review.read_options)
                if options is None
                else None
            )
            if resumed and resumed.stored:
                return resumed
        raise
    store = ReviewStore(recording)
    saved, warnings = store.load()
    review = saved.review if saved else Review()
    if options is not None:
        review = replace(review, read_options=options)
    elif review.read_options:
        recording = open_with(path, review.read_options)
    view, stored = (saved.view, saved.review) if saved else (View(), None)
    return Resumed(
        recording.corrected(review.corrections), store, review, view, stored, tuple(warnings)
    )

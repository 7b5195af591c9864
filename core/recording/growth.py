"""Following an EDF that is still being written."""

from dataclasses import replace

from refminute.core.errors import RefminuteError
from refminute.core.language import tr
from refminute.core.recording.identity import Identity, has_identity
from refminute.core.recording.model import Recording
from refminute.core.recording.opening import open_with


def can_grow(recording: Recording) -> bool:
    return recording.source.format.startswith(("EDF", "BDF"))


def grown(recording: Recording, identity: Identity) -> Recording | None:
    """The recording with the whole records that have arrived, or None if there are none."""
    try:
        if recording.path.stat().st_size <= recording.source.size:
            return None
    except OSError:
        # Whoever reads from it next will say so.
        return None
    longer = open_with(recording.path, replace(recording.source.options, growing=True))
    longer = longer.corrected(recording.corrections)
    if not longer.continues(recording) or not has_identity(longer, identity):
        raise RefminuteError(
            tr(
                "{name} has been replaced by another recording. Open it again.",
                name=recording.path.name,
            )
        )
    return longer if longer.duration_s > recording.duration_s else None

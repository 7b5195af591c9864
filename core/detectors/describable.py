"""Whether a recording can be described, which the window asks before it loads any detector."""

from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import tr
from refminute.core.common.times import SAME_TIME_S
from refminute.core.recording.recording import Recording

# The public interface promises a description from this length on, which is one page of EEG.
MIN_DESCRIBED_S = 10.0


def check_describable(recording: Recording) -> None:
    """Raise an error if a recording is too short to be described. Gaps do not count."""
    recorded_s = sum(stretch.duration_s for stretch in recording.stretches)
    if recorded_s < MIN_DESCRIBED_S - SAME_TIME_S:
        raise RefminuteError(
            tr(
                "The recording holds only {length:g} s of signal, and a description needs "
                "{needed:g} s. Give a longer recording.",
                length=round(recorded_s, 3),
                needed=MIN_DESCRIBED_S,
            )
        )

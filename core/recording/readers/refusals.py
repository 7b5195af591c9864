"""Refusals that several readers share."""

from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import tr


def epochs_refusal() -> RefminuteError:
    return RefminuteError(
        tr(
            "It holds epochs or their average, not a continuous recording. Open the recording "
            "that they were cut from."
        )
    )


def unreadable_refusal(error: Exception) -> RefminuteError:
    """Return the refusal for any exception that a library raised while reading a file."""
    return RefminuteError(
        tr(
            "It is damaged, or a variant that cannot be read ({error}). Export it as EDF+.",
            error=" ".join(str(error).split())[:200] or type(error).__name__,
        )
    )


def damaged_header_refusal() -> RefminuteError:
    return RefminuteError(tr("Its header is damaged or incomplete. Copy or export it again."))


def missing_main_file_refusal(suffix: str) -> RefminuteError:
    """Return the refusal for a file whose set lacks the file with this suffix."""
    return RefminuteError(
        tr(
            "It is one file of a set whose {suffix} file is missing or in another format. "
            "Copy all files of the recording into one folder, or export it as EDF+.",
            suffix=suffix,
        )
    )

"""Opening a file: finding its reader, and saying why when there is none."""

import os
from pathlib import Path

from refminute.core.errors import RefminuteError
from refminute.core.language import tr
from refminute.core.recording.edf import is_edf, read_edf
from refminute.core.recording.model import Recording
from refminute.core.recording.source import ReadOptions


def open_recording(path: str | os.PathLike[str]) -> Recording:
    """Open an EEG file without reading its samples."""
    path = Path(path).absolute()
    try:
        if not path.is_file():
            raise RefminuteError(tr("There is no such file. Check the name and the folder."))
        with path.open("rb") as file:
            head = file.read(512)
        if not head:
            raise RefminuteError(tr("The file is empty. Copy or export it again."))
        if not is_edf(head):
            raise RefminuteError(tr("It is not in a known EEG format. Export it as EDF+."))
        return Recording(path, read_edf(path, ReadOptions()))
    except (OSError, RefminuteError) as error:
        raise RefminuteError(tr("Cannot open {name}. {why}", name=path.name, why=error)) from error

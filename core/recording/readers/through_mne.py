"""What the readers that go through MNE share."""

import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from refminute.core.common.arrays import Floats
from refminute.core.common.errors import RefminuteError
from refminute.core.recording.limits import check_limits
from refminute.core.recording.readers.blocks import truncation_warning
from refminute.core.recording.readers.refusals import unreadable_refusal
from refminute.core.recording.source import Annotation

_Loaded = TypeVar("_Loaded")
# MNE's log level is global, and its readers are not made for threads.
MNE_LOCK = threading.Lock()
_KINDS = {
    "ecg": "ecg",
    "eog": "eog",
    "emg": "emg",
    # MNE calls a channel "eeg" by default, so only the other types of brain signal tell anything.
    "eeg": None,
    "seeg": "eeg",
    "ecog": "eeg",
    "dbs": "eeg",
}


class MneRows:
    """An MNE Raw that is opened and read quietly, by one thread at a time."""

    def __init__(self, load: Callable[[Any], Any], data_path: Path | None) -> None:
        """Open the Raw by calling `load` with the `mne` module, whose import is slow."""
        import mne

        self._data_path = data_path
        self._size_bytes = data_path.stat().st_size if data_path else 0
        try:
            with MNE_LOCK, mne.use_log_level("ERROR"):
                self.raw = load(mne)
                self.kinds = [_KINDS.get(kind, "other") for kind in self.raw.get_channel_types()]
        except RefminuteError:
            raise
        except Exception as error:
            # MNE reports a damaged file with any kind of exception.
            raise unreadable_refusal(error) from error
        self.rate_hz = float(self.raw.info["sfreq"])
        count = len(self.raw.ch_names)
        check_limits(
            channels=count, rate_hz=self.rate_hz, recorded_s=self.raw.n_times / (self.rate_hz or 1)
        )
        # MNE's numbers are multiplied by these factors.
        self.gains = np.ones(count)

    @property
    def start(self) -> datetime | None:
        date: datetime | None = self.raw.info["meas_date"]
        return date.replace(tzinfo=None) if date else None

    def count_readable(self, warnings: list[str]) -> int:
        """Return how many samples can really be read, which is found by bisection."""
        readable = 0
        unreadable_from = int(self.raw.n_times) + 1
        probe = unreadable_from - 1
        while unreadable_from - readable > 1:
            try:
                self([0, len(self.gains) - 1], probe - 1, probe)
                readable = probe
            except EOFError:
                unreadable_from = probe
            probe = (readable + unreadable_from) // 2
        if readable < self.raw.n_times:
            warnings.append(truncation_warning())
        return readable

    def __call__(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        if self._data_path and self._data_path.stat().st_size < self._size_bytes:
            raise EOFError
        picks, order = np.unique(signals, return_inverse=True)
        try:
            with MNE_LOCK:
                rows = self.raw.get_data(picks, first, stop, verbose="ERROR")
        except Exception as error:
            raise EOFError from error
        return np.asarray(rows[order] * self.gains[list(signals), None], dtype=np.float64)


def annotations_of(notes: Any, origin_s: float = 0.0) -> tuple[Annotation, ...]:
    """Convert MNE's annotations, counting their onsets from `origin_s`."""
    triples = zip(notes.onset, np.nan_to_num(notes.duration), notes.description, strict=True)
    return tuple(
        Annotation(round(float(onset_s) - origin_s, 9), float(duration_s), str(text))
        for onset_s, duration_s, text in triples
    )


def load_under_names(
    links: Mapping[str, Path], load: Callable[[Path], _Loaded], *, alone: bool = False
) -> _Loaded:
    """Call `load` with a folder in which the files have the given names.

    MNE and antio go by exact names, so files that are named otherwise are linked in a scratch
    folder, which lasts as long as the result. With `alone`, the folder holds no other file.
    """
    folders = {path.parent for path in links.values()}
    have_names = all(path.name == name for name, path in links.items())
    if len(folders) == 1 and have_names and not alone:
        return load(folders.pop())
    folder = Path(tempfile.mkdtemp(prefix="refminute-"))
    try:
        for name, path in links.items():
            with suppress(OSError):
                (folder / name).symlink_to(path)
            if not (folder / name).exists():
                (folder / name).hardlink_to(path)
        rows = load(folder)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(rows, shutil.rmtree, folder, ignore_errors=True)
    return rows

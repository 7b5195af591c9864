"""A recording as MNE sees its file: other channel names, no gaps, and another time zero."""

import warnings
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from itertools import accumulate
from typing import Any

from refminute.core.common.times import SAME_TIME_S
from refminute.core.recording.readers.through_mne import MNE_LOCK
from refminute.core.recording.recording import Recording
from refminute.core.signals.derivations import Derivation


@dataclass(frozen=True)
class MneView:
    """Translates channel names and times between a recording and MNE's reading of its file."""

    recording: Recording

    @cached_property
    def _raw(self) -> Any:
        """MNE's Raw of the file, or None if MNE cannot open it. Only it knows MNE's names."""
        import mne

        path = self.recording.path
        file_format = self.recording.source.format
        if file_format.in_memory:
            return None
        if not file_format.mne_reader:
            return self._raw_without_samples(mne)
        if file_format.mne_suffix:
            path = path.with_suffix(file_format.mne_suffix)
        read = getattr(mne.io, file_format.mne_reader)
        try:
            with MNE_LOCK, warnings.catch_warnings(action="ignore"), mne.use_log_level("ERROR"):
                return read(path, **dict(file_format.mne_keywords))
        except Exception:
            # MNE refuses a file with any kind of exception.
            return None

    def _raw_without_samples(self, mne: Any) -> Any:
        """Return a Raw with the file's labels and start, which MNE takes over as they are."""
        labels = [channel.label for channel in self.recording.channels]
        with MNE_LOCK, warnings.catch_warnings(action="ignore"), mne.use_log_level("ERROR"):
            raw = mne.io.RawArray([[0.0]] * len(labels), mne.create_info(labels, 1.0))
            # MNE refuses a date that a FIF file could not hold.
            with suppress(ValueError, RuntimeError):
                raw.set_meas_date(self.recording.start and self.recording.start.replace(tzinfo=UTC))
        return raw

    @cached_property
    def _names(self) -> list[str]:
        """MNE's name for each of the recording's channels, or "" where it has none."""
        labels = [channel.label for channel in self.recording.channels]
        if not self._raw:
            return [label if labels.count(label) == 1 else "" for label in labels]
        mne_names = list(self._raw.ch_names)
        source = self.recording.source
        if source.anonymous and not source.format.mne_reader:
            # These names are the recording's own, and only sites keep theirs in an anonymous copy.
            channels = self.recording.channels
            return [name if c.site else "" for name, c in zip(mne_names, channels, strict=True)]
        if len(mne_names) - len(labels) in (0, 1):
            return mne_names[: len(labels)]
        return [label if label in mne_names else "" for label in labels]

    @property
    def first_sample_s(self) -> float:
        """The time of the first sample, which in a cropped FIF is not 0."""
        return float(self._raw.first_time) if self._raw else 0.0

    @property
    def origin_date(self) -> datetime | None:
        """The date that MNE counts from. It lacks the fraction of a second that ours may have."""
        date: datetime | None = self._raw and self._raw.info["meas_date"]
        if date:
            return date.replace(tzinfo=None)
        return self.recording.start and self.recording.start.replace(microsecond=0)

    def to_mne_names(self, names: Sequence[str]) -> list[str]:
        """Return MNE's channel names. A derivation stands for the channels of its electrodes."""
        channels = self.recording.channels
        indices = []
        for name in names:
            sites = Derivation.from_name(name).sites
            same_name = [i for i, c in enumerate(channels) if name in (c.name, c.label)][:1]
            same_pair = [
                i for i, c in enumerate(channels) if sites and (c.site, c.second_site) == sites
            ]
            indices += (
                same_name or same_pair[:1] or [i for i, c in enumerate(channels) if c.site in sites]
            )
        return list(dict.fromkeys(filter(None, (self._names[index] for index in indices))))

    def from_mne_names(self, names: Sequence[str]) -> tuple[str, ...]:
        """Return the recording's names for MNE's. An unknown name stays as it is."""
        channels = dict(zip(self._names, self.recording.channels, strict=True))
        return tuple(channels[name].name if name in channels else name for name in names)

    @cached_property
    def _starts_s(self) -> list[float]:
        """The start of each stretch in MNE's time, which keeps a FIF's gaps and no others."""
        stretches = self.recording.stretches
        if self.recording.source.format.mne_keeps_gaps:
            return [stretch.start_s for stretch in stretches]
        return [0.0, *accumulate(stretch.duration_s for stretch in stretches[:-1])]

    def to_mne_time_s(self, time_s: float) -> float:
        """Convert a time of the recording to seconds from MNE's first sample."""
        stretches = self.recording.stretches
        index = max(0, bisect_right(stretches, time_s, key=lambda stretch: stretch.start_s) - 1)
        next_s = self._starts_s[index + 1] if index + 1 < len(stretches) else float("inf")
        return min(self._starts_s[index] + time_s - stretches[index].start_s, next_s)

    def from_mne_time_s(self, time_s: float, *, is_end: bool = False) -> float:
        """Convert MNE's time to the recording's. At a gap, an end stays before the gap."""
        nudge_s = -SAME_TIME_S if is_end else SAME_TIME_S
        index = max(0, bisect_right(self._starts_s, time_s + nudge_s) - 1)
        return round(self.recording.stretches[index].start_s + time_s - self._starts_s[index], 6)

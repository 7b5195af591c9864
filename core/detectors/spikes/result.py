"""What a search for spikes found, and what it could not look at."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from refminute.core.common.arrays import Bools, Floats, Ints
from refminute.core.common.language import tr
from refminute.core.common.times import format_duration
from refminute.core.detectors.spikes.candidates import Candidates
from refminute.core.detectors.spikes.criteria import Criterion
from refminute.core.detectors.spikes.electrodes import MIN_ELECTRODES, MIN_RATE_HZ, ElectrodeArray
from refminute.core.detectors.spikes.foci import electrode_of, gather, side_of
from refminute.core.detectors.spikes.polarity import seems_reversed
from refminute.core.recording.recording import Recording
from refminute.core.tracks.seconds import SecondGrid
from refminute.core.tracks.settings import DEFAULT_SENSITIVITY, SCORE_THRESHOLDS

_HOUR_S = 3600


@dataclass(frozen=True, slots=True)
class Spike:
    """One spike or sharp wave. It is a candidate until a reader confirms it."""

    # The time of its negative peak.
    time_s: float
    # The electrode where it is largest, in the file's own spelling, such as T3.
    electrode: str
    # From peak to trough against the average reference, in stored units if the unit is unknown.
    amplitude_uv: float
    duration_s: float
    score: float
    # Iterating over this gives those that it meets, and iterating over `Criterion` all six.
    criteria: Criterion


@dataclass(frozen=True, eq=False)
class SpikeFocus:
    """Spikes of one shape and field."""

    # The focus with the greatest sum of scores is number 1. Numbers differ between sensitivities.
    number: int
    electrode: str
    # "left", "right", "both", or "mid" for the midline.
    side: str
    # In order of time.
    spikes: tuple[Spike, ...]
    per_searched_hour: float

    @property
    def count(self) -> int:
        return len(self.spikes)


@dataclass(frozen=True, eq=False)
class SpikeSearch:
    """The result of `find_spikes`. One result serves every sensitivity."""

    recording: Recording
    array: ElectrodeArray
    grid: SecondGrid
    # For each second of the grid, whether enough electrodes could be read in it.
    is_searched: Bools
    # The waves that any sensitivity lists, and their scores.
    listed: Candidates
    scores: Floats
    # The rest serves the search of the same recording when it has grown: all waves that were kept,
    # each second's blink, and each channel's readable seconds. The waves are None in a result
    # `without_shapes`.
    rated: Candidates | None
    blinks: Ints
    is_readable: Bools
    # If the channels did not allow a search: "sites", "rate" or "electrodes".
    obstacle: str | None = None
    # For each sensitivity that was asked for, the rows in `listed` of each focus's spikes.
    focus_members: dict[int, list[Ints]] = field(default_factory=dict, repr=False)
    _foci: dict[int, tuple[SpikeFocus, ...]] = field(default_factory=dict, repr=False)

    @cached_property
    def candidates(self) -> tuple[Spike, ...]:
        """Every spike that any sensitivity lists, in order of time."""
        listed = self.listed
        return tuple(
            map(
                Spike,
                listed.times_s.tolist(),
                [self.array.names[row] for row in listed.rows.tolist()],
                listed.amplitudes_uv.tolist(),
                listed.durations_s.tolist(),
                self.scores.tolist(),
                map(Criterion, listed.criteria.tolist()),
            )
        )

    def spikes(self, sensitivity: int = DEFAULT_SENSITIVITY) -> list[Spike]:
        """Return the spikes that a sensitivity lists, in order of time."""
        return [spike for spike in self.candidates if spike.score >= SCORE_THRESHOLDS[sensitivity]]

    def foci(self, sensitivity: int = DEFAULT_SENSITIVITY) -> tuple[SpikeFocus, ...]:
        """Return the foci of those spikes, the strongest first. Each spike is in exactly one."""
        if sensitivity not in self._foci:
            groups = self._members_of_foci(sensitivity)
            self._foci[sensitivity] = tuple(
                self._focus(number, members) for number, members in enumerate(groups, 1)
            )
        return self._foci[sensitivity]

    def without_shapes(self) -> "SpikeSearch":
        """Return a result with the same spikes and foci that holds the shape of no wave."""
        members = {level: self._members_of_foci(level) for level in SCORE_THRESHOLDS}
        listed = replace(self.listed, shapes=np.empty((len(self.listed), 0), np.float32))
        return replace(self, listed=listed, rated=None, focus_members=members, _foci={})

    def _members_of_foci(self, sensitivity: int) -> list[Ints]:
        if sensitivity not in self.focus_members:
            chosen = np.flatnonzero(self.scores >= SCORE_THRESHOLDS[sensitivity])
            groups = gather(self.listed[chosen], self.scores[chosen])
            self.focus_members[sensitivity] = [chosen[members] for members in groups]
        return self.focus_members[sensitivity]

    def numbered_spikes(self, sensitivity: int = DEFAULT_SENSITIVITY) -> list[tuple[Spike, int]]:
        """Return the spikes in order of time, each with the number of its focus."""
        pairs = (
            (spike, focus.number) for focus in self.foci(sensitivity) for spike in focus.spikes
        )
        return sorted(pairs, key=lambda pair: pair[0].time_s)

    def _focus(self, number: int, members: Ints) -> SpikeFocus:
        mean_field = self.listed.fields[members].mean(axis=0, dtype=np.float32)
        row = electrode_of(self.listed.rows[members], mean_field)
        return SpikeFocus(
            number,
            self.array.names[row],
            side_of(self.array, row, mean_field),
            tuple(self.candidates[member] for member in members.tolist()),
            len(members) * _HOUR_S / self.searched_s,
        )

    @property
    def is_calibrated(self) -> bool:
        """Whether amplitudes are in microvolts, and not in the file's unknown unit."""
        return all(channel.calibrated for channel in self.array.channels)

    @cached_property
    def searched_s(self) -> float:
        """The time in which spikes were looked for. It is 0 if they were not looked for at all."""
        return float((self.grid.ends_s - self.grid.starts_s)[self.is_searched].sum())

    @property
    def limitation(self) -> str | None:
        """A sentence on what could not be searched and why, or None if all of the time was."""
        if self.obstacle == "sites":
            return tr(
                "Spikes were not looked for, because too few channels have a known place on the "
                "scalp. Name their electrodes in the Channels dialog."
            )
        if self.obstacle == "rate":
            return tr(
                "Spikes were not looked for, because the EEG is sampled at less than {rate:g} Hz.",
                rate=MIN_RATE_HZ,
            )
        if self.obstacle:
            return tr(
                "Spikes were not looked for, because that needs {needed} scalp electrodes and "
                "the recording has {count}.",
                needed=MIN_ELECTRODES,
                count=len(self.array),
            )
        if not self.searched_s:
            return tr(
                "Spikes were not looked for, because there is no second in which {needed} "
                "electrodes can be read.",
                needed=MIN_ELECTRODES,
            )
        if self.is_searched.all():
            return None
        return tr(
            "Spikes were not looked for during {duration}, in which fewer than {needed} electrodes "
            "can be read.",
            duration=format_duration(float(np.count_nonzero(~self.is_searched))),
            needed=MIN_ELECTRODES,
        )

    @property
    def sign_warning(self) -> str | None:
        """A sentence that says that the file's sign seems reversed, or None if it does not."""
        if not seems_reversed(self.blinks):
            return None
        return tr(
            "The sign of the EEG seems reversed, because its blinks are negative above the eyes. "
            "Spikes are looked for as negative waves, so they may be missed or misplaced. Check "
            "how the file was exported."
        )

    @property
    def warnings(self) -> list[str]:
        return [text for text in (self.limitation, self.sign_warning) if text]

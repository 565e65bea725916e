"""The contents of a file after it is read: named channels, with their units and sample times."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from .base.errors import IcetankError, suggest
from .base.notices import Notice
from .base.quantities import COLUMN_UNITS, SI_UNITS, name_key, quantity_of
from .base.samples import parts_of, pointwise, section
from .base.units import converts, factor, si_unit
from .schema.run_info import RunInfo

Floats = NDArray[np.float64]
_STANDARD_NAMES = frozenset(map(name_key, COLUMN_UNITS))


@dataclass(frozen=True, eq=False)
class Clock:
    """Sample times [s], counted from the file's first sample.

    The samples are `step` apart, unless `stamps` gives the time of each one. A clock with
    both has that step between its pauses.
    """

    start: float = 0.0
    step: float = 0.0
    stamps: Floats | None = None

    def times(self, count: int) -> Floats:
        if self.stamps is not None:
            return self.start + self.stamps[:count]
        return self.start + self.step * np.arange(count, dtype=np.float64)

    def time_of(self, sample: int) -> float:
        return self.start + (self.step * sample if self.stamps is None else self.stamps[sample])

    def span(self, count: int, start: float, end: float) -> slice:
        """Those of `count` samples with start <= time < end, as in `Signal.span`."""
        edges = (bisect_left(range(count), edge - 1e-9, key=self.time_of) for edge in (start, end))
        return slice(*edges)

    def of_section(self, rows: slice) -> "Clock":
        if self.stamps is None:
            return replace(self, start=self.time_of(rows.start))
        return replace(self, stamps=section(self.stamps, rows))

    @property
    def rate(self) -> float | None:
        """The mean sample rate [Hz], or None if all samples have the same time."""
        if self.stamps is None or self.step:
            return 1 / self.step
        span = float(self.stamps[-1] - self.stamps[0]) if len(self.stamps) else 0.0
        return (len(self.stamps) - 1) / span if span > 0 else None


@dataclass(frozen=True, eq=False)
class Derivation:
    """How a derived channel is calculated, so that it can be done again from corrected inputs.

    `columns` puts the inputs on the channel's clock, and `result` combines them row by row. If the
    channel is a plain sum that can be zeroed as a whole, `weights` has each input's factor.
    """

    inputs: tuple["Channel", ...]
    columns: Callable[[Sequence["Channel"]], list[Floats]]
    result: Callable[..., Floats]
    weights: tuple[float, ...] | None = None


@dataclass(frozen=True, eq=False)
class Channel:
    """A column or a recorded channel, in the file's own unit. A missing value is NaN.

    `cells` is the text as it was typed, if the file holds text. If the channel cannot be used as
    numbers, `problem` is the message that explains why. The `values` of a large TDMS file stay in
    that file until they are used; `values[:]` is always an array.
    """

    name: str
    unit: str
    values: Floats
    clock: Clock | None = None
    group: str = ""
    header: str = ""
    cells: Sequence[str] | None = None
    problem: str = ""
    role: str | None = None
    capacity: float | None = None
    # The standard error of the zero that the recorder subtracted, if it took one.
    zero_error: float | None = None
    # The recorded channels that this one was calculated from.
    sources: tuple[str, ...] = ()
    # The terms of a sum. Each is checked separately for a dead or clipped signal.
    parts: tuple["Channel", ...] = ()
    # Whether the recorder was meant to zero it.
    zeroed: bool = False
    # The reason why all of its values may be wrong, although they look normal.
    caveat: str = ""
    # Its name in the file, if that was recognised and replaced by the standard name.
    spelled: str = ""
    # Its column or channel number in the file, counted from 1.
    number: int = 0
    # The amplifier's output at the zero that the recorder subtracted, in the channel's unit.
    zero_taken: float = 0.0
    # Whether the user gave it its name, with --column.
    mapped: bool = False
    # The formula of a derived channel.
    formula: str = ""
    derivation: Derivation | None = None

    @property
    def is_load(self) -> bool:
        """Whether it has a zero that may drift: it was zeroed, or is a force or a torque."""
        return self.zeroed or any(converts(self.unit, unit) for unit in ("N", "N·m"))

    def lineage(self) -> list["Channel"]:
        """The channels that it is derived from, each after its own inputs, and then itself."""
        found: dict[Channel, None] = {}

        def add(channel: Channel) -> None:
            for source in channel.derivation.inputs if channel.derivation else ():
                if source not in found:
                    add(source)
            found[channel] = None

        add(self)
        return list(found)

    def recalculated(self, changed: Mapping["Channel", Floats]) -> Floats:
        """Its values, if some of the channels in its `lineage` had these other values."""
        new = dict(changed)
        for channel in self.lineage():
            if (made := channel.derivation) and channel not in new and new.keys() & made.inputs:
                inputs = [replace(c, values=new.get(c, c.values)) for c in made.inputs]
                new[channel] = pointwise(made.result, *made.columns(inputs))
        return new.get(self, self.values)

    @property
    def texts(self) -> tuple[str, ...]:
        if self.cells is not None:
            return tuple(self.cells[:])
        return tuple("" if np.isnan(value) else f"{value:.15g}" for value in self.values)

    @property
    def first_cell(self) -> str:
        """The text of the first cell that is not empty, or "" if there is none."""
        return next(filter(None, self.cells or ()), "")

    @property
    def is_empty(self) -> bool:
        if self.problem or any(self.cells or ()):
            return False
        return all(np.isnan(part).all() for part in parts_of(self.values))


def _own_name(channel: Channel) -> list[str]:
    return [channel.name]


def _other_names(channel: Channel) -> list[str]:
    # A column that the user has made 10KQ must no longer be found as KQ.
    renamed = channel.mapped and name_key(channel.header) in _STANDARD_NAMES
    header = "" if renamed else channel.header
    return [header, channel.spelled, f"{channel.group}/{channel.spelled or channel.name}"]


def from_first_sample(channels: list[Channel]) -> tuple[tuple[Channel, ...], float]:
    """The channels with time counted from the earliest sample, and that sample's old time [s]."""
    first = min((c.clock.times(1)[0] for c in channels if c.clock and len(c.values)), default=0.0)
    shifted = [
        replace(c, clock=replace(c.clock, start=c.clock.start - first)) if c.clock else c
        for c in channels
    ]
    return tuple(shifted), float(first)


@dataclass(frozen=True, eq=False)
class Signal:
    """A time series in SI units; time counts from the file's first sample."""

    time: Floats
    values: Floats
    unit: str = ""

    def span(self, start: float, end: float) -> slice:
        """The samples with start <= time < end."""
        # Without the nanosecond, a rounding error in i × step could move an edge by one sample.
        first, last = np.searchsorted(self.time, [start - 1e-9, end - 1e-9])
        return slice(int(first), int(last))

    def between(self, start: float, end: float) -> "Signal":
        span = self.span(start, end)
        return Signal(self.time[span], self.values[span], self.unit)

    def at(self, time: Floats | float) -> Floats:
        """The values interpolated linearly at `time` [s]; NaN in a gap and outside the record."""
        slack = self.step
        outside = (time < self.time[0] - slack) | (time > self.time[-1] + 1.5 * slack)
        return np.where(outside, np.nan, np.interp(time, self.time, self.values))

    def on(self, time: Floats) -> Floats:
        """The same as `at`, but with no interpolation if `time` equals the signal's own times."""
        return self.values if np.array_equal(self.time, time) else self.at(time)

    @property
    def step(self) -> float:
        return float(self.time[-1] - self.time[0]) / max(len(self.time) - 1, 1)

    @property
    def end(self) -> float:
        """The time just after the last sample."""
        return float(self.time[-1]) + self.step


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table or a recording. `run` is set for icetank's own run files."""

    path: Path
    channels: tuple[Channel, ...]
    run: RunInfo | None = None
    lines: Sequence[int] = ()
    comments: tuple[str, ...] = ()
    time_problem: str = ""
    warnings: list[Notice] = field(default_factory=list)
    # For each standard name that several columns could have, the names of those columns.
    rivals: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def place(self, row: int) -> str:
        """The line or sample number, for a message, of a row that is counted from 0."""
        return f"line {self.lines[row]}" if row < len(self.lines) else f"sample {row + 1}"

    def find(self, source: str) -> Channel | None:
        """The channel with this name, header, `group/name` or 1-based column number."""
        # An exact match is preferred to one that ignores case, and a name to a header.
        for key, names_of in product((str.strip, name_key), (_own_name, _other_names)):
            found = [c for c in self.channels if key(source) in map(key, names_of(c))]
            if len(found) > 1 and source.strip():
                numbers = " and ".join(str(self.channels.index(c) + 1) for c in found)
                raise IcetankError(
                    f'{self.path}: columns {numbers} are both called "{source}". '
                    f"Choose one by its number: --column {name_key(source)}=NUMBER."
                )
            if found and source.strip():
                return found[0]
        if source.strip().isdecimal() and 1 <= int(source) <= len(self.channels):
            return self.channels[int(source) - 1]
        if candidates := self.rivals.get(name_key(source)):
            listed = " and ".join(f'"{candidate}"' for candidate in candidates)
            source = next(
                (name for name in COLUMN_UNITS if name_key(name) == name_key(source)), source
            )
            raise IcetankError(
                f"{self.path}: {listed} could each be {source}. Choose with --column "
                f'"{source}={candidates[0]}".'
            )
        return None

    def channel(self, source: str) -> Channel:
        renamed = (c for c in self.channels if c.mapped and name_key(c.header) == name_key(source))
        return self.find(source) or next(renamed, None) or self.refuse_missing(source)

    def first_of(self, *names: str) -> str | None:
        """The first of these names that the file has. One that the user has mapped comes first."""
        mapped = {name_key(channel.name) for channel in self.channels if channel.mapped}
        ordered = sorted(names, key=lambda name: name_key(name) not in mapped)
        return next((name for name in ordered if self.find(name)), None)

    def refuse_missing(self, name: str) -> NoReturn:
        hint = suggest(name, (c.spelled or c.name for c in self.channels), label="The file has")
        remedy = f" Say which it is with --column {name}=SOURCE." if quantity_of(name) else ""
        if self.lines and (self.lines[0] > 2 or all(c.problem for c in self.channels)):
            remedy += " If the header was not found, give --header-line."
        raise IcetankError(f'{self.path}: there is no channel or column "{name}". {hint}{remedy}')

    def unit_factor(self, channel: Channel, unit: str) -> float:
        """The factor that converts the channel's values to `unit`."""
        own = (channel.mapped and channel.header) or channel.spelled or channel.name
        # The message does not suggest `unit`, because the values may be in a different one.
        remedy = (
            f'Give the unit that its values are in: in the header, "{own} [UNIT]", or with '
            f'--column "{channel.name}={own}:UNIT".'
        )
        if channel.parts:
            remedy = "End its --column with :UNIT, or give each term's unit in its header."
        if unit and not channel.unit:
            raise IcetankError(f'{self.path}, "{channel.name}": there is no unit. {remedy}')
        try:
            return factor(channel.unit, unit)
        except IcetankError as error:
            raise IcetankError(f'{self.path}, "{channel.name}": {error} {remedy}') from None

    def si_unit(self, channel: Channel) -> str:
        if quantity := quantity_of(channel.name):
            return SI_UNITS[quantity]
        try:
            return si_unit(channel.unit) if channel.unit else ""
        except IcetankError:
            return ""  # unit_factor reports the unknown unit

    def numbers(self, name: str, unit: str | None = None) -> Floats:
        """A channel's values in `unit`, by default in SI."""
        channel = self.channel(name)
        if channel.problem:
            raise IcetankError(channel.problem)
        return channel.values * self.unit_factor(channel, unit or self.si_unit(channel))

    def require_same_length(self, columns: Mapping[str, object]) -> None:
        """Raise an error if the columns differ in length, as a MATLAB file's arrays can."""
        lengths = {
            len(c): name for name, c in columns.items() if isinstance(c, np.ndarray | list | tuple)
        }
        if len(lengths) > 1:
            listed = " and ".join(f"{name} has {count}" for count, name in lengths.items())
            raise IcetankError(
                f"{self.path}: {listed} rows. Choose columns of one table with --column."
            )

    def texts(self, name: str) -> tuple[str, ...]:
        return self.channel(name).texts

    def clock(self, channel: Channel) -> Clock:
        if channel.clock is None:
            raise IcetankError(
                self.time_problem
                or f'{self.path}: "{channel.name}" has no sample times. Add a "time [s]" column, '
                "name one with --column time=SOURCE:s, or give --sample-rate."
            )
        return channel.clock

    def times(self, channel: Channel) -> Floats:
        return self.clock(channel).times(len(channel.values))

    def signal(self, name: str) -> Signal:
        """A channel against time, in SI."""
        channel = self.channel(name)
        values = self.numbers(name)
        if np.count_nonzero(np.isfinite(values)) < 2:
            raise IcetankError(f'{self.path}: "{channel.name}" is empty; nothing was recorded.')
        return Signal(self.times(channel), values, self.si_unit(channel))

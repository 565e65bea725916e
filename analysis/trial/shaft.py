"""A shaft's torque, thrust and power over one stretch, with and without the ice events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.units import converts
from ...records.dataset import Dataset, Floats, Signal
from ...records.schema.trial_settings import Section
from ..core.shafts import channel_suffixes
from ..reduction.mean import mean_with_interval
from .events import IceEvent, find_events
from .strain import (
    load_per_ratio,
    rate_from_turns,
    tape_turns,
    thrust_per_strain,
    torque_per_strain,
    without_dropouts,
)
from .time_series import Series, known_mean

# An event that lasts this many turns is a trapped piece of ice, not an impact.
_TRAPPED_TURNS = 8
_OUTLINE = 1500


@dataclass(frozen=True, eq=False)
class ShaftRecord:
    """One shaft's signals in SI units, with NaN for a dropout.

    `place` names the file and the shaft in messages.
    """

    name: str
    place: str
    torque: Signal
    rate: Signal | None
    thrust: Signal | None = None

    def power(self) -> Floats:
        """The shaft power [W] at the times of the torque samples.

            P = 2π n Q

        n is the shaft rate [1/s], and Q the torque [N·m]. This is the definition of shaft power.
        """
        if self.rate is None:
            return np.full(len(self.torque.time), np.nan)
        return 2 * np.pi * np.abs(self.rate.at(self.torque.time)) * self.torque.values


@dataclass(frozen=True, eq=False)
class ShaftResult:
    """The loads and the ice events of one shaft, in SI units.

    The `mean_…` values are over all `seconds` that have data, and the `steady_…` values are over
    the time between ice events. `noise_crossings` counts the crossings of the `threshold` that
    noise explains. `trapped` counts the events that are long enough to be trapped ice. A record is
    `crowded` if ice loads the shaft most of the time.
    """

    name: str
    seconds: float
    lost_seconds: float
    mean_torque: float
    mean_shaft_rate: float
    mean_power: float
    mean_power_u95: float
    mean_thrust: float
    steady_torque: float
    steady_power: float
    threshold: float
    events: list[IceEvent]
    trapped: int
    noise_crossings: int
    crowded: bool
    warnings: list[Notice]
    outline: Series = field(repr=False)

    @property
    def mean_rise(self) -> float:
        """The mean height [N·m] of the events' peaks above the steady torque."""
        return float(np.mean([event.rise for event in self.events])) if self.events else np.nan

    @property
    def relative_rise(self) -> float:
        """The mean rise as a fraction of the steady torque."""
        return self.mean_rise / (self.steady_torque or math.nan)

    @property
    def highest_peak(self) -> float:
        """The highest torque [N·m] of any event."""
        return max((event.peak for event in self.events), default=math.nan)

    def events_per_length(self, *, length: float, speed: float) -> float:
        """The number of ice events while the ship advances by its own length.

            N = events × L/(V t)

        L is the `length` [m], V the `speed` [m/s] and t the time with data [s]. From Koyama et al.,
        section 3.5.3.3.
        """
        return len(self.events) * length / (speed * self.seconds) if speed > 0 else np.nan


def _turn_period(rate: float) -> float:
    """The time [s] of one turn, but at most 2 s. It is 0.2 s if the rate is not known."""
    return min(1 / rate, 2.0) if rate > 0 else 0.2


def analyse_shaft(
    record: ShaftRecord, *, gap: float | None = None, plain: bool = False
) -> ShaftResult:
    """The mean and steady loads of one shaft, and its ice events.

    Crossings of the threshold less than `gap` [s] apart are one event; the default is half a turn.
    With `plain`, crossings that noise explains count as events too.
    """
    torque, place, warnings = record.torque, record.place, list[Notice]()
    known = np.isfinite(torque.values)
    if known.sum() < 10:
        raise IcetankError(f"{place}: there is no torque in this stretch. Check the telemetry.")
    if np.nanmedian(torque.values) < 0:
        warnings.append(
            Notice(
                "torque-negative",
                f"{place}: the torque is negative, so its sign was reversed. Check the wiring.",
            )
        )
        torque = Signal(torque.time, -torque.values)
        record = replace(record, torque=torque)
    rate, power = known_mean(record.rate and np.abs(record.rate.values)), record.power()
    if math.isnan(rate):
        warnings.append(
            Notice("no-shaft-rate", f"{place}: there is no shaft rate, and so no power.")
        )
    turn = _turn_period(rate)
    found = find_events(torque, gap=turn / 2 if gap is None else gap, plain=plain)
    seconds = float(known.sum() * torque.step)
    lost = float((~known).sum() * torque.step)
    if (gaps := np.diff(torque.time) > 50 * np.median(np.diff(torque.time))).any():
        missing = float(np.diff(torque.time)[gaps].sum())
        kept = 1 - missing / (seconds + lost)
        seconds, lost = seconds * kept, lost * kept + missing
    if lost:
        warnings.append(
            Notice(
                "torque-dropouts",
                f"{place}: {lost:.2g} s of torque are lost or frozen, and are left out.",
            )
        )
    trapped = sum(event.duration > _TRAPPED_TURNS * turn for event in found.events)
    if trapped:
        warnings.append(
            Notice(
                "trapped-ice",
                f"{place}: {trapped} rise(s) in torque last over {_TRAPPED_TURNS} turns. The "
                "cause is trapped ice or a change of power. If the power changed, choose a "
                "steady stretch.",
            )
        )
    low, middle, high = np.quantile(torque.values[found.steady], [0.02, 0.5, 0.98])
    # Without ice, the torque scatters equally to both sides.
    skewed = found.steady.sum() > 200 and high - middle > 2 * (middle - low) + 0.02 * middle
    if crowded := bool(skewed or found.steady.sum() < known.sum() / 2):
        warnings.append(
            Notice(
                "events-merge",
                f"{place}: ice loads the shaft over half the time, so events merge and their "
                "count is too low.",
            )
        )
    elif found.std > 0.15 * abs(found.mean):
        warnings.append(
            Notice(
                "torque-not-steady",
                f"{place}: the torque varies widely between events, which hides small events.",
            )
        )
    return ShaftResult(
        record.name,
        seconds,
        lost,
        known_mean(torque.values),
        rate,
        known_mean(power),
        mean_with_interval(power).u95 if np.isfinite(power).any() else np.nan,
        known_mean(record.thrust and record.thrust.values),
        found.mean,
        known_mean(power[found.steady]),
        found.mean + 3 * found.std,
        found.events,
        trapped,
        found.noise,
        crowded,
        warnings,
        _outline(torque),
    )


def _outline(torque: Signal) -> Series:
    """The lowest and the highest torque of each short interval, alternating, for a figure."""
    if len(torque.time) <= 2 * _OUTLINE:
        return Series(torque.time, torque.values)
    firsts = np.linspace(0, len(torque.time), _OUTLINE, endpoint=False).astype(int)
    both = [f.reduceat(torque.values, firsts) for f in (np.fmin, np.fmax)]
    return Series(np.repeat(torque.time[firsts], 2), np.column_stack(both).ravel())


def pooled(parts: Sequence[ShaftResult]) -> ShaftResult:
    """Combine the results of consecutive stretches of one shaft.

    Means are weighted by time, and the uncertainties of the power are treated as independent.
    """
    if len(parts) == 1:
        return parts[0]
    weights = np.array([part.seconds for part in parts])
    weights /= weights.sum()

    def column(name: str) -> Floats:
        return np.array([getattr(part, name) for part in parts])

    means = (
        "mean_torque",
        "mean_shaft_rate",
        "mean_power",
        "mean_thrust",
        "steady_torque",
        "steady_power",
        "threshold",
    )
    sums = ("seconds", "lost_seconds", "trapped", "noise_crossings")
    outlines = [part.outline for part in parts]
    return replace(
        parts[0],
        **{name: float(weights @ column(name)) for name in means},
        **{name: column(name).sum().item() for name in sums},
        mean_power_u95=float(np.linalg.norm(weights * column("mean_power_u95"))),
        crowded=any(part.crowded for part in parts),
        events=_joined_events(parts),
        warnings=[warning for part in parts for warning in part.warnings],
        outline=_outline(
            Signal(np.hstack([o.time for o in outlines]), np.hstack([o.values for o in outlines]))
        ),
    )


def _joined_events(parts: Sequence[ShaftResult]) -> list[IceEvent]:
    """The events of all parts. An event that was cut in two between parts is joined again."""
    events: list[IceEvent] = []
    for part in parts:
        later = list(part.events)
        if events and later:
            first, second = events[-1], later[0]
            if second.start - first.start - first.duration < _turn_period(part.mean_shaft_rate) / 2:
                higher = max(events.pop(), second, key=lambda event: event.peak)
                length = second.start + second.duration - first.start
                later[0] = replace(higher, start=first.start, duration=length)
        events += later
    return events


def shaft_rate(data: Dataset, name: str, stripes: int | None = None) -> Signal:
    """The shaft rate [1/s], from a channel of rate, of counted turns or of tape sensor voltage."""
    channel = data.channel(name)
    if channel.unit and converts(channel.unit, "rev"):
        return rate_from_turns(Signal(data.times(channel), data.numbers(name, "rev")))
    if channel.unit and converts(channel.unit, "1/s"):
        return Signal(data.times(channel), data.numbers(name, "1/s"), "1/s")
    if not stripes:
        if name != "tape" and not converts(channel.unit or "1", "V"):
            data.unit_factor(channel, "1/s")  # which raises, with the remedy
        raise IcetankError(f'{data.path}, "{name}": state how many stripes the tape has.')
    return rate_from_turns(tape_turns(Signal(data.times(channel), channel.values), stripes))


def read_shafts(
    data: Dataset,
    *,
    section: Section | None = None,
    gauge_factor: float | None = None,
    zeros: tuple[float, float] = (0.0, 0.0),
    stripes: int | None = None,
    rate: float | None = None,
) -> list[ShaftRecord]:
    """Each shaft of a file that has `torque`, or `strain` on a shaft of this `section`.

    `zeros` are the readings with no load at the start and at the end of the data, in the unit of
    the torque or the strain. The shaft rate comes from the channel `shaft_rate`, `shaft_angle` or
    `tape`, unless a constant `rate` [1/s] is given. The thrust comes from `thrust` or
    `thrust_strain`.
    """

    def load(quantity: str, suffix: str, zeros: tuple[float, float]) -> Signal | None:
        strain = "strain" if quantity == "torque" else "thrust_strain"
        name = (section and data.first_of(strain, quantity + suffix)) or quantity + suffix
        if not (channel := data.find(name)):
            return None
        signal = without_dropouts(Signal(data.times(channel), channel.values))
        if channel.problem:
            raise IcetankError(channel.problem)
        if name == strain and section:
            scale = _strain_scale(data, name, section, quantity, gauge_factor)
        else:
            scale = data.unit_factor(channel, "N·m" if quantity == "torque" else "N")
        zero = np.interp(signal.time, signal.time[[0, -1]], zeros)
        return Signal(signal.time, (signal.values - zero) * scale)

    records = []
    for suffix in channel_suffixes(data, "torque") or [""]:
        if not (torque := load("torque", suffix, zeros)):
            if data.find("strain"):
                raise IcetankError(
                    f"{data.path}: to turn strain into torque, give --outer-diameter."
                )
            data.refuse_missing("torque")
        names = [
            f"{name}{s}" for s in (suffix, "") for name in ("shaft_angle", "shaft_rate", "tape")
        ]
        named = next((name for name in names if data.find(name)), None)
        turning = named and shaft_rate(data, named, stripes)
        if rate:
            turning = Signal(torque.time, np.full(len(torque.time), rate))
        place = f"{data.path}, {suffix[1:]}" if suffix else str(data.path)
        records.append(
            ShaftRecord(suffix[1:], place, torque, turning or None, load("thrust", suffix, (0, 0)))
        )
    return records


def _strain_scale(
    data: Dataset, name: str, section: Section, quantity: str, gauge_factor: float | None
) -> float:
    channel = data.channel(name)
    ratio = data.unit_factor(channel, "strain")
    if "V" not in channel.unit:
        return ratio * (torque_per_strain if quantity == "torque" else thrust_per_strain)(section)
    if not gauge_factor:
        raise IcetankError(f'{data.path}, "{name}": a bridge\'s output needs --gauge-factor.')
    return ratio * load_per_ratio(section, quantity, gauge_factor)

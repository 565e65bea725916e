"""A towed model with working propellers. Each step has a constant speed and shaft rate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...records.dataset import Dataset, Signal
from ...records.schema.kinds import FREE_RUNNING, PROPULSION, RESISTANCE, TestKind, kind_named
from ...records.schema.plan import PlannedTest
from ..core.shafts import channel_suffixes
from .motion import Motion, Plateau

# A shaft is often turned slowly during the zero, to avoid static friction.
_IDLE = 0.1
_SLOWEST = 0.3
_SHORTEST = 2.0
_MOSTLY = 2 / 3
# A typical 1 − t, where t is the thrust deduction. It is used only until t has been measured.
TYPICAL_ONE_MINUS_T = 0.9


def _total(data: Dataset, quantity: str, *, signed: bool = True) -> Signal | None:
    """The sum over the shafts whose channel holds anything."""
    names = [quantity + suffix for suffix in channel_suffixes(data, quantity)]
    parts = [data.signal(n) for n in names if np.isfinite(data.channel(n).values).sum() > 1]
    if not parts:
        return None
    values = np.array([part.on(parts[0].time) for part in parts])
    return Signal(parts[0].time, (values if signed else np.abs(values)).sum(axis=0), parts[0].unit)


def turning_shafts(data: Dataset) -> Motion | None:
    """The sum of the shaft rates, treated as a speed to find its plateaus. None if none turns."""
    rate = _total(data, "shaft_rate", signed=False)
    if rate is None or not np.isfinite(rate.values).any():
        return None
    shafts = Motion(rate, None)
    return shafts if shafts.speed.values.max() > _SLOWEST else None


def kind_of(data: Dataset, test: PlannedTest | None) -> TestKind:
    """The kind of test that the plan gives, or else the one that the channels show.

    A plan with neither a kind nor a shaft rate does not decide it. If the propellers gave thrust,
    the tow force is not the resistance.
    """
    if test and any(step.kind or step.shaft_rate for step in test.steps):
        return kind_named(test.kind)
    towed = data.first_of("resistance", "tow_force") == "resistance"
    if towed or (thrust := _total(data, "thrust")) is None:
        return RESISTANCE
    if _total(data, "shaft_rate") and not turning_shafts(data):
        return RESISTANCE
    if not data.find("tow_force"):
        return FREE_RUNNING
    ranges = [
        np.ptp(np.nanpercentile(s.values, [2, 98])) for s in (thrust, data.signal("tow_force"))
    ]
    level = abs(np.nanmedian(thrust.values))
    return PROPULSION if max(ranges[0], level) > 0.1 * ranges[1] else RESISTANCE


@dataclass(frozen=True, eq=False, kw_only=True)
class Propelled(Motion):
    """With `bollard`, a standstill under thrust is a step. `resistance` [N] is F + 0.9 T."""

    shafts: Motion
    count: int
    bollard: bool
    resistance: Signal | None

    @classmethod
    def around(
        cls, carriage: Motion, shafts: Motion, data: Dataset, *, bollard: bool
    ) -> "Propelled":
        thrusts = [part for name in ("thrust", "duct_thrust") if (part := _total(data, name))]
        resistance = None
        if thrusts and data.find("tow_force"):
            force = data.signal("tow_force")
            net_thrust = TYPICAL_ONE_MINUS_T * np.sum(
                [part.on(force.time) for part in thrusts], axis=0
            )
            resistance = Signal(force.time, force.values + net_thrust, force.unit)
        return cls(
            carriage.measured_speed,
            carriage.position,
            shafts=shafts,
            count=len(channel_suffixes(data, "shaft_rate")),
            bollard=bollard,
            resistance=resistance,
        )

    @cached_property
    def _idle(self) -> float:
        return _IDLE * float(self.shafts.speed.values.max())

    @property
    def turning(self) -> list[Plateau]:
        """The stretches of one shaft rate, above idling."""
        return [p for p in self.shafts.plateaus if p.level > self._idle]

    @property
    def holds_speed(self) -> bool:
        """Whether the speed is mostly constant while the shafts are, as under a carriage."""
        held = sum(p.end - p.start for p in _overlaps(self.plateaus, self.turning))
        return held >= _MOSTLY * sum(p.end - p.start for p in self.turning)

    @property
    def steps(self) -> list[Plateau]:
        held = _overlaps(super().steps, self.shafts.plateaus)
        held += _overlaps(super().rests, self.turning) if self.bollard else []
        return sorted(held, key=lambda plateau: plateau.start)

    @property
    def rests(self) -> list[Plateau]:
        return _overlaps(super().rests, [p for p in self.shafts.plateaus if p.level <= self._idle])

    def moved(self, start: float, end: float) -> bool:
        rates = self.shafts.speed.between(start, end - 0.25).values
        return super().moved(start, end) or (bool(len(rates)) and rates.mean() > self._idle)

    def shaft_rates(self, start: float, end: float) -> list[float]:
        total = self.shafts.mean_speed(start, end)
        return [total / turning for turning in range(self.count, 0, -1)]


def _overlaps(carriage: list[Plateau], shafts: list[Plateau]) -> list[Plateau]:
    both = (
        Plateau(max(a.start, b.start), min(a.end, b.end), a.level) for a in carriage for b in shafts
    )
    return [plateau for plateau in both if plateau.end - plateau.start >= _SHORTEST]

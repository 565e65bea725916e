"""The evidence in one file on whether the ice loaded the model while a zero was taken."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...records.base.quantities import quantity_of
from ...records.dataset import Channel, Dataset, Signal
from .motion import Motion
from .propelled import Propelled
from .windows import Stretch, Window
from .zero import CLEAR_OF_ICE, Baseline, Zero, after_ringing

Place = Literal["clear", "unknown", "edge", "in_ice"]

# Within this distance [m] of the ice edge, it is not known whether the bow touches the ice.
_AT_EDGE = 0.02
_NO_STATIC_LOAD = ("open_water", "tbi")
_LOOSE = ("broken", "brash")


@dataclass(frozen=True)
class ZeroEvidence:
    """`place` and `bow` [m] are those of the opening zero. `mean` is the load in ice, not zeroed.

    `alternative` is a zero from another standstill before the run, clear of the ice. `taken_off` is
    the recorder's zero. `sensor` is the same for all runs whose readings can be compared.
    """

    opening: Zero
    closing: Zero | None
    alternative: Zero | None
    place: Place
    bow: float
    closing_clear: bool
    meets_ice: bool
    mean: float
    unit: str
    taken_off: float
    sensor: str
    opening_chosen: bool = False
    closing_chosen: bool = False

    @classmethod
    def of(
        cls,
        data: Dataset,
        name: str,
        baseline: Baseline,
        motion: Motion | None,
        stretches: list[Stretch],
        windows: list[Window],
    ) -> "ZeroEvidence | None":
        """None if there is no opening zero, or the channel is not a ship's tow force."""
        channel, raw = data.channel(name), data.signal(name)
        opening, closing = baseline.opening, baseline.closing
        if not opening or not _is_tow_force(data, channel, raw.unit):
            return None
        load = (motion.resistance if isinstance(motion, Propelled) else None) or raw
        in_ice = [window for window in windows if window.condition not in _NO_STATIC_LOAD]
        parts = [load.between(window.start, window.end).values for window in in_ice or windows]
        means = [np.nanmean(part) for part in parts if np.isfinite(part).any()]
        if not means:
            return None
        position = data.find("position")
        bow = np.nan if position and position.caveat else _bow(motion, opening)
        backed_off = motion is not None and motion.backed_off(opening.time) >= CLEAR_OF_ICE
        place = "clear" if backed_off else _place(bow, stretches)
        return cls(
            opening,
            closing,
            alternative=_alternative_zero(raw, motion, opening)
            if motion and place != "clear"
            else None,
            place=place,
            bow=np.nan if backed_off else bow,
            closing_clear=bool(closing)
            and (
                not (motion and stretches[-1].in_ice)
                or motion.backed_off(closing.time) >= CLEAR_OF_ICE
            ),
            meets_ice=any(stretch.condition not in _NO_STATIC_LOAD for stretch in stretches),
            mean=float(np.mean(means)),
            unit=raw.unit,
            taken_off=channel.zero_taken * data.unit_factor(channel, raw.unit),
            sensor=_sensor(data, channel),
        )

    @property
    def load(self) -> float:
        """The size of the load in ice, against which a zero's error is measured."""
        return max(abs(self.mean - zero.value) for zero in (self.opening, self.closing) if zero)

    def level(self, zero: Zero) -> float:
        """The amplifier's raw reading, which can be compared from run to run."""
        return zero.value + self.taken_off

    def excess(self, value: float, unloaded: float) -> float:
        """How far a zero lies from an unloaded one, in the direction of the ice load."""
        return unloaded - value if self.mean < min(value, unloaded) else value - unloaded


def _is_tow_force(data: Dataset, channel: Channel, unit: str) -> bool:
    if data.run and data.run.setup.get("campaign", {}).get("structure"):
        return False
    quantity = quantity_of(channel.name) or quantity_of(channel.role or "")
    return quantity in ("tow_force", "resistance") or (quantity is None and unit in ("N", ""))


def _sensor(data: Dataset, channel: Channel) -> str:
    if data.run is None:
        return repr(
            [part.spelled or part.header or part.name for part in channel.parts or [channel]]
        )
    setup = data.run.setup
    rig = (entry for device in setup["rig"].get("device", []) for entry in device["channel"])
    serials = [entry.get("sensor") for entry in rig if entry["name"] in channel.sources]
    return repr([channel.sources, *(setup.get("sensors", {}).get(serial) for serial in serials)])


def _bow(motion: Motion | None, zero: Zero) -> float:
    """The bow's position [m] during a zero, or NaN if it is not known.

    For a zero from before the start of a triggered file, it is known only if that begins at rest.
    """
    if motion is None or motion.position is None or motion.direction < 0:
        return np.nan
    span = zero.span if zero.time >= 0 else (0.0, 0.75)
    if zero.time < 0 and motion.moved(*span):
        return np.nan
    values = motion.position.between(*span).values
    return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan


def _place(bow: float, stretches: list[Stretch]) -> Place:
    ice = next((s for s in stretches if s.condition not in _NO_STATIC_LOAD), None)
    if ice is None:
        return "clear"
    if ice.entry is None or np.isnan(bow):
        return "unknown" if ice is stretches[0] else "clear"
    if bow <= ice.entry - CLEAR_OF_ICE:
        return "clear"
    if bow < ice.entry - _AT_EDGE or ice.condition in _LOOSE:
        return "unknown"
    return "edge" if bow <= ice.entry + _AT_EDGE else "in_ice"


def _alternative_zero(raw: Signal, motion: Motion, opening: Zero) -> Zero | None:
    """A zero from the last standstill before the first step that is well astern of `opening`."""
    first = min((step.start for step in motion.steps), default=0.0)
    for rest in reversed(motion.rests):
        span = after_ringing(rest.start, rest.end - 0.5)
        if span is None or rest.end > first:
            continue
        here, there = motion.travel(np.array([max(opening.time, 0.0), sum(span) / 2]))
        covered = span[1] <= raw.end and np.isfinite(raw.between(*span).values).sum() >= 10
        if covered and motion.direction * (here - there) >= CLEAR_OF_ICE:
            return Zero.over(raw, span)
    return None

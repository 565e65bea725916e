"""Advice on the step that is being run, from the same reduction as is used afterwards."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.quantities import quantity_of
from ...records.campaign.folder import Campaign, RunSource
from ...records.dataset import Channel, Clock, Dataset, Signal
from ...records.reading.crosstalk_friction import shaft_rates
from ...records.schema.kinds import RESISTANCE, STRUCTURE, TRACK_FORCE_ROLES, kind_named, resolve
from ...records.schema.plan import PlannedTest
from ...records.schema.run_overrides import RunOverrides
from ..propulsion.ft_lines import Line
from ..propulsion.load_varying import load_varying
from ..propulsion.table import usable
from ..reduction.context import RunContext
from ..reduction.ice_along import Profile
from ..reduction.propelled import TYPICAL_ONE_MINUS_T
from ..reduction.quality import DISQUALIFYING, ReversedSignError
from ..reduction.shaft_points import PropelledStep, ShaftSteps, reduce_steps
from ..reduction.steady import Recipe, SteadyWindow, SteadyWindows, reduce_channel
from ..reduction.windows import stretches_of

SHAFT_ROLES = ("thrust", "duct_thrust", "torque", "shaft_rate", "shaft_angle")
# A window that ends within this time [s] of the last sample is still growing.
_OPEN = 1.5
# The flags that no further distance can mend.
_FAULTS = ("overload", "flat", "stuck")


def oldest_allowed(step: float) -> float:
    """The age [s] above which a signal with this sample `step` [s] counts as dead."""
    return max(2.5, 5 * step)


@dataclass(frozen=True)
class ProvisionalPoint:
    """The thrust and the tow force [N] of a step that is still too short."""

    thrust: float
    tow_force: float


@dataclass(frozen=True)
class StepStatus:
    """The state of the current step, whose window so far is `window`.

    `reason` says why the step is faulty or not yet enough: "overload", "flat", "stuck", "ridge",
    "length", "cycles" or "precision". `dead` names the signals whose silence prevents any advice.
    `precision` is the latest step's u95 divided by its load. In a load-varying test, `line` is the
    F-T line of the finished steps at the latest speed, and `problem` says why there is none.
    """

    state: Literal["waiting", "collecting", "enough", "faulty", "dead"]
    windows: tuple[SteadyWindow, ...] = ()
    window: SteadyWindow | None = None
    precision: float = np.nan
    line: Line | None = None
    provisional: ProvisionalPoint | None = None
    problem: Notice | None = None
    reason: str = ""
    dead: tuple[str, ...] = ()


class StepGuide:
    """Follows one run, and gives the advice that its kind of test names.

    `open_water_steps` are the campaign's earlier steps in open water. They give the thrust
    deduction.
    """

    def __init__(
        self,
        campaign: Campaign,
        test: PlannedTest | None,
        open_water_steps: pd.DataFrame | None = None,
    ) -> None:
        self.test, self.rules = test, campaign.settings.reduction
        self.open_water_steps = open_water_steps
        self.kind = kind_named(test.kind) if test else RESISTANCE
        length = campaign.settings.model_length
        if structures := campaign.settings.structure:
            named = [s for s in structures if test and s.name == test.structure] or structures
            self.kind, length = STRUCTURE, named[0].model_width
        self._campaign = campaign
        self._sheet = sheet = test.sheet if test else ""
        self._profiles = {
            "thickness": Profile(campaign.ice.thickness_of(sheet, test.lane if test else None)),
            "flexural_strength": Profile([]),
        }
        self.recipe = Recipe(
            stretches_of(test, campaign.sheets.get(sheet), None, None),
            length=length,
            zero_end="none",
            thickness=self._profiles["thickness"],
            rules=self.rules,
            kind=self.kind,
        )

    @property
    def roles(self) -> tuple[str, ...]:
        """The roles of all the signals that the advice can use."""
        shafts = SHAFT_ROLES if self.kind.uses_shafts else ()
        roles = (*TRACK_FORCE_ROLES, "position", "speed", *shafts, *self.kind.roles)
        return tuple(dict.fromkeys(roles))

    def missing_roles(self, signals: dict[str, Signal]) -> list[str]:
        """The roles that these signals lack, and without which no step can be assessed."""
        return self.kind.missing_roles({quantity_of(name) for name in signals})

    def needed_lengths(self, window: SteadyWindow) -> float:
        """The model lengths that a step needs. None are needed in open water or in a ridge."""
        counted = window.condition not in ("open_water", "ridge") and np.isfinite(window.lengths)
        return self.rules.min_lengths if counted else 0.0

    def status(
        self,
        signals: dict[str, Signal],
        now: float | None = None,
        overloads: Iterable[float] = (),
    ) -> StepStatus:
        """The status from the zeroed loads so far, with `position` or `speed` if there is one.

        `now` [s] is by default the time of the latest sample. `overloads` are times [s] at which
        the recorder found one of the signals overloaded, which their averages need not show.
        """
        if dead := _dead(signals, now):
            return StepStatus("dead", dead=dead)
        status = self._advice(signals)
        if status.window and any(time > status.window.start for time in overloads):
            return replace(status, state="faulty", reason="overload")
        return status

    def _advice(self, signals: dict[str, Signal]) -> StepStatus:
        signals = dict(signals)
        for role in ("force_x", "resistance"):
            if role in signals:
                signals["tow_force"] = signals.pop(role)
        channels = tuple(
            Channel(name, signal.unit, signal.values, Clock(stamps=signal.time), role=name)
            for name, signal in signals.items()
        )
        try:
            return resolve(self.kind.advice)(self, Dataset(Path("run"), channels))
        except IcetankError:
            return StepStatus("waiting")

    def steps_so_far(self, data: Dataset) -> ShaftSteps:
        """The samples of a run with working propellers, reduced to steps."""
        data = replace(data, channels=(*data.channels, *shaft_rates(data)))
        source = RunSource("run", data.path, RunOverrides(), False)
        context = RunContext(
            self._campaign, source, data, self.test, self._sheet, self._profiles, self.recipe, []
        )
        return reduce_steps(context)

    def assess(
        self, steady: SteadyWindows, thrust: float = 0.0, flags: Collection[str] = ()
    ) -> StepStatus:
        """Whether the last window of the main load is long and precise enough.

        `flags` are those of the whole step, which include the faults of the other loads.

        In a load-varying test the tow force F is meant to be near zero. With the `thrust` T [N],
        its uncertainty is therefore compared with the resistance, which is about F + 0.9 T.
        """
        windows = tuple(steady.windows)
        window = windows[-1]
        load = abs(window.mean.value + TYPICAL_ONE_MINUS_T * thrust)
        if window.condition == "open_water":
            load = max(load, thrust)
        precision = window.u95 / load if load else np.inf
        if window.end < steady.signal.end - _OPEN - (0 if steady.motion else 0.05 * window.end):
            return StepStatus("waiting", windows, None, precision)
        flags = {*window.flags, *flags}
        if fault := next((flag for flag in _FAULTS if flag in flags), None):
            return StepStatus("faulty", windows, window, precision, reason=fault)
        lacking = {
            # A ridge's result is its whole passage, however steady a part of it looks.
            "ridge": window.condition == "ridge",
            "length": window.lengths < self.needed_lengths(window),
            "cycles": "short" in flags or (window.mean.short and self.kind.towed),
            "precision": not precision <= self.rules.target_precision,
        }
        if reason := next((name for name, lacks in lacking.items() if lacks), None):
            return StepStatus("collecting", windows, window, precision, reason=reason)
        return StepStatus("enough", windows, window, precision)


def _dead(signals: dict[str, Signal], now: float | None) -> tuple[str, ...]:
    """The names of the signals that have had no valid sample for too long."""
    if now is None:
        now = max((float(s.time[-1]) for s in signals.values() if len(s.time)), default=0.0)
    dead = []
    for name, signal in signals.items():
        valid = signal.time[np.isfinite(signal.values)]
        step = float(np.median(np.diff(valid[-10:]))) if len(valid) > 1 else 0.0
        if now - (valid[-1] if len(valid) else 0.0) > oldest_allowed(step):
            dead.append(name)
    return tuple(dead)


def advise_on_tow_force(guide: StepGuide, data: Dataset) -> StepStatus:
    """The advice for a test whose result is the mean tow force."""
    return guide.assess(reduce_channel(data, "tow_force", guide.recipe))


def advise_on_thrust(guide: StepGuide, data: Dataset) -> StepStatus:
    """The advice for a test whose result is the mean thrust."""
    reduced = guide.steps_so_far(data)
    main = next(iter(reduced.channels.values()))
    return guide.assess(main, flags=reduced.steps[-1].flags.split())


def advise_on_load_varying(guide: StepGuide, data: Dataset) -> StepStatus:
    """The advice for a load-varying test, with the F-T line at the latest speed."""
    reduced = guide.steps_so_far(data)
    last = reduced.steps[-1]
    status = guide.assess(reduced.channels["tow_force"], last.total_thrust, last.flags.split())
    if "short" in last.flags.split():
        point = ProvisionalPoint(last.total_thrust, last.tow_force.value)
        status = replace(status, provisional=point)
    finished = [step.row for step in reduced.steps if _is_on_line(step, last.speed)]
    if not finished:
        return status
    tables = [usable(pd.DataFrame(finished).assign(used=True))]
    if last.condition != "open_water" and guide.open_water_steps is not None:
        tables.insert(0, guide.open_water_steps)
    try:
        test = load_varying(pd.concat(tables, ignore_index=True).assign(used=True))
    except ReversedSignError:
        return replace(status, problem=Notice("sign-reversed", "A load's sign looks reversed"))
    except IcetankError as error:
        return replace(status, problem=Notice("no-ft-line", str(error)))
    return replace(status, line=test.lines[-1])


def _is_on_line(step: PropelledStep, speed: float) -> bool:
    """Whether a step is usable, and was run at this speed [m/s]."""
    disqualified = set(step.flags.split()) & set(DISQUALIFYING)
    return not disqualified and abs(step.speed - speed) <= 0.03 * speed + 0.003

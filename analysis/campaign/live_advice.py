"""How good the step under way is so far, by the same reduction as afterwards."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.campaign.folder import Campaign, RunSource
from ...records.dataset import Channel, Clock, Dataset, Signal
from ...records.reading.crosstalk_friction import shaft_rates
from ...records.schema.plan import PlannedTest
from ...records.schema.run_overrides import RunOverrides
from ..propulsion.ft_lines import Line
from ..propulsion.load_varying import load_varying
from ..propulsion.table import usable
from ..reduction.context import RunContext
from ..reduction.ice_along import Profile
from ..reduction.propelled import USUAL_PUSH
from ..reduction.quality import DISQUALIFYING
from ..reduction.shaft_points import reduce_steps
from ..reduction.steady import Recipe, SteadyWindow, SteadyWindows, reduce_channel
from ..reduction.windows import stretches_of

# A window that ends within this of the last sample is still growing.
_OPEN = 1.5


@dataclass(frozen=True)
class StepStatus:
    """`window` is the step under way, and `precision` the latest step's u95 over its load.

    With propellers, `line` is the F-T line of the finished steps at the latest speed, and
    `trial_point` the thrust and tow force of a step that is still too short.
    """

    state: Literal["waiting", "collecting", "enough", "faulty"]
    windows: tuple[SteadyWindow, ...] = ()
    window: SteadyWindow | None = None
    precision: float = np.nan
    line: Line | None = None
    trial_point: tuple[float, float] | None = None
    problem: str = ""


class StepGuide:
    """`afloat` are the campaign's earlier steps in open water, for their thrust deduction."""

    def __init__(
        self, campaign: Campaign, test: PlannedTest | None, afloat: pd.DataFrame | None = None
    ) -> None:
        self.test, self.rules = test, campaign.settings.reduction
        self._campaign, self._afloat = campaign, afloat
        self._sheet = sheet = test.sheet if test else ""
        self._profiles = {
            "thickness": Profile(campaign.ice.thickness_of(sheet)),
            "flexural_strength": Profile([]),
        }
        self._recipe = Recipe(
            stretches_of(test, campaign.sheets.get(sheet), None, None),
            length=campaign.settings.model_length,
            zero_end="none",
            thickness=self._profiles["thickness"],
            rules=self.rules,
            kind=test.kind if test else "resistance",
        )
        if structures := campaign.settings.structure:
            named = [s for s in structures if test and s.name == test.structure] or structures
            self._recipe = replace(self._recipe, kind="structure", length=named[0].model_width)
        self._satisfied: SteadyWindow | None = None

    @property
    def kind(self) -> str:
        return self._recipe.kind

    @property
    def needs(self) -> tuple[str, ...]:
        """The quantities without which no step can be judged."""
        if self.kind == "structure":
            return ("tow_force",)
        held = ("tow_force",) * (self.kind in ("resistance", "propulsion"))
        return held + ("thrust", "torque") * (self.kind != "resistance")

    def status(self, signals: dict[str, Signal]) -> StepStatus:
        """From the zeroed loads so far, with `position` or `speed` if there is one."""
        channels = tuple(
            Channel(name, signal.unit, signal.values, Clock(stamps=signal.time), role=name)
            for name, signal in signals.items()
        )
        data = Dataset(Path("run"), channels)
        try:
            if self.kind in ("resistance", "structure"):
                return self._judged(reduce_channel(data, "tow_force", self._recipe), 0.0)
            return self._propelled(replace(data, channels=(*channels, *shaft_rates(data))))
        except IcetankError:
            return StepStatus("waiting")

    def _propelled(self, data: Dataset) -> StepStatus:
        source = RunSource("run", data.path, RunOverrides(), False)
        steps = reduce_steps(
            RunContext(
                self._campaign,
                source,
                data,
                self.test,
                self._sheet,
                self._profiles,
                self._recipe,
                [],
            )
        )
        last = steps.rows[-1]
        thrust = last["thrust"] + last.get("duct_thrust", 0)
        # The tow force is meant to be near nothing, so it is judged against the resistance.
        status = self._judged(
            next(iter(steps.channels.values())), thrust * (self.kind == "propulsion")
        )
        if self.kind != "propulsion":
            return status
        if "short" in last["flags"]:
            status = replace(status, trial_point=(thrust, last["tow_force"]))
        done = [
            row | {"used": True, "sheet": self._sheet}
            for row in steps.rows
            if not set(row["flags"].split()) & set(DISQUALIFYING)
            and abs(row["speed"] - last["speed"]) <= 0.03 * last["speed"] + 0.003
        ]
        if not done:
            return status
        in_ice = last["condition"] != "open_water"
        known = [self._afloat] if in_ice and self._afloat is not None else []
        try:
            test = load_varying(
                pd.concat([*known, usable(pd.DataFrame(done))], ignore_index=True).assign(used=True)
            )
        except IcetankError as error:
            reversed_sign = "reversed" in str(error)
            return replace(
                status, problem="A load's sign looks reversed" if reversed_sign else str(error)
            )
        return replace(status, line=test.lines[-1])

    def _judged(self, steady: SteadyWindows, thrust: float) -> StepStatus:
        windows = tuple(steady.windows)
        window = windows[-1]
        load = max(
            abs(window.mean.value + USUAL_PUSH * thrust),
            thrust * (window.condition == "open_water"),
        )
        precision = window.u95 / load if load else np.inf
        if window.end < steady.signal.end - _OPEN - (0 if steady.motion else 0.05 * window.end):
            return StepStatus("waiting", windows, None, precision)
        if {"overload", "flat"} & set(window.flags):
            return StepStatus("faulty", windows, window, precision)
        # An interval wanders as data come in. Once met, the target gets some slack, or the
        # advice would flicker just as the operator acts on it.
        met = self._satisfied and window.start < self._satisfied.end <= window.end + _OPEN
        few_cycles = window.mean.short and self.kind != "free_running"
        sound = not (few_cycles or {"short", "stuck"} & set(window.flags))
        if sound and precision <= self.rules.target_precision * (1.5 if met else 1):
            self._satisfied = window
            return StepStatus("enough", windows, window, precision)
        return StepStatus("collecting", windows, window, precision)

"""The kinds of tank test. To add a kind, add one record to `TANK_KINDS`.

Other code looks a kind up by its name once, and then asks about its traits. Files and JSON hold
only the name.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from ..base.errors import IcetankError, suggest

# The roles under which a rig may record the force along the track.
TRACK_FORCE_ROLES = ("tow_force", "resistance", "force_x")


@dataclass(frozen=True, kw_only=True)
class TestKind:
    """All that differs between one kind of tank test and another.

    The functions lie in higher layers, which this one may not import. So each is named as
    "package.module:function", and the layer that calls it passes that name to `resolve`.
    """

    __test__ = False  # pytest would otherwise collect it as a class of tests

    # As it is written in plan.csv, and as it is shown in a list of tests.
    name: str
    label: str
    # The loads that a run must record. The first is the main load.
    roles: tuple[str, ...]
    # Takes a `RunContext`, and returns a `ReducedRun`.
    reducer: str
    # Takes a `StepGuide` and the samples so far, and returns a `StepStatus`.
    advice: str
    # One or more functions. Each returns a list of the report's `Section`s.
    sections: tuple[str, ...]
    # The tow force is the ship's resistance. The points of other kinds do not enter its prediction.
    measures_resistance: bool = False
    # The carriage sets the speed. Otherwise the model runs free, and its speed varies.
    towed: bool = True
    open_water_only: bool = False
    # There is no hull, so the steps belong to the propeller open-water test (POT).
    propeller_alone: bool = False
    # The hub has no blades, so its loads are a tare for the POT.
    dummy_hub: bool = False
    # The load is a series of peaks, so no window is flagged as short or unsteady.
    peak_loads: bool = False
    # The model is a structure. This follows from campaign.toml, so a plan cannot name the kind.
    structure: bool = False

    @property
    def uses_shafts(self) -> bool:
        return "thrust" in self.roles

    @property
    def load_varying(self) -> bool:
        """Whether the carriage and the propellers share the load, which gives an F-T line."""
        return self.uses_shafts and "tow_force" in self.roles

    def missing_roles(self, recorded: Collection[str | None]) -> list[str]:
        """The required roles that are not among the recorded ones."""
        if any(role in recorded for role in TRACK_FORCE_ROLES):
            recorded = {*recorded, *TRACK_FORCE_ROLES}
        return [role for role in self.roles if role not in recorded]


_RESISTANCE_SECTION = "reports.sections.resistance:component_sections"
_POWER_SECTION = "reports.sections.power:power_sections"

RESISTANCE = TestKind(
    name="resistance",
    label="resistance",
    roles=("tow_force",),
    reducer="analysis.campaign.reducers:reduce_towed_run",
    advice="analysis.campaign.live_advice:advise_on_tow_force",
    sections=(_RESISTANCE_SECTION,),
    measures_resistance=True,
)
PROPULSION = TestKind(
    name="propulsion",
    label="propulsion",
    roles=("tow_force", "thrust", "torque"),
    reducer="analysis.campaign.reducers:reduce_propelled_run",
    advice="analysis.campaign.live_advice:advise_on_load_varying",
    sections=(_RESISTANCE_SECTION, _POWER_SECTION),
)
FREE_RUNNING = TestKind(
    name="free_running",
    label="running free",
    roles=("thrust", "torque"),
    reducer="analysis.campaign.reducers:reduce_propelled_run",
    advice="analysis.campaign.live_advice:advise_on_thrust",
    sections=(_RESISTANCE_SECTION, _POWER_SECTION),
    towed=False,
)
POT = TestKind(
    name="pot",
    label="POT",
    roles=("thrust", "torque"),
    reducer="analysis.campaign.reducers:reduce_propelled_run",
    advice="analysis.campaign.live_advice:advise_on_thrust",
    sections=(_POWER_SECTION,),
    open_water_only=True,
    propeller_alone=True,
)
HUB = replace(POT, name="hub", label="dummy hub", dummy_hub=True)
STRUCTURE = TestKind(
    name="structure",
    label="structure",
    roles=("force_x",),
    reducer="analysis.campaign.reducers:reduce_structure_run",
    advice="analysis.campaign.live_advice:advise_on_tow_force",
    sections=("reports.sections.structures:structure_sections",),
    peak_loads=True,
    structure=True,
)

TANK_KINDS = {
    kind.name: kind for kind in (RESISTANCE, PROPULSION, FREE_RUNNING, POT, HUB, STRUCTURE)
}


def kind_named(name: str) -> TestKind:
    """The record of a kind. An unknown name is an error."""
    if name not in TANK_KINDS:
        raise IcetankError(f'"{name}" is not a kind of test. {suggest(name, TANK_KINDS)}')
    return TANK_KINDS[name]


def kinds_where(trait: Callable[[TestKind], bool]) -> list[str]:
    """The names of the kinds that have a trait, for selecting rows by their column `kind`."""
    return [name for name, kind in TANK_KINDS.items() if trait(kind)]


def kinds_without_hull() -> list[str]:
    """The names of the kinds whose steps belong to the POT, and not to a test of the ship."""
    return kinds_where(lambda kind: kind.propeller_alone)


def resolve(reference: str) -> Callable[..., Any]:
    """The function that a kind names as "package.module:function"."""
    module, _, function = reference.partition(":")
    return getattr(import_module(f"...{module}", __package__), function)

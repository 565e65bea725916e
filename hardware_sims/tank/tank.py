"""The virtual tank as a campaign describes it: its model, its sheets and its raw signals."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...records.base.errors import IcetankError, suggest
from ...records.base.validation import Settings, VirtualRate, in_unit, validate
from ...records.dataset import Floats
from ...records.device import Facility, SimulatorCommands
from ...records.schema.plan import PlannedTest
from ..common.randomness import generator
from ..common.sensors import DYNAMOMETER, SHAFT_CAPACITIES, Encoder, LoadCell, Tachometer
from .hull import Hull
from .indentation import StructureRun
from .laws import LawName
from .propellers import Propellers
from .sheet import VirtualSheet
from .towing import TowingRun


class TankOptions(Settings):
    """The keys of the driver `virtual-tank`."""

    rate: VirtualRate = 500.0
    seed: int = Field(default=1, ge=0)
    pace: float | None = Field(default=None, ge=0.01)
    law: LawName = "alpha-beta"
    sheet_error: Annotated[float, in_unit("1"), Field(ge=0, le=0.5)] = 0.0


def _options(campaign: Facility) -> TankOptions:
    """Return the rig's options for the tank, or the defaults if it has no `virtual-tank` device."""
    given = next((d.options for d in campaign.rig.device if d.driver == "virtual-tank"), {})
    return validate(TankOptions, given, "rig.toml")


def campaign_hull(campaign: Facility) -> Hull:
    """Return the campaign's model. PM Teshio's particulars are used for those that are missing."""
    ship, water = campaign.settings.ship, campaign.settings.water
    given = {
        "length": ship.at_model_scale(ship.length),
        "beam": ship.at_model_scale(ship.beam),
        "draught": ship.at_model_scale(ship.draught),
        "water_density": water.tank_density,
    }
    if ship.displacement and ship.scale and water.tank_density:
        given["mass"] = ship.displacement / ship.scale**3 * water.tank_density / water.sea_density
    known = {name: value for name, value in given.items() if value}
    return Hull(**known, law=_options(campaign).law)


def campaign_propellers(campaign: Facility, pitch_ratio: float | None = None) -> Propellers | None:
    if (given := campaign.settings.propeller) is None:
        return None
    return Propellers(
        count=given.count,
        diameter=campaign.settings.ship.at_model_scale(given.diameter) or Propellers.diameter,
        pitch_ratio=pitch_ratio or given.pitch_ratio or Propellers.pitch_ratio,
        ducted=given.ducted,
        water_density=campaign_hull(campaign).water_density,
    )


def _sheet(campaign: Facility, test: PlannedTest, seed: int) -> VirtualSheet | None:
    if all(step.condition == "open_water" for step in test.steps):
        return None
    if test.sheet not in campaign.sheets:
        raise IcetankError(
            f'{campaign.folder / "ice" / "sheets.csv"}: there is no sheet "{test.sheet}" for '
            f'test "{test.name}". {suggest(test.sheet, campaign.sheets) or "Add it."}'
        )
    return VirtualSheet(campaign.sheets[test.sheet], seed, _options(campaign).sheet_error)


def structure_run(campaign: Facility, test: PlannedTest, *, seed: int, number: int) -> StructureRun:
    """Return the run for a structure's test. The same arguments give the same run."""
    structure, wait = campaign.settings.structure_named(test.structure), campaign.rig.zero_time + 1
    sheet = _sheet(campaign, test, seed)
    return StructureRun(test, sheet, structure, seed=seed, number=number, wait=wait)


def towing_run(
    campaign: Facility, test: PlannedTest, *, seed: int, number: int, home: float | None = None
) -> TowingRun:
    """Return the run for a ship model's test. The same arguments give the same run."""
    sheet = _sheet(campaign, test, seed)
    wait = campaign.rig.zero_time + 1
    propellers = campaign_propellers(campaign, test.pitch_ratio)
    return TowingRun(
        test,
        sheet,
        campaign_hull(campaign),
        seed=seed,
        number=number,
        wait=wait,
        home=home,
        propellers=propellers,
    )


class Signals:
    """The tank's raw signals during one run. With no run, the carriage stands still."""

    def __init__(self, run: TowingRun | StructureRun | None, *, seed: int, number: int) -> None:
        self.run = run
        self._load_cell = LoadCell(generator(seed, "load cell", number))
        self._encoder = Encoder()
        self._seed, self._number = seed, number
        self._sensors: dict[tuple[str, str], LoadCell | Tachometer] = {}
        self.commands = SimulatorCommands()
        # How much later than planned the carriage starts [s].
        self.delay = 0.0

    def load_cell(self, time: Floats) -> Floats:
        force = self.run.tow_force(time - self.delay) if self.run else np.zeros_like(time)
        return self._load_cell.signal(time, force + self.commands.load)

    def encoder(self, time: Floats) -> Floats:
        position = self.run.position(time - self.delay) if self.run else np.zeros_like(time)
        return self._encoder.signal(position)

    def read(self, name: str, shaft: str, time: Floats) -> Floats:
        """Return the raw signal of the input `name`. `shaft` matters only for a shaft's inputs."""
        if name in ("load_cell", "encoder"):
            return getattr(self, name)(time)
        if (name, shaft) not in self._sensors:
            rng = generator(self._seed, name, shaft, self._number)
            capacity = (SHAFT_CAPACITIES | DYNAMOMETER).get(name)
            self._sensors[name, shaft] = LoadCell(rng, capacity) if capacity else Tachometer(rng)
        true = np.zeros_like(time)
        if name in DYNAMOMETER:
            if name == "force_x":
                true += self.commands.load
            if isinstance(self.run, StructureRun):
                true += self.run.force(name, time - self.delay)
        elif isinstance(self.run, TowingRun) and self.run.shafts:
            true = self.run.shafts.at(name, shaft, time - self.delay)
        return self._sensors[name, shaft].signal(time, true)

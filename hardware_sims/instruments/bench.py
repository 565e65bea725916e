"""All the simulated instruments on one virtual tank, which follows a campaign's recordings."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from importlib.resources import files
from typing import Self

from ...records.base.errors import IcetankError, suggest
from ...records.base.held_files import patiently
from ...records.base.saving import write_text
from ...records.campaign.folder import Campaign
from ...records.tdms.run_reader import read_run_info
from .. import examples
from ..tank.tank import towing_run
from ..tank.towing import TowingRun
from .ascii import AsciiSimulator
from .faults import FaultPlan
from .gsv8 import Gsv8Simulator
from .instrument import Instrument
from .live_tank import LiveTank
from .modbus import ControllerSimulator, ModbusSimulator
from .netft import NetFTSimulator
from .ni_server import NiSimulator
from .nmea import NmeaSimulator
from .qualisys import QualisysSimulator
from .wire import Cable

_HEAD = """\
# Real drivers on simulated instruments. The ports hold only while those are running.
format = 1
zero_time = "{zero_time:g} s"
start_position = "0 m"

[trigger]
stop = "speed < 0.01 m/s"
"""
_SENSORS = {"SIM-LC1": "load_cell.toml", "SIM-GAUGE": "gauge.toml"}


def rig_entry(instrument: Instrument, channel: str) -> str:
    return f'\n[[device]]\nname = "{instrument.name}"\nsimulated = true\n{instrument.rig(channel)}'


@contextlib.contextmanager
def borrowed_rig(campaign: Campaign, text: str) -> Iterator[None]:
    """Replace the campaign's rig file with `text`, and restore the original afterwards."""
    if not all(d.simulated or d.driver == "virtual-tank" for d in campaign.rig.device):
        raise IcetankError(
            f"{campaign.folder / 'rig.toml'} has real devices, so it was not replaced. "
            "Make a campaign for this with `icetank init DIR --simulated`."
        )
    path, kept = campaign.folder / "rig.toml", campaign.folder / "rig.before-simulate.toml"
    if not kept.exists():  # it is there already if the last simulators were killed
        patiently(path, lambda: path.replace(kept))
    write_text(path, text)
    try:
        yield
    finally:
        patiently(path, lambda: kept.replace(path))


class Bench:
    """A context manager that runs the instruments. Each has its own load cell on the tow post."""

    def __init__(
        self,
        campaign: Campaign,
        *,
        seed: int | None = None,
        cable: Cable = "tcp",
        faults: Sequence[FaultPlan] = (),
    ) -> None:
        if seed is None:
            seed = next((d.options["seed"] for d in campaign.rig.device if "seed" in d.options), 1)
        self._campaign, self._seed, self._plans = campaign, int(seed or 0), faults
        self._cable: Cable = cable
        self._zero_time = campaign.rig.zero_time
        self.tank = LiveTank()
        self.instruments: dict[str, Instrument] = {}
        self._seen = campaign.next_run_number() - 1
        self.run: TowingRun | None = None
        self.began = 0.0

    def __enter__(self) -> Self:
        tank, seed, cable = self.tank, self._seed, self._cable
        makers: list[Callable[[], Instrument]] = [
            lambda: NiSimulator(tank, seed),
            lambda: Gsv8Simulator(tank, seed, cable),
            lambda: ModbusSimulator(tank, seed, cable),
            lambda: AsciiSimulator(tank, seed, cable),
            lambda: NetFTSimulator(tank, seed),
            lambda: NmeaSimulator(tank, seed, cable),
            lambda: ControllerSimulator(tank, seed),
            lambda: QualisysSimulator(tank, seed),
        ]
        with contextlib.ExitStack() as stack:
            for make in makers:
                instrument = make()
                stack.callback(instrument.stop)
                self.instruments[instrument.name] = instrument
            self._set_faults(in_run=False)
            for instrument in self.instruments.values():
                instrument.start()
            self._running = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    def _set_faults(self, *, in_run: bool) -> None:
        for instrument in self.instruments.values():
            instrument.faults.clear()
        for plan in self._plans:
            instrument = self.instruments.get(plan.instrument)
            if instrument is None:
                hint = suggest(plan.instrument, self.instruments)
                raise IcetankError(f'There is no instrument "{plan.instrument}". {hint}')
            if plan.kind not in instrument.possible_faults:
                possible = ", ".join(instrument.possible_faults)
                raise IcetankError(
                    f'"{plan.instrument}" cannot simulate the fault "{plan.kind}". '
                    f"Choose from: {possible}."
                )
            if plan.kind == "drift":
                instrument.faults.ppm = plan.ppm
            elif in_run or plan.start is None:
                instrument.faults.inject(plan.kind, plan.duration, after=plan.start or 0)

    def rig(self) -> str:
        """Return a rig file that uses all the instruments. The NI load cell is the tow force."""
        entries = (
            rig_entry(instrument, "tow_force" if name == "ni" else f"force_{name}")
            for name, instrument in self.instruments.items()
        )
        return _HEAD.format(zero_time=self._zero_time) + "".join(entries)

    def add_sensors(self) -> None:
        """Give the campaign the files of the sensors that the rig names, where it lacks them."""
        templates = files(examples) / "templates"
        for serial, template in _SENSORS.items():
            if serial not in self._campaign.sensors:
                text = (templates / template).read_text(encoding="utf-8")
                write_text(self._campaign.sensor_path(serial), text)

    def follow(self) -> str | None:
        """Start the carriage if a recording has begun. Call this often.

        It returns a line that describes the new run, or None if there is none.
        """
        number = self._campaign.next_run_number() - 1
        if number <= self._seen:
            self._seen = number
            return None
        try:
            info = read_run_info(next((self._campaign.folder / "runs").glob(f"{number:04}*.tdms")))
        except (IcetankError, OSError, StopIteration):
            return None  # its first bytes are not on disk yet
        self._seen, self.run = number, None
        message = "the run is unplanned, so the carriage stands still"
        if info and info.test:
            try:
                campaign = Campaign(self._campaign.folder)
                self.run = towing_run(campaign, info.test, seed=self._seed, number=number, home=0.0)
                message = f"towing test {info.test.name}, for {self.run.duration:.0f} s"
            except IcetankError as error:
                message = f"the carriage stands still. {error}"
        self.began = self.tank.begin(self.run)
        self._set_faults(in_run=True)
        return f"Run {number}: {message}"

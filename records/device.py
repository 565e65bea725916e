"""The interface between the recorder and a driver.

It is in `records` because real drivers and simulated ones must not import each other.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal, Protocol

from .base.errors import IcetankError, suggest
from .base.notices import Notice
from .base.validation import S, Settings, validate
from .dataset import Floats
from .schema.campaign_settings import CampaignSettings
from .schema.ice import Sheet
from .schema.plan import PlannedTest
from .schema.rig import Rig, RigChannel, RigDevice


@dataclass(frozen=True, eq=False)
class Block:
    """Evenly spaced raw readings, shaped (channels, samples). The driver must not reuse the array.

    `lost` is the number of samples that are known to be missing just before these. `time` is the
    `time.perf_counter()` by which the last sample had been taken. If it is None, the time at which
    the driver returned the block is used. `status` is the device's status word; each change of it
    is stored as an event. A block with no samples says that the device is still connected.
    """

    values: Floats
    lost: int = 0
    overload: bool = False
    time: float | None = None
    status: int = 0


@dataclass(frozen=True)
class Reading:
    """One raw value of the channel with this index, at a `time.perf_counter()`.

    An invalid value is NaN.
    """

    channel: int
    time: float
    value: float
    overload: bool = False


@dataclass(frozen=True)
class Input:
    """One channel's raw unit, the readings at which it saturates, and its filter's delay [s].

    An `incremental` input counts from zero each time the device starts.
    """

    unit: str
    limits: tuple[float, float] | None = None
    delay: float = 0.0
    incremental: bool = False


@dataclass(frozen=True)
class Stream:
    """What an open device delivers, at `rate` [Hz].

    | timing      | `read` gives | the device                                            |
    | "counted"   | Blocks       | has a sample clock, and every loss is known           |
    | "uncounted" | Blocks       | has a sample clock, but can lose samples unnoticed    |
    | "stamped"   | Readings     | has no sample clock, so `rate` is the expected rate   |

    `details` are stored with the run. `warnings` are stored, and shown to the operator.
    """

    rate: float
    inputs: tuple[Input, ...]
    timing: Literal["counted", "uncounted", "stamped"] = "counted"
    details: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass
class SimulatorCommands:
    """The operator's actions, for a simulated device: start the carriage, or apply a load [N].

    Real devices use `under_way` too. It means that the run has begun, so sensors may be loaded.
    """

    under_way: bool = False
    go: bool = True
    load: float = 0.0
    # The step of a shaft calibration that the bridge is asked to carry out.
    step: str = ""


class Facility(Protocol):
    """What a driver may know of its campaign. Only the virtual tank needs more than `folder`."""

    @property
    def folder(self) -> Path: ...

    @cached_property
    def rig(self) -> Rig: ...

    @property
    def settings(self) -> CampaignSettings: ...

    @cached_property
    def sheets(self) -> dict[str, Sheet]: ...


@dataclass(frozen=True)
class DeviceSetup:
    """A device's entry in `rig.toml`, and the run that it is opened for.

    `transcript` is called with (device name, time, line) for each NMEA line, as it was received.
    The time is a `time.perf_counter()`, or the seconds since the start if the run is not in real
    time.
    """

    entry: RigDevice
    campaign: Facility
    test: PlannedTest | None = None
    run_number: int = 0
    real_time: bool = True
    cues: SimulatorCommands = field(default_factory=SimulatorCommands)
    transcript: Callable[[tuple[str, float, bytes]], None] | None = None

    @property
    def place(self) -> str:
        return f'{self.campaign.folder / "rig.toml"}, device "{self.entry.name}"'

    def options(self, model: type[S]) -> S:
        """The device's driver-specific keys, checked against `model`."""
        return _validate(model, self.entry, self.place)

    def channel_options(self, model: type[S]) -> list[S]:
        """Each channel's driver-specific keys, checked against `model`."""
        return [self.options_of(channel, model) for channel in self.entry.channel]

    def options_of(self, channel: RigChannel, model: type[S]) -> S:
        return _validate(model, channel, f'{self.place}, channel "{channel.name}"')


def _validate(model: type[S], entry: RigDevice | RigChannel, place: str) -> S:
    common: type[Settings] = type(entry)
    known = [*common.model_fields, *model.model_fields]
    for key in entry.options:
        if key not in known:
            hint = suggest(key, known, label="Known keys")
            raise IcetankError(f'{place}: unknown key "{key}". {hint}')
    return validate(model, entry.options, place)


class Device(ABC):
    """A source of samples on one clock, found through the entry-point group `icetank.drivers`.

    The constructor checks the settings and does not touch the hardware. On a separate thread for
    each device, the recorder then calls `open`, `start`, `read` repeatedly, and always `close`.
    After an exception or a long silence, it repeats these calls on the same object.

    A driver counts the frames that it could not use in `rejected`. It calls `report` for a
    problem that does not stop it.
    """

    simulated = False
    # The driver's own keys in `rig.toml`, from which the app builds its forms.
    Options: ClassVar[type[Settings]] = Settings
    ChannelOptions: ClassVar[type[Settings]] = Settings

    def __init__(self, setup: DeviceSetup) -> None:
        self.setup = setup
        self.rejected = 0
        self._reports: list[Notice] = []
        # A simulated device that ends the run itself sets this to the time [s] of its last sample.
        self.ends_at: float | None = None

    @classmethod
    def channel_keys(cls, given: Mapping[str, Any]) -> type[Settings]:
        """The settings class for a channel, chosen by the keys that have been `given` so far."""
        return cls.ChannelOptions

    def report(self, code: str, problem: str) -> None:
        """Show and store a warning. `problem` follows the device's name: "cannot see the model"."""
        self._reports.append(Notice(code, f'"{self.setup.entry.name}" {problem}.'))

    def take_reports(self) -> list[Notice]:
        """The warnings since the last call. The recorder calls this on the device's thread."""
        reports, self._reports = self._reports, []
        return reports

    @abstractmethod
    def open(self) -> Stream:
        """Connect and configure."""

    @abstractmethod
    def start(self) -> None:
        """Begin sampling."""

    @abstractmethod
    def read(self) -> Block | list[Reading] | None:
        """The next samples, or None if there are none yet. Waits a quarter of a second at most."""

    @abstractmethod
    def close(self) -> None:
        """Stop and disconnect. This must be safe to call at any stage."""

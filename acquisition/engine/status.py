"""What the recorder tells its caller."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from ...records.base.notices import Notice
from ...records.schema.run_info import Ending
from .checks import Finding

Phase = Literal["zeroing", "armed", "recording"]


@dataclass(frozen=True)
class Progress:
    """The state of a recording. `readings` maps each channel to its latest value and unit.

    `alarms` are the active alarms. `alarmed_channels` names the channels whose readings they
    affect: one that is overloaded, and all those of a device that has failed or is silent, whose
    times ran backwards, or that joined late with a warning. `checks` is empty until the zero has
    been taken. `clock` and `marks` are seconds since the devices started, and `seconds` counts from
    the start of the run. `dead_channels` are those of a failed or silent device; their readings are
    NaN. `overloaded_at` has the time on `clock` of each channel's latest overload.
    """

    phase: Phase
    seconds: float
    duration: float | None
    samples: int
    readings: dict[str, tuple[float, str]]
    alarms: tuple[str, ...]
    checks: tuple[Finding, ...]
    marks: tuple[float, ...]
    clock: float
    path: Path | None
    disk_seconds: float
    start_condition: str | None
    speed: float | None
    alarmed_channels: frozenset[str] = frozenset()
    dead_channels: frozenset[str] = frozenset()
    overloaded_at: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class RecordedRun:
    """The result of a recording. `samples` is the total over all channels."""

    path: Path
    test: str | None
    ending: Ending
    seconds: float
    samples: int
    simulated: bool
    checks: tuple[Finding, ...]
    warnings: tuple[Notice, ...]

"""What a run file says about its run, apart from the samples."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from functools import cache
from importlib.metadata import version
from typing import Any, Literal

from .ice import Sheet
from .plan import PlannedTest

RUN_FORMAT = 1
FORMAT_PROPERTY = "icetank_format"
# A device cannot have this name, so the group never has the same name as a device.
LOG_GROUP = "(log)"

Ending = Literal["complete", "stopped", "aborted", "failed", "interrupted"]


def clock_channel(group: str) -> str:
    """The name of the log channel that relates a device's samples to the computer's clock."""
    return f"clock {group}"


@cache
def software_version() -> str:
    return version("icetank")


@dataclass(frozen=True)
class Event:
    """Something that happened from `time` to `end` [s from the first sample]."""

    kind: str
    time: float
    end: float | None = None
    device: str = ""
    text: str = ""
    channel: str = ""

    def to_json(self) -> str:
        return json.dumps(asdict(self))


@dataclass(frozen=True)
class RunInfo:
    """The description of a run. `setup` has the campaign, rig and sensor settings that it used."""

    started: datetime
    simulated: bool = False
    test: PlannedTest | None = None
    sheet: Sheet | None = None
    model_length: float | None = None
    note: str = ""
    setup: dict[str, Any] = field(default_factory=dict)
    software: str = field(default_factory=software_version)
    # A file that was never closed keeps the ending that it was opened with.
    ending: Ending = "interrupted"
    events: tuple[Event, ...] = ()
    # The time of the first sample [s after `started`]. It is known once the samples are read.
    origin: float = 0.0
    # The date on the recording computer, by which the sensors' calibrations were chosen.
    local_date: date | None = None

    @property
    def day(self) -> date:
        return self.local_date or self.started.date()

    def properties(self) -> dict[str, Any]:
        return {
            FORMAT_PROPERTY: RUN_FORMAT,
            "icetank_version": self.software,
            "start_utc": self.started.isoformat(),
            "local_date": self.day.isoformat(),
            "simulated": self.simulated,
            "test": self.test.name if self.test else "",
            "sheet": self.test.sheet if self.test else "",
            "note": self.note.encode("utf-8", "replace").decode("utf-8"),
            "ending": self.ending,
            "plan": json.dumps(
                {
                    "test": self.test and self.test.model_dump(),
                    "sheet": self.sheet and self.sheet.model_dump(),
                    "model_length": self.model_length,
                }
            ),
            "setup": json.dumps(self.setup),
        }

    @classmethod
    def from_properties(cls, root: Mapping[str, Any], log: Mapping[str, Any]) -> "RunInfo":
        plan = json.loads(root["plan"])
        return cls(
            started=datetime.fromisoformat(root["start_utc"]),
            simulated=bool(root["simulated"]),
            test=plan["test"] and PlannedTest.model_validate(plan["test"]),
            sheet=plan["sheet"] and Sheet.model_validate(plan["sheet"]),
            model_length=plan["model_length"],
            note=root["note"],
            setup=json.loads(root["setup"]),
            local_date=date.fromisoformat(root["local_date"]) if "local_date" in root else None,
            software=root["icetank_version"],
            ending=root["ending"],
            events=tuple(Event(**json.loads(v)) for k, v in log.items() if k.startswith("event_")),
        )

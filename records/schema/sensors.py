"""`sensors/*.toml`: one sensor and its calibration history."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import tomlkit
from pydantic import Field, model_validator

from ..base.errors import IcetankError
from ..base.saving import Snapshot
from ..base.units import parse_quantity
from ..base.validation import (
    SETTINGS_FORMAT,
    Name,
    Settings,
    SettingsFile,
    Unit,
    parse_toml,
    save_settings,
)

# A slope that changes by more than this fraction between two calibrations is questioned.
LARGE_CHANGE = 0.02
_DUE_SOON = 14  # days


class Line(Settings):
    """A calibration line: value [unit] = slope × signal [signal_unit] + intercept."""

    slope: float
    intercept: float = 0.0

    @model_validator(mode="after")
    def _has_slope(self) -> Self:
        if self.slope == 0:
            raise ValueError("a slope of zero would record nothing. Enter the calibrated slope.")
        return self

    def change_from(self, earlier: "Line") -> float:
        """The change of the slope, as a fraction of the earlier one."""
        return self.slope / earlier.slope - 1


class Calibration(Line):
    """One dated calibration of a sensor.

    `u95` is the 95 % uncertainty of one reading, in the sensor's unit. `nonlinearity` and
    `hysteresis` are fractions of the span.
    """

    date: datetime.date
    expires: datetime.date | None = None
    u95: float | None = None
    nonlinearity: float | None = None
    hysteresis: float | None = None
    note: str = ""


@dataclass(frozen=True)
class Standing:
    """Whether a sensor's calibration is valid on some day. `days_left` is negative if overdue."""

    state: Literal["valid", "due_soon", "overdue", "no_due_date", "not_calibrated"]
    calibration: Calibration | None = None
    days_left: int | None = None

    def __str__(self) -> str:
        days = abs(self.days_left or 0)
        period = "1 day" if days == 1 else f"{days} days"
        return {
            "valid": "valid",
            "due_soon": f"due in {period}" if days else "due today",
            "overdue": f"overdue by {period}",
            "no_due_date": "no due date",
            "not_calibrated": "not calibrated",
        }[self.state]


class Sensor(SettingsFile):
    serial: Name
    description: str = ""
    unit: Unit
    signal_unit: Unit
    capacity: float | None = Field(default=None, gt=0)
    calibration: list[Calibration] = []

    @model_validator(mode="before")
    @classmethod
    def _capacity_in_the_sensors_unit(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("capacity") is not None and "unit" in data:
            try:
                return data | {"capacity": parse_quantity(data["capacity"], str(data["unit"]))}
            except IcetankError as error:
                raise ValueError(f"capacity: {error}") from None
        return data

    def calibration_on(self, day: datetime.date) -> Calibration | None:
        """The newest calibration dated `day` or earlier; on equal dates, the last in the file."""
        made = [c for c in reversed(self.calibration) if c.date <= day]
        return max(made, key=lambda c: c.date, default=None)

    @property
    def history(self) -> list[tuple[Calibration, float | None]]:
        """The calibrations from the oldest on, each with its change of slope from the last."""
        made = sorted(self.calibration, key=lambda c: c.date)
        return [(c, c.change_from(made[n - 1]) if n else None) for n, c in enumerate(made)]

    def standing_on(self, day: datetime.date) -> Standing:
        if (calibration := self.calibration_on(day)) is None:
            return Standing("not_calibrated")
        if calibration.expires is None:
            return Standing("no_due_date", calibration)
        if (left := (calibration.expires - day).days) < 0:
            return Standing("overdue", calibration, left)
        return Standing("due_soon" if left < _DUE_SOON else "valid", calibration, left)


def add_calibration(path: Path, particulars: dict[str, Any], calibration: Calibration) -> None:
    """Append to a sensor's history, keeping the file's comments; start the file if it is new."""
    snapshot = Snapshot(path)
    document = parse_toml(path, []) if path.exists() else tomlkit.document()
    document.setdefault("format", SETTINGS_FORMAT)
    document.update({key: value for key, value in particulars.items() if value is not None})
    history = document.setdefault("calibration", tomlkit.aot())
    history.append({"date": calibration.date} | calibration.model_dump(exclude_defaults=True))
    save_settings(Sensor, snapshot, document)

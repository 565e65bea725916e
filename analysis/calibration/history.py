"""A new calibration: what it changes for its sensor, and adding it to the sensor's history."""

import datetime
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.units import converts, factor
from ...records.campaign.folder import Campaign
from ...records.schema.sensors import LARGE_CHANGE, Calibration, add_calibration
from .fit import CalibrationFit

# The ratios of slopes that a wrong unit gives.
_UNIT_ERRORS = {
    9.80665: "kgf and N",
    4.44822: "lbf and N",
    2.20462: "lbf and kgf",
    1000.0: "N and kN, or V and mV",
}
# A signal that changes by less than this is within the drift of a usual amplifier.
_WEAK_SIGNALS = {"V/V": 5e-6, "V": 2e-5}


@dataclass(frozen=True)
class Change:
    """The change from the calibration of `date`. `slope` is a fraction, and `zero` is in `unit`."""

    date: datetime.date
    slope: float
    zero: float
    unit: str

    @property
    def _slope_text(self) -> str:
        if abs(self.slope) < 1:
            return f"the slope has changed by {100 * self.slope:+z.2f} %"
        return f"the slope has changed by a factor of {1 + self.slope:.4g}"

    def __str__(self) -> str:
        zero = f", and the zero by {self.zero:+.3g} {self.unit}" if math.isfinite(self.zero) else ""
        return f"Since the calibration of {self.date}, {self._slope_text}{zero}."

    def doubt(self) -> Notice | None:
        if abs(self.slope) <= LARGE_CHANGE:
            return None
        ratio = abs(1 + self.slope)
        size = max(ratio, 1 / ratio)
        units = [units for error, units in _UNIT_ERRORS.items() if abs(size / error - 1) < 0.015]
        if units:
            advice = f"That is the ratio of {units[0]}. Check the units."
        elif self.slope < -1:
            advice = "Its sign is reversed. Check the wiring and the direction of the load."
        else:
            advice = "Check the loads, the serial number, and the sensor for damage."
        text = f"Since {self.date}, {self._slope_text}, which is unusual. {advice}"
        return Notice("calibration-changed", text)


@dataclass(frozen=True)
class NewCalibration:
    """A calibration that is not saved yet. The user should confirm its `doubts` first."""

    path: Path
    particulars: dict[str, Any]
    calibration: Calibration
    change: Change | None
    doubts: list[Notice]

    def save(self) -> None:
        add_calibration(self.path, self.particulars, self.calibration)


def new_calibration(
    fit: CalibrationFit | float,
    campaign: Campaign,
    serial: str,
    *,
    signal_unit: str,
    unit: str,
    capacity: float | None = None,
    day: datetime.date | None = None,
    valid_days: int = 365,
    note: str = "",
) -> NewCalibration:
    """Prepare a fit, or the slope from a certificate, for a sensor's file.

    `fit` and `capacity` are in `unit` and `signal_unit`. A fit with a fault is refused.
    """
    known = campaign.sensors.get(serial)
    day = day or datetime.datetime.now().astimezone().date()
    # All calibrations of a sensor are stored in the units that its file already has.
    own, own_signal = (known.unit, known.signal_unit) if known else (unit, signal_unit)
    if not (converts(unit, own) and converts(signal_unit, own_signal)):
        raise IcetankError(
            f"Sensor {serial} is calibrated in {own} per {own_signal}, and this calibration is in "
            f"{unit} per {signal_unit}. Check the serial number and the units."
            + (" If it is a weight, write kgf." if unit == "kg" else "")
        )
    per_load, per_signal = factor(unit, own), factor(signal_unit, own_signal)
    limit = capacity * per_load if capacity else known and known.capacity
    doubts: list[Notice] = []
    if isinstance(fit, CalibrationFit):
        fit.require_sound()
        slope, intercept = fit.slope, fit.intercept
        figures = {
            "u95": fit.u95 * per_load,
            "nonlinearity": fit.nonlinearity,
            "hysteresis": fit.hysteresis,
        }
        doubts = _doubts(fit, signal_unit, unit, limit / per_load if limit else math.inf)
    else:
        slope, intercept, figures = fit, 0.0, {}
    calibration = Calibration(
        date=day,
        expires=day + datetime.timedelta(days=valid_days),
        slope=slope * per_load / per_signal,
        intercept=intercept * per_load,
        note=note,
        **{key: float(f"{value:.3g}") for key, value in figures.items() if np.isfinite(value)},
    )
    change = None
    if last := known and known.calibration_on(day):
        # A certificate gives no zero.
        zero = calibration.intercept - last.intercept if figures else math.nan
        change = Change(last.date, calibration.change_from(last), zero, own)
        doubts += filter(None, [change.doubt()])
    particulars = {"serial": serial, "unit": own, "signal_unit": own_signal}
    particulars |= {"capacity": limit} if capacity else {}
    return NewCalibration(campaign.sensor_path(serial), particulars, calibration, change, doubts)


def _doubts(fit: CalibrationFit, signal_unit: str, unit: str, capacity: float) -> list[Notice]:
    doubts = [fit.outlier.notice] if fit.outlier else []
    swing = float(np.ptp(fit.points["signal"].to_numpy()))
    for known, least in _WEAK_SIGNALS.items():
        if converts(signal_unit, known) and swing * factor(signal_unit, known) < least:
            text = (
                f"The signal changes by only {swing:.2g} {signal_unit}, which may be the drift of "
                "a dead sensor. Check its excitation and the signal's unit, or apply larger loads."
            )
            doubts.append(Notice("calibration-weak-signal", text))
    if (largest := float(np.abs(fit.points["load"].to_numpy()).max())) > 1.05 * capacity:
        text = (
            f"The load of {largest:g} {unit} is above the capacity of {capacity:g} {unit}. Check "
            "both, and their unit."
        )
        doubts.append(Notice("calibration-above-capacity", text))
    return doubts

"""The boxes of a calibration: the sensor, the load that is applied, and the certificate."""

import math
from contextlib import suppress
from typing import Any

from PySide6.QtWidgets import QComboBox, QFormLayout, QFrame, QLineEdit

from ...records.base.errors import IcetankError
from ...records.base.plausible_ranges import BRIDGE_SIGNAL
from ...records.base.quantities import SI_UNITS, quantity_of
from ...records.base.units import (
    converts,
    factor,
    parse_typed,
    si_unit,
    unit_in,
    with_decimal_point,
)
from ...records.campaign.folder import Campaign
from ...records.schema.rig import RigChannel
from ...records.schema.sensors import Sensor
from ..common.checks import refusal, with_unit
from ..common.widgets import label

_LONGEST_VALIDITY = 36500  # days


class CalibrationForm(QFrame):
    """Each method that reads a box refuses a wrong text. With `point`, it also marks the box."""

    def __init__(self) -> None:
        super().__init__()
        self.channel = QComboBox()
        self.serial, self.unit, self.capacity, self.load = (QLineEdit() for _ in range(4))
        self.valid_days, self.rated = QLineEdit("365"), QLineEdit(placeholderText="such as 2")
        self._titles = {
            self.serial: "Serial number",
            self.unit: "Unit of load",
            self.capacity: "Capacity",
            self.valid_days: "Valid for [days]",
            self.load: "Load now",
        }
        self._labels = {box: label(title) for box, title in self._titles.items()}
        self._titles[self.rated] = "Signal at capacity"
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addRow(label("Channel"), self.channel)
        for box, title in self._labels.items():
            title.setFixedWidth(130)
            layout.addRow(title, box)
        self._campaign: Campaign | None = None
        self.unit.textChanged.connect(lambda _: self._follow_unit())
        self.serial.textEdited.connect(lambda _: self._follow_serial())

    def follow(self, campaign: Campaign, *, refill: bool) -> None:
        """With `refill`, show the sensor that the chosen channel has in this campaign."""
        self._campaign = campaign
        if refill:
            self.serial.setText((self._channel and self._channel.sensor) or "")
            self.capacity.setText("")
            self.unit.setText(self._role_unit or "N")
            self._follow_serial()

    @property
    def _channel(self) -> RigChannel | None:
        channels = self._campaign.rig.channels if self._campaign else ()
        return next((c for c in channels if c.name == self.channel.currentText()), None)

    @property
    def _role_unit(self) -> str | None:
        role = self._channel and self._channel.effective_role
        return SI_UNITS.get(quantity_of(role or "") or "")

    @property
    def _sensor(self) -> Sensor | None:
        with suppress(IcetankError):  # a damaged sensor's file is reported when saving
            return self._campaign and self._campaign.sensors.get(self.serial.text().strip())

    def _follow_serial(self) -> None:
        # A unit that the user has typed is that of the loads, so it stays.
        if self._sensor and not self.unit.isModified():
            self.unit.setText(self._sensor.unit)
        self._follow_unit()

    def _follow_unit(self) -> None:
        unit, sensor = self.unit.text().strip(), self._sensor
        for box in (self.capacity, self.load):
            self._labels[box].setText(with_unit(self._titles[box], unit))
        if sensor and not self.capacity.isModified() and converts(sensor.unit, unit):
            capacity = sensor.capacity and sensor.capacity * factor(sensor.unit, unit)
            self.capacity.setText(f"{capacity:.6g}" if capacity else "")

    def _refused(self, box: QLineEdit, message: str, point: bool) -> IcetankError:
        title = self._titles[box].partition(" [")[0]
        return refusal(box, title, message) if point else IcetankError(f"{title}: {message}")

    def _text(self, box: QLineEdit, point: bool) -> str:
        if not (text := box.text().strip()):
            raise self._refused(box, "it is needed. Fill it in.", point)
        return text

    def _number(self, box: QLineEdit, unit: str, point: bool, *, positive: bool = True) -> float:
        text = self._text(box, point)
        try:
            value = parse_typed(text, unit)
        except IcetankError as error:
            raise self._refused(box, str(error), point) from None
        if positive and value <= 0:
            raise self._refused(box, "it must be more than zero.", point)
        return value

    def load_unit(self, *, point: bool = True) -> str:
        unit = self._text(self.unit, point)
        try:
            factor(unit, self._role_unit or si_unit(unit))
        except IcetankError as error:
            raise self._refused(self.unit, str(error), point) from None
        return unit

    def applied_load(self) -> float:
        return self._number(self.load, self.load_unit(), True, positive=False)

    def sensor_capacity(self, *, point: bool = True) -> float:
        return self._number(self.capacity, self.load_unit(point=point), point)

    def particulars(self, *, point: bool = True) -> dict[str, Any]:
        """The arguments of `new_calibration` that describe the sensor."""
        serial, unit = self._text(self.serial, point), self.load_unit(point=point)
        sensor = self._sensor
        if sensor and not converts(unit, sensor.unit):
            text = f"{serial} measures in {sensor.unit}, and the loads are in {unit}."
            raise self._refused(self.serial, text, point)
        capacity = self.sensor_capacity(point=point) if self.capacity.text().strip() else None
        # The box shows a known capacity rounded, which must not replace it.
        if capacity and sensor and sensor.capacity:
            known = sensor.capacity * factor(sensor.unit, unit)
            capacity = None if math.isclose(capacity, known, rel_tol=1e-5) else capacity
        if not 1 <= (days := self._number(self.valid_days, "d", point)) <= _LONGEST_VALIDITY:
            raise self._refused(self.valid_days, f"give 1 to {_LONGEST_VALIDITY} days.", point)
        return {"serial": serial, "unit": unit, "capacity": capacity, "valid_days": round(days)}

    def rated_signal(self, *, point: bool = True) -> tuple[float, str, str | None]:
        """The certificate's signal at capacity, its unit, and a question if it is unusual."""
        text = self._text(self.rated, point)
        try:
            unit = unit_in(with_decimal_point(text)) or BRIDGE_SIGNAL.unit
            si_unit(unit)
            value, notice = parse_typed(text, unit), None
            if converts(unit, BRIDGE_SIGNAL.si):
                notice = BRIDGE_SIGNAL.check(value * factor(unit, BRIDGE_SIGNAL.si), unit)
        except IcetankError as error:
            raise self._refused(self.rated, str(error), point) from None
        if not value:
            raise self._refused(self.rated, "it cannot be zero.", point)
        return value, unit, notice

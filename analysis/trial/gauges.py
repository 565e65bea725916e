"""A trial's shunt calibrations and zeros, and the shaft loads that they give."""

from dataclasses import dataclass

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.units import factor
from ...records.base.utc import clock_text
from ...records.dataset import Dataset, Floats, Signal
from ...records.schema.trial_settings import Gauge, Shaft
from ...records.trial.folder import Trial
from ...records.trial.logbook import TrialTest
from .shaft import ShaftRecord, shaft_rate
from .strain import load_per_ratio, shunt_ratio, without_dropouts

_UNITS = {"torque": "N·m", "thrust": "N"}
_GAIN_CHANGE = 0.02
_WRONG_GAIN = 0.2
# Shaft rates [1/s] above which a shaft is not at rest, and is driven rather than turned.
_STILL, _SLOW = 0.1, 0.7


@dataclass(frozen=True)
class GaugeCalibration:
    """One calibration of one gauge, in the `unit` of its channel. What was not read is NaN.

        gain = |shunt reading − rest reading| / shunt_ratio
        zero = (ahead + astern)/2
        friction = |ahead − astern|/2

    `gain` is the reading for 1 V/V, and `zero` that for no load. Ahead and astern are the readings
    while the shaft is turned slowly each way. The procedure is that of Koyama et al., section
    3.5.2.1. `zero_from` is "turning", or "rest" if the reading at rest had to be used.
    """

    name: str
    utc: float
    shaft: str
    quantity: str
    unit: str
    gain: float
    zero: float
    zero_from: str
    friction: float
    temperature: float


def _gauges(shaft: Shaft) -> dict[str, Gauge]:
    return {"torque": shaft.torque} | ({"thrust": shaft.thrust} if shaft.thrust else {})


class ShaftGauges:
    """Converts a trial's raw channels to loads.

        load = (reading − zero)/gain × load_per_ratio

    The gain and the zero are interpolated linearly in time between calibrations.
    """

    def __init__(self, trial: Trial) -> None:
        self._trial, self._place = trial, trial.folder / "trial.toml"
        self.warnings: list[Notice] = []
        self.calibrations: list[GaugeCalibration] = []
        named: dict[str, dict[str, TrialTest]] = {}
        for step in trial.logbook.steps if trial.settings.shaft else ():
            named.setdefault(step.name, {})[step.kind] = step
        for name, steps in named.items():
            try:
                self._calibrate(name, steps)
            except IcetankError as error:
                self._warn("calibration-not-used", f"Calibration {name} is not used. {error}")
        for shaft in trial.settings.shaft:
            for quantity, gauge in _gauges(shaft).items():
                self._check_calibrations(shaft, quantity, gauge)

    def _warn(self, code: str, text: str) -> None:
        self.warnings.append(Notice(code, text))

    def _calibrate(self, name: str, steps: dict[str, TrialTest]) -> None:
        trial = self._trial
        logs = {kind: trial.log.read(s.start, s.end or s.start) for kind, s in steps.items()}
        start, end = min(s.start for s in steps.values()), max(s.end or 0 for s in steps.values())
        temperatures = [
            row.shaft_temperature
            for row in trial.logbook.observations
            if row.shaft_temperature is not None
            and (row.test == name or start - 900 < row.time < end + 900)
        ]
        for shaft in trial.settings.shaft:
            for quantity, gauge in _gauges(shaft).items():
                place = f"Calibration {name}, {shaft.name} {quantity}"
                read = {
                    kind: self._level(data, shaft, gauge, kind, place)
                    for kind, data in logs.items()
                }
                rest, shunt, ahead, astern = (
                    read.get(kind, (np.nan, np.nan))[0]
                    for kind in ("rest", "shunt", "turn_ahead", "turn_astern")
                )
                gain = np.nan
                if gauge.shunt and np.isfinite(step := abs(shunt - rest)):
                    if step > 3 * read["rest"][1]:
                        gain = step / shunt_ratio(resistance=gauge.resistance, shunt=gauge.shunt)
                    else:
                        self._warn(
                            "shunt-not-seen",
                            f"{place}: the shunt hardly changes the reading, so it is not used. "
                            "Check that it was switched on.",
                        )
                turned = bool(np.isfinite(ahead + astern))
                if np.isfinite(gain) and abs((ahead + astern) / 2 - rest) > abs(shunt - rest) / 2:
                    turned = False
                    self._warn(
                        "zeros-differ",
                        f"{place}: the zero while turning is far from the zero at rest, so the "
                        "zero at rest is used. Check that the shunt was switched off.",
                    )
                elif not turned and quantity == "torque" and np.isfinite(rest):
                    self._warn(
                        "zero-at-rest",
                        f"{place}: the shaft was not turned both ways, so the zero at rest is "
                        "used. It includes any friction torque in the bearings.",
                    )
                unit = next(iter(logs.values())).channel(gauge.channel).unit
                self.calibrations.append(
                    GaugeCalibration(
                        name,
                        (start + end) / 2,
                        shaft.name,
                        quantity,
                        unit,
                        gain,
                        (ahead + astern) / 2 if turned else rest,
                        "turning" if turned else "rest",
                        abs(ahead - astern) / 2,
                        float(np.mean(temperatures)) if temperatures else np.nan,
                    )
                )

    def _level(
        self, data: Dataset, shaft: Shaft, gauge: Gauge, kind: str, place: str
    ) -> tuple[float, float]:
        """The mean and the standard deviation of the reading in one calibration step.

        A turning shaft is read over whole turns, because its sag changes the reading in each turn.
        """
        signal = _raw(data, gauge)
        values = signal.values
        rate = shaft_rate(data, shaft.rate, shaft.stripes) if data.find(shaft.rate) else None
        turning = kind.startswith("turn")
        rates = np.abs(rate.values[np.isfinite(rate.values)]) if rate else np.zeros(0)
        if len(rates) and (median_rate := np.median(rates)) > (_SLOW if turning else _STILL):
            self._warn(
                "step-under-power",
                f'{place}: the shaft ran at {60 * median_rate:.0f} rpm in the step "{kind}", so '
                "that step is not used. Calibrate again, with no load.",
            )
            return np.nan, np.nan
        if turning:
            turns = (
                np.nancumsum(np.abs(rate.at(signal.time))) * signal.step if rate else np.zeros(1)
            )
            if turns[-1] >= 1:
                values = values[turns <= np.floor(turns[-1])]
            else:
                way = kind.removeprefix("turn_")
                self._warn("no-whole-turn", f"{place}: the tape shows no whole turn {way}.")
        if np.isfinite(values).sum() < max(2, len(values) / 2):
            self._warn(
                "step-signal-lost", f'{place}: the signal is mostly lost in the step "{kind}".'
            )
            return np.nan, np.nan
        return float(np.nanmean(values)), float(np.nanstd(values))

    def _known(self, shaft: Shaft, quantity: str, what: str) -> Floats:
        """Two rows: the times and the values of this gauge's `gain` or `zero`."""
        found = [
            (c.utc, getattr(c, what))
            for c in self.calibrations
            if (c.shaft, c.quantity) == (shaft.name, quantity) and np.isfinite(getattr(c, what))
        ]
        return np.array(sorted(found)).reshape(-1, 2).T

    @property
    def calibrated(self) -> bool:
        """Whether every torque gauge has a measured zero, and a measured gain if it has a shunt."""
        return all(
            self._known(shaft, "torque", "zero").size
            and (not shaft.torque.shunt or self._known(shaft, "torque", "gain").size)
            for shaft in self._trial.settings.shaft
        )

    def _check_calibrations(self, shaft: Shaft, quantity: str, gauge: Gauge) -> None:
        place = f"{shaft.name} {quantity}".capitalize()
        gains, zeros = (self._known(shaft, quantity, what)[1] for what in ("gain", "zero"))
        if len(gains) > 1 and np.ptp(gains) > _GAIN_CHANGE * gains.mean():
            self._warn(
                "gain-changes",
                f"{place}: the gain changes by {np.ptp(gains) / gains.mean():.1%} between "
                "calibrations.",
            )
        if len(gains) and gauge.gain and abs(gains.mean() / gauge.gain - 1) > _WRONG_GAIN:
            self._warn(
                "gain-differs",
                f"{place}: the shunt gives a gain of {gains.mean():.4g}, far from the configured "
                f"{gauge.gain:g}. Check the shunt's and the bridge's resistance in trial.toml.",
            )
        if not len(gains) and gauge.gauge_factor and gauge.gain:
            self._warn(
                "configured-gain-used",
                f"{place}: no shunt has been read, so the configured gain is used.",
            )
        if not len(zeros):
            self._warn(
                "configured-zero-used",
                f"{place}: no zero has been read, so {gauge.zero or 0:g} is used.",
            )
        elif len(zeros) == 1:
            self._warn(
                "zero-drift-unknown",
                f"{place}: there is only one zero, so its drift is not known yet.",
            )

    def _load(self, data: Dataset, start: float, shaft: Shaft, quantity: str) -> Signal:
        gauge = _gauges(shaft)[quantity]
        raw, unit = _raw(data, gauge), data.channel(gauge.channel).unit
        gains, zeros = (self._known(shaft, quantity, what) for what in ("gain", "zero"))
        values = raw.values - (
            np.interp(start + raw.time, *zeros) if zeros.size else gauge.zero or 0
        )
        if zeros.shape[1] > 1 and not zeros[0, 0] - 900 <= start <= zeros[0, -1] + 900:
            text = (
                f"Before {clock_text(zeros[0, 0])} and after {clock_text(zeros[0, -1])}, the "
                "nearest zero is used."
            )
            if text not in self.warnings:
                self._warn("nearest-zero-used", text)
        try:
            if not gauge.gauge_factor:
                scale = factor(unit, _UNITS[quantity])
            else:
                gain = np.interp(start + raw.time, *gains) if gains.size else gauge.gain
                if gain is None and "/" not in unit:
                    raise IcetankError("its gain is not known. Calibrate it, or state the gain.")
                scale = load_per_ratio(shaft, quantity, gauge.gauge_factor)
                scale = scale / (factor("V/V", unit) if gain is None else gain)
        except IcetankError as error:
            hint = "" if gauge.gauge_factor else " A strain bridge needs its gauge_factor."
            raise IcetankError(
                f'{self._place}, shaft "{shaft.name}", {quantity}: {error}{hint}'
            ) from None
        return Signal(raw.time, values * scale * (-1 if gauge.reversed else 1))

    def records(self, data: Dataset, start: float) -> list[ShaftRecord]:
        """Each shaft's loads. `start` is the UTC from which the data's times count."""
        records = []
        for shaft in self._trial.settings.shaft:
            torque, thrust = self._load(data, start, shaft, "torque"), None
            if shaft.thrust and data.find(shaft.thrust.channel):
                thrust = self._load(data, start, shaft, "thrust")
                if pickup := shaft.thrust.torque_pickup:
                    thrust = Signal(thrust.time, thrust.values - pickup * torque.at(thrust.time))
            rate = shaft_rate(data, shaft.rate, shaft.stripes) if data.find(shaft.rate) else None
            records.append(
                ShaftRecord(shaft.name, f"{shaft.name.capitalize()} shaft", torque, rate, thrust)
            )
        return records


def _raw(data: Dataset, gauge: Gauge) -> Signal:
    if not (channel := data.find(gauge.channel)) or len(channel.values) < 2:
        raise IcetankError(
            f'{data.path}: "{gauge.channel}" was not logged in this stretch. Check its device, '
            "and its name in trial.toml."
        )
    return without_dropouts(Signal(data.times(channel), channel.values), gauge.limit)

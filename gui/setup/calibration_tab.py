"""A guided calibration: the operator applies known loads, and the fit is updated after each."""

import html

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QComboBox, QFormLayout, QFrame, QLineEdit

from ...analysis.calibration import (
    CalibrationFit,
    fit_calibration,
    save_calibration,
    slope_from_certificate,
)
from ...records.base.errors import IcetankError
from ...records.base.saving import Snapshot
from ...records.base.units import converts, factor, si_unit
from ...records.base.validation import parse_toml, save_settings
from ...records.schema.rig import Rig
from ...reports.common.numbers import fixed, significant
from ..common.widgets import Table, button, column, holder, label, pg, row, style_plot, typed_number
from ..state.campaign_state import CampaignState
from .rig_tab import start_monitor

# The load in each step, as a fraction of the largest load.
_LOAD_FRACTIONS = (0, 0.25, 0.5, 0.75, 1, 0.75, 0.5, 0.25, 0)
# A reading is the mean over this many seconds.
_AVERAGING = 1.0


class CalibrationTab(QFrame):
    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state, guarded = state, state.guarded
        self._points: list[tuple[float, float]] = []
        self._signal_unit = ""
        self._capture: tuple[float, float] | None = None
        self.fit: CalibrationFit | None = None
        self.channel = QComboBox()
        self.channel.activated.connect(lambda: guarded(self._restart)())
        self.serial, self.unit, self.capacity, self.load = (QLineEdit() for _ in range(4))
        self.capacity.textEdited.connect(lambda: self._prompt())
        self.load.returnPressed.connect(guarded(self._begin_capture))
        form = QFormLayout()
        titles = (
            "Channel",
            "Sensor's serial number",
            "Unit of load",
            "Capacity",
            "Load applied now",
        )
        for title, widget in zip(
            titles, (self.channel, self.serial, self.unit, self.capacity, self.load), strict=True
        ):
            form.addRow(label(title), widget)
        self.prompt, self.result = label("", "title", wrap=True), label("", wrap=True)
        self._signal = label("", "soft")
        self.table = Table(["Load", "Signal", "Residual"])
        self.capture = button("Capture", guarded(self._begin_capture), "large", primary=True)
        self.save = button("Save the calibration", guarded(self._save))
        tools = row(
            button("Undo", guarded(self._undo)),
            button("Start again", guarded(self._restart)),
            (self.save, 1),
        )
        left = holder(column(form, self.prompt, self.capture, self._signal, (self.table, 1), tools))
        left.setFixedWidth(440)
        self.rated = QLineEdit(placeholderText="such as 2 mV/V")
        self.certify = button("Save from certificate", guarded(self._save_certificate))
        certificate = row(
            label("Or the certificate's signal at capacity"), (self.rated, 1), self.certify
        )
        self._view = pg.GraphicsLayoutWidget()
        self._plots = [self._view.addPlot(row=number, col=0) for number in range(2)]
        self.setLayout(row(left, (column((self._view, 1), self.result, certificate), 1), margin=4))
        state.changed.connect(guarded(self._list))
        state.restyled.connect(guarded(self._show))
        timer = QTimer(self, interval=100)
        timer.timeout.connect(guarded(self._watch))
        timer.start()

    def _list(self) -> None:
        assert self._state.campaign is not None
        names = [channel.name for channel in self._state.campaign.rig.channels]
        if names != [self.channel.itemText(n) for n in range(self.channel.count())]:
            self.channel.clear()
            self.channel.addItems(names)
            self._restart()

    def _restart(self) -> None:
        campaign = self._state.campaign
        assert campaign is not None
        serial = next(
            (c.sensor for c in campaign.rig.channels if c.name == self.channel.currentText()), None
        )
        sensor = campaign.sensors.get(serial or "")
        self.serial.setText(serial or "")
        self.unit.setText(sensor.unit if sensor else "N")
        self.capacity.setText(f"{sensor.capacity:g}" if sensor and sensor.capacity else "")
        self._points, self._capture = [], None
        self._show()

    def _prompt(self) -> None:
        done = len(self._points)
        try:
            # The largest load stays below the capacity, at which the overload alarm sounds.
            largest = 0.8 * typed_number(self.capacity.text(), self.unit.text(), "capacity")
        except IcetankError:
            return self.prompt.setText("Apply a known load, type it above, and press Capture.")
        if done >= len(_LOAD_FRACTIONS):
            return self.prompt.setText("All steps are done. Check the residuals, and save.")
        self.load.setText(f"{largest * _LOAD_FRACTIONS[done]:.6g}")
        action = (
            f"Apply about {self.load.text()} {self.unit.text()}"
            if _LOAD_FRACTIONS[done]
            else "Remove all load"
        )
        self.prompt.setText(f"Step {done + 1} of {len(_LOAD_FRACTIONS)}: {action}")

    def _begin_capture(self) -> None:
        if not self.channel.count():
            raise IcetankError("There is no channel to calibrate. Add one on the Rig tab.")
        si_unit(self.unit.text())
        load = typed_number(self.load.text(), self.unit.text(), "load", positive=False)
        if self._state.live.phase != "monitoring":
            start_monitor(self._state)
        self._capture = (load, np.nan)
        self.capture.setText("Keep the load steady…")

    def _watch(self) -> None:
        live = self._state.live
        if live.phase == "idle" or live.in_run:
            self._capture = None
        self.capture.setText("Keep the load steady…" if self._capture else "Capture")
        found = (
            e for e in live.traces.channels(raw=True) if e[0].name == self.channel.currentText()
        )
        if live.phase != "monitoring" or (entry := next(found, None)) is None:
            return self._signal.setText("")
        (channel, trace, number), now = entry, entry[1].end
        self._signal.setText(
            f"Signal now: {significant(live.traces.level(trace, number, now), 5)} {channel.unit}"
        )
        if self._capture is None:
            return
        load, began = self._capture
        if np.isnan(began):
            # The virtual tank has no real weights, so the load is sent to it.
            in_newtons = converts(self.unit.text(), "N")
            live.send("hang", load * factor(self.unit.text(), "N") if in_newtons else 0.0)
            self._capture = (load, np.inf)
        elif np.isinf(began):
            # The trace lags on a busy computer, so the wait starts with the recorder's answer.
            if live.all_answered:
                self._capture = (load, trace.end)
        elif now - began > _AVERAGING + 1.0:
            self._capture, self._signal_unit = None, channel.unit
            signal = live.traces.level(trace, number, now, _AVERAGING)
            has_alarm = live.progress is not None and channel.name in live.progress.alarmed_channels
            if not np.isfinite(signal) or has_alarm:
                raise IcetankError(
                    "That reading is missing or saturated, so it was not kept. Try less load."
                )
            self._points.append((signal, load))
            self._show()

    def _undo(self) -> None:
        del self._points[-1:]
        self._show()

    def _show(self) -> None:
        theme, unit = self._state.theme, self.unit.text()
        self._prompt()
        signal, load = np.array(self._points).reshape(-1, 2).T
        self.fit, text = None, "The fit appears with the third load."
        try:
            self.fit = fit_calibration([(signal, load)]) if len(load) > 2 else None
        except IcetankError as error:
            text = str(error)
        residuals = (
            self.fit.points["residual"].to_numpy() if self.fit else np.full(len(load), np.nan)
        )
        self.table.fill(
            [
                [significant(x, n) for x, n in zip(point, (6, 6, 2), strict=True)]
                for point in zip(load, signal, residuals, strict=True)
            ]
        )
        self.table.scrollToBottom()
        self.save.setEnabled(self.fit is not None)
        self._view.setBackground(theme.panel)
        line, scatter = self._plots
        for plot, title in zip(
            self._plots, (f"Signal [{self._signal_unit}]", f"Residual [{unit}]"), strict=True
        ):
            plot.clear()
            style_plot(
                plot, theme, html.escape(f"Load [{unit}]"), html.escape(title.replace(" []", ""))
            )
            plot.getAxis("left").setWidth(72)
        line.plot(load, signal, pen=None, symbol="o", symbolPen=None, symbolBrush=theme.curves[0])
        if fit := self.fit:
            line.plot(fit.slope * signal + fit.intercept, signal, pen=theme.soft)
            scatter.addLegend(offset=(-10, 4), labelTextColor=theme.text, colCount=2)
            scatter.addLine(y=0, pen=theme.soft)
            for direction, symbol, colour in (
                ("rising", "t1", theme.curves[0]),
                ("falling", "t", theme.curves[1]),
            ):
                rows = fit.points["direction"].to_numpy() == direction
                scatter.plot(
                    load[rows],
                    residuals[rows],
                    pen=None,
                    symbol=symbol,
                    symbolSize=12,
                    symbolPen=None,
                    symbolBrush=colour,
                    name=direction,
                )
            reach = 1.6 * float(np.abs(residuals).max()) + 1e-12
            scatter.setYRange(-reach, reach)
            text = (
                f"Slope {fit.slope:.6g} {unit} per {self._signal_unit}. "
                f"Uncertainty of one reading (95 %) ± {significant(fit.u95, 2)} {unit}. "
                f"Non-linearity {fixed(100 * fit.nonlinearity, 3)} %, hysteresis "
                f"{fixed(100 * fit.hysteresis, 3)} % of span. "
            ) + " ".join(fit.warnings)
        self.result.setText(text)

    def _serial(self) -> str:
        if "rig" in self._state.unsaved:
            raise IcetankError(
                "Save the changes on the Rig tab first; the sensor is assigned there."
            )
        if not self.serial.text().strip():
            raise IcetankError("Type the sensor's serial number.")
        return self.serial.text().strip()

    def _save_certificate(self) -> None:
        campaign, unit = self._state.campaign, self.unit.text()
        assert campaign is not None
        _, _, signal_unit = self.rated.text().strip().partition(" ")
        if not signal_unit:
            raise IcetankError('Type the signal at capacity with its unit, such as "2 mV/V".')
        slope = slope_from_certificate(
            capacity=typed_number(self.capacity.text(), unit, "capacity"),
            rated_signal=typed_number(self.rated.text(), signal_unit, "signal"),
        )
        save_calibration(
            slope,
            campaign,
            self._serial(),
            signal_unit=signal_unit,
            unit=unit,
            capacity=self.capacity.text(),
            note="From its certificate",
        )
        self._assign()

    def _save(self) -> None:
        campaign, serial = self._state.campaign, self._serial()
        assert campaign is not None and self.fit is not None
        loads = ", ".join(f"{load:g} at {signal:.6g}" for signal, load in self._points)
        save_calibration(
            self.fit,
            campaign,
            serial,
            signal_unit=self._signal_unit,
            unit=self.unit.text(),
            capacity=self.capacity.text(),
            note=f"Guided: {loads}",
        )
        self._assign()

    def _assign(self) -> None:
        campaign, serial = self._state.campaign, self._serial()
        assert campaign is not None
        snapshot = Snapshot(campaign.folder / "rig.toml")
        rig = parse_toml(snapshot.path, [])
        for device in rig.get("device", []):
            for channel in device["channel"]:
                if channel["name"] == self.channel.currentText():
                    channel["sensor"] = serial
        save_settings(Rig, snapshot, rig)
        if self._state.live.phase == "monitoring":
            self._state.live.stop()
        self._state.message.emit(
            f"Saved. {self.channel.currentText()} now uses this calibration of {serial}."
        )
        self.save.setEnabled(False)
        self._state.reload()

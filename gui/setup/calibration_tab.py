"""A guided calibration: the operator applies known loads, and the fit is updated after each."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame

from ...analysis.calibration.fit import CalibrationFit, fit_calibration, slope_from_certificate
from ...analysis.calibration.history import NewCalibration, new_calibration
from ...records.base.errors import IcetankError
from ...records.base.saving import Snapshot
from ...records.base.units import converts, factor, parse_typed
from ...records.base.validation import parse_toml, save_settings
from ...records.schema.rig import Rig
from ...reports.common.numbers import fixed, significant
from ..common.checks import Confirmation, question, with_unit
from ..common.theme import SIGNS
from ..common.widgets import button, column, holder, label, restyle, row, scrolling
from ..state.campaign_state import CampaignState
from .calibration_form import CalibrationForm
from .calibration_plots import CalibrationPlots
from .cell_grid import CellGrid
from .signal_capture import SignalCapture

# The load in each step, as a fraction of the largest load.
_LOAD_FRACTIONS = (0, 0.25, 0.5, 0.75, 1, 0.75, 0.5, 0.25, 0)


@dataclass
class _Point:
    """`corrected_from` is the load that was first typed, if it has been changed."""

    signal: float
    load: float
    step: int
    corrected_from: float | None = None

    def __str__(self) -> str:
        first = "" if self.corrected_from is None else f" (first typed as {self.corrected_from:g})"
        return f"{self.load:g}{first} at {self.signal:.6g}"


@dataclass
class _Series:
    """The points of one channel. They are kept while another channel is chosen."""

    points: list[_Point] = field(default_factory=list)
    signal_unit: str = ""
    unit: str = ""
    is_saved: bool = False

    @property
    def next_step(self) -> int:
        return self.points[-1].step + 1 if self.points else 0


class CalibrationTab(QFrame):
    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state, guarded = state, state.guarded
        self._all_series: dict[str, _Series] = {}
        self._folder, self._applied = Path(), 0.0
        self._confirmation = Confirmation()
        self.fit: CalibrationFit | None = None
        form = self.form = CalibrationForm()
        self.channel, self.serial, self.capacity = form.channel, form.serial, form.capacity
        self.unit, self.load, self.rated = form.unit, form.load, form.rated
        self.signal = SignalCapture(self, state)
        self.prompt, self._signal_now = label("", "title", wrap=True), label("", "soft")
        self.prompt.setFixedHeight(54)
        self.capture = button("Capture", guarded(self._begin_capture), "large", primary=True)
        self.certify = button("Save from certificate", guarded(self._save_certificate))
        self._certified = label("", "soft", wrap=True)
        self._certified.setFixedHeight(36)
        rated = row(label("Or the certificate's signal\nat capacity [mV/V]"), self.rated)
        items = (self.prompt, self.capture, self._signal_now, None, rated, self._certified)
        left = holder(column(form, *items, self.certify))
        left.setFixedWidth(330)

        self.table = CellGrid(state)
        self.table.verticalHeader().show()
        self.remove = button("Remove the point", guarded(self._remove))
        points = holder(
            column((self.table, 1), row(self.remove, button("Start again", guarded(self._restart))))
        )
        points.setFixedWidth(370)
        self._plots = CalibrationPlots()
        self.verdict, self.result = label("", "row", wrap=True), label("", wrap=True)
        self.result.setAlignment(Qt.AlignmentFlag.AlignTop)
        outcome = scrolling(holder(column(self.verdict, (self.result, 1))))
        outcome.setFixedHeight(112)
        self.save = button("Save the calibration", guarded(self._save), primary=True)
        right = column(
            (row(points, (self._plots.widget, 1)), 1), row((outcome, 1), column(None, self.save))
        )
        self.setLayout(row(left, (right, 1), margin=4))

        self.channel.activated.connect(lambda _: guarded(self._follow_channel)())
        self.load.returnPressed.connect(guarded(self._begin_capture))
        for box in (self.unit, self.capacity):
            box.textEdited.connect(lambda _: self._prompt())
        for box in (self.serial, self.unit, self.capacity, self.rated):
            box.textEdited.connect(lambda _: guarded(self._show)())
        self.table.typed.connect(guarded(self._correct))
        self.signal.captured.connect(guarded(self.add_point))
        self.signal.watched.connect(self._watch)
        state.changed.connect(guarded(self._list))
        state.restyled.connect(guarded(self._show))

    @property
    def _series(self) -> _Series:
        return self._all_series.setdefault(self.channel.currentText(), _Series())

    def choose(self, channel: str) -> None:
        self.channel.setCurrentText(channel)
        self._follow_channel()

    def _list(self) -> None:
        campaign, chosen = self._state.campaign, self.channel.currentText()
        assert campaign is not None
        if moved := campaign.folder != self._folder:
            self._folder, self._all_series = campaign.folder, {}
        self.channel.clear()
        self.channel.addItems([channel.name for channel in campaign.rig.channels])
        self.channel.setCurrentText(chosen)
        self.form.follow(campaign, refill=False)
        is_typed = any(box.isModified() for box in (self.serial, self.unit, self.capacity))
        untouched = not (self._series.points or is_typed or self.signal.is_busy)
        if moved or untouched or chosen != self.channel.currentText():
            self._follow_channel()

    def _follow_channel(self) -> None:
        assert self._state.campaign is not None
        self.signal.cancel()
        self.signal.channel = self.channel.currentText()
        self.form.follow(self._state.campaign, refill=True)
        if self._series.points:
            self.unit.setText(self._series.unit)
        self._prompt()
        self._show()

    def _restart(self) -> None:
        self.signal.cancel()
        self._all_series[self.channel.currentText()] = _Series()
        self._prompt()
        self._show()

    def _prompt(self) -> None:
        if (step := self._series.next_step) >= len(_LOAD_FRACTIONS):
            return self.prompt.setText("All steps are done. Check the residuals, and save.")
        try:
            # The largest load stays below the capacity, at which the overload alarm sounds.
            load = 0.8 * self.form.sensor_capacity(point=False) * _LOAD_FRACTIONS[step]
        except IcetankError:
            return self.prompt.setText("Apply a known load, type it above, and press Capture.")
        self.load.setText(f"{load:.6g}")
        action = f"Apply about {load:.6g} {self.unit.text()}" if load else "Remove all load"
        self.prompt.setText(f"Step {step + 1} of {len(_LOAD_FRACTIONS)}: {action}")

    def _begin_capture(self) -> None:
        if not self.channel.count():
            raise IcetankError("There is no channel to calibrate. Add one on the Rig tab.")
        load, unit = self.form.applied_load(), self.form.load_unit()
        self.signal.begin(load * factor(unit, "N") if converts(unit, "N") else 0.0)
        self._applied = load
        self.capture.setText("Keep the load steady…")

    def _watch(self, signal: str) -> None:
        self.capture.setText("Keep the load steady…" if self.signal.is_busy else "Capture")
        self._signal_now.setText(f"Signal now: {signal}" if signal else "")

    def add_point(self, signal: float, signal_unit: str, load: float | None = None) -> None:
        series = self._series
        if series.points and signal_unit != series.signal_unit:
            raise IcetankError(f"The signal is now in {signal_unit}. Press Start again.")
        load = self._applied if load is None else load
        series.points.append(_Point(signal, load, series.next_step))
        series.signal_unit, series.is_saved = signal_unit, False
        self._prompt()
        self._show()
        self.table.scrollToBottom()

    def _correct(self, number: int, _place: int) -> None:
        point = self._series.points[number]
        try:
            load = parse_typed(self.table.text(number, 0), self.form.load_unit())
        except IcetankError as error:
            raise IcetankError(f"Point {number + 1} keeps its load: {error}") from None
        else:
            first = point.load if point.corrected_from is None else point.corrected_from
            point.load, point.corrected_from = load, None if load == first else first
            self._series.is_saved = False
        finally:
            self._show()

    def _remove(self) -> None:
        """Remove the selected points, or else the last one."""
        self.table.commit()
        points = self._series.points
        numbers = {index.row() for index in self.table.selectedIndexes()} or {len(points) - 1}
        points[:] = [point for number, point in enumerate(points) if number not in numbers]
        self._series.is_saved = False
        self.table.clearSelection()
        self._prompt()
        self._show()

    def _show(self) -> None:
        series, unit = self._series, self.unit.text().strip()
        series.unit = unit
        signal, load = np.array([(p.signal, p.load) for p in series.points]).reshape(-1, 2).T
        self.fit, figures = None, "The fit appears with the third load."
        try:
            self.fit = fit_calibration([(signal, load)]) if len(load) > 2 else None
            level, verdict = self._verdict()
        except IcetankError as error:
            level, verdict, figures = "fault", str(error), ""
        suspect = self.fit and (self.fit.fault or self.fit.outlier)
        suspects = suspect.points if suspect else ()
        if (fit := self.fit) and fit.fault:
            figures = "A load can be corrected in the table."
        elif fit:
            figures = (
                f"Slope {fit.slope:.6g} {unit} per {series.signal_unit}. "
                f"Uncertainty of one reading (95 %) ± {significant(fit.u95, 2)} {unit}. "
                f"Non-linearity {fixed(100 * fit.nonlinearity, 3)} %, hysteresis "
                f"{fixed(100 * fit.hysteresis, 3)} % of span. "
            ) + " ".join(w for w in fit.warnings if not (suspect and w == suspect.notice))
        self.result.setText(figures)
        self.verdict.setText(f"{SIGNS[level]} {verdict}" if verdict else "")
        self.verdict.setVisible(bool(verdict))
        restyle(self.verdict, level=level)
        self._show_points(unit)
        self.table.set_marks({(number, 0): (level, verdict) for number in suspects})
        self.save.setEnabled(len(load) > 2 and not series.is_saved)
        self.remove.setEnabled(bool(series.points))
        units = {"signal_unit": series.signal_unit, "unit": unit}
        self._plots.draw(self._state.theme, signal, load, self.fit, suspects=suspects, **units)
        self._certified.setText("")
        with suppress(IcetankError):
            self._certified.setText(str(self._from_certificate(point=False).change or ""))

    def _show_points(self, unit: str) -> None:
        points, table = self._series.points, self.table
        units = {"Load": unit, "Signal": self._series.signal_unit, "Residual": unit}
        table.set_titles([with_unit(*each) for each in units.items()])
        table.setRowCount(len(points))
        residuals = self.fit.points["residual"] if self.fit else [np.nan] * len(points)
        for number, (point, residual) in enumerate(zip(points, residuals, strict=True)):
            table.put(number, 0, f"{point.load:.10g}")
            table.put(number, 1, significant(point.signal, 6), editable=False)
            table.put(number, 2, significant(residual, 2), editable=False)
        table.resizeColumnsToContents()
        table.horizontalHeader().setStretchLastSection(True)

    def _verdict(self) -> tuple[str, str]:
        """The level and the text of what the user must know before saving."""
        if self.fit is None:
            return "ok", ""
        if self.fit.fault:
            return "fault", self.fit.fault.notice
        if self._series.is_saved:
            return "ok", "This calibration is saved."
        try:
            new = self._from_points(point=False)
        except IcetankError as error:
            return "warning", self.fit.outlier.notice if self.fit.outlier else str(error)
        change = str(new.change or "This is the sensor's first calibration.")
        if new.change and new.change.doubt():
            change = ""
        return "warning" if new.doubts else "ok", " ".join([*new.doubts, change])

    def _from_points(self, *, point: bool) -> NewCalibration:
        assert self._state.campaign is not None and self.fit is not None
        return new_calibration(
            self.fit,
            self._state.campaign,
            signal_unit=self._series.signal_unit,
            note=f"Guided: {', '.join(map(str, self._series.points))}",
            **self.form.particulars(point=point),
        )

    def _from_certificate(self, *, point: bool) -> NewCalibration:
        signal, signal_unit, _ = self.form.rated_signal(point=point)
        assert self._state.campaign is not None
        capacity = self.form.sensor_capacity(point=point)
        return new_calibration(
            slope_from_certificate(capacity=capacity, rated_signal=signal),
            self._state.campaign,
            signal_unit=signal_unit,
            note="From its certificate",
            **self.form.particulars(point=point),
        )

    def _save_certificate(self) -> None:
        new, (_, _, notice) = self._from_certificate(point=True), self.form.rated_signal()
        asked = [question(self.rated, "Signal at capacity", notice)] if notice else []
        self._store(new, asked)
        self.rated.clear()
        self._show()

    def _save(self) -> None:
        self.table.commit()
        if self.fit is None or self.fit.fault:
            if self.table.marks:
                self.table.go_to(min(self.table.marks))
            raise IcetankError(f"Not saved. {self.verdict.text()[2:]}")
        self._store(self._from_points(point=True), [])
        self._series.is_saved = True
        self._show()

    def _store(self, new: NewCalibration, questions: list[str]) -> None:
        """Save the calibration, and assign its sensor to the channel."""
        if "rig" in self._state.unsaved:
            raise IcetankError(
                "Save the changes on the Rig tab first; the sensor is assigned there."
            )
        self._confirmation.require([*questions, *new.doubts])
        serial, name = new.particulars["serial"], self.channel.currentText()
        snapshot = Snapshot(self._folder / "rig.toml")
        rig = parse_toml(snapshot.path, [])
        new.save()
        for channel in (c for device in rig.get("device", []) for c in device["channel"]):
            if channel["name"] == name and channel.get("sensor") != serial:
                channel["sensor"] = serial
                save_settings(Rig, snapshot, rig)
        if self._state.live.phase == "monitoring":
            self._state.live.stop()
        used = f"{name} now uses this calibration of {serial}." if name else ""
        self._state.message.emit(f"Saved. {used} {new.change or ''}".strip())
        self._state.reload()

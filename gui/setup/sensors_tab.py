"""The Sensors tab: every sensor with its due date, and the chosen one's calibration history."""

import datetime
import html

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame

from ...records.base.errors import IcetankError
from ...records.schema.sensors import LARGE_CHANGE, Sensor
from ...reports.text.sensors import (
    SENSOR_HEADERS,
    ListedSensor,
    history_headers,
    history_rows,
    listed_sensors,
)
from ..common.theme import SIGNS
from ..common.widgets import Table, button, column, label, pg, restyle, row, style_plot
from ..state.campaign_state import CampaignState

_LEVELS = {"valid": "ok", "due_soon": "warning", "overdue": "fault", "not_calibrated": "fault"}
_STATE, _CHANGE = 1, 3
_DAY = 86400.0


class SensorsTab(QFrame):
    """`calibration_wanted` gives the channel whose sensor the user wants to calibrate."""

    calibration_wanted = Signal(str)

    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state = state
        self._listed: list[ListedSensor] = []
        self.table, self.history = Table(SENSOR_HEADERS), Table([])
        for table in (self.table, self.history):
            table.setWordWrap(False)
        self.title, self.summary = label("", "title"), label("", "row")
        self.history.horizontalHeader().setMinimumHeight(42)
        self.calibrate = button("Calibrate it…", state.guarded(self._calibrate))
        self.plot = pg.PlotWidget(axisItems={"bottom": pg.DateAxisItem(utcOffset=0)})
        self.plot.setFixedWidth(340)
        self.setLayout(
            column(
                (self.table, 1),
                row(self.title, None, self.summary, self.calibrate),
                (row((self.history, 1), self.plot), 1),
                margin=4,
            )
        )
        self.table.itemSelectionChanged.connect(self._show_history)
        for signal in (state.changed, state.restyled):
            signal.connect(self._list)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._list()  # the date may have changed

    @property
    def _chosen(self) -> ListedSensor | None:
        number = self.table.currentRow()
        return self._listed[number] if 0 <= number < len(self._listed) else None

    def _list(self) -> None:
        if self._state.campaign is None or not self.isVisible():
            return
        serial = self._chosen and self._chosen.serial
        try:
            today = datetime.datetime.now().astimezone().date()
            self._listed = listed_sensors(self._state.campaign, today)
        except IcetankError as error:
            self._listed = []
            self._state.report(error)
        rows = [each.cells for each in self._listed]
        levels = [_LEVELS.get(each.standing.state) for each in self._listed]
        for cells, level in zip(rows, levels, strict=True):
            cells[_STATE] = f"{SIGNS[level]} {cells[_STATE]}" if level else cells[_STATE]
        self.table.fill(rows)
        for number, level in enumerate(levels):
            if level in ("warning", "fault"):
                self.table.tint(number, _STATE, self._state.theme, level)
        due = sum(each.warning is not None for each in self._listed)
        in_use = {level for level, each in zip(levels, self._listed, strict=True) if each.channels}
        self.summary.setText(f"Sensors in use that are due: {due}" if due else "")
        restyle(self.summary, level=next((n for n in ("fault", "warning") if n in in_use), ""))
        serials = [each.serial for each in self._listed]
        self.table.selectRow(serials.index(serial) if serial in serials else 0)
        self._show_history()

    def _show_history(self) -> None:
        chosen = self._chosen
        sensor = chosen.sensor if chosen else None
        none = "There are no sensors yet. Add one on the Calibrate tab."
        self.title.setText(f"Calibrations of {chosen.serial}" if chosen else none)
        self.calibrate.setEnabled(chosen is not None)
        headers = history_headers(sensor) if sensor else []
        self.history.setColumnCount(len(headers))
        self.history.setHorizontalHeaderLabels([text.replace(" [", "\n[") for text in headers])
        self.history.fill(rows := history_rows(sensor) if sensor else [])
        for number, (_, change) in enumerate(reversed(sensor.history) if sensor else ()):
            if change is not None and abs(change) > LARGE_CHANGE:
                self.history.tint(number, _CHANGE, self._state.theme, "warning")
            if note := self.history.item(number, len(headers) - 1):
                note.setToolTip(f"<p>{html.escape(rows[number][-1])}</p>")
        self._draw(sensor)

    def _draw(self, sensor: Sensor | None) -> None:
        theme, plot = self._state.theme, self.plot.getPlotItem()
        plot.clear()
        plot.setContentsMargins(4, 10, 12, 4)
        self.plot.setBackground(theme.panel)
        title = f"Slope [{sensor.unit} per {sensor.signal_unit}]" if sensor else "Slope"
        style_plot(plot, theme, "Date of calibration", html.escape(title))
        if not (made := [calibration for calibration, _ in sensor.history] if sensor else []):
            return
        times = [(c.date - datetime.date(1970, 1, 1)).days * _DAY for c in made]
        slopes, colour = [c.slope for c in made], theme.curves[0]
        plot.plot(times, slopes, pen=colour, symbol="o", symbolPen=None, symbolBrush=colour)
        # With a least range, a change that does not matter also looks small.
        margin = max(0.1 * (max(slopes) - min(slopes)), LARGE_CHANGE / 4 * abs(slopes[-1]))
        plot.setYRange(min(slopes) - margin, max(slopes) + margin)
        plot.setXRange(times[0] - 200 * _DAY, times[-1] + 200 * _DAY)

    def _calibrate(self) -> None:
        if chosen := self._chosen:
            if not chosen.channels:
                raise IcetankError(
                    f"No channel uses {chosen.serial}. Choose it as a channel's sensor on the Rig "
                    "tab first."
                )
            self.calibration_wanted.emit(chosen.channels[0])

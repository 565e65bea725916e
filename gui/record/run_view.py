"""A run as it happens, or as it is replayed: charts, readouts, a spectrum and the advice."""

import time
from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QComboBox, QSplitter, QTabWidget

from ...analysis.campaign.live_advice import SHAFT_ROLES, StepGuide, StepStatus
from ...records.base.quantities import quantity_of
from ...reports.common.numbers import significant
from ..common.background import Background
from ..common.traces import Traces
from ..common.widgets import button, column, holder, label, row, scrolling
from ..state.campaign_state import CampaignState
from .charts import Spectrum, StripCharts
from .ft_diagram import ForceLine
from .panels import Advice, CheckList, Readouts

_FRAME_MS = 25
_SPANS = {"10 s": 10.0, "30 s": 30.0, "2 min": 120.0, "Whole run": 0.0}
_GUIDE_HISTORY = 900.0


class RunView(QSplitter):
    """`clock` gives the time that is "now". While `guided`, the advice follows the step."""

    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state, self._worker = state, Background(self, state.report)
        self.traces, self.guide = Traces(), None
        self.clock: Callable[[], float] = lambda: self.traces.end
        self.status = StepStatus("waiting")
        self.guided = self.replaying = False
        self.speed: float | None = None
        self.marks: tuple[float, ...] = ()
        self._drawn: object = None
        self._hidden_for_test: set[str] = set()
        self._last_spectrum: str | None = None
        self._due = {"readouts": 0.0, "spectrum": 0.0, "guide": 0.0}

        self.charts, self.spectrum = StripCharts(), Spectrum()
        self.charts.grabbed.connect(lambda: self.freeze.setChecked(True))
        self.freeze = button("Freeze  F4", lambda: None)
        self.freeze.setCheckable(True)
        self.freeze.setShortcut(QKeySequence("F4"))
        self.freeze.setToolTip(
            "Holds the charts while recording goes on. Drag to pan; the wheel zooms."
        )
        self._span = QComboBox()
        self._span.addItems(list(_SPANS))
        self._span.setCurrentText(str(state.settings.value("span", "30 s")))
        self._span.textActivated.connect(self._choose_span)
        self.spectrum_of = QComboBox()
        self._peak = label("", "soft")
        tools = row(
            self.freeze,
            button("Zoom in", lambda: self.zoom(0.5)),
            button("Zoom out", lambda: self.zoom(2)),
            self._span,
            None,
            self._peak,
            self.spectrum_of,
        )
        self.plots = QSplitter(Qt.Orientation.Vertical)
        self.plots.addWidget(self.charts)
        self.plots.addWidget(self.spectrum)
        self.plots.setSizes([500, 200])
        self.spectrum.hide()
        self.force_line = ForceLine()
        self.force_line.hide()
        self.addWidget(holder(column(tools, (row((self.plots, 3), (self.force_line, 2)), 1))))

        self.advice, self.readouts, self.checks = Advice(), Readouts(), CheckList()
        self.readouts.toggled.connect(self._toggle)
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.addTab(scrolling(self.readouts), "Readouts")
        self.tabs.addTab(scrolling(self.checks), "Check")
        side = holder(column(self.advice, (self.tabs, 1)))
        side.setMinimumWidth(350)
        self.addWidget(side)
        self.setStretchFactor(0, 1)
        self.setChildrenCollapsible(False)
        self.setSizes([850, 360])
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.frame)
        self._timer.start()

    def watch(self, traces: Traces, guide: StepGuide | None) -> None:
        self.traces, self.guide, self.status, self.marks = traces, guide, StepStatus("waiting"), ()
        self.freeze.setChecked(False)
        self.force_line.hide()

    def follow(self, guide: StepGuide) -> None:
        """Assess the steps with this guide, and hide the channels that its test does not need."""
        self.guide, campaign = guide, self._state.campaign
        self.force_line.setVisible(guide.kind.load_varying)
        self.force_line.show_status(StepStatus("waiting"), self._state.theme)
        idle = SHAFT_ROLES if guide.kind.measures_resistance else ("position",)
        channels = campaign.rig.channels if campaign and guide.test else []
        self.charts.hidden -= self._hidden_for_test
        self._hidden_for_test = {
            c.name for c in channels if quantity_of(c.effective_role or "") in idle
        }
        self._hidden_for_test -= self.charts.hidden
        self.charts.hidden |= self._hidden_for_test

    def zoom(self, factor: float) -> None:
        self.freeze.setChecked(True)
        start, end = self.charts.span
        middle, half = (start + min(end, self.clock())) / 2, (end - start) / 2 * factor
        self.charts.show_span(middle - half, middle + half)

    def _choose_span(self, text: str) -> None:
        self._state.settings.setValue("span", text)
        self.freeze.setChecked(False)

    def _toggle(self, name: str, shown: bool) -> None:
        (self.charts.hidden.discard if shown else self.charts.hidden.add)(name)
        self.charts.asked = name if shown else self.charts.asked

    def _is_due(self, what: str, period: float) -> bool:
        if due := time.monotonic() >= self._due[what]:
            self._due[what] = time.monotonic() + period
        return due

    def frame(self) -> None:
        if not self.isVisible():
            return
        traces, theme, now = self.traces, self._state.theme, self.clock()
        if self.charts.arrange(traces, theme):
            self.readouts.arrange(traces, self.charts.colour_of)
            self._list_channels()
            self._drawn = None
        if not self.freeze.isChecked():
            span = _SPANS[self._span.currentText()] or max(now, 10)
            self.charts.show_span(max(now, span) - span, max(now, span))
        start, end = self.charts.span
        if (view := (start, end, min(now, end), self.charts.width())) != self._drawn:
            self._drawn = view
            self.charts.draw(traces, now)
        self.charts.annotate(((w.start, w.end) for w in self.status.windows), self.marks)
        # At most one of these tasks runs in a frame, so that the frame is not late.
        if self._is_due("readouts", 0.25):
            self.readouts.show_at(traces, now)
        elif self.guided and not self._worker.pending and self._is_due("guide", 0.4):
            self._assess(now)
        elif self._is_due("spectrum", 0.5):
            name = self.spectrum_of.currentData()
            self.spectrum.setVisible(bool(name))
            self.spectrum.draw(traces, name, min(now, end), theme)
            self._peak.setText(f"Peak at {significant(self.spectrum.peak, 3)} Hz" if name else "")

    def _list_channels(self) -> None:
        chosen = self.spectrum_of.currentData() or self._last_spectrum
        self._last_spectrum = chosen
        self.spectrum_of.clear()
        self.spectrum_of.addItem("No spectrum", None)
        for channel, _, _ in self.traces.channels():
            self.spectrum_of.addItem(f"Spectrum of {channel.name}", channel.name)
        self.spectrum_of.setCurrentIndex(max(0, self.spectrum_of.findData(chosen)))
        self.spectrum_of.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)

    def _assess(self, now: float) -> None:
        traces, guide = self.traces, self.guide
        if guide is None:
            return

        missing: list[str] = []

        def assess() -> StepStatus | None:
            signals = traces.by_role(guide.roles, now - _GUIDE_HISTORY, now)
            missing.extend(guide.missing_roles(signals))
            return None if missing else guide.status(signals)

        def show(status: StepStatus | None) -> None:
            if guide is self.guide and self.guided and status:
                self.status = status
                self.advice.show_step(status, guide, self.speed)
                if guide.kind.load_varying:
                    self.force_line.show_status(status, self._state.theme)
                if self.replaying and not status.window:
                    self.advice.say("Not in a steady step here", "busy", figures=True)
            elif guide is self.guide and self.guided:
                self.advice.say(
                    f"No channel has the role {missing[0]}, so steps are not assessed", "busy"
                )

        self._worker.run(assess, show)

    def shut(self) -> None:
        self._timer.stop()
        self._worker.close()

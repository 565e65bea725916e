"""A run as it happens, or as it is replayed: charts, readouts, a spectrum and the advice."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QComboBox, QSizePolicy, QSplitter, QTabWidget

from ...analysis.campaign.live_advice import SHAFT_ROLES, StepGuide, StepStatus
from ...records.base.errors import IcetankError
from ...records.base.quantities import quantity_of
from ...reports.common.numbers import significant
from ..common.background import Background
from ..common.second_window import SecondWindow
from ..common.traces import Traces
from ..common.widgets import button, column, holder, label, row, scrolling
from ..state.campaign_state import CampaignState
from .advice import Advice, step_headline
from .charts import Spectrum, StripCharts
from .ft_diagram import ForceLine, Headline
from .panels import CheckList, Readouts, Shown, present_values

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
        # The times at which one of a replayed run's loads was overloaded.
        self.overloads: tuple[float, ...] = ()
        self.second: SecondWindow | None = None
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
        self.spectrum_of.setFixedWidth(210)
        self._peak = label("", "soft")
        self._peak.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._peak.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        tools = row(
            self.freeze,
            button("Zoom in", lambda: self.zoom(0.5)),
            button("Zoom out", lambda: self.zoom(2)),
            self._span,
            (self._peak, 1),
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
        readouts = column(self.advice.figures, (scrolling(self.readouts), 1))
        self.tabs.addTab(holder(readouts), "Readouts")
        self.tabs.addTab(scrolling(self.checks), "Check")
        side = holder(column(self.advice.headline, (self.tabs, 1)))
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
        self.advice.clear()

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
        traces, theme, now = self.traces, self._state.theme, self.clock()
        if not self.isVisible():
            # The second window shows the advice, and this page must not come back with an old one.
            if self.guided and not self.replaying:
                self._assess_if_due(now)
            return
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
            self.readouts.show_values(self._values(now))
        elif not self._assess_if_due(now) and self._is_due("spectrum", 0.5):
            name = self.spectrum_of.currentData()
            self.spectrum.setVisible(bool(name))
            self.spectrum.draw(traces, name, min(now, end), theme)
            self._peak.setText(f"Peak at {significant(self.spectrum.peak, 3)} Hz" if name else "")

    def _values(self, now: float) -> list[Shown]:
        live = self._state.live
        if self.replaying:
            return present_values(self.traces, {}, now)
        return present_values(self.traces, live.faults) if live.is_reading else []

    def _list_channels(self) -> None:
        chosen = self.spectrum_of.currentData() or self._last_spectrum
        self._last_spectrum = chosen
        self.spectrum_of.clear()
        self.spectrum_of.addItem("No spectrum", None)
        for channel, _, _ in self.traces.channels():
            self.spectrum_of.addItem(f"Spectrum of {channel.name}", channel.name)
        self.spectrum_of.setCurrentIndex(max(0, self.spectrum_of.findData(chosen)))

    def _assess_if_due(self, now: float) -> bool:
        if due := self.guided and not self._worker.pending and self._is_due("guide", 0.4):
            self._assess(now)
        return due

    def _needed(self, guide: StepGuide) -> list[str]:
        """The names of the live channels that the advice rests on."""
        campaign = self._state.campaign
        channels = [channel for channel, _, _ in self.traces.channels()]
        used = [c for c in channels if quantity_of(c.role or "") in guide.roles]
        names = [name for channel in used for name in (*channel.sources, channel.name)]
        with suppress(IcetankError):  # a device that has never answered is only in the rig
            rig = campaign.rig.channels if campaign else []
            names += (c.name for c in rig if quantity_of(c.effective_role or "") in guide.roles)
        return list(dict.fromkeys(names))

    def _assess(self, now: float) -> None:
        traces, guide, live = self.traces, self.guide, self._state.live
        if guide is None:
            return
        needed = [] if self.replaying else self._needed(guide)
        overloads = [time for time in self.overloads if time <= now]
        if not self.replaying:
            latest = live.progress.overloaded_at if live.progress else {}
            overloads = [latest[name] for name in needed if name in latest]
        missing: list[str] = []

        def assess() -> StepStatus:
            signals = traces.by_role(guide.roles, now - _GUIDE_HISTORY, now)
            missing.extend(guide.missing_roles(signals))
            return StepStatus("waiting") if missing else guide.status(signals, now, overloads)

        def show(status: StepStatus) -> None:
            if guide is not self.guide or not self.guided:
                return
            # When all devices are dead, the samples have no later time to be compared with.
            faults = live.faults
            if dead := [name for name in needed if faults.get(name) == "no data"]:
                status = StepStatus("dead", dead=tuple(dead))
            headline = step_headline(status, guide, self.speed)
            if status.state == "dead":  # the finished steps stay on the charts
                status = replace(status, windows=self.status.windows, line=self.status.line)
            elif missing:
                text = f"No channel has the role {missing[0]}, so steps are not assessed"
                headline = Headline(text, "busy")
            elif self.replaying and not status.window:
                headline = Headline("Not in a steady step here", "busy")
            self.status = status
            self.advice.say(headline)
            self.advice.show_figures(status, guide)
            if guide.kind.load_varying:
                self.force_line.show_status(status, self._state.theme)

        self._worker.run(assess, show)

    def shut(self) -> None:
        self._timer.stop()
        self._worker.close()
        if self.second:
            self.second.close()

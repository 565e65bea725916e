"""The viewer's main page, which ties the channels, the plots, the cursors and the panels."""

import math
from collections.abc import Sequence

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QFrame,
    QLineEdit,
    QPlainTextEdit,
    QSizePolicy,
    QSplitter,
    QTabWidget,
)

from ...analysis.core.attempt import attempt
from ...analysis.viewing.overview import Overview
from ...analysis.viewing.record import Mark, Track
from ...analysis.viewing.selection import (
    SelectionSpectrum,
    Statistics,
    spectrum_between,
    statistics_between,
)
from ...records.base.errors import IcetankError
from ...reports.common.numbers import significant
from ..common.checks import refusal, with_unit
from ..common.theme import Theme
from ..common.widgets import button, column, holder, label, row
from .channel_list import ChannelList, FilterChoice, Report
from .details import Details
from .jobs import Job
from .panels import MarkTable, SpectrumPanel, StatisticsTable
from .plots import PlotStack
from .times import TimeScale, when_typed


class RecordView(QFrame):
    def __init__(self, report: Report, theme: Theme) -> None:
        super().__init__()
        self._report, self._theme = report, theme
        self.overview: Overview | None = None
        self.scale = TimeScale()
        self._marks: list[Mark] = []
        self.channels, self.filter = ChannelList(report), FilterChoice(report)
        self.plots, self.details = PlotStack(), Details(self, report)
        self.statistics, self.spectrum, self.marks = StatisticsTable(), SpectrumPanel(), MarkTable()
        self.warnings = QPlainTextEdit(readOnly=True)
        self._counting, self._transforming = Job(self, report), Job(self, report)
        self.jobs = [self.details.job, self._counting, self._transforming]
        # Old numbers must not stand beside new cursors for longer than a blink.
        self._stale = QTimer(self, singleShot=True, interval=100)
        self._stale.timeout.connect(lambda: self.statistics.show_waiting(self.channels.chosen))
        self._frame = QTimer(self, singleShot=True, interval=0)
        self._frame.timeout.connect(self.draw)
        self._lay_out()

        self.channels.changed.connect(self._arrange)
        # If it were put off, each frame would be painted twice: once with the old lines.
        self.plots.view_changed.connect(self.draw)
        for signal in (self.plots.resized, self.details.arrived, self.filter.changed):
            signal.connect(self._frame.start)
        self.plots.cursors_changed.connect(self._cursors_changed)
        self.spectrum.changed.connect(self._transform)
        self.tabs.currentChanged.connect(lambda _: self._transform())
        self.marks.picked.connect(self.go_to)

    def _lay_out(self) -> None:
        self.cursor_boxes, self._cursor_titles = (QLineEdit(), QLineEdit()), (label(), label())
        cursors = []
        for number, box in enumerate(self.cursor_boxes):
            box.setFixedWidth(116)
            when_typed(box, lambda number=number: self._cursor_typed(number))
            cursors += [self._cursor_titles[number], box]
        self.length = label()
        self.length.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        actions = {
            "Cursors into view": self.plots.cursors_into_view,
            "Zoom to cursors": self.plots.zoom_to_cursors,
            "Show all": self.plots.show_all,
            "Copy statistics": self.statistics.copy,
        }
        self.buttons = {name: button(name, action) for name, action in actions.items()}
        self.tabs = QTabWidget()
        for panel, title in (
            (self.statistics, "Statistics"),
            (self.spectrum, "Spectrum"),
            (self.marks, "Marks"),
            (self.warnings, "Warnings"),
        ):
            self.tabs.addTab(panel, title)
        hint = "Wheel: zoom. Drag: move. Shift and drag: cursors."
        self.tabs.setCornerWidget(holder(row(label(hint, "soft"), margin=8)))
        self.plots.setMinimumHeight(200)
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        splitter.addWidget(self.plots)
        splitter.addWidget(self.tabs)
        splitter.setStretchFactor(0, 1)
        splitter.setSizes([390, 190])
        left = holder(column((self.channels, 1), self.filter))
        left.setFixedWidth(230)
        tools = row(*cursors, (self.length, 1), *self.buttons.values())
        self.setLayout(row(left, (column(tools, (splitter, 1)), 1)))

    @property
    def busy(self) -> bool:
        return self.details.busy or self._frame.isActive() or any(job.busy for job in self.jobs)

    def forget(self) -> None:
        self.overview = None
        self.details.forget()
        self._stale.stop()
        for job in self.jobs:
            job.cancel()

    def show_overview(
        self, overview: Overview, marks: Sequence[Mark], warnings: Sequence[str]
    ) -> None:
        """Show a record, or more of the one that is being read. `marks` are added to its own."""
        afresh = self.overview is None
        self.overview, self.scale = overview, TimeScale.of(overview.record)
        self._marks = sorted([*overview.marks, *marks], key=lambda mark: mark.time)
        self.channels.offer(overview, afresh=afresh)
        self.filter.setEnabled(self.scale.timed)
        for title, name in zip(self._cursor_titles, "AB", strict=True):
            title.setText(with_unit(name, self.scale.unit))
        if afresh or overview.complete:
            self.marks.show_marks(self._marks, self.scale)
            self.tabs.setTabText(2, f"Marks ({len(self._marks)})")
        self.warnings.setPlainText("\n".join(f"• {warning}" for warning in warnings))
        self.tabs.setTabText(3, f"{'! ' if warnings else ''}Warnings ({len(warnings)})")
        if afresh:
            self.plots.reset()
        if afresh or overview.complete:
            return self._arrange()
        self.plots.set_whole(*overview.extent(self.channels.chosen))

    def restyle(self, theme: Theme) -> None:
        self._theme = theme
        self._arrange()

    def go_to(self, mark: Mark) -> None:
        """Put the cursors around a test or an event, or bring a mark to the middle of the view."""
        if mark.end is not None and mark.end > mark.time:
            self.plots.set_cursors(mark.time, mark.end)
            return self.plots.zoom_to_cursors()
        half = min(self.plots.span[1] - self.plots.span[0], 60) / 2
        self.plots.set_span(mark.time - half, mark.time + half)

    def _arrange(self) -> None:
        if self.overview is None:
            return
        self.spectrum.offer(self.channels.chosen, self._theme)
        if self.channels.chosen:
            self.plots.set_whole(*self.overview.extent(self.channels.chosen))
        self.plots.arrange(self.channels.groups(), self._marks, self.scale, self._theme)
        self._cursors_changed()

    def draw(self) -> None:
        self._frame.stop()
        if self.overview:
            plots, chosen = self.plots, self.filter.chosen if self.scale.timed else None
            tracks = [track for each in plots.rows for track in each.traces]
            view = (tracks, plots.span, plots.columns, chosen)
            plots.draw(self.details.drawings(self.overview, *view))

    def _cursor_typed(self, number: int) -> None:
        box, times = self.cursor_boxes[number], list(self.plots.cursors)
        first, last = self.plots.whole
        # In a log of under a day, a time of day has only one place.
        near = (first + last) / 2 if last - first < 86400 else sum(self.plots.span) / 2
        try:
            times[number] = time = self.scale.parse(box.text(), near)
            if not first - 1e-3 <= time <= last + 1e-3:
                limits = f"{self.scale.text(first)} to {self.scale.text(last)}"
                raise IcetankError(f"the record reaches only from {limits}.")
        except IcetankError as error:
            return self._report(refusal(box, f"Cursor {'AB'[number]}", str(error)))
        # The typed cursor keeps its name. If it passes the other one, that goes to the end.
        if times[0] > times[1]:
            times[1 - number] = self.plots.whole[1 - number]
        self.plots.set_cursors(*times)

    def _cursors_changed(self) -> None:
        overview, tracks, (start, end) = self.overview, self.channels.chosen, self.plots.cursors
        if overview is None:
            return
        fastest = max((rate for rate in overview.rates.values() if rate > 0), default=1)
        for box, time in zip(self.cursor_boxes, (start, end), strict=True):
            box.setText(self.scale.text(time, max(3, math.ceil(math.log10(fastest) - 0.01))))
        unit = "s" if self.scale.timed else "rows"
        self.length.setText(f"B − A = {significant(end - start, 5)} {unit}")
        if not self._stale.isActive():
            self._stale.start()
        if overview.complete:
            self._counting.start(
                lambda progress: statistics_between(overview, tracks, start, end, progress),
                self._show_statistics,
            )
        self._transform()

    def _show_statistics(self, found: dict[Track, Statistics]) -> None:
        self._stale.stop()
        self.statistics.show_statistics(found, self.scale, self._theme)

    def _transform(self) -> None:
        overview, track, cursors = self.overview, self.spectrum.track, self.plots.cursors
        self._transforming.cancel()
        if overview is None or self.tabs.currentWidget() is not self.spectrum:
            return
        self.spectrum.say("Calculating…" if track else "Choose a channel.")
        if track and overview.complete:
            self._transforming.start(
                lambda progress: [
                    attempt(lambda: spectrum_between(overview, track, *cursors, progress))
                ],
                lambda found: self._show_spectrum(*found),
            )

    def _show_spectrum(self, found: SelectionSpectrum | IcetankError) -> None:
        if isinstance(found, IcetankError):
            return self.spectrum.say(str(found))
        self.spectrum.show_spectrum(found)

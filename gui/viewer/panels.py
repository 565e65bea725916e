"""The panels under the viewer's plots: the statistics, the spectrum and the marks."""

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QApplication, QCheckBox, QComboBox, QFrame, QHeaderView, QSizePolicy

from ...analysis.viewing.record import Mark, Track
from ...analysis.viewing.selection import SelectionSpectrum, Statistics
from ...records.tabular.delimited import guarded
from ...reports.common.numbers import significant
from ..common.checks import with_unit
from ..common.theme import Theme
from ..common.widgets import Table, column, holder, label, pg, row, style_plot
from .times import TimeScale

_COLUMNS = ("At A", "At B", "B − A", "Mean", "Std. dev.", "Min", "Max", "RMS", "Samples", "Missing")


def _compact(table: Table) -> None:
    table.verticalHeader().setMinimumSectionSize(24)
    table.verticalHeader().setDefaultSectionSize(24)
    table.setWordWrap(False)


def _cells(found: Statistics, scale: TimeScale) -> list[str]:
    tally = found.tally
    # A value that changes little, such as a latitude, needs more digits.
    ratio = abs(tally.mean) / tally.std if tally.std > 0 else 1
    digits = min(max(5, 3 + math.ceil(math.log10(ratio or 1))), 10) if math.isfinite(ratio) else 5
    lost = f"{significant(found.lost, 3)} s" if scale.timed and found.lost else ""
    return [
        *(significant(value, digits) for value in (found.at_start, found.at_end)),
        significant(found.change, 5),
        significant(tally.mean, digits),
        significant(tally.std, 4),
        *(significant(value, digits) for value in (tally.low, tally.high, tally.rms)),
        str(tally.count),
        lost or (f"{tally.missing} value(s)" if tally.missing else "none"),
    ]


class StatisticsTable(Table):
    def __init__(self) -> None:
        super().__init__(["Channel", *_COLUMNS])
        _compact(self)
        self.horizontalHeader().setMinimumSectionSize(84)

    def show_waiting(self, tracks: Sequence[Track]) -> None:
        self.fill([[with_unit(t.name, t.unit), *["…"] * len(_COLUMNS)] for t in tracks])

    def show_statistics(
        self, found: dict[Track, Statistics], scale: TimeScale, theme: Theme
    ) -> None:
        self.fill([[with_unit(t.name, t.unit), *_cells(each, scale)] for t, each in found.items()])
        for number, each in enumerate(found.values()):
            if each.lost or each.tally.missing:
                self.tint(number, len(_COLUMNS), theme, "warning")

    def copy(self) -> None:
        """Put the table on the clipboard, in a form that a spreadsheet takes."""
        lines = [["Channel", *_COLUMNS]]
        for number in range(self.rowCount()):
            name, *cells = (self.text(number, place) for place in range(self.columnCount()))
            lines.append([guarded(" ".join(name.split())), *cells])
        QApplication.clipboard().setText("".join("\t".join(line) + "\n" for line in lines))


class SpectrumPanel(QFrame):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._tracks: list[Track] = []
        self.shown: SelectionSpectrum | None = None
        self.channel, self.log = QComboBox(), QCheckBox("Logarithmic amplitude")
        self.channel.activated.connect(lambda _: self.changed.emit())
        self.about, self.pointer = label("", "soft", wrap=True), label("", "soft")
        self.plot = pg.PlotWidget()
        self.plot.setMouseEnabled(x=True, y=False)
        self.plot.setAutoVisible(y=True)
        self.plot.scene().sigMouseClicked.connect(self._clicked)
        self.plot.scene().sigMouseMoved.connect(self._point_at)
        self.log.toggled.connect(lambda on: self.plot.setLogMode(y=on))
        self._curve = self.plot.plot()
        self._curve.setDownsampling(auto=True, method="peak")
        self.plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.about.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        side = holder(column(row((self.channel, 1), self.log), (self.about, 1), self.pointer))
        side.setFixedWidth(390)
        self.setLayout(row((self.plot, 1), side, margin=4))

    @property
    def track(self) -> Track | None:
        return self._tracks[self.channel.currentIndex()] if self._tracks else None

    def offer(self, tracks: Sequence[Track], theme: Theme) -> None:
        before, self._tracks = self.track, list(tracks)
        self.channel.clear()
        self.channel.addItems([track.name for track in tracks])
        self.channel.setCurrentIndex(
            self._tracks.index(before) if before and before in tracks else 0
        )
        self.plot.setBackground(theme.panel)
        self._curve.setPen(theme.curves[0])
        self._theme = theme

    def say(self, text: str) -> None:
        self.shown = None
        self._curve.clear()
        self.pointer.clear()
        self.about.setText(text)
        unit = html.escape(self.track.unit) if self.track else ""
        title = with_unit("Amplitude", unit)
        style_plot(self.plot.getPlotItem(), self._theme, "Frequency [Hz]", title)

    def show_spectrum(self, found: SelectionSpectrum) -> None:
        spectrum = found.spectrum
        peak = int(np.argmax(spectrum.amplitude))
        highest = f"Highest peak: {self._line(found, peak)}."
        if not spectrum.amplitude[peak]:
            highest = "The channel is constant here."
        elif peak == 0:
            highest = "It is highest at the lowest frequency, as for a drift."
        lines = [
            highest,
            f"Mean of {found.segments} Hann windows of {significant(found.seconds, 3)} s, with "
            f"{found.share:.0%} of the samples between the cursors. Not filtered.",
        ]
        if found.uneven:
            lines.append("The sample times are uneven, so the values were interpolated.")
        self.say("\n".join(lines))
        self.shown = found
        self._curve.setData(spectrum.frequency, spectrum.amplitude)

    def _line(self, found: SelectionSpectrum, line: int) -> str:
        amplitude, frequency = found.spectrum.amplitude[line], found.spectrum.frequency[line]
        size = f"{significant(amplitude, 3)} {self.track.unit if self.track else ''}".strip()
        return f"{size} at {significant(frequency, 4)} Hz"

    def _clicked(self, event: Any) -> None:
        if event.double():
            self.plot.enableAutoRange()

    def _point_at(self, place: Any) -> None:
        """Read out the highest line within a few pixels of the pointer."""
        if self.shown:
            box, spectrum = self.plot.getPlotItem().vb, self.shown.spectrum
            at, reach = box.mapSceneToView(place).x(), 5 * box.viewPixelSize()[0]
            first, last = np.searchsorted(spectrum.frequency, [at - reach, at + reach])
            near = spectrum.amplitude[first : last + 1]
            line = len(near) and self._line(self.shown, int(first + np.argmax(near)))
            self.pointer.setText(f"At the pointer: {line}" if line else "")


class MarkTable(Table):
    """`picked` gives the mark that was clicked."""

    picked = Signal(object)

    def __init__(self) -> None:
        super().__init__(["From", "To", "Text"])
        _compact(self)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        for place in (0, 1):
            self.setColumnWidth(place, 120)
        self._marks: Sequence[Mark] = ()
        self.setToolTip("Click a row to go there.")
        self.itemSelectionChanged.connect(self._pick)

    def show_marks(self, marks: Sequence[Mark], scale: TimeScale) -> None:
        self._marks = marks
        titles = (with_unit(title, scale.unit) for title in ("From", "To"))
        self.setHorizontalHeaderLabels([*titles, "Text"])
        self.fill(
            [
                [scale.text(m.time, 2), "" if m.end is None else scale.text(m.end, 2), m.text]
                for m in marks
            ]
        )

    def _pick(self) -> None:
        for index in self.selectionModel().selectedRows():
            self.picked.emit(self._marks[index.row()])

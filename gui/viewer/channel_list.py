"""The viewer's left side: the channels to draw, and the filter for display."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFrame, QLineEdit, QListWidget, QListWidgetItem

from ...analysis.viewing.display_filter import DisplayFilter
from ...analysis.viewing.overview import Overview
from ...analysis.viewing.record import Track
from ...records.base.errors import IcetankError
from ...records.base.quantities import name_key
from ...records.base.units import parse_typed
from ..common.checks import refusal, with_unit
from ..common.widgets import button, column, label, restyle, row
from .times import when_typed

MOST_PLOTS = 8
# The channels that are drawn first, if the record has them.
_USUAL = ("tow_force", "resistance", "force", "torque", "thrust", "speed", "shaft_rate")
_CHECKED, _UNCHECKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked
Report = Callable[[BaseException], None]


def _first_choice(overview: Overview) -> list[Track]:
    tracks = [track for track, outline in overview.outlines.items() if len(outline.time)]
    usual = (next((t for t in tracks if name_key(t.name).startswith(n)), None) for n in _USUAL)
    varying = [t for t in tracks if (o := overview.outlines[t]).low.min() < o.high.max()]
    return list(dict.fromkeys([*filter(None, usual), *varying, *tracks]))[:3]


class ChannelList(QFrame):
    changed = Signal()

    def __init__(self, report: Report) -> None:
        super().__init__()
        self._report = report
        self._tracks: list[Track] = []
        self.chosen: list[Track] = []
        self.search = QLineEdit(placeholderText="Find a channel", clearButtonEnabled=True)
        self.search.textChanged.connect(lambda _: self._hide_others())
        self.list = QListWidget()
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setSpacing(2)
        self.list.itemChanged.connect(self._ticked)
        self.together = QCheckBox("Same unit on one axis")
        self.together.toggled.connect(lambda _: self._choose(self.chosen))
        none = button("None", lambda: self.choose([]))
        self.setLayout(column(row((self.search, 1), none), (self.list, 1), self.together))

    def offer(self, overview: Overview, *, afresh: bool) -> None:
        """List the channels. The choice is kept if a new record has the same ones."""
        if (tracks := list(overview.outlines)) != self._tracks:
            self._tracks, self.chosen = tracks, [] if afresh else self.chosen
            self.list.clear()
            for track in tracks:
                self.list.addItem(QListWidgetItem(with_unit(track.name, track.unit)))
            self._hide_others()
        if afresh and not self.chosen:
            self.chosen = _first_choice(overview)
        self._tick()

    def groups(self, tracks: Sequence[Track] | None = None) -> list[list[Track]]:
        """The channels of each plot."""
        found: dict[object, list[Track]] = {}
        for track in self.chosen if tracks is None else tracks:
            shares = self.together.isChecked() and track.unit
            found.setdefault(track.unit if shares else track, []).append(track)
        return list(found.values())

    def choose(self, names: Sequence[str]) -> None:
        self._choose([track for name in names for track in self._tracks if track.name == name])

    def _ticked(self, item: QListWidgetItem) -> None:
        track = self._tracks[self.list.row(item)]
        others = [each for each in self.chosen if each != track]
        self._choose([*others, track] if item.checkState() == _CHECKED else others)

    def _choose(self, tracks: list[Track]) -> None:
        drawn = {track for group in self.groups(tracks)[:MOST_PLOTS] for track in group}
        self.chosen = [track for track in tracks if track in drawn]
        if len(drawn) < len(tracks):
            remedy = f'Hide a channel, or tick "{self.together.text()}".'
            self._report(IcetankError(f"There is room for {MOST_PLOTS} plots. {remedy}"))
        self._tick()
        self.changed.emit()

    def _tick(self) -> None:
        self.list.blockSignals(True)
        for number, track in enumerate(self._tracks):
            self.list.item(number).setCheckState(_CHECKED if track in self.chosen else _UNCHECKED)
        self.list.blockSignals(False)

    def _hide_others(self) -> None:
        wanted = self.search.text().strip().casefold()
        for item in map(self.list.item, range(self.list.count())):
            item.setHidden(wanted not in item.text().casefold())


class FilterChoice(QFrame):
    """`chosen` is the filter for display, or None."""

    changed = Signal()

    def __init__(self, report: Report) -> None:
        super().__init__()
        self._report = report
        self.chosen: DisplayFilter | None = None
        self.kind, self.cutoff = QComboBox(), QLineEdit("1")
        for title, kind in (("No filter", ""), ("Low-pass", "lowpass"), ("High-pass", "highpass")):
            self.kind.addItem(title, kind)
        self.kind.currentIndexChanged.connect(lambda _: self._apply())
        when_typed(self.cutoff, self._apply)
        self.note = label(
            "A filter changes only the plots. Statistics, spectrum and export are never filtered.",
            "row",
            wrap=True,
        )
        cutoff = row(label(with_unit("Cut-off", "Hz")), (self.cutoff, 1))
        self.setLayout(column(self.kind, cutoff, self.note))

    def _apply(self) -> None:
        before, self.chosen = self.chosen, None
        if kind := self.kind.currentData():
            try:
                if not (cutoff := parse_typed(self.cutoff.text(), "Hz")) > 0:
                    raise IcetankError("it must be more than zero.")
                self.chosen = DisplayFilter(kind, cutoff)
            except IcetankError as error:
                self._report(refusal(self.cutoff, "Cut-off", str(error)))
        restyle(self.note, level="warning" if self.chosen else "")
        if self.chosen != before:
            self.changed.emit()

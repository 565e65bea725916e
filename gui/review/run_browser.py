"""The list of the campaign's runs, with filters for sheet, test and quality flag."""

from PySide6.QtCore import QItemSelectionModel, Signal
from PySide6.QtWidgets import QAbstractItemView, QComboBox, QFrame

from ..common.theme import THEMES, Theme
from ..common.widgets import Table, column, row
from ..state.campaign_state import RunEntry

_ANY = {"sheet": "All sheets", "test": "All tests", "flag": "Flagged or not"}


def _tags(entry: RunEntry, has_outlier: bool) -> dict[str, set[str]]:
    rows = entry.reduced.rows if entry.reduced else []
    flags = {flag for row in rows for flag in row["flags"].split()}
    flags |= {"left out" for row in rows if not row["used"]}
    flags |= {"warning"} if entry.reduced and entry.reduced.warnings and not flags else set()
    flags |= {"outlier"} if has_outlier else set()
    flags |= {"no points"} if not rows else set()
    test = rows[0]["test"] if rows else entry.info and entry.info.test and entry.info.test.name
    return {"sheet": {entry.sheet} - {""}, "test": {test} if test else set(), "flag": flags}


def _listing(tags: set[str]) -> str:
    """An outlier comes first, because the column may be too narrow for all."""
    return ", ".join(sorted(tags, key=lambda tag: (tag != "outlier", tag)))


class RunBrowser(QFrame):
    """A table of runs under its filters. Ctrl-click selects several runs."""

    chosen = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._tags: dict[str, dict[str, set[str]]] = {}
        self._listed: list[str] = []
        self._theme = THEMES["light"]
        self.filters = {name: QComboBox() for name in _ANY}
        for box in self.filters.values():
            box.activated.connect(lambda _: self._apply_filters())
        self.table = Table(["Run", "Sheet", "Flags"])
        self.table.setWordWrap(False)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.table.setToolTip("Ctrl-click to show several runs in one plot.")
        self.table.itemSelectionChanged.connect(self.chosen)
        sheet, test, flag = self.filters.values()
        self.setLayout(column(row((sheet, 1), (test, 1)), flag, (self.table, 1)))

    @property
    def names(self) -> list[str]:
        rows = sorted(index.row() for index in self.table.selectionModel().selectedRows())
        return [self._listed[number] for number in rows]

    def show_runs(self, entries: dict[str, RunEntry], outliers: set[str], theme: Theme) -> None:
        """`outliers` are the runs with a point that disagrees with the other runs."""
        self._tags = {name: _tags(entry, name in outliers) for name, entry in entries.items()}
        self._theme = theme
        for kind, box in self.filters.items():
            chosen = box.currentData()
            values = {value for tags in self._tags.values() for value in tags[kind]}
            box.clear()
            box.addItem(_ANY[kind], None)
            if kind == "flag":
                box.addItem("any flag", "any flag")
            for value in sorted(values):
                box.addItem(value, value)
            box.setCurrentIndex(max(0, box.findData(chosen)))
        self._apply_filters()

    def choose(self, name: str) -> None:
        if name not in self._listed:
            for box in self.filters.values():
                box.setCurrentIndex(0)
        self._apply_filters([name])

    def _apply_filters(self, wanted: list[str] | None = None) -> None:
        wanted = wanted or self.names
        asked = {kind: box.currentData() for kind, box in self.filters.items() if box.currentData()}
        self.table.blockSignals(True)
        scrolled = self.table.verticalScrollBar().value()
        self._listed = [
            name
            for name, tags in self._tags.items()
            if all(v in tags[k] or (v == "any flag" and tags[k]) for k, v in asked.items())
        ]
        self.table.fill(
            [
                [name, *(_listing(self._tags[name][k]) for k in ("sheet", "flag"))]
                for name in self._listed
            ]
        )
        for number, name in enumerate(self._listed):
            if "outlier" in self._tags[name]["flag"]:
                self.table.tint(number, 2, self._theme, "fault")
        self.table.verticalScrollBar().setValue(scrolled)
        flags = QItemSelectionModel.SelectionFlag
        for name in [name for name in wanted if name in self._listed] or self._listed[:1]:
            index = self.table.model().index(self._listed.index(name), 0)
            self.table.selectionModel().setCurrentIndex(index, flags.Select | flags.Rows)
            self.table.scrollTo(index)
        self.table.blockSignals(False)
        self.chosen.emit()

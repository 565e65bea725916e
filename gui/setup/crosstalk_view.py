"""The form for the cross-talk between the channels of a dynamometer."""

from typing import Any

import numpy as np
import tomlkit
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from ...acquisition.engine.rig_values import Key
from ...analysis.calibration.crosstalk import fit_crosstalk
from ...records.base.errors import IcetankError
from ...records.base.units import parse_typed
from ..common.checks import with_unit
from ..common.forms import FormField, text_of, value_of
from ..common.widgets import button, column, label, row
from ..state.campaign_state import CampaignState
from .cell_grid import Cell, CellGrid
from .correction_view import CorrectionView
from .rig_draft import RigDraft

_WEIGHT = FormField("matrix", "Weight")


class CrosstalkView(CorrectionView):
    kind, title = "crosstalk", "Cross-talk"

    def __init__(self, state: CampaignState, draft: RigDraft) -> None:
        super().__init__()
        self.channels = QListWidget()
        self.channels.setFixedWidth(210)
        self.channels.setSpacing(3)
        self.channels.itemChanged.connect(self._ticked)
        self.grid = CellGrid(state)
        self.grid.verticalHeader().show()
        self.grid.typed.connect(self._typed)
        self.cases = CellGrid(state, add_row=lambda: self.cases.append_blank_row())
        self.cases.typed.connect(self._case_typed)
        self.fit = button("Fit the matrix", state.guarded(self._fit))
        hint = (
            "Or type or paste load cases, with the values that were read without this correction."
        )
        editor = row(
            column(label("Channels of the dynamometer", "soft"), self.channels),
            (column((self.grid, 1), row((label(hint, "soft"), 1), self.fit), (self.cases, 1)), 1),
        )
        about = "Each true load is the sum of its row's weights times the indicated loads."
        self._arrange(state, draft, about, editor)

    @property
    def _names(self) -> list[str]:
        return [str(name) for name in self._entry.get("channels", [])]

    def _new_entry(self) -> dict[str, Any]:
        return {"channels": [], "matrix": []}

    def _name_of(self, entry: Any) -> str:
        return ", ".join(map(str, entry.get("channels", []))) or "no channels"

    def _cell_of(self, key: Key) -> Cell | None:
        return (int(key[1]), int(key[2])) if key[:1] == ("matrix",) and key[2:] else None

    def _cell_name(self, cell: Cell) -> str:
        return f"{self.title}, the weight of {self._names[cell[1]]} in {self._names[cell[0]]}"

    def _unit_of(self, name: str) -> str:
        named = (channel for channel in self._draft.channels if channel.get("name") == name)
        return self._draft.unit_of(next(named, {}))

    def _weights(self) -> dict[tuple[str, str], object]:
        rows = zip(self._names, self._entry.get("matrix", []), strict=False)
        return {
            (true, indicated): weight
            for true, weights in rows
            for indicated, weight in zip(self._names, weights, strict=False)
        }

    def _show_entry(self) -> None:
        self.channels.blockSignals(True)
        self.channels.clear()
        known = [str(channel.get("name", "")) for channel in self._draft.channels]
        for name in dict.fromkeys([*known, *self._names]):
            ticked = Qt.CheckState.Checked if name in self._names else Qt.CheckState.Unchecked
            QListWidgetItem(name, self.channels).setCheckState(ticked)
        self.channels.blockSignals(False)
        self._show_matrix()

    def _show_matrix(self) -> None:
        names, weights = self._names, self._weights()
        titles = [with_unit(name, self._unit_of(name)) for name in names]
        self.grid.set_titles([f"× {title}" for title in titles])
        self.grid.setRowCount(len(names))
        self.grid.setVerticalHeaderLabels([f"True {title} =" for title in titles])
        for number, true in enumerate(names):
            for place, indicated in enumerate(names):
                self.grid.put(number, place, text_of(_WEIGHT, weights.get((true, indicated))))
        self.grid.fit_columns()
        wanted = [f"{word} {title}" for word in ("Applied", "Read") for title in titles]
        if wanted != self.cases.titles:
            self.cases.setRowCount(0)
            self.cases.set_titles(wanted)
            self.cases.set_marks({})
            self.cases.append_blank_row()
            self.cases.fit_columns()

    def _set_matrix(self, names: list[str], weights: dict[tuple[str, str], Any]) -> None:
        matrix = tomlkit.array().multiline(True)
        matrix.extend([weights.get((a, b), float(a == b)) for b in names] for a in names)
        self._store(channels=names, matrix=matrix)

    def _ticked(self, item: QListWidgetItem) -> None:
        names = [name for name in self._names if name != item.text()]
        if item.checkState() == Qt.CheckState.Checked:
            names.append(item.text())
        self._set_matrix(names, self._weights())
        self._show_matrix()

    def _typed(self, number: int, place: int) -> None:
        names, weight = self._names, value_of(_WEIGHT, self.grid.text(number, place))
        self._set_matrix(names, self._weights() | {(names[number], names[place]): weight})

    def _case_typed(self, number: int, _place: int) -> None:
        self.cases.set_marks({})
        if number == self.cases.rowCount() - 1:
            self.cases.append_blank_row()

    def _case_value(self, cell: Cell) -> float:
        text, name = self.cases.text(*cell), self._names[cell[1] % len(self._names)]
        try:
            if not text:
                raise IcetankError("it is needed. Fill it in.")
            return parse_typed(text, self._unit_of(name) or "1")
        except IcetankError as error:
            self.cases.set_marks({cell: ("fault", str(error))})
            self.cases.go_to(cell)
            title = self.cases.titles[cell[1]]
            raise IcetankError(f"Load case {cell[0] + 1}, {title}: {error}") from None

    def _fit(self) -> None:
        self.cases.commit()
        names, places = self._names, range(self.cases.columnCount())
        rows = [
            n for n in range(self.cases.rowCount()) if any(self.cases.text(n, p) for p in places)
        ]
        if len(names) < 2 or len(rows) < len(names) + 2:
            count = max(len(names), 2) + 2
            raise IcetankError(f"Choose two channels or more, and give {count} load cases or more.")
        cases = np.array([[self._case_value((n, place)) for place in places] for n in rows])
        fit = fit_crosstalk(cases[:, len(names) :], cases[:, : len(names)])
        weights = np.ndenumerate(fit.matrix)
        self._set_matrix(names, {(names[a], names[b]): float(f"{w:.7g}") for (a, b), w in weights})
        self._show_matrix()
        errors = ", ".join(
            f"{name} {error:.2g} {self._unit_of(name)}".strip()
            for name, error in zip(names, fit.standard_errors, strict=True)
        )
        self._state.message.emit(f"Fitted, but not saved yet. The standard errors are: {errors}.")

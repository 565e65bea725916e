"""What the forms for cross-talk and for shaft friction share."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtWidgets import QComboBox, QLayout

from ...acquisition.engine.rig_values import Key, RigProblem
from ..common.widgets import button, column, holder, label, row
from ..state.campaign_state import CampaignState
from .cell_grid import Cell, CellGrid
from .rig_draft import RigDraft, RigView, mark_of


class CorrectionView(RigView):
    """A list of the corrections of one `kind`, and an editor with a `grid` for the chosen one."""

    kind, title = "", ""
    grid: CellGrid

    def _arrange(self, state: CampaignState, draft: RigDraft, about: str, editor: QLayout) -> None:
        self._state, self._draft = state, draft
        self.entries = QComboBox(placeholderText="There is none. Press Add.")
        self.entries.setFixedWidth(340)
        self.entries.activated.connect(lambda _: self._choose(self.entries.currentIndex()))
        self.add = button("Add", state.guarded(self._add))
        self.remove = button("Remove", self._remove)
        self._editor = holder(editor)
        self._problems: Sequence[RigProblem] = ()
        top = row(self.entries, self.add, self.remove, (label(about, "soft", wrap=True), 1))
        self.setLayout(column(top, (self._editor, 1), margin=6))

    @property
    def _entry(self) -> Any:
        number = self.entries.currentIndex()
        return self._draft.document[self.kind][number] if number >= 0 else {}

    def _new_entry(self) -> dict[str, Any]:
        raise NotImplementedError

    def _name_of(self, entry: Any) -> str:
        raise NotImplementedError

    def _show_entry(self) -> None:
        raise NotImplementedError

    def _cell_of(self, key: Key) -> Cell | None:
        """The cell of a key inside the chosen entry."""
        raise NotImplementedError

    def _cell_name(self, cell: Cell) -> str:
        return f"{self._entry_title}, row {cell[0] + 1}, {self.grid.titles[cell[1]]}"

    @property
    def _entry_title(self) -> str:
        return f"{self.title} of {self.entries.currentText()}"

    def refresh(self) -> None:
        self._choose(max(self.entries.currentIndex(), 0))

    def _choose(self, number: int) -> None:
        self.entries.clear()
        self.entries.addItems([self._name_of(e) for e in self._draft.document.get(self.kind, [])])
        self.entries.setCurrentIndex(min(number, self.entries.count() - 1))
        for widget in (self._editor, self.remove):
            widget.setEnabled(bool(self.entries.count()))
        self._show_entry()
        self.mark(self._problems)

    def _add(self) -> None:
        self._draft.append(self._draft.document, self.kind, self._new_entry())
        self._choose(self.entries.count())

    def _remove(self) -> None:
        self._draft.remove(self._draft.document, self.kind, self.entries.currentIndex())
        self.refresh()

    def _store(self, **values: object) -> None:
        self._entry.update(values)
        self.entries.setItemText(self.entries.currentIndex(), self._name_of(self._entry))
        self._draft.edited.emit()

    def commit(self) -> None:
        self.grid.commit()

    def mark(self, problems: Sequence[RigProblem]) -> None:
        self._problems = problems
        own = [p for p in problems if p.key[:2] == (self.kind, self.entries.currentIndex())]
        self.grid.set_marks({c: mark_of(p) for p in own if (c := self._cell_of(p.key[2:]))})

    def point_at(self, problem: RigProblem) -> str | None:
        if problem.key[:1] != (self.kind,) or len(problem.key) < 2:
            return None
        if problem.key[1] != self.entries.currentIndex():
            self._choose(int(problem.key[1]))
        if (cell := self._cell_of(problem.key[2:])) is None:
            return self._entry_title
        self.grid.go_to(cell)
        return self._cell_name(cell)

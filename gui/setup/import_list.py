"""The campaign's earlier imports, which can be changed, undone and restored."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame

from ...records.campaign.import_history import restore_import, undo_import
from ...reports.text.imports import IMPORT_HEADERS, ListedImport, listed_imports, undo_sentence
from ..common.widgets import Table, button, column, row
from ..state.campaign_state import CampaignState


class ImportList(QFrame):
    """`change_wanted` gives the `Import` whose mapping the user wants to change."""

    change_wanted = Signal(object)

    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state = state
        self._listed: list[ListedImport] = []
        self.table = Table(IMPORT_HEADERS)
        self.table.setWordWrap(False)
        self.change = button("Change its mapping", self._change)
        self.undo = button("Undo the import", state.guarded(self._undo))
        self.restore = button("Restore it", state.guarded(self._restore))
        self.setLayout(
            row((self.table, 1), column(self.change, self.undo, self.restore, None), margin=6)
        )
        self.table.itemSelectionChanged.connect(self._enable)
        state.changed.connect(state.guarded(self._list))
        self._enable()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._state.guarded(self._list)()

    @property
    def _chosen(self) -> ListedImport | None:
        rows = self.table.selectionModel().selectedRows()
        return self._listed[rows[0].row()] if rows else None

    def _list(self) -> None:
        if self._state.campaign and self.isVisible():
            # Nothing is selected afterwards, so a double click cannot undo two imports.
            self._listed = listed_imports(self._state.campaign)
            self.table.fill([each.cells for each in self._listed])
            self._enable()

    def _enable(self) -> None:
        chosen = self._chosen
        for made in (self.change, self.undo):
            made.setEnabled(bool(chosen and chosen.present))
        self.restore.setEnabled(bool(chosen and not chosen.present))

    def _change(self) -> None:
        if chosen := self._chosen:
            self.change_wanted.emit(chosen.present)

    def _undo(self) -> None:
        if (chosen := self._chosen) and (campaign := self._state.campaign):
            done = undo_import(campaign.folder, chosen.number, seen=chosen.present)
            self._state.message.emit(undo_sentence(done, restored=False))
            self._state.reload()

    def _restore(self) -> None:
        if (chosen := self._chosen) and (campaign := self._state.campaign):
            done = restore_import(campaign.folder, chosen.number)
            self._state.message.emit(undo_sentence(done, restored=True))
            self._state.reload()

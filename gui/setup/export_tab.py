"""The Export tab, which writes the results and the runs in the formats of other programs."""

import os
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFrame

from ...analysis.campaign.exports import Exported, export_campaign
from ...analysis.campaign.pipeline import reduce_campaign
from ...records.base.errors import IcetankError
from ...records.base.notices import code_of
from ..common.widgets import button, card, column, label, row
from ..state.campaign_state import CampaignState

_REPLACE = "Replace existing files"
_FORMATS = {
    "Excel workbook (*.xlsx)": ".xlsx",
    "CSV, a file for each table (*.csv)": ".csv",
    "MATLAB (*.mat)": ".mat",
    "Parquet, a file for each table (*.parquet)": ".parquet",
}


class ExportTab(QFrame):
    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state = state
        self.format = QComboBox()
        self.format.addItems(list(_FORMATS))
        self.runs = QCheckBox("Also export each run's samples, to a folder beside the file")
        self.replace = QCheckBox(_REPLACE)
        self.start = button("Export…", state.guarded(self._choose), primary=True)
        self.outcome = label("", "soft", wrap=True)
        about = "Exports the points, the ice, the fit and the ship's results, in SI units."
        panel = card(
            label(about, wrap=True),
            self.format,
            self.runs,
            self.replace,
            row(self.start, None),
            self.outcome,
        )
        panel.setFixedWidth(620)
        self.setLayout(column(row(panel, None), None, margin=4))

    def _choose(self) -> None:
        assert self._state.campaign is not None
        folder, kind = self._state.campaign.folder, self.format.currentText()
        suffix = _FORMATS[kind]
        name, _ = QFileDialog.getSaveFileName(
            self, "Export", str(folder / f"results{suffix}"), kind
        )
        if name:
            # The dialog confirmed overwriting only the name as typed, without an added suffix.
            path = Path(name if name.lower().endswith(suffix) else name + suffix)
            confirmed = path == Path(name) and path.exists()
            self.export_to(path, overwrite=confirmed or self.replace.isChecked())

    def export_to(self, path: Path, *, overwrite: bool = False) -> None:
        assert self._state.campaign is not None
        folder, runs = self._state.campaign.folder, self.runs.isChecked()
        self._state.message.emit("Exporting…")

        def export() -> Exported:
            try:
                return export_campaign(
                    reduce_campaign(folder), path, runs=runs, overwrite=overwrite
                )
            except IcetankError as error:
                text = str(error).replace("use --overwrite", f'tick "{_REPLACE}"')
                raise IcetankError(text.replace(f"{path.parent}{os.sep}", "")) from None

        self._state.background.run(export, self._show)

    def _show(self, done: Exported) -> None:
        written = f"Wrote {len(done.files)} file(s) in {done.files[0].parent}."
        not_exported = [warning for warning in done.warnings if code_of(warning) == "not-exported"]
        self.outcome.setText("\n".join([written, *not_exported[:8]]))
        self._state.message.emit(written)

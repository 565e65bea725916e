"""The results, and the runs, in the formats of other programs."""

from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFrame

from ...analysis.campaign.exports import Exported, export_campaign
from ...analysis.campaign.pipeline import reduce_campaign
from ..common.widgets import button, card, column, label, row
from ..state.campaign_state import CampaignState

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
        self.runs = QCheckBox("Also each run's samples, in a folder beside it")
        self.start = button("Export…", state.guarded(self._choose), primary=True)
        self.outcome = label("", "soft", wrap=True)
        about = "The points, the ice, the fit and the ship's results, in SI with their units."
        panel = card(
            label(about, wrap=True), self.format, self.runs, row(self.start, None), self.outcome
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
            # The dialog has asked about the file that it was given, and about no other.
            path = Path(name if name.lower().endswith(suffix) else name + suffix)
            self.export_to(path, overwrite=path == Path(name) and path.exists())

    def export_to(self, path: Path, *, overwrite: bool = False) -> None:
        assert self._state.campaign is not None
        folder, runs = self._state.campaign.folder, self.runs.isChecked()
        self._state.told.emit("Exporting…")
        self._state.background.run(
            lambda: export_campaign(reduce_campaign(folder), path, runs=runs, overwrite=overwrite),
            self._show,
        )

    def _show(self, done: Exported) -> None:
        written = f"Wrote {len(done.files)} file(s) in {done.files[0].parent}."
        lacking = [
            warning for warning in done.warnings if getattr(warning, "code", "") == "not-exported"
        ]
        self.outcome.setText("\n".join([written, *lacking[:8]]))
        self._state.told.emit(written)

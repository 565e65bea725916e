"""The Import tab: a mapping for another recorder's files, a preview of each, and the import."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QCheckBox,
    QFileDialog,
    QFrame,
    QHeaderView,
    QLineEdit,
    QPlainTextEdit,
    QTabWidget,
)

from ...analysis.reduction.envelope import Envelope
from ...analysis.reduction.summary import ChannelSummary, summarise
from ...records.base.errors import IcetankError
from ...records.base.validation import validate
from ...records.campaign.folder import Campaign
from ...records.campaign.importing import Candidate, Preview, import_runs, preview_import
from ...records.formats.first_lines import FirstLines, first_lines
from ...records.reading.reader import read_file
from ...records.schema.mapping import Keys, mapping_keys, save_mapping
from ...records.schema.run_overrides import RunOverrides
from ...reports.common.numbers import significant
from ..common.widgets import Table, button, card, column, label, pg, row, scrolling, style_plot
from ..state.campaign_state import CampaignState
from .line_picker import LinePicker
from .mapping_form import MappingForm, with_box_names

_PAUSE_MS = 500


@dataclass(frozen=True, eq=False)
class _Content:
    """One file's first lines and own channels, and its load as read with the mapping."""

    channels: list[ChannelSummary]
    load: Envelope | None
    lines: FirstLines


def _content(campaign: Campaign, file: Candidate, keys: Keys) -> _Content:
    overrides = campaign.default_overrides.overridden_by(
        validate(RunOverrides, keys, "The mapping")
    )
    lines = first_lines(file.path, overrides.file_options)
    try:
        channels = summarise(read_file(file.path, (), overrides.file_options), None, None)
        data = (
            None
            if file.error
            else read_file(file.path, overrides.column_options(), overrides.file_options)
        )
    except IcetankError:
        return _Content([], None, lines)  # the preview already shows the error
    name = next((name for name in ("resistance", "tow_force") if name in file.mapped), None)
    return _Content(channels, Envelope.of(data.signal(name)) if data and name else None, lines)


class ImportTab(QFrame):
    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state, guarded = state, state.guarded
        self.preview: Preview | None = None
        self._asked, self._campaign_folder = 0, Path()
        self.folder = QLineEdit(placeholderText="The folder of old runs")
        self.pattern = QLineEdit(placeholderText="Such as *.lvm")
        self.log = QLineEdit(placeholderText="Optional: a row for each file")
        self.in_place = QCheckBox("Leave the files where they are")
        self.form = MappingForm()
        self.files = Table(["File", "State", "Length [s]"])
        self.channels = Table(["#", "Channel", "Unit", "Mean", "Min", "Max", "Read as"])
        self.lines = LinePicker()
        self.views = QTabWidget()
        self.views.addTab(self.channels, "Channels")
        self.views.addTab(self.lines, "First lines")
        header = self.files.horizontalHeader()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.files.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.files.setWordWrap(False)
        self.plot = pg.PlotWidget()
        self.notes = QPlainTextEdit(readOnly=True)
        self.notes.setFixedHeight(84)
        self.summary = label("", "soft")
        self.start = button("Import", guarded(self._import), primary=True)
        self.save = button("Save the mapping…", guarded(self._save))
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(guarded(self._start_preview))

        source = row(
            label("Folder"),
            (self.folder, 3),
            button("Choose…", self._choose_folder),
            (self.pattern, 1),
            label("Run log"),
            (self.log, 2),
            button("Choose…", self._choose_log),
        )
        saving = row(
            button("Load a mapping…", guarded(self._load)),
            self.save,
        )
        mapping = card((scrolling(self.form), 1), saving)
        mapping.setFixedWidth(380)
        seen = column(
            (row((self.files, 1), (self.plot, 1)), 2),
            (self.views, 3),
            self.notes,
            row((self.summary, 1), self.in_place, self.start),
        )
        self.setLayout(column(source, (row(mapping, (seen, 1)), 1), margin=4))
        for signal in (
            *(box.textChanged for box in (self.folder, self.pattern, self.log)),
            self.in_place.toggled,
            self.form.edited,
        ):
            signal.connect(lambda *_: self._invalidate_preview())
        self.lines.picked.connect(self.form.set_line)
        self.lines.cleared.connect(self.form.clear_lines)
        self.files.itemSelectionChanged.connect(self._select)
        state.changed.connect(self._follow_campaign)
        state.restyled.connect(self._select)
        self._invalidate_preview()

    @property
    def busy(self) -> bool:
        return self._pause.isActive() or bool(self._state.background.pending)

    def _follow_campaign(self) -> None:
        assert self._state.campaign is not None
        moved = self._state.campaign.folder != self._campaign_folder
        self._campaign_folder = self._state.campaign.folder
        if moved or (self.preview and self.preview.snapshot.stale):
            self._invalidate_preview()

    def _invalidate_preview(self) -> None:
        """Disable the import until a new preview shows what would be imported."""
        self._asked += 1
        self.start.setEnabled(False)
        if self.folder.text().strip():
            self.summary.setText("Reading…")
            self._pause.start()
        else:
            self._pause.stop()
            self._show(self._asked, None)

    def _start_preview(self) -> None:
        campaign, asked = self._state.campaign, self._asked
        assert campaign is not None
        # Windows puts quotation marks round a copied path.
        folder, log = (box.text().strip(' "') for box in (self.folder, self.log))
        pattern, in_place = self.pattern.text().strip() or "*", self.in_place.isChecked()
        try:
            keys = self.form.keys()
        except IcetankError as error:
            return self._show(asked, error)

        def stop_if_outdated(*_: int) -> None:
            if asked != self._asked:
                raise IcetankError("")

        def read_files() -> Preview | IcetankError:
            try:
                return preview_import(
                    campaign,
                    Path(folder),
                    keys,
                    pattern=pattern,
                    log=Path(log) if log else None,
                    in_place=in_place,
                    progress=stop_if_outdated,
                )
            except IcetankError as error:
                return error

        self._state.background.run(read_files, lambda found: self._show(asked, found))

    def _show(self, asked: int, found: Preview | IcetankError | None) -> None:
        if asked != self._asked:
            return
        preview = self.preview = None if isinstance(found, IcetankError) else found
        files, chosen = preview.files if preview else [], max(self.files.currentRow(), 0)
        self.files.fill(
            [
                [
                    file.name,
                    _state(file)[0],
                    "" if file.seconds is None else f"{file.seconds:.1f}",
                ]
                for file in files
            ]
        )
        for number, file in enumerate(files):
            self.files.tint(number, 1, self._state.theme, _state(file)[1])
        ready, failed = len(preview.ready) if preview else 0, sum(bool(f.error) for f in files)
        self.start.setEnabled(bool(ready))
        noun = "file" if ready == 1 else "files"
        self.start.setText(f"Import {ready} {noun}" if ready else "Import")
        self.summary.setText(
            f"{ready} to import, {len(files) - ready - failed} imported, {failed} not usable."
            if preview
            else "Choose a folder. Its files will not be changed."
        )
        if files:
            self.files.selectRow(min(chosen, len(files) - 1))
        else:
            self._select()
            self.notes.setPlainText(with_box_names(str(found or "")))

    def _select(self) -> None:
        preview, number = self.preview, self.files.currentRow()
        self._draw(_Content([], None, FirstLines()), None)
        if preview is None or not 0 <= number < len(preview.files):
            self.lines.show_lines(FirstLines(), self._state.theme)
            return
        file = preview.files[number]
        lines = [file.error, *file.warnings, *preview.warnings]
        text = "\n".join(line.removeprefix(f"{file.name}: ") for line in lines if line)
        self.notes.setPlainText(with_box_names(text) or "There are no warnings.")

        def draw(content: _Content) -> None:
            if self.preview is preview and self.files.currentRow() == number:
                self._draw(content, file)
                self.lines.show_lines(content.lines, self._state.theme)
                if content.lines.texts and not content.channels:
                    self.views.setCurrentWidget(self.lines)

        self._state.background.run(lambda: _content(preview.campaign, file, preview.keys), draw)

    def _draw(self, content: _Content, file: Candidate | None) -> None:
        theme = self._state.theme
        self.channels.fill(
            [
                [
                    str(number),
                    c.name,
                    c.unit,
                    *(significant(x, 5) for x in (c.mean, c.min, c.max)),
                    ", ".join(
                        name for name, used in (file.uses if file else {}).items() if number in used
                    ),
                ]
                for number, c in enumerate(content.channels, 1)
            ]
        )
        if content.channels and file:
            self.form.offer([c.name for c in content.channels], file.mapped)
        self.plot.clear()
        self.plot.getPlotItem().setContentsMargins(0, 10, 8, 0)
        self.plot.setBackground(theme.panel)
        style_plot(self.plot.getPlotItem(), theme, "time [s]", "load, not zeroed [N]")
        if load := content.load:
            zigzag = np.column_stack([load.low, load.high]).ravel()
            self.plot.plot(np.repeat(load.time, 2), zigzag, pen=theme.accent, connect="finite")

    def _import(self) -> None:
        if preview := self.preview:
            self.start.setEnabled(False)
            self._state.background.run(lambda: import_runs(preview), self._imported)

    def _imported(self, files: list[Candidate]) -> None:
        self._state.guarded(self._state.reload)()
        self._state.message.emit(f"Imported {len(files)} run(s). They are on the Results page.")

    def _choose_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "The folder of old runs"):
            self.folder.setText(folder)

    def _choose_log(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "The run log", self.folder.text())[0]:
            self.log.setText(name)

    def _load(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Load a mapping", "", "Mappings (*.toml)")[0]:
            self.form.set_keys(mapping_keys(Path(name)))

    def _save(self) -> None:
        keys, usual = self.form.keys(), str(self._campaign_folder / "mapping.toml")
        if name := QFileDialog.getSaveFileName(
            self, "Save the mapping", usual, "Mappings (*.toml)"
        )[0]:
            save_mapping(Path(name), keys)
            self._state.message.emit(f"Saved {name}.")


def _state(file: Candidate) -> tuple[str, str]:
    """Return the file's state as a label, and the level that sets its colour."""
    if file.error:
        return "Not usable", "fault"
    if file.known:
        return "Imported", "ok"
    return ("See notes", "warning") if file.warnings else ("Ready", "ok")

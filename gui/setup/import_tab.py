"""The Import tab: a mapping for another recorder's files, a preview of each, and the import."""

import os
from contextlib import suppress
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
    QStackedWidget,
    QTabWidget,
)

from ...records.base.errors import IcetankError
from ...records.campaign.import_history import Import
from ...records.campaign.importing import Candidate, Preview, import_runs, preview_import
from ...records.campaign.remapping import apply_remapping, preview_remapping
from ...records.formats.first_lines import FirstLines
from ...records.reading.reader import split_worksheet
from ...records.schema.mapping import Keys, mapping_keys, save_mapping
from ...reports.common.numbers import significant
from ..common.widgets import (
    Table,
    button,
    card,
    column,
    holder,
    label,
    pg,
    row,
    scrolling,
    style_plot,
)
from ..state.campaign_state import CampaignState
from .import_content import Content, Example, content_of, example_of
from .import_list import ImportList
from .line_picker import LinePicker
from .mapping_form import MappingForm, quiet_refusal, with_box_names

_PAUSE_MS = 500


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
        self.update_old = QCheckBox("Update files imported earlier")
        # The import whose mapping is being changed, and the mapping that the form had before.
        self._changing: Import | None = None
        self._set_aside: Keys = {}
        # The name of the file that the user has selected.
        self._picked = ""
        self.form = MappingForm()
        self.earlier = ImportList(state)
        self.files = Table(["File", "State", "Length [s]"])
        self.channels = Table(["#", "Channel", "Unit", "Mean", "Min", "Max", "Read as"])
        self.lines = LinePicker()
        self.views = QTabWidget()
        self.views.addTab(self.channels, "Channels")
        self.views.addTab(self.lines, "First lines")
        self.views.addTab(self.earlier, "Earlier imports")
        header = self.files.horizontalHeader()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.files.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.files.setWordWrap(False)
        self.plot = pg.PlotWidget()
        self.notes = QPlainTextEdit(readOnly=True)
        self.notes.setFixedHeight(84)
        self.summary = label("", "soft", wrap=True)
        self.summary.setFixedHeight(36)
        self.start = button("Import", guarded(self._import), primary=True)
        self.start.setMinimumWidth(150)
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
        self._changing_title = label("", "title")
        self.cancel = button("Cancel the change", lambda: self._change(None))
        self._top = QStackedWidget()
        self._top.addWidget(holder(source))
        self._top.addWidget(holder(row((self._changing_title, 1), self.cancel)))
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
            row((self.summary, 1), self.update_old, self.in_place, self.start),
        )
        self.setLayout(column(self._top, (row(mapping, (seen, 1)), 1), margin=4))
        for signal in (
            *(box.textChanged for box in (self.folder, self.pattern, self.log)),
            self.in_place.toggled,
            self.update_old.toggled,
            self.form.edited,
        ):
            signal.connect(lambda *_: self._invalidate_preview())
        self.lines.picked.connect(self.form.set_line)
        self.lines.cleared.connect(self.form.clear_lines)
        self.files.itemSelectionChanged.connect(self._pick)
        self.earlier.change_wanted.connect(self._change)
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
        if moved and self._changing:
            self._change(None)
        if moved or (self.preview and self.preview.snapshot.stale):
            self._invalidate_preview()

    def _change(self, chosen: Import | None) -> None:
        """Begin to change the mapping of an earlier import, or with None, end that."""
        if chosen and not self._changing:
            self._set_aside = {}
            with suppress(IcetankError):
                self._set_aside = self.form.keys()
        self._changing = chosen
        self._top.setCurrentIndex(1 if chosen else 0)
        for box in (self.in_place, self.update_old):
            box.setEnabled(not chosen)
        if chosen:
            self._changing_title.setText(f"You are changing the mapping of import {chosen.number}.")
            self.views.setCurrentWidget(self.channels)
        self.form.set_keys(chosen.keys if chosen else self._set_aside)

    def _invalidate_preview(self) -> None:
        """Disable the import until a new preview shows what would be imported."""
        self._asked += 1
        self.start.setEnabled(False)
        if self._changing or self.folder.text().strip():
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
        changing, update = self._changing, self.update_old.isChecked()
        try:
            if not changing:
                self._require_paths(folder, log)
            keys = self.form.checked_keys()
        except IcetankError as error:
            return self._show(asked, error)

        def stop_if_outdated(*_: int) -> None:
            if asked != self._asked:
                raise IcetankError("")

        def read_files() -> Preview:
            if changing:
                return preview_remapping(campaign, changing, keys, progress=stop_if_outdated)
            return preview_import(
                campaign,
                Path(folder),
                keys,
                pattern=pattern,
                log=Path(log) if log else None,
                in_place=in_place,
                update=update,
                progress=stop_if_outdated,
            )

        def with_example() -> tuple[Preview | IcetankError, Example | None]:
            try:
                return (preview := read_files()), example_of(preview)
            except IcetankError as error:
                return error, None

        self._state.background.run(with_example, lambda found: self._show(asked, *found))

    def _require_paths(self, folder: str, log: str) -> None:
        if not os.path.exists(folder):  # noqa: PTH110, as Path raises for some impossible names
            raise quiet_refusal(self.folder, "Folder", "there is no such folder.")
        if log and not os.path.exists(split_worksheet(Path(log))[0]):  # noqa: PTH110
            raise quiet_refusal(self.log, "Run log", "there is no such file.")

    def _show(
        self, asked: int, found: Preview | IcetankError | None, example: Example | None = None
    ) -> None:
        if asked != self._asked:
            return
        preview = self.preview = None if isinstance(found, IcetankError) else found
        files = preview.files if preview else []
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
        verb = "Update" if self._changing else "Import"
        self.start.setText(f"{verb} {ready} {noun}" if ready else verb)
        counts = f"{ready} to {verb.lower()}, {len(files) - ready - failed} unchanged"
        waiting = "See the note above." if found else "Choose a folder. Its files are only read."
        self.summary.setText(f"{counts},\n{failed} not usable." if preview else waiting)
        if files and example:
            if example.channels:
                self.form.offer(example.channels, files[example.index].mapped)
            names, blocked = [file.name for file in files], self.files.blockSignals(True)
            self.files.selectRow(
                names.index(self._picked) if self._picked in names else example.index
            )
            self.files.blockSignals(blocked)
            self._select()
        else:
            self._select()
            self.notes.setPlainText(with_box_names(str(found or "")))

    def _pick(self) -> None:
        self._picked = self.files.text(self.files.currentRow(), 0)
        self._select()

    def _select(self) -> None:
        preview, number = self.preview, self.files.currentRow()
        self._draw(Content([], None, FirstLines()), None)
        if preview is None or not 0 <= number < len(preview.files):
            self.lines.show_lines(FirstLines(), self._state.theme)
            return
        file = preview.files[number]
        lines = [file.error, *file.warnings, *preview.warnings]
        text = "\n".join(line.removeprefix(f"{file.name}: ") for line in lines if line)
        self.notes.setPlainText(with_box_names(text) or "There are no warnings.")

        def draw(content: Content) -> None:
            if self.preview is preview and self.files.currentRow() == number:
                self._draw(content, file)
                self.lines.show_lines(content.lines, self._state.theme)
                is_listing = self.views.currentWidget() is self.earlier
                if content.lines.texts and not content.channels and not is_listing:
                    self.views.setCurrentWidget(self.lines)

        self._state.background.run(lambda: content_of(preview, file), draw)

    def _draw(self, content: Content, file: Candidate | None) -> None:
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
        if file and any(channel.samples > 1 for channel in content.channels):
            self.form.offer([c.name for c in content.channels], file.mapped)
        self.plot.clear()
        self.plot.getPlotItem().setContentsMargins(0, 10, 8, 0)
        self.plot.setBackground(theme.panel)
        style_plot(self.plot.getPlotItem(), theme, "time [s]", "load, not zeroed [N]")
        if load := content.load:
            zigzag = np.column_stack([load.low, load.high]).ravel()
            self.plot.plot(np.repeat(load.time, 2), zigzag, pen=theme.accent, connect="finite")

    def _import(self) -> None:
        if (preview := self.preview) is None:
            return
        if self._changing:
            files = apply_remapping(preview, self._changing)
            self._change(None)
            self._state.reload()
            self._state.message.emit(f"Updated {len(files)} run(s).")
        else:
            self.start.setEnabled(False)
            self._state.background.run(lambda: import_runs(preview), self._imported)

    def _imported(self, files: list[Candidate]) -> None:
        self._state.guarded(self._state.reload)()
        self._invalidate_preview()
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
        keys, usual = self.form.checked_keys(), str(self._campaign_folder / "mapping.toml")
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
